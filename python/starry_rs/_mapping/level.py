"""How bright a map is, which sets the scale of every prior on it."""

from __future__ import annotations

import math

import numpy as np

from .._base.arrays import Array
from .._model.internals import silence_collision_warning
from .._parameters.maps.block import MapBlock
from .._posterior.posterior import Posterior

# The level of a map too faint to see, in errors of the data's mean. It is about ten errors of an eclipse
# depth.
_FAINTEST = 30.0
_MOST_TIMES = 1000


def mean_level(posterior: Posterior, block: MapBlock, x: Array) -> float:
    """The mean of a map, which turns a width in y into one in L·y. It is at least its own least error."""
    if block.is_star:
        return 1.0
    models = posterior.light_models_of(block)
    weight = sum(float(np.sum((model.instrument.response(x) / model.dataset.error) ** 2)) for model in models)
    return max(abs(float(x[block.indices[0]])), 1 / math.sqrt(weight))


def mean_light(posterior: Posterior, block: MapBlock, x: Array) -> Array:
    """What each of a star's harmonics adds to its mean light over the first data set that shows it."""
    model = posterior.models_of(block)[0]
    system, time = model.system_at(x), np.unique(model.dataset.time)
    silence_collision_warning(system)
    design = system.design_matrix(time[:: math.ceil(len(time) / _MOST_TIMES)], exposure_time=0.0)
    light = design[:, system.map_indices[block.target]].mean(axis=0)
    return np.asarray(light[1:] / light[0])


def light_level(posterior: Posterior, block: MapBlock, x: Array) -> float:
    """The range of a secondary map's light, in units of its coefficients, and well above the noise.

    For a planet it is about the eclipse depth. Unlike the map's mean, the data always measure it.
    """
    level, weight = 0.0, 0.0
    for model in posterior.light_models_of(block):
        design = model.signal.design(x)[1:][np.isin(model.signal.linear, block.indices)]
        uniform = design[0]
        if (unit := float(np.abs(uniform).max())) > 0:
            level = max(level, float(np.ptp(x[block.indices] @ design)) / unit)
            weight += float(np.sum(model.covariance(x).whiten(uniform * model.instrument.response(x)) ** 2))
    return max(level, _FAINTEST / math.sqrt(weight)) if weight else 1.0
