"""The calls behind a map's light curves and intensities: broadcasting in, shaping out."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.arrays import Array, as_floats, broadcast, empty
from .._base.messages import nearest
from . import requests
from .attributes import check_forms
from .requests import Rows, squeeze_bands
from .spots import PARTS, spot_count

_OCCULTOR = ("xo", "yo", "ro")
# The latitudes and longitudes of a map's x, y and z axes.
_AXES = ([0, 90, 0], [90, 0, 0])


class Source(NamedTuple):
    """Where a point source of light is, as the user gave it. With no coordinate, there is none."""

    xs: Any = None
    ys: Any = None
    zs: Any = None

    def series(self) -> list[tuple[str, Array]]:
        """The three named coordinates, those not given being zero; or nothing."""
        if self.xs is None and self.ys is None and self.zs is None:
            return []
        return [
            (name, as_floats(name, 0.0 if value is None else value))
            for name, value in zip(self._fields, self, strict=True)
        ]


NO_SOURCE = Source()


class Views:
    """The angles, occultors and source of one call."""

    def __init__(
        self, theta: Any, occultor: tuple[Any, Any, Any], occultors: Iterable[Any] | None, source: Source
    ) -> None:
        discs = [(name, as_floats(name, value)) for name, value in zip(_OCCULTOR, occultor, strict=True)]
        self._has_list = occultors is not None
        if occultors is not None:
            if any(np.any(values) for _, values in discs):
                raise ValueError("give either xo, yo and ro or occultors, not both")
            discs = _occultor_series(occultors)
        self._occultor_count = len(discs) // 3
        light = source.series()
        self._is_lit = bool(light)
        self.shape, self._series = broadcast([("theta", as_floats("theta", theta, "deg")), *discs, *light])

    def compute(self, state: _core.Body, wanted: list[Rows]) -> Array:
        """The rows times the luminosity, of shape (rows, *shape, nwav)."""
        out = empty((requests.count(wanted), *self.shape, state.bands))
        if (
            state.is_ellipsoid
            and len(self._series) == len(_OCCULTOR) + 1
            and (maps := _maps_of(state, wanted))
        ):
            for row, one in zip(out[:, None], maps, strict=True):
                row[:] = by_rows(one.flux_behind, self.shape, self._series, state.bands)
            return times_luminosity(state, out)
        _core.map_flux(state, self._series, self._is_lit, requests.runs(wanted), out, False)
        return times_luminosity(state, out)

    def flux_in_two_parts(self, state: _core.Body) -> tuple[Any, Any]:
        """The flux of a `multi` map before it is rounded, as two parts whose sum has 32 digits."""
        high = np.empty((*self.shape, state.bands))
        low = _core.map_flux(state, self._series, self._is_lit, requests.runs([requests.VALUE]), high, True)
        if low is None:
            raise ValueError("only a map with multi=True has 32 digits")
        return squeeze_bands(high), squeeze_bands(low.reshape(high.shape))

    def derivatives(self, state: _core.Body, gradient: Any, obliquity: str) -> dict[str, Rows]:
        """The rows of each name that `gradient` asks for. `obliquity` is what that angle is called."""
        known = {"theta": Rows("theta"), "inc": Rows("inc"), obliquity: Rows("obl")}
        if self._has_list:
            known["occultors"] = Rows("occultors", (self._occultor_count, 3))
        else:
            known |= {name: Rows("occultors", first=i) for i, name in enumerate(_OCCULTOR)}
        if self._is_lit:
            known |= {name: Rows("source", first=i) for i, name in enumerate(Source._fields)}
        known["y"] = Rows("y", ((state.degree + 1) ** 2,))
        known["u"] = Rows("u", (len(state.u()) // state.bands,))
        known["q"] = Rows("q", (2,))
        count = spot_count(state)
        known |= {"spots": Rows("spots", (count, 4))} if count else {}
        names = requests.requested(gradient)
        if names is None:
            del known["u" if state.holds_q else "q"]
            return known
        known |= {name: Rows(name, (count,)) for name in PARTS if count}
        for name in names:
            if name not in known:
                raise KeyError(f"this flux has no derivative {name!r}. {nearest(name, known)}")
        check_forms(tuple(names))
        return {name: known[name] for name in names}


def _occultor_series(occultors: Iterable[Any]) -> list[tuple[str, Array]]:
    series = []
    for index, occultor in enumerate(occultors):
        if not hasattr(occultor, "__len__") or len(occultor) != 3:
            raise ValueError(f"occultors[{index}] must be the three values (xo, yo, ro)")
        for name, value in zip(_OCCULTOR, occultor, strict=True):
            label = f"{name} of occultors[{index}]"
            series.append((label, as_floats(label, value)))
    return series


def _maps_of(state: _core.Body, wanted: list[Rows]) -> list[_core.Body]:
    """The bodies whose fluxes are the rows that are `wanted`, if those are the flux or the design matrix."""
    count = (state.degree + 1) ** 2
    if wanted == [Rows("y", (count,))]:
        return [state.with_y(np.tile(harmonic, state.bands)) for harmonic in np.eye(count)]
    return [state] if wanted == [requests.VALUE] else []


def by_rows(
    compute: Callable[[Array], Array], shape: tuple[int, ...], series: list[Array], bands: int
) -> Array:
    """Call an ellipsoid's method that takes a row of numbers for each sample, for (*shape, nwav) results."""
    rows = np.column_stack([np.broadcast_to(values, math.prod(shape)) for values in series])
    return compute(rows.ravel()).reshape(bands, -1).T.reshape((*shape, bands))


