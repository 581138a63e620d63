"""Scanning the time of a planet's eclipse, which its eccentricity sets."""

from __future__ import annotations

import math

import numpy as np

from .._base.arrays import Array
from .._model.internals import set_parameters, silence_collision_warning
from .._parameters.systems import with_settings
from .._posterior.posterior import Posterior
from .planet import BINS_IN_EVENT, Candidate, Planet
from .scan import peaks

_MOST_ECCENTRIC = 0.95
# The time of eclipse is computed for this many orbits along the path, and interpolated between them.
_ORBITS = 121
_KEPT = 4


class EclipseScan:
    """The orbits whose eclipses fit best, along a path on which the eclipse moves and the transit stays."""

    def __init__(self, posterior: Posterior, planet: Planet, x: Array) -> None:
        self._posterior, self._planet, self._x = posterior, planet, x
        self._free = {
            name: index
            for name in ("ecosw", "ecc", "w", "t_eclipse")
            if (index := planet.index(name)) is not None
        }
        self._trial = with_settings(planet.system, {})
        silence_collision_warning(self._trial)
        self._present = float(planet.system[f"{planet.name}.t_eclipse"])

    def candidates(self) -> list[Candidate]:
        """The best first."""
        planet, unknowns = self._planet, self._posterior.unknowns
        eclipse = planet.eclipse()
        if not (self._free and eclipse):
            return []
        scores, _ = planet.scan(eclipse, planet.t0, keep_transit=True).scores(planet.porb)

        coarse, fine = np.linspace(0, 1, _ORBITS), np.linspace(0, 1, 4 * len(scores))
        times = np.array([self._eclipse_time(values) for values in self._by_index(self._path(coarse))])
        possible = np.isfinite(times)
        if not possible.any():
            return []
        unwrapped = np.unwrap(times[possible], period=planet.porb)
        shifts = np.interp(fine, coarse[possible], unwrapped) - self._present
        along = scores[np.rint(shifts / planet.porb * len(scores)).astype(np.intp) % len(scores)]
        along[np.interp(fine, coarse, possible) < 1] = -np.inf
        # Over the transit, an eclipse would only take up what the transit's rough shape leaves.
        from_transit = (self._present + shifts - planet.t0 + planet.porb / 2) % planet.porb - planet.porb / 2
        along[np.abs(from_transit) < min(planet.duration, planet.porb / 4)] = -np.inf

        trials = np.tile(self._x, (len(fine), 1))
        for name, values in self._path(fine).items():
            trials[:, self._free[name]] = values
        along -= self._posterior.priors.cost(trials) - self._posterior.priors.cost(self._x)
        along[((trials < unknowns.low) | (trials > unknowns.high)).any(axis=1)] = -np.inf
        return [
            Candidate(
                {index: float(trials[place, index]) for index in self._free.values()}, float(along[place])
            )
            for place in peaks(along, 4 * BINS_IN_EVENT, _KEPT, circular=False)
        ]

    def is_near(self, candidate: Candidate, share: float) -> bool:
        """Whether its eclipse is within a share of a duration of the present one."""
        apart = math.remainder(self._eclipse_time(candidate.values) - self._present, self._planet.porb)
        return abs(apart) < share * self._planet.duration

    def _path(self, along: Array) -> dict[str, Array]:
        """The free attributes at places from 0 to 1 on the path. It follows e cos w where it can."""
        system, name = self._planet.system, self._planet.name
        present_w, esinw = system[f"{name}.w"], system[f"{name}.esinw"]
        ecosw = (2 * along - 1) * math.sqrt(max(_MOST_ECCENTRIC**2 - esinw**2, 0.0))
        if "t_eclipse" in self._free:
            t0, porb = self._planet.t0, self._planet.porb
            return {"t_eclipse": t0 + porb * ((self._x[self._free["t_eclipse"]] - t0) // porb + along)}
        if "ecosw" in self._free:
            return {"ecosw": ecosw}
        if "w" not in self._free:
            return {"ecc": _MOST_ECCENTRIC * along}
        if "ecc" not in self._free:
            return {"w": present_w + 360 * (along - 0.5)}
        turn = np.degrees(np.arctan2(esinw, ecosw)) - present_w
        return {"ecc": np.hypot(ecosw, esinw), "w": present_w + (turn + 180) % 360 - 180}

    def _by_index(self, path: dict[str, Array]) -> list[dict[int, float]]:
        indices = [self._free[name] for name in path]
        return [dict(zip(indices, values, strict=True)) for values in zip(*path.values(), strict=True)]

    def _eclipse_time(self, values: dict[int, float]) -> float:
        """It is NaN if the planet would pass too near the star to have its impact parameter."""
        name = self._planet.name
        settings = {f"{name}.{key}": values[index] for key, index in self._free.items() if index in values}
        try:
            set_parameters(self._trial, settings)
        except ValueError:
            return math.nan
        return float(self._trial[f"{name}.t_eclipse"])
