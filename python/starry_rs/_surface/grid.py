"""An equal-area grid of points, on which a map can be held as pixels."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._engine.views import harmonics

__all__ = ["PixelTransforms", "harmonics", "lattice", "pixel_transforms"]

# A matrix of 2 GiB. Its inverse takes several times that to find.
_MOST_ENTRIES = 2**28


class PixelTransforms(NamedTuple):
    """Points on the surface, and the matrices between their intensities and a map's coefficients."""

    lat: Array
    lon: Array
    to_pixels: Array
    to_harmonics: Array


def lattice(count: int) -> tuple[Array, Array]:
    """`lat` and `lon` of a Fibonacci lattice: a point in each of `count` bands of equal area.

    Each is a golden angle east of the last, which spreads them evenly in every direction.
    """
    k = np.arange(count)
    lat = np.degrees(np.arcsin(1 - (2 * k + 1) / count))
    return lat, (k * 180 * (3 - math.sqrt(5)) + 180) % 360 - 180


def pixel_transforms(lmax: int, oversample: float) -> PixelTransforms:
    """The lattice of `oversample` points for each coefficient, with its two matrices."""
    if oversample < 1:
        raise ValueError(f"oversample = {oversample} is not allowed: it must be at least 1")
    count = (lmax + 1) ** 2
    entries = oversample * count**2
    if entries > _MOST_ENTRIES:
        raise MemoryError(
            f"at lmax = {lmax} and oversample = {oversample:g}, each matrix would take "
            f"{8e-9 * entries:.3g} GB: use render and load_image, which need none"
        )
    lat, lon = lattice(math.ceil(oversample * count))
    to_pixels = harmonics(lmax, lat, lon)
    q, r = np.linalg.qr(to_pixels)
    return PixelTransforms(lat, lon, to_pixels, np.linalg.solve(r, q.T))
