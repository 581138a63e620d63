"""Where pixels and lines fall in the three projections.

A picture spans −1 to 1 in "ortho", and −180 to 180 by −90 to 90 in "rect" and "moll".
"""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from .. import _core
from .._base.arrays import Array
from .._engine.views import longest_radius, sky_positions, to_outline

Line: TypeAlias = tuple[Array, Array]

HALF_SIZES = {"ortho": (1, 1), "rect": (180, 90), "moll": (180, 90)}


def pixel_centres(rows: int, columns: int) -> Line:
    """x and y between −1 and 1, with the first row at the top."""
    x, y = np.meshgrid(np.arange(1 - columns, columns, 2) / columns, np.arange(rows - 1, -rows, -2) / rows)
    return x, y


def to_surface(projection: str, x: Array, y: Array) -> Line:
    """`lat` and `lon` at these fractions of the half-width and half-height of a flat map."""
    if projection == "rect":
        return 90 * y, 180 * x
    return _mollweide_latitude(np.arcsin(y)), 180 * x / np.sqrt(1 - y * y)


def from_surface(projection: str, lat: Array, lon: Array) -> Line:
    """Where places fall on a flat map, well enough to draw lines."""
    if projection == "rect":
        return lon, lat
    table = np.linspace(-np.pi / 2, np.pi / 2, 1001)
    psi = np.interp(lat, _mollweide_latitude(table), table)
    return lon * np.cos(psi), 90 * np.sin(psi)


def _mollweide_latitude(psi: Array) -> Array:
    """Equal areas need π sin(lat) = 2ψ + sin 2ψ, where sin ψ is the height on the ellipse."""
    return np.asarray(np.degrees(np.arcsin(np.clip((2 * psi + np.sin(2 * psi)) / np.pi, -1, 1))))


def graticule(state: _core.Body, projection: str, theta: float) -> Line:
    """Parallels and meridians every 30°, as one line that NaN breaks into pieces."""
    sweep = np.linspace(-1, 1, 181)
    parallels = np.broadcast_arrays(np.arange(-60.0, 61, 30)[:, None], 180 * sweep)
    meridians = np.broadcast_arrays(90 * sweep, np.arange(-180.0, 180, 30)[:, None])
    lat, lon = np.concatenate([parallels, meridians], axis=1)
    if projection == "ortho":
        state = getattr(state, "_state", state)
        x, y, z = sky_positions(state, theta, lat, lon)
        x, y = np.tensordot(to_outline(state, theta) / longest_radius(state), [x, y], 1)
        x = np.where(z >= 0, x, np.nan)
    else:
        x, y = from_surface(projection, lat, lon)
    gaps = np.full((len(x), 1), np.nan)
    return np.hstack([x, gaps]).ravel(), np.hstack([y, gaps]).ravel()


def from_sky(state: _core.Body, points: Array, theta: float = 0.0) -> Line:
    """`lat` and `lon` of the unit vectors that lie along the last axis of `points`, in the sky frame."""
    # The map's own x, y and z axes, as seen on the sky.
    axes = sky_positions(getattr(state, "_state", state), theta, [0, 90, 0], [90, 0, 0])
    x, y, z = np.moveaxis(points @ axes, -1, 0)
    return np.degrees(np.arctan2(y, np.hypot(x, z))), np.degrees(np.arctan2(x, z))


def limb(state: _core.Body, projection: str, theta: float) -> Line:
    """The edge of the side in view, on a flat map."""
    angle = np.linspace(0, 2 * np.pi, 721)
    lat, lon = from_sky(state, np.column_stack([np.cos(angle), np.sin(angle), 0 * angle]), theta)
    # The line is broken where it crosses the seam or a pole.
    lon[np.abs(np.diff(lon, append=lon[-1])) > 45] = np.nan
    return from_surface(projection, lat, lon)
