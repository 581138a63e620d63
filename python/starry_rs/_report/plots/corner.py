"""The picture of a posterior, pair by pair."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._base.arrays import Array
from ..._base.messages import nearest
from ..._io.terminal import printable
from ..estimates import interval
from ..numbers import measurement
from ..records import Content
from .style import BINNED, MODEL, margins, styled_figure

_MOST, _BINS = 10, 30
_ENCLOSED = (0.9545, 0.6827)


def corner_figure(content: Content, offscreen: bool = False, names: Sequence[str] | None = None) -> Figure:
    samples, surfaces = content.samples, content.surfaces
    if not samples:
        raise ValueError("this fit has no samples: fit with sample=True")
    spots = {
        f"{name} hot spot {axis}": values
        for name, arrays in surfaces.items()
        for axis, values in zip(("lat", "lon"), arrays["places"], strict=False)
        if values.size
    }
    known = {**samples, **spots}
    if names is None:
        last = list(spots)[:2]
        names = [name for name in samples if ".eclipse_depth" not in name or not surfaces][
            : _MOST - len(last)
        ] + last
    for name in names:
        if name not in known:
            raise KeyError(f"there are no samples of {name!r}. {nearest(name, known)}")
    columns = [_Column(name, known[name]) for name in names]

    side = max(1.25 * len(columns), 2.5) + 1.2
    with styled_figure(side, side, offscreen) as figure:
        grid = figure.add_gridspec(
            len(columns), len(columns), wspace=0.06, hspace=0.06, **margins(figure, 0.95, 0.25, 0.9, 0.45)
        )
        for row, y in enumerate(columns):
            for column, x in enumerate(columns[: row + 1]):
                axes = figure.add_subplot(grid[row, column])
                if x is y:
                    _draw_one(axes, x)
                else:
                    _draw_pair(axes, x, y)
                axes.set_xlim(*x.limits)
                axes.set_xticks(x.ticks)
                axes.tick_params(labelsize=7, labelbottom=y is columns[-1], labelleft=column == 0, length=2.5)
                axes.tick_params("x", labelrotation=45)
                if y is columns[-1]:
                    axes.set_xlabel(x.label, size=8)
                if column == 0 and row > 0:
                    axes.set_ylabel(y.label, size=8)
        figure.align_labels()
    return figure


class _Column:
    """One parameter's samples, less a round offset where its ticks would otherwise need too many digits."""

    def __init__(self, name: str, values: Array) -> None:
        low, high = interval(values)
        name = printable(name)[:28]
        self.title = f"{name}\n" + measurement(float(np.median(values)), (high - low) / 2).replace("+/-", "±")
        far = 0 < high - low < 1e-4 * abs(low)
        offset = round(float(np.median(values)), -int(np.log10(high - low)) - 1) if far else 0.0
        self.label = f"{name}\n{'−' if offset > 0 else '+'} {abs(offset):.12g}" if offset else name
        self.values = values - offset
        # Long tails would otherwise leave the body of the distribution in a few bins.
        least, most = np.percentile(self.values, [0.1, 99.9])
        reach = 2.5 * (high - low)
        self.limits = (max(least, low - offset - reach), min(most, high - offset + reach))
        if self.limits[0] == self.limits[1]:
            self.limits = (least - 1, most + 1)
        self.ticks = [
            t for t in MaxNLocator(4).tick_values(*self.limits) if self.limits[0] < t < self.limits[1]
        ]


def _draw_one(axes: Any, x: _Column) -> None:
    axes.stairs(*np.histogram(x.values, _BINS, x.limits), color=BINNED, lw=0.9)
    for edge in interval(x.values):
        axes.axvline(edge, color=MODEL, lw=0.7, ls="dashed")
    axes.set_yticks([])
    axes.set_title(x.title, size=7.5, y=1.0, pad=3)


def _draw_pair(axes: Any, x: _Column, y: _Column) -> None:
    """The regions that hold 68% and 95% of the samples."""
    from scipy.ndimage import gaussian_filter

    counts, across, up = np.histogram2d(x.values, y.values, _BINS, (x.limits, y.limits))
    density = gaussian_filter(counts.T, 1.0)
    ranked = np.sort(density, axis=None)[::-1]
    levels = ranked[np.searchsorted(np.cumsum(ranked), np.multiply(_ENCLOSED, ranked.sum()))]
    levels = np.append(levels, ranked[0]) + np.arange(3) * 1e-6
    axes.contourf(
        (across[1:] + across[:-1]) / 2, (up[1:] + up[:-1]) / 2, density, levels, colors=["#b8c9de", "#46698f"]
    )
    axes.set_ylim(*y.limits)
    axes.set_yticks(y.ticks)
