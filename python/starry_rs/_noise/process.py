"""Correlated noise: Gaussian processes whose covariance celerite2 factorises in linear time.

The method is that of Foreman-Mackey et al. (2017) and Foreman-Mackey (2018): C = L D Lᵀ, where the unit
triangle L is semiseparable.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .._parameters.unknowns import Indices
from . import Covariance, Noise, NoiseParameter, Process
from .jitter import amplitude


def _celerite() -> Any:
    try:
        import celerite2
    except ImportError:
        raise ImportError("a Gaussian process needs celerite2: pip install 'starry-rs[gp]'") from None
    return celerite2


def _matern32(sigma: float, rho: float) -> Any:
    """σ²(1 + √3τ/ρ) exp(−√3τ/ρ).

    celerite2 takes it as the limit of an oscillator of frequency `eps`, which errs by (eps τ)²/2 of the
    kernel. Its default is in absolute units, and is far too coarse for a long ρ.
    """
    return _celerite().terms.Matern32Term(sigma=sigma, rho=rho, eps=1e-5 / rho)


def _oscillator(sigma: float, rho: float, quality: float) -> Any:
    """A damped oscillator driven by white noise, with the undamped period ρ."""
    return _celerite().terms.SHOTerm(sigma=sigma, rho=rho, Q=quality)


class Kernel(NamedTuple):
    """A celerite2 term of σ, ρ and any further parameters, with values of those to start from."""

    term: Callable[..., Any]
    further: Sequence[NoiseParameter] = ()
    guesses: Sequence[Sequence[float]] = ((),)


KERNELS = {
    "matern32": Kernel(_matern32),
    "sho": Kernel(_oscillator, [NoiseParameter("gp_Q", 0.1, 100.0)], [[0.7], [5.0]]),
}


class Semiseparable:
    """A kernel's covariance at `time`, plus white noise. See `Covariance`. `order` sorts the times."""

    def __init__(self, term: Any, time: Array, order: Indices, white: Array) -> None:
        self.white = white
        self._driver, self._order = _celerite().driver, order
        # Counting from the middle keeps the digits of the phases.
        self._time = time[order] - time[order[len(order) // 2]]
        self._decay, diagonal, self._U, V = term.get_celerite_matrices(self._time, white[order] ** 2)
        try:
            pivots, self._W = self._driver.factor(self._time, self._decay, diagonal, self._U, V, diagonal, V)
        except self._driver.LinAlgError:
            raise ValueError("the Gaussian process is too large beside the errors to be factorised") from None
        self._roots = np.sqrt(pivots)
        self.log_det = float(np.log(pivots).sum())

    def whiten(self, rows: Array) -> Array:
        columns = self._substitute(self._driver.solve_lower, np.atleast_2d(rows).T[self._order])
        return self._as_rows(columns / self._roots[:, None], rows.shape)

    def solve(self, rows: Array) -> Array:
        columns = self._substitute(self._driver.solve_lower, np.atleast_2d(rows).T[self._order])
        columns = self._substitute(self._driver.solve_upper, columns / self._roots[:, None] ** 2)
        return self._as_rows(columns, rows.shape)

    def _substitute(self, solver: Any, columns: Array) -> Array:
        columns = np.ascontiguousarray(columns)
        return np.asarray(solver(self._time, self._decay, self._U, self._W, columns, columns))

    def _as_rows(self, columns: Array, shape: tuple[int, ...]) -> Array:
        rows = np.empty(columns.shape[::-1])
        rows[:, self._order] = columns.T
        return rows.reshape(shape)


class GaussianProcess:
    """A process added to the independent noise `white`. See `Noise`."""

    def __init__(self, dataset: Rows, white: Noise, kernel: str) -> None:
        _celerite()
        self._white, self._name, self._kernel = white, kernel, KERNELS[kernel]
        self._time, self._order = dataset.time, np.argsort(dataset.time, kind="stable")
        # Below the cadence a process is white noise, and far above the span it is a constant.
        self._timescales = (dataset.cadence, dataset.span)
        self.parameters: Sequence[NoiseParameter] = [
            *white.parameters,
            amplitude("gp_sigma", dataset),
            NoiseParameter("gp_rho", dataset.cadence, 10 * dataset.span),
            *self._kernel.further,
        ]

    def covariance(self, values: Array) -> Covariance:
        count = len(self._white.parameters)
        white = self._white.covariance(values[:count]).white
        return Semiseparable(self._kernel.term(*values[count:]), self._time, self._order, white)

    def guesses(self, residual: Array) -> list[list[float]]:
        """A strong and a weak process, with timescales a factor of about 2.5 apart."""
        shortest, longest = self._timescales
        timescales = np.geomspace(2 * shortest, longest, 2 + int(math.log(longest / shortest, 2.5)))
        amplitudes = float(residual.std()) * np.array([1.0, 0.2])
        choices = itertools.product(
            self._white.guesses(residual[self._order]), amplitudes, timescales, self._kernel.guesses
        )
        return [[*white, sigma, rho, *further] for white, sigma, rho, further in choices]

    def process(self, values: Array) -> Process | None:
        return Process(kernel=self._name, values=values[len(self._white.parameters) :].tolist())


def process_mean(process: Process, known: Array, weights: Array, time: Array) -> Array:
    """The mean of a process at `time`: K(time, known) · weights, where the weights are C⁻¹ · residuals."""
    celerite = _celerite()
    term, middle = KERNELS[process["kernel"]].term(*process["values"]), np.median(known)
    known_order, order = np.argsort(known, kind="stable"), np.argsort(time, kind="stable")
    known, time = known[known_order] - middle, time[order] - middle
    decay, _, known_U, known_V = term.get_celerite_matrices(known, np.zeros(len(known)))
    _, _, U, V = term.get_celerite_matrices(time, np.zeros(len(time)))
    column, total = weights[known_order, None], np.zeros((len(time), 1))
    total = celerite.driver.general_matmul_lower(time, known, decay, U, known_V, column, total)
    total = celerite.driver.general_matmul_upper(time, known, decay, V, known_U, column, total)
    mean = np.empty(len(time))
    mean[order] = total[:, 0]
    return mean
