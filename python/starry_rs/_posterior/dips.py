"""Dips that a Gaussian process has taken up, and that are more likely transits which the model lacks.

A process fits whatever is slow, so a missed transit leaves a good χ² and white residuals. But a draw from a
process rises as much as it falls, and its mean then does not.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._noise import correlated_part
from .model import DatasetModel

# About one draw of a process in a thousand, or fewer, has both a skewness and a least value, in its own
# standard deviations, below these.
_SKEWNESS, _LEAST = -1.7, -3.3
# A dip must be this many times the white noise, so that it is no chance run of low points.
_DEEP = 2.0


class Dip(NamedTuple):
    """The time of the deepest, and its depth as a share of the flux."""

    time: float
    depth: float


def dip_in_process(model: DatasetModel, x: Array) -> Dip | None:
    """The deepest dip of a light curve's process, if its dips are too deep for noise."""
    if model.dataset.is_velocity or model.noise.process(np.exp(x[model.noise_indices])) is None:
        return None
    covariance = model.covariance(x)
    slow = correlated_part(covariance, model.residual(x))
    slow -= slow.mean()
    lowest, spread = int(slow.argmin()), slow.std()
    if -slow[lowest] <= max(_DEEP * covariance.white[lowest], -_LEAST * spread):
        return None
    if np.mean(slow**3) > _SKEWNESS * spread**3:
        return None
    depth = (np.median(slow) - slow[lowest]) / abs(np.median(model.dataset.flux))
    return Dip(float(model.dataset.time[lowest]), float(depth))
