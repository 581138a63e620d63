"""How the maps of planets depend on when their eclipses are taken to be."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._optimize.linear import solve_linear
from .._parameters.maps.block import MapBlock
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from .linearised import uniform_disk, without_light

_SECOND = 1 / 86400


def is_eclipsed(posterior: Posterior, block: MapBlock, x: Array) -> bool:
    """Whether this is a planet's map, and something hides the planet during the observations."""
    models = posterior.light_models_of(block)
    return block.is_planet and any(uniform_disk(model, block, x).min() < 1 - 1e-9 for model in models)


def one_second_later(posterior: Posterior, x: Array) -> Array:
    """The best fit that x would become if the planets' eclipses and phase curves were a second later.

    To first order that change can be taken from the data instead. Only the linear entries move, and by so
    little that one step of their solver is enough.
    """
    changes = {model: _change(model, x) for model in posterior.light_models}
    return solve_linear(without_light(posterior, changes), x, most_steps=1).x


def _change(model: DatasetModel, x: Array) -> Array:
    """What a delay of one second in the secondaries' light adds to a model."""
    system, dataset = model.system_at(x), model.dataset
    now, later = (
        system.flux(dataset.time - delay, total=False, exposure_time=dataset.exposure_time)[1:].sum(axis=0)
        for delay in (0.0, _SECOND)
    )
    return np.asarray((later - now) * model.instrument.response(x) * (1 - model.signal.dilution(x)))
