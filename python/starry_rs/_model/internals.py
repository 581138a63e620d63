"""What the rest of the package may do with maps, bodies and systems beyond their public interface.

These are functions, so that they do not become public names of the classes.
"""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arrays import as_floats, degree
from .._engine.attributes import ATTRIBUTES, forms_of
from .._engine.coefficients import padded, read_table
from .._engine.names import Parameter, kind_at, resolve
from .._engine.record import record_of
from .._engine.requests import squeeze_bands
from .assembly import Parameters
from .bodies import Body, Primary, Secondary
from .body_set import assembly_of
from .map import Map
from .overrides import settings_by_place
from .system import System
from .transits import Transits

M = TypeVar("M", bound=Map)


def state_of(surface: Map) -> _core.Body:
    """The core's state of a map or body, which never changes."""
    return record_of(surface).state


def body_of(state: _core.Body, place: int) -> Any:
    """A new `Primary`, or beyond the first `place` a new `Secondary`, that holds this state."""
    kind: Any = Secondary if place else Primary
    body = kind.__new__(kind)
    record_of(body).start(kind_at(place), 0, 1, False)
    record_of(body).state = state
    return body


def albedo_of(body: Body) -> Map | float | list[float] | None:
    """A body's albedo as it is held. The primary's is None."""
    return cast("Map | float | list[float] | None", record_of(body).albedo)


def parent_of(body: Body) -> Body | None:
    """The body that this one was told to orbit. The primary's is None."""
    return cast("Body | None", record_of(body).parent)


def settings_of(surface: Map) -> dict[str, Any]:
    """The constructor's keywords for an equal object, in plain Python values."""
    record = record_of(surface)
    settings = record.settings()
    if "impact" in settings and record.state.inverted:
        # Only `inc` can say that the inclination is negative.
        del settings["impact"]
        settings["inc"] = record.read("inc")
    return settings


def lmax_was_given(body: Body) -> bool:
    """Whether the user chose the body's degree, and so wants it mapped."""
    return record_of(body).lmax_given


def set_lmax_given(body: Body, given: bool) -> None:
    """Say whether the user chose the body's degree."""
    record_of(body).lmax_given = given


def was_given(body: Body, name: str) -> bool:
    """Whether the user set this attribute, or another form of it, and did not leave it at its default."""
    return not record_of(body).given.isdisjoint(forms_of(name))


def set_given(body: Body, name: str, given: bool) -> None:
    """Say whether the user set this attribute. If not, no other form of it counts as set either."""
    record = record_of(body)
    record.given = record.given | {name} if given else record.given - forms_of(name)


def law_profile(surface: Map, mu: ArrayLike) -> Any:
    """The limb darkening D(μ)/⟨D⟩, with a last axis if there are several bands."""
    values = as_floats("mu", mu)
    profile = _core.map_darkening(state_of(surface), values.ravel())
    return squeeze_bands(profile.reshape(*values.shape, surface.nwav))


def with_degree(surface: M, lmax: int) -> M:
    """A copy whose map is cut or padded to the degree `lmax`, which then counts as given."""
    count = (degree(lmax) + 1) ** 2
    y = padded(read_table(state_of(surface), "y"), count)[:count]
    other = _rebuilt(surface, record_of(surface).settings() | {"lmax": lmax, "y": y})
    record_of(other).lmax_given = True
    return other


def with_one_band(surface: M, band: int) -> M:
    """A copy that has only this band. Whatever has one value for all bands keeps it."""
    settings = record_of(surface).settings() | {"nwav": 1}
    for name, value in settings.items():
        if name in ATTRIBUTES and ATTRIBUTES[name].banded and np.ndim(value) > ATTRIBUTES[name].axes:
            settings[name] = np.asarray(value)[..., band if surface.nwav > 1 else 0]
    albedo = settings.get("albedo")
    if isinstance(albedo, list):
        settings["albedo"] = albedo[band]
    elif isinstance(albedo, Map) and albedo.nwav > 1:
        settings["albedo"] = Map(albedo.lmax, y=albedo.y[:, band])
    return _rebuilt(surface, settings)


def _rebuilt(surface: M, settings: Mapping[str, Any]) -> M:
    """A copy with other constructor's keywords, and without the results of any `compute`."""
    other = copy.copy(surface)
    old, new = record_of(surface), record_of(other)
    new.restore(old.kind, settings, old.state.inverted)
    new.lmax_given, new.given = old.lmax_given, set(old.given)
    if old.state.own_spin:
        new.state = new.state.with_own_spin(*old.state.own_spin)
    return other


def standalone(system: System, place: int) -> Body:
    """A copy of a body that can be read and drawn alone: an `a` of None becomes the system's value."""
    body = copy.copy(system.bodies[place])
    record = record_of(body)
    if record.follows_density():
        record.state = record.state.with_value("a", core_system(system).get(place, "a")[0])
    return body


def find_parameter(system: System, name: str) -> Parameter:
    """What `name` means in this system, or a `KeyError` with a hint."""
    return resolve(system.names, name)


def set_parameters(system: System, parameters: Mapping[str, Any]) -> None:
    """Set each body's parameters together, so that only their combination must be in range."""
    records = assembly_of(system).records
    for place, settings in settings_by_place(system.names, records, parameters).items():
        records[place].assign(settings)


def core_system(system: System, parameters: Parameters = None) -> _core.System:
    """The core's system, with `parameters` applied to it alone."""
    assembly = assembly_of(system)
    return assembly.core(assembly.varied(parameters))


def transits_of(system: System, planet: str) -> Transits:
    """When the transits of the body of this name fall."""
    place = system.names.index(planet)
    return Transits.of(core_system(system), state_of(system.bodies[place]), place)


def silence_collision_warning(system: System) -> None:
    """Do not warn of an orbit that passes through its parent, as a search's trial steps may."""
    assembly_of(system).warned = True


def stated_exposure(system: System) -> Any:
    """The system's `exposure_time` if one was given, even as 0, and otherwise None."""
    return system.exposure_time if assembly_of(system).exposure_stated else None
