"""What a fit asks of a surface: where it is negative, and where it is brightest.

Everything here takes `c`, the coefficients with the luminosity in them (L·y), which the flux is linear in.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._base.arrays import Array
from ..._surface import grid

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


def degree(c: Array) -> int:
    return math.isqrt(c.shape[-1]) - 1


def minimum(c: Array) -> tuple[float, float, float]:
    """The latitude, longitude and intensity of the true minimum."""
    return _core.extreme(np.ascontiguousarray(c), False)


def intensity_rows(lmax: int, lat: Array, lon: Array) -> Array:
    """The matrix that takes coefficients to intensities at these places."""
    return grid.harmonics(lmax, lat.ravel(), lon.ravel())


@functools.lru_cache(maxsize=8)
def lattice(lmax: int, density: int) -> tuple[Array, Array, Array]:
    """`lat`, `lon` and intensity rows of a Fibonacci lattice with `density` points for each coefficient.

    No place on the sphere is further than 3/√n radians from one of its n points.
    """
    lat, lon = grid.lattice(density * (lmax + 1) ** 2)
    return lat, lon, intensity_rows(lmax, lat, lon)


def wrap(lon: Array) -> Array:
    return np.asarray((lon + 180) % 360 - 180)


def around(lat: Array, lon: Array, reach: float, turn: int) -> tuple[Array, Array]:
    """For each place, a spiral of others that closes in on it from `reach` radians to a 10,000th of that."""
    k = np.arange(48)
    distance, bearing = reach * 0.82**k, (k + turn / 7) * _GOLDEN_ANGLE
    sin_lat, cos_lat = np.sin(np.radians(lat))[:, None], np.cos(np.radians(lat))[:, None]
    north, east, up = np.sin(distance) * np.cos(bearing), np.sin(distance) * np.sin(bearing), np.cos(distance)
    height, outward = up * sin_lat + north * cos_lat, up * cos_lat - north * sin_lat
    return (
        np.degrees(np.arctan2(height, np.hypot(outward, east))),
        wrap(lon[:, None] + np.degrees(np.arctan2(east, outward))),
    )


def lifted(
    c: Array, margin: float = 0.0, minimum: Callable[[Array], tuple[float, float, float]] = minimum
) -> Array:
    """`c` plus the least uniform term that leaves it nowhere negative, even after rounding, plus `margin`."""
    uniform = lattice(0, 1)[2][0, 0]
    lowest = minimum(c)[2] / uniform - 1e-13 * np.abs(c).sum()
    raised = c.copy()
    raised[0] += max(-lowest, 0.0) + margin
    return raised


def nonnegative(c: Array) -> NDArray[np.bool_]:
    """For each row of `c`, whether that map is nowhere negative.

    A lattice settles most. Along a great circle a map is a trigonometric polynomial of degree l, so by
    Bernstein's inequality a point within h of the minimum exceeds it by at most ½l²h² times half the map's
    range. The few maps that this leaves in doubt get the exact search.
    """
    lmax = degree(c)
    rows = lattice(lmax, 100)[2]
    values = c @ rows.T
    low, high = values.min(axis=1), values.max(axis=1)
    slack = 0.5 * lmax**2 * 9 / len(rows)
    answer = low >= 0
    for doubtful in np.flatnonzero(answer & (low < slack / (1 - slack) * (high - low) / 2)):
        answer[doubtful] = minimum(c[doubtful])[2] >= 0
    return np.asarray(answer)


def is_uniform(c: Array) -> bool:
    return bool(np.abs(c[1:]).sum() <= 1e-12 * abs(c[0]))


def meridional_peaks(c: Array, counts: Callable[[Array], NDArray[np.bool_]]) -> Array:
    """For each row, the longitude at which ∫ I cos(lat) dlat peaks, among those that `counts` allows."""
    lmax = degree(c)
    nodes, weights = np.polynomial.legendre.leggauss(lmax + 12)
    lat, lon = np.meshgrid(90 * nodes, np.arange(2 * lmax + 1) * 360 / (2 * lmax + 1), indexing="ij")
    rows = intensity_rows(lmax, lat, wrap(lon)).reshape(*lat.shape, -1)
    meridians = np.tensordot(weights * np.cos(nodes * np.pi / 2), rows, axes=1)
    # The profile is a Fourier series of order lmax, so 2·lmax + 1 meridians give it everywhere.
    n = max(720, 8 * lmax)
    profile = c @ np.fft.irfft(np.fft.rfft(meridians, axis=0), n, axis=0).T
    return wrap(periodic_peaks(profile, counts(np.arange(n) * 360 / n))[0])


def periodic_peaks(curves: Array, allowed: NDArray[np.bool_] | bool = True) -> tuple[Array, Array]:
    """The angle and height of each row's highest `allowed` point, refined by a parabola.

    A row has evenly spaced values round a circle, from 0°.
    """
    count = curves.shape[1]
    peak = np.where(allowed, curves, -np.inf).argmax(axis=1)
    before, top, after = (curves[np.arange(len(curves)), (peak + step) % count] for step in (-1, 0, 1))
    bend = before - 2 * top + after
    beyond = np.clip((before - after) / (2 * np.where(bend < 0, bend, -np.inf)), -0.5, 0.5)
    return (peak + beyond) * 360 / count, top + beyond * (after - before) / 4
