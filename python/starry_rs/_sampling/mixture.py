"""A mixture of Student's t distributions fitted to draws, which can follow a curved or skewed posterior."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array

# Degrees of freedom. Heavy tails keep an independence sampler from sticking where the mixture is thin.
_DOF = 16.0
_MOST_COMPONENTS = 8
_RIDGE = 0.1
_ROUNDS = 8  # of expectation and maximisation, after each split


@dataclass(frozen=True)
class Mixture:
    """Components of these weights and centres, each with the scale matrix factor·factorᵀ."""

    weights: Array  # (m,)
    centres: Array  # (m, p)
    factors: Array  # (m, p, p), lower triangular

    def draw(self, normal: Array, random: np.random.RandomState | np.random.Generator) -> Array:
        """A draw for each row of standard `normal` numbers."""
        which = random.choice(len(self.weights), len(normal), p=self.weights)
        t = normal * np.sqrt(_DOF / random.chisquare(_DOF, (len(normal), 1)))
        return np.asarray(self.centres[which] + (self.factors[which] @ t[:, :, None])[:, :, 0])

    def log_density(self, points: Array) -> Array:
        """Up to a constant that depends only on the dimension."""
        return np.asarray(np.logaddexp.reduce(self._log_terms(self._distances(points)), axis=0))

    def _distances(self, points: Array) -> Array:
        """The squared Mahalanobis distance of each point from each component: (m, n)."""
        whitened = (points - self.centres[:, None]) @ np.linalg.inv(self.factors).swapaxes(1, 2)
        return np.asarray(np.einsum("mnp,mnp->mn", whitened, whitened))

    def _log_terms(self, distances: Array) -> Array:
        log_volumes = np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        power = (_DOF + self.centres.shape[1]) / 2
        return np.asarray((np.log(self.weights) - log_volumes)[:, None] - power * np.log1p(distances / _DOF))

    def refitted(self, points: Array) -> Mixture:
        """One round of expectation and maximisation (Peel and McLachlan 2000).

        Each scale matrix is drawn towards its last value, widened a little, with the weight of p points. So a
        component on a few points, or on the repeats of one, keeps a volume.
        """
        size = points.shape[1]
        distances = self._distances(points)
        terms = self._log_terms(distances)
        shares = np.exp(terms - terms.max(axis=0))
        shares /= shares.sum(axis=0)
        counts = shares.sum(axis=1)
        weights = shares * (_DOF + size) / (_DOF + distances)
        centres = (weights @ points + self.centres) / (weights.sum(axis=1) + 1)[:, None]
        offsets = points - centres[:, None]
        scatter = (offsets * weights[:, :, None]).swapaxes(1, 2) @ offsets
        usual = self.factors @ self.factors.swapaxes(1, 2) + _RIDGE * np.eye(size)
        scales = (scatter + size * usual) / (counts + size)[:, None, None]
        return Mixture((counts + 1) / (counts + 1).sum(), centres, np.linalg.cholesky(scales))

    def split(self, points: Array) -> Mixture:
        """Twice the components: each cut along the direction in which its points are least Gaussian.

        For Gaussian points z, once whitened, E[|z|² z zᵀ] is the same along every axis. The cut is along the
        axis where it differs most from the others.
        """
        nearest = self._log_terms(self._distances(points)).argmax(axis=0)
        steps = []
        for k, (centre, factor) in enumerate(zip(self.centres, self.factors, strict=True)):
            z = np.linalg.solve(factor, (points[nearest == k] - centre).T)
            moments, axes = np.linalg.eigh((z * (z**2).sum(axis=0)) @ z.T)
            steps.append(0.7 * factor @ axes[:, np.abs(moments - np.median(moments)).argmax()])
        centres = np.vstack([self.centres + steps, self.centres - steps])
        return Mixture(np.tile(self.weights / 2, 2), centres, np.tile(self.factors, (2, 1, 1)))


def fit_mixture(training: Array, held_out: Array) -> Mixture:
    """The mixture of 1, 2, 4 or 8 components that best predicts `held_out`, then refined on both sets.

    The points should be roughly whitened, since the fit starts from the unit matrix.
    """
    trial = Mixture(np.ones(1), training.mean(axis=0)[None], np.eye(training.shape[1])[None])
    best, best_score = trial, -math.inf
    while True:
        for _ in range(_ROUNDS):
            trial = trial.refitted(training)
        score = float(trial.log_density(held_out).mean())
        if score <= best_score:
            break
        best, best_score = trial, score
        if len(trial.weights) == _MOST_COMPONENTS:
            break
        trial = trial.split(training)
    for _ in range(_ROUNDS // 2):
        best = best.refitted(np.vstack([training, held_out]))
    return best
