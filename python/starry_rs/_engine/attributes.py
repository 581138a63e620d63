"""Settable attributes: their units, their alternative forms, and how they reach the core's state."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload

import numpy as np

from .. import _core
from .._base.arrays import as_floats, direction
from .coefficients import as_table, flattened, table

if TYPE_CHECKING:
    from .._model.sphere import Sphere

T = TypeVar("T")

#: Every attribute that is a plain number, with its unit.
UNITS = {
    **dict.fromkeys(["r", "L", "eclipse_depth", "a", "impact", "ecc", "ecosw", "esinw", "mass_ratio"], ""),
    **dict.fromkeys(["inc", "obl", "w", "Omega", "lambda0"], "deg"),
    **dict.fromkeys(["porb", "prot", "tref", "t0"], "day"),
    "r_m": "m",
}
#: Those that may differ from band to band.
BANDED = ("r", "L", "eclipse_depth")
#: Pairs of ways to say the same thing.
FORMS = (
    ({"t0"}, {"tref", "lambda0"}),
    ({"eclipse_depth"}, {"L"}),
    ({"impact"}, {"inc"}),
    ({"ecosw", "esinw"}, {"ecc", "w"}),
    ({"q"}, {"u"}),
)


class Setting(Generic[T]):
    """An attribute that is checked as it is set, and is also a keyword of the constructor."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, instance: None, owner: type) -> Setting[T]: ...
    @overload
    def __get__(self, instance: Sphere, owner: type) -> T: ...
    def __get__(self, instance: Sphere | None, owner: type) -> Any:
        return self if instance is None else instance._read(self._name)

    def __set__(self, instance: Sphere, value: Any) -> None:
        instance._assign({self._name: value})


@functools.lru_cache(maxsize=256)
def check_forms(names: tuple[str, ...]) -> None:
    """Refuse two forms of the same thing in one call."""
    for first, second in FORMS:
        if not (first.isdisjoint(names) or second.isdisjoint(names)):
            both = " and ".join(min(form.intersection(names)) for form in (first, second))
            raise ValueError(f"{both} are two forms of the same thing: give only one of them")


def applied(state: _core.Body, settings: Mapping[str, Any]) -> _core.Body:
    """`state` with these attributes set together, so that only their combination must be in range."""
    check_forms(tuple(settings))
    numbers = []
    for name, value in settings.items():
        if name == "prot" and value is None:
            state = state.locked()
        elif name in UNITS:
            numbers.append(
                (name, [value] if isinstance(value, float) else _numbers(name, value, state.bands))
            )
        elif name == "y":
            state = state.with_y(flattened(as_table("y", value, (state.degree + 1) ** 2, state.bands)))
        elif name == "axis":
            state = state.with_axis(direction(value))
    if not {"law", "u", "q"}.isdisjoint(settings):
        state = _darkened(state, settings)
    return state.with_values(numbers) if numbers else state


def _numbers(name: str, value: Any, bands: int) -> list[float]:
    values = as_floats(name, value, UNITS[name])
    if values.size == 1 or (name in BANDED and values.shape == (bands,)):
        return list(values.flat)
    wanted = f"one number, or one for each of the nwav = {bands} bands" if name in BANDED else "one number"
    raise ValueError(f"{name} has shape {values.shape}, but must be {wanted}")


def _darkened(state: _core.Body, settings: Mapping[str, Any]) -> _core.Body:
    law = settings.get("law", state.law)
    if not isinstance(law, str):
        raise TypeError(f"law must be a name such as 'polynomial', not {law!r}")
    if "q" in settings:
        if law != "polynomial":
            raise ValueError(f"q describes a quadratic law, so law must be 'polynomial', not {law!r}")
        return state.with_q(flattened(as_table("q", settings["q"], 2, state.bands)))
    if "u" in settings:
        return state.with_u(law, flattened(as_table("u", settings["u"], None, state.bands)))
    return state if law == state.law else state.with_u(law, state.u())


def per_band(values: list[float], bands: int) -> Any:
    """A number that may differ by band, as users see it: a float, or with several bands an array."""
    return values[0] if bands == 1 else np.broadcast_to(values, bands)


def same_in_all_bands(state: _core.Body, name: str) -> bool:
    """Whether "u", or a number that may differ by band, is in fact the same in all."""
    rows = table(state.u(), state) if name == "u" else np.array([state.get(name)])
    return bool((rows == rows[:, :1]).all())
