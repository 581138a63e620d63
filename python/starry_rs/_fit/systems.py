"""The fit's own copies of the user's system: at the degrees to map, and one for each band."""

from __future__ import annotations

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.messages import nearest
from .._io.system_file import BAND_AXES
from .._model.map import Map
from .._model.overrides import grouped
from .._model.system import System
from .common import Floats, parts


def bodies_by_name(system: System) -> dict[str, Any]:
    return dict(zip(system.names, system.bodies, strict=True))


def _rebuilt(system: System, change: Callable[[str, Any], Any]) -> System:
    """A system of what `change` makes of a copy of each body, with the moons linked to the new parents."""
    old = bodies_by_name(copy.deepcopy(system))
    parents = {name: body._parent for name, body in old.items() if body._parent is not None}
    new = {id(body): change(name, body) for name, body in old.items()}
    for name, parent in parents.items():
        new[id(old[name])].parent = new[id(parent)]
    return System(*new.values(), exposure_time=system.exposure_time)


def map_degrees(system: System, maps: Sequence[str] | None, lmax: int | None) -> dict[str, int]:
    """The degree of each map to solve for, by its name in `System.map_indices`."""
    bodies = bodies_by_name(system)
    if maps is None:
        maps = [name for name, body in bodies.items() if body._lmax_given]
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
            body = body._with_degree(degrees[name])
        if (lmax := degrees.get(f"{name}.albedo")) is not None:
            body.albedo = Map(lmax, nwav=_albedo_bands(body))
        return body

    return _rebuilt(system, change)


def count_bands(system: System) -> int:
    return max(max(body.nwav, _albedo_bands(body)) for body in system.bodies)


def differs_by_band(system: System, name: str) -> bool:
    """Whether a parameter, or a map, has a value for each band."""
    bodies = bodies_by_name(system)
    owner, attribute, _ = (name, "y", "") if name in bodies else parts(name)
    if attribute == "albedo":
        return _albedo_bands(bodies[owner]) > 1
    return bool(bodies[owner].nwav > 1 and attribute in BAND_AXES)


def _albedo_bands(body: Any) -> int:
    return int(getattr(body._albedo, "nwav", body.nwav))


def band_systems(system: System, count: int) -> list[System]:
    """A system of one band for each of `count` light curves."""
    bands = count_bands(system)
    if bands not in (1, count):
        raise ValueError(f"the system has {bands} bands, so it needs {bands} light curves, not {count}")
    return [_one_band(system, band) for band in range(bands)] if bands > 1 else [system] * count


def _one_band(system: System, band: int) -> System:
    def change(_: str, body: Any) -> Any:
        stored = body._dump() | {"results": None}
        settings = stored["settings"]
        settings["nwav"] = 1
        for key, axes in (BAND_AXES | {"albedo": 0}).items():
            if isinstance(settings.get(key), list) and np.ndim(settings[key]) > axes:
                settings[key] = np.asarray(settings[key])[..., band]
        if isinstance(albedo := settings.get("albedo"), Map) and albedo.nwav > 1:
            settings["albedo"] = Map(albedo.lmax, y=albedo.y[:, band])
        single = copy.copy(body)
        single._load(stored)
        return single

    return _rebuilt(system, change)


def with_settings(system: System, settings: Mapping[str, Any]) -> System:
    """A copy with these parameters, set together so that only their combination must be in range."""
    changed = copy.deepcopy(system)
    for place, attributes in grouped(changed.names, changed.bodies, settings).items():
        changed.bodies[place]._assign(attributes)
    return changed


def with_bands(system: System, settings: Sequence[Mapping[str, Any]]) -> System:
    """A copy of a system of several bands, with the parameters found for each."""
    return with_settings(
        system,
        {
            name: np.stack([one[name] for one in settings], axis=-1)
            if differs_by_band(system, name)
            else first
            for name, first in settings[0].items()
        },
    )


def depth_weights(planet: Any) -> Floats:
    """The row that takes a planet's L·y to its eclipse depth."""
    unit = copy.deepcopy(planet)
    unit.L = 1.0
    return np.asarray(unit.design_matrix(theta=0.0)).ravel()
