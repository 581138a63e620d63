"""Any number of the system as a function of x: another form of a parameter, or a physical quantity."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.arrays import Array
from .._engine.attributes import forms_of
from .._engine.names import Name
from .._engine.record import record_of
from .._model.internals import parent_of, silence_collision_warning, state_of, was_given
from .._model.prepared import PreparedCurve
from .._model.system import System
from .physical import MOON_FORMULAS, PLANET_FORMULAS, STAR_FORMULAS, Formulas, Untold
from .systems import bodies_by_name, with_settings
from .unknowns import Indices, Unknowns, joined

#: What is known of the star from elsewhere. Their errors reach what is derived, though no data measure them.
STAR_INPUTS = ("r_m", "radius", "mass", "teff")
DURATIONS = ("duration", "full_duration")
TIMES = ("t0", "tref", "t_eclipse", "t_periastron")
ANGLES = ("w", "lambda", "lambda0")
#: The parameters that have other forms, and so can change though they are not free themselves.
FORMS = frozenset(
    [
        *TIMES,
        "lambda0",
        "u",
        "q",
        "a",
        "density",
        "inc",
        "impact",
        "ecc",
        "w",
        "ecosw",
        "esinw",
        "L",
        "eclipse_depth",
        "oblateness",
    ]
)
# The numbers that go through the engine. Any other is an entry of x, or is held.
_CONVERTED = FORMS.union(DURATIONS, ["r", "porb", "mass_ratio", "y", "obliquity", "azimuth"])
# What each number of a secondary rests on, of those that have no meaningful default.
_NEEDS = {
    **dict.fromkeys(DURATIONS, ("r", "a", "porb", "inc")),
    **dict.fromkeys(["t_eclipse", "t_periastron"], ("t0", "porb")),
}
# The change in each kind of entry that makes a difference. Any other's is a tenth of its own size.
_SCALES = {
    **dict.fromkeys(TIMES, 1e-2),
    **dict.fromkeys(["impact", "u", "q", "asymmetry"], 1.0),
    **dict.fromkeys(["ecc", "ecosw", "esinw"], 0.1),
    **dict.fromkeys(["inc", "w", "lambda0", "obl", "Omega", "K"], 10.0),
}
# The step of central differences, as a share of that scale.
_STEP = 1e-4
# Times beyond this many days are counted from a nearer origin, to keep the digits of their differences.
_FAR = 100.0


def planets_of(system: System) -> list[str]:
    """The bodies that orbit the primary itself, in the system's order."""
    bodies = zip(system.names[1:], system.secondaries, strict=True)
    return [name for name, body in bodies if parent_of(body) in (None, system.primary)]


def follows_density(system: System, planet: str) -> bool:
    """Whether a body's `a` is None, and so is set by the primary's density."""
    return record_of(system.bodies[system.names.index(planet)]).follows_density()


def _entries_of(unknowns: Unknowns, label: str | None) -> list[tuple[Name, int]]:
    """The entries of x that are a data set's bodies' numbers. Its own take the place of shared ones."""
    named = [(unknowns.derived[unknowns.names[index]].name, index) for index in unknowns.nonlinear.tolist()]
    named = [(name, index) for name, index in named if name.body and name.attribute != "ttv"]
    own = [(replace(name, dataset=None), index) for name, index in named if label and name.dataset == label]

    def is_replaced(shared: Name) -> bool:
        return any(
            name == shared
            or (
                name.body == shared.body and name.attribute in forms_of(shared.attribute) - {shared.attribute}
            )
            for name, _ in own
        )

    return [(name, index) for name, index in named if name.dataset is None and not is_replaced(name)] + own


