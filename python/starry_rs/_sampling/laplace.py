"""Laplace's approximation: a Gaussian for some of the unknowns, while the others are held."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._optimize.quadratic import DAMPING
from .._parameters.unknowns import Indices
from .forms import Forms

_MOST_STEPS, _MOST_HALVINGS = 8, 6
# A Gauss-Newton step that changes χ² by less than this is the last.
_SETTLED = 1.0
# A step is halved if the cost ends this far above what was predicted, or above what it was.
_OVERSHOOT = 4.0
# A constraint this many σ away cuts off too little to count.
_FAR = 2.5
_TOLERANCE = 1e-6  # of a constraint
# A prior flat in e is taken as smooth within this distance of a circular orbit.
_SOFTENING = 0.1


class Gaussian(NamedTuple):
    """y[free] = centre[free] + factor·u for a standard normal u, where the factor is lower triangular.

    `log_mass` is the logarithm of the posterior's integral over the free unknowns, up to a constant, and
    `cost` is that of the centre.
    """

    centre: Array
    factor: Array
    log_mass: float
    cost: float


def laplace(forms: Forms, start: Array, free: Indices) -> Gaussian:
    """The Gaussian with about the mean and covariance of the posterior near `start`, within its constraints.

    It is in the forms y of the unknowns. It raises `ValueError` if `start` is impossible.
    """
    y = forms.inside(start)
    if (cost := forms.cost(y)) == math.inf:
        raise ValueError("the model has no value where its approximation starts")
    for _ in range(_MOST_STEPS):
        R, z, rows, slack = forms.linearise(y)
        if (slack[~rows[:, free].any(axis=1)] < -_TOLERANCE).any():
            raise ValueError("the unknowns that are held break a constraint")
        norms = forms.target.posterior.norms(R)[free]
        mean, factor, log_mass = linear_gaussian(R[:, free], z, norms, forms.widths[free])
        step, factor, log_share = _truncated(mean, factor, rows[:, free], slack)
        log_mass += log_share - cost / 2
        change = R[:, free] @ step
        most = cost + max(float(change @ (change - 2 * z)), 0.0) + _OVERSHOOT
        for halvings in range(_MOST_HALVINGS):
            trial = _moved(forms, y, free, step / 2**halvings)
            if (trial_cost := forms.cost(trial)) < most:
                y, cost = trial, trial_cost
                break
        if y is not trial or change @ change < _SETTLED:
            break
    return Gaussian(y, triangular(factor), log_mass + float(forms.log_jacobian(y, _SOFTENING)), cost)


def linear_gaussian(R: Array, z: Array, norms: Array, widths: Array) -> tuple[Array, Array, float]:
    """The mean and a factor of the density exp(−½|z − Rδ|² + ½|z|²), and the logarithm of its integral.

    A Gaussian of these `widths` stands in for the flat prior, so that a direction with no curvature ends.
    """
    size = len(norms)
    system = np.zeros((len(R) + size + 1, size + 1))
    system[: len(R) + size, :size] = np.vstack(
        [R / norms, np.diag(np.maximum(1 / (widths * norms), DAMPING))]
    )
    system[: len(R), size] = z
    triangle = np.asarray(np.linalg.qr(system, mode="r"))
    factor, pull = np.linalg.inv(triangle[:size, :size]) / norms[:, None], triangle[:size, size]
    return (
        factor @ pull,
        factor,
        float(pull @ pull / 2 - np.log(np.abs(np.diag(triangle)[:size]) * norms).sum()),
    )


def _moved(forms: Forms, y: Array, free: Indices, step: Array) -> Array:
    """y after a step, which goes at most nine tenths of the way to the end of each range."""
    moved = y.copy()
    moved[free] += np.clip(step, 0.9 * (forms.low - y)[free], 0.9 * (forms.high - y)[free])
    return forms.inside(moved)


def triangular(factor: Array) -> Array:
    """The Cholesky factor of factor·factorᵀ, without the loss of digits in forming that product."""
    lower = np.asarray(np.linalg.qr(factor.T, mode="r")).T
    return np.asarray(lower * np.sign(np.diag(lower)))


def _truncated(mean: Array, factor: Array, rows: Array, slack: Array) -> tuple[Array, Array, float]:
    """The mean and factor of a Gaussian that is cut to slack + rows·δ ≥ 0, and ln of the share that is left.

    The constraints are applied one by one, the most binding first, each by matching moments. That is exact
    for one constraint, and is the assumed-density filter of Minka (2001) for several.
    """
    from scipy.special import log_ndtr

    log_share, waiting = 0.0, np.asarray(rows.any(axis=1))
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
