"""Images of a map, as arrays."""

from __future__ import annotations

import math
import operator
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array, as_floats, broadcast, whole_number
from .._model.map import Map
from .projections import HALF_SIZES, pixel_centres, to_surface

# 8 GiB of pixels.
_MOST_PIXELS = 2**30


class Frames(NamedTuple):
    """Spin angles and the source positions that go with them, all of one shape."""

    theta: Array
    source: dict[str, Array]

    @classmethod
    def of(cls, theta: Any, xs: Any, ys: Any, zs: Any) -> Frames:
        source = {"xs": xs, "ys": ys, "zs": zs}
        given = {name: as_floats(name, value) for name, value in source.items() if value is not None}
        shape, flat = broadcast([("theta", as_floats("theta", theta, "deg")), *given.items()])
        angles, *position = (np.resize(values, shape) for values in flat)
        return cls(angles, dict(zip(given, position, strict=True)))

    @classmethod
    def turning(cls, frames: int, xs: Any, ys: Any, zs: Any) -> Frames:
        """One turn, unless the source moves."""
        still = cls.of(0.0, xs, ys, zs)
        if still.theta.ndim:
            return still
        return cls.of(np.linspace(0, 360, whole_number("frames", frames, 1), endpoint=False), xs, ys, zs)


def band_index(band: Any, nwav: int) -> int:
    if not -nwav <= operator.index(band) < nwav:
        raise IndexError(f"band = {band} is out of range: there are bands 0 to {nwav - 1}")
    return int(band) % nwav


def oriented_like(surface: Map, y: Array, **law: Any) -> Map:
    """A plain map of the coefficients `y` that turns as `surface` does."""
    plain = surface._plain()
    return Map(math.isqrt(len(y)) - 1, y=y, axis=plain.axis, inc=plain.inc, obl=plain.obl, **law)


def one_band(surface: Map, band: int) -> tuple[Map, float]:
    """A plain copy of one band of a map or body, and its luminosity."""
    index = band_index(band, surface.nwav)
    if surface.nwav == 1:
        return surface._plain(), surface._luminosities()[0]
    single = oriented_like(surface, surface.y[:, index], law=surface.law, u=surface.u[:, index])
    return single, surface._luminosities()[index]


def render(surface: Map, res: int, projection: str, views: Frames) -> Array:
    if projection not in HALF_SIZES:
        raise ValueError(f"projection = {projection!r} is not allowed: it must be 'ortho', 'rect' or 'moll'")
    rows = whole_number("res", res, 1)
    columns = rows if projection == "ortho" else 2 * rows
    # The coordinates of the pixels take as much room as a few more images.
    if rows * columns * (views.theta.size * surface.nwav + 6) > _MOST_PIXELS:
        raise MemoryError(f"res = {rows} would need too much memory for {views.theta.size} image(s)")

    x, y = pixel_centres(rows, columns)
    inside = np.full(x.shape, True) if projection == "rect" else x * x + y * y < 1
    x, y = x[inside], y[inside]
    if projection != "ortho":
        lat, lon = to_surface(projection, x, y)
    bands = (surface.nwav,) if surface.nwav > 1 else ()
    images = np.full((*views.theta.shape, rows, columns, *bands), np.nan)
    values = None
    for view in np.ndindex(views.theta.shape):
        theta = views.theta[view]
        source: dict[str, Any] = {name: position[view] for name, position in views.source.items()}
        if projection == "ortho":
            values = surface(theta, x, y, **source)
        elif source:
            values = surface.intensity(lat, lon, theta=theta, **source)
        elif values is None:
            values = surface.intensity(lat, lon)
        images[view][inside] = values
    return images
