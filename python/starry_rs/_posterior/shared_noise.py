"""Noise that simultaneous light curves have in common, such as the atmosphere's or a detector's.

Each light curve's residuals are first whitened under its own noise, to z. In each cell of time, a unit vector
across the light curves projects them onto one series m. What is at right angles to that has the variance γ,
and m has a covariance K of its own, with a jitter and a process. So Σ|z|² becomes (Σ|z|² − |m|²)/γ + mᵀK⁻¹m.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._noise import Covariance
from .._noise import batch as noise
from .._parameters.unknowns import Indices, joined
from .model import DatasetModel
from .posterior import Posterior

# The chance that independent noise is taken for shared, and the least excess of variance that matters.
_FALSE_ALARM, _LEAST_EXCESS = 1e-3, 1.1
_FEWEST_BINS = 6
# Rounding errors in products of columns of length 1 are below this.
_ROUNDING = 1e-14
# The step of central differences in the logarithm of a noise parameter.
_LOG_STEP = 1e-4
_DRAWS_AT_ONCE = 32


def binned_variances(series: Array) -> Iterator[tuple[int, float]]:
    """The number of bins and the mean square of their sums per sample, for bins of 1, 4, 16... samples."""
    size = 1
    while (count := series.shape[-1] // size) >= _FEWEST_BINS:
        sums = series[..., : count * size].reshape(-1, count, size).sum(axis=-1)
        yield count, float(np.mean(sums**2)) / size
        size *= 4


def is_shared(common: Array, others: Array, freedom: int | None = None) -> bool:
    """Whether the series `common` varies more than `others` do, at any timescale, by Fisher's test.

    `freedom` is the number of the `others` that are independent, if not all are.
    """
    from scipy.special import fdtrc

    freedom, pairs = freedom or len(others), list(zip(*map(binned_variances, (common, others)), strict=True))
    for (count, own), (_, other) in pairs:
        ratio = own / (other * len(others) / freedom) if other > 0 else 1.0
        if ratio > _LEAST_EXCESS and fdtrc(count, count * freedom, ratio) < _FALSE_ALARM / len(pairs):
            return True
    return False


@dataclass(frozen=True)
class SharedNoise:
    """Some light curves, each with its own covariance held, and the noise that they share."""

    models: Sequence[DatasetModel]
    covariances: Sequence[Covariance]
    #: For each, the sparse matrix of cells by samples that gives its part of m.
    projections: Sequence[Any]
    time: Array
    #: γ.
    variance: float
    #: K is this variance in every cell, plus the noise of the `setting`.
    floor: float
    setting: Array

    def costs(self, x: Array) -> Array:
        """The weighted sum of squares for each row of x. It is NaN for a row that is out of range."""
        squares, common = np.zeros(len(x)), np.zeros((len(x), len(self.time)))
        for model, covariance, projection in self._parts():
            z = covariance.whiten(model.dataset.flux - model.instrument.record(x, model.signal.batch(x)))
            squares, common = squares + np.sum(z**2, axis=1), common + (projection @ z.T).T
        return np.asarray(squares / self.variance + np.sum(common * self._excess(common), axis=1))

    def products(self, x: Array) -> tuple[Indices, Array]:
        """The unknowns that move the models, and the weighted products of the [Jacobian, residual]."""
        parts = [model.jacobian(x) for model in self.models]
        indices = np.unique(joined(own for own, _ in parts))
        products, common = np.zeros((len(indices) + 1,) * 2), np.zeros((len(indices) + 1, len(self.time)))
        for (own, jacobian), (model, covariance, projection) in zip(parts, self._parts(), strict=True):
            rows = covariance.whiten(np.vstack([jacobian, model.residual(x)]))
            places = np.append(np.searchsorted(indices, own), len(indices))
            products[np.ix_(places, places)] += rows @ rows.T / self.variance
            common[places] += (projection @ rows.T).T
        return indices, products + common @ self._excess(common).T

    def _parts(self) -> Iterator[tuple[DatasetModel, Covariance, Any]]:
        return zip(self.models, self.covariances, self.projections, strict=True)

    def _excess(self, common: Array) -> Array:
        """(K⁻¹ − 1/γ) times each row."""
        weights, settings = np.full(common.shape, 1 / self.floor), np.tile(self.setting, (len(common), 1))
        return noise.solved(self.time, weights, settings, common) - common / self.variance


class PosteriorWithSharedNoise(Posterior):
    """A posterior in which some `groups` of light curves share noise, as it was estimated at the fit x.

    The model of a group is judged under that noise. The unknowns of each light curve's own noise are judged
    by its residuals at x, since the mean and the covariance of a Gaussian are nearly independent.
    """

    def __init__(self, posterior: Posterior, groups: Sequence[SharedNoise], x: Array) -> None:
        super().__init__(
            posterior.unknowns, posterior.priors, posterior.models, bool(posterior.nonnegative_maps)
        )
        self._groups = groups
        self._residuals = {model: model.residual(x) for group in groups for model in group.models}
        others = [model for model in self.models if model not in self._residuals]
        self._others = Posterior(self.unknowns, self.priors, others, False)
        # With this the cost at x is what it was.
        self._constant = -sum(float(group.costs(x[None])[0]) for group in groups)

    def cost(self, x: Array) -> float:
        cost = float(self._shared_costs(x[None])[0])
        if math.isnan(cost):
            raise ValueError("the light curves cannot be computed for these values of the parameters")
        return self._others.cost(x) + cost

    def linearise(
        self, x: Array, nonlinear: bool, without: Sequence[DatasetModel] = ()
    ) -> tuple[Array, Array]:
        groups = [group for group in self._groups if not any(model in without for model in group.models)]
        R, z = super().linearise(x, nonlinear, [*without, *(one for group in groups for one in group.models)])
        blocks = []
        for indices, products in (group.products(x) for group in groups):
            lengths = np.sqrt(np.maximum(products.diagonal(), 1e-300))
            sizes, axes = np.linalg.eigh(products / np.outer(lengths, lengths))
            blocks.append(block := np.zeros((len(sizes), len(x) + 1)))
            roots = np.sqrt(np.where(sizes > _ROUNDING * sizes[-1], sizes, 0.0))
            block[:, np.append(indices, len(x))] = roots[:, None] * axes.T * lengths
        stacked = np.vstack([*blocks, np.column_stack([R, z])])
        return stacked[:, :-1], stacked[:, -1]

    def log_likelihood(self, x: Array) -> Array:
        parts = range(0, len(x), _DRAWS_AT_ONCE)
        costs = np.concatenate(
            [[], *(self._shared_costs(x[first : first + _DRAWS_AT_ONCE]) for first in parts)]
        )
        others = self._others.log_likelihood(x) - self._others.log_normalisation
        return np.where(np.isnan(costs), -np.inf, self.log_normalisation + others - costs / 2)

    def log_likelihood_gradient(self, x: Array) -> tuple[float, Array]:
        if (value := float(self.log_likelihood(x[None])[0])) == -math.inf:
            return value, np.zeros(len(x))
        gradient = self._others.log_likelihood_gradient(x)[1]
        for indices, products in (group.products(x) for group in self._groups):
            gradient[indices] += products[:-1, -1]
        for model, residual in self._residuals.items():
            for index in set(model.noise_indices.tolist()):
                step = _LOG_STEP * (np.arange(len(x)) == index)
                rise = model.noise_cost(x + step, residual) - model.noise_cost(x - step, residual)
                gradient[index] -= rise / (4 * _LOG_STEP)
        return value, gradient

    def _shared_costs(self, x: Array) -> Array:
        costs = self._constant + sum(group.costs(x) for group in self._groups)
        for model, residual in self._residuals.items():
            _, firsts, same = np.unique(x[:, model.noise_indices], True, True, axis=0)
            costs = costs + np.array([_noise_cost(model, x[row], residual) for row in firsts])[same.ravel()]
        return np.asarray(costs)


def _noise_cost(model: DatasetModel, x: Array, residual: Array) -> float:
    try:
        return model.noise_cost(x, residual)
    except ValueError:
        return math.nan
