"""The most likely noise for given residuals, and how well it is known."""

from __future__ import annotations

import itertools
import math

import numpy as np

from .._base.arrays import Array
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior

# Of a noise model's guesses, this many of the best are followed to their minimum.
_FOLLOWED = 2
# The cost of a covariance that cannot be factorised. SciPy needs it finite.
_REFUSED = 1e30
# The step of second differences in the logarithm of a parameter.
_CURVATURE_STEP = 0.01


class _NoiseCost:
    """The cost of one data set's residuals, with the priors, as a function of its noise entries."""

    def __init__(self, posterior: Posterior, model: DatasetModel, x: Array) -> None:
        self._priors, self._model, self._x = posterior.priors, model, x
        self.residual = model.residual(x)

    def __call__(self, logarithms: Array) -> float:
        x = self._x.copy()
        x[self._model.noise_indices] = logarithms
        try:
            return self._model.noise_cost(x, self.residual) + float(self._priors.cost(x))
        except ValueError:
            return _REFUSED


def fit_noise(posterior: Posterior, x: Array, explore: bool) -> Array:
    """x with the best noise entries. With `explore`, each noise model's own guesses are tried too."""
    x = x.copy()
    for model in posterior.models:
        indices = model.noise_indices
        if not indices.size:
            continue
        cost = _NoiseCost(posterior, model, x)
        low, high = posterior.unknowns.low[indices], posterior.unknowns.high[indices]
        starts = [x[indices]]
        if explore:
            guesses = np.log(np.clip(model.noise.guesses(cost.residual), np.exp(low), np.exp(high)))
            starts += sorted(guesses, key=cost)[:_FOLLOWED]
        floors = np.array([parameter.floor for parameter in model.noise.parameters])
        x[indices] = min((_descend(cost, start, low, high, floors) for start in starts), key=cost)
    return x


def _descend(cost: _NoiseCost, start: Array, low: Array, high: Array, floors: Array) -> Array:
    """The logarithms at the minimum that is downhill from `start`.

    The cost is flat in the logarithm of a small amplitude, and a search that steps there never returns. So
    what moves is ln √(value² + floor²), in which the cost has a slope all the way down.
    """
    from scipy import optimize

    def softened(logarithms: Array) -> Array:
        return np.log(np.hypot(np.exp(logarithms), floors))

    def logarithms(moved: Array) -> Array:
        return np.clip(np.log(np.maximum(np.exp(2 * moved) - floors**2, np.exp(2 * low))) / 2, low, high)

    found = optimize.minimize(
        lambda moved: cost(logarithms(moved)),
        softened(start),
        jac="3-point",
        method="L-BFGS-B",
        bounds=optimize.Bounds(softened(low), softened(high)),
        options={"ftol": 1e-6 / max(abs(cost(start)), 1.0), "gtol": 1e-3, "maxiter": 100},
    )
    return logarithms(found.x)


def noise_rows(posterior: Posterior, x: Array) -> Array:
    """Rows N over all of x, with the data's cost rising by |N δ|² when the noise entries move by δ.

    The terms that mix noise with the other entries are left out: their expectation is zero. The flat prior
    counts as a Gaussian of the same variance, so that no direction is wider than its range.
    """
    blocks = [np.empty((0, len(x)))]
    for model in posterior.models:
        indices = model.noise_indices
        if indices.size:
            curvatures, axes = np.linalg.eigh(_second_derivatives(model, x) / 2)
            widths = (posterior.unknowns.high - posterior.unknowns.low)[indices]
            block = np.zeros((2 * len(indices), len(x)))
            block[:, indices] = np.vstack(
                [np.sqrt(np.maximum(curvatures, 0))[:, None] * axes.T, np.diag(math.sqrt(12) / widths)]
            )
            blocks.append(block)
    return np.vstack(blocks)


def _second_derivatives(model: DatasetModel, x: Array) -> Array:
    residual, count = model.residual(x), len(model.noise_indices)
    steps = _CURVATURE_STEP * np.eye(len(x))[model.noise_indices]
    matrix = np.empty((count, count))
    for i, j in itertools.combinations_with_replacement(range(count), 2):
        corners = [
            first * second * model.noise_cost(x + first * steps[i] + second * steps[j], residual)
            for first, second in itertools.product((1, -1), repeat=2)
        ]
        matrix[i, j] = matrix[j, i] = sum(corners) / (2 * _CURVATURE_STEP) ** 2
    return matrix


def upper_limit(posterior: Posterior, x: Array, index: int) -> float:
    """The value of a noise entry above the best at which the cost has risen by 1, or else its highest."""
    from scipy import optimize

    model = next(model for model in posterior.models if index in model.noise_indices)
    cost, best = _NoiseCost(posterior, model, x), x[model.noise_indices]
    level = cost(best) + 1

    def excess(logarithm: float) -> float:
        return cost(np.where(model.noise_indices == index, logarithm, best)) - level

    highest = float(posterior.unknowns.high[index])
    return highest if excess(highest) <= 0 else float(optimize.brentq(excess, x[index], highest, xtol=1e-3))
