"""A planet's phase curve: its flux by day and by night, its amplitude, and the offset of its peak."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple, cast

import numpy as np

from .._base.arrays import Array
from .._base.intervals import upper_limit_of
from .._model.assembly import track
from .._model.internals import core_system, standalone
from .._model.system import System
from .._optimize.gaussian import normal_draws
from .._optimize.quadratic import NULL, Quadratic
from .._parameters.maps import surface
from .._parameters.maps.block import MapBlock
from .._parameters.systems import at_degrees
from .._posterior.posterior import Posterior
from .linearised import TERMS, LinearisedMap, fourier_terms
from .records import PhaseCurve, Sinusoids

# The day or night side was observed if some time is within this share of an orbit of its middle.
_NEAR = 0.125
# The amplitude and offset are given if no gap in the data is as long as this share of an orbit.
_WIDEST_GAP = 0.5
# The times at which a phase curve is computed, in orbits from the eclipse.
_ORBITS = np.arange(-90, 90) / 180


class Fluxes(NamedTuple):
    """A planet's flux with nothing hidden: at eclipse, at transit, and then round its orbit.

    `best` has one such row, and `draws` one for each draw.
    """

    best: Array
    draws: Array


class Orbit:
    """How a fit's light curves cover the orbit of one planet."""

    def __init__(self, posterior: Posterior, block: MapBlock, x: Array) -> None:
        models = posterior.light_models_of(block)
        self._system, self._body = models[0].system_at(x), block.body
        self._porb, self._eclipse = (self._system[f"{block.body}.{name}"] for name in ("porb", "t_eclipse"))
        self._transit = self._system[f"{block.body}.t0"]
        times = np.concatenate([model.dataset.time for model in models])
        self._phases = np.sort((times - self._eclipse) / self._porb % 1)
        self._night = (self._transit - self._eclipse) / self._porb % 1

    @property
    def unobserved(self) -> list[str]:
        """Those of "day" and "night" that no sample is near."""
        away = {"day": self._phases, "night": self._phases - self._night}
        return [side for side, orbits in away.items() if np.abs(orbits - np.rint(orbits)).min() > _NEAR]

    @functools.cached_property
    def is_covered(self) -> bool:
        """Whether the planet keeps one face to its star, and most of its phase curve was seen."""
        if np.diff(self._phases, append=self._phases[0] + 1).max() >= _WIDEST_GAP:
            return False
        first, second = self._angles(self._eclipse + self._porb * np.arange(2.0))
        return abs(math.remainder(second - first, 360)) < 0.1

    def of_map(self, best: Array, draws: Array) -> Fluxes:
        """The fluxes of a map with these coefficients."""
        rows = self._rows(surface.degree(best))
        return Fluxes(rows @ best, draws @ rows.T)

    def sinusoids(self, linearised: LinearisedMap, chi2: float) -> Sinusoids:
        """The least-squares fit of a uniform disk times two harmonics. `chi2` is that of the fitted map."""
        columns, target = linearised.fourier, linearised.target
        quadratic = Quadratic(columns, target, np.full(TERMS, linearised.norm))
        best, rows = quadratic.step(), fourier_terms(np.concatenate([[0.0, self._night], _ORBITS])).T
        draws = best + normal_draws(np.random.default_rng(0), 1000, TERMS) @ quadratic.factor(NULL).T
        numbers = _numbers(Fluxes(rows @ best, draws @ rows.T), ["day", "night"], True)
        chi2 += float(np.sum((target - columns @ best) ** 2)) - linearised.cost
        return cast(Sinusoids, numbers | {"chi2": chi2})

    def _angles(self, times: Array) -> Array:
        system: System = self._system
        return np.asarray(
            track(core_system(system), len(system.names), times)[3][system.names.index(self._body)]
        )

    def _rows(self, lmax: int) -> Array:
        """The rows that take a map to its `Fluxes`, which go round the orbit only if that is covered."""
        system = at_degrees(self._system, {self._body: lmax})
        alone: Any = standalone(system, system.names.index(self._body))
        alone.L = 1.0
        times = np.append(self._transit, self._eclipse + self._porb * _ORBITS if self.is_covered else [])
        return np.asarray(alone.design_matrix(theta=np.append(0.0, self._angles(times))))


def describe_phase_curve(fluxes: Fluxes, sides: list[str], covered: bool) -> PhaseCurve:
    """The record of the `sides`, and of the amplitude and offset if the orbit is `covered`."""
    record = _numbers(fluxes, sides, covered)
    for k, side in enumerate(("day", "night")):
        if side in sides and (limit := upper_limit_of(fluxes.draws[:, k])) is not None:
            record[f"{side}_upper_limit"] = limit
    return cast(PhaseCurve, record)


def _numbers(fluxes: Fluxes, sides: list[str], covered: bool) -> dict[str, Any]:
    names = ("day", "night", "amplitude", "offset")
    record: dict[str, Any] = dict.fromkeys(name + end for name in names for end in ("", "_error"))
    rows = np.vstack(fluxes)
    found = {side: rows[:, k] for k, side in enumerate(names[:2]) if side in sides}
    if covered:
        (peak, highest), (_, lowest) = (surface.periodic_peaks(sign * rows[:, 2:]) for sign in (1, -1))
        found["amplitude"] = highest + lowest
        if np.ptp(rows[0, 2:]) > 1e-9 * np.abs(rows[0]).max():
            # The curve starts half an orbit before the eclipse. A hot spot to the east makes it peak early.
            found["offset"] = surface.wrap(180 - peak[0]) + surface.wrap(peak[0] - peak)
    for name, values in found.items():
        record[name], record[f"{name}_error"] = float(values[0]), float(values[1:].std())
    return record
