"""The dimmest and brightest places of a map, and whether it is physical."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _core
from .._base.arrays import Array
from .._engine import views
from .._engine.coefficients import luminosities, read_table
from .._engine.spots import read_spots, require_no_spots, spots_alone

# The places that are tried around the edge of each spot, and how far to each side of it, in radians.
_AROUND, _ASIDE = 4096, 1e-9


def extreme(state: _core.Body, brightest: bool) -> tuple[Any, Any, Any]:
    """Latitude, longitude and intensity: floats, or arrays over the bands."""
    require_no_spots(state, "maximize" if brightest else "minimize")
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
        and _spots_leave_light(state)
        and all(lowest_intensity(y) >= -rounding_error(y) for y in read_table(state, "y").T)
    )


def _spots_leave_light(state: _core.Body) -> bool:
    """Whether the contrasts nowhere add up to more than 1. Each overlap of spots borders on an edge."""
    spots = read_spots(state)
    if (np.maximum(spots[:, 3], 0).sum(axis=0) <= 1).all():
        return True
    lat, lon, radius = np.radians(spots[:, :3, 0].T)[..., None, None]
    radius, bearing = radius + np.array([[-_ASIDE], [_ASIDE]]), np.linspace(0, 2 * math.pi, _AROUND)
    north, east = np.sin(radius) * np.cos(bearing), np.sin(radius) * np.sin(bearing)
    up = np.cos(radius) * np.sin(lat) + north * np.cos(lat)
    out = np.cos(radius) * np.cos(lat) - north * np.sin(lat)
    places = np.degrees([np.arctan2(up, np.hypot(out, east)), lon + np.arctan2(east, out)])
    return bool(views.surface_intensity(spots_alone(state), 0.0, *places).min() >= -1e-15)


def lowest_intensity(y: Array) -> float:
    """The least intensity of one band's coefficients."""
    return _core.extreme(y, False)[2]


def rounding_error(y: Array) -> float:
    """A bound on the rounding error of an intensity, which is at most |y|(lmax + 1)/π."""
    return math.hypot(*(1e-15 * y).tolist()) * math.isqrt(y.size)
