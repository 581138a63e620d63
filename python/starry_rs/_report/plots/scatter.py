"""The picture of the residuals' scatter against the size of the bins, which shows correlated noise."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from ..._base.arrays import Array
from ..._io.terminal import printable
from ..binning import binning
from ..curves import residuals_of, whitened_of
from ..records import Content, Curve
from .style import BINNED, MODEL, PROCESS, figure_of, given_axes, margins, styled, styled_figure
from .traces import total_light

_MOST_CURVES = 10
_GROWTH = 1.25


def scatter_figure(content: Content, offscreen: bool = False, ax: Any = None) -> Figure:
    if not content.curves:
        raise ValueError("this fit has no light curve: use plot_velocities")
    if ax is not None:
        axes = given_axes(ax)[0]
        with styled():
            _draw(axes, content)
        return figure_of(axes)
    with styled_figure(5.5, 3.8, offscreen) as figure:
        _draw(figure.subplots(gridspec_kw=margins(figure, 0.75, 0.15, 0.5, 0.15)), content)
    return figure


def _draw(axes: Any, content: Content) -> None:
    """One light curve is drawn with the range of chance; of very many, an even selection is."""
    curves = content.curves
    if len(curves) == 1:
        _draw_one(axes, curves[0])
    else:
        some = slice(None, None, math.ceil(len(curves) / _MOST_CURVES))
        for curve, file in zip(curves[some], content.report["files"][some], strict=True):
            bins = binning(curve["time"], _ppm(curve, whitened_of(curve) * curve["white"]), _GROWTH)
            # Matplotlib leaves a label that starts with an underscore out of the legend.
            (line,) = axes.plot(bins.sizes, bins.scatter, lw=1.1, label=f" {printable(file['label'])[-30:]}")
            axes.plot(bins.sizes, bins.white, lw=0.7, ls="dashed", color=line.get_color())
        axes.plot([], [], lw=0.7, ls="dashed", color=BINNED, label=" White noise")
        if any("correlated" in curve for curve in curves):
            axes.text(0.97, 0.95, "Whitened by the process", ha="right", va="top", transform=axes.transAxes)
    axes.set(xlabel="Points in a bin", ylabel="Scatter of the bins' means (ppm)")
    if any(residuals_of(curve).any() for curve in curves):
        axes.set(xscale="log", yscale="log")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_locator(NullLocator())
    axes.legend(loc="lower left", fontsize=8)


def _draw_one(axes: Any, curve: Curve) -> None:
    bins = binning(curve["time"], _ppm(curve, residuals_of(curve)), _GROWTH)
    axes.plot(bins.sizes, bins.scatter, "o-", ms=2.5, lw=1.1, color=BINNED, label="Residuals")
    if "correlated" in curve:
        bins = binning(curve["time"], _ppm(curve, whitened_of(curve) * curve["white"]), _GROWTH)
        axes.plot(
            bins.sizes, bins.scatter, "o-", ms=2.5, lw=1.1, color=PROCESS, label="Whitened by the process"
        )
    chance = 1 / np.sqrt(2 * bins.counts)
    axes.plot(bins.sizes, bins.white, lw=1.0, color=MODEL, label="White noise, with its 68% range")
    axes.fill_between(
        bins.sizes, bins.white * (1 - chance), bins.white * (1 + chance), color=MODEL, alpha=0.15, lw=0
    )


def _ppm(curve: Curve, residuals: Array) -> Array:
    return 1e6 * residuals / curve["systematics"] / total_light(curve)
