"""Intervals and limits of a quantity."""

from __future__ import annotations

import numpy as np

from .arrays import Array

#: The ends of a 68% interval.
PERCENTILES = (15.8655, 84.1345)
#: A quantity that cannot be negative counts as detected if it is this many errors above zero.
DETECTED = 3.0


def interval(values: Array) -> tuple[float, float]:
    """The central 68.27% of the values."""
    low, high = np.percentile(values, PERCENTILES)
    return float(low), float(high)


def spread(values: Array) -> float:
    """Half the central 68.27% of the values."""
    low, high = interval(values)
    return (high - low) / 2


def upper_limit(value: float, error: float) -> float:
    """The 95% upper limit of a quantity that cannot be negative, from an unbounded Gaussian measurement.

    The prior is flat above zero, so the limit U has Φ((value − U)/error) = 0.05 Φ(value/error). It is
    positive however far below zero the measurement fell.
    """
    from scipy.special import log_ndtr, ndtri_exp

    return float(value - error * ndtri_exp(np.log(0.05) + log_ndtr(value / error)))


def upper_limit_of(draws: Array) -> float | None:
    """The 95% upper limit of a quantity that cannot be negative, or None if the draws show it detected."""
    median, error = float(np.median(draws)), spread(draws)
    if not median < DETECTED * error:
        return None
    return float(np.percentile(draws, 95)) if draws.min() >= 0 or not error else upper_limit(median, error)
