"""The bias of the most likely noise, which counts toward the errors of the noise's own parameters.

A model fits some of the noise, so the residuals understate it, most of all where it is correlated over
the length of an event. The restricted likelihood (Patterson & Thompson 1971; Harville 1974) allows for
that: it adds ln det RᵀR to the cost, for the whitened Jacobian R of the model. The bias is the distance
between the two maxima.
"""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._posterior.posterior import Posterior
from .noise import noise_rows
from .quadratic import Quadratic

# The step of central differences in the logarithm of a noise parameter.
_LOG_STEP = 1e-3
# One Newton step is trusted up to this change in a logarithm.
_MOST_SHIFT = 1.0


def allowing_for_bias(posterior: Posterior, x: Array, R: Array) -> Array:
    """`noise_rows` N, with δδᵀ added to their covariance (NᵀN)⁻¹ for the bias δ (Sherman & Morrison 1950).

    R has the rows of the model, the priors and the noise at the best fit x.
    """
    restricted = _restricted_noise(posterior, x, Quadratic(R, np.zeros(len(R)), posterior.norms(R)).factor())
    rows = noise_rows(posterior, restricted)
    bias = rows @ (restricted - x)
    root = np.sqrt(1 + bias @ bias)
    return np.asarray(rows - np.outer(bias, bias @ rows) / (root * (1 + root)))


def _restricted_noise(posterior: Posterior, x: Array, factor: Array) -> Array:
    """x with its noise a Newton step toward the least restricted cost. The covariance of x is W Wᵀ, for the
    `factor` W."""
    jacobian = np.zeros(len(x))
    for model in posterior.models:
        for index in model.noise_indices:
            # d ln det RᵀR = tr(Wᵀ d(RᵀR) W).
            for sign in (1, -1):
                moved = x.copy()
                moved[index] += sign * _LOG_STEP
                indices, triangle = model.linearise(moved, nonlinear=True)
                jacobian[index] += sign * np.sum((triangle[:, :-1] @ factor[indices]) ** 2) / (2 * _LOG_STEP)
    noise = posterior.unknowns.noise
    shift = -factor[noise] @ (jacobian @ factor) / 2
    moved = x.copy()
    moved[noise] += shift / max(np.abs(shift).max() / _MOST_SHIFT, 1.0)
    return posterior.unknowns.clipped(moved)
