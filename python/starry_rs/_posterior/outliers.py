"""How far points lie from a fitted model."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._base.statistics import robust_scatter
from .._noise import correlated_part
from .._noise.process import process_mean
from .model import DatasetModel

# The robust scatter of n points errs by 1.17/√n of itself. It is widened by this many times that share.
_MARGIN = 1.17 * 1.5


def distances(
    fitted: DatasetModel, x: Array, errors_are_doubted: bool, whole: DatasetModel | None = None
) -> Array:
    """How far each point is from the model and any process, in σ.

    σ follows the robust scatter of all points. So errors that are too small cost no good points, and a
    jitter that outliers have inflated does not hide them. σ is below a point's stated error only if the
    errors are doubted. With `whole`, the points are those of that model of more rows, and the result holds
    for the rows that were not fitted.
    """
    residual, covariance = fitted.residual(x), fitted.covariance(x)
    # A process follows each point that it was fitted to, and misses each other one, by about this factor:
    # the error of a prediction from the earlier samples, over that of the white noise.
    inflation = float(np.exp(np.log(covariance.innovation / covariance.white).mean()))
    white = covariance.white
    pulls = inflation * (residual - correlated_part(covariance, residual)) / white
    centre, scatter = np.median(pulls), float(robust_scatter(pulls))
    if whole is not None:
        unexplained, white = whole.residual(x), whole.covariance(x).white
        if (process := fitted.noise.process(np.exp(x[fitted.noise_indices]))) is not None:
            weights = covariance.solve(residual)
            unexplained -= process_mean(process, fitted.dataset.time, weights, whole.dataset.time)
        pulls = unexplained / (inflation * white)
    if errors_are_doubted and scatter:
        return np.asarray(np.abs(pulls - centre) / scatter)
    if fitted.noise_indices.size and scatter < 1:
        scatter = min(scatter * (1 + _MARGIN / np.sqrt(len(residual))), 1.0)
    return np.asarray(np.abs(pulls - centre) / np.maximum(scatter, (whole or fitted).dataset.error / white))
