"""Light from other stars in the aperture."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._parameters.unknowns import joined
from . import Signal


def diluted(flux: Array, share: float | Array) -> Array:
    """(1 − d) F + d, where d is the share of the light that comes from other stars."""
    return (1 - share) * flux + share


class Diluted:
    """Another flux, diluted by x[`index`], or with no index by the fixed `share`. See `Signal`."""

    def __init__(self, flux: Signal, share: float, index: int | None) -> None:
        self.flux, self._share, self._index = flux, share, index
        self.system, self.parameters, self.maps = flux.system, flux.parameters, flux.maps
        self.nonlinear = flux.nonlinear if index is None else joined([index, flux.nonlinear])
        self.linear = flux.linear

    def dilution(self, x: Array) -> float:
        return self._share if self._index is None else float(x[self._index])

    def settings(self, x: Array) -> dict[str, Any]:
        return self.flux.settings(x)

    def values(self, x: Array) -> Array:
        return diluted(self.flux.values(x), self.dilution(x))

    def batch(self, x: Array) -> Array:
        return diluted(self.flux.batch(x), self._share if self._index is None else x[:, self._index, None])

    def design(self, x: Array) -> Array:
        design, share = self.flux.design(x), self.dilution(x)
        return np.vstack([diluted(design[0], share), (1 - share) * design[1:]])

    def jacobian(self, x: Array) -> Array:
        jacobian = (1 - self.dilution(x)) * self.flux.jacobian(x)
        return jacobian if self._index is None else np.vstack([1 - self.flux.values(x), jacobian])

    def weighted_gradient(self, x: Array, weights: Array) -> Array:
        jacobian = (1 - self.dilution(x)) * self.flux.weighted_gradient(x, weights)
        return jacobian if self._index is None else np.append(weights @ (1 - self.flux.values(x)), jacobian)
