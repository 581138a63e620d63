"""Rotations of maps, and the harmonics at points, as functions of angles that may be variables.

A small rotation by the vector δ, in radians, changes coefficients y by (δ · G) y, where the matrices G are
the `generators`. Every derivative by an angle follows from that.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from .. import _core, greens
from .._adapters.function import Function, Inputs, Shape
from .._adapters.variables import has_variables
from .._base.arrays import Array
from .._model.map import Map
from . import _tensors
from ._tensors import Value

X_AXIS, Y_AXIS, Z_AXIS = np.eye(3)
RADIANS_PER_DEGREE = math.pi / 180


@functools.lru_cache(maxsize=4)
def generators(ydeg: int) -> Array:
    """The rates at which rotations about x, y and z change the coefficients, per degree: (3, Ny, Ny)."""
    size = (ydeg + 1) ** 2
    return np.stack([_core.rotation_rates(harmonic).reshape(3, size) for harmonic in np.eye(size)], axis=-1)


def rotation_matrices(ydeg: int, axis: Value, theta: Value) -> Value:
    """For each angle in the vector `theta`, the matrix that turns coefficients about `axis`: (n, Ny, Ny)."""
    return _tensors.call(RotationMatrices(ydeg), {"axis": axis, "theta": theta})


def rotation_matrix(ydeg: int, axis: Value, theta: Value) -> Value:
    """The matrix that turns coefficients by one angle."""
    return rotation_matrices(ydeg, axis, _tensors.namespace(theta).atleast_1d(theta))[0]


def harmonics(ydeg: int, lat: Value, lon: Value) -> Value:
    """The intensity of each harmonic at points given by arrays of one shape, along a new last axis."""
    if not has_variables(lat, lon):
        return Map(ydeg).intensity_design_matrix(lat, lon)
    rows = _tensors.call(Harmonics(ydeg), {"lat": lat.ravel(), "lon": lon.ravel()})
    return rows if lat.ndim == 1 else rows.reshape((*lat.shape, (ydeg + 1) ** 2))


class RotationMatrices(Function):
    """See `rotation_matrices`."""

    per_sample = frozenset(["theta"])

    def __init__(self, ydeg: int) -> None:
        self.ydeg = ydeg

    def shape(self, shapes: Mapping[str, Shape]) -> Shape:
        return shapes["theta"][0], (self.ydeg + 1) ** 2, (self.ydeg + 1) ** 2

    def value(self, inputs: Inputs) -> Array:
        return np.array(
            [greens.rotation_matrix(self.ydeg, inputs["axis"], angle) for angle in inputs["theta"]]
        )

    def linearised(self, inputs: Inputs, wanted: Sequence[str]) -> list[Array]:
        matrices, length = self.value(inputs), np.linalg.norm(inputs["axis"])
        axis, theta = inputs["axis"] / length, np.radians(inputs["theta"])[:, None]

        def turned_by(vectors: Array) -> Array:
            return np.asarray(np.tensordot(vectors, generators(self.ydeg), 1) @ matrices)

        derivatives = {"theta": turned_by(axis)}
        if "axis" in wanted:
            # Tipping the unit axis a by da adds the rotation sin θ da + (1 − cos θ) a × da, in radians.
            tips = ((np.eye(3) - np.outer(axis, axis)) / length)[:, None]
            added = np.sin(theta) * tips + (1 - np.cos(theta)) * np.cross(axis, tips)
            derivatives["axis"] = turned_by(np.degrees(added))
        return [matrices, *(derivatives[name] for name in wanted)]


class Harmonics(Function):
    """See `harmonics`."""

    per_sample = frozenset(["lat", "lon"])

    def __init__(self, ydeg: int) -> None:
        self.ydeg = ydeg

    def shape(self, shapes: Mapping[str, Shape]) -> Shape:
        return shapes["lat"][0], (self.ydeg + 1) ** 2

    def value(self, inputs: Inputs) -> Array:
        return Map(self.ydeg).intensity_design_matrix(inputs["lat"], inputs["lon"])

    def linearised(self, inputs: Inputs, wanted: Sequence[str]) -> list[Array]:
        # Moving a point is turning the map the other way. It moves east about y, and north about
        # (−cos lon, 0, sin lon).
        rows, lon = self.value(inputs), np.radians(inputs["lon"])[:, None]
        about_x, about_y, about_z = rows @ generators(self.ydeg)
        derivatives = {"lat": np.cos(lon) * about_x - np.sin(lon) * about_z, "lon": -about_y}
        return [rows, *(derivatives[name] for name in wanted)]
