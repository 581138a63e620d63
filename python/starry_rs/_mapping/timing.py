"""How the maps of planets depend on when their eclipses are taken to be."""

from __future__ import annotations

import copy
from dataclasses import replace

from .._base.arrays import Array
from .._optimize.linear import solve_linear
from .._parameters.maps.block import MapBlock
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from .mapping_signal import uniform_disk

_SECOND = 1 / 86400


def is_eclipsed(posterior: Posterior, block: MapBlock, x: Array) -> bool:
    """Whether this is a planet's map, and something hides the planet during the observations."""
    models = posterior.light_models_of(block)
    return block.is_planet and any(uniform_disk(model, block, x).min() < 1 - 1e-9 for model in models)


def one_second_later(posterior: Posterior, x: Array) -> Array:
    """The best fit that x would become if the model had the planets' eclipses and phase curves a second later.

    Only the linear entries move, and by so little that one step of their solver is enough.
    """
    moved = copy.copy(posterior)
    moved.models = [
        _moved(model, x) if model in posterior.light_models else model for model in posterior.models
    ]
    return solve_linear(moved, x, most_steps=1).x


def _moved(model: DatasetModel, x: Array) -> DatasetModel:
    """The model with the change that a second makes taken from its data, which is the same to first order."""
    system, dataset = model.system_at(x), model.dataset
    now, later = (
        system.flux(dataset.time - delay, total=False, exposure_time=dataset.exposure_time)[1:].sum(axis=0)
        for delay in (0.0, _SECOND)
    )
    change = (later - now) * model.instrument.response(x) * (1 - model.signal.dilution(x))
    moved = copy.copy(model)
    moved.dataset = replace(dataset, flux=dataset.flux - change)
    return moved
