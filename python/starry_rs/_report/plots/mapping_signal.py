"""The picture of a mapping signal: what a uniform disk leaves of ingress and egress."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._io.terminal import printable
from ..._mapping.mapping_signal import Differences
from ..binning import binned
from ..numbers import measurement
from ..records import Content
from .style import BINNED, MODEL, PROCESS, figure_of, given_axes, margins, styled, styled_figure

_MOST_MAPS = 6
# Bins across an ingress, and the share of its length that is shown to each side.
_BINS, _BESIDE = 8, 0.5
_MINUTES = 1440


def mapping_signal_figure(content: Content, offscreen: bool = False, ax: Any = None) -> Figure:
    """A row for each planet's map; of very many, an even selection."""
    names = [name for name, arrays in content.surfaces.items() if "differences" in arrays]
    if not names:
        raise ValueError(
            "this fit has no mapping signal: it needs a planet with an lmax above 0, and an eclipse"
        )
    if ax is not None:
        panels = given_axes(ax)
        with styled():
            _draw(panels, content, names[0])
        return figure_of(panels[0])
    names = names[:: math.ceil(len(names) / _MOST_MAPS)]
    with styled_figure(7.0, 3.3 * len(names), offscreen) as figure:
        grid = {"wspace": 0.05, "hspace": 0.45, **margins(figure, 0.8, 0.15, 0.5, 0.35)}
        rows = figure.subplots(len(names), 2, sharey="row", squeeze=False, gridspec_kw=grid)
        for row, name in zip(rows, names, strict=True):
            _draw(row, content, name)
    return figure


def _draw(panels: Sequence[Any], content: Content, name: str) -> None:
    differences, signal = (
        content.surfaces[name]["differences"],
        content.report["maps"][name]["mapping_signal"],
    )
    drawn = [axes for axes, side in zip(panels, (-1, 1), strict=False) if _draw_side(axes, differences, side)]
    score = measurement(signal["score"], signal["error"]).replace("+/-", "±").replace("-", "−")
    verdict = "detected" if signal["detected"] else "not detected"
    panels[0].set_title(f"{printable(name)[-40:]}: mapping signal {score}, {verdict}", loc="left")
    panels[0].set_ylabel("Less the uniform disk (ppm)")
    if drawn:
        low, high = drawn[-1].get_ylim()
        drawn[-1].set_ylim(low - 0.12 * (high - low), high + 0.08 * (high - low))  # room for the words
        drawn[-1].legend(loc="lower center", ncols=3, fontsize=8, columnspacing=1.0, handlelength=1.5)


def _draw_side(axes: Any, differences: Differences, side: int) -> bool:
    """Ingress for the side −1, and egress for 1. False if it was not observed."""
    minutes, title = _MINUTES * differences["days"], "Ingress" if side < 0 else "Egress"
    partial = minutes[(differences["partial"] > 0) & ((minutes > 0) == (side > 0))]
    axes.text(
        0.5,
        0.96,
        title if partial.size else f"{title} was not observed",
        ha="center",
        va="top",
        transform=axes.transAxes,
    )
    if not partial.size:
        axes.set_xticks([])
        return False
    first, last = float(partial.min()), float(partial.max())
    beside = _BESIDE * (last - first) or 1.0
    near = (minutes >= first - beside) & (minutes <= last + beside)
    minutes, error = minutes[near], 1e6 * differences["error"][near]

    axes.axvspan(first, last, color="#eef1f5", lw=0)
    axes.axhline(0, color=PROCESS, lw=0.9, ls="dashed", label="Uniform disk")
    # Bins join the visits, whose models differ a little by their systematics.
    axes.plot(
        *binned(minutes, 1e6 * differences["model"][near], error, 100)[:2], color=MODEL, lw=1.4, label="Map"
    )
    bins = max(round(_BINS * float(np.ptp(minutes)) / (last - first or 1.0)), 1)
    points = binned(minutes, 1e6 * differences["data"][near], error, bins)
    axes.errorbar(*points, fmt="o", ms=3.5, mew=0, color=BINNED, lw=0.8, label="Data")
    axes.set(xlabel="Minutes from mid-eclipse", xlim=(first - beside, last + beside))
    return True
