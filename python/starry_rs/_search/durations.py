"""Starts along the valleys in which a planet's transits keep their time and their duration.

Noisy data hardly tell such orbits apart. Where few samples fall in an ingress the valleys are bumpy, and a
local fit stops at the first bump.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._model.internals import set_parameters, silence_collision_warning
from .._model.system import System
from .._optimize.linear import solve_linear
from .._optimize.local import Minimum
from .._parameters.events import duration, planets
from .._posterior.posterior import Posterior
from .planet import orbit_sizes

_TILTS, _ECCENTRICITIES = ("impact", "inc"), ("ecosw", "esinw", "ecc", "w")
# Impact parameters that are tried, if the best is further from them than this.
_OTHER_IMPACTS, _SAME_IMPACT = (0.2, 0.75), 0.2
# Factors on the duration of an eclipse.
_STRETCHES = np.exp(np.outer([-1, 1], np.geomspace(0.03, 1.2, 10))).ravel()
# A start whose cost is above the best's by more than this is taken to lead back to it.
_WORTH_A_FIT = 100.0


def starts(posterior: Posterior, best: Minimum) -> Iterator[Array]:
    """Transits across other chords of the star, and longer and shorter eclipses."""
    for planet in planets(posterior.models[0].signal.system):
        if not orbit_sizes(posterior, planet):
            continue
        valley = _Valley(posterior, planet, best.x)
        for x, cost in (*valley.other_chords(), *valley.other_eclipses()):
            if cost < best.cost + _WORTH_A_FIT:
                yield x


class _Valley:
    """Each method gives starts with their costs."""

    def __init__(self, posterior: Posterior, planet: str, best: Array) -> None:
        self._posterior, self._planet, self._best = posterior, planet, best
        self._model, self._sizes = posterior.models[0], orbit_sizes(posterior, planet)
        parameters, system = self._model.signal.parameters, self._model.system_at(best)
        names = {attribute: f"{planet}.{attribute}" for attribute in (*_TILTS, *_ECCENTRICITIES)}
        self._free = {key: int(parameters[name]) for key, name in names.items() if name in parameters}
        self._impact, self._ecosw, self._esinw = (
            float(system[names[attribute]]) for attribute in ("impact", "ecosw", "esinw")
        )
        self._transit_share = duration(system, planet) / float(system[f"{planet}.porb"])

    def other_chords(self) -> list[tuple[Array, float]]:
        if not (self._free.keys() & _TILTS and abs(self._impact) < 1):
            return []
        found = []
        for impact in _OTHER_IMPACTS:
            if abs(impact - abs(self._impact)) > _SAME_IMPACT:
                longer = math.sqrt((1 - impact**2) / (1 - self._impact**2))
                found.append(self._start(longer, math.copysign(impact, self._impact), {}))
        return found

    def other_eclipses(self) -> list[tuple[Array, float]]:
        if len(self._free.keys() & _ECCENTRICITIES) != 2:
            return []
        found = []
        for side in (-1, 0, 1):  # its start, its middle or its end stays in place
            trials = [self._stretched_eclipse(factor, side) for factor in _STRETCHES]
            found.append(min(trials, key=lambda trial: trial[1]))
        return found

    def _stretched_eclipse(self, factor: float, side: int) -> tuple[Array, float]:
        """Winn (2010, equations 33 and 34) gives an eclipse's time and its length, for a small e."""
        in_transits = (1 + self._esinw) / (1 - self._esinw)
        esinw = (factor * in_transits - 1) / (factor * in_transits + 1)
        later = -side * (factor - 1) * in_transits * self._transit_share / 2
        # At any e, the time from transit to eclipse depends only on e cos w / √(1 − (e sin w)²).
        ecosw = (self._ecosw / math.sqrt(1 - self._esinw**2) + later * math.pi / 2) * math.sqrt(1 - esinw**2)
        if math.hypot(ecosw, esinw) >= 1:
            return self._best, math.inf
        longer = _speed(self._ecosw, self._esinw) / _speed(ecosw, esinw)
        return self._start(longer, self._impact, {"ecosw": ecosw, "esinw": esinw})

    def _start(self, longer: float, impact: float, shape: dict[str, float]) -> tuple[Array, float]:
        """The orbit is widened to make up for a transit that would last `longer` times as long."""
        x = self._best.copy()
        for index, power in self._sizes:
            x[index] *= longer**power
        with contextlib.suppress(ValueError):  # there is no such orbit
            system = self._system_with(x, shape | {"impact": impact})
            for attribute, index in self._free.items():
                x[index] = system[f"{self._planet}.{attribute}"]
            x = solve_linear(self._posterior, self._posterior.unknowns.clipped(x), most_steps=1).x
            return x, self._posterior.cost(x)
        return x, math.inf

    def _system_with(self, x: Array, settings: dict[str, float]) -> System:
        system = self._model.system_at(x)
        silence_collision_warning(system)
        set_parameters(system, {f"{self._planet}.{key}": value for key, value in settings.items()})
        return system


def _speed(ecosw: float, esinw: float) -> float:
    """The planet's speed across the star, over that in a circular orbit (Winn 2010, equation 16)."""
    return (1 + esinw) / math.sqrt(1 - ecosw**2 - esinw**2)
