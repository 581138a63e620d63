"""Laplace's approximation: a Gaussian for some of the unknowns, while the others are held."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._optimize.quadratic import DAMPING
from .._parameters.unknowns import Indices
from .target import Target

_MOST_STEPS, _MOST_HALVINGS = 8, 6
# A Gauss-Newton step that changes χ² by less than this is the last.
_SETTLED = 1.0
# A step is halved if the cost ends this far above what was predicted, or above what it was.
_OVERSHOOT = 4.0
# A constraint this many σ away cuts off too little to count.
_FAR = 2.5


class Gaussian(NamedTuple):
    """x[free] = centre[free] + factor·u for a standard normal u, where the factor is lower triangular.

    `log_mass` is the logarithm of the posterior's integral over the free unknowns, up to a constant.
    """

    centre: Array
    factor: Array
    log_mass: float


def laplace(target: Target, start: Array, free: Indices) -> Gaussian:
    """The Gaussian with about the mean and covariance of the posterior near `start`, within its constraints.

    It raises `ValueError` if the model has no value at `start`.
    """
    posterior, x = target.posterior, np.clip(start, target.low, target.high)
    cost = posterior.cost(x)
    for _ in range(_MOST_STEPS):
        R, z = posterior.linearise(x, nonlinear=True)
        step, factor, log_mass = _linearised(target, x, free, R, z)
        change = R[:, free] @ step
        most = cost + max(change @ (change - 2 * z), 0.0) + _OVERSHOOT
        found = Gaussian(x, factor, log_mass - cost / 2)
        for halvings in range(_MOST_HALVINGS):
            trial = _moved(target, x, free, step / 2**halvings)
            if (cost := cost_at(target, trial)) < most:
                break
        else:
            break
        x, found = trial, found._replace(centre=trial)
        if change @ change < _SETTLED:
            break
    return found


def cost_at(target: Target, x: Array) -> float:
    """The cost of one vector, which is infinite where the model has no value."""
    try:
        return target.posterior.cost(x)
    except ValueError:
        return math.inf


def _moved(target: Target, x: Array, free: Indices, step: Array) -> Array:
    """x after a step, which goes at most nine tenths of the way to the end of each range."""
    moved = x.copy()
    moved[free] += np.clip(step, 0.9 * (target.low - x)[free], 0.9 * (target.high - x)[free])
    return moved


def _linearised(target: Target, x: Array, free: Indices, R: Array, z: Array) -> tuple[Array, Array, float]:
    """The mean of δ, its factor, and ln ∫ exp(−½|z − Rδ|² + ½|z|²) dδ, within the constraints."""
    size, norms = len(free), target.posterior.norms(R)[free]
    # A wide Gaussian about x stands in for a flat prior, so that a direction with no curvature has a width.
    wide = np.diag(np.maximum(1 / (target.widths[free] * norms), DAMPING))
    system = np.zeros((len(R) + size + 1, size + 1))
    system[: len(R) + size, :size] = np.vstack([R[:, free] / norms, wide])
    system[: len(R), size] = z
    triangle = np.linalg.qr(system, mode="r")
    factor, pull = np.linalg.inv(triangle[:size, :size]) / norms[:, None], triangle[:size, size]
    log_mass = pull @ pull / 2 - np.log(np.abs(np.diag(triangle)[:size]) * norms).sum()

    rows, slack = target.linearised_constraints(x)
    mean, factor, log_share = _truncated(factor @ pull, factor, rows[:, free], slack)
    return mean, triangular(factor), float(log_mass + log_share)


def triangular(factor: Array) -> Array:
    """The Cholesky factor of factor·factorᵀ, without the loss of digits in forming that product."""
    lower = np.linalg.qr(factor.T, mode="r").T
    return np.asarray(lower * np.sign(np.diag(lower)))


def _truncated(mean: Array, factor: Array, rows: Array, slack: Array) -> tuple[Array, Array, float]:
    """The mean and factor of a Gaussian that is cut to slack + rows·δ ≥ 0, and ln of the share that is left.

    The constraints are applied one by one, the most binding first, each by matching moments. That is exact
    for one constraint, and is the assumed-density filter of Minka (2001) for several.
    """
    from scipy.special import log_ndtr

    log_share, waiting = 0.0, rows.any(axis=1)
    for _ in range(min(int(waiting.sum()), 2 * len(mean) + 1)):
        directions = rows[waiting] @ factor
        sigmas = np.linalg.norm(directions, axis=1)
        distances = (slack[waiting] + rows[waiting] @ mean) / sigmas
        nearest = int(distances.argmin())
        if (distance := float(distances[nearest])) > _FAR:
            break
        log_kept = float(log_ndtr(distance))
        shift = math.exp(-(distance**2) / 2 - log_kept) / math.sqrt(2 * math.pi)
        shrink = math.sqrt(max(1 - shift * (shift + distance), 1e-6))
        unit = directions[nearest] / sigmas[nearest]
        along = factor @ unit
        mean, factor = mean + shift * along, factor - (1 - shrink) * np.outer(along, unit)
        log_share += log_kept
        waiting[np.flatnonzero(waiting)[nearest]] = False
    return mean, factor, log_share
