"""The picture of a posterior, pair by pair."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from ..._base.arrays import Array
from ..._base.intervals import PERCENTILES, interval
from ..._base.messages import nearest
from ..._engine.names import split_name
from ..._io.terminal import printable
from ..numbers import plus_minus
from ..records import Content
from .style import margins, styled_figure

_MOST, _COLOUR, _WIDEST_TITLE = 10, "#35587f", 20
_ENCLOSED = (0.6827, 0.9545)


def corner_figure(content: Content, offscreen: bool = False, names: Sequence[str] | None = None) -> Figure:
    """The regions that hold 68% and 95% of the samples of `names`, or else of the bodies' parameters."""
    if not content.samples:
        raise ValueError("this fit has no samples: fit with sample=True")
    import corner

    spots = {
        f"{name} hot spot {axis}": values
        for name, arrays in content.surfaces.items()
        for axis, values in zip(("lat", "lon"), arrays["places"], strict=False)
        if values.size
    }
    known = {**content.samples, **spots}
    names = _default_names(content, list(spots)[:2]) if names is None else names
    for name in names:
        if name not in known:
            raise KeyError(f"there are no samples of {name!r}. {nearest(name, known)}")
    count = min(len(known[name]) for name in names)
    columns = [_Column(name, known[name][:count]) for name in names]

    side = max(1.25 * len(columns), 2.5) + 1.3
    with styled_figure(side, side, offscreen) as figure:
        corner.corner(
            np.column_stack([column.values for column in columns]),
            fig=figure,
            range=[column.limits for column in columns],
            labels=[column.label for column in columns],
            quantiles=np.divide(PERCENTILES, 100),
            levels=_ENCLOSED,
            bins=24,
            smooth=1.2,
            color=_COLOUR,
            plot_datapoints=False,
            plot_density=False,
            fill_contours=True,
            max_n_ticks=3,
            labelpad=0.14,
            label_kwargs={"size": 8},
            contour_kwargs={"linewidths": 0.6},
            quiet=True,
        )
        for axes, column in zip(figure.axes[:: len(columns) + 1], columns, strict=True):
            axes.set_title(column.title, size=7.5, y=1.0, pad=3)
        for place, axes in enumerate(figure.axes):
            axes.tick_params(labelsize=7, length=2.5)
            axes.set_visible(place % len(columns) <= place // len(columns))
        figure.subplots_adjust(**margins(figure, 1.05, 0.25, 1.0, 0.55))
    return figure


def _default_names(content: Content, last: list[str]) -> list[str]:
    """The bodies' parameters, or all if there are under two of those. A map's depth repeats its `L`."""
    names = [name for name in content.samples if ".eclipse_depth" not in name or not content.surfaces]
    physical = [name for name in names if split_name(name, content.system.names).body]
    return (physical if len(physical) > 1 else names)[: _MOST - len(last)] + last


class _Column:
    """One parameter's samples, less a round offset where its ticks would otherwise need too many digits."""

    def __init__(self, name: str, values: Array) -> None:
        low, high = interval(values)
        name = printable(name)[:28]
        stated = plus_minus(float(np.median(values)), (high - low) / 2)
        self.title = "\n".join(
            [name, stated if len(stated) <= _WIDEST_TITLE else stated.replace(" ±", "\n±")]
        )
        far = 0 < high - low < 1e-4 * abs(low)
        offset = round(float(np.median(values)), -int(np.log10(high - low)) - 1) if far else 0.0
        self.label = f"{name}\n{'−' if offset > 0 else '+'} {abs(offset):.12g}" if offset else name
        # Matplotlib would put a power of ten where the next panel is.
        power = (
            math.floor(math.log10(largest)) if (largest := max(abs(low - offset), abs(high - offset))) else 0
        )
        power = 0 if -4 < power < 5 else power
        self.label += f" (in 1e{power})" if power else ""
        self.values, (low, high) = (
            (values - offset) / 10.0**power,
            (np.array([low, high]) - offset) / 10.0**power,
        )
        # Long tails would otherwise leave the body of the distribution in a few bins.
        least, most = np.percentile(self.values, [0.1, 99.9])
        reach = 2.5 * (high - low)
        self.limits = (max(least, low - reach), min(most, high + reach))
        if self.limits[0] == self.limits[1]:
            self.limits = (least - 1, most + 1)
