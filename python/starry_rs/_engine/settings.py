"""How the values that users give for attributes reach the core's state."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .. import _core
from .._base.arrays import Array, as_floats, direction
from .attributes import ATTRIBUTES, Attribute, check_forms
from .coefficients import as_table, flattened, padded, read_table
from .offsets import as_offsets
from .spots import with_spots

#: The usual names of polynomial limb darkening, with the number of coefficients that each has.
_POLYNOMIALS = {"linear": 1, "quadratic": 2}
#: The optional numbers that follow from others while they are None. The rest are then simply absent.
_FOLLOWING = {"prot": _core.Body.locked, "a": _core.Body.with_a_from_density}


class Default(float):
    """A number that stands in a signature for one that the user did not give."""


def with_settings(state: _core.Body, settings: Mapping[str, Any]) -> _core.Body:
    """`state` with these attributes set together, so that only their combination must be in range.

    A body's name, parent and albedo are no part of the state, and are passed over.
    """
    check_forms(tuple(settings))
    if "ttv" in settings:
        # Their range depends on the period, so they come last.
        offsets = list(as_offsets(settings["ttv"], state).items())
        others = {name: value for name, value in settings.items() if name != "ttv"}
        return with_settings(state.with_ttv([]), others).with_ttv(offsets)
    if "outline" in settings:
        # A body has one kind of shape, so the old outline goes first and the new one comes last.
        others = {name: value for name, value in settings.items() if name != "outline"}
        given = [] if settings["outline"] is None else settings["outline"]
        outline = flattened(as_table("outline", given, None, state.bands))
        return with_settings(state.with_outline(outline[:0]), others).with_outline(outline)
    numbers = []
    for name, value in settings.items():
        if value is None and name == "oblateness":
            state = state.with_oblateness_from_spin()
        elif value is None and ATTRIBUTES[name].optional:
            state = _FOLLOWING[name](state) if name in _FOLLOWING else state.without(name)
        elif ATTRIBUTES[name].form == "number":
            values = [value] if isinstance(value, float) else _numbers(ATTRIBUTES[name], value, state.bands)
            numbers.append((name, values))
        elif name == "y":
            state = state.with_y(flattened(as_table("y", value, (state.degree + 1) ** 2, state.bands)))
        elif name == "axis":
            state = state.with_axis(direction(value))
    if any(ATTRIBUTES[name].form == "spots" for name in settings):
        state = with_spots(state, settings)
    if "law" in settings or "u" in settings or "q" in settings:
        state = _with_limb_darkening(state, settings)
    return state.with_values(numbers) if numbers else state


def _numbers(attribute: Attribute, value: Any, bands: int) -> list[float]:
    """One number, or one for each band."""
    values = as_floats(attribute.name, value, attribute.unit)
    if values.size == 1 or (attribute.banded and values.shape == (bands,)):
        return list(values.flat)
    wanted = f"one number, or one for each of the nwav = {bands} bands" if attribute.banded else "one number"
    raise ValueError(f"{attribute.name} has shape {values.shape}, but must be {wanted}")


def _with_limb_darkening(state: _core.Body, settings: Mapping[str, Any]) -> _core.Body:
    law = settings.get("law", state.law)
    if not isinstance(law, str):
        raise TypeError(f"law must be a name such as 'polynomial', not {law!r}")
    if "q" in settings:
        if law not in ("polynomial", "quadratic"):
            raise ValueError(f"q describes a quadratic law, so law must be 'polynomial', not {law!r}")
        return state.with_q(flattened(as_table("q", settings["q"], 2, state.bands)))
    if law == "quadratic" and state.holds_q and "u" not in settings:
        return state
    if law in _POLYNOMIALS:
        return state.with_u("polynomial", flattened(_polynomial(law, state, settings)))
    if "u" in settings:
        return state.with_u(law, flattened(as_table("u", settings["u"], None, state.bands)))
    return state if law == state.law else state.with_u(law, state.u())


def _polynomial(law: str, state: _core.Body, settings: Mapping[str, Any]) -> Array:
    """The coefficients of a "linear" or "quadratic" law: those given, or else those held and zeros."""
    count = _POLYNOMIALS[law]
    if "u" in settings:
        given = as_floats("u", settings["u"])
        one_for_each_band = count == 1 and given.shape == (state.bands,)
        table = given[None] if one_for_each_band else as_table("u", given, None, state.bands)
    else:
        table = padded(read_table(state, "u"), count)
    if len(table) != count:
        raise ValueError(
            f"u has length {len(table)}, but the {law} law takes {count}: change u first, or the law. "
            "'polynomial' takes any number, 'nonlinear' 4, and 'squareroot', 'logarithmic' and 'power2' 2."
        )
    return table
