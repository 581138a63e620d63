"""Spots as Python shows them: a row of latitude, longitude, radius and contrast for each."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _core
from .._base.arrays import Array, as_floats

#: The attribute of each column, with its unit.
PARTS = {"spot_lat": "deg", "spot_lon": "deg", "spot_radius": "deg", "spot_contrast": ""}
_FORM = "spots must be a list of (lat, lon, radius, contrast), as in spots=[(20, -35, 8, 0.4)]"


def spot_count(state: _core.Body) -> int:
    """The number of spots."""
    return len(state.spots()[0])


def read_spots(state: _core.Body) -> Array:
    """All spots, as (count, 4, nwav). Only the contrasts differ by band."""
    *places, contrasts = state.spots()
    table = np.empty((len(places[0]), 4, state.bands))
    table[:, :3] = np.transpose(places)[..., None]
    table[:, 3] = np.reshape(contrasts, (state.bands, -1)).T
    return table


def read_part(state: _core.Body, name: str) -> Array:
    """One column, as (count, nwav) for the contrast and (count, 1) for the others."""
    column = read_spots(state)[:, list(PARTS).index(name)]
    return column if name == "spot_contrast" else column[:, :1]


def spot_row(name: str, key: Any, count: int) -> int:
    """The place of the spot `[key]`, which counts from 1."""
    if not 1 <= key <= count:
        known = f"the index must be from 1 to {count}" if count else "give the body spots first"
        raise IndexError(f"{name}[{key}] does not exist: {known}")
    return int(key) - 1


def as_part(name: str, value: Any, state: _core.Body, count: int) -> Array:
    """A value for one column of so many spots, shaped as `read_part` gives it."""
    given, bands = as_floats(name, value, PARTS[name]), state.bands if name == "spot_contrast" else 1
    if given.shape == (count,):
        given = given[:, None]
    if given.shape not in ((), (count, 1), (count, bands)) and not (bands > 1 and given.shape == (bands,)):
        wanted = f"({count},)" if bands == 1 else f"({count},) or ({count}, {bands})"
        raise ValueError(f"{name} has shape {np.shape(value)}, but must have shape {wanted}, as spots has")
    return np.broadcast_to(given, (count, bands))


def as_spots(value: Any, bands: int) -> Array:
    """A user's spots as (count, 4, bands)."""
    if isinstance(value, str | Mapping) or not (value is None or np.iterable(value)):
        raise TypeError(f"{_FORM}, not {value!r}")
    if type(value) is np.ndarray and value.shape[1:] == (4,):
        # What a sampler passes, on every call.
        return as_floats("spots", value)[..., None].repeat(bands, axis=-1)
    rows = [] if value is None else list(value)
    table = np.empty((len(rows), 4, bands))
    for row, spot in zip(table, rows, strict=True):
        if not np.iterable(spot) or len(list(spot)) != 4:
            raise ValueError(f"{_FORM}, and {str(spot)[:40]} is not such a spot")
        for cell, (name, unit), given in zip(row, PARTS.items(), spot, strict=True):
            values = as_floats(name, given, unit)
            if values.size != 1 and values.shape != (bands,):
                each = f", or one for each of the nwav = {bands} bands" if name == "spot_contrast" else ""
                raise ValueError(f"{name} has shape {values.shape}, but must be one number{each}")
            cell[:] = values.ravel()
    if not np.array_equal(table[:, :3], table[:, :3, [0] * bands], equal_nan=True):
        raise ValueError("only a spot's contrast can differ by band, and not its place or its radius")
    return table


def with_spots(state: _core.Body, settings: Mapping[str, Any]) -> _core.Body:
    """`state` with the "spots" of the `settings`, or any of their columns."""
    table = as_spots(settings["spots"], state.bands) if "spots" in settings else read_spots(state)
    for column, name in enumerate(PARTS):
        if name in settings:
            table[:, column] = as_part(name, settings[name], state, len(table))
    return state.with_spots([*table[:, :3, 0].T.tolist(), table[:, 3].T.ravel().tolist()])


def spots_alone(state: _core.Body) -> _core.Body:
    """A uniform plain map with the same spots. Its intensity is 1/π times the factor by which they dim."""
    return _core.Body(0, state.bands, False, False).with_spots(state.spots())


def require_no_spots(state: _core.Body, what: str) -> None:
    """Refuse `what` works on the harmonics alone."""
    if spot_count(state):
        raise ValueError(f"{what} takes a map of harmonics alone, and this one has spots: set spots = []")


def expanded(name: str) -> list[str]:
    """The names of the four columns for a name such as "A.spots", and otherwise the name itself."""
    return [f"{name.removesuffix('spots')}{part}" for part in PARTS] if name.endswith(".spots") else [name]