class Quantities:
    """The numbers of one data set's `system`, with the entries of x that are shared or have its `label`.

    `outside` has the value and the error of each of the star's inputs that has a prior and is not in x.
    Times are counted from `origin`.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        system: System,
        label: str | None,
        outside: Mapping[str, tuple[float, float]],
        knows_radius: bool,
    ) -> None:
        self._knows_radius = knows_radius
        self.system, self.label, self.outside, self.star = system, label, outside, system.names[0]
        self._unknowns, self._bodies, self.planets = unknowns, bodies_by_name(system), planets_of(system)
        self.companions: Sequence[str] = unknowns.companions
        own = _entries_of(unknowns, label)
        self._names = [name for name, _ in own]
        #: The entries of x that the numbers can depend on.
        self.indices = joined([[index for _, index in own]])
        self._columns = {str(name): column for column, name in enumerate(self._names)}
        self._free = {(name.body, name.attribute) for name in self._names}
        self._converted = [
            column
            for column, name in enumerate(self._names)
            if name.attribute in _CONVERTED
            or (name.attribute == "r_m" and system.primary.r_m)
            or (name.attribute in ("vsini", "mass") and system.primary.oblateness is None)
        ]
        self._told: dict[tuple[str, str], str | None] = {}

        epoch = system[f"{system.names[1]}.t0"] if system.secondaries else 0.0
        self.origin = float(round(epoch)) if abs(epoch) > _FAR else 0.0
        self._shift = np.array([self.origin * (name.attribute in TIMES) for name in self._names])

    def formulas(self, body: str) -> Formulas:
        return (
            STAR_FORMULAS if body == self.star else PLANET_FORMULAS if body in self.planets else MOON_FORMULAS
        )

    def free_of(self, body: str) -> set[str]:
        """The attributes of a body that x holds."""
        return {attribute for owner, attribute in self._free if owner == body}

    def is_free(self, body: str, attribute: str) -> bool:
        """Whether x holds this attribute, in any form."""
        return not forms_of(attribute).isdisjoint(self.free_of(body))

    @functools.cached_property
    def density_sources(self) -> list[str | None]:
        """The planets whose orbits give the star's density, and None for the model's own, the best first."""
        fitted: list[str | None] = [planet for planet in self.planets if (planet, "a") in self._free]
        if (self.star, "density") in self._free:
            return [None, *fitted]
        if fitted or self.system.primary.density is not None:
            return fitted or [None]
        return [next((planet for planet in self.planets if not self.lacks(planet, "a")), None)]

    def at(self, x: Array, star: Mapping[str, Array] | None = None) -> Batch:
        """The numbers for each row of x. `star` has values for the inputs that are `outside`."""
        return Batch(self, x[:, self.indices] - self._shift, star or {})

    def scales(self, x: Array) -> Array:
        """For each of `indices`, a change that makes a difference at the vector x."""
        values = zip(self._names, x[self.indices].tolist(), strict=True)
        return np.array([_SCALES.get(name.attribute) or abs(value) / 10 or 0.1 for name, value in values])

    def stencil(self, x: Array) -> tuple[Batch, Array]:
        """The numbers at x, then a step up and down each entry and each outside input; and the steps."""
        inputs = np.array(list(self.outside.values())).reshape(-1, 2)
        middle = np.concatenate([x[self.indices] - self._shift, inputs[:, 0]])
        steps = _STEP * np.concatenate([self.scales(x), inputs[:, 1]])
        moves = np.diag(steps)
        rows = middle + np.concatenate([np.zeros((1, len(steps))), moves, -moves])
        count = len(self.indices)
        return Batch(self, rows[:, :count], dict(zip(self.outside, rows.T[count:], strict=True))), steps

    def nudged(self, x: Array) -> Array:
        """A vector near x that is off any point where a derivative happens to vanish."""
        moved, high = x.copy(), self._unknowns.high[self.indices]
        offsets = 0.01 * self.scales(x) * (1 + np.sin(1.0 + self.indices) / 2)
        moved[self.indices] += np.where(x[self.indices] + 2 * offsets < high, offsets, -offsets)
        return self._unknowns.clipped(moved)

    def lacks(self, body: str, attribute: str) -> str | None:
        """What a number of the model rests on that was neither given nor fitted, if there is anything."""
        if (body, attribute) not in self._told:
            self._told[body, attribute] = self._lacks(body, attribute)
        return self._told[body, attribute]

    def _lacks(self, body: str, attribute: str) -> str | None:
        name, held = f"{body}.{attribute}", self._bodies[body]
        if attribute == "r_m" and (not self._knows_radius or self._has_input("radius")):
            return name  # a prior on the radius, in solar radii, takes the place of a value in metres
        if (body, attribute) in self._free and attribute != "r":
            return None
        if body == self.star:
            if attribute not in (*STAR_INPUTS, "density") or attribute in self.outside:
                return None
            is_known = attribute != "radius" and was_given(held, attribute) and getattr(held, attribute)
            return None if is_known else name
        if attribute in _NEEDS:
            return next(filter(None, (self.lacks(body, other) for other in _NEEDS[attribute])), None)
        if attribute == "K":
            return None if held.K else name
        if attribute == "a" and follows_density(self.system, body):
            return self.lacks(self.star, "density")
        if attribute not in ("r", "a", "porb", "inc", "impact", "t0"):
            return None
        if attribute in ("r", "a") and not self._unknowns.has_light_curve:
            return "a light curve"
        if not (was_given(held, attribute) or self.is_free(body, attribute)):
            return name
        if attribute in ("inc", "impact"):
            stated = not self.is_free(body, attribute) and attribute in state_of(held).held()
            has_size = was_given(held, "a") and not follows_density(self.system, body)
            return None if stated or has_size else self.lacks(body, "a")
        return None

    def tells_eclipse(self, body: str) -> bool:
        """Whether the time of an eclipse rests on more than the default of a circular orbit."""
        held = self._bodies[body]
        if was_given(held, "ecc") or self.is_free(body, "ecc") or np.any(held.L):
            return True
        return any(
            one.name.body == body and one.name.attribute == "L" for one in self._unknowns.derived.values()
        )

    def tells_obliquity(self, body: str) -> bool:
        """Whether both angles of the star's spin are known against a planet's orbit, and one is fitted."""
        angles = [(self.star, "inc"), (self.star, "obl"), (body, "Omega")]
        free = [self.is_free(*angle) for angle in angles]
        known = [
            is_free or was_given(self._bodies[owner], one)
            for is_free, (owner, one) in zip(free, angles, strict=True)
        ]
        return body in self.planets and any(free) and known[0] and any(known[1:])

    def _has_input(self, attribute: str) -> bool:
        return attribute in self.outside or (self.star, attribute) in self._free

    def read(self, rows: Array, names: Sequence[str]) -> Array:
        """The engine's value of each name, for rows over `indices`. A row that is out of range has NaN."""
        return self._curve.values(rows[:, self._converted], names).T

    def column(self, name: str) -> int | None:
        """The place among `indices` of a number that is itself an entry."""
        return self._columns.get(name)

    @functools.cached_property
    def _curve(self) -> PreparedCurve:
        shifted = {
            f"{name}.{attribute}": self.system[f"{name}.{attribute}"] - self.origin
            for name, body in list(self._bodies.items())[1:]
            for attribute in (state_of(body).held() if self.origin else ())
            if attribute in TIMES
        }
        system = (
            System(self.system.primary, *self.system.secondaries)
            if not shifted
            else with_settings(self.system, shifted)
        )
        silence_collision_warning(system)
        return system.prepare(
            [0.0], [str(self._names[column]) for column in self._converted], exposure_time=0.0
        )


