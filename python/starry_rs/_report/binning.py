"""The scatter of residuals against the size of the bins that they are averaged in (Pont et al. 2006)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.arrays import Array

_FEWEST_BINS = 8


class Binning(NamedTuple):
    """For each number of samples in a bin: how many bins there are, and the scatter of their means."""

    sizes: Array
    counts: Array
    scatter: Array

    @property
    def white(self) -> Array:
        """The scatter that independent samples would have."""
        return np.asarray(self.scatter[0] / np.sqrt(self.sizes))


def binned(x: Array, y: Array, error: Array, bins: int) -> tuple[Array, Array, Array]:
    """Weighted means of x and y in bins of equal width, and the error of the latter."""
    which = np.unique(np.floor((x - x.min()) / (np.ptp(x) or 1.0) * (bins - 1e-6)), return_inverse=True)[1]
    weight = error**-2.0
    total = np.asarray(np.bincount(which, weight), dtype=np.float64)
    return np.bincount(which, weight * x) / total, np.bincount(which, weight * y) / total, 1 / np.sqrt(total)


def binning(time: Array, residuals: Array, growth: float) -> Binning:
    """Bins of neighbours in time, from single samples up, each size about `growth` times the last."""
    ordered = residuals[np.argsort(time, kind="stable")]
    steps = np.log(max(len(time) / _FEWEST_BINS, 1.0)) / np.log(growth)
    sizes = np.unique(np.rint(growth ** np.arange(int(steps) + 1)).astype(int))
    counts = len(time) // sizes
    sums = np.concatenate([[0.0], np.cumsum(ordered)])
    totals = (sums[size::size] - sums[:-size:size] for size in sizes)
    squares = np.array([total @ total for total in totals])
    return Binning(sizes * 1.0, counts * 1.0, np.sqrt(squares / counts) / sizes)
