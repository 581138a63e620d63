"""The moves of emcee's walkers, tuned to the steps so far.

Differential evolution and the stretch move need nothing but the other walkers, and take tens of steps to
forget a position. The others propose a position that is nearly independent of the last: from the Gaussian of
the best fit cut by the walls, or from a mixture fitted to the chain. Every proposal takes the Metropolis test
against the true posterior, so a poor approximation costs time and never accuracy.

A proposal returns the new unknowns, and the logarithm of Hastings's ratio.
"""

from __future__ import annotations

from typing import Any

import emcee
import numpy as np
from numpy.random import RandomState

from .._base.arrays import Array
from .._optimize.gaussian import slice_sweep
from .approximation import Approximation
from .mixture import fit_mixture
from .offsets import Whitening
from .target import Target

_LEAST_WEIGHT = 0.02
_MOST_POINTS = 4000  # that a mixture is fitted to
_SPARE_DRAWS = 3  # of a mixture for each walker, since some fall beyond the walls


def tuned_moves(
    target: Target, approximation: Approximation, positions: Array, used: Array
) -> list[tuple[Any, float]]:
    """The moves and their weights, from recent `positions` and the number of the move `used` for each."""
    u = approximation.of(positions)
    whitening = Whitening(u.reshape(-1, u.shape[2]))
    # The principal axes of the first so many coordinates, when the rest are held, are those of that part of
    # the precision matrix.
    axes = [np.zeros((count, u.shape[2])) for count in (u.shape[2], approximation.linear)]
    for some in axes:
        some[:, : len(some)] = np.linalg.svd(whitening.inverse[:, : len(some)])[2]
    peak = approximation.log_jacobian_gradient(positions.mean(axis=(0, 1)))
    moves = [
        _EnsembleMove(emcee.moves.DEMove(), approximation),
        _EnsembleMove(emcee.moves.StretchMove(), approximation),
        *(emcee.moves.MHMove(_GaussianProposal(approximation, peak, some)) for some in axes),
        emcee.moves.MHMove(_MixtureProposal(target, approximation, positions)),
    ]
    weights = _weights(np.diff(whitening.whiten(u), axis=0), used[1:], len(moves))
    return list(zip(moves, weights.tolist(), strict=True))


def _weights(jumps: Array, used: Array, count: int) -> Array:
    """The shares of the moves that minimise Σ 1/(mean squared jump) over the axes.

    That sum stands for the autocorrelation time. The iteration is the multiplicative one for an A-optimal
    design. A move that was not used counts as well as the best, so that it gets its turn.
    """
    squared = np.mean(jumps**2, axis=1)
    tried = [number for number in range(count) if (used == number).any()]
    gains = np.zeros((count, jumps.shape[2]))
    for number in tried:
        gains[number] = squared[used == number].mean(axis=0)
    gains[np.delete(np.arange(count), tried)] = gains.max(axis=0)
    gains += 1e-6
    weights = np.full(count, 1 / count)
    for _ in range(30):
        weights *= np.sqrt(gains @ (weights @ gains) ** -2)
        weights /= weights.sum()
    return np.asarray(_LEAST_WEIGHT + (1 - count * _LEAST_WEIGHT) * weights)


class _EnsembleMove(emcee.moves.RedBlueMove):  # type: ignore[misc]
    """One of emcee's own moves, made in the offsets from the best fit."""

    def __init__(self, move: Any, approximation: Approximation) -> None:
        super().__init__()
        self._move, self._offsets = move, approximation.offsets

    def setup(self, coords: Array) -> None:
        self._move.setup(coords)

    def get_proposal(self, x: Array, others: list[Array], random: RandomState) -> tuple[Array, Array]:
        offsets = self._offsets
        v, log_ratio = self._move.get_proposal(offsets.of(x), [offsets.of(some) for some in others], random)
        new = offsets.unknowns(v)
        return new, log_ratio + offsets.log_jacobian(new) - offsets.log_jacobian(x)


class _GaussianProposal:
    """A sweep of the truncated Gaussian. In a random order it is reversible, as Hastings's ratio assumes.

    Its `peak` allows for the Jacobian of the offsets. That is a high power of the scale, which matters where
    the data leave the scale loose, as they do for a spotted star.
    """

    def __init__(self, approximation: Approximation, peak: Array, axes: Array) -> None:
        self._approximation, self._peak, self._axes = approximation, peak, axes
        self._limits = approximation.limits - approximation.rows @ peak

    def __call__(self, x: Array, random: RandomState) -> tuple[Array, Array]:
        approximation, log_jacobian = self._approximation, self._approximation.offsets.log_jacobian
        u = approximation.of(x) - self._peak
        moved = slice_sweep(random, u, random.permutation(self._axes), approximation.rows, self._limits)
        new = approximation.unknowns(moved + self._peak)
        return new, np.sum(moved**2 - u**2, axis=1) / 2 + log_jacobian(new) - log_jacobian(x)


class _MixtureProposal:
    """Independent draws of a mixture that is fitted to `positions`.

    Kipping's (q₁, q₂) bend the posterior of a transit into a funnel, in whose tip walkers stick. The mixture
    lives in (√q₁, q₂√q₁), which are linear in the limb-darkening coefficients and have a constant Jacobian.
    """

    def __init__(self, target: Target, approximation: Approximation, positions: Array) -> None:
        self._approximation, self._offsets = approximation, approximation.offsets
        self._q1, self._q2 = target.kipping_pairs()
        steps, walkers, size = positions.shape
        points = self._to_linear(positions[:: -max(steps * walkers // _MOST_POINTS, 1)])
        self._whitening = Whitening(points.reshape(-1, size))
        # Walkers are nearly independent of one another, where the steps of one are not.
        held_out, points = np.arange(walkers) % 4 == 0, self._whitening.whiten(points)
        self._mixture = fit_mixture(
            points[:, ~held_out].reshape(-1, size), points[:, held_out].reshape(-1, size)
        )

    def __call__(self, x: Array, random: RandomState) -> tuple[Array, Array]:
        approximation = self._approximation
        draws = self._from_linear(self._whitening.colour(self._mixture.draw(_SPARE_DRAWS * len(x), random)))
        # Using first those inside the walls cuts the mixture there, which only changes its normalisation.
        outside = (approximation.of(draws) @ approximation.rows.T < approximation.limits).any(axis=1)
        new = random.permutation(draws[np.argsort(outside, kind="stable")[: len(x)]])
        both = np.vstack([x, new])
        log_density = self._mixture.log_density(self._whitening.whiten(self._to_linear(both)))
        before, after = (log_density - self._offsets.log_jacobian(both)).reshape(2, -1)
        return new, before - after

    def _to_linear(self, x: Array) -> Array:
        x = x.copy()
        x[..., self._q1] = np.sqrt(np.abs(x[..., self._q1]))
        x[..., self._q2] *= x[..., self._q1]
        return self._offsets.of(x)

    def _from_linear(self, points: Array) -> Array:
        """The inverse. A negative root gives a negative q₁, which the posterior refuses."""
        x = self._offsets.unknowns(points)
        x[:, self._q2] /= x[:, self._q1]
        x[:, self._q1] *= np.abs(x[:, self._q1])
        return x
