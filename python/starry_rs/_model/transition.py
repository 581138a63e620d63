"""The earlier private names, until their last users have moved to `internals`."""
# mypy: ignore-errors

from .._engine.attributes import ATTRIBUTES
from .._engine.names import Parameter, resolve
from .._engine.record import record_of
from . import internals, overrides
from .body_set import assembly_of
from .map import Map
from .system import System

Map._state = property(internals.state_of)
Map._albedo = property(internals.albedo_of)
Map._parent = property(internals.parent_of)
Map._lmax_given = property(internals.lmax_was_given, internals.set_lmax_given)
Map._settings = internals.settings_of
Map._with_degree = internals.with_degree
Map._set_spin = internals.set_own_spin
Map._law_profile = internals.law_profile
Map._assign = lambda self, settings: record_of(self).assign(settings)
System._warned = property(
    lambda self: assembly_of(self).warned, lambda self, _: internals.silence_collision_warning(self)
)
overrides.RANGES = {name: row.range for name, row in ATTRIBUTES.items() if row.range[0] > -1e300}
overrides.WITHOUT_GRADIENT = ("axis", "law", "r_m", "t_eclipse")
overrides.Parameter = Parameter
overrides.parse = lambda names, _, name: resolve(names, name)
overrides.grouped = lambda names, bodies, values: overrides.settings_by_place(
    names, [record_of(body) for body in bodies], values
)
