"""A planet's transits and eclipses: their shapes, and whether any falls within the data."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._model.bodies import Primary, Secondary
from .._model.internals import parent_of, silence_collision_warning, state_of, transits_of
from .._model.system import System
from .systems import bodies_by_name

#: The parameters that make a planet something other than a disc.
SHAPE = frozenset(
    ["asymmetry", "outline", "oblateness", "elongation", "ring_inner", "ring_outer", "ring_opacity"]
)


class Templates(NamedTuple):
    """The change in flux from a transit, and from the eclipse of a uniform planet with L = 1."""

    transit: Array
    eclipse: Array


def planets(system: System) -> list[str]:
    """The bodies that orbit the primary itself, the largest first."""
    bodies = bodies_by_name(system)
    names = [name for name in system.names[1:] if parent_of(bodies[name]) in (None, system.primary)]
    return sorted(names, key=lambda name: -bodies[name].r)


def duration(system: System, planet: str) -> float:
    """About the days that a transit lasts."""
    return transits_of(system, planet).duration


def shape_of(system: System, planet: str) -> dict[str, Any]:
    """The keywords that give a planet its silhouette, or none if it is a disc."""
    body = bodies_by_name(system)[planet]
    held = [name for name in state_of(body).held() if name in SHAPE]
    held += ["outline"] if state_of(body).outline().size else []
    return {name: getattr(body, name) for name in (*held, "axis")} if held else {}


def templates(system: System, planet: str, delays: Array, exposure_time: float) -> Templates:
    """The events of one planet by itself, at these days after its `t0`."""
    orbit = {name: system[f"{planet}.{name}"] for name in ("r", "a", "porb", "inc", "ecc", "w")}
    star = system.primary
    alone = System(
        Primary(lmax=0, law=star.law, u=star.u, r_m=star.r_m), Secondary(lmax=0, L=1.0, t0=0.0, **orbit)
    )
    silence_collision_warning(alone)
    exposure_time = min(exposure_time, orbit["porb"] / 4)
    changes = alone.flux(delays, total=False, exposure_time=exposure_time) - 1
    if shape := shape_of(system, planet):
        alone = System(alone.primary, Secondary(lmax=0, t0=0.0, **orbit, **shape))
        silence_collision_warning(alone)
        changes[0] = alone.flux(delays, exposure_time=exposure_time) - 1
    changes[np.abs(changes) < 1e-14] = 0.0
    return Templates(*changes)


def in_transit(system: System, planet: str, time: Array) -> NDArray[np.bool_]:
    """Whether a planet hides part of the primary, at each time."""
    return _overlaps(system, planet, time, 1.0)


def in_eclipse(system: System, planet: str, time: Array) -> NDArray[np.bool_]:
    """Whether the primary hides part of a planet, at each time."""
    return _overlaps(system, planet, time, -1.0)


def _overlaps(system: System, planet: str, time: Array, side: float) -> NDArray[np.bool_]:
    radius, place = float(system[f"{planet}.r"]), system.names.index(planet)
    X, Y, Z = system.position(time)
    return np.asarray(
        (np.hypot(X[place] - X[0], Y[place] - Y[0]) < 1 + radius)
        & (side * (Z[place] - Z[0]) > 0)
        & (radius > 0)
    )


def has_event(system: System, planet: str, time: Array, exposure_time: float | Array) -> bool:
    """Whether the disk of a planet overlaps the primary's during any exposure."""
    radius, place = float(system[f"{planet}.r"]), system.names.index(planet)
    for shift in (0.0, -0.5, 0.5) if np.any(exposure_time) else (0.0,):
        X, Y, _ = system.position(time + shift * exposure_time)
        if (np.hypot(X[place] - X[0], Y[place] - Y[0]) < 1 + radius).any():
            return True
    return False


def covers_eclipse(system: System, planet: str, time: Array) -> bool:
    """Whether any time falls in a planet's eclipse, which is taken to last as long as its transit."""
    transits = transits_of(system, planet)
    orbits = (time - system[f"{planet}.t_eclipse"]) / transits.porb
    return bool(np.abs(orbits - np.rint(orbits)).min() * transits.porb < transits.duration / 2)