class Batch:
    """The numbers of a system for some rows over its entries, each computed when it is first asked for."""

    def __init__(self, quantities: Quantities, rows: Array, star: Mapping[str, Array]) -> None:
        self._quantities, self._rows, self._star = quantities, rows, star
        self.star, self.density_from = quantities.star, quantities.density_sources[0]
        self.companions = quantities.companions
        self._model: dict[str, Array] = {}
        self._physical: dict[tuple[str, str], Array] = {}
        #: The star's inputs from outside x that have been read.
        self.inputs_read: set[str] = set()

    def fetch(self, names: Iterable[str]) -> None:
        """Take several numbers from the engine in one call."""
        if wanted := list(names):
            self._model.update(zip(wanted, self._quantities.read(self._rows, wanted), strict=True))

    def model(self, body: str, attribute: str, index: tuple[int, ...] = ()) -> Array:
        """A number that the model holds or that the engine computes."""
        if missing := self._quantities.lacks(body, attribute):
            raise Untold(missing)
        name = str(Name(body, attribute, index)) if index else f"{body}.{attribute}"
        if name not in self._model:
            self._model[name] = self._read(body, attribute, name)
        return self._model[name]

    def of(self, body: str, attribute: str, index: tuple[int, ...] = ()) -> Array:
        """A physical quantity, or else a number of the model. A transit that does not happen lasts 0 days."""
        if formula := self._quantities.formulas(body).get(attribute):
            if (body, attribute) not in self._physical:
                self._physical[body, attribute] = formula(self, body)
            return self._physical[body, attribute]
        if attribute in PLANET_FORMULAS:
            raise Untold("an orbit about the primary itself")
        values = self.model(body, attribute, index)
        if attribute in DURATIONS:
            return np.where(np.isnan(values), 0 * self.model(body, "ecc"), values)
        return values

    def near(self, name: Name, target: float) -> Array:
        """A quantity, with an angle or a time of the orbit moved by whole turns to be nearest `target`."""
        values = self.of(name.body, name.attribute, name.index)
        if name.body == self.star or name.attribute not in (*ANGLES, *TIMES) or not math.isfinite(target):
            return values
        period = 360.0 if name.attribute in ANGLES else self.model(name.body, "porb")
        return np.asarray(values + period * np.round((target - values) / period))

    def _read(self, body: str, attribute: str, name: str) -> Array:
        quantities = self._quantities
        if (column := quantities.column(name)) is not None:
            return self._rows[:, column]
        if body == self.star and attribute in quantities.outside:
            self.inputs_read.add(attribute)
            return self._star.get(attribute, np.full(len(self._rows), quantities.outside[attribute][0]))
        if attribute in _CONVERTED:
            return np.asarray(quantities.read(self._rows, [name])[0])
        if attribute == "side":
            value = -1.0 if math.cos(math.radians(quantities.system[f"{body}.inc"])) < -1e-15 else 1.0
        elif np.ndim(value := quantities.system[name]) or not isinstance(value, float):
            raise Untold(name)
        return np.full(len(self._rows), value)


