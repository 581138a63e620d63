"""Coefficients as Python shows them, one row each with a column per band, and how they are indexed."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from .. import _core
from .._base.arrays import Array, as_floats
from .spots import read_part

_MOST_OF_AN_OUTLINE = 100


def read_table(state: _core.Body, name: str) -> Array:
    """A copy of "y", "u", "q" or "outline", as (count, nwav). The core lists them band after band."""
    flat: Array = getattr(state, name)()
    return flat.reshape(state.bands, -1).T if flat.size else np.empty((0, state.bands))


def flattened(table: Array) -> Array:
    """A table in the core's order."""
    return table.T.ravel()


def same_in_all_bands(state: _core.Body, name: str) -> bool:
    """Whether "u", "spots", or a number that may differ by band, is in fact the same in all."""
    if name == "spots":
        rows = read_part(state, "spot_contrast")
    else:
        rows = read_table(state, "u") if name == "u" else np.array([state.get(name)])
    return bool((rows == rows[:, :1]).all())


def luminosities(state: _core.Body) -> list[float]:
    """A body's `L` in each band, and ones for a plain map."""
    values = state.get("L")
    return values if len(values) == state.bands else values * state.bands


def edited(state: _core.Body, name: str, table: Array, key: Any, value: Any) -> Array:
    """A copy of a `table` of "y", "u", "q" or "outline", with `value` at `key`."""
    if name == "y":
        rows = harmonic_rows(key, state.degree)
    elif name == "outline":
        rows = outline_rows(key, _MOST_OF_AN_OUTLINE)
    else:
        rows = limb_rows(key, len(table), 2 if name == "q" else state.most_coefficients)
    table = padded(table, max(rows, default=-1) + 1)
    if isinstance(value, float) and len(rows) == 1:
        # What a sampler passes, on every call.
        table[rows[0]] = value
    else:
        table[rows] = as_table(name, value, len(rows), state.bands)
    return table


def as_table(name: str, value: Any, count: int | None, bands: int) -> Array:
    """`value` as (count, bands). A flat list runs over the coefficients if it can, else the bands."""
    given = as_floats(name, value)
    if count is None:
        count = len(given) if given.ndim else 1
    if given.shape == (count,):
        given = given[:, None]
    if given.shape == (count, bands):
        return given
    if given.shape in ((), (bands,), (count, 1)) and (given.shape != (1,) or count == 1):
        return np.broadcast_to(given, (count, bands))
    wanted = f"({count},)" if bands == 1 else f"({count},) or ({count}, {bands})"
    raise ValueError(f"{name} has shape {np.shape(value)}, but must have shape {wanted}")


def _select(name: str, key: Any, low: int, high: int, default_high: int | None = None) -> range | list[int]:
    """The values from `low` to `high` that an integer, list or slice names. None of them wraps around."""
    if type(key) is int and low <= key <= high:
        return [key]

    def checked(index: Any, slack: int = 0) -> int:
        try:
            value = operator.index(index)
        except TypeError:
            raise IndexError(f"{name} must be a whole number or a slice, not {index!r}") from None
        if not low <= value <= high + slack:
            raise IndexError(f"{name} = {value} is outside the map: it must be from {low} to {high}")
        return value

    if isinstance(key, slice):
        start = low if key.start is None else checked(key.start, 1)
        last = high if default_high is None else default_high
        if key.step is not None and operator.index(key.step) < 1:
            raise IndexError(f"the step of {name} must be at least 1")
        return range(start, last + 1 if key.stop is None else checked(key.stop, 1), key.step or 1)
    return [checked(index) for index in key] if np.ndim(key) == 1 else [checked(key)]


def is_single(key: Any) -> bool:
    """Whether an index names one coefficient, which then comes without an axis."""
    parts = key if isinstance(key, tuple) else (key,)
    return all(not isinstance(part, slice) and np.ndim(part) == 0 for part in parts)


def harmonic_rows(key: tuple[Any, ...], lmax: int) -> list[int]:
    """The places n = l² + l + m of `[l, m]`. Over several degrees, orders that one lacks are left out."""
    if len(key) != 2:
        raise IndexError(
            f"a map takes [l, m] for a harmonic or [n] for limb darkening, not {len(key)} indices"
        )
    degrees = _select("l", key[0], 0, lmax)
    top = max(degrees, default=lmax)
    orders = _select("m", key[1], -top, top)
    return [l * l + l + m for l in degrees for m in orders if abs(m) <= l]


def limb_rows(key: Any, udeg: int, most: int) -> list[int]:
    """The places of the limb-darkening coefficients `[n]`, which count from 1."""
    return [n - 1 for n in _select("the order n of limb darkening", key, 1, most, udeg)]


def outline_rows(key: Any, count: int) -> list[int]:
    """The places of an outline's coefficients `[n]`, which count from 1: a₁, b₁, a₂, ..."""
    if not 1 <= key <= count:
        raise IndexError(f"outline[{key}] does not exist: the index must be from 1 to {count}")
    return [key - 1]


def padded(rows: Array, count: int) -> Array:
    """A copy with at least `count` rows, the new ones zero."""
    if len(rows) >= count:
        return rows.copy()
    return np.concatenate([rows, np.zeros((count - len(rows), rows.shape[1]))])
