"""The darkest place of a map, within any limits of latitude and longitude.

A map of degree L is a trigonometric polynomial of that degree in both angles, so its slopes and curvature are
exact. Newton's method descends from every low point of a grid with eight points to the shortest wave. It sees
only the map's variation, scaled to order 1, so a faint map is found as exactly as a strong one.
"""

from __future__ import annotations

import functools
import math

import numpy as np

from .._adapters.function import Inputs
from .._base.arrays import Array
from .._model.map import Map
from . import _tensors
from ._tensors import Value

_MOST_STEPS = 200
_ROUNDING = 1e-14


def darkest_place(y: Value, limits: Array | None) -> Value:
    """The vector (lat, lon), for `limits` = ((south, north), (west, east)) in degrees."""
    return _tensors.call(_tensors.WithoutSlopes(functools.partial(_search, limits), (2,)), {"y": y})


def _search(limits: Array | None, inputs: Inputs) -> Array:
    y = inputs["y"]
    if limits is None:
        return np.array(Map(math.isqrt(len(y)) - 1, y=y).minimize()[:2])
    (south, north), (west, east) = limits
    if not y[1:].any():
        return np.array([south, west])
    relief = Map(math.isqrt(len(y)) - 1, y=np.append(0.0, y[1:] / np.abs(y[1:]).max()))
    lat, lon, lowest = relief.minimize()
    if not west <= lon <= east:
        lon = west + (lon - west) % 360
    if south <= lat <= north and lon <= east:
        return np.array([lat, lon])

    series = _FourierSeries(relief, scale=max(-lowest, relief.maximize()[2]))
    low, high = np.radians([limits[:, 0], np.minimum(limits[:, 1], limits[:, 0] + 360)])
    points, heights = _descend(series, _seeds(series, low, high), low, high)
    best = points[np.argmin(heights)]
    # On an edge, give the limit itself and not its round trip through radians.
    return np.select([best == end for end in np.radians(limits.T)], list(limits.T), np.degrees(best))


class _FourierSeries:
    """A map, over its largest value, as Σ c[j, k] exp(i j lat + i k lon)."""

    def __init__(self, surface: Map, scale: float) -> None:
        self.degree = surface.lmax
        count = 2 * self.degree + 1
        angles = np.arange(count) * 360 / count
        self._orders = 1j * np.fft.fftfreq(count, 1 / count)
        self._coefficients = np.fft.fft2(surface.intensity(angles[:, None], angles)) / (scale * count**2)

    def on_grid(self, lat: Array, lon: Array) -> Array:
        """The values, with a row for each latitude."""
        by_lat, by_lon = np.exp(np.outer(lat, self._orders)), np.exp(np.outer(lon, self._orders))
        return np.asarray((by_lat @ self._coefficients @ by_lon.T).real)

    def at(self, points: Array) -> tuple[Array, Array, Array]:
        """The value, gradient and Hessian at each row (lat, lon)."""
        powers = self._orders ** np.arange(3)[:, None, None]
        by_lat, by_lon = (np.exp(np.outer(angle, self._orders)) * powers for angle in points.T)
        # d[n, a, b] is the derivative a times by latitude and b times by longitude.
        d = np.einsum("ank,bnk->nab", by_lat @ self._coefficients, by_lon).real
        return d[:, 0, 0], d[:, [1, 0], [0, 1]], d[:, [[2, 1], [1, 0]], [[0, 1], [1, 2]]]


def _seeds(series: _FourierSeries, low: Array, high: Array) -> Array:
    """The dips and the edges of a grid, where the map may fall below the grid's lowest value."""
    lat, lon = np.linspace(low, high, 8 * series.degree + 2).T
    heights = series.on_grid(lat, lon)
    neighbours = np.lib.stride_tricks.sliding_window_view(heights, (3, 3)).min(axis=(2, 3))
    is_seed = np.pad(heights[1:-1, 1:-1] == neighbours, 1, constant_values=True)
    # By Bernstein's inequality, this is the most that the map rises from a minimum to the nearest grid point.
    slack = (series.degree * (lat[1] - lat[0] + lon[1] - lon[0]) / 2) ** 2 / 2
    rows, columns = np.nonzero(is_seed & (heights <= heights.min() + slack))
    return np.column_stack([lat[rows], lon[columns]])


def _descend(series: _FourierSeries, points: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The local minimum below each point, and its height. A step that fails is halved."""
    heights, gradient, hessian = series.at(points)
    longest = 1 / series.degree
    reach = np.full(len(points), longest)
    moving = np.arange(len(points))
    for _ in range(_MOST_STEPS):
        here = points[moving]
        held = np.where(gradient[moving] > 0, here <= low, here >= high)
        step = _newton_step(gradient[moving], hessian[moving], ~held)
        length = np.linalg.norm(step, axis=1)
        shortened = np.minimum(length, reach[moving])
        trial = np.clip(here + step * (shortened / np.maximum(length, 1e-300))[:, None], low, high)
        found = series.at(trial)
        accepted = found[0] <= heights[moving] + _ROUNDING
        # Newton's steps converge quadratically, so one that gains no more than rounding is the last.
        done = (accepted & (np.abs(gradient[moving] * step).sum(axis=1) < _ROUNDING**1.5)) | (
            shortened < 1e-13
        )
        for known, new in zip((points, heights, gradient, hessian), (trial, *found), strict=True):
            known[moving[accepted]] = new[accepted]
        reach[moving] = np.where(accepted, np.minimum(2 * reach[moving], longest), shortened / 2)
        moving = moving[~done]
        if not moving.size:
            break
    return points, heights


def _newton_step(gradient: Array, hessian: Array, free: Array) -> Array:
    """The step in the `free` angles, with each curvature made positive so that it leads downhill."""
    curvatures, axes = np.linalg.eigh(hessian * free[:, :, None] * free[:, None, :])
    along = np.einsum("nij,ni->nj", axes, gradient * free) / np.maximum(np.abs(curvatures), 1e-9)
    return np.asarray(-np.einsum("nij,nj->ni", axes, along) * free)
