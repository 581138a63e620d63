"""The nearest minimum of each band under fixed noise, by Levenberg and Marquardt's method."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array
from ..._parameters.unknowns import Indices
from ..._posterior.batch import Batch

# An almost undamped step that promises a smaller fall in the cost than this is the last: it is under 0.02
# errors long, and leaves about a hundredth of that.
_LAST_GAIN = 4e-4
# So is one that promises less than the first of these, if that is under the second share of the last
# promise, and if that was kept to within the third.
_QUICK_GAIN, _QUICK_SHARE, _LINEAR = 0.04, 1e-3, 0.003
# In units of each unknown's own curvature.
_LEAST_DAMPING, _ALMOST_UNDAMPED = 1e-12, 1e-6
_MOST_STEPS, _MOST_EXCHANGES = 60, 24
# A constraint may be missed by this many errors.
_TOLERANCE = 1e-7


def least_squares(
    batch: Batch, bands: Indices, start: Array, settings: Array
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """Each band's best y, the `Batch.products` there, and whether it converged."""
    y, products = start.copy(), batch.products(bands, start, settings)
    damping, converged = np.full(len(y), _LEAST_DAMPING), np.zeros(len(y), dtype=bool)
    going, earlier = np.flatnonzero(np.isfinite(products[:, -1, -1])), np.zeros(len(y))
    # The error of a ramp's time changes much within that error.
    linear = 0.0 if batch.posterior.models[0].instrument.nonlinear.size else _LINEAR
    for _ in range(_MOST_STEPS):
        A, b = products[going, :-1, :-1], products[going, :-1, -1]
        slack = y[going] @ batch.constraints.T - batch.least
        step, is_feasible = constrained_steps(inverse(A, damping[going]), b, batch.constraints, slack)
        moved = np.einsum("kij,kj->ki", A, step)
        promised = np.einsum("ki,ki->k", step, 2 * b - moved)
        trial = np.clip(y[going] + step, batch.low, batch.high)
        # A start outside the constraints is left at any cost.
        is_outside = slack.min(axis=1, initial=0) < -1e-9

        is_last = np.abs(promised) < np.clip(_QUICK_SHARE * earlier[going], _LAST_GAIN, _QUICK_GAIN)
        is_last &= is_feasible
        is_last &= (damping[going] <= _ALMOST_UNDAMPED) | (np.abs(promised) < _LAST_GAIN / 100)
        done = going[is_last]
        y[done], converged[done] = trial[is_last], True
        products[done, :-1, -1] -= moved[is_last]
        products[done, -1, -1] -= promised[is_last]
        stays = ~is_last & is_feasible
        going, trial, promised = going[stays], trial[stays], promised[stays]
        if not going.size:
            break

        there = batch.products(bands[going], trial, settings[going])
        gain = products[going, -1, -1] - there[:, -1, -1]
        is_better = (gain > 0) | (is_outside[stays] & np.isfinite(gain))
        earlier[going] = np.where(np.abs(gain - promised) < linear * promised, promised, 0.0)
        y[going[is_better]], products[going[is_better]] = trial[is_better], there[is_better]
        raised = np.maximum(np.where(is_better, 3, 10) * damping[going], 1e-4)
        lowered = np.maximum(damping[going] / np.where(gain > 0.75 * promised, 30, 2), _LEAST_DAMPING)
        damping[going] = np.where(gain > 0.25 * promised, lowered, raised)
    return y, products, converged


def inverse(A: Array, damping: Array | float = _LEAST_DAMPING) -> Array:
    """The inverse of each matrix, with its diagonal raised by the share `damping`."""
    scales = np.sqrt(A.diagonal(axis1=-2, axis2=-1))
    scales = np.where(scales > 0, scales, 1.0)
    outer = scales[..., :, None] * scales[..., None, :]
    return np.asarray(np.linalg.inv(A / outer + np.multiply.outer(damping, np.eye(A.shape[-1]))) / outer)


def constrained_steps(
    covariance: Array, b: Array, rows: Array, slack: Array
) -> tuple[Array, NDArray[np.bool_]]:
    """The δ of the least δᵀAδ − 2bᵀδ with slack + rows·δ ≥ 0, where `covariance` is A⁻¹, and if it was found.

    This is a dual active-set method. In turn it frees a constraint whose multiplier is negative, or else
    enforces the one that is missed by the most errors.
    """
    step, found = np.einsum("kij,kj->ki", covariance, b), np.ones(len(b), dtype=bool)
    bands = np.flatnonzero((slack + step @ rows.T < 0).any(axis=1))
    if not bands.size:
        return step, found
    directions = covariance[bands] @ rows.T
    couplings = rows @ directions
    errors = np.sqrt(couplings.diagonal(axis1=1, axis2=2))
    couplings = couplings / (errors[:, :, None] * errors[:, None])
    free_slack = (slack[bands] + step[bands] @ rows.T) / errors
    active, multipliers = np.zeros(errors.shape, dtype=bool), np.zeros(errors.shape)
    going, unit = np.arange(len(bands)), np.eye(len(rows))
    for _ in range(_MOST_EXCHANGES):
        left = free_slack[going] + np.einsum("kij,kj->ki", couplings[going], multipliers[going])
        left[active[going]] = 0
        frees = multipliers[going].min(axis=1) < 0
        changes = frees | (left.min(axis=1) < -_TOLERANCE)
        which = np.where(frees, multipliers[going].argmin(axis=1), left.argmin(axis=1))[changes]
        if not (going := going[changes]).size:
            break
        active[going, which] = ~frees[changes]
        held = active[going]
        matrices = np.where(held[:, :, None] & held[:, None], couplings[going] + 1e-13 * unit, unit)
        multipliers[going] = np.linalg.solve(matrices, -(free_slack[going] * held)[:, :, None])[:, :, 0]
    found[bands[going]] = False
    step[bands] += np.einsum("kij,kj->ki", directions, multipliers / errors)
    return step, found
