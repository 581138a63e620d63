"""Spots and pictures as starry shapes them for its `spot`, `add_spot` and `load`."""

from __future__ import annotations

import os

import numpy as np

from .. import _core
from .._adapters.variables import is_variable
from .._base.arrays import Array
from . import _earth, _tensors
from ._arguments import finite, fitted
from ._rotations import RADIANS_PER_DEGREE, harmonics
from ._tensors import Value


def top_hat(ydeg: int, radius: Value, points: int, ridge: float, steepness: float) -> Value:
    """Y(l,0) of a dark spot of contrast 1: a ridge fit to a logistic edge, at evenly spaced angles."""
    angle = np.linspace(0, np.pi, points)
    profile = (_tensors.namespace(radius).tanh(steepness * (angle - radius * RADIANS_PER_DEGREE) / 2) - 1) / 2
    basis = _zonal_basis(ydeg, angle)
    return _tensors.dot(np.linalg.solve(basis.T @ basis + ridge * np.eye(ydeg + 1), basis.T), profile)


def gaussian(ydeg: int, sigma: Value) -> Value:
    """Y(l,0) of a spot that is a Gaussian in cos Δθ, and as bright at its centre as a uniform map."""
    if not is_variable(sigma) and not sigma > 0:
        raise ValueError(f"sigma is {sigma}; it must be above 0")
    xp = _tensors.namespace(sigma)
    nodes, weights = np.polynomial.legendre.leggauss(ydeg + 50)
    # In d = 1 − cos Δθ the profile has fallen below rounding by 9 σ.
    half = xp.minimum(9 * sigma, 2.0) / 2
    depth = half * (nodes + 1)
    profile = xp.exp(-((depth / sigma) ** 2) / 2)
    return half / 2 * _tensors.dot(weights * profile, _zonal_basis(ydeg, xp.arccos(1 - depth)))


def placed(ydeg: int, zonal: Value, lat: Value, lon: Value, blur: float) -> Value:
    """The feature with Y(l,0) = `zonal`, moved by the addition theorem and blurred by `blur` radians."""
    xp = _tensors.namespace(lat, lon)
    at_centre = np.pi * harmonics(ydeg, xp.atleast_1d(lat), xp.atleast_1d(lon))[0]
    degrees = np.repeat(np.arange(ydeg + 1), 2 * np.arange(ydeg + 1) + 1)
    return at_centre * zonal[degrees] * _core.smoothed(1 / np.sqrt(2 * degrees + 1), np.degrees(blur))


def picture(image: object, extent: object, least_rows: int) -> Array:
    """Pixels for `load_image`, by a cubic spline through samples that run from edge to edge of `extent`."""
    from scipy.interpolate import make_interp_spline

    values = _read(image) if isinstance(image, str | os.PathLike) else finite("image", image)
    if values.ndim != 2 or min(values.shape) < 2:
        raise ValueError(f"image has shape {values.shape}; it must be a grid of latitudes by longitudes")
    west, east, south, north = fitted("extent", extent, (4,))
    if west == east or south == north:
        raise ValueError(f"extent is {extent}; it must be (west, east, south, north) with some area")
    rows = max(len(values), values.shape[1] // 2, least_rows)
    centres = (np.arange(2 * rows) + 0.5) * 180 / rows
    middle = (west + east) / 2
    lat, lon = 90 - centres[:rows], middle - 180 + (centres - middle) % 360
    for axis, fraction in enumerate([(lat - south) / (north - south), (lon - west) / (east - west)]):
        nodes = np.linspace(0, 1, values.shape[axis])
        values = make_interp_spline(nodes, values, min(3, len(nodes) - 1), axis=axis)(fraction.clip(0, 1))
    return values


def _read(path: str | os.PathLike[str]) -> Array:
    """A picture's mean colour, from 0 to 1, with its first row at the south."""
    from matplotlib.image import imread

    found = next((name for name in (os.fspath(path), f"{os.fspath(path)}.png") if os.path.isfile(name)), None)
    if found is None and path in ("earth", "earth.png"):
        return _at_corners(_earth.land_fraction()[::-1])
    if found is None:
        raise ValueError(
            f"there is no file {path}; starry's own pictures are not included, apart from 'earth'"
        )
    stored = imread(found)
    values = stored / (np.iinfo(stored.dtype).max if stored.dtype.kind == "u" else 1.0)
    return np.asarray(values if values.ndim == 2 else values[..., :3].mean(axis=-1), dtype=np.float64)[::-1]


def _at_corners(pixels: Array) -> Array:
    """A whole surface's values at the corners of its pixels, which run from edge to edge as starry's do."""
    padded = np.pad(np.pad(pixels, ((1, 1), (0, 0)), "edge"), ((0, 0), (1, 1)), "wrap")
    return np.asarray(np.lib.stride_tricks.sliding_window_view(padded, (2, 2)).mean(axis=(2, 3)))


def _zonal_basis(ydeg: int, angle: Value) -> Value:
    """π times the intensity of each Y(l,0), at angles from its axis: √(2l + 1) Pₗ(cos angle).

    Each is written as a sum of cos(k angle), since that serves variables too.
    """
    orders, nodes = np.arange(ydeg + 1), np.polynomial.chebyshev.chebpts1(ydeg + 1)
    at_nodes = np.polynomial.legendre.legvander(nodes, ydeg) * np.sqrt(2 * orders + 1)
    series = np.linalg.solve(np.polynomial.chebyshev.chebvander(nodes, ydeg), at_nodes)
    return _tensors.dot(_tensors.namespace(angle).cos(_tensors.outer(angle, orders)), series)
