"""How far points lie from a fitted model."""

from __future__ import annotations

import math

import numpy as np

from .._base.arrays import Array
from .._base.statistics import robust_scatter
from .._noise import correlated_part
from .._noise.process import process_mean
from .model import DatasetModel

#: The most rounds of clipping, and of rescaling, which moves a fit if it changes one weight against another.
MOST_CLIPPINGS, RESCALINGS = 20, 3
#: A gross outlier drags the fit away from good points. So one round drops only what is within this factor of
#: the worst, and the others are judged by the fit without those.
CLIP_TOGETHER = 3.0
#: The robust scatter of n points errs by 1.17/√n of itself. It is widened by this many times that share.
MARGIN = 1.17 * 1.5
# The share of the points, the nearest to the model, in a trimmed scatter.
_KEPT = 0.975
# An instrument with fewer points than this cannot tell its own scatter.
_FEWEST = 8
# Exact pulls take a row of all samples each. If that many numbers are too few for all points, only those with
# a rough pull above `_SUSPECT` get one.
_MOST_NUMBERS, _SUSPECT = 100_000, 3.0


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
    if inflation > 1:
        # That factor differs from point to point where times are uneven. So it is made exact for the points
        # that may be outliers: the pull from the other points' prediction is (C⁻¹r)ᵢ/√(C⁻¹)ᵢᵢ.
        rows = np.argsort(-np.abs(pulls))[: _MOST_NUMBERS // len(pulls) or 1]
        rows = rows if len(rows) == len(pulls) else rows[np.abs(pulls[rows]) > _SUSPECT]
        unit = np.zeros((len(rows), len(pulls)))
        unit[np.arange(len(rows)), rows] = 1.0
        if len(rows):
            pulls[rows] = covariance.solve(residual)[rows] / np.linalg.norm(covariance.whiten(unit), axis=1)
    centre, scatter = np.median(pulls), float(robust_scatter(pulls))
    spread = np.full(len((whole or fitted).dataset), _spread(pulls) if fitted.noise_indices.size else scatter)
    if whole is None and fitted.noise_indices.size:
        # An outlier inflates the jitter of its own instrument alone, whose other pulls then show that.
        for own in fitted.dataset.instrument_rows():
            if _FEWEST <= np.count_nonzero(own) < len(own):
                spread[own] = _spread(pulls[own])
    if whole is not None:
        unexplained, white = whole.residual(x), whole.covariance(x).white
        if (process := fitted.noise.process(np.exp(x[fitted.noise_indices]))) is not None:
            weights = covariance.solve(residual)
            unexplained -= process_mean(process, fitted.dataset.time, weights, whole.dataset.time)
        pulls = unexplained / (inflation * white)
    if errors_are_doubted and scatter:
        return np.asarray(np.abs(pulls - centre) / scatter)
    return np.asarray(np.abs(pulls - centre) / np.maximum(spread, (whole or fitted).dataset.error / white))


def _spread(pulls: Array) -> float:
    """The σ of pulls under fitted noise, which is below 1 if outliers have inflated that noise."""
    scatter = float(robust_scatter(pulls))
    if scatter >= 1:
        return scatter
    # Where the noise has wide tails, the robust scatter alone would let each round of clipping feed the next.
    trimmed = math.sqrt(np.mean(np.sort(pulls**2)[: max(math.floor(_KEPT * len(pulls)), 1)]))
    return min(max(scatter, trimmed) * (1 + MARGIN / math.sqrt(len(pulls))), 1.0)
