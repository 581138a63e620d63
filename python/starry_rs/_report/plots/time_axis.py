"""The horizontal axis of a light curve's picture, and the transits and eclipses that the data cover."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..._base.arrays import Array
from ..._model.internals import transits_of
from ..._model.system import System
from ..._parameters import events

# A close-up reaches this many durations to each side of an event's middle.
_REACH = 1.3
# A change in the flux below this is taken for none.
_FLAT = 1e-9
# Gaps of this share of the span are cut out of an axis of time, which leaves at most so many segments.
_LONG_GAP, _MOST_SEGMENTS = 0.2, 4


@dataclass(frozen=True)
class TimeAxis:
    """The days since `zero`, from `low` to `high`. With a `period` they are folded about an `event`."""

    zero: float
    low: float
    high: float
    period: float | None = None
    event: str = "transit"

    @property
    def per_day(self) -> float:
        """What turns days into the unit that is drawn."""
        return 24.0 if self.period and self.high - self.low < 1.5 else 1.0

    @property
    def title(self) -> str:
        if self.period:
            return f"Time from mid-{self.event} ({'days' if self.per_day == 1 else 'hours'})"
        return (
            f"Time {'−' if self.zero > 0 else '+'} {abs(self.zero):.0f} (days)"
            if self.zero
            else "Time (days)"
        )

    def __call__(self, time: Array) -> Array:
        if self.period is None:
            return time - self.zero
        return (time - self.zero - self.low) % self.period + self.low


@dataclass(frozen=True)
class Event:
    """The transits, or the eclipses, of one planet. `middle` is the time of the one that is best covered."""

    system: System
    planet: str
    kind: str
    middle: float
    duration: float

    @property
    def axis(self) -> TimeAxis:
        reach = min(_REACH * self.duration, self.system[f"{self.planet}.porb"] / 4)
        return TimeAxis(self.middle, -reach, reach, self.system[f"{self.planet}.porb"], self.kind)

    def since(self, time: Array) -> Array:
        """The days since the middle of the nearest event. A transit's own offset in time counts."""
        return time - _middles(self.system, self.planet, self.kind, time)


def covered_events(time: Array, system: System) -> list[Event]:
    """The events that change the flux and that some of the times fall within."""
    found = []
    for planet in sorted(events.planets(system), key=system.names.index):
        transit, esinw = events.duration(system, planet), system[f"{planet}.esinw"]
        # Winn (2010), eq. 34.
        for kind, duration in (("transit", transit), ("eclipse", transit * (1 + esinw) / (1 - esinw))):
            middles = _middles(system, planet, kind, time)
            covered, counts = np.unique(middles[np.abs(time - middles) < duration / 2], return_counts=True)
            if covered.size:
                middle = float(covered[counts.argmax()])
                if events.has_event(system, planet, np.array([middle]), 0.0) and (
                    kind == "transit" or _is_dimmed(system, middle, duration)
                ):
                    found.append(Event(system, planet, kind, middle, duration))
    return found


def _middles(system: System, planet: str, kind: str, time: Array) -> Array:
    if kind == "transit":
        return transits_of(system, planet).nearest(time)
    first, period = system[f"{planet}.t_eclipse"], system[f"{planet}.porb"]
    return np.asarray(first + period * np.rint((time - first) / period))


def _is_dimmed(system: System, middle: float, duration: float) -> bool:
    """Whether the planets' own light changes. A faint planet's may have been fitted as negative."""
    light = system.flux(middle + duration * np.array([-1.0, 0.0]), total=False, exposure_time=0.0)[1:]
    return bool(np.abs(np.diff(light.sum(axis=0))).max() > _FLAT)


def unfolded_axis(time: Array) -> TimeAxis:
    """An axis of the times themselves, less a whole number of days if they are large."""
    first, last = float(time.min()), float(time.max())
    zero = float(math.floor(first)) if abs(first) >= 100 else 0.0
    return TimeAxis(zero, first - zero, last - zero)


def segments(time: Array) -> list[Any]:
    """The rows of each stretch of observations between long gaps, in order of time."""
    order = np.argsort(time, kind="stable")
    gaps = np.diff(time[order])
    longest = np.argsort(gaps)[::-1][: _MOST_SEGMENTS - 1]
    return np.split(order, np.sort(longest[gaps[longest] > _LONG_GAP * np.ptp(time)]) + 1)


def segmented_axes(place: Any, time: Array, parts: list[Any]) -> Any:
    """Axes for data and residuals in a `place` of a grid, with a column for each of the `parts` of time."""
    spans = np.array([np.ptp(time[rows]) for rows in parts])
    widths = spans + (0.2 * spans.max() or 1.0)
    grid = place.subgridspec(
        2, len(parts), hspace=0.06, wspace=0.04, height_ratios=[2.3, 1], width_ratios=widths
    )
    above, below = grid.subplots(sharex="col", sharey="row", squeeze=False)
    for axes, share in zip(below, widths / widths.sum(), strict=True):
        axes.xaxis.set_major_locator(
            MaxNLocator(max(round(10 * share), 1), steps=[1, 2, 5, 10], min_n_ticks=1)
        )
    return above, below


def choose_axis(time: Array, system: System) -> TimeAxis:
    """Fold data that span several orbits of a system that repeats, and close in on a lone event."""
    first, last = float(time.min()), float(time.max())
    if len(system.bodies) != 2 or last - first < (period := system[f"{system.names[1]}.porb"]):
        return unfolded_axis(time)
    covered = covered_events(time, system)
    zero, kind = (
        (covered[0].middle, covered[0].kind) if covered else (system[f"{system.names[1]}.t0"], "transit")
    )
    phases = np.sort((time - zero) % period)
    gaps = np.diff(phases, append=phases[0] + period)
    is_whole = gaps.max() < 0.05 * period
    low = 0.75 * period if is_whole else phases[(gaps.argmax() + 1) % len(phases)]
    high = low + period - (0.0 if is_whole else gaps.max())
    if high >= period:
        low, high = low - period, high - period
    axis = TimeAxis(zero, float(low) - 1e-9, float(high) + 1e-9, period, kind)

    some = time[:: math.ceil(len(time) / 2000)]
    own, folded = (system.flux(one, exposure_time=0.0) for one in (some, zero + axis(some)))
    if last - first < 2 * (high - low) or np.abs(own - folded).max() > 1e-3 * np.ptp(own) + _FLAT:
        return unfolded_axis(time)
    if len(covered) == 1:
        close = covered[0].axis
        outside = (axis(some) < close.low) | (axis(some) > close.high)
        if outside.any() and np.ptp(own[outside]) < _FLAT and high - low > 2 * (close.high - close.low):
            return TimeAxis(zero, max(axis.low, close.low), min(axis.high, close.high), period, kind)
    return axis
