"""The picture of data, model and residuals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._base.arrays import Array
from ..._io.terminal import printable
from ..._model.system import System
from ..binning import binned
from ..curves import light_at, process_at, process_of, response_at
from ..records import Content, Curve
from .style import BINNED, MODEL, POINTS, PROCESS, figure_of, given_axes, margins, styled, styled_figure
from .time_axis import TimeAxis, choose_axis

_BINS, _MOST_POINTS, _MOST_CURVES = 130, 20_000, 24


def _draw_points(axes: Any, x: Array, y: Array, error: Array) -> None:
    """Every point, and their bins on top where there are enough to bin."""
    centres, means, errors = binned(x, y, error, _BINS)
    if len(x) < 2.5 * len(centres):
        axes.errorbar(x, y, error, fmt="o", ms=2, color=BINNED, ecolor=POINTS, lw=0.6, label="Data")
        return
    some = slice(None, None, math.ceil(len(x) / _MOST_POINTS))
    axes.plot(
        x[some],
        y[some],
        "o",
        ms=1.6 if len(x) > 3000 else 2.2,
        mew=0,
        color=POINTS,
        label="Data",
        rasterized=True,
    )
    axes.errorbar(centres, means, errors, fmt="o", ms=2.4, mew=0, color=BINNED, lw=0.6, label="Binned")


@dataclass(frozen=True)
class _Trace:
    """One light curve as it is drawn: on the time axis, with its systematics divided out.

    `model` and `process` are at the places `smooth`. A process does not repeat, so it is taken out of data
    that are folded, and otherwise drawn over them. The residuals are always without it.
    """

    x: Array
    flux: Array
    error: Array
    residual: Array
    correlated: Array
    smooth: Array
    model: Array
    process: Array | None

    @classmethod
    def of(cls, curve: Curve, system: System, axis: TimeAxis) -> _Trace:
        x = axis(curve["time"])
        seen = x <= axis.high * axis.unit + 1e-6
        seen |= not seen.any()
        response = curve["systematics"][seen]
        flux, correlated = curve["flux"][seen] / response, process_of(curve)[seen] / response
        residual = flux - correlated - curve["light"][seen]
        smooth = np.linspace(x[seen].min(), x[seen].max(), 2500)
        time, process = axis.zero + smooth / axis.unit, None
        if axis.period is not None:
            flux = flux - correlated
        elif "correlated" in curve:
            process = process_at(curve, time) / response_at(curve, time)
        error = np.abs(curve["white"][seen] / response)
        return cls(x[seen], flux, error, residual, correlated, smooth, light_at(curve, system, time), process)

    def draw_flux(self, axes: Any, drop: float = 0.0, unit: float = 1.0) -> None:
        _draw_points(axes, self.x, (self.flux - drop) * unit, self.error * unit)
        axes.plot(self.smooth, (self.model - drop) * unit, color=MODEL, lw=1.1, zorder=5, label="Model")
        if self.process is not None:
            total = (self.model + self.process - drop) * unit
            axes.plot(self.smooth, total, color=PROCESS, lw=0.7, zorder=4, label="With the process")

    def draw_residual(self, axes: Any, drop: float = 0.0) -> None:
        _draw_points(axes, self.x, 1e6 * (self.residual - drop), 1e6 * self.error)
        axes.axhline(-1e6 * drop, color=MODEL, lw=0.9, zorder=5)

    def draw_process(self, axes: Any) -> None:
        """What the model leaves, with the process that is fitted to it."""
        _draw_points(axes, self.x, 1e6 * (self.residual + self.correlated), 1e6 * self.error)
        if self.process is not None:
            axes.plot(self.smooth, 1e6 * self.process, color=PROCESS, lw=0.9, zorder=5)


def lightcurve_figure(content: Content, offscreen: bool = False, ax: Any = None) -> Figure:
    """Several light curves stand one below another; of very many, an even selection does."""
    if not content.curves:
        raise ValueError("this fit has no light curve: use plot_velocities")
    some = slice(None, None, math.ceil(len(content.curves) / _MOST_CURVES))
    curves, systems = content.curves[some], content.systems[some]
    labels = [file["label"] for file in content.report["files"]][some]
    axis = choose_axis(np.concatenate([curve["time"] for curve in curves]), systems[0])
    traces = [_Trace.of(curve, system, axis) for curve, system in zip(curves, systems, strict=True)]
    flux_title = "Relative flux"
    if axis.period is not None and "correlated" in curves[0]:
        flux_title += ", less the process"

    if ax is not None:
        panels = given_axes(ax)
        with styled():
            _draw_fluxes(panels[0], traces, axis, flux_title)
            if len(panels) > 1:
                _draw_residuals(panels[1], traces, labels, axis)
        return figure_of(panels[0])
    if len(traces) == 1:
        return _alone(traces[0], axis, flux_title, offscreen)
    with styled_figure(7.0, min(3.4 + 0.4 * len(traces), 11.0), offscreen) as figure:
        grid = {"wspace": 0.36, **margins(figure, 0.8, 0.15, 0.5, 0.3)}
        left, right = figure.subplots(1, 2, sharex=True, gridspec_kw=grid)
        _draw_fluxes(left, traces, axis, flux_title)
        _draw_residuals(right, traces, labels, axis)
        _legend(left, right)
    return figure


def _alone(trace: _Trace, axis: TimeAxis, flux_title: str, offscreen: bool) -> Figure:
    """A process gets a panel of its own, and so does the planet's light where a transit dwarfs it."""
    glow, noise = float(trace.model.max() - 1), float(np.median(trace.error))
    heights = {"flux": 2.6}
    if noise < glow < 0.35 * np.ptp(trace.model):
        heights = {"flux": 1.5, "glow": 1.9}
    if trace.process is not None:
        heights["process"] = 1.3
    heights["residual"] = 1.0
    with styled_figure(7.0, 0.8 + sum(heights.values()), offscreen) as figure:
        grid = {"height_ratios": [*heights.values()], "hspace": 0.06, **margins(figure, 0.8, 0.15, 0.5, 0.3)}
        panels = dict(zip(heights, figure.subplots(len(heights), sharex=True, gridspec_kw=grid), strict=True))
        trace.draw_flux(panels["flux"])
        panels["flux"].set_ylabel(flux_title)
        if "glow" in panels:
            trace.draw_flux(panels["glow"], drop=1.0, unit=1e6)
            room = 1e6 * (3 * noise + 0.05 * glow)
            panels["glow"].set(ylabel="Above the star (ppm)", ylim=(-room, 1e6 * glow + room))
        if "process" in panels:
            trace.draw_process(panels["process"])
            panels["process"].set_ylabel("Process (ppm)")
        trace.draw_residual(panels["residual"])
        panels["residual"].set(xlabel=axis.title, ylabel="Residual (ppm)")
        for axes in panels.values():
            axes.yaxis.set_label_coords(-0.095, 0.5)
            axes.margins(x=0.015)
        _legend(panels["flux"], panels["flux"])
    return figure


