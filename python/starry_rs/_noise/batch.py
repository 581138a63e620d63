"""The noise of many series at the same times, each with a jitter and a Matérn-3/2 process of its own.

A setting of the noise is (jitter, gp_sigma, gp_rho). `weights` are the inverse squares of the stated errors,
of shape (k, n), and are 0 where a sample is missing. The times rise.
"""

from __future__ import annotations

import numpy as np

from .. import _core
from .._base.arrays import Array

NAMES = ("jitter", "gp_sigma", "gp_rho")
#: The setting that leaves the stated errors as they are.
STATED = (0.0, 0.0, 1.0)


def products(time: Array, weights: Array, settings: Array, rows: Array) -> tuple[Array, Array]:
    """V C⁻¹ Vᵀ, and ln det C less that of the stated errors, for each series and each of its settings.

    The `rows` V have the shape (k, m, n), and `settings` (k, g, 3). The results are (k, g, m, m) and (k, g).
    """
    found, log_det = np.empty((*settings.shape[:2], *rows.shape[1:2] * 2)), np.empty(settings.shape[:2])
    time, weights, settings, rows = map(np.ascontiguousarray, (time, weights, settings, rows))
    _core.matern_products(time, weights, settings, rows, found, log_det)
    return found, log_det


def solved(time: Array, weights: Array, settings: Array, values: Array) -> Array:
    """C⁻¹ · values, of shape (k, n), with one setting for each series."""
    time, weights, settings, values = *map(np.ascontiguousarray, (time, weights, settings)), values.copy()
    _core.matern_solve(time, weights, settings, values)
    return values
