"""The fit's own copies of the user's system: at the degrees to map, and one for each band."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.messages import nearest
from .._engine.attributes import ATTRIBUTES
from .._engine.names import split_name
from .._model.internals import (
    albedo_of,
    lmax_was_given,
    parent_of,
    set_parameters,
    with_degree,
    with_one_band,
)
from .._model.map import Map
from .._model.system import System


def bodies_by_name(system: System) -> dict[str, Any]:
    return dict(zip(system.names, system.bodies, strict=True))


def _rebuilt(system: System, change: Callable[[str, Any], Any]) -> System:
    """A system of what `change` makes of a copy of each body, with the moons linked to the new parents."""
    old = bodies_by_name(copy.deepcopy(system))
    parents = {name: parent_of(body) for name, body in old.items() if parent_of(body) is not None}
    new = {id(body): change(name, body) for name, body in old.items()}
    for name, parent in parents.items():
        new[id(old[name])].parent = new[id(parent)]
    return System(*new.values(), exposure_time=system.exposure_time)


def map_degrees(system: System, maps: Sequence[str] | None, lmax: int | None) -> dict[str, int]:
    """The degree of each map to solve for, by its name in `System.map_indices`."""
    bodies = bodies_by_name(system)
    if maps is None:
        maps = [name for name, body in bodies.items() if lmax_was_given(body)]
        if system.primary.lmax == 0:  # a uniform star has nothing to solve for
            maps = [name for name in maps if name != system.names[0]]
        if lmax is not None and not maps:
            maps = system.names[1:] or system.names
    known = {name: body.lmax for name, body in bodies.items()}
    known |= {f"{name}.albedo": getattr(bodies[name].albedo, "lmax", 0) for name in system.names[1:]}
    for name in maps:
        if name not in known:
            raise KeyError(f"there is nothing called {name!r} to map. {nearest(name, known)}")
    return {name: known[name] if lmax is None else lmax for name in maps}


def at_degrees(system: System, degrees: Mapping[str, int]) -> System:
    """A copy in which the bodies and albedos to be mapped have these degrees."""

    def change(name: str, body: Any) -> Any:
        if name in degrees:
            body = with_degree(body, degrees[name])
        if (lmax := degrees.get(f"{name}.albedo")) is not None:
            body.albedo = Map(lmax, nwav=_albedo_bands(body))
        return body

    return _rebuilt(system, change)


def count_bands(system: System) -> int:
    return max(max(body.nwav, _albedo_bands(body)) for body in system.bodies)


def differs_by_band(system: System, name: str) -> bool:
    """Whether a parameter, or a map, has a value for each band."""
    bodies = bodies_by_name(system)
    if name in bodies:
        return bool(bodies[name].nwav > 1)
    parsed = split_name(name, system.names)
    if parsed.attribute == "albedo":
        return _albedo_bands(bodies[parsed.body]) > 1
    return bool(bodies[parsed.body].nwav > 1 and ATTRIBUTES[parsed.attribute].banded)


def _albedo_bands(body: Any) -> int:
    return int(getattr(albedo_of(body), "nwav", body.nwav))


def band_systems(system: System, count: int) -> list[System]:
    """A system of one band for each of `count` light curves."""
    bands = count_bands(system)
    if bands == 1:
        return [system] * count
    if bands != count:
        raise ValueError(
            f"the system has {bands} bands, so it needs {bands} light curves, not {count}{_why_bands(system)}"
        )
    return [one_band(system, band) for band in range(bands)]


def one_band(system: System, band: int) -> System:
    return _rebuilt(system, lambda _, body: with_one_band(body, band))


def _why_bands(system: System) -> str:
    """A value with its error, typed as a list, reads as two bands."""
    for body in system.names[1:]:
        for attribute in ("r", "L"):
            values = np.ravel(system[f"{body}.{attribute}"])
            if np.ptp(values) > 0:
                return (
                    f": {body}.{attribute} is a list, which gives a value for each band. An error goes in "
                    f'[priors], or in the value, as {attribute} = "{values[0]:g} ± {values[1]:g}"'
                )
    return ""


def with_settings(system: System, settings: Mapping[str, Any]) -> System:
    """A copy with these parameters, set together so that only their combination must be in range."""
    changed = copy.deepcopy(system)
    set_parameters(changed, settings)
    return changed


def with_bands(system: System, settings: Sequence[Mapping[str, Any]]) -> System:
    """A copy of a system of several bands, with the parameters found for each."""
    merged = dict(settings[0])
    for name in merged:
        if differs_by_band(system, name):
            merged[name] = np.stack([band[name] for band in settings], axis=-1)
    return with_settings(system, merged)
