"""Independent noise beyond what the errors state."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from . import Covariance, NoiseParameter, Process
from .white import Diagonal


def amplitude(name: str, dataset: Rows) -> NoiseParameter:
    """It ranges from a noise too small to matter, to one far above all that the data vary by."""
    error = float(np.median(dataset.error))
    return NoiseParameter(name, error / 1000, 10 * max(error, float(np.ptp(dataset.flux))), floor=error / 5)


class Jitter:
    """A variance of error² + jitter² in each sample. See `Noise`."""

    def __init__(self, dataset: Rows, name: str = "jitter") -> None:
        self.parameters: Sequence[NoiseParameter] = [amplitude(name, dataset)]
        self._variance = dataset.error**2

    def covariance(self, values: Array) -> Covariance:
        return Diagonal(np.sqrt(self._variance + values[0] ** 2))

    def guesses(self, residual: Array) -> list[list[float]]:
        """The excess in the scatter between neighbours."""
        stated = float(np.median(self._variance))
        scatter = float(np.sum(np.diff(residual) ** 2)) / (2 * len(residual))
        return [[max(scatter - stated, 0.0) ** 0.5]]

    def process(self, values: Array) -> Process | None:
        return None
