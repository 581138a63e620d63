"""Draws from the posteriors of many bands at once, by importance sampling.

With the model linear about its best fit, the model's unknowns can be integrated out. So the noise is drawn
first, by a population that adapts to that marginal density (Cornuet et al. 2012), and then the rest from the
Gaussian that each noise gives. The weights use the true model and priors, and so correct the linearisation.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._noise import batch as noise
from .._optimize.batch.best_fits import BestFits
from .._optimize.batch.noise import Linearised
from .._parameters.unknowns import Indices
from .diagnostics import FEWEST_SAMPLES

#: The draws that are kept of each band.
DRAWS = 600
# The bands that are sampled at once, and the factors by which the draws grow for those that need more.
_TOGETHER, _EFFORTS = 16, (1, 2, 5, 16)
# The noise has this many draws in each round, and each later round is spread about this many earlier ones.
_ROUND, _CENTRES = 96, 24
# Centres are chosen by this power of the weights, which favours the tails.
_TEMPERING = 0.8
# The most draws that are made for each one that meets the constraints.
_MOST_TRIES = 24
_SHARES = np.array([0.158655, 0.5, 0.841345])


class Draws(NamedTuple):
    """Draws of equal weight, (k, DRAWS, unknowns), ln of their posterior, and their effective numbers."""

    x: Array
    log_probability: Array
    effective: Array


def sample_bands(fits: BestFits, bands: Indices, rng: np.random.Generator) -> Draws:
    """A band whose posterior is far from Gaussian may end with too few effective draws."""
    size = len(fits.batch.posterior.unknowns)
    found = Draws(np.zeros((len(bands), DRAWS, size)), np.zeros((len(bands), DRAWS)), np.zeros(len(bands)))
    for effort in _EFFORTS:
        wanting = np.flatnonzero(found.effective < FEWEST_SAMPLES)
        together = max(_TOGETHER // effort, 1)
        for first in range(0, len(wanting), together):
            part = wanting[first : first + together]
            for whole, new in zip(found, _Sampler(fits, bands[part], rng, effort).draws(), strict=True):
                whole[part] = new
    return found


class _Sampler:
    """The proposal is the linear model's posterior, under a wide Gaussian in place of each finite range."""

    def __init__(self, fits: BestFits, bands: Indices, rng: np.random.Generator, effort: int) -> None:
        self._batch, self._bands, self._rng, self._effort = fits.batch, bands, rng, effort
        self._best, self._fits = fits.y[bands], fits
        self._each = np.arange(len(bands))[:, None]
        self._problem = problem = replace(fits.linearised(bands), is_held=np.zeros(len(bands), dtype=bool))
        batch = self._batch
        boxed = np.flatnonzero(np.isfinite(batch.high - batch.low))
        precisions = 8 / (batch.high - batch.low)[boxed] ** 2
        offsets = (batch.high + batch.low)[boxed] / 2 - self._best[:, boxed]
        problem.priors[:, boxed, boxed] += precisions
        problem.priors[:, boxed, -1] = problem.priors[:, -1, boxed] = (
            problem.priors[:, boxed, -1] + precisions * offsets
        )
        problem.priors[:, -1, -1] += offsets**2 @ precisions

    def draws(self) -> Draws:
        batch, each = self._batch, self._each
        values, factors, marginal, shares = self._noise()
        # With the factor [[L, 0], [zᵀ, ·]], y is the best fit plus L⁻ᵀ(z + a standard normal vector).
        roots = np.asarray(np.linalg.inv(factors[..., :-1, :-1]), dtype=np.float64).swapaxes(-1, -2)
        means = self._best[:, None] + np.einsum("kgij,kgj->kgi", roots, factors[..., -1, :-1])
        picks, normal, y, is_allowed = self._allowed(shares, means, roots)

        settings = self._problem.ranges.settings(values[each, picks])
        y = np.where(is_allowed[..., None], y, self._best[:, None])
        x = batch.x_of(y)
        x[..., batch.posterior.unknowns.noise] = np.log(values[each, picks])
        log_probability = -self._costs(y, settings) / 2
        log_probability += batch.posterior.priors.log_measure(x.reshape(-1, x.shape[-1])).reshape(picks.shape)
        log_weights = log_probability + np.log(np.abs(batch.derivatives(y))).sum(axis=-1)
        # The proposal's density is that of the noise, exp(−marginal/2), times the Gaussian's.
        pivots = factors.diagonal(axis1=-2, axis2=-1)[..., :-1]
        log_weights += (marginal / 2 - np.log(pivots).sum(axis=-1))[each, picks]
        log_weights += np.sum(normal**2, axis=-1) / 2
        weights = _normalised(np.where(is_allowed & np.isfinite(log_weights), log_weights, -1e300))

        effective = 1 / (np.sum(weights**2, axis=1) + self._error_of_noise(shares, means, roots))
        chosen = self._resampled(weights, DRAWS)
        # The prior of the noise is in the proposal too, and so not in the weights.
        log_probability += self._fits.log_noise_prior(self._bands, x[..., batch.posterior.unknowns.noise])
        return Draws(
            x[each, chosen],
            log_probability[each, chosen],
            np.minimum(effective, DRAWS) * is_allowed.any(axis=1),
        )

    def _allowed(self, shares: Array, means: Array, roots: Array) -> tuple[Indices, Array, Array, Array]:
        """Each draw's noise, normal vector and y, and whether it is allowed. Those that are come first."""
        batch, each, count = self._batch, self._each, DRAWS * self._effort
        parts: list[list[Array]] = []
        found = np.zeros(len(shares))
        while len(parts) < _MOST_TRIES and found.min() < count:
            picks = self._rng.permuted(self._resampled(shares, count), axis=1)
            normal = self._rng.standard_normal((*picks.shape, means.shape[-1]))
            y = means[each, picks] + np.einsum("kdij,kdj->kdi", roots[each, picks], normal)
            parts.append([picks, normal, y, (y @ batch.constraints.T >= batch.least).all(axis=-1)])
            found += parts[-1][-1].sum(axis=1)
        picks, normal, y, is_allowed = (np.concatenate(part, axis=1) for part in zip(*parts, strict=True))
        first = np.argsort(~is_allowed, axis=1, kind="stable")[:, :count]
        return picks[each, first], normal[each, first], y[each, first], is_allowed[each, first]

    def _costs(self, y: Array, settings: Array) -> Array:
        """−2 ln of the true posterior of each draw, less a constant."""
        batch, bands = self._batch, np.repeat(self._bands, y.shape[1])
        flat, settings = y.reshape(len(bands), -1), settings.reshape(-1, 1, 3)
        costs = batch.prior_cost(bands, flat)
        for part, residuals in batch.residuals(bands, flat):
            chi2, log_det = noise.products(
                batch.time, batch.weights[bands[part]], settings[part], residuals[:, None]
            )
            costs[part] += chi2.ravel() + log_det.ravel()
        return costs.reshape(y.shape[:2])

    def _noise(self) -> tuple[Array, Array, Array, Array]:
        """Values of the noise, (k, g, count), with their factors, their marginal costs and their weights."""
        problem, best = self._problem, self._fits.noise[self._bands]
        if not best.size:
            factors, log_det = problem.factors(best[:, None])
            return best[:, None], factors, problem.costs(factors, log_det, True), np.ones((len(best), 1))
        mixture = _Mixture(problem, best, self._fits.noise_errors[self._bands], self._rng)
        parts = []
        rounds = 4 if self._effort == 1 else 6
        for turn in range(rounds):
            drawn = mixture.draw(_ROUND * self._effort)
            factors, log_det = problem.factors(np.exp(np.clip(drawn, mixture.low, mixture.high)))
            parts.append([drawn, factors, problem.costs(factors, log_det, True)])
            logarithms, factors, marginal = (np.concatenate(one, axis=1) for one in zip(*parts, strict=True))
            is_inside = ((logarithms >= mixture.low) & (logarithms <= mixture.high)).all(axis=-1)
            prior = self._fits.log_noise_prior(self._bands, logarithms) - mixture.log_density(logarithms)
            shares = _normalised(np.where(is_inside, prior - marginal / 2, -1e300))
            if turn < rounds - 1:
                mixture.adapt(logarithms[self._each, self._resampled(shares**_TEMPERING, _CENTRES)], shares)
        return np.exp(np.clip(logarithms, mixture.low, mixture.high)), factors, marginal, shares

    def _error_of_noise(self, shares: Array, means: Array, roots: Array) -> Array:
        """What the finite population of the noise adds to 1/(effective draws), at the worst quantile.

        It is judged for the system's own unknowns, as the variance of the weighted mean of the noises'
        cumulative distributions, over that of one draw.
        """
        from scipy.special import ndtr, ndtri

        signal = self._batch.posterior.models[0].signal
        count = len(signal.nonlinear) + len(signal.linear) or 1
        means, widths = means[..., :count], np.linalg.norm(roots[..., :count, :], axis=-1)
        centre, width = (np.einsum("kg,kgi->ki", shares, part)[:, None] for part in (means, widths))
        below = ndtr(((centre - means)[..., None] + width[..., None] * ndtri(_SHARES)) / widths[..., None])
        below -= np.einsum("kg,kgiq->kiq", shares, below)[:, None]
        variances = np.einsum("kg,kgiq->kiq", shares**2, below**2) / (_SHARES * (1 - _SHARES))
        return np.asarray(variances.max(axis=(1, 2)))

    def _resampled(self, weights: Array, count: int) -> Indices:
        """For each row, `count` places in proportion to its weights, at even steps from a random start."""
        totals = np.cumsum(weights, axis=1)
        totals = totals / totals[:, -1:] + self._each
        marks = (np.arange(count) + self._rng.uniform(0.001, 0.999, (len(weights), 1))) / count + self._each
        return np.asarray(np.searchsorted(totals.ravel(), marks) - self._each * weights.shape[1])


