"""Spots and pictures as starry shapes them for its `spot`, `add_spot` and `load`."""

from __future__ import annotations

import os
from typing import Any

import numpy as np

from .. import _core
from .._base.arrays import Array
from .._model.map import Map
from ._values import finite, fitted


def top_hat(ydeg: int, radius: float, points: int, ridge: float, steepness: float) -> Array:
    """Y(l,0) of a dark spot of contrast 1: a ridge fit to a logistic edge, at evenly spaced angles."""
    angle = np.linspace(0, np.pi, points)
    profile = (np.tanh(steepness * (angle - np.radians(radius)) / 2) - 1) / 2
    basis = _zonal_basis(ydeg, angle)
    return np.asarray(np.linalg.solve(basis.T @ basis + ridge * np.eye(ydeg + 1), basis.T @ profile))


def gaussian(ydeg: int, sigma: float) -> Array:
    """Y(l,0) of a spot that is a Gaussian in cos Δθ, and as bright at its centre as a uniform map."""
    if not sigma > 0:
        raise ValueError(f"sigma is {sigma}; it must be above 0")
    nodes, weights = np.polynomial.legendre.leggauss(ydeg + 50)
    # In d = 1 − cos Δθ the profile has fallen below rounding by 9 σ.
    half = min(9 * sigma, 2.0) / 2
    depth = half * (nodes + 1)
    profile = np.exp(-((depth / sigma) ** 2) / 2)
    return np.asarray(half / 2 * (weights * profile) @ _zonal_basis(ydeg, np.arccos(1 - depth)))


def placed(zonal: Array, lat: float, lon: float, blur: float) -> Array:
    """The feature with Y(l,0) = `zonal`, moved by the addition theorem and blurred by `blur` radians."""
    count = 2 * np.arange(len(zonal)) + 1
    harmonics = np.pi * Map(len(zonal) - 1).intensity_design_matrix(lat, lon)[0]
    return _core.smoothed(harmonics * np.repeat(zonal / np.sqrt(count), count), np.degrees(blur))


def picture(image: Any, extent: Any, least_rows: int) -> Array:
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
    if found is None:
        raise ValueError(f"there is no file {path}; starry's own pictures, such as 'earth', are not included")
    stored = imread(found)
    values = stored / (np.iinfo(stored.dtype).max if stored.dtype.kind == "u" else 1.0)
    return np.asarray(values if values.ndim == 2 else values[..., :3].mean(axis=-1), dtype=np.float64)[::-1]


def _zonal_basis(ydeg: int, angle: Array) -> Array:
    """π times the intensity of each Y(l,0), at angles from its axis."""
    return np.asarray(
        np.polynomial.legendre.legvander(np.cos(angle), ydeg) * np.sqrt(2 * np.arange(ydeg + 1) + 1)
    )
