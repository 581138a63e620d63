"""The best noise of many series, each with a model that is linear about its best fit.

The cost is −2 ln L with the model's unknowns at their best for each noise. The restricted cost has them
integrated out, and so gains ln det JᵀC⁻¹J (Harville 1974).
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array
from ..._noise import batch as noise
from ..._parameters.unknowns import Indices

# The step of forward differences, and the longest step toward the minimum, in a logarithm.
_DIFFERENCE, _LONGEST = 2e-3, 1.5
# A fall in the cost that counts as none.
_SETTLED = 1e-3
_MOST_STEPS = 30
# The process is first tried at these shares of the residuals' scatter, at this many timescales each.
_STRENGTHS, _TIMESCALES = (1.0, 0.25, 0.06), 8
_RIDGE = 1e-12


class NoiseRanges(NamedTuple):
    """The unknowns of the noise: their `places` in a setting, and each series' ranges and floors, (k, count).

    The cost is flat in the logarithm of a small amplitude, so what moves is u = ln √(value² + floor²).
    """

    places: Indices
    low: Array
    high: Array
    floors: Array

    def of(self, series: Indices | slice) -> NoiseRanges:
        return NoiseRanges(self.places, self.low[series], self.high[series], self.floors[series])

    def softened(self, values: Array) -> Array:
        """u for values of shape (k, g, count), which are first brought within range."""
        return np.log(np.hypot(np.clip(values, self.low[:, None], self.high[:, None]), self.floors[:, None]))

    def values(self, u: Array) -> Array:
        return np.sqrt(np.maximum(np.exp(2 * u) - self.floors[:, None] ** 2, self.low[:, None] ** 2))

    def settings(self, values: Array) -> Array:
        found = np.tile(noise.STATED, (*values.shape[:-1], 1))
        found[..., self.places] = values
        return found


@dataclass(frozen=True)
class Linearised:
    """Some series with the `rows` of their models, residuals last, and the products of their `priors`."""

    time: Array
    weights: Array
    rows: Array
    priors: Array
    ranges: NoiseRanges
    #: Whether a constraint holds each model, whose residuals then stay as they are.
    is_held: NDArray[np.bool_]

    def of(self, series: Indices) -> Linearised:
        if len(series) == len(self.rows):
            return self
        parts = self.weights[series], self.rows[series], self.priors[series], self.ranges.of(series)
        return Linearised(self.time, *parts, self.is_held[series])

    def factors(self, values: Array) -> tuple[Array, Array]:
        """For values (k, g, count), the Cholesky factors of the products with the priors', and ln det C."""
        products, log_det = noise.products(self.time, self.weights, self.ranges.settings(values), self.rows)
        products += self.priors[:, None]
        diagonal = np.einsum("kgii->kgi", products)
        diagonal += _RIDGE * diagonal + 1e-300
        # Any constant keeps the factor of a perfect fit real, and `costs` takes it away again.
        diagonal[..., -1] += 1 + self.priors[:, None, -1, -1]
        return np.asarray(np.linalg.cholesky(products), dtype=np.float64), log_det

    def costs(self, factors: Array, log_det: Array, restricted: bool) -> Array:
        pivots = factors.diagonal(axis1=-2, axis2=-1)
        cost = pivots[..., -1] ** 2 - 1 - self.priors[:, None, -1, -1] + log_det
        cost += self.is_held[:, None] * np.sum(factors[..., -1, :-1] ** 2, axis=-1)
        return np.asarray(cost + 2 * np.log(pivots[..., :-1]).sum(axis=-1) if restricted else cost)


