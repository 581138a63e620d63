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
_PERIODS = np.linspace(93.0, 98.0, 6001) * _MINUTE
_USUAL_PERIOD = 95.5 * _MINUTE


class Orbits(NamedTuple):
    """The start of each orbit, the places of those that begin a visit, and the longest time in view."""

    starts: tuple[float, ...]
    firsts: tuple[int, ...]
    window: float


def hubble_orbits(time: Array, period: float | None) -> Orbits:
    """The orbits of sorted times. Within a visit they begin whole periods apart, whatever was masked.

    Without a `period`, that of each visit is the one that best lines up the orbits' exposures.
    """
    starts: list[float] = []
    firsts, window = [], 0.0
    for visit in np.split(time, np.flatnonzero(np.diff(time) > _BETWEEN_VISITS) + 1):
        orbits = np.split(visit, np.flatnonzero(np.diff(visit) > _HIDDEN_BY_EARTH) + 1)
        ends = np.array([[orbit[0], orbit[-1]] for orbit in orbits]) - visit[0]
        middles = ends.mean(axis=1)
        numbers = np.rint((middles - middles[0]) / (period or _USUAL_PERIOD))
        # A gap that masked exposures leave within an orbit starts no other.
        numbers, first = np.unique(numbers, return_index=True)
        ends = np.column_stack([ends[first, 0], ends[np.append(first[1:] - 1, -1), 1]])
        whole = numbers * (period or _aligning_period(ends, numbers))
        phases = ends - whole[:, None]
        firsts.append(len(starts))
        # A tenth of a millisecond keeps an orbit's first exposure after its start, in spite of rounding.
        starts += (visit[0] + whole + phases.min() - 1e-9).tolist()
        window = max(window, float(np.ptp(phases)))
    return Orbits(tuple(starts), tuple(firsts) if len(firsts) < len(starts) else (), window)


def _aligning_period(ends: Array, numbers: Array) -> float:
    """The period at which the orbits' first and last exposures, `ends`, fall at the same phases.

    The sum of distances from the median phase is least there. Unlike a sum of squares, it is not moved by
    the few orbits that begin late or end early.
    """
    phases = ends[None] - _PERIODS[:, None, None] * numbers[:, None]
    distances = np.abs(phases - np.median(phases, axis=1, keepdims=True)).sum(axis=(1, 2))
    return float(np.median(_PERIODS[distances <= distances.min() + 1e-9]))
