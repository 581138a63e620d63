"""The most likely noise for given residuals, and how well it is known.

With C = L Lᵀ, the residuals are a series of independent innovations e of standard deviations s = diag L, and
the cost is Σ e²/s² + 2 ln s. Half its expected curvature is Σ (∂e/s)² + 2 (∂ ln s)² (Harvey 1989, section
3.4.6). So one more factorisation for each parameter gives both the gradient and Fisher's matrix.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import joined
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior

# The step of forward differences, and the longest step toward the minimum, in the logarithm of a parameter.
_DIFFERENCE, _LONGEST = 1e-4, 1.5
# A fall in the cost that counts as none.
_SETTLED = 2e-4
_MOST_STEPS = 60
# With more samples times unknowns than this, the noise is left at its most likely value.
_LARGEST_JACOBIAN = 1e7
# A second guess is followed too if its cost is within this of the first's, and a logarithm differs by this.
_CLOSE_COST, _DISTINCT = 10.0, 1.5


class _Whitened(NamedTuple):
    cost: float
    residual: Array
    innovation: Array
    #: The products of the whitened rows of the model's Jacobian, for the restricted likelihood.
    products: Array


class _Noise:
    """The cost of some data sets' residuals, with the priors, as a function of the noise that they have.

    The cost is flat in the logarithm of a small amplitude, and a search that steps there never returns. So
    what moves is u = ln √(value² + floor²), in which the cost has a gradient all the way down.

    With a `factor` W, where the model's unknowns have the covariance W Wᵀ at x, the cost is the restricted
    one: it gains ln det JᵀC⁻¹J, for the Jacobian J of the whole fit.
    """

    def __init__(
        self,
        posterior: Posterior,
        models: Sequence[DatasetModel],
        x: Array,
        floors: bool,
        factor: Array | None = None,
    ) -> None:
        self._priors, self._models, self._x = posterior.priors, models, x
        self.indices = np.unique(joined(model.noise_indices for model in models))
        self._places = [np.searchsorted(self.indices, model.noise_indices) for model in models]
        self._residuals = [model.residual(x) for model in models]
        self._rows = [residual[None] for residual in self._residuals]
        #: What other data and the priors give to Wᵀ JᵀC⁻¹J W, which is the unit matrix at x.
        self._elsewhere = np.eye(0 if factor is None else factor.shape[1])
        for number, model in enumerate(models) if factor is not None else ():
            assert factor is not None
            indices, jacobian = model.jacobian(x)
            self._rows[number] = np.vstack([self._rows[number], factor[indices].T @ jacobian])
            whitened = model.covariance(x).whiten(self._rows[number][1:])
            self._elsewhere -= whitened @ whitened.T
        self._floors = np.zeros(len(self.indices))
        for model, places in zip(models, self._places, strict=True) if floors else ():
            self._floors[places] = [parameter.floor for parameter in model.noise.parameters]
        self._range = posterior.unknowns.low[self.indices], posterior.unknowns.high[self.indices]
        self.low, self.high = self.softened(self._range[0]), self.softened(self._range[1])
        self._has_priors = bool(self._priors.count and self._priors.jacobian(x)[:, self.indices].any())

    def softened(self, logarithms: Array) -> Array:
        return np.log(np.hypot(np.exp(logarithms), self._floors))

    def logarithms(self, u: Array) -> Array:
        return np.clip(np.log(self._values(u)), *self._range)

    def cost(self, u: Array) -> float:
        return self._total(u, self._whitened(u))

    def guesses(self) -> Iterator[Array]:
        """Each data set's own guesses, with the other data sets' noise as it is."""
        for model, places, residual in zip(self._models, self._places, self._residuals, strict=True):
            for values in model.noise.guesses(residual):
                logarithms = self._x[self.indices]
                logarithms[places] = np.log(np.maximum(values, 1e-300))
                yield self.softened(np.clip(logarithms, *self._range))

    def descend(self, u: Array) -> tuple[float, Array]:
        """The cost and the place of the minimum that is downhill from u, by damped Fisher scoring."""
        here, damping = self._whitened(u), 0.1
        cost = self._total(u, here)
        for _ in range(_MOST_STEPS if cost < math.inf else 0):
            gradient, fisher = self.score(u, here)
            free = np.flatnonzero(~(((u <= self.low) & (gradient > 0)) | ((u >= self.high) & (gradient < 0))))
            while True:
                step = np.zeros(len(u))
                matrix = fisher[free][:, free] + damping * np.eye(len(free))
                step[free] = np.linalg.solve(matrix, -gradient[free] / 2)
                step *= _LONGEST / max(np.abs(step).max(), _LONGEST)
                trial = np.clip(u + step, self.low, self.high)
                if (promised := -float(step @ (gradient + fisher @ step))) < _SETTLED:
                    return cost, u
                there = self._whitened(trial)
                if (gain := cost - self._total(trial, there)) > 0:
                    break
                damping = 4 * damping + 0.1 * float(fisher.diagonal()[free].min())
            u, here, cost = trial, there, cost - gain
            damping *= 0.25 if gain > promised / 2 else 2
        return cost, u

    def score(self, u: Array, here: Sequence[_Whitened] | None = None) -> tuple[Array, Array]:
        """The gradient of the cost by u, and half its expected curvature."""
        gradient, fisher = np.zeros(len(u)), np.zeros((len(u), len(u)))
        moved = u + _DIFFERENCE * np.eye(len(u))
        parts = here or self._whitened(u)
        inverse = np.linalg.inv(self._information(parts)) if self._elsewhere.size else None
        for number, centre in enumerate(parts):
            places = np.unique(self._places[number])
            rows = np.zeros((len(places), 2, len(centre.residual)))
            for row, place in zip(rows, places.tolist(), strict=True):
                other = self._whitened_one(number, self._values(moved[place]))
                if other.cost < math.inf:
                    ratio = other.innovation / centre.innovation
                    row[0], row[1] = other.residual * ratio - centre.residual, math.sqrt(2) * (ratio - 1)
                    restriction = (
                        0.0 if inverse is None else np.sum(inverse * (other.products - centre.products))
                    )
                    gradient[place] += (other.cost - centre.cost + restriction) / _DIFFERENCE
            flat = rows.reshape(len(places), -1) / _DIFFERENCE
            fisher[places[:, None], places] += flat @ flat.T
        if self._has_priors and here is not None:
            x, by_u = self._with(u), 1 + (self._floors / self._values(u)) ** 2
            rows = self._priors.jacobian(x)[:, self.indices] * by_u
            gradient, fisher = gradient - 2 * self._priors.pulls(x) @ rows, fisher + rows.T @ rows
        return gradient, fisher

    def _values(self, u: Array) -> Array:
        return np.sqrt(np.maximum(np.exp(2 * u) - self._floors**2, np.exp(2 * self._range[0])))

    def _with(self, u: Array) -> Array:
        x = self._x.copy()
        x[self.indices] = self.logarithms(u)
        return x

    def _total(self, u: Array, parts: Sequence[_Whitened]) -> float:
        priors = float(self._priors.cost(self._with(u))) if self._has_priors else 0.0
        cost = sum(part.cost for part in parts) + priors
        if self._elsewhere.size and cost < math.inf:
            cost += float(np.linalg.slogdet(self._information(parts))[1])
        return cost

    def _information(self, parts: Sequence[_Whitened]) -> Array:
        return np.asarray(self._elsewhere + sum(part.products for part in parts))

    def _whitened(self, u: Array) -> list[_Whitened]:
        values = self._values(u)
        return [self._whitened_one(number, values) for number in range(len(self._models))]

    def _whitened_one(self, number: int, values: Array) -> _Whitened:
        residual = self._residuals[number]
        try:
            covariance = self._models[number].noise.covariance(values[self._places[number]])
        except ValueError:
            return _Whitened(math.inf, residual, residual, self._elsewhere)
        rows = covariance.whiten(self._rows[number])
        products = rows @ rows.T
        return _Whitened(
            float(products[0, 0]) + covariance.log_det, rows[0], covariance.innovation, products[1:, 1:]
        )


def _groups(posterior: Posterior) -> list[list[DatasetModel]]:
    """The data sets that have noise to fit, with those that share any of it together."""
    groups: list[tuple[set[int], list[DatasetModel]]] = []
    for model in posterior.models:
        indices, members = set(model.noise_indices.tolist()), [model]
        for group in [group for group in groups if group[0] & indices]:
            groups.remove(group)
            indices, members = indices | group[0], [*group[1], *members]
        if indices:
            groups.append((indices, members))
    return [members for _, members in groups]


def fit_noise(posterior: Posterior, x: Array, explore: bool) -> Array:
    """x with the most likely noise. With `explore`, each noise model's own guesses are tried too."""
    x = x.copy()
    for models in _groups(posterior):
        if explore and len(models) > 1:
            # Each data set's own noise is near its best only once it has been fitted by itself.
            for model in models:
                _fit_group(_Noise(posterior, [model], x, floors=True), x, explore)
        _fit_group(_Noise(posterior, models, x, floors=True), x, explore)
    return x


