"""Images of a map, as arrays."""

from __future__ import annotations

import math
import operator
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.arrays import Array, as_floats, broadcast, whole_number
from .._engine import views
from .._engine.coefficients import luminosities, read_table
from .._engine.requests import squeeze_bands
from .._engine.settings import with_settings
from .._engine.spots import read_spots
from .projections import HALF_SIZES, pixel_centres, to_surface

# 8 GiB of pixels.
_MOST_PIXELS = 2**30


class Frames(NamedTuple):
    """Spin angles and the source positions that go with them, all of one shape."""

    theta: Array
    source: dict[str, Array]

    @classmethod
    def of(cls, theta: Any, xs: Any, ys: Any, zs: Any) -> Frames:
        """The frames that a user's angles and source positions broadcast to."""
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
    """The band that a user's index names, counted from 0."""
    if not -nwav <= operator.index(band) < nwav:
        raise IndexError(f"band = {band} is out of range: there are bands 0 to {nwav - 1}")
    return int(band) % nwav


def oriented_like(state: _core.Body, y: Array, **law: Any) -> _core.Body:
    """A plain map of one band's coefficients `y`, which rotates as `state` does."""
    seen = state.plain()
    settings = {"y": y, "axis": seen.axis, "inc": seen.get("inc"), "obl": seen.get("obl")}
    return with_settings(_core.Body(math.isqrt(len(y)) - 1, 1, False, False), settings | law)


def one_band(state: _core.Body, band: int) -> tuple[_core.Body, float]:
    """One band of a map or body as a plain map, and its luminosity."""
    index = band_index(band, state.bands)
    luminosity = luminosities(state)[index]
    if state.is_ellipsoid:
        return _ellipsoid_in_band(state, index), luminosity
    if state.bands == 1:
        return state.plain(), luminosity
    y, u = (read_table(state, name)[:, index] for name in ("y", "u"))
    return oriented_like(state, y, law=state.law, u=u, spots=read_spots(state)[..., index]), luminosity


def _ellipsoid_in_band(state: _core.Body, index: int) -> _core.Body:
    """One band of an ellipsoid, at a luminosity of 1. It stays a body, since a plain map has no shape."""
    settings: dict[str, Any] = {name: read_table(state, name)[:, index] for name in ("y", "u")}
    settings["spots"] = read_spots(state)[..., index]
    settings["gravity_darkening"] = np.resize(state.get("gravity_darkening"), state.bands)[index]
    return with_settings(state.first_band(), settings | ({"L": 1.0} if "r" in state.held() else {}))


def render(state: _core.Body, res: int, projection: str, frames: Frames) -> Array:
    """An image for each frame, of shape (*frames, rows, columns), and with several bands a last axis."""
    if projection not in HALF_SIZES:
        raise ValueError(f"projection = {projection!r} is not allowed: it must be 'ortho', 'rect' or 'moll'")
    rows = whole_number("res", res, 1)
    columns = rows if projection == "ortho" else 2 * rows
    # The coordinates of the pixels take as much room as a few more images.
    if rows * columns * (frames.theta.size * state.bands + 6) > _MOST_PIXELS:
        raise MemoryError(f"res = {rows} would need too much memory for {frames.theta.size} image(s)")

    x, y = pixel_centres(rows, columns)
    inside = np.full(x.shape, True) if projection == "rect" else x * x + y * y < 1
    x, y = x[inside], y[inside]
    if projection != "ortho":
        lat, lon = to_surface(projection, x, y)
    bands = (state.bands,) if state.bands > 1 else ()
    images = np.full((*frames.theta.shape, rows, columns, *bands), np.nan)
    values, half_width = None, views.longest_radius(state)
    for frame in np.ndindex(frames.theta.shape):
        theta = frames.theta[frame]
        source = views.Source(**{name: position[frame] for name, position in frames.source.items()})
        if projection == "ortho":
            values = views.sky_intensity(state, theta, x * half_width, y * half_width, source)
        elif frames.source:
            values = views.surface_intensity(state, theta, lat, lon, source)
        elif values is None:
            # Without a source, every frame of a flat map is the same.
            values = views.surface_intensity(state, 0.0, lat, lon)
        images[frame][inside] = squeeze_bands(values)
    return images
