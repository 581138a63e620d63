"""Attributes held in days, degrees and solar units, and shown in the units that an object was given."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .._adapters.variables import is_single_precision, is_variable
from .._base.messages import warn
from ._arguments import floats_or_variable, parameter
from ._stored import Stored
from ._tensors import Value
from ._values import result

# By name, so that astropy is not imported until a script asks about a unit.
_HELD_IN = {
    "angle_unit": "deg",
    "time_unit": "d",
    "length_unit": "solRad",
    "mass_unit": "solMass",
    "wav_unit": "nm",
    "velocity_unit": "m/s",
}
#: For the name of each `Measured` attribute, the one that holds its value.
_SLOTS: dict[str, str] = {}


def _chosen(owner: Stored) -> dict[str, tuple[Any, float]]:
    """For each unit that was chosen: the unit, and its size in the held unit. Replaced, never edited."""
    return vars(owner).get("_units", {})  # type: ignore[no-any-return]


def unit_size(owner: Stored, kind: str | None) -> float:
    """The size of one of `owner`'s units, such as its "angle_unit", in the held unit."""
    chosen = _chosen(owner)
    return chosen[kind][1] if kind in chosen else 1.0


def forget_unit(owner: Stored, kind: str) -> None:
    """Return to the default unit."""
    vars(owner)["_units"] = {name: unit for name, unit in _chosen(owner).items() if name != kind}


def to_held_unit(owner: Stored, kind: str | None, name: str, value: object) -> Value:
    """An argument that is in one of `owner`'s units. A Quantity goes by its own unit."""
    if kind == "time_unit" and is_single_precision(value):
        warn(f"{name} is a float32 variable, whose 7 digits round a Julian date by hours; use float64")
    converted = floats_or_variable(name, value, _HELD_IN[kind] if kind else "")
    size = unit_size(owner, kind)
    if size == 1 or getattr(value, "unit", None) is not None:
        return converted
    return converted * size if is_variable(converted) else np.asarray(converted * size)


def to_shown_unit(owner: Stored, kind: str | None, value: Value) -> Value:
    """A held value in one of `owner`'s units."""
    size = unit_size(owner, kind)
    return value if size == 1 else value / size


def held(owner: Stored, name: str) -> Value:
    """A `Measured` attribute in the held unit."""
    return getattr(owner, _SLOTS[name])


def reader(*names: str) -> Callable[[Stored], tuple[Value, ...]]:
    """A function that gives what `held` does for several names, in one step."""
    return operator.attrgetter(*(_SLOTS[name] for name in names))


class UnitChoice:
    """The attribute that names a unit. Changing it converts what the object shows."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.kind = name

    def __get__(self, instance: Stored | None, owner: type) -> Any:
        if instance is None:
            return self
        from astropy.units import Unit

        chosen = _chosen(instance)
        return chosen[self.kind][0] if self.kind in chosen else Unit(_HELD_IN[self.kind])

    def __set__(self, instance: Stored, unit: Any) -> None:
        from astropy.units import Unit, UnitsError

        try:
            choice = Unit(unit), float(Unit(unit).to(_HELD_IN[self.kind]))
        except (UnitsError, TypeError):
            raise ValueError(f"{self.kind} is {unit!r}; it must convert to {_HELD_IN[self.kind]}") from None
        vars(instance)["_units"] = {**_chosen(instance), self.kind: choice}


class Measured:
    """A number or a variable in one of the object's units.

    Setting it clears the attribute that `replaces` names, which then reads as None.
    """

    def __init__(self, kind: str | None, doc: str, *, replaces: str | None = None) -> None:
        self.kind, self.replaces, self.__doc__ = kind, replaces, doc

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name
        self.slot = _SLOTS[name] = f"_{name}_degrees" if self.kind == "angle_unit" else f"_{name}"

    def __get__(self, instance: Stored | None, owner: type) -> Value:
        if instance is None:
            return self
        value = getattr(instance, self.slot)
        # One number is never edited in place, so the mode does not matter to it.
        return None if value is None else result(to_shown_unit(instance, self.kind, value), lazy=False)

    def __set__(self, instance: Stored, value: object) -> None:
        converted = to_held_unit(instance, self.kind, self.name, value)
        if is_variable(converted):
            setattr(instance, self.slot, parameter(self.name, converted, ()))
        elif converted.size != 1 or math.isnan(converted.item()):
            raise ValueError(f"{self.name} is {value}; it must be one number")
        else:
            setattr(instance, self.slot, converted.item())
        if self.replaces:
            setattr(instance, f"_{self.replaces}", None)
