"""Independent noise: the stated errors, with or without a jitter in quadrature."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from . import Covariance, NoiseParameter, Process


class Diagonal:
    """The covariance of independent samples. See `Covariance`."""

    def __init__(self, white: Array) -> None:
        self.white = self.innovation = white
        self.log_det = 2 * float(np.log(white).sum())

    def whiten(self, rows: Array) -> Array:
        return rows / self.white

    def solve(self, rows: Array) -> Array:
        return rows * self._weights

    @functools.cached_property
    def _weights(self) -> Array:
        return self.white**-2


def amplitude(name: str, dataset: Rows, label: str | None = None) -> NoiseParameter:
    """An amplitude ranges from a noise too small to matter, to one far above all that the data vary by."""
    error = float(np.median(dataset.error))
    spread = max(float(np.ptp(part.flux)) for part in dataset.by_source())
    return NoiseParameter(name, error / 1000, 10 * max(error, spread), error / 5, label)


class White:
    """A variance of error² in each sample, plus jitter² if that is wanted. See `Noise`.

    Each instrument of velocities has a jitter of its own.
    """

    def __init__(self, dataset: Rows, jitter: bool) -> None:
        self._dataset, self._variance = dataset, dataset.error**2
        self.parameters: Sequence[NoiseParameter] = ()
        if jitter and dataset.is_velocity:
            # A few velocities may happen to agree, so the range of a jitter is that of all instruments.
            high = amplitude("", dataset).high
            own = (amplitude("rv_jitter", part, part.label) for part in dataset.by_source())
            self.parameters = [one._replace(high=max(high, one.high)) for one in own]
        elif jitter:
            self.parameters = [amplitude("jitter", dataset)]
        self._rows = np.array(dataset.source_rows() if jitter else [], dtype=np.float64)

    def white(self, values: Array) -> Array:
        return np.sqrt(self._variance + values**2 @ self._rows) if self.parameters else self._dataset.error

    def covariance(self, values: Array) -> Covariance:
        return Diagonal(self.white(values))

    def guesses(self, residual: Array) -> list[list[float]]:
        """Each jitter is guessed from the excess in the scatter between neighbours."""
        jitters, order = [], self._dataset.order
        for rows in self._rows[:, order] > 0 if self.parameters else ():
            own = order[rows]
            scatter = float(np.sum(np.diff(residual[own]) ** 2)) / (2 * max(len(own) - 1, 1))
            jitters.append(max(scatter - float(self._variance[own].mean()), 0.0) ** 0.5)
        return [jitters]

    def process(self, values: Array) -> Process | None:
        return None
