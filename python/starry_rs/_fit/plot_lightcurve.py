"""The picture of data, model and residuals."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .._system import System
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
    name, planet = system.names[-1], system.bodies[-1]
    repeats = len(system.bodies) == 2 and planet.prot is None and not np.any(system.primary.y[1:])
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


def _binned(x: Floats, y: Floats, error: Floats, width: float) -> tuple[Floats, Floats, Floats]:
    """Weighted means of x and y in bins of this width, and the error of the latter."""
    which = np.unique(np.floor((x - x.min()) / width), return_inverse=True)[1]
    weight = error**-2.0
    total = np.bincount(which, weight)
    return np.bincount(which, weight * x) / total, np.bincount(which, weight * y) / total, total**-0.5


def _draw_points(axes: Any, x: Floats, y: Floats, error: Floats, width: float) -> None:
    """Every point, and their bins on top where there are enough to bin."""
    centres, means, errors = _binned(x, y, error, width)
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


def lightcurve_figure(
    curves: Sequence[Mapping[str, Any]], systems: Sequence[System], labels: Sequence[str]
) -> Figure:
    """Several light curves stand one below another; of very many, an even selection does."""
    shown = list(zip(curves, systems, labels, strict=True))[:: math.ceil(len(curves) / _MOST_CURVES)]
    clock = _choose_clock(np.concatenate([curve["time"] for curve, _, _ in shown]), systems[0])
    span = (clock.high - clock.low) * clock.unit or 1.0
    noise = max(float(np.median(curve["error"] / np.abs(curve["systematics"]))) for curve, _, _ in shown)
    flux_step = max(0.35 * float(np.ptp(curve["light"])) for curve, _, _ in shown) + 4 * noise
    single = len(shown) == 1

    with new_figure(7.0, 4.4 if single else min(3.6 + 0.4 * len(shown), 11.0)) as figure:
        if single:
            grid = {"height_ratios": [2.6, 1], "hspace": 0.05, **margins(figure, 0.85, 0.15, 0.5, 0.3)}
            top, bottom = figure.subplots(2, 1, sharex=True, gridspec_kw=grid)
        else:
            top, bottom = figure.subplots(
                1, 2, gridspec_kw={"wspace": 0.33, **margins(figure, 0.8, 0.15, 0.5, 0.3)}
            )
        for row, (curve, system, label) in enumerate(shown):
            x = clock(curve["time"])
            seen = x <= clock.high * clock.unit + 1e-6
            if not seen.any():
                continue
            x, flux = x[seen], (curve["flux"] / curve["systematics"])[seen]
            error = np.abs(curve["error"] / curve["systematics"])[seen]
            drop, residual_drop = row * flux_step, row * 7e6 * noise
            _draw_points(top, x, flux - drop, error, span / _BINS)
            _draw_points(
                bottom, x, 1e6 * (flux - curve["light"][seen]) - residual_drop, 1e6 * error, span / _BINS
            )
            smooth = np.linspace(x.min(), x.max(), 2500)
            exposure = float(np.median(curve["exposure_time"]))
            model = system.flux(clock.zero + smooth / clock.unit, exposure_time=exposure)
            top.plot(smooth, model - drop, color=MODEL, lw=1.1, zorder=5, label="Model")
            bottom.axhline(-residual_drop, color=MODEL, lw=0.9, zorder=5)
            if not single:
                where = (0.03, 3.1e6 * noise - residual_drop)
                bottom.text(
                    *where,
                    printable(label)[-36:],
                    size=7,
                    va="center",
                    transform=bottom.get_yaxis_transform(),
                )

        offset = "" if single else ", offset"
        top.set_ylabel(f"Relative flux{offset}")
        bottom.set_ylabel(f"Residual (ppm){offset}")
        for axes in (bottom,) if single else (top, bottom):
            axes.set_xlabel(clock.title)
            axes.margins(x=0.015)
        handles = dict(zip(*top.get_legend_handles_labels()[::-1], strict=True))
        names = [name for name in ("Data", "Binned", "Model") if name in handles]
        legend = {
            "loc": "lower right",
            "bbox_to_anchor": (1, 1),
            "borderaxespad": 0,
            "ncols": 3,
            "markerscale": 1.6,
        }
        (top if single else bottom).legend([handles[name] for name in names], names, **legend)
        if single:
            for axes in (top, bottom):
                axes.yaxis.set_label_coords(-0.105, 0.5)
    return figure
