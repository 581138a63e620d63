"""When each of Hubble's orbits began, from the times of its exposures."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.arrays import Array

_MINUTE = 1 / 1440
# The Earth hides most targets for about 45 minutes of an orbit. A pause to empty the instrument's buffer
# takes under 15. A gap of several orbits ends a visit.
_HIDDEN_BY_EARTH, _BETWEEN_VISITS = 20 * _MINUTE, 400 * _MINUTE
# The period has fallen from 97 minutes at launch to under 95.
_SHORTEST, _USUAL, _LONGEST = 93 * _MINUTE, 95.5 * _MINUTE, 98 * _MINUTE
# Exposures are at the same phase of their orbits if they agree to this.
_SAME_PHASE = 0.05 * _MINUTE


class Orbits(NamedTuple):
    """The start of each orbit, the places of those that begin a visit, and the longest time in view."""

    starts: tuple[float, ...]
    firsts: tuple[int, ...]
    window: float


def hubble_orbits(time: Array, period: float | None) -> Orbits:
    """The orbits of sorted times. Within a visit they begin whole periods apart, whatever was masked."""
    starts: list[float] = []
    firsts, window = [], 0.0
    for visit in np.split(time, np.flatnonzero(np.diff(time) > _BETWEEN_VISITS) + 1):
        runs = np.split(visit, np.flatnonzero(np.diff(visit) > _HIDDEN_BY_EARTH) + 1)
        ends = np.array([[run[0], run[-1]] for run in runs])
        own = _starts(ends, period)
        firsts.append(len(starts))
        starts += own.tolist()
        latest = np.searchsorted(own, ends[:, 1], side="right") - 1
        window = max(window, float(np.max(ends[:, 1] - own[latest])))
    return Orbits(tuple(starts), tuple(firsts) if len(firsts) < len(starts) else (), window)


def _starts(ends: Array, period: float | None) -> Array:
    """The start of each orbit of one visit, from the first and last exposure of each run of exposures.

    If no period of Hubble's fits them, each run starts an orbit.
    """
    middles = ends.mean(axis=1)
    numbers = np.rint((middles - middles[0]) / (period or _USUAL))
    period = period or _commonest_period(ends, numbers)
    if period is None:
        return ends[:, 0]
    # A gap that masked exposures leave within an orbit starts no other.
    numbers, first = np.unique(numbers, return_index=True)
    seen = ends[first, 0]
    starts = np.min(seen - numbers * period) + numbers * period
    return np.asarray(np.where(seen - starts < _SAME_PHASE, seen, starts))


def _commonest_period(ends: Array, numbers: Array) -> float | None:
    """The period that most pairs of orbits give, by their first exposures or by their last.

    Most orbits of a visit repeat one sequence, so those that begin late or end early are outvoted.
    """
    earlier, later = np.nonzero(numbers[:, None] < numbers)
    periods = ((ends[later] - ends[earlier]) / (numbers[later] - numbers[earlier])[:, None]).ravel()
    periods = periods[(periods > _SHORTEST) & (periods < _LONGEST)]
    if not periods.size:
        return None
    periods = periods[np.argsort(np.abs(periods - _USUAL), kind="stable")]
    agree = np.abs(periods[:, None] - periods) < _SAME_PHASE
    return float(np.median(periods[agree[agree.sum(axis=1).argmax()]]))
