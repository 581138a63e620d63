"""The aliases of a period: the other numbers of orbits that fit between events which are far apart.

Such periods put every observed event in the same place, so only the events' durations, and the data between
them, tell one from another. The scan knows a duration too roughly for that, so each alias is fitted.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._base.arrays import Array
from .._optimize.local import Minimum
from .._parameters.events import duration, planets
from .._posterior.posterior import Posterior
from .periods import extent, period_range

# With no prior or bounds, aliases are sought within this factor of the period.
_FACTOR = 1.05
# An alias moves no event by more than this share of its duration.
_SLIP = 0.5
# The aliases that are fitted on each side of the best one, at most, and the numbers of orbits that are tried.
_NEIGHBOURS, _MOST_COUNTS = 6, 20_000
# A minimum must be lower by this for the walk to go on from it.
_LOWER = 0.05
# An alias whose cost, before its fit, is above the best's by more than this is not fitted.
_WORTH_A_FIT = 200.0


def walk(
    posterior: Posterior, best: Minimum, descend: Callable[[Array], Minimum | None], rival: float
) -> None:
    """Go down to the best alias of each free period, and on until the cost has risen by `rival`.

    `descend` fits from a start, and keeps the minimum. It gives None if it cannot.
    """
    for name in planets(posterior.models[0].signal.system) if posterior.light_models else ():
        periods, epochs = (posterior.unknowns.nonlinear_of(name, key) for key in ("porb", "t0"))
        if len(periods) == 1 and len(epochs) <= 1:
            best = _walk_one(_Aliases(posterior, name, best, descend), rival)


def _walk_one(aliases: _Aliases, rival: float) -> Minimum:
    """The lowest minimum. The stride doubles while the cost falls, since the best may be many orbits away."""
    place, stride = aliases.present, 1
    while stride:
        lowest = min(place + stride, place - stride, key=aliases.cost)
        if aliases.cost(lowest) < aliases.cost(place) - _LOWER:
            place, stride = lowest, 2 * stride
        else:
            stride //= 2
    for side in (-1, 1):
        for step in range(1, _NEIGHBOURS + 1):
            if aliases.cost(place + side * step) > aliases.cost(place) + rival:
                break
    return aliases.minima[place] or aliases.best


class _Aliases:
    """The ephemerides that keep a planet's observed events, numbered in the order of their periods."""

    def __init__(
        self, posterior: Posterior, name: str, best: Minimum, descend: Callable[[Array], Minimum | None]
    ) -> None:
        self._posterior, self.best, self._descend = posterior, best, descend
        unknowns = posterior.unknowns
        self._period = int(unknowns.nonlinear_of(name, "porb")[0])
        self._epoch, self._axes = unknowns.nonlinear_of(name, "t0"), unknowns.nonlinear_of(name, "a")
        system = posterior.light_models[0].system_at(best.x)
        self._t0, self._porb = float(system[f"{name}.t0"]), float(best.x[self._period])
        length = duration(system, name)
        orbits = self._observed(self._t0, length)
        if not orbits.size:
            orbits = self._observed(float(system[f"{name}.t_eclipse"]), length)
        if not self._epoch.size or unknowns.names[self._epoch[0]] in posterior.priors.gaussian:
            orbits = np.union1d(orbits, [0.0])
        self._orbits, self._counts = orbits, self._fitting_counts(orbits, _SLIP * length / self._porb)
        self.present = int(np.count_nonzero(self._counts < np.ptp(orbits))) if self._counts.size else 0
        self.minima: dict[int, Minimum | None] = {self.present: best}

    def cost(self, place: int) -> float:
        """The cost at the minimum of one alias, which is infinite if there is none worth finding."""
        if place not in self.minima:
            self.minima[place] = self._fit(place) if 0 <= place < len(self._counts) else None
        minimum = self.minima[place]
        return math.inf if minimum is None else minimum.cost

    def _observed(self, event: float, length: float) -> Array:
        """The numbers, from `t0`, of the orbits in which a sample falls within the event."""
        models = self._posterior.light_models
        time, (first, last) = np.concatenate([model.dataset.time for model in models]), extent(models)
        event = self._t0 + (event - self._t0) % self._porb
        cycles = (time[(time >= first) & (time <= last)] - event) / self._porb
        return np.unique(np.rint(cycles[np.abs(cycles - np.rint(cycles)) < length / self._porb / 2]))

    def _fitting_counts(self, orbits: Array, slip: float) -> Array:
        """The numbers of orbits between the first event and the last that suit all those between."""
        if len(orbits) < 2:
            return np.empty(0)
        count = float(np.ptp(orbits))
        shortest, longest = period_range(self._posterior, self._period, self._porb, _FACTOR)
        fewest = max(math.ceil(count * self._porb / longest - 1e-9), count - _MOST_COUNTS, 1)
        counts = np.arange(fewest, min(count * self._porb / shortest + 1e-9, count + _MOST_COUNTS))
        for share in (orbits - orbits[0]) / count:
            counts = counts[np.abs(counts * share - np.rint(counts * share)) < 2 * slip]
        return counts

    def _fit(self, place: int) -> Minimum | None:
        """The new ephemeris is the line through the events' times, and `a` keeps their length."""
        orbits, x = self._orbits, self.best.x.copy()
        numbers = np.rint((orbits - orbits[0]) * self._counts[place] / np.ptp(orbits))
        stretch, offset = np.polyfit(numbers, orbits, 1)
        x[self._period] *= stretch
        x[self._axes] *= stretch
        x[self._epoch] += math.remainder(offset, stretch) * self._porb
        x = self._posterior.unknowns.clipped(x)
        try:
            hopeless = self._posterior.cost(x) > self.best.cost + _WORTH_A_FIT
        except ValueError:  # There is no such orbit.
            return None
        return None if hopeless else self._descend(x)
