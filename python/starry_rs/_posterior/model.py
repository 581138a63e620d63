"""The model of one data set, of light or of velocity: data = instrument(signal) + noise."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .._model.system import System
from .._noise import Covariance, Noise
from .._noise.white import White
from .._parameters.nuisance import Naming
from .._parameters.systems import with_settings
from .._parameters.unknowns import Indices, joined
from .._systematics.instrument import Instrument
from .signals import Signal

# Samples taken into one QR factorisation, or into one batch of models, which then stay in the cache.
_BATCH = 32_768
# The step of central differences in the logarithm of a noise parameter.
_LOG_STEP = 1e-4


def compress(columns: Array) -> Array:
    """A triangle T with |T v| = |v · columns| for every v. `columns` has the shape (k, n)."""
    batches = (columns[:, start : start + _BATCH].T for start in range(0, columns.shape[1], _BATCH))
    triangles = [np.linalg.qr(batch, mode="r") for batch in batches]
    return np.asarray(triangles[0] if len(triangles) == 1 else np.linalg.qr(np.vstack(triangles), mode="r"))


class Piece(NamedTuple):
    """Some rows of a data set, and their signal as a function of only the unknowns that can move them."""

    rows: Indices
    signal: Signal


class DatasetModel:
    """The likelihood of one data set. Making one adds the unknowns of its noise.

    Its cost is −2 ln L less a constant: χ², plus the change in ln det C from that of the stated errors.
    """

    def __init__(
        self, naming: Naming, dataset: Rows, signal: Signal, instrument: Instrument, noise: Noise
    ) -> None:
        self.dataset, self.signal, self.instrument, self.noise = dataset, signal, instrument, noise
        #: The place in x of each parameter of the noise. Instruments that share a jitter repeat its place.
        self.noise_indices = joined(
            [naming.noise(name, low, high, label) for name, low, high, _, label in noise.parameters]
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

    def values(self, x: Array) -> Array:
        """The model at x, without any Gaussian process."""
        return self.instrument.record(x, self.signal.values(x))

    def residual(self, x: Array) -> Array:
        return self.dataset.flux - self.values(x)

    def system_at(self, x: Array) -> System:
        """A copy of the signal's system with the values of x."""
        return with_settings(self.signal.system, self.signal.settings(x))

    def chi2(self, x: Array) -> float:
        """rᵀ C⁻¹ r."""
        whitened = self.covariance(x).whiten(self.residual(x))
        return float(whitened @ whitened)

    def cost(self, x: Array) -> float:
        return self.noise_cost(x, self.residual(x))

    def noise_cost(self, x: Array, residual: Array) -> float:
        """The cost of given residuals under the noise that x describes."""
        covariance = self.covariance(x)
        whitened = covariance.whiten(residual)
        return float(whitened @ whitened) + (covariance.log_det - self._stated_log_det)

    def costs(self, x: Array) -> Array:
        """The cost for each row of x, which is not finite for a row that is out of range."""
        step = max(_BATCH // len(self.dataset), 1)
        return np.concatenate(
            [[], *(self._costs(x[start : start + step]) for start in range(0, len(x), step))]
        )

    def _costs(self, x: Array) -> Array:
        residuals = self.dataset.flux - self.instrument.record(x, self.signal.batch(x))
        logarithms, costs = x[:, self.noise_indices], np.full(len(x), np.inf)
        if (logarithms == logarithms[0]).all():
            with contextlib.suppress(ValueError):
                covariance = self.covariance(x[0])
                whitened = covariance.whiten(residuals)
                costs = np.einsum("kn,kn->k", whitened, whitened) + (
                    covariance.log_det - self._stated_log_det
                )
        elif isinstance(self.noise, White):
            white = self.noise.white(np.exp(logarithms))
            costs = np.sum((residuals / white) ** 2 + 2 * np.log(white), axis=1) - self._stated_log_det
        else:
            for row, vector in enumerate(x):
                with contextlib.suppress(ValueError):
                    costs[row] = self.noise_cost(vector, residuals[row])
        return costs

    def cost_gradient(self, x: Array) -> tuple[float, Array]:
        """The cost, and its derivatives by all of x."""
        signal, instrument, covariance = self.signal, self.instrument, self.covariance(x)
        values = signal.values(x)
        residual = self.dataset.flux - instrument.record(x, values)
        by_model = -2 * covariance.solve(residual)

        gradient = np.zeros(len(x))
        by_signal = by_model * instrument.response(x)
        gradient[np.append(signal.nonlinear, signal.linear)] = signal.weighted_gradient(x, by_signal)
        gradient[instrument.linear] = instrument.linear_jacobian(x, values) @ by_model
        gradient[instrument.nonlinear] = instrument.nonlinear_jacobian(x, values) @ by_model
        for index in set(self.noise_indices.tolist()):
            step = np.zeros(len(x))
            step[index] = _LOG_STEP
            rise = self.noise_cost(x + step, residual) - self.noise_cost(x - step, residual)
            gradient[index] = rise / (2 * _LOG_STEP)
        return -float(by_model @ residual) / 2 + (covariance.log_det - self._stated_log_det), gradient

    def linearise(self, x: Array, nonlinear: bool) -> tuple[Indices, Array]:
        """The unknowns that move the model, and its whitened and compressed [Jacobian, residual]."""
        by_pieces = nonlinear and bool(self.pieces)
        indices, rows = self._rows(x, nonlinear, nonlinear and not by_pieces)
        whitened = self.covariance(x).whiten(rows)
        if by_pieces:
            weight = self.instrument.response(x) / self.covariance(x).white
            return self._piece_by_piece(x, indices, whitened, weight)
        return indices, compress(whitened)

    def jacobian(self, x: Array) -> tuple[Indices, Array]:
        """The unknowns that move the model, and a row of its derivatives for each."""
        indices, rows = self._rows(x, True, True)
        return indices, rows[:-1]

    def _rows(self, x: Array, of_instrument: bool, of_signal: bool) -> tuple[Indices, Array]:
        """The derivatives by the linear unknowns and by either part's nonlinear ones, and the residual."""
        signal, instrument, response = self.signal, self.instrument, self.instrument.response(x)
        groups = []
        if signal.linear.size:
            groups.append((signal.linear, signal.design(x)[1:] * response))
        if of_signal and signal.nonlinear.size:
            groups.append((signal.nonlinear, signal.jacobian(x) * response))
        # The values come after the derivatives, which leave them in the signal's cache.
        values = signal.values(x)
        groups.append((instrument.linear, instrument.linear_jacobian(x, values)))
        if of_instrument and instrument.nonlinear.size:
            groups.append((instrument.nonlinear, instrument.nonlinear_jacobian(x, values)))
        residual = self.dataset.flux - instrument.record(x, values)
        indices, derivatives = zip(*groups, strict=True)
        return np.concatenate(indices), np.concatenate([*derivatives, residual[None]])

    def _piece_by_piece(
        self, x: Array, common: Indices, whitened: Array, weight: Array
    ) -> tuple[Indices, Array]:
        """Compress each piece's part of `whitened`, which is for the `common` unknowns, and its own Jacobian.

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
