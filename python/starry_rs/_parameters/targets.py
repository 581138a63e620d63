"""What the name of a prior or of bounds stands for: reported numbers, or quantities computed from x."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from .._base.messages import nearest
from .._engine.attributes import ATTRIBUTES
from .._engine.names import Name, split_name
from .._model.internals import find_parameter, was_given
from .._model.system import System
from .distributions import Distribution
from .named import LEAST_RADIUS
from .nuisance import OPTIONAL_UNKNOWNS
from .physical import OF_SECONDARY, OF_STAR, Untold, unit_of_name
from .quantities import FORMS, STAR_INPUTS, Computed, Quantities
from .systems import band_systems, count_bands
from .unknowns import Derived, Unknowns

Quantity: TypeAlias = Derived | Computed
#: The numbers that one name covers in one data set. Those that nothing free moves are None.
Group: TypeAlias = list[Quantity | None]

_REMEDIES = {"r_m": "give the star's r_m", "mass": "give the star's mass, or its r_m"}


class Prior(NamedTuple):
    """A distribution that the user has stated for one number."""

    quantity: Quantity
    distribution: Distribution


class Targets:
    """Finds the numbers behind names. `bands` has the system of each light curve, by its label.

    Attributes
    ----------
    outside
        The distribution of each of the star's inputs that has one, and that is no entry of x.
    knows_radius
        Whether the star's `r_m` is the user's, and not one that the fit estimated for the light's delay.
    """

    def __init__(self, unknowns: Unknowns, system: System, bands: Mapping[str | None, System] | None) -> None:
        self._unknowns, self._system, self._bands = unknowns, system, bands
        self.star = system.names[0]
        self.outside: dict[str, Distribution] = {}
        self.knows_radius = was_given(system.primary, "r_m")

    @functools.cached_property
    def views(self) -> list[Quantities]:
        """The numbers of each data set, or of all together if their systems do not differ."""
        system = self._system
        bands: Mapping[str | None, System] = self._bands or {
            None: band_systems(system, count_bands(system))[0]
        }
        names = (one.name for one in self._unknowns.derived.values())
        labels = [name.dataset for name in names if name.body and name.dataset and name.attribute != "ttv"]
        first = next(iter(bands.values()))
        if labels or any(band is not first for band in bands.values()):
            bands = {label: bands.get(label, first) for label in (*bands, *labels) if label is not None}
        else:
            bands = {None: first}
        inputs = {name: (one.centre, one.width) for name, one in self.outside.items()}
        return [
            Quantities(self._unknowns, band, label, inputs, self.knows_radius)
            for label, band in bands.items()
        ]

    def quantities_of(self, label: str | None) -> Quantities:
        return next((view for view in self.views if view.label == label), self.views[0])

    def key_of(self, text: str) -> Name:
        return split_name(text, self._system.names)

    def unit_of(self, key: Name) -> str:
        if key.body:
            return unit_of_name(str(key), self._system)
        return OPTIONAL_UNKNOWNS[_family(key)].unit if _family(key) in OPTIONAL_UNKNOWNS else ""

    def possible(self, name: Name) -> tuple[float, float]:
        """The values that a number can have at all."""
        if not name.body:
            return OPTIONAL_UNKNOWNS[_family(name)].range
        if name.body == self.star and name.attribute in STAR_INPUTS:
            return LEAST_RADIUS if name.attribute == "r_m" else 0.0, math.inf
        return ATTRIBUTES[name.attribute].range if name.attribute in ATTRIBUTES else (-math.inf, math.inf)

    def is_outside(self, key: Name) -> bool:
        """Whether a name is one of the star's inputs, and no entry of x.

        The orbits of a double-lined pair measure its mass and radius, so a prior on those acts on the fit.
        """
        if self._unknowns.companions and key.attribute in ("mass", "radius"):
            return False
        is_input = key.attribute in STAR_INPUTS and key == Name(self.star, key.attribute)
        return is_input and str(key) not in self._unknowns.derived

    def bring_inside(self, attribute: str) -> Prior:
        """Make one of the star's inputs an entry of x, since it has bounds or another prior rests on it."""
        name, distribution = Name(self.star, attribute), self.outside.pop(attribute)
        self._unknowns.add_nonlinear(name, distribution.centre, 1e-6 * distribution.centre, math.inf)
        vars(self).pop("views", None)
        return Prior(self._unknowns.derived[str(name)], distribution)

    def inputs_behind(self, key: Name) -> set[str]:
        """The star's inputs from `outside` that a quantity rests on."""
        if not (self.outside and self._is_computable(key) and key.attribute not in FORMS):
            return set()
        found: set[str] = set()
        for view in self.views:
            try:
                found |= Computed(key, view).dependence(self._unknowns.start)[1]
            except Untold:
                continue
        return found

    def groups(self, kind: str, key: Name) -> list[Group]:
        """The numbers that a key stands for, data set by data set. There are none if it is on nothing free.

        A name without [index] or @label stands for all. One system file serves many fits, so a key may name
        what only another fit frees.
        """
        reported = self.reported(key)
        is_whole = None in reported and key.attribute not in ("u", "q", "density")
        groups = list(reported.values())
        if (
            self._is_computable(key)
            and not is_whole
            and not (reported and key.attribute in ("L", "eclipse_depth"))
        ):
            groups = list(self._computed(kind, key))
        if not groups:
            self._check_could_be_fitted(kind, key)
        return groups

    def reported(self, key: Name) -> dict[str | None, Group]:
        """The reported numbers that a key stands for, by the label of their data set."""
        groups: dict[str | None, Group] = {}
        for derived in self._unknowns.derived.values():
            name = derived.name
            if name.body == key.body:
                whole = Name(name.body, _family(name), (), name.dataset)
                forms = [name, whole, replace(name, dataset=None), replace(whole, dataset=None)]
                if str(key) in map(str, forms):
                    groups.setdefault(name.dataset, []).append(derived)
        return groups

    def _derived_of(self, body: str) -> Mapping[str, str]:
        return OF_STAR if body == self.star else OF_SECONDARY

    def _is_computable(self, key: Name) -> bool:
        if key.body not in self._system.names:
            return False
        if key.attribute in self._derived_of(key.body) and not key.index:
            return True
        if key.attribute not in FORMS:
            return False
        find_parameter(self._system, str(replace(key, dataset=None)))
        return True

    def _computed(self, kind: str, key: Name) -> Iterator[Group]:
        """The groups of a key that need not be reported. Data sets that share a number give it once."""
        seen: set[tuple[str, str | None]] = set()
        for view in self.views:
            if key.dataset not in (None, view.label):
                continue
            is_density = key.body == view.star and key.attribute == "density"
            for source in view.density_sources if is_density else [None]:
                group = [self._single(kind, name, view, source) for name in _singles(key, view.system)]
                names = {
                    (str(one.name), source)
                    for one in group
                    if one and key.dataset in (None, one.name.dataset)
                }
                if names - seen:
                    yield group
                seen |= names

    def _single(self, kind: str, name: Name, view: Quantities, source: str | None) -> Quantity | None:
        unknowns = self._unknowns
        for form in (replace(name, dataset=view.label), name):
            is_in_use = form.dataset is not None or view.column(str(name)) is not None
            if source is None and is_in_use and str(form) in unknowns.derived:
                return unknowns.derived[str(form)]
        computed = Computed(name, view, source=source)
        try:
            entries, _ = computed.dependence(unknowns.start)
        except Untold as missing:
            if name.attribute in FORMS:
                return None
            remedy = _REMEDIES.get(str(missing).removeprefix(f"{view.star}."), "give that, or free it")
            raise ValueError(f"the {kind} on {name} needs {missing}: {remedy}") from None
        if any(unknowns.derived[unknowns.names[index]].name.dataset for index in entries):
            return replace(computed, name=replace(name, dataset=view.label))
        return computed if entries else None

    def _check_could_be_fitted(self, kind: str, key: Name) -> None:
        is_known = key.body or _family(key) in OPTIONAL_UNKNOWNS
        if key.dataset is not None or "@" in key.attribute or not is_known:
            advice = nearest(key, self._unknowns.derived)
            raise KeyError(f"the {kind} on {str(key)!r} names nothing fitted. {advice}")
        if key.body and not (key.body in self._system.names and key.attribute in self._derived_of(key.body)):
            find_parameter(self._system, f"{key.body}.{key.attribute}")


def _family(name: Name) -> str:
    """The attribute without an index of text, as "decorrelate" for "decorrelate[airmass]"."""
    return name.attribute.partition("[")[0]


def _singles(key: Name, system: System) -> list[Name]:
    """A name, with no label, for each number of a key."""
    name = replace(key, dataset=None)
    if key.attribute not in ("u", "q") or key.index:
        return [name]
    count = 2 if key.attribute == "q" else len(system[str(name)])
    return [replace(name, index=(n + 1,)) for n in range(count)]
