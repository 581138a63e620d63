"""The minimum that lies downhill from a start."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import Indices
from .._posterior.posterior import Posterior
from .least_squares import least_squares
from .linear import solve_linear
from .noise import fit_noise

_MOST_ROUNDS, _FIRST_STEPS = 30, 30
# A fall in the cost, from fitting the model or the noise again, that counts as none.
_NOISE_SETTLED = 1e-3
# After the model has lowered the cost by this much, its residuals may favour quite another noise.
_NEW_RESIDUALS = 25.0
# All later rounds are taken to gain less than this many times the last.
_LATER_GAIN = 10


class Minimum(NamedTuple):
    x: Array
    cost: float
    converged: bool


def local_minimum(
    posterior: Posterior,
    start: Array,
    indices: Indices | None = None,
    most_steps: int | None = None,
    to_beat: float = math.inf,
) -> Minimum:
    """Move the linear unknowns and the noise, and the nonlinear unknowns in `indices`: by default all.

    The model and the noise are fitted in turn. The mean and the covariance of a Gaussian are nearly
    independent, so a few rounds do. They stop early if there is no hope of a cost below `to_beat`.
    """
    unknowns = posterior.unknowns
    indices = unknowns.nonlinear if indices is None else indices
    most_steps = most_steps or 300 + 10 * len(indices)
    if not unknowns.noise.size:
        x, _, converged = least_squares(posterior, start, indices, most_steps)
        return Minimum(x, posterior.cost(x), converged)

    if not np.array_equal(start[unknowns.noise], unknowns.clipped(unknowns.start)[unknowns.noise]):
        x = fit_noise(posterior, solve_linear(posterior, start).x, explore=False)
        return _in_turn(posterior, x, indices, most_steps, to_beat)

    # Noise that is fitted to a poor start can take up the very event that is sought, but the stated errors
    # let a star's variability pass for one. So the model goes first, and if much is left the noise does too.
    x = least_squares(posterior, start, indices, min(most_steps, _FIRST_STEPS)).x
    stated = posterior.cost(x)
    minimum = _in_turn(posterior, fit_noise(posterior, x, explore=True), indices, most_steps, to_beat)
    if stated - minimum.cost < _NEW_RESIDUALS or not indices.size:
        return minimum
    x = fit_noise(posterior, solve_linear(posterior, start).x, explore=True)
    other = _in_turn(posterior, x, indices, most_steps, min(to_beat, minimum.cost))
    return other if other.cost < minimum.cost else minimum


def _in_turn(posterior: Posterior, x: Array, indices: Indices, most_steps: int, to_beat: float) -> Minimum:
    """Fit the model and the noise in turn, from an x whose noise has just been fitted."""
    cost = explored = posterior.cost(x)
    for _ in range(_MOST_ROUNDS):
        x, _, converged = least_squares(posterior, x, indices, most_steps)
        before = posterior.cost(x)
        if cost - before < _NOISE_SETTLED:
            return Minimum(x, before, converged)
        explore = explored - before > _NEW_RESIDUALS
        x = fit_noise(posterior, x, explore)
        earlier, cost = cost, posterior.cost(x)
        explored = cost if explore else explored
        if before - cost < _NOISE_SETTLED or not converged:
            return Minimum(x, cost, converged)
        if cost - _LATER_GAIN * (earlier - cost) > to_beat:
            break
    return Minimum(x, cost, False)
