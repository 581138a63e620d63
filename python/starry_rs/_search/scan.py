"""A matched filter: how much χ² falls when a planet's events are put at each phase of a trial period.

For an event of shape s and size α, in data r from which a model without it has been taken, χ² falls by
2α (s·C⁻¹r) − α² (s·C⁻¹s − Σ (s·q)²). Each q is a direction that the rest of the model can take up. Once
the data are folded on the period, each product is a circular correlation, which one FFT gives for all phases.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._posterior.model import DatasetModel
from .._posterior.signals.dilution import diluted

# However much of an event the rest of the model could take up, this share of it is counted as left.
_LEAST_LEFT = 0.02


class Event(NamedTuple):
    """A change in relative flux at equally spaced phases, and the range of the factor that it may have."""

    shape: Array
    least: float
    most: float


class Residuals(NamedTuple):
    """One data set without the planet, in units of the system's median flux.

    `rows` holds C⁻¹r, the weights 1/σ², and then each q.
    """

    time: Array
    rows: Array


def residuals_of(
    model: DatasetModel, x: Array, flux: Array, others: Array, nuisance: Array, probe: Array
) -> Residuals:
    """Fit the data's `flux` with the light of the `others`, the instrument's terms and the `nuisance` rows.

    Correlated noise hides more of an event than its white part does. The weights are lowered by the factor
    that it has for `probe`, an event somewhere in the data.
    """
    dataset, covariance = model.dataset, model.covariance(x)
    share = model.signal.dilution(x)
    level, others = (1 - share) * float(np.median(flux)), diluted(others, share)
    basis = np.vstack([others, others * model.instrument.columns(x), nuisance])
    _, singular, axes = np.linalg.svd(covariance.whiten(basis).T, full_matrices=False)
    kept = singular > 1e-9 * singular[0]
    orthonormal = axes[kept] @ basis / singular[kept, None]
    directions = covariance.solve(orthonormal)
    residual = flux - (directions @ flux) @ orthonormal

    weights = covariance.white**-2
    if probe.any():
        weights = weights * np.sum(covariance.whiten(probe) ** 2) / (weights @ probe**2)
    rows = np.vstack([covariance.solve(residual), level * weights, directions])
    return Residuals(dataset.time, level * rows)


class Scan:
    """The filter for some events of one planet, over some data sets. Phases count from `epoch`."""

    def __init__(
        self, data: Sequence[Residuals], events: Sequence[Event], epoch: float, period: float
    ) -> None:
        self._events, self.bins = events, len(events[0].shape)
        self._data = [_binned(one, epoch, period / self.bins) for one in data]
        self._time = np.concatenate([one.time for one in self._data])
        self._sums = np.hstack([one.rows[:2] for one in self._data])
        self._spectra = [np.fft.rfft([event.shape, event.shape**2]).conj() for event in events]

    @property
    def work(self) -> int:
        """About what one period costs, in samples folded."""
        return len(self._time) + 5 * self.bins

    def scores(self, period: float) -> tuple[Array, Array]:
        """The fall in χ² for each shift in phase, and the factor on the first event there."""
        periods = np.array([period])
        sums = self._folded_spectra(self._time, self._sums, periods)[:, 0]
        directions = np.vstack(
            [self._folded_spectra(time, rows[2:], periods)[:, 0] for time, rows in self._data]
        )
        falls, factors = [], []
        for event, spectra in zip(self._events, self._spectra, strict=True):
            overlap, size = np.fft.irfft(sums * spectra, self.bins)
            taken_up = np.sum(np.fft.irfft(directions * spectra[0], self.bins) ** 2, axis=0)
            fall, factor = _fall(
                overlap, np.maximum(size - taken_up, _LEAST_LEFT * size), event.least, event.most
            )
            falls.append(fall)
            factors.append(factor)
        return np.sum(falls, axis=0), factors[0]

    def quick_scores(self, periods: Array) -> Array:
        """A row of scores for each period, which serve to rank them.

        They leave out what the rest of the model takes up, and so let each event be smaller than it may be.
        """
        sums, total = (
            self._folded_spectra(self._time, self._sums, periods),
            np.zeros((len(periods), self.bins)),
        )
        for event, spectra in zip(self._events, self._spectra, strict=True):
            overlap, size = np.fft.irfft(sums * spectra[:, None], self.bins)
            total += _fall(overlap, size, 0.0, event.most)[0]
        return total

    def _folded_spectra(self, time: Array, rows: Array, periods: Array) -> Array:
        """The transform of each row once it is folded on each period: (rows, periods, frequencies)."""
        count = len(periods)
        # The number of bins is a power of two, so a mask takes the remainder.
        bins = np.rint(np.outer(self.bins / periods, time)).astype(np.intp) & (self.bins - 1)
        bins = (bins + self.bins * np.arange(count)[:, None]).ravel()
        folded = [np.bincount(bins, np.tile(row, count), count * self.bins) for row in rows]
        return np.fft.rfft(np.reshape(folded, (len(rows), count, self.bins)))  # type: ignore[return-value]


def _fall(overlap: Array, size: Array, least: float, most: float) -> tuple[Array, Array]:
    """The fall in χ², and the event's best factor within its range."""
    # Where no sample is in the event, the transforms leave only rounding errors.
    size = np.maximum(size, 1e-12 * size.max(axis=-1, keepdims=True) + 1e-300)
    factor = np.clip(overlap / size, least, most)
    return factor * (2 * overlap - factor * size), factor


def _binned(data: Residuals, epoch: float, width: float) -> Residuals:
    """Sums over bins in time, which counts from `epoch`."""
    steps, which = np.unique(np.rint((data.time - epoch) / width), return_inverse=True)
    return Residuals(steps * width, np.array([np.bincount(which, row) for row in data.rows]))


def peaks(scores: Array, apart: int, count: int, circular: bool) -> list[int]:
    """The places of up to `count` of the highest local maxima, each more than `apart` from the others."""
    padded = np.pad(scores, 1, "wrap") if circular else np.pad(scores, 1, constant_values=-np.inf)
    tops = np.flatnonzero((scores >= padded[:-2]) & (scores >= padded[2:]) & np.isfinite(scores))
    found: list[int] = []
    for top in tops[np.argsort(-scores[tops], kind="stable")]:
        distances = np.abs(top - np.array(found))
        if circular:
            distances = np.minimum(distances, len(scores) - distances)
        if (distances > apart).all():
            found.append(int(top))
        if len(found) == count:
            break
    return found