def _noise(traces: Sequence[_Trace]) -> float:
    return max(float(np.median(trace.error)) for trace in traces)


def _draw_fluxes(axes: Any, traces: Sequence[_Trace], axis: TimeAxis, title: str) -> None:
    step = max(0.25 * float(np.ptp(trace.model)) for trace in traces) + 4 * _noise(traces)
    for row, trace in enumerate(traces):
        trace.draw_flux(axes, row * step)
    axes.set(xlabel=axis.title, ylabel=f"{title}, offset" if len(traces) > 1 else title)


def _draw_residuals(axes: Any, traces: Sequence[_Trace], labels: Sequence[str], axis: TimeAxis) -> None:
    noise = _noise(traces)
    for row, trace in enumerate(traces):
        trace.draw_residual(axes, row * 8 * noise)
    axes.set(xlabel=axis.title, ylabel="Residual (ppm)")
    if len(traces) > 1:
        for row, label in enumerate(labels):
            height, place = (3.6 - 8 * row) * 1e6 * noise, axes.get_yaxis_transform()
            axes.text(0.04, height, printable(label)[-36:], size=7, va="center", transform=place)
        axes.set(ylabel="Residual (ppm), offset", ylim=((3 - 8 * len(traces)) * 1e6 * noise, 6e6 * noise))


def _legend(source: Any, above: Any) -> None:
    handles, labels = source.get_legend_handles_labels()
    by_label = dict(zip(labels, handles, strict=True))
    names = [name for name in ("Data", "Binned", "Model", "With the process") if name in by_label]
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0, "ncols": 4}
    above.legend([by_label[name] for name in names], names, markerscale=1.6, **place)
