"""The range over which a free period is sought, and the span of time that sets the steps between trials."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior

_PRIOR_REACH = 5.0  # in σ
# Up to this many times at either end are strays, if they are this many spans away from all the others.
_MOST_STRAYS, _FAR = 3, 100.0


def period_range(posterior: Posterior, index: int, present: float, factor: float) -> tuple[float, float]:
    """The shortest and longest values to try for x[`index`], which always include the `present` one.

    They cover its prior, or else its bounds, or else this `factor` either way.
    """
    unknowns = posterior.unknowns
    low, high = max(float(unknowns.low[index]), 0.0), float(unknowns.high[index])
    wanted = (present / factor, present * factor)
    if prior := posterior.priors.gaussian.get(unknowns.names[index]):
        mean, sigma = prior
        wanted = (max(mean - _PRIOR_REACH * sigma, mean / 3), mean + _PRIOR_REACH * sigma)
        if math.isfinite(high) and low > 0:
            wanted = (mean - _PRIOR_REACH * sigma, wanted[1])
    elif math.isfinite(high):
        wanted = (low or present / 3, high)
    return min(max(wanted[0], low), present), max(min(wanted[1], high), present)


def extent(models: Iterable[DatasetModel]) -> tuple[float, float]:
    """The first and last times of some data sets, without strays such as a 0 among Julian dates.

    A few lone samples cannot tell one period from another, but counting orbits to them would take ages.
    """
    time = np.unique(np.concatenate([model.dataset.time for model in models]))
    if len(time) > 4 * _MOST_STRAYS:
        first, last = time[_MOST_STRAYS], time[-1 - _MOST_STRAYS]
        time = time[np.abs(time - (first + last) / 2) < _FAR * (last - first)]
    return float(time[0]), float(time[-1])
