"""Coordinates in which the posterior is nearer a Gaussian than it is in the unknowns themselves."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .target import Target


class Offsets:
    """v = x − best, except that a map's coefficients are first multiplied by s = scale / best scale.

    Offsets keep the digits of a Julian date. The factor s makes the flux, scale·(fixed + A·c), linear in v.
    Without it the posterior of a spotted star, whose unseen bands of latitude trade against the scale, is a
    thin hyperbola.
    """

    def __init__(self, target: Target) -> None:
        self._best = target.best.x
        # 1 where the column is a coefficient of a map, and the row is the scale that multiplies it.
        self._scaled_by = np.zeros((len(self._best), len(self._best)))
        for block in target.posterior.maps if target.has_map else ():
            # A map that data sets share takes the first one's scale.
            self._scaled_by[target.posterior.models_of(block)[0].instrument.scale, block.indices] = 1
        self._powers = self._scaled_by.sum(axis=1)
        self._scales = np.flatnonzero(self._powers)
        # s − 1 = v·_growth
        self._growth = np.zeros_like(self._scaled_by)
        self._growth[self._scales] = self._scaled_by[self._scales] / self._best[self._scales, None]

    def of(self, x: Array) -> Array:
        offsets = x - self._best
        return np.asarray(offsets + x * (offsets @ self._growth))

    def unknowns(self, v: Array) -> Array:
        return np.asarray((self._best + v) / (1 + v @ self._growth))

    def log_jacobian(self, x: Array) -> Array:
        """ln |∂x/∂v|."""
        return np.asarray(-np.log(np.abs(x[..., self._scales])) @ self._powers[self._scales])

    def gradient(self, x: Array, gradient: Array) -> Array:
        """The gradient by v of a log-density in v, from the gradient of the same distribution's in x."""
        s = 1 + (x - self._best) @ self._growth
        return np.asarray(gradient / s - self._growth @ ((gradient * x + 1) / s))

    def columns(self, matrix: Array) -> Array:
        """Derivatives by x at the best fit, one column for each unknown, as derivatives by v."""
        return np.asarray(matrix - (matrix * self._best) @ self._growth.T)

    def constraints(self, rows: Array, limits: Array) -> tuple[Array, Array]:
        """rows·x ≥ limits as inequalities in v. A row on a map is multiplied by its s, and stays linear."""
        growth = self._growth[:, np.abs(rows).argmax(axis=1)].T
        return rows - limits[:, None] * growth, limits - rows @ self._best


class Whitening:
    """Coordinates z in which some points have mean 0 and the unit covariance: point = centre + factor·z."""

    def __init__(self, points: Array) -> None:
        self._centre, widths = points.mean(axis=0), points.std(axis=0)
        widths[widths == 0] = 1
        _, spreads, axes = np.linalg.svd((points - self._centre) / widths, full_matrices=False)
        spreads = np.maximum(spreads / np.sqrt(len(points)), 1e-12)
        self.factor: Array = widths[:, None] * axes.T * spreads
        self.inverse: Array = axes / spreads[:, None] / widths

    def whiten(self, points: Array) -> Array:
        return np.asarray((points - self._centre) @ self.inverse.T)

    def colour(self, z: Array) -> Array:
        return np.asarray(self._centre + z @ self.factor.T)