class _Mixture:
    """Proposals for the logarithms of the noise: one for each round, which all count in the density.

    In the first, each logarithm is either near its best value or anywhere below its upper limit, since the
    prior gives much weight to noise that is too small to see. Later ones are Gaussians about earlier draws.

    Once its time scale is long, the data tell only sigma²/rho³ of a process, so the first follows that ridge.
    """

    def __init__(self, problem: Linearised, best: Array, errors: Array, rng: np.random.Generator) -> None:
        self.low, self.high = np.log(problem.ranges.low)[:, None], np.log(problem.ranges.high)[:, None]
        self._rng, self._centre = rng, np.log(best)[:, None]
        self._width = np.minimum(1.5 * np.log1p(errors / best), 1.5)[:, None]
        reach = np.log(best + 5 * errors + 5 * problem.ranges.floors)[:, None]
        self._top = np.where(problem.ranges.floors[:, None] > 0, np.minimum(reach, self.high), self.high)
        self._has_process = len(problem.ranges.places) > 1
        self._flat_share = np.clip(self._width, 0.05, 0.6)
        self._later: list[tuple[Array, Array]] = []

    def adapt(self, centres: Array, shares: Array) -> None:
        """Start a round about these centres. Their spread counts for less if few draws had all the weight."""
        effective = 1 / np.sum(shares**2, axis=1)[:, None, None]
        variance = (effective * centres.var(axis=1, keepdims=True) + 2 * self._width**2) / (effective + 2)
        self._later.append((centres, 0.45 * np.sqrt(variance)))

    def draw(self, count: int) -> Array:
        shape = (len(self._centre), count, self._centre.shape[-1])
        normal = self._rng.standard_normal(shape)
        if self._later:
            centres, widths = self._later[-1]
            return np.asarray(np.tile(centres, (1, count // centres.shape[1], 1)) + widths * normal)
        uniform, is_flat = self._rng.random(shape), self._rng.random(shape) < self._flat_share

        def about(centre: Array, top: Array) -> Array:
            return np.where(is_flat, self.low + (top - self.low) * uniform, centre + self._width * normal)

        return about(*self._along_ridge(about(self._centre, self._top)))

    def _along_ridge(self, logarithms: Array) -> tuple[Array, Array]:
        """The first round's centre and upper limit, given each draw's rho. Only those of sigma move."""
        shift = np.zeros(logarithms.shape)
        if self._has_process:
            shift[..., -2] = 1.5 * np.maximum(logarithms[..., -1] - self._centre[..., -1], 0)
        return np.minimum(self._centre + shift, self.high), np.minimum(self._top + shift, self.high)

    def log_density(self, logarithms: Array) -> Array:
        root, (centre, top) = math.sqrt(2 * math.pi), self._along_ridge(logarithms)
        near = np.exp(-(((logarithms - centre) / self._width) ** 2) / 2) / (root * self._width)
        flat = (logarithms <= top) / (top - self.low)
        total = np.prod(self._flat_share * flat + (1 - self._flat_share) * near, axis=-1)
        for centres, widths in self._later:
            points, centres = (logarithms - self._centre) / widths, (centres - self._centre) / widths
            exponents = points @ centres.swapaxes(1, 2)
            exponents -= (np.sum(points**2, axis=-1)[..., None] + np.sum(centres**2, axis=-1)[:, None]) / 2
            total += np.exp(exponents).mean(axis=-1) / np.prod(root * widths, axis=-1)
        return np.asarray(np.log(total + 1e-300))


def _normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max(axis=1, keepdims=True))
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
