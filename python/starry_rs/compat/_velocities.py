"""starry's radial velocities: the mean velocity of a spinning map's light, and the pull of an orbit."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._adapters.function import Function, Inputs, Shape
from .._base.arrays import Array
from .._model.bodies import Primary, Secondary
from .._model.internals import state_of
from .._model.map import Map
from .._model.system import System
from . import _tensors
from ._rotations import RADIANS_PER_DEGREE
from ._surface import Surface
from ._tensors import Value

#: The degree of the velocity field.
DEGREE = 3
# A share of a map's light that is only rounding, as when it is wholly hidden.
_NO_LIGHT = 1e-14


@functools.lru_cache(maxsize=4)
def _weighting(ydeg: int) -> tuple[Array, Array]:
    """The matrices from `y` to the core's three parts, (3, N, Ny): without shear, and for each unit of it."""
    count = (ydeg + 1) ** 2
    harmonics = state_of(Map(ydeg, count, y=np.eye(count) if ydeg else [1.0]))
    rigid, sheared = (
        harmonics.weighted_by_velocity(shear).y().reshape(count, 3, -1).transpose(1, 2, 0)
        for shear in (0.0, 1.0)
    )
    return rigid, sheared - rigid


class Spin(NamedTuple):
    """A map that spins at `veq` m/s on its equator, and slower by 1 − `alpha` sin²(latitude)."""

    surface: Surface
    veq: Value
    alpha: Value

    @property
    def vsini(self) -> Value:
        inc = self.surface.inc
        return self.veq * _tensors.namespace(inc).sin(inc * RADIANS_PER_DEGREE)

    def moments(self, design: Value, theta: Value) -> tuple[Value, Value]:
        """∫ I v and ∫ I for an `amp` of 1, from a `design` matrix at `theta` of `DEGREE` more degrees."""
        rigid, by_shear = _weighting(self.surface.ydeg)
        y, xp = self.surface.y, _tensors.namespace(theta)
        flux, first, second = (
            _tensors.dot(design, _tensors.dot(rigid[part], y) + self.alpha * _tensors.dot(by_shear[part], y))
            for part in range(3)
        )
        angle = (theta[..., None] if self.surface.nw else theta) * RADIANS_PER_DEGREE
        return self.vsini * (xp.cos(angle) * first - xp.sin(angle) * second), flux

    def mean(self, moment: Value, flux: Value) -> Value:
        """The ratio of the two `moments`, or 0 where there is no light."""
        xp = _tensors.namespace(moment, flux, self.surface.amp)
        shines = abs(flux * self.surface.amp) > _NO_LIGHT * abs(self.surface.amp)
        return xp.where(shines, moment / xp.where(shines, flux, 1.0), 0.0)

    def field(self, normals: Value) -> Value:
        """The velocity at points on the sky, whose x, y and z run along the last axis."""
        xp = _tensors.namespace(self.surface.inc, self.surface.obl)
        inc, obl = self.surface.inc * RADIANS_PER_DEGREE, self.surface.obl * RADIANS_PER_DEGREE
        x, y, z = (normals[..., axis] for axis in range(3))
        sin_latitude = xp.sin(inc) * (xp.cos(obl) * y - xp.sin(obl) * x) + xp.cos(inc) * z
        return self.vsini * (xp.cos(obl) * x + xp.sin(obl) * y) * (1 - self.alpha * sin_latitude**2)


class Reflex(Function):
    """The primary's velocity over K at each `time`, for an orbit of `porb`, `ecc`, `w` and `t0`."""

    ELEMENTS = ("porb", "ecc", "w", "t0")
    per_sample = frozenset(["time"])

    def shape(self, shapes: Mapping[str, Shape]) -> Shape:
        return shapes["time"]

    def _system(self, inputs: Inputs) -> System:
        # The size of the orbit does not count, and this one keeps it clear of the primary.
        planet = Secondary(lmax=0, r=0.0, a=1e20, K=1.0)
        system = System(Primary(lmax=0), planet)
        for name in self.ELEMENTS:
            system[f"b.{name}"] = float(inputs[name])
        return system

    def value(self, inputs: Inputs) -> Array:
        return self._system(inputs).velocity(inputs["time"])

    def linearised(self, inputs: Inputs, wanted: Sequence[str]) -> list[Array]:
        names = [name if name == "time" else f"b.{name}" for name in wanted]
        value, derivatives = self._system(inputs).velocity(inputs["time"], gradient=names)
        return [value, *(derivatives[name] for name in names)]
