"""Turning whatever users pass into float64, once, at the boundary."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._core import MAX_DEGREE, RangeError

Array: TypeAlias = NDArray[np.float64]

__all__ = [
    "Array",
    "RangeError",
    "as_floats",
    "broadcast",
    "degree",
    "direction",
    "empty",
    "number",
    "read_only",
    "whole_number",
]

_FLOAT = np.dtype(np.float64)


def as_floats(name: str, value: Any, unit: str = "") -> Array:
    """`value` as a contiguous float64 array of any shape, in `unit`. Masked values become NaN."""
    if (
        type(value) is np.ndarray
        and value.dtype is _FLOAT
        and value.flags.c_contiguous
        and value.flags.aligned
    ):
        return value
    if type(value) is float:
        return np.array(value)
    if type(value) is not int:
        value = _without_units(name, value, unit)
    try:
        array = np.asarray(value)
        kind = array.dtype.kind
        if kind in "fiub" or (kind == "O" and not any(map(_is_text_or_none, array.flat))):
            array = np.asarray(array, _FLOAT, "C")
            return array if array.flags.aligned else array.copy()
    except (OverflowError, ValueError) as error:
        raise ValueError(f"{name} cannot be read as an array of numbers: {error}") from None
    except TypeError:
        pass
    raise TypeError(f"{name} must be real numbers, not {_shortened(value)}")


def _is_text_or_none(item: object) -> bool:
    """Whether NumPy would make a float of `item` although it is no number."""
    return item is None or isinstance(item, str | bytes)


def _shortened(value: object) -> str:
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."


def _without_units(name: str, value: Any, unit: str) -> Any:
    """Take off the units and masks of astropy, NumPy and pandas, without importing any of them."""
    if hasattr(value, "jd1") and not hasattr(value, "sec"):
        raise TypeError(
            f"{name} is an astropy Time: pass days in the same system as t0, such as {name}.tdb.jd"
        )
    if hasattr(value, "jd1"):
        value = value.to("day")
    if isinstance(value, list | tuple):
        if any(kind not in (float, int, np.float64) for kind in set(map(type, value))):
            return [_without_units(name, item, unit) for item in value]
        return value
    if hasattr(value, "to_numpy") and getattr(getattr(value, "dtype", None), "kind", "O") in "fiub":
        return value.to_numpy(dtype=float, na_value=math.nan)
    if isinstance(value, np.ndarray) and value.dtype.kind in "fiub" and type(value) is not np.ndarray:
        plain = np.asarray(getattr(value, "unmasked", value), dtype=float)
        if hasattr(getattr(value, "unit", None), "to"):
            plain = _converted(name, plain, value.unit, unit)  # type: ignore[attr-defined]
        return np.where(getattr(value, "mask", False), math.nan, plain)
    if hasattr(getattr(value, "unit", None), "to") and hasattr(value, "value"):
        return _converted(name, as_floats(name, value.value), value.unit, unit)
    return value


def _converted(name: str, values: Array, given: Any, wanted: str) -> Any:
    """`values` from the astropy unit `given`, which may be logarithmic, in the unit `wanted`."""
    try:
        return given.to(wanted, values)
    except ValueError:
        needed = f"convertible to {wanted}" if wanted else "dimensionless"
        raise ValueError(f"{name} has the unit {given}, but must be {needed}") from None


def number(name: str, value: Any, unit: str = "") -> float:
    """One finite number, in `unit`."""
    array = as_floats(name, value, unit)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, not an array of shape {array.shape}")
    if not math.isfinite(result := array.item()):
        raise RangeError(f"{name} = {result} is not allowed: it must be finite")
    return result


def whole_number(name: str, value: Any, least: int = 0, most: int = 2**62 - 1) -> int:
    """An integer from `least` to `most`, which by default is all that things can be counted with."""
    try:
        result = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {_shortened(value)}") from None
    if not least <= result <= most:
        limit = f"at least {least}" if result < least else f"at most {most}"
        raise ValueError(f"{name} = {result} is not allowed: it must be {limit}")
    return result


def degree(lmax: Any) -> int:
    """The highest degree of a map."""
    return whole_number("lmax", lmax, most=MAX_DEGREE)


def direction(axis: Any) -> list[float]:
    """The three components of an axis of rotation."""
    values = as_floats("axis", axis)
    if values.shape != (3,):
        raise ValueError(f"axis has shape {values.shape}, but must have 3 components: x, y and z")
    return list(values)


def broadcast(arrays: Iterable[tuple[str, Array]], width: int = 1) -> tuple[tuple[int, ...], list[Array]]:
    """The common shape of named arrays, and each flattened: in full, or to one value for all.

    `width` is the count of results for each sample.
    """
    named = list(arrays)
    shapes = {array.shape for _, array in named} - {()}
    if len(shapes) == 2:
        shapes.discard((1,))
    if len(shapes) <= 1:
        return shapes.pop() if shapes else (), [array.reshape(-1) for _, array in named]
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        found = ", ".join(f"{name} {array.shape}" for name, array in named if array.ndim)
        raise ValueError(f"these shapes do not broadcast together: {found}") from None
    # A result too large to hold fails here, before the inputs are copied out to its size.
    empty((*shape, width))
    return shape, [
        (array if array.size == 1 else np.broadcast_to(array, shape)).ravel() for _, array in named
    ]


def empty(shape: tuple[int, ...]) -> Array:
    """Room for a result."""
    try:
        return np.empty(shape)
    except ValueError:
        raise MemoryError(f"a result of shape {shape} is too large") from None


def read_only(array: Array) -> Array:
    """`array`, made to refuse writes."""
    array.flags.writeable = False
    return array