def restricted_noise(posterior: Posterior, x: Array, factor: Array) -> Array:
    """x with the noise of the highest restricted likelihood (Patterson & Thompson 1971; Harville 1974).

    A model fits some of the noise, so the most likely noise is too low, most of all where it is correlated
    over the length of an event. The restricted likelihood has the model's unknowns integrated out. Their
    covariance at the best fit x is W Wᵀ, for the `factor` W.
    """
    found = x.copy()
    for models in _groups(posterior):
        if sum(len(model.dataset) for model in models) * factor.shape[1] <= _LARGEST_JACOBIAN:
            noise = _Noise(posterior, models, x, floors=True, factor=factor)
            found[noise.indices] = noise.logarithms(noise.descend(noise.softened(x[noise.indices]))[1])
    return found


def _fit_group(noise: _Noise, x: Array, explore: bool) -> None:
    """Put the best noise of one group in x."""
    starts = [noise.softened(x[noise.indices])]
    if explore:
        (least, best), *others = sorted(((noise.cost(u), u) for u in (*starts, *noise.guesses())), key=_cost)
        apart = (u for cost, u in others if cost < least + _CLOSE_COST and np.abs(u - best).max() > _DISTINCT)
        starts = [best, *list(apart)[:1]]
    x[noise.indices] = noise.logarithms(min(map(noise.descend, starts), key=_cost)[1])


