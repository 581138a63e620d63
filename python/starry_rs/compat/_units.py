"""Attributes held in days, degrees and solar units, and shown in the units that an object was given."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.arrays import Array
from ._values import Stored, floats, result

# By name, so that astropy is not imported until a script asks about a unit.
_HELD_IN = {"angle_unit": "deg", "time_unit": "d", "length_unit": "solRad", "mass_unit": "solMass"}


class WithUnits(Stored):
    """An object with some of `angle_unit`, `time_unit`, `length_unit` and `mass_unit`."""

    def __init__(self) -> None:
        # For each unit that was chosen: the unit, and its size in the held unit. Replaced, never edited.
        self._units: dict[str, tuple[Any, float]] = {}

    def _size(self, kind: str) -> float:
        return self._units[kind][1] if kind in self._units else 1.0

    def _held(self, kind: str, name: str, value: Any) -> Array:
        """An argument in the held unit. A Quantity goes by its own unit."""
        has_unit = getattr(value, "unit", None) is not None
        return np.asarray(floats(name, value, _HELD_IN[kind]) * (1.0 if has_unit else self._size(kind)))

    def _degrees(self, name: str, value: Any) -> Array:
        return self._held("angle_unit", name, value)

    def _shown(self, kind: str, value: Any) -> Any:
        return result(np.divide(value, self._size(kind)))

    def _choose_unit(self, kind: str, unit: Any) -> None:
        from astropy.units import Unit, UnitsError

        try:
            self._units = {**self._units, kind: (Unit(unit), float(Unit(unit).to(_HELD_IN[kind])))}
        except (UnitsError, TypeError):
            raise ValueError(f"{kind} is {unit!r}; it must convert to {_HELD_IN[kind]}") from None


class UnitChoice:
    """The attribute that names a unit. Changing it converts what the object shows."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.kind = name

    def __get__(self, instance: WithUnits | None, owner: type) -> Any:
        if instance is None:
            return self
        from astropy.units import Unit

        return instance._units[self.kind][0] if self.kind in instance._units else Unit(_HELD_IN[self.kind])

    def __set__(self, instance: WithUnits, unit: Any) -> None:
        instance._choose_unit(self.kind, unit)


class Measured:
    """A number in one of the object's units, held under its name with a leading underscore.

    Setting it clears the attribute that `replaces` names, which then reads as None.
    """

    def __init__(self, kind: str | None, doc: str, *, replaces: str | None = None) -> None:
        self.kind, self.replaces, self.__doc__ = kind, replaces, doc

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: WithUnits | None, owner: type) -> Any:
        if instance is None:
            return self
        value = getattr(instance, f"_{self.name}")
        return None if value is None else instance._shown(self.kind or "", value)

    def __set__(self, instance: WithUnits, value: Any) -> None:
        held = instance._held(self.kind, self.name, value) if self.kind else floats(self.name, value)
        if held.size != 1 or np.isnan(held).any():
            raise ValueError(f"{self.name} is {value}; it must be one number")
        setattr(instance, f"_{self.name}", held.item())
        if self.replaces:
            setattr(instance, f"_{self.replaces}", None)
