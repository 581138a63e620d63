"""The dimmest and brightest places of a map, and whether it is physical."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _core
from .._base.arrays import Array
from .._engine.coefficients import luminosities, read_table


def extreme(state: _core.Body, brightest: bool) -> tuple[Any, Any, Any]:
    """Latitude, longitude and intensity: floats, or arrays over the bands."""
    found = []
    for y, luminosity in zip(read_table(state, "y").T, luminosities(state), strict=True):
        lat, lon, intensity = _core.extreme(y, brightest if luminosity >= 0 else not brightest)
        # Adding zero turns the −0 of a dark body into 0.
        found.append((lat, lon, luminosity * intensity + 0.0))
    if state.bands == 1:
        return found[0]
    lats, lons, intensities = np.transpose(found)
    return lats, lons, intensities


def is_physical(state: _core.Body) -> bool:
    """Whether, in every band, the surface is nowhere negative and the limb darkening is sound."""
    return (
        min(luminosities(state)) >= 0
        and state.has_sound_law()
        and all(lowest_intensity(y) >= -rounding_error(y) for y in read_table(state, "y").T)
    )


def lowest_intensity(y: Array) -> float:
    """The least intensity of one band's coefficients."""
    return _core.extreme(y, False)[2]


def rounding_error(y: Array) -> float:
    """A bound on the rounding error of an intensity, which is at most |y|(lmax + 1)/π."""
    return math.hypot(*(1e-15 * y).tolist()) * math.isqrt(y.size)
