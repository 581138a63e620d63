"""Statistics of each row of an array, in which missing samples are NaN."""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from ..._base.arrays import Array


def medians_of_rows(values: Array) -> Array:
    """`np.nanmedian` along the last axis of a matrix, which NumPy does row by row in Python."""
    ordered, counts = np.sort(values, axis=1), np.count_nonzero(values == values, axis=1)
    rows = np.arange(len(values))
    return np.asarray((ordered[rows, (counts - 1) // 2] + ordered[rows, counts // 2]) / 2)


def robust_scatter_of_rows(values: Array) -> tuple[Array, Array]:
    """The median of each row, and the standard deviation that its median absolute deviation implies."""
    centres = medians_of_rows(values)
    return centres, medians_of_rows(np.abs(values - centres[:, None])) / NormalDist().inv_cdf(0.75)
