"""Correlated noise: Gaussian processes whose covariance celerite2 factorises in linear time.

The method is that of Foreman-Mackey et al. (2017) and Foreman-Mackey (2018): C = L D Lᵀ, where the unit
triangle L is semiseparable.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .._parameters.unknowns import Indices
from . import Covariance, NoiseParameter, Process
from .kernels import KERNELS
from .white import White, amplitude


def _driver() -> Any:
    """celerite2's compiled routines. Its `GaussianProcess` cannot whiten, which least squares needs."""
    from celerite2 import driver

    return driver


class Semiseparable:
    """A kernel's covariance plus white noise. See `Covariance`.

    `time` is sorted, and `order` takes the samples to it: it is None if they are in order already.
    """

    def __init__(self, term: Any, time: Array, order: Indices | None, white: Array) -> None:
        self.white, self._time, self._order, self._driver = white, time, order, _driver()
        variance = (white if order is None else white[order]) ** 2
        self._decay, diagonal, self._U, V = term.get_celerite_matrices(time, variance)
        try:
            pivots, self._W = self._driver.factor(time, self._decay, diagonal, self._U, V, diagonal, V)
        except self._driver.LinAlgError:
            raise ValueError("the Gaussian process is too large beside the errors to be factorised") from None
        self.innovation = self._as_rows(np.sqrt(pivots)[:, None], white.shape)
        self.log_det = float(np.log(pivots).sum())

    def whiten(self, rows: Array) -> Array:
        return self._substitute(self._driver.solve_lower, rows) / self.innovation

    def solve(self, rows: Array) -> Array:
        return self._substitute(self._driver.solve_upper, self.whiten(rows) / self.innovation)

    def _substitute(self, solver: Any, rows: Array) -> Array:
        columns = rows.reshape(-1, len(self._time)).T
        columns = np.array(columns if self._order is None else columns[self._order], order="C")
        return self._as_rows(solver(self._time, self._decay, self._U, self._W, columns, columns), rows.shape)

    def _as_rows(self, columns: Array, shape: tuple[int, ...]) -> Array:
        if self._order is None:
            return columns.T.reshape(shape)
        rows = np.empty(columns.shape[::-1])
        rows[:, self._order] = columns.T
        return rows.reshape(shape)


class GaussianProcess:
    """A process added to the independent noise `white`. See `Noise`."""

    def __init__(self, dataset: Rows, white: White, kernel: str) -> None:
        self._dataset, self._white, self._name, self._kernel = dataset, white, kernel, KERNELS[kernel]
        order = dataset.order
        self._order = None if (np.diff(order) == 1).all() else order
        # Counting from the middle keeps the digits of the phases.
        self._time = dataset.time[order] - dataset.time[order[len(order) // 2]]
        self._count = len(white.parameters)
        self.parameters: Sequence[NoiseParameter] = [
            *white.parameters,
            amplitude("gp_sigma", dataset),
            # Below the cadence a process is white noise, and far above the span it is a constant.
            NoiseParameter(self._kernel.timescale, dataset.cadence, 10 * dataset.span),
            *self._kernel.further,
        ]

    def white(self, values: Array) -> Array:
        return self._white.white(values[..., : self._count])

    def covariance(self, values: Array) -> Covariance:
        term = self._kernel.term(*values[self._count :].tolist())
        return Semiseparable(term, self._time, self._order, self.white(values))

    def guesses(self, residual: Array) -> list[list[float]]:
        """A strong and a weak process at each of the kernel's timescales."""
        choices = itertools.product(
            self._white.guesses(residual),
            float(residual.std()) * np.array([1.0, 0.2]),
            self._kernel.timescale_guesses(self._dataset, residual),
            self._kernel.further_guesses,
        )
        return [[*white, sigma, timescale, *further] for white, sigma, timescale, further in choices]

    def process(self, values: Array) -> Process | None:
        return Process(kernel=self._name, values=values[self._count :].tolist())


def process_mean(process: Process, known: Array, weights: Array, time: Array) -> Array:
    """The mean of a process at `time`: K(time, known) · weights, where the weights are C⁻¹ · residuals."""
    driver = _driver()
    term, middle = KERNELS[process["kernel"]].term(*process["values"]), np.median(known)
    known_order, order = np.argsort(known, kind="stable"), np.argsort(time, kind="stable")
    known, time = known[known_order] - middle, time[order] - middle
    decay, _, known_U, known_V = term.get_celerite_matrices(known, np.zeros(len(known)))
    _, _, U, V = term.get_celerite_matrices(time, np.zeros(len(time)))
    column, total = weights[known_order, None], np.zeros((len(time), 1))
    total = driver.general_matmul_lower(time, known, decay, U, known_V, column, total)
    total = driver.general_matmul_upper(time, known, decay, V, known_U, column, total)
    mean = np.empty(len(time))
    mean[order] = total[:, 0]
    return mean
