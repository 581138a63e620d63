"""The picture of data, model and residuals."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._model.system import System
from .common import Floats
from .style import BINNED, MODEL, POINTS, margins, new_figure
from .terminal import printable

_BINS, _MOST_POINTS, _MOST_CURVES = 130, 20_000, 24


@dataclass(frozen=True)
class _Clock:
    """The horizontal axis: (time − zero), folded on `period` if there is one, times `unit`."""

    zero: float
    low: float
    high: float
    period: float | None = None

    @property
    def unit(self) -> float:
        return 24.0 if self.period and self.high - self.low < 0.7 else 1.0

    @property
    def title(self) -> str:
        if self.period:
            return f"Time from mid-transit ({'days' if self.unit == 1 else 'hours'})"
        return (
            f"Time {'−' if self.zero > 0 else '+'} {abs(self.zero):.0f} (days)"
            if self.zero
            else "Time (days)"
        )

    def __call__(self, time: Floats) -> Floats:
        if self.period is None:
            return time - self.zero
        return ((time - self.zero - self.low) % self.period + self.low) * self.unit


def _choose_clock(time: Floats, system: System) -> _Clock:
    """Fold data that span several orbits of a system that repeats, and close in on a lone transit."""
    first, last = float(time.min()), float(time.max())
    name = system.names[-1]
    repeats = len(system.bodies) == 2 and system[f"{name}.prot"] is None and not np.any(system.primary.y[1:])
    if not repeats or last - first < 2 * (period := system[f"{name}.porb"]):
        zero = float(math.floor(first)) if abs(first) >= 100 else 0.0
        return _Clock(zero, first - zero, last - zero)
    t0 = system[f"{name}.t0"]
    t0 += period * round((first - t0) / period)
    phases = np.sort((time - t0) % period)
    gaps = np.diff(phases, append=phases[0] + period)
    low = phases[(gaps.argmax() + 1) % len(phases)] if gaps.max() > 0.05 * period else 0.75 * period
    high = low + period - (gaps.max() if gaps.max() > 0.05 * period else 0.0)
    if high >= period:
        low, high = low - period, high - period
    grid = np.linspace(low, high, 2001)
    changing = grid[np.abs(system.flux(t0 + grid, exposure_time=0.0) - 1) > 1e-12]
    if changing.size > 1:
        width = np.ptp(changing)
        low, high = max(low, changing[0] - width), min(high, changing[-1] + width)
    return _Clock(t0, float(low) - 1e-9, float(high), period)


def _binned(x: Floats, y: Floats, error: Floats) -> tuple[Floats, Floats, Floats]:
    """Weighted means of x and y in bins of equal width, and the error of the latter."""
    which = np.unique(np.floor((x - x.min()) / (np.ptp(x) or 1.0) * (_BINS - 1e-6)), return_inverse=True)[1]
    weight = error**-2.0
    total = np.asarray(np.bincount(which, weight), dtype=np.float64)
    return np.bincount(which, weight * x) / total, np.bincount(which, weight * y) / total, 1 / np.sqrt(total)


def _draw_points(axes: Any, x: Floats, y: Floats, error: Floats) -> None:
    """Every point, and their bins on top where there are enough to bin."""
    centres, means, errors = _binned(x, y, error)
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
    """One light curve as it is drawn: on the clock's axis, with its systematics divided out."""

    x: Floats
    flux: Floats
    error: Floats
    residual: Floats
    smooth: Floats
    model: Floats  # at `smooth`

    @classmethod
    def of(cls, curve: Mapping[str, Any], system: System, clock: _Clock) -> _Trace:
        x = clock(curve["time"])
        seen = x <= clock.high * clock.unit + 1e-6
        seen |= not seen.any()
        flux, error = (curve[key][seen] / curve["systematics"][seen] for key in ("flux", "error"))
        smooth = np.linspace(x[seen].min(), x[seen].max(), 2500)
        exposure = float(np.median(curve["exposure_time"]))
        model = system.flux(clock.zero + smooth / clock.unit, exposure_time=exposure)
        return cls(x[seen], flux, np.abs(error), flux - curve["light"][seen], smooth, model)

    def draw_flux(self, axes: Any, drop: float = 0.0, unit: float = 1.0) -> None:
        _draw_points(axes, self.x, (self.flux - drop) * unit, self.error * unit)
        axes.plot(self.smooth, (self.model - drop) * unit, color=MODEL, lw=1.1, zorder=5, label="Model")

    def draw_residual(self, axes: Any, drop: float = 0.0) -> None:
        _draw_points(axes, self.x, 1e6 * (self.residual - drop), 1e6 * self.error)
        axes.axhline(-1e6 * drop, color=MODEL, lw=0.9, zorder=5)


