"""The bias of the most likely noise, which counts toward the errors of the noise's own parameters.

A model fits some of the noise, so the residuals understate it, most of all where it is correlated over
the length of an event. The restricted likelihood (Patterson & Thompson 1971; Harville 1974) allows for
that: it adds ln det RᵀR to the cost, for the whitened Jacobian R of the model. The bias is the distance
between the two maxima.
"""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from .noise import noise_rows
from .quadratic import Quadratic

# The step of forward differences in the logarithm of a noise parameter.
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
    gradient = np.zeros(len(x))
    for model in posterior.models:
        # d ln det RᵀR = tr(Wᵀ d(RᵀR) W).
        here = _trace(model, x, factor) if model.noise_indices.size else 0.0
        for index in set(model.noise_indices.tolist()):
            moved = x.copy()
            moved[index] += _LOG_STEP
            gradient[index] += (_trace(model, moved, factor) - here) / _LOG_STEP
    noise = posterior.unknowns.noise
    shift = -factor[noise] @ (gradient @ factor) / 2
    moved = x.copy()
    moved[noise] += shift / max(np.abs(shift).max() / _MOST_SHIFT, 1.0)
    return posterior.unknowns.clipped(moved)


def _trace(model: DatasetModel, x: Array, factor: Array) -> float:
    """tr(Wᵀ RᵀR W), for one data set's rows of R under the noise of x."""
    indices, triangle = model.linearise(x, nonlinear=True)
    return float(np.sum((triangle[:, :-1] @ factor[indices]) ** 2))
