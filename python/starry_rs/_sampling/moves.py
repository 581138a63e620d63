"""The moves of emcee's walkers, tuned to the steps so far.

Differential evolution and the stretch move need nothing but the other walkers, and take tens of steps to
forget a position. The others propose a position that is nearly independent of the last: from the Gaussian of
the best fit cut by the constraints, from a mixture fitted to the chain, or anywhere along a ridge. Every
proposal takes the Metropolis test against the true posterior, so a poor approximation costs time and never
accuracy.

A proposal returns the new unknowns, and the logarithm of Hastings's ratio.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import emcee
import numpy as np
from numpy.random import RandomState

from .._base.arrays import Array
from .._optimize.gaussian import slice_sweep
from .._parameters.unknowns import Indices
from .approximation import Approximation
from .mixture import fit_mixture
from .offsets import Whitening
from .straightened import Straightened

_LEAST_WEIGHT = 0.02
_MOST_POINTS = 4000  # that a mixture is fitted to
_SPARE_DRAWS = 3  # of a mixture for each walker, since some fall beyond the constraints


def tuned_moves(
    approximation: Approximation, straightened: Straightened, positions: Array, used: Array
) -> list[tuple[Any, float]]:
    """The moves and their weights, from recent `positions` and the number of the move `used` for each."""
    u = approximation.of(positions)
    v = straightened.of(positions.reshape(-1, u.shape[2]))[0].reshape(u.shape)
    whitening = Whitening(u.reshape(-1, u.shape[2]))
    # The principal axes of the first so many coordinates, when the rest are held, are those of that part of
    # the precision matrix.
    axes = [np.zeros((count, u.shape[2])) for count in (u.shape[2], approximation.linear)]
    for some in axes:
        some[:, : len(some)] = np.linalg.svd(whitening.inverse[:, : len(some)])[2]
    peak = approximation.log_jacobian_gradient(positions.mean(axis=(0, 1)))
    blocks = [_Block(v, columns) for columns in straightened.blocks]
    moves = [
        _EnsembleMove(emcee.moves.DEMove(), straightened),
        _EnsembleMove(emcee.moves.StretchMove(), straightened),
        *(emcee.moves.MHMove(_GaussianProposal(approximation, peak, some)) for some in axes),
        emcee.moves.MHMove(_MixtureProposal(approximation, straightened, blocks)),
    ]
    if straightened.ridges.size:
        moves.append(emcee.moves.MHMove(straightened.jump))
    jumps = np.diff(Whitening(v.reshape(-1, u.shape[2])).whiten(v), axis=0)
    weights = _weights(jumps, used[1:], len(moves))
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
    """One of emcee's own moves, made in the straightened coordinates."""

    def __init__(self, move: Any, straightened: Straightened) -> None:
        super().__init__()
        self._move, self._straightened = move, straightened

    def setup(self, coords: Array) -> None:
        self._move.setup(coords)

    def get_proposal(self, x: Array, others: list[Array], random: RandomState) -> tuple[Array, Array]:
        everyone, before = self._straightened.of(np.vstack([x, *others]))
        v, log_ratio = self._move.get_proposal(everyone[: len(x)], [everyone[len(x) :]], random)
        new, after = self._straightened.unknowns(v)
        return new, log_ratio + after - before[: len(x)]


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


class _Block:
    """A mixture for some `columns` of the recent steps `v`."""

    def __init__(self, v: Array, columns: Indices) -> None:
        self.columns, (steps, walkers, _) = columns, v.shape
        points = v[:: -max(steps * walkers // _MOST_POINTS, 1), :, columns]
        self._whitening = Whitening(points.reshape(-1, len(columns)))
        # Walkers are nearly independent of one another, where the steps of one are not.
        held_out, points = np.arange(walkers) % 4 == 0, self._whitening.whiten(points)
        self._mixture = fit_mixture(
            *(points[:, some].reshape(-1, len(columns)) for some in (~held_out, held_out))
        )

    def draw(self, count: int, random: RandomState) -> Array:
        return self._whitening.colour(
            self._mixture.draw(random.standard_normal((count, len(self.columns))), random)
        )

    def log_density(self, v: Array) -> Array:
        return self._mixture.log_density(self._whitening.whiten(v[:, self.columns]))


class _MixtureProposal:
    """Independent draws of all the straightened coordinates, from a mixture for each of the `blocks`."""

    def __init__(
        self, approximation: Approximation, straightened: Straightened, blocks: Sequence[_Block]
    ) -> None:
        self._approximation, self._straightened, self._blocks = approximation, straightened, blocks

    def __call__(self, x: Array, random: RandomState) -> tuple[Array, Array]:
        drawn = np.empty((_SPARE_DRAWS * len(x), x.shape[1]))
        for block in self._blocks:
            drawn[:, block.columns] = block.draw(len(drawn), random)
        draws, after = self._straightened.unknowns(drawn)
        # Using first those within the constraints cuts the mixture there, which only changes its norm.
        chosen = random.permutation(np.argsort(~self._approximation.allows(draws), kind="stable")[: len(x)])
        v, before = self._straightened.of(x)
        log_ratio = sum(block.log_density(v) - block.log_density(drawn[chosen]) for block in self._blocks)
        return draws[chosen], log_ratio + after[chosen] - before
