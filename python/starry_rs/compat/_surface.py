"""A map's state at one moment, in degrees, and the engine's maps that stand for it."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from .. import _core
from .._adapters.variables import is_variable
from .._base.arrays import Array
from .._model.map import Map
from . import _tensors
from ._arguments import floats
from ._tensors import Value


@functools.lru_cache(maxsize=16)
def blank_state(degree: int, bands: int, orbits: bool) -> _core.Body:
    """The core's state of a new map or body. States never change, so one serves every call."""
    return _core.Body(degree, bands, False, orbits)


class Surface(NamedTuple):
    """Any of `y`, `u`, `amp`, `inc` and `obl` may be a variable."""

    ydeg: int
    nw: int | None
    reflected: bool
    #: From Y(0,0) = 1, of shape (Ny,) or (Ny, nw).
    y: Value
    #: From u₁.
    u: Value
    amp: Value
    inc: Value
    obl: Value

    @property
    def weights(self) -> Value:
        """`amp * y`, in which everything is linear."""
        return self.amp * self.y

    @property
    def brightness(self) -> float:
        """π times the value of a uniform map with `amp` = 1."""
        return np.pi if self.reflected else 1.0

    def in_band(self, band: int) -> Surface:
        """One wavelength bin of a map that holds numbers."""
        return self._replace(nw=None, y=self.y[:, band], amp=self.amp[band]) if self.nw else self

    def globe(self) -> Map:
        """A uniform map with this one's orientation, which must be numbers."""
        return Map(0, inc=floats("inc", self.inc).item(), obl=floats("obl", self.obl).item())

    def native(self) -> Map:
        """This map, which must hold numbers, with `amp` in its coefficients."""
        nwav = self.nw or 1
        y = self.weights if nwav > 1 else self.weights.ravel()
        u = np.tile(self.u[:, None], nwav) if nwav > 1 else self.u
        return Map(self.ydeg, nwav, y=y, u=u, inc=self.inc, obl=self.obl)

    def state(self) -> _core.Body:
        """The core's state of `native`, for a map without wavelength bins."""
        state = blank_state(self.ydeg, 1, False).with_y(self.weights).with_u("polynomial", self.u)
        return state.with_numbers(("inc", "obl"), (self.inc, self.obl)) if self.ydeg else state

    def with_band_axis(self, values: Array) -> Array:
        """Values from `native`, which drops the wavelength axis when its length is 1."""
        return np.asarray(values)[..., None] if self.nw == 1 else np.asarray(values)

    def darkening(self, mu: Value) -> Value:
        """D(μ) = 1 − Σ uₙ (1 − μ)ⁿ, which is 1 at the centre. starry continues it to negative μ."""
        total = 0 * mu
        for n in reversed(range(_tensors.shape_of(self.u)[0])):
            total = (total + self.u[n]) * (1 - mu)
        return 1 - total

    def mean_darkening(self) -> Value:
        """⟨D⟩ = 2 ∫ μ D dμ, by which a harmonic map's intensity is divided."""
        n = np.arange(1, _tensors.shape_of(self.u)[0] + 1)
        return 1 - (self.u * (2 / ((n + 1) * (n + 2)))).sum()


def split_weights(weights: Value) -> tuple[Value, Value]:
    """`amp`, and `y` without its leading 1, from their product."""
    amp = weights[0]
    if is_variable(weights):
        return amp, weights[1:] / amp
    if (weights[1:] * (amp == 0)).any():
        raise ValueError("Y(0,0) would be 0 with other coefficients that are not, which no amp * y gives")
    return np.array(amp), weights[1:] / np.where(amp == 0, 1.0, amp)
