"""The best fit of each band: its model and its noise in turn, with outliers dropped and errors rescaled."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array
from ..._data.spikes import find_spikes
from ..._noise import batch as noise
from ..._parameters.unknowns import Indices
from ..._posterior.batch import Batch
from ..._posterior.outliers import CLIP_TOGETHER, MARGIN, MOST_CLIPPINGS, RESCALINGS
from .least_squares import inverse, least_squares
from .noise import Linearised, NoiseRanges, fit_noise
from .population import FEWEST_BANDS, Grid, Population
from .statistics import robust_scatter_of_rows

_MOST_ROUNDS = 6
# A model that moves by less than this many errors leaves the noise as it is, which allowed for the move.
_LINEAR = 1.0
# Changes in χ²: one that leaves the residuals as they were, and one that a constraint may deny unnoticed.
_UNMOVED, _HELD = 0.05, 0.5
# The noise of this many numbers' worth of bands is fitted at once.
_TOGETHER = 600_000


class BestFits:
    """Making it fits every band from its row of `start`. The noise is the `restricted` likelihood's, or not.

    Attributes
    ----------
    y, noise, noise_errors
        The unknowns of each band's model, and the values and errors of those of its noise.
    products
        `Batch.products` at the best fit.
    error_factors
        By how much each band's errors were rescaled.
    converged
        Whether each band's fit can be believed.
    """

    def __init__(
        self, batch: Batch, start: Array, restricted: bool, clip: float | None, rescale: bool
    ) -> None:
        self.batch, self._restricted, self._doubted = batch, restricted, rescale
        every = np.arange(len(batch))
        self._pooled: tuple[Population, Indices, Array] | None = None
        if rescale or clip is not None:
            batch.weights = batch.weights.copy()
        self.error_factors = np.ones(len(batch))
        if rescale and batch.noise_places.max(initial=0):
            # Otherwise a process would stand in for white noise.
            steps = np.where(batch.weights[:, 1:] * batch.weights[:, :-1] > 0, np.diff(batch.flux), np.nan)
            factors = robust_scatter_of_rows(steps)[1] / math.sqrt(2) / _typical_errors(batch.weights)
            self._rescale(every, np.where(factors > 0, factors, 1.0))
        stated = np.tile(noise.STATED, (len(batch), 1))
        self.y, self.products, self.converged = least_squares(batch, every, start, stated)
        self.noise, self.noise_errors = np.zeros((2, len(batch), len(batch.noise_places)))
        if clip is not None and (spiked := self._drop_spikes(self._good(every), clip)).size:
            self._fit_model(spiked, stated[spiked])
        if batch.noise_places.size:
            self._settle(self._good(every), explore=True)
        if clip is not None:
            self._clip(self._good(every), clip)
        alone = not (batch.noise_places.size or batch.posterior.priors.count)
        for _ in range((1 if alone else RESCALINGS) if rescale else 0):
            self._rescale_to_chi2(self._good(every), alone)

    def pool_slow_noise(self) -> bool:
        """Give each band the process that suits both it and the others. Returns whether there are enough."""
        batch, bands = self.batch, self._good(np.arange(len(self.batch)))
        if len(bands) < FEWEST_BANDS or batch.noise_places.max(initial=0) < 2:
            return False
        grid = Grid.of(batch.time, batch.posterior.models[0].dataset.cadence)
        own, stated = self.settings(bands), _typical_errors(batch.weights[bands])
        white = np.hypot(own[:, 0], stated)
        settings = np.repeat(own[:, None], len(grid.cells) + 1, axis=1)
        settings[:, 1:, 1:] = grid.cells
        settings[:, 1:, 1] *= white[:, None]
        # A factor on all of a band's noise is left free, since a process takes from the white noise.
        squares, costs = np.empty((2, *settings.shape[:2]))
        freedom = (self.counts(bands) - len(batch.free))[:, None]
        for part in self._parts(len(bands)):
            problem = self.linearised(bands[part])
            factors, log_det = problem.factors(settings[part][..., batch.noise_places])
            chi2 = problem.costs(factors, log_det, False) - log_det
            squares[part] = np.maximum(chi2 / freedom[part], 1e-12)
            costs[part] = problem.costs(factors, log_det, True) - chi2 + freedom[part] * np.log(squares[part])
        population = Population(grid, costs[:, 1:], costs[:, 0])
        self._pooled = population, bands, white

        values, errors = population.moments(np.sqrt(squares[:, 1:]) * white[:, None])
        factors, members = (
            np.sqrt(np.sum(population.posteriors * squares[:, 1:], axis=1)),
            population.is_member,
        )
        ranges, found = self._ranges(bands), self.noise[bands]
        found[:, -2:] = values
        if not batch.noise_places[0]:
            found[:, 0] = np.sqrt(np.maximum((factors * white) ** 2 - stated**2, 0))
        elif self._doubted:
            self._rescale(bands[members], factors[members])
        self.noise[bands[members]] = np.clip(found, ranges.low, ranges.high)[members]
        self.noise_errors[bands[members], -2:] = errors[members]
        self._fit_model(bands, self.settings(bands))
        return True

    def log_noise_prior(self, bands: Indices, logarithms: Array) -> Array:
        """ln of the prior of the logarithms of each band's noise, (k, g, count). It is 0 unless pooled."""
        if self._pooled is None:
            return np.zeros(logarithms.shape[:2])
        population, pooled, white = self._pooled
        places = np.searchsorted(pooled, bands)
        relative = logarithms[..., -2:] - np.log(white[places, None, None]) * [1, 0]
        return population.log_prior(places, relative)

    def settings(self, bands: Indices) -> Array:
        found = np.tile(noise.STATED, (len(bands), 1))
        found[:, self.batch.noise_places] = self.noise[bands]
        return found

    def counts(self, bands: Indices) -> Array:
        """The number of samples that each band was fitted to."""
        return np.asarray((self.batch.weights > 0).sum(axis=1)[bands], dtype=np.float64)

    def chi2(self, bands: Indices) -> Array:
        chi2 = self.products[bands, -1, -1] - self.batch.prior_cost(bands, self.y[bands])
        return np.asarray(np.maximum(chi2, 0.0))

    def residuals(self, bands: Indices) -> Array:
        """Each band's residuals in single precision, which are NaN for samples that were not fitted."""
        batch, found = self.batch, self.batch.latest_residuals[bands]
        stale = np.flatnonzero(~(self._squares(bands, self.y[bands] - batch.latest_y[bands]) < _UNMOVED))
        for part, residuals in batch.residuals(bands[stale], self.y[bands[stale]]):
            found[stale[part]] = residuals
        if not batch.weights.all():
            found[(batch.weights == 0)[bands]] = np.nan
        return found

    def linearised(self, bands: Indices) -> Linearised:
        batch, y = self.batch, self.y[bands]
        rows, priors = (
            np.concatenate([own for _, own in batch.rows(bands, y)]),
            batch.prior_products(bands, y),
        )
        return Linearised(
            batch.time, batch.weights[bands], rows, priors, self._ranges(bands), self._is_held(bands)
        )

    def _is_held(self, bands: Indices) -> NDArray[np.bool_]:
        """Whether a constraint keeps each band from the least cost of its linear model.

        A radius of 0 is no such constraint, since a depth below 0 is reported.
        """
        pulls, has_size = (
            self.products[bands, :-1, -1],
            (self.y[bands][:, self.batch.squared] > 1e-11).all(axis=1),
        )
        return np.asarray(
            has_size & (np.einsum("ki,kij,kj->k", pulls, self.covariances(bands), pulls) > _HELD)
        )

    def _squares(self, bands: Indices, steps: Array) -> Array:
        """The square of the length of each band's step, in errors."""
        return np.asarray(np.einsum("ki,kij,kj->k", steps, self.products[bands, :-1, :-1], steps))

    def _ranges(self, bands: Indices) -> NoiseRanges:
        """The ranges of the posterior's own noise, with amplitudes in proportion to each band's errors."""
        batch, model = self.batch, self.batch.posterior.models[0]
        parts = np.array([(one.low, one.high, one.floor) for one in model.noise.parameters]).reshape(-1, 3)
        errors = _typical_errors(batch.weights[bands])[:, None] / np.median(model.dataset.error)
        spread = np.ptp(batch.flux[bands], axis=1)[:, None] / (np.ptp(model.dataset.flux) or np.inf)
        is_amplitude = batch.noise_places < 2
        low, floors = (part * np.where(is_amplitude, errors, 1) for part in parts.T[[0, 2]])
        highest = np.maximum(parts[:, 1] * spread, 1e4 * low)
        return NoiseRanges(batch.noise_places, low, np.where(is_amplitude, highest, parts[:, 1]), floors)

    def _parts(self, count: int) -> list[slice]:
        size = max(_TOGETHER // (len(self.batch.time) * self.products.shape[1]), 1)
        return [slice(first, first + size) for first in range(0, count, size)]

    def _good(self, bands: Indices) -> Indices:
        return bands[self.converged[bands]]

    def _fit_model(self, bands: Indices, settings: Array) -> None:
        found = least_squares(self.batch, bands, self.y[bands], settings)
        self.y[bands], self.products[bands], self.converged[bands] = found

    def _settle(self, bands: Indices, explore: bool = False) -> None:
        """Fit the noise and the model in turn."""
        for turn in range(_MOST_ROUNDS):
            if not bands.size:
                return
            for part in (bands[one] for one in self._parts(len(bands)) if self.noise.size):
                start = None if explore and not turn else self.noise[part]
                self.noise[part], self.noise_errors[part] = fit_noise(
                    self.linearised(part), start, self._restricted
                )
            before = self.y[bands]
            self._fit_model(bands, self.settings(bands))
            distances = self._squares(bands, self.y[bands] - before)
            bands = self._good(bands[(distances > _LINEAR**2) & bool(self.noise.size)])
        self.converged[bands] = False

    def _drop_spikes(self, bands: Indices, clip: float) -> Indices:
        """Drop what is far from its neighbours and the model, lest a process follow it. Returns where."""
        batch = self.batch
        pulls = self.residuals(bands) * np.sqrt(batch.weights[bands])
        centre, scatter = robust_scatter_of_rows(pulls)
        limit = clip * (scatter if self._doubted else np.maximum(scatter, 1))
        is_far = np.abs(pulls - centre[:, None]) > limit[:, None]
        cadence, spiked = batch.posterior.models[0].dataset.cadence, np.flatnonzero(is_far.any(axis=1))
        for band, far in zip(bands[spiked], is_far[spiked], strict=True):
            rows = np.flatnonzero(batch.weights[band])
            spikes = find_spikes(
                batch.time[rows], batch.flux[band, rows], batch.weights[band, rows] ** -0.5, cadence
            )
            batch.weights[band, rows[spikes.beyond(clip) & far[rows]]] = 0
        return bands[spiked]

    def _clip(self, bands: Indices, clip: float) -> None:
        for _ in range(MOST_CLIPPINGS):
            if not bands.size:
                return
            excess = np.nan_to_num(self._distances(bands) / clip)
            is_out: NDArray[np.bool_] = excess > np.maximum(1, excess.max(axis=1) / CLIP_TOGETHER)[:, None]
            self.batch.weights[bands] *= ~is_out
            bands = bands[is_out.any(axis=1)]
            self._settle(bands)
            bands = self._good(bands)

    def _distances(self, bands: Indices) -> Array:
        """How far each point is from the model and any process, in σ, by the rule of `outliers.distances`."""
        time, weights, settings = self.batch.time, self.batch.weights[bands], self.settings(bands)
        residuals, counts = np.nan_to_num(self.residuals(bands)).astype(np.float64), self.counts(bands)
        # The variance of the white noise, over the stated variance.
        widening = 1 + settings[:, :1] ** 2 * weights
        log_det = noise.products(time, weights, settings[:, None], residuals[:, None])[1][:, 0]
        inflation = np.exp((log_det - np.log(widening).sum(axis=1)) / (2 * counts))
        white = np.sqrt(widening / np.where(weights > 0, weights, np.nan))
        pulls = inflation[:, None] * white * noise.solved(time, weights, settings, residuals)
        centre, scatter = robust_scatter_of_rows(pulls)
        apart = np.abs(pulls - centre[:, None])
        if self._doubted:
            return np.asarray(apart / np.where(scatter > 0, scatter, 1)[:, None])
        if self.noise.size:
            scatter = np.where(scatter < 1, np.minimum(scatter * (1 + MARGIN / np.sqrt(counts)), 1), scatter)
        return np.asarray(apart / np.maximum(scatter[:, None], widening**-0.5))

    def _rescale(self, bands: Indices, factors: Array) -> None:
        self.batch.weights[bands] /= factors[:, None] ** 2
        self.error_factors[bands] *= factors

    def _rescale_to_chi2(self, bands: Indices, alone: bool) -> None:
        """Make each reduced χ² 1. That moves no best fit that is `alone`, with no prior or fitted noise."""
        freedom = self.counts(bands) - len(self.batch.posterior.unknowns)
        squares = self.chi2(bands) / np.maximum(freedom, 1)
        self.converged[bands] = is_good = (freedom > 0) & (squares > 1e-12)
        bands, squares = bands[is_good], squares[is_good]
        self._rescale(bands, np.sqrt(squares))
        if alone:
            self.products[bands] /= squares[:, None, None]
        else:
            self._settle(bands)

    def covariances(self, bands: Indices) -> Array:
        """The covariance of y in each band, from the curvature."""
        return inverse(self.products[bands, :-1, :-1])


def _typical_errors(weights: Array) -> Array:
    return np.asarray(np.sqrt(np.count_nonzero(weights, axis=1) / weights.sum(axis=1)))
