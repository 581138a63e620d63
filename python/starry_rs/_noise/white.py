"""Independent noise, of the size that the errors state."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from .._base.arrays import Array
from . import Covariance, NoiseParameter, Process


class Diagonal:
    """The covariance of independent samples. See `Covariance`."""

    def __init__(self, white: Array) -> None:
        self.white = white
        self.log_det = 2 * float(np.log(white).sum())

    def whiten(self, rows: Array) -> Array:
        return rows / self.white

    def solve(self, rows: Array) -> Array:
        return rows * self._weights

    @functools.cached_property
    def _weights(self) -> Array:
        return self.white**-2


class White:
    """See `Noise`."""

    parameters: Sequence[NoiseParameter] = ()

    def __init__(self, error: Array) -> None:
        self._covariance = Diagonal(error)

    def covariance(self, values: Array) -> Covariance:
        return self._covariance

    def guesses(self, residual: Array) -> list[list[float]]:
        return [[]]

    def process(self, values: Array) -> Process | None:
        return None
