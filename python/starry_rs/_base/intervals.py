"""Intervals and limits of a quantity."""

from __future__ import annotations

import numpy as np

from .arrays import Array

#: The ends of a 68% interval.
PERCENTILES = (15.8655, 84.1345)


def interval(values: Array) -> tuple[float, float]:
    """The central 68.27% of the values."""
    low, high = np.percentile(values, PERCENTILES)
    return float(low), float(high)


def spread(values: Array) -> float:
    """Half the central 68.27% of the values."""
    low, high = interval(values)
    return (high - low) / 2
