"""The model of one data set: flux = response · signal + noise."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .._engine.names import Name
from .._model.system import System
from .._noise import Covariance, Noise
from .._parameters.systems import with_settings
from .._parameters.unknowns import Indices, Unknowns, joined
from .._systematics.instrument import Instrument
from .signals import Signal

# Samples taken into one QR factorisation, which then works in the processor's cache.
_BATCH = 32_768
# The step of central differences in the logarithm of a noise parameter.
_LOG_STEP = 1e-4


def compress(columns: Array) -> Array:
    """A triangle T with |T v| = |v · columns| for every v. `columns` has the shape (k, n)."""
    batches = (columns[:, start : start + _BATCH].T for start in range(0, columns.shape[1], _BATCH))
    triangles = [np.linalg.qr(batch, mode="r") for batch in batches]
    return np.asarray(triangles[0] if len(triangles) == 1 else np.linalg.qr(np.vstack(triangles), mode="r"))


class Piece(NamedTuple):
    """Some rows of a data set, and their signal as a function of only the entries that can move them."""

    rows: Indices
    signal: Signal


class DatasetModel:
    """Making one adds the unknowns of its noise, with `label` in their names.

    Its cost is −2 ln L less a constant: χ², plus the change in ln det C from that of the stated errors.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        dataset: Rows,
        label: str | None,
        signal: Signal,
        instrument: Instrument,
        noise: Noise,
    ) -> None:
        self.dataset, self.signal, self.instrument, self.noise = dataset, signal, instrument, noise
        self.noise_indices = joined(
            [
                unknowns.add_noise(Name("", name, (), label), low, high)
                for name, low, high, _ in noise.parameters
            ]
        )
        self._stated_log_det = 2 * float(np.log(dataset.error).sum())
        #: ln L is this, less half the cost.
        self.log_normalisation = -(len(dataset) * math.log(2 * math.pi) + self._stated_log_det) / 2
        self._covariance: tuple[bytes, Covariance] | None = None
        #: If there are any, the Jacobian is made from these. The noise must then be independent.
        self.pieces: Sequence[Piece] = ()

    def covariance(self, x: Array) -> Covariance:
        logarithms, known = x[self.noise_indices], self._covariance
        if known is None or known[0] != logarithms.tobytes():
            known = self._covariance = (logarithms.tobytes(), self.noise.covariance(np.exp(logarithms)))
        return known[1]

    def residual(self, x: Array) -> Array:
        return self.dataset.flux - self.instrument.response(x) * self.signal.values(x)

    def system_at(self, x: Array) -> System:
        """A copy of the signal's system with the values of x."""
        return with_settings(self.signal.system, self.signal.settings(x))

    def chi2(self, x: Array) -> float:
        """rᵀ C⁻¹ r."""
        whitened = self.covariance(x).whiten(self.residual(x))
        return float(whitened @ whitened)

    def cost(self, x: Array) -> float:
        return self.noise_cost(x, self.residual(x))

    def costs(self, x: Array) -> Array:
        """The cost for each row of x, and inf for one that is out of range."""
        costs = np.full(len(x), np.inf)
        for row, vector in enumerate(x):
            with contextlib.suppress(ValueError):
                costs[row] = self.cost(vector)
        return costs

    def noise_cost(self, x: Array, residual: Array) -> float:
        """The cost of given residuals under the noise that x describes."""
        covariance = self.covariance(x)
        whitened = covariance.whiten(residual)
        return float(whitened @ whitened) + (covariance.log_det - self._stated_log_det)

    def cost_gradient(self, x: Array) -> tuple[float, Array]:
        """The cost, and its derivatives by all of x."""
        signal, instrument, covariance = self.signal, self.instrument, self.covariance(x)
        values, response = signal.values(x), instrument.response(x)
        residual = self.dataset.flux - response * values
        by_model = -2 * covariance.solve(residual)
        by_response = by_model * values

        gradient = np.zeros(len(x))
        gradient[np.append(signal.nonlinear, signal.linear)] = signal.weighted_gradient(
            x, by_model * response
        )
        gradient[instrument.linear] = instrument.linear_jacobian(x) @ by_response
        gradient[instrument.nonlinear] = instrument.nonlinear_jacobian(x) @ by_response
        for index in self.noise_indices:
            step = np.zeros(len(x))
            step[index] = _LOG_STEP
            rise = self.noise_cost(x + step, residual) - self.noise_cost(x - step, residual)
            gradient[index] = rise / (2 * _LOG_STEP)
        return -float(by_model @ residual) / 2 + (covariance.log_det - self._stated_log_det), gradient

    def linearise(self, x: Array, nonlinear: bool) -> tuple[Indices, Array]:
        """The entries of x that move the model, and its whitened and compressed [Jacobian, residual]."""
        by_pieces = nonlinear and bool(self.pieces)
        indices, rows = self._rows(x, nonlinear, nonlinear and not by_pieces)
        whitened = self.covariance(x).whiten(rows)
        if by_pieces:
            weight = self.instrument.response(x) / self.covariance(x).white
            return self._piece_by_piece(x, indices, whitened, weight)
        return indices, compress(whitened)

    def jacobian(self, x: Array) -> tuple[Indices, Array]:
        """The entries of x that move the model, and a row of its derivatives for each."""
        indices, rows = self._rows(x, True, True)
        return indices, rows[:-1]

    def _rows(self, x: Array, of_instrument: bool, of_signal: bool) -> tuple[Indices, Array]:
        """The derivatives by the linear entries and by either factor's searched ones, and the residual."""
        signal, instrument = self.signal, self.instrument
        design = signal.design(x)
        values, response = signal.values(x), instrument.response(x)
        # Each group is some entries of x, the derivatives of one factor by them, and the other factor.
        groups = [
            (instrument.linear, instrument.linear_jacobian(x), values),
            (signal.linear, design[1:], response),
        ]
        if of_instrument:
            groups.append((instrument.nonlinear, instrument.nonlinear_jacobian(x), values))
        if of_signal:
            groups.append((signal.nonlinear, signal.jacobian(x), response))
        rows = np.vstack(
            [*(jacobian * factor for _, jacobian, factor in groups), self.dataset.flux - response * values]
        )
        return joined(indices for indices, _, _ in groups), rows

    def _piece_by_piece(
        self, x: Array, common: Indices, whitened: Array, weight: Array
    ) -> tuple[Indices, Array]:
        """Compress each piece's rows of `whitened`, which are for the `common` entries, with its own slopes.

        The time of a transit moves only the samples near it, so no matrix of samples by transits is needed.
        """
        indices = joined([common, self.signal.nonlinear])
        column = np.zeros(len(x), np.intp)
        column[indices] = np.arange(len(indices))
        blocks = []
        for rows, signal in self.pieces:
            triangle = compress(np.vstack([signal.jacobian(x) * weight[rows], whitened[:, rows]]))
            block = np.zeros((len(triangle), len(indices) + 1))
            block[:, joined([column[signal.nonlinear], column[common], len(indices)])] = triangle
            blocks.append(block)
        return indices, np.vstack(blocks)
