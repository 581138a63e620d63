"""The moves of emcee's walkers, tuned to the steps so far.

Differential evolution and the stretch move need nothing but the other walkers, and take tens of steps to
forget a position. The others propose a position that is nearly independent of the last: from the Gaussian of
the best fit cut by the walls, or from a mixture fitted to the chain. Every proposal passes the Metropolis test
against the true posterior, so a poor approximation costs time and never accuracy.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import emcee
import numpy as np

from ..._base.arrays import Array
from ..gaussian import slice_sweep
from .approximation import Approximation
from .mixture import Mixture, fit_mixture

# From some walkers' u, the other walkers' and the generator, to their new u and the ln of Hastings's ratio.
Proposal = Callable[[Array, list[Array], np.random.RandomState], tuple[Array, Array]]

LOCAL=0
_LEAST_WEIGHT = 0.03
_MOST_POINTS = 4000  # that a mixture is fitted to


class Move(emcee.moves.RedBlueMove):  # type: ignore[misc]
    """A proposal in the coordinates u, for walkers that hold the unknowns. It calls `on_use` at each step."""

    def __init__(
        self, proposal: Proposal, groups: int, approximation: Approximation, on_use: Callable[[], None]
    ) -> None:
        super().__init__(nsplits=groups, randomize_split=groups > 1)
        self._proposal, self._approximation, self._on_use = proposal, approximation, on_use

    def get_proposal(self, x: Array, others: list[Array], random: np.random.RandomState) -> tuple[Array, Array]:
        self._on_use()
        approximation = self._approximation
        u, log_ratio = self._proposal(approximation.of(x), [approximation.of(some) for some in others], random)
        new, log_jacobian = approximation.unknowns(u), approximation.offsets.log_jacobian
        return new, log_ratio + log_jacobian(new) - log_jacobian(x)


def tuned_moves(
    approximation: Approximation, positions: Array, used: Array, on_use: Callable[[int], None]
) -> list[tuple[Move, float]]:
    """The moves and their weights, from recent `positions` and the number of the move `used` for each."""
    u = approximation.of(positions)
    points = u.reshape(-1, u.shape[2])
    _, spreads, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    spreads = np.maximum(spreads, 1e-9 * spreads[0] or 1.0) / np.sqrt(len(points))
    # Given the nonlinear unknowns, the principal axes of the linear ones are those of this part of the
    # precision matrix.
    linear = approximation.linear
    linear_axes = np.zeros((linear, len(axes)))
    linear_axes[:, :linear] = np.linalg.svd(axes[:, :linear] / spreads[:, None])[2]

    # Walkers are nearly independent of one another, where the steps of one are not.
    whitened = u[:: -max(len(points) // _MOST_POINTS, 1)] @ axes.T / spreads
    held_out = np.arange(u.shape[1]) % 4 == 0
    mixture = fit_mixture(*(whitened[:, some].reshape(-1, len(axes)) for some in (~held_out, held_out)))

    evolution = emcee.moves.DEMove()
    evolution.setup(u[-1])
    proposals: list[tuple[Proposal, int]] = [
        (evolution.get_proposal, 2),
        (emcee.moves.StretchMove().get_proposal, 2),
        (partial(_from_gaussian, approximation, axes), 1),
        (partial(_from_gaussian, approximation, linear_axes), 1),
        (partial(_from_mixture, approximation, mixture, axes, spreads), 1),
    ]
    weights = _weights(np.diff(u @ axes.T / spreads, axis=0), used[1:], len(proposals))
    return [
        (Move(proposal, groups, approximation, partial(on_use, number)), weights[number])
        for number, (proposal, groups) in enumerate(proposals)
    ]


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


def _from_gaussian(
    approximation: Approximation, axes: Array, u: Array, _: list[Array], random: np.random.RandomState
) -> tuple[Array, Array]:
    """A sweep of the truncated Gaussian. In a random order it is reversible, as Hastings's ratio assumes."""
    new = slice_sweep(random, u, random.permutation(axes), approximation.rows, approximation.limits)
    return new, np.sum(new**2 - u**2, axis=1) / 2


def _from_mixture(
    approximation: Approximation,
    mixture: Mixture,
    axes: Array,
    spreads: Array,
    u: Array,
    _: list[Array],
    random: np.random.RandomState,
) -> tuple[Array, Array]:
    """Draws of the mixture. Those inside the walls are used first, since the others cost a step."""
    draws = (mixture.draw(4 * len(u), random) * spreads) @ axes
    outside = (draws @ approximation.rows.T < approximation.limits).any(axis=1)
    new = random.permutation(draws[np.argsort(outside, kind="stable")[: len(u)]])
    if random.rand() < LOCAL:
        new = mixture.step(u @ axes.T / spreads, random) * spreads @ axes
    before, after = mixture.log_density(np.vstack([u, new]) @ axes.T / spreads).reshape(2, -1)
    return new, before - after
