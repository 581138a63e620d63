"""How far points lie from a fitted model."""

from __future__ import annotations

import math

import numpy as np

from .._base.arrays import Array
from .._data.spikes import robust_scatter
from .._noise import correlated_part
from .._noise.process import process_mean
from .model import DatasetModel


def distances(
    fitted: DatasetModel, x: Array, errors_are_doubted: bool, whole: DatasetModel | None = None
) -> Array:
    """How far each point is from the model and any process, in σ.

    σ is its error, widened to the robust scatter of all points, so that errors which are too small do not
    cost good points. If the errors are doubted it may be narrowed too. With `whole`, the points are those of
    that model of more rows, and the result holds for the rows that were not fitted.
    """
    residual, covariance = fitted.residual(x), fitted.covariance(x)
    # A process follows each point that it was fitted to, and misses each other one, by about this factor:
    # the error of a prediction from the earlier samples, over that of the white noise.
    inflation = math.exp(covariance.log_det / (2 * len(residual)) - float(np.log(covariance.white).mean()))
    pulls = inflation * (residual - correlated_part(covariance, residual)) / covariance.white
    centre, scatter = np.median(pulls), robust_scatter(pulls)
    if whole is not None:
        unexplained = whole.residual(x)
        if (process := fitted.noise.process(np.exp(x[fitted.noise_indices]))) is not None:
            weights = covariance.solve(residual)
            unexplained -= process_mean(process, fitted.dataset.time, weights, whole.dataset.time)
        pulls = unexplained / (inflation * whole.covariance(x).white)
    return np.asarray(
        np.abs(pulls - centre) / (scatter if errors_are_doubted and scatter else max(scatter, 1))
    )