def times_luminosity(state: _core.Body, values: Array) -> Array:
    """`values`, whose last axis is the first bands, times a body's `L`. Works in place."""
    luminosity = state.get("L")
    if luminosity != [1.0]:
        values *= luminosity[: values.shape[-1]]
    return values


def sky_intensity(state: _core.Body, theta: Any, x: Any, y: Any, source: Source = NO_SOURCE) -> Array:
    """The intensity at points of the sky, with limb darkening and `L`, of shape (..., nwav)."""
    points = [("x", as_floats("x", x)), ("y", as_floats("y", y))]
    return times_luminosity(state, _at_points(state, "intensity", theta, points + source.series()))


def surface_intensity(state: _core.Body, theta: Any, lat: Any, lon: Any, source: Source = NO_SOURCE) -> Array:
    """The intensity at places on the surface, with `L` but no limb darkening, of shape (..., nwav)."""
    return times_luminosity(state, _at_points(state, "intensity", theta, _places(lat, lon) + source.series()))


def harmonics(lmax: int, lat: Any, lon: Any) -> Array:
    """The (n, N) matrix that takes coefficients to the intensity at these places."""
    rows = _at_points(_core.Body(lmax, 1, False, False), "harmonics", 0.0, _places(lat, lon))
    return np.moveaxis(rows if rows.ndim > 1 else rows[:, None], 0, -1)


def sky_positions(state: _core.Body, theta: Any, lat: Any, lon: Any) -> Array:
    """x, y and z on the sky of places on the surface, of shape (3, ...).

    An ellipsoid's are on the sphere that it is squeezed from, turned so that z > 0 is just what is in view.
    `to_outline` takes their x and y to the sky's.
    """
    if not state.is_ellipsoid:
        return _at_points(state, "positions", theta, _places(lat, lon))
    across, up = _projection(state, theta)
    toward = np.cross(across, up)
    axes = (
        axis / np.linalg.norm(axis, axis=-1, keepdims=True) for axis in (np.cross(up, toward), up, toward)
    )
    on_sphere = np.moveaxis(sky_positions(_core.Body(0, 1, False, False), 0.0, lat, lon), 0, -1)
    return np.array([(axis * on_sphere).sum(axis=-1) for axis in axes])


def to_outline(state: _core.Body, theta: float) -> Array:
    """The matrix that takes the unit disk of `sky_positions` to a body's outline on the sky."""
    if not state.is_ellipsoid:
        return np.eye(2)
    return np.asarray(_projection(state, theta) @ sky_positions(state, theta, *_AXES)[:2].T)


def longest_radius(state: _core.Body) -> float:
    """Half the width of a body's image on the sky, in its radii."""
    return 1 + state.get("elongation")[0] if "elongation" in state.held() else 1.0


def _projection(state: _core.Body, theta: Any) -> Array:
    """The two vectors whose products with a point of an ellipsoid's map give its x and y on the sky."""
    shape = {name: state.get(name)[0] for name in ("oblateness", *({"elongation"} & {*state.held()}))}
    sphere = state.with_values([(name, [0.0]) for name in shape])
    squeeze = np.eye(3) - shape["oblateness"] * np.outer(state.axis, state.axis)
    turned = sky_positions(sphere, np.asarray(theta)[..., None], *_AXES)[:2]
    return np.asarray(turned @ squeeze * [1, 1, 1 + shape.get("elongation", 0.0)])


def _places(lat: Any, lon: Any) -> list[tuple[str, Array]]:
    return [("lat", as_floats("lat", lat, "deg")), ("lon", as_floats("lon", lon, "deg"))]


def _at_points(state: _core.Body, quantity: str, theta: Any, points: list[tuple[str, Array]]) -> Array:
    """An "intensity" as (..., nwav), or "harmonics" or "positions" as (rows, ...)."""
    on_sky = points[0][0] == "x"
    rows = {"harmonics": (state.degree + 1) ** 2, "positions": 3}.get(quantity)
    shape, series = broadcast([("theta", as_floats("theta", theta, "deg")), *points], rows or state.bands)
    out = empty((*shape, state.bands) if rows is None else (rows, *shape))
    if state.is_ellipsoid and on_sky and len(points) == 2:
        return by_rows(state.intensity_on_sky, shape, series, state.bands)
    if math.prod(shape):
        _core.map_sample(state, quantity, series, on_sky, out)
    return out
