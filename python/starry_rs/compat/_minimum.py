"""The darkest place of a map, within any limits of latitude and longitude."""

from __future__ import annotations

import functools

import numpy as np

from .. import _core
from .._adapters.function import Inputs
from .._base.arrays import Array
from . import _tensors
from ._tensors import Value

#: The degrees within which a place is on a limit.
_ROUNDING = 1e-11


def darkest_place(y: Value, limits: Array | None) -> Value:
    """The vector (lat, lon), for `limits` = ((south, north), (west, east)) in degrees."""
    return _tensors.call(_tensors.WithoutSlopes(functools.partial(_search, limits), (2,)), {"y": y})


def _search(limits: Array | None, inputs: Inputs) -> Array:
    if limits is None:
        return np.array(_core.extreme(inputs["y"], False)[:2])
    if not inputs["y"][1:].any():
        return limits[:, 0].copy()
    lat, lon, _ = _core.extreme(inputs["y"], False, between=limits.tolist())
    west, east = limits[1]
    if not west <= lon <= east:
        lon = west + (lon - west + _ROUNDING) % 360 - _ROUNDING
    # At a pole any longitude will do. On an edge, give the limit itself and not its round trip.
    place = np.clip([lat, lon], *limits.T)
    return np.select([np.abs(place - end) <= _ROUNDING for end in limits.T], list(limits.T), place)