def lightcurve_figure(
    curves: Sequence[Mapping[str, Any]], systems: Sequence[System], labels: Sequence[str]
) -> Figure:
    """Several light curves stand one below another; of very many, an even selection does."""
    some = slice(None, None, math.ceil(len(curves) / _MOST_CURVES))
    clock = _choose_clock(np.concatenate([curve["time"] for curve in curves[some]]), systems[0])
    traces = [
        _Trace.of(curve, system, clock) for curve, system in zip(curves[some], systems[some], strict=True)
    ]
    return _alone(traces[0], clock) if len(traces) == 1 else _stacked(traces, labels[some], clock)


def _alone(trace: _Trace, clock: _Clock) -> Figure:
    """Where a transit dwarfs the planet's own light, that gets a panel too."""
    glow, noise = float(trace.model.max() - 1), float(np.median(trace.error))
    heights = [1.5, 1.9, 1] if noise < glow < 0.35 * np.ptp(trace.model) else [2.6, 1]
    with new_figure(7.0, 0.8 + sum(heights)) as figure:
        grid = {"height_ratios": heights, "hspace": 0.06, **margins(figure, 0.8, 0.15, 0.5, 0.3)}
        top, *middle, bottom = figure.subplots(len(heights), 1, sharex=True, gridspec_kw=grid)
        trace.draw_flux(top)
        trace.draw_residual(bottom)
        for axes in middle:
            trace.draw_flux(axes, drop=1.0, unit=1e6)
            room = 1e6 * (3 * noise + 0.05 * glow)
            axes.set(ylabel="Above the star (ppm)", ylim=(-room, 1e6 * glow + room))
        top.set_ylabel("Relative flux")
        bottom.set(xlabel=clock.title, ylabel="Residual (ppm)")
        for axes in figure.axes:
            axes.yaxis.set_label_coords(-0.095, 0.5)
            axes.margins(x=0.015)
        _legend(top, top)
    return figure


def _stacked(traces: Sequence[_Trace], labels: Sequence[str], clock: _Clock) -> Figure:
    noise = max(float(np.median(trace.error)) for trace in traces)
    step = max(0.25 * float(np.ptp(trace.model)) for trace in traces) + 4 * noise
    with new_figure(7.0, min(3.4 + 0.4 * len(traces), 11.0)) as figure:
        left, right = figure.subplots(
            1, 2, sharex=True, gridspec_kw={"wspace": 0.36, **margins(figure, 0.8, 0.15, 0.5, 0.3)}
        )
        for row, (trace, label) in enumerate(zip(traces, labels, strict=True)):
            trace.draw_flux(left, row * step)
            trace.draw_residual(right, row * 8 * noise)
            height = (3.6 - 8 * row) * 1e6 * noise
            right.text(
                0.04,
                height,
                printable(label)[-36:],
                size=7,
                va="center",
                transform=right.get_yaxis_transform(),
            )
        left.set(xlabel=clock.title, ylabel="Relative flux, offset")
        right.set(
            xlabel=clock.title,
            ylabel="Residual (ppm), offset",
            ylim=((3 - 8 * len(traces)) * 1e6 * noise, 6e6 * noise),
        )
        _legend(left, right)
    return figure


def _legend(source: Any, above: Any) -> None:
    handles = dict(zip(*source.get_legend_handles_labels()[::-1], strict=True))
    names = [name for name in ("Data", "Binned", "Model") if name in handles]
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0, "ncols": 3}
    above.legend([handles[name] for name in names], names, markerscale=1.6, **place)
