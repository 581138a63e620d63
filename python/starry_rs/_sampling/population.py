"""Adaptive multiple importance sampling (Cornuet, Marin, Mira & Robert 2012).

Each round draws from a mixture that is fitted to the weighted draws so far. Every draw is weighted against
the average of all the rounds' proposals, so none is wasted, and the first, wide one guards the tails.
A draw of great weight shows a region that the proposals have missed, so it gets a component of its own,
shaped like its neighbours (Raftery & Bao 2010).
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .._base.arrays import Array
from .laplace import triangular
from .mixture import Mixture, fit_mixture
from .offsets import Whitening

# Each proposal is this much wider than what it approximates.
_WIDER = 1.1
_BATCH = 500  # draws that are evaluated at once
# A mixture is fitted to at least this many effective draws for each dimension, and to at most so many draws.
_FEWEST_FITTED, _MOST_FITTED = 12, 1500
# Draws with more than this share of the weight each get a component. Together they get this many draws for
# each of the fitted mixture's.
_HEAVY, _MOST_HEAVY, _LOCAL_SHARE = 0.008, 10, 0.7


class Population:
    """Weighted draws of a density that is roughly the standard normal in `size` dimensions.

    `evaluate` takes rows of w. It gives the logarithm of the density of each, and a row of values to keep for
    each. Only the first `adapted` coordinates have their proposal fitted; the others stay standard normal.
    """

    def __init__(
        self,
        evaluate: Callable[[Array], tuple[Array, Array]],
        size: int,
        adapted: int,
        rng: np.random.Generator,
    ) -> None:
        self._evaluate, self._size, self._adapted, self._rng = evaluate, size, adapted, rng
        self._proposals: list[tuple[Mixture, int]] = []
        self._points = np.empty((0, adapted))
        self._log_density = self._log_proposal = np.empty(0)
        self._kept: list[Array] = []
        #: The number of draws so far, those with no density included.
        self.drawn = 0

    @property
    def kept(self) -> Array:
        """The values that `evaluate` gave for the draws that have a density."""
        return np.concatenate(self._kept)

    @property
    def weights(self) -> Array:
        """The weights of those draws, which sum to 1."""
        return _normalised(self._log_density - self._log_proposal)

    @property
    def effective_size(self) -> float:
        return _effective_size(self.weights) if len(self._points) else 0.0

    def extend(self, count: int) -> None:
        """Make a round of `count` draws."""
        from scipy.special import ndtri

        proposal = self._next_proposal()
        # A Latin hypercube has one number in each of `count` equally likely strata of every coordinate.
        strata = self._rng.permuted(np.tile(np.arange(count), (self._size, 1)), axis=1).T
        normal = ndtri((strata + self._rng.random(strata.shape)) / count)
        points, others = proposal.draw(normal[:, : self._adapted], self._rng), normal[:, self._adapted :]
        batches = np.array_split(np.hstack([points, others]), math.ceil(count / _BATCH))
        log_density, kept = (
            np.concatenate(parts) for parts in zip(*map(self._evaluate, batches), strict=True)
        )
        log_density = log_density + np.sum(others**2, axis=1) / 2
        possible = np.isfinite(log_density)
        points = points[possible]

        self._proposals.append((proposal, count))
        earlier = np.logaddexp(self._log_proposal, np.log(count) + proposal.log_density(self._points))
        terms = [np.log(number) + mixture.log_density(points) for mixture, number in self._proposals]
        self._log_proposal = np.append(earlier, np.logaddexp.reduce(terms, axis=0))
        self._points = np.vstack([self._points, points])
        self._log_density = np.append(self._log_density, log_density[possible])
        self._kept.append(kept[possible])
        self.drawn += count

    def _next_proposal(self) -> Mixture:
        size, fewest = self._adapted, _FEWEST_FITTED * (self._adapted + 1)
        if len(self._points) < 2 * fewest:
            return Mixture(np.ones(1), np.zeros((1, size)), _WIDER * np.eye(size)[None])
        weights = self.weights
        # The largest weights are cut until enough draws count (Koblents & Míguez 2015).
        capped, rank = weights, 1
        while (effective := _effective_size(capped)) < fewest and rank < len(weights):
            log_weights = self._log_density - self._log_proposal
            capped = _normalised(np.minimum(log_weights, np.partition(log_weights, -rank - 1)[-rank - 1]))
            rank *= 2
        chosen = self._rng.choice(len(weights), min(int(3 * effective), _MOST_FITTED), p=capped)
        whitening = Whitening(self._points[chosen])
        points = whitening.whiten(self._points[chosen])
        held_out = np.unique(chosen, return_inverse=True)[1] % 4 == 0
        fitted = fit_mixture(points[~held_out], points[held_out])
        shares, centres = list(fitted.weights), list(whitening.colour(fitted.centres))
        factors = list(_WIDER * whitening.factor @ fitted.factors)

        heavy = np.argsort(-weights)[:_MOST_HEAVY]
        heavy = heavy[weights[heavy] > _HEAVY]
        whitened = whitening.whiten(self._points) if heavy.size else self._points
        for index in heavy:
            distances = np.sum((whitened - whitened[index]) ** 2, axis=1)
            # A neighbour counts as further off if its density is far lower, so that these follow a ridge.
            distances *= 1 + np.maximum(self._log_density[index] - self._log_density, 0) / size
            near = self._points[np.argpartition(distances, fewest // 3)[: fewest // 3]]
            shares.append(_LOCAL_SHARE * math.sqrt(weights[index]) / np.sqrt(weights[heavy]).sum())
            centres.append(self._points[index])
            factors.append((near - self._points[index]).T / math.sqrt(len(near)))
        return Mixture(
            np.divide(shares, sum(shares)), np.array(centres), np.array([*map(triangular, factors)])
        )


def _normalised(log_weights: Array) -> Array:
    weights = np.exp(log_weights - log_weights.max())
    return np.asarray(weights / weights.sum())


def _effective_size(weights: Array) -> float:
    """Kish's effective size of weights that sum to 1."""
    return 1 / float(weights @ weights)
