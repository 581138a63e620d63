"""Starts for the angle at which a planet's shadow crosses the line profiles.

The shadow is a narrow trail, so the cost is flat in the angle except within some degrees of its minima.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._model.internals import silence_collision_warning
from .._model.system import System
from .._parameters.events import has_event, planets
from .._parameters.unknowns import Unknowns
from .._posterior.posterior import Posterior
from .scan import peaks

_ANGLES, _KEPT = np.arange(-180.0, 180.0, 6.0), 3
# Another minimum is tried if it has this share of the depth of the lowest.
_LEAST_SHARE = 0.7


def starts(posterior: Posterior, best: Array) -> Iterator[Array]:
    """`best`, with each free angle between the star's axis and an orbit at the lowest minima of a scan."""
    unknowns = posterior.unknowns
    for index in dict.fromkeys(index for _, _, index in _free_angles(posterior, best)):
        trials = np.tile(best, (len(_ANGLES), 1))
        trials[:, index] = _ANGLES
        trials = np.array([unknowns.clipped(trial) for trial in trials])
        costs = np.sum([model.costs(trials) for model in posterior.profile_models], axis=0)
        costs[np.isnan(costs)] = np.inf
        depths = np.max(costs, where=np.isfinite(costs), initial=-np.inf) - costs
        for top in peaks(depths, 2, _KEPT, circular=True):
            is_new = abs((trials[top, index] - best[index] + 180) % 360 - 180) > np.diff(_ANGLES)[0]
            if is_new and depths[top] >= _LEAST_SHARE * depths.max():
                yield trials[top]


def twins(posterior: Posterior, best: Array) -> Iterator[Array]:
    """`best`, with each free impact parameter b exchanged with |sin λ|, at the same duration of transit.

    A trail runs between the velocities v sin i (b sin λ ± √(1 − b²) cos λ), which that leaves as they are.
    """
    for system, planet, index in _free_angles(posterior, best):
        star, impact = system.names[0], system[f"{planet}.impact"]
        angle = math.radians(system[f"{star}.obl"] - system[f"{planet}.Omega"])
        sin, cos = math.sin(angle), math.cos(angle)
        if max(abs(impact), abs(sin)) >= 1:
            continue
        chord, x = math.sqrt(1 - impact**2), best.copy()
        turn = math.degrees(math.atan2(math.copysign(impact, sin), math.copysign(chord, cos)) - angle)
        x[index] += turn if index in posterior.unknowns.nonlinear_of(star, "obl") else -turn
        if _move_chord(posterior.unknowns, system, planet, math.copysign(sin, impact), abs(cos) / chord, x):
            yield posterior.unknowns.clipped(x)


def _move_chord(
    unknowns: Unknowns, system: System, planet: str, impact: float, scale: float, x: Array
) -> bool:
    """Put an impact parameter in x, and `scale` any free size of the orbit. Return whether it is free."""
    sizes = unknowns.nonlinear_of(planet, "a"), unknowns.nonlinear_of(system.names[0], "density")
    x[sizes[0]] *= scale
    x[sizes[1]] *= scale**3
    distance = system[f"{planet}.a"] * (scale if any(map(len, sizes)) else 1.0)
    impacts, inclinations = unknowns.nonlinear_of(planet, "impact"), unknowns.nonlinear_of(planet, "inc")
    x[impacts], x[inclinations] = impact, math.degrees(math.acos(np.clip(impact / distance, -1, 1)))
    return bool(impacts.size or inclinations.size)


def _free_angles(posterior: Posterior, x: Array) -> Iterator[tuple[System, str, int]]:
    """The system at x, each planet that has a shadow in the profiles, and the place of each angle of it."""
    if not (models := posterior.profile_models):
        return
    system, time = models[0].system_at(x), np.unique(np.concatenate([one.dataset.time for one in models]))
    silence_collision_warning(system)
    for planet in (name for name in planets(system) if has_event(system, name, time, 0.0)):
        for body, angle in ((system.names[0], "obl"), (planet, "Omega")):
            for index in posterior.unknowns.nonlinear_of(body, angle).tolist():
                yield system, planet, index
