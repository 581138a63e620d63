"""Points that lie far from their neighbours, or from a model."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .dataset import Dataset
from .model import DatasetModel
from .noise import correlated_part
from .noise.process import process_mean

#: The samples in a running median. A run of under half as many leaves it as it is.
WINDOW = 5
#: In σ: noise puts about one point in two million this far out.
FAR = 5.0
_MAD_TO_SIGMA = 1.4826


class Spikes(NamedTuple):
    """Which samples stand apart from their neighbours, and the flux with those put in line."""

    found: NDArray[np.bool_]
    mended: Array


def spikes(dataset: Dataset, limit: float = FAR) -> Spikes:
    """Runs of one or two samples that are over `limit` σ from the running median. This needs no model.

    Where the samples are sparse, nothing can be said of them.
    """
    found, mended = np.zeros(len(dataset), dtype=bool), dataset.flux.copy()
    if len(dataset) < 2 * WINDOW:
        return Spikes(found, mended)
    order = np.argsort(dataset.time, kind="stable")
    flux, times = dataset.flux[order], _windows(dataset.time[order])
    median = np.sort(_windows(flux), axis=1)[:, WINDOW // 2]
    sigma = np.maximum(dataset.error[order], robust_scatter(np.diff(flux)) / math.sqrt(2))
    dense = np.ptp(times, axis=1) <= 2 * WINDOW * dataset.cadence
    apart = dense & (np.abs(flux - median) > limit * sigma)
    found[order[apart]], mended[order[apart]] = True, median[apart]
    return Spikes(found, mended)


def _windows(values: Array) -> Array:
    padded = np.pad(values, WINDOW // 2, mode="reflect")
    return np.lib.stride_tricks.sliding_window_view(padded, WINDOW)


def robust_scatter(values: Array) -> float:
    """The standard deviation of Gaussian values, from their median distance to their median."""
    return _MAD_TO_SIGMA * float(np.median(np.abs(values - np.median(values))))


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
    give = math.exp(covariance.log_det / (2 * len(residual)) - float(np.log(covariance.white).mean()))
    pulls = give * (residual - correlated_part(covariance, residual)) / covariance.white
    centre, scatter = np.median(pulls), robust_scatter(pulls)
    if whole is not None:
        unexplained = whole.residual(x)
        if (process := fitted.noise.process(np.exp(x[fitted.noise_indices]))) is not None:
            weights = covariance.solve(residual)
            unexplained -= process_mean(process, fitted.dataset.time, weights, whole.dataset.time)
        pulls = unexplained / (give * whole.covariance(x).white)
    return np.asarray(
        np.abs(pulls - centre) / (scatter if errors_are_doubted and scatter else max(scatter, 1))
    )
