"""What maps, bodies and systems share: versioned pickles, and a warning for attributes that do nothing."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from .._adapters.variables import is_variable
from .._base.messages import nearest, warn
from .._stored.models import COMPAT_MODEL
from . import _tensors
from ._tensors import Value

# starry has private attributes of these names too, but in radians. A script that reads one must fail, and not
# get degrees, so they have these names only in a pickle.
_ANGLES = {f"_{name}": f"_{name}_degrees" for name in ("inc", "obl", "theta0", "w", "Omega")}
#: For a name in a pickle, the attribute that holds it.
_HELD_AS = {**_ANGLES, "wav": "_wav"}

_LEFT_OUT = {
    **dict.fromkeys(["tau", "delta"], "There is no differential rotation."),
    "alpha": "Only the radial velocities of a Map(rv=True) have differential rotation.",
    "veq": "Only a Map(rv=True) has radial velocities.",
    **dict.fromkeys(["f", "beta", "tpole"], "Only a Map(oblate=True) is flattened and darkened by its spin."),
    "L": "A map's luminosity is its amp.",
}

T = TypeVar("T")


class Stored:
    """An object whose pickles state their format."""

    def __getstate__(self) -> dict[str, Any]:
        stored_names = {held: stored for stored, held in _HELD_AS.items()}
        state = {stored_names.get(name, name): value for name, value in vars(self).items()}
        return COMPAT_MODEL.stamped({"_units": {}, **state})

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = COMPAT_MODEL.upgraded(state, f"this pickled {type(self).__name__}")
        vars(self).update({_HELD_AS.get(name, name): value for name, value in state.items()})

    # Hidden from type checkers, which would otherwise accept any attribute.
    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: Any) -> None:
            if not name.startswith("_") and _would_change_nothing(type(self), name):
                settable = [known for known in dir(self) if not _would_change_nothing(type(self), known)]
                advice = _LEFT_OUT.get(name) or nearest(
                    name, [known for known in settable if known[0] != "_"]
                )
                warn(f"setting {name} on this {type(self).__name__} changes no result. {advice}")
            super().__setattr__(name, value)


def _would_change_nothing(kind: type, name: str) -> bool:
    """Whether nothing reads this attribute. A user's subclass may have any."""
    if not kind.__module__.startswith(f"{__package__}."):
        return False
    known = getattr(kind, name, None)
    return not (hasattr(known, "__set__") or callable(known))


def with_numbers(held: T, point: Mapping[str, Any] | None, model: object) -> T:
    """`held`, or a copy in which each variable is replaced by its value at a `point` of a PyMC model."""
    variables = variables_in(held)
    if not variables:
        return held
    values = _tensors.values_at(variables, point, model)
    # `deepcopy` takes whatever its second argument lists as already copied.
    return copy.deepcopy(held, dict(zip(map(id, variables), values, strict=True)))


def variables_in(value: object) -> list[Value]:
    """The variables that maps, bodies or systems hold, or lists, tuples and dicts of anything."""
    if isinstance(value, Stored):
        value = vars(value)
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        return [variable for part in value for variable in variables_in(part)]
    return [value] if is_variable(value) else []
