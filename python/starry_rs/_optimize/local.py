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

_MOST_ROUNDS = 30
# A fall in the cost, from fitting the noise again, that counts as none.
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

    is_new = np.array_equal(start[unknowns.noise], unknowns.clipped(unknowns.start)[unknowns.noise])
    x = fit_noise(posterior, solve_linear(posterior, start).x, explore=is_new)
    cost = explored = posterior.cost(x)
    for _ in range(_MOST_ROUNDS):
        x, _, converged = least_squares(posterior, x, indices, most_steps)
        before = posterior.cost(x)
        explore = explored - before > _NEW_RESIDUALS
        x = fit_noise(posterior, x, explore)
        earlier, cost = cost, posterior.cost(x)
        explored = cost if explore else explored
        if before - cost < _NOISE_SETTLED or not converged:
            return Minimum(x, cost, converged)
        if cost - _LATER_GAIN * (earlier - cost) > to_beat:
            break
    return Minimum(x, cost, False)