def differences(values: Array, steps: Array) -> Array:
    """The derivatives along the last axis, from the values on a `Quantities.stencil`.

    They are one-sided where a step leaves the range. A difference within rounding error counts as none.
    """
    count = len(steps)
    middle, up, down = values[..., :1], values[..., 1 : count + 1], values[..., count + 1 :]
    no_up, no_down = np.isnan(up), np.isnan(down)
    rise = np.where(no_up, middle, up) - np.where(no_down, middle, down)
    rise[~(np.abs(rise) > 1e-14 * np.abs(middle))] = 0.0
    return np.asarray(rise / np.where(no_up | no_down, steps, 2 * steps))


@dataclass(frozen=True)
class Computed:
    """A quantity that takes a prior or bounds, and is no linear function of x.

    An angle or a time is taken on the turn that is nearest to `target`. The star's density is that from the
    orbit of the planet `source`.
    """

    name: Name
    quantities: Quantities
    target: float = math.nan
    source: str | None = None

    @property
    def indices(self) -> Indices:
        return self.quantities.indices

    def __call__(self, x: Array) -> Array:
        """The value for each vector along the last axis, and NaN for one that is out of range."""
        values = self._on(self.quantities.at(x.reshape(-1, x.shape[-1])))
        return (values + self._origin).reshape(x.shape[:-1])

    def gradient(self, x: Array) -> Array:
        batch, steps = self.quantities.stencil(x)
        values, gradient = self._on(batch), np.zeros(len(x))
        gradient[self.indices] = differences(values, steps)[: len(self.indices)]
        return gradient

    def dependence(self, x: Array) -> tuple[list[int], set[str]]:
        """The entries that move it near x, and the star's inputs from outside x that it rests on."""
        batch, steps = self.quantities.stencil(self.quantities.nudged(x))
        values = self._on(batch)
        moves = differences(values, steps)[: len(self.indices)] != 0
        moves |= self.name.attribute in DURATIONS and values[0] == 0  # until the planet transits
        return self.indices[moves].tolist(), batch.inputs_read

    @property
    def _origin(self) -> float:
        return self.quantities.origin if self.name.attribute in TIMES else 0.0

    def _on(self, batch: Batch) -> Array:
        batch.density_from = self.source or batch.density_from
        with np.errstate(divide="ignore", invalid="ignore"):
            return batch.near(self.name, self.target - self._origin)