def fit_noise(problem: Linearised, start: Array | None, restricted: bool) -> tuple[Array, Array]:
    """The best values of each series' noise and their errors, (k, count). With no `start` it explores."""
    ranges = problem.ranges

    def costs(series: Indices, u: Array) -> Array:
        part = problem.of(series)
        return part.costs(*part.factors(part.ranges.values(u)), restricted)

    going = np.arange(len(problem.rows))
    if start is None:
        guesses = ranges.softened(_guesses(problem))
        u = guesses[going, costs(going, guesses).argmin(axis=1)]
    else:
        u = ranges.softened(start[:, None])[:, 0]
    low, high = (ranges.softened(end[:, None])[:, 0] for end in (ranges.low, ranges.high))
    stencil, unit = _Stencil(u.shape[1]), np.eye(u.shape[1])
    cost, gradient, curvature = stencil.read(costs(going, u[:, None] + stencil.offsets))
    reach = np.full(len(u), _LONGEST)

    for _ in range(_MOST_STEPS):
        here, slope = u[going], gradient[going]
        is_free = ~(((here <= low[going]) & (slope > 0)) | ((here >= high[going]) & (slope < 0)))
        matrix = np.where(is_free[:, :, None] & is_free[:, None], curvature[going], unit)
        sizes, axes = np.linalg.eigh(matrix)
        along = np.einsum("kij,ki->kj", axes, slope * is_free)
        # Newton's step along each axis, or one of the length `reach` where the cost is flat or concave.
        lengths = -along / np.maximum(sizes, np.abs(along) / reach[going, None] + 1e-9)
        promised = -np.sum(lengths * (along + sizes * lengths / 2), axis=1)
        trial = np.clip(here + np.einsum("kij,kj->ki", axes, lengths), low[going], high[going])
        going, trial, lengths = (part[promised > _SETTLED] for part in (going, trial, lengths))
        if not going.size:
            break
        there = stencil.read(costs(going, trial[:, None] + stencil.offsets))
        is_better = there[0] < cost[going]
        moved = going[is_better]
        u[moved] = trial[is_better]
        cost[moved], gradient[moved], curvature[moved] = (part[is_better] for part in there)
        reach[going] = np.where(
            is_better, np.minimum(2 * reach[going], _LONGEST), np.abs(lengths).max(axis=1) / 4
        )

    # The flat prior counts as a Gaussian of the same variance, so that no error is wider than its range.
    sizes, axes = np.linalg.eigh(curvature / 2)
    precision = axes * np.maximum(sizes, 0)[:, None] @ axes.swapaxes(1, 2)
    precision += unit * (12 / (high - low) ** 2)[:, None]
    above = np.minimum(u + np.sqrt(np.linalg.inv(precision).diagonal(axis1=1, axis2=2)), high + 1)
    best, upper = np.moveaxis(ranges.values(np.stack([u, above], axis=1)), 1, 0)
    return best, upper - best


class _Stencil:
    """Forward differences of the second order, which need no value below the lowest."""

    def __init__(self, size: int) -> None:
        unit = np.eye(size)
        self._first, self._second = np.array(list(itertools.combinations_with_replacement(range(size), 2))).T
        self._size = size
        self.offsets = _DIFFERENCE * np.vstack([np.zeros(size), unit, unit[self._first] + unit[self._second]])

    def read(self, costs: Array) -> tuple[Array, Array, Array]:
        """The cost, its gradient and its second derivatives, from the costs at `offsets`."""
        size, i, j = self._size, self._first, self._second
        rises = costs[:, 1:] - costs[:, :1]
        curvature = np.empty((len(costs), size, size))
        curvature[:, i, j] = curvature[:, j, i] = (
            rises[:, size:] - rises[:, i] - rises[:, j]
        ) / _DIFFERENCE**2
        gradient = rises[:, :size] / _DIFFERENCE - _DIFFERENCE / 2 * curvature.diagonal(axis1=1, axis2=2)
        return costs[:, 0].copy(), gradient, curvature


def _guesses(problem: Linearised) -> Array:
    """The jitter from the scatter between neighbours, with each strength and timescale of any process."""
    residuals, is_there, ranges = problem.rows[:, -1], problem.weights > 0, problem.ranges
    pairs = is_there[:, 1:] & is_there[:, :-1]
    white = np.mean(np.diff(residuals) ** 2, axis=1, where=pairs) / 2
    stated = is_there.sum(axis=1) / problem.weights.sum(axis=1)
    settings = np.empty((len(residuals), len(_STRENGTHS), _TIMESCALES, 3))
    settings[..., 0] = np.sqrt(np.fmax(white - stated, 0))[:, None, None]
    settings[..., 1] = np.outer(np.std(residuals, axis=1, where=is_there), _STRENGTHS)[:, :, None]
    settings[..., 2] = np.geomspace(2 * ranges.low[0, -1], np.ptp(problem.time), _TIMESCALES)
    guesses = settings.reshape(len(residuals), -1, 3)[..., ranges.places]
    return guesses if ranges.places.max() else guesses[:, :1]
