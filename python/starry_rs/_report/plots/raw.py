"""The picture of each light curve in time, as it was observed, with its systematics and its process."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._base.arrays import Array
from ..._io.terminal import printable
from ..curves import model_of, process_of
from ..records import Content, Curve
from .style import MODEL, PROCESS, SYSTEMATICS, figure_of, given_axes, margins, styled, styled_figure
from .time_axis import segmented_axes, segments, unfolded_axis
from .traces import MOST_BINS, draw_faint_points, draw_points, legend, total_light

_MOST_CURVES = 6
# A line is broken at a gap of this many samples.
_GAP_IN_SAMPLES = 10


def raw_figure(content: Content, offscreen: bool = False, ax: Any = None) -> Figure:
    """Each light curve above what the model leaves of it; of very many, an even selection."""
    if not content.curves:
        raise ValueError("this fit has no light curve: use plot_velocities")
    if ax is not None:
        with styled():
            for axes, curve in zip(given_axes(ax), content.curves, strict=False):
                _draw(curve, np.argsort(curve["time"]), axes, None)
                axes.set(xlabel=unfolded_axis(curve["time"]).title, ylabel="Observed flux / median")
        return figure_of(given_axes(ax)[0])

    some = slice(None, None, math.ceil(len(content.curves) / _MOST_CURVES))
    curves, files = content.curves[some], content.report["files"][some]
    height = 3.2 if len(curves) == 1 else 2.2
    with styled_figure(7.0, (height + 0.8) * len(curves), offscreen) as figure:
        grid = figure.add_gridspec(len(curves), hspace=0.8 / height, **margins(figure, 0.95, 0.15, 0.5, 0.3))
        for row, (curve, file) in enumerate(zip(curves, files, strict=True)):
            parts = segments(curve["time"])
            above, below = segmented_axes(grid[row], curve["time"], parts)
            for rows, upper, lower in zip(parts, above, below, strict=True):
                _draw(curve, rows, upper, lower)
            above[0].set_ylabel("Observed flux / median")
            below[0].set_ylabel("Less model\n(ppm)")
            below[len(parts) // 2].set_xlabel(unfolded_axis(curve["time"]).title)
            if len(content.curves) > 1:
                above[0].set_title(printable(file["label"])[-24:], loc="left", size=9)
            if row == 0:
                legend(above[0], above[-1])
        figure.align_ylabels()
    return figure


def _draw(curve: Curve, rows: Any, above: Any, below: Any) -> None:
    """Draw some rows of a light curve, which are in order of time."""
    x, level = unfolded_axis(curve["time"])(curve["time"][rows]), float(np.median(curve["flux"])) or 1.0
    flux, model, process = (values[rows] for values in (curve["flux"], model_of(curve), process_of(curve)))
    steps = np.diff(x)
    breaks = np.flatnonzero(steps > _GAP_IN_SAMPLES * np.median(steps if steps.size else 0)) + 1

    def line(axes: Any, values: Array, **look: Any) -> None:
        axes.plot(np.insert(x, breaks, np.nan), np.insert(values, breaks, np.nan), **look)

    draw_faint_points(above, x, flux / level, "#a9b1bc")
    line(above, model / level, color=MODEL, lw=0.8, zorder=4, label="Model")
    if np.ptp(curve["systematics"]):
        baseline = curve["systematics"][rows] * curve["light"].max()
        line(above, baseline / level, color=SYSTEMATICS, lw=0.9, ls="dashed", zorder=5, label="Systematics")
    if "correlated" in curve:
        line(above, (model + process) / level, color=PROCESS, lw=0.6, zorder=3, label="With the process")
    above.margins(x=0.015)
    if below is not None:
        ppm = 1e6 / np.abs(curve["systematics"][rows]) / total_light(curve)
        draw_points(below, x, (flux - model) * ppm, curve["white"][rows] * ppm, MOST_BINS)
        below.axhline(0, color=MODEL, lw=0.8, zorder=5)
        if "correlated" in curve:
            line(below, process * ppm, color=PROCESS, lw=0.8, zorder=6)
        below.margins(x=0.015)