def _cost(pair: tuple[float, Array]) -> float:
    return pair[0]


def noise_rows(posterior: Posterior, x: Array) -> Array:
    """Rows N over all of x, with the data's cost rising by |N δ|² when the noise's logarithms move by δ.

    The terms that mix noise with the other unknowns are left out: their expectation is zero. The flat prior
    counts as a Gaussian of the same variance, so that no direction is wider than its range.
    """
    blocks = [np.empty((0, len(x)))]
    for models in _groups(posterior):
        noise = _Noise(posterior, models, x, floors=False)
        curvatures, axes = np.linalg.eigh(noise.score(x[noise.indices])[1])
        block = np.zeros((2 * len(noise.indices), len(x)))
        prior = np.diag(math.sqrt(12) / (noise.high - noise.low))
        block[:, noise.indices] = np.vstack([np.sqrt(np.maximum(curvatures, 0))[:, None] * axes.T, prior])
        blocks.append(block)
    return np.vstack(blocks)


def upper_limit(posterior: Posterior, x: Array, index: int) -> float:
    """The logarithm of a noise parameter at which the cost is 1 above its least, or else its highest."""
    from scipy import optimize

    noise = _Noise(
        posterior, [model for model in posterior.models if index in model.noise_indices], x, floors=True
    )
    best, place = noise.softened(x[noise.indices]), noise.indices == index
    level = noise.cost(best) + 1

    def excess(u: float) -> float:
        return min(noise.cost(np.where(place, u, best)) - level, 1e30)

    low, high = float(best[place][0]), float(noise.high[place][0])
    # The cost rises steeply far from the best, so the root is first bracketed from below.
    for reach in (0.25, 1.0, 3.0, math.inf):
        if excess(end := min(float(best[place][0]) + reach, high)) > 0:
            end = optimize.brentq(excess, low, end, xtol=1e-3)
            break
        low = end
    return float(noise.logarithms(np.where(place, end, best))[place][0])
