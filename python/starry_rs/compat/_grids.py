"""The points at which starry samples a map. Angles are in degrees, and points off the map are NaN."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._draw.projections import from_sky, to_surface
from .._model.internals import state_of
from .._model.map import Map
from . import _tensors
from ._arguments import whole
from ._rotations import RADIANS_PER_DEGREE
from ._tensors import Value

_PROJECTIONS = {"ortho": ("ortho",), "rect": ("rect", "equirect"), "moll": ("moll",)}


def projection_name(projection: str) -> str:
    """`ortho`, `rect` or `moll`, which a script may also spell out."""
    for name, beginnings in _PROJECTIONS.items():
        if str(projection).lower().startswith(beginnings):
            return name
    raise ValueError(f"projection is {projection!r}; it must be 'ortho', 'rect' or 'moll'")


def square(res: int) -> tuple[Array, Array]:
    """An image's x and y, from −1 at the bottom left to a step short of 1."""
    res = whole("res", res, 1)
    side = 2 * np.arange(res) / (res - 0.01) - 1
    x, y = np.meshgrid(side, side)
    return x, y


def flat(projection: str, res: int) -> tuple[Array, Array]:
    """Latitude and longitude in an image of the whole surface."""
    x, y = square(res)
    return to_surface(projection, x, y) if projection == "rect" else _mollweide(x, y)


def on_sky(res: int, globe: Map) -> tuple[Array, Array]:
    """Latitude and longitude in an image of the disk of `globe`."""
    return from_sky(state_of(globe), facing(*square(res)))


def facing(x: Value, y: Value) -> Value:
    """Unit vectors on the near side, along a last axis."""
    xp, height = _tensors.namespace(x, y), 1 - x * x - y * y
    return xp.stack(xp.broadcast_arrays(x, y, xp.sqrt(xp.where(height >= 0, height, np.nan))), axis=-1)


def normals(lat: Value, lon: Value) -> Value:
    """Unit vectors in the map's frame, along a last axis."""
    xp, lat, lon = _tensors.namespace(lat, lon), lat * RADIANS_PER_DEGREE, lon * RADIANS_PER_DEGREE
    return xp.stack([xp.cos(lat) * xp.sin(lon), xp.sin(lat), xp.cos(lat) * xp.cos(lon)], axis=-1)


def pixels(count: float) -> tuple[Array, Array]:
    """About `count` points: a Mollweide grid, the poles and two on the equator, by latitude and longitude."""
    rows = max(int(np.sqrt(count * np.pi / 4)), 3)
    root = np.sqrt(2)
    x, y = np.meshgrid(np.linspace(-2 * root, 2 * root, 2 * rows), np.linspace(-root, root, rows))
    lat, lon = _mollweide(x / (2 * root), y / root)
    inside = ~np.isnan(lat)
    lat, lon = np.append(lat[inside], [-90, 0, 0, 90]), np.append(lon[inside], [0, 0, 180, 0])
    order = np.lexsort([lon, lat])
    return lat[order], lon[order]


def _mollweide(x: Array, y: Array) -> tuple[Array, Array]:
    """The inverse projection, with the ellipse scaled to the unit circle."""
    return to_surface("moll", x, np.where((x * x + y * y <= 1) & (np.abs(y) < 1), y, np.nan))
