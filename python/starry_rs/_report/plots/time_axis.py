"""The horizontal axis of a light curve's picture."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._base.arrays import Array
from ..._model.system import System


@dataclass(frozen=True)
class TimeAxis:
    """(time − zero), folded on `period` if there is one, times `unit`."""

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

    def __call__(self, time: Array) -> Array:
        if self.period is None:
            return time - self.zero
        return ((time - self.zero - self.low) % self.period + self.low) * self.unit


def unfolded_axis(time: Array) -> TimeAxis:
    first, last = float(time.min()), float(time.max())
    zero = float(math.floor(first)) if abs(first) >= 100 else 0.0
    return TimeAxis(zero, first - zero, last - zero)


def choose_axis(time: Array, system: System) -> TimeAxis:
    """Fold data that span several orbits of a system that repeats, and close in on a lone transit."""
    first, last = float(time.min()), float(time.max())
    name = system.names[-1]
    repeats = len(system.bodies) == 2 and system[f"{name}.prot"] is None and not np.any(system.primary.y[1:])
    if not repeats or last - first < 2 * (period := system[f"{name}.porb"]):
        return unfolded_axis(time)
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
    return TimeAxis(t0, float(low) - 1e-9, float(high), period)
