"""Points that stand apart from their neighbours, which can be seen without a model."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._base.statistics import robust_scatter

#: The samples in a running median. A run of under half as many leaves it as it is.
WINDOW = 5
#: In σ: noise puts about one point in two million this far out.
FAR = 5.0


class Spikes(NamedTuple):
    """The running median at each sample, and the sample's distance from it in σ."""

    median: Array
    distance: Array

    def beyond(self, limit: float = FAR) -> NDArray[np.bool_]:
        return self.distance > limit


def find_spikes(time: Array, flux: Array, error: Array, cadence: float) -> Spikes:
    """Where the samples are few or sparse nothing can be said, and the distance is 0."""
    found = Spikes(flux.copy(), np.zeros(len(time)))
    if len(time) < 2 * WINDOW:
        return found
    order = np.argsort(time, kind="stable")
    flux, times = flux[order], _windows(time[order])
    median = np.sort(_windows(flux), axis=1)[:, WINDOW // 2]
    sigma = np.maximum(error[order], robust_scatter(np.diff(flux)) / math.sqrt(2))
    dense = times[:, -1] - times[:, 0] <= 2 * WINDOW * cadence
    found.median[order], found.distance[order] = median, np.where(dense, np.abs(flux - median) / sigma, 0.0)
    return found


def _windows(values: Array) -> Array:
    """The samples around each. Those near an end share the last whole window."""
    windows = np.lib.stride_tricks.sliding_window_view(values, WINDOW)
    return np.pad(windows, ((WINDOW // 2, WINDOW // 2), (0, 0)), mode="edge")
