"""Draws of a standard normal vector u, whole or cut to the region rows·u ≥ limits."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array

_WARM_UP, _KEPT = 40, 20  # sweeps of each chain in `truncated_draws`
_TINY, _HUGE = 1e-18, 1e18


def normal_draws(rng: np.random.Generator, count: int, size: int) -> Array:
    """Standard normal rows in opposite pairs, with exactly unit covariance, for steadier quantiles."""
    half = np.linalg.qr(rng.standard_normal((max(count // 2, size), size)))[0]
    return np.asarray(np.vstack([half, -half]) * np.sqrt(len(half)))


def truncated_draws(rng: np.random.Generator, count: int, rows: Array, limits: Array, inside: Array) -> Array:
    """About `count` draws from the region, given one u `inside` it.

    Plain rejection serves where most draws pass. Otherwise many short chains run side by side. While they
    warm up, their axes turn to the principal ones of the region.
    """
    draws = normal_draws(rng, count, len(inside))
    allowed = draws[(draws @ rows.T >= limits).all(axis=1)]
    if 2 * len(allowed) >= count:
        return np.asarray(allowed)
    u = np.tile(inside, (count // _KEPT, 1))
    axes, past = np.eye(len(inside)), []
    for sweep in range(_WARM_UP + _KEPT):
        u = slice_sweep(rng, u, axes, rows, limits)
        past.append(u)
        recent = np.concatenate(past[sweep // 2 :])
        if sweep < _WARM_UP and len(recent) > 2 * len(axes):
            axes = np.linalg.svd(recent - recent.mean(axis=0), full_matrices=False)[2]
    return np.concatenate(past[_WARM_UP:])


def slice_sweep(
    rng: np.random.Generator | np.random.RandomState, u: Array, axes: Array, rows: Array, limits: Array
) -> Array:
    """Move each row of `u` along each of the unit vectors `axes` in turn, by a slice sample (Neal 2003).

    Along a line both the slice of the Gaussian and the interval inside the region are known exactly, so no
    draw is rejected. The distances from the constraints are in single precision, which is twice as fast and
    misplaces a constraint by a few 1e-7 of the step.
    """
    slack = np.clip(u @ rows.T - limits, 0, _HUGE).astype(np.float32)
    ratio = np.empty_like(slack)
    for axis, rate in zip(axes, (axes @ rows.T).astype(np.float32), strict=True):
        # The step t keeps slack + t·rate ≥ 0, so the largest and least rate/slack give its two limits.
        # Rounding may leave a slack just below zero.
        np.divide(rate, np.add(np.abs(slack, out=ratio), _TINY, out=ratio), out=ratio)
        now = u @ axis
        reach = np.sqrt(now**2 + 2 * rng.standard_exponential(len(u)))
        low = np.maximum(-reach - now, -1 / ratio.max(axis=1, initial=_TINY))
        high = np.minimum(reach - now, -1 / ratio.min(axis=1, initial=-_TINY))
        step = (low + (high - low) * rng.random(len(u)))[:, None]
        u = u + step * axis
        slack += np.dot(step.astype(np.float32), rate[None], out=ratio)
    return u
