"""Asking for an exposure time that nobody stated, where the answer depends on it.

A transit that is averaged over half an hour looks like an instant one of another radius and impact
parameter, with as good a χ². So the data seldom tell, and the fit must ask.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._model.internals import silence_collision_warning
from .._parameters.events import in_transit, planets
from .._posterior.dips import dip_in_process
from .._posterior.model import DatasetModel
from .._posterior.signals.profiles import Profiles
from .best_fit import BestFit

# No survey's exposures are longer than this many days, however far apart its samples are.
_LONGEST = 1 / 24
# The exposure matters if it can move a parameter by this share of its error.
_MATTERS = 0.5
# The same for velocities. They are few, so their errors grow once the uncertainty of the noise is counted.
_MATTERS_IN_VELOCITIES = 1.0
# The data show that their samples are instants if averaging raises the cost by this much.
_DECISIVE = 12.0


def check_unstated_exposures(best: BestFit) -> None:
    """Refuse a fit that would change if exposures of unknown length filled the time between samples."""
    setup, x = best.setup, best.solution.x
    if setup.options.plain:
        return
    unknown = {
        place: min(model.dataset.cadence, _LONGEST)
        for place, model in enumerate(best.posterior.models)
        if not model.dataset.exposure_is_known and _resolves_events(model)
    }
    changes = {place: _change(best.posterior.models[place], x, days) for place, days in unknown.items()}
    sizes = {
        place: float(change @ best.posterior.models[place].covariance(x).solve(change))
        for place, change in changes.items()
    }
    # No parameter can move by more errors than the model does.
    if sum(sizes.values()) < _MATTERS**2:
        return
    name, shift = _largest_shift(best, changes)
    worst = setup.datasets[max(sizes, key=lambda place: sizes[place])]
    if shift < (_MATTERS_IN_VELOCITIES if worst.is_velocity else _MATTERS):
        return
    # A fit that has missed its transits is warned of, and a question would hide that.
    if any(dip_in_process(model, x) for model in best.posterior.models):
        return
    datasets = [
        replace(dataset, exposure_time=unknown[place]) if place in unknown else dataset
        for place, dataset in enumerate(setup.datasets)
    ]
    if best.again(replace(setup, datasets=datasets)).solution.cost - best.solution.cost > _DECISIVE:
        return
    keyword = "rv_exposure_time" if worst.is_velocity else "exposure_time"
    raise ValueError(
        f"the exposure time of {worst.title} is not stated, and moves {name} by about {shift:.1f} errors: "
        f"give {keyword} in days, or 0 for instants (--{keyword.replace('_', '-')} "
        f"{worst.cadence * 86400:.0f}s if each exposure lasts until the next)"
    )


def _resolves_events(model: DatasetModel) -> bool:
    """Whether it is a light curve, profiles with a shadow, or velocities dense enough to have an anomaly."""
    if model.dataset.is_light:
        return True
    system = model.signal.system
    if model.dataset.line is not None:
        return any(in_transit(system, planet, model.dataset.line.time).any() for planet in planets(system))
    name = f"{model.dataset.body or system.names[0]}.vsini"
    spins = system[name] or name in model.signal.parameters
    return bool(spins and model.dataset.cadence < _LONGEST)


def _change(model: DatasetModel, x: Array, exposure: float) -> Array:
    """What averaging over `exposure` days adds to the model."""
    if isinstance(signal := model.signal, Profiles):
        change = signal.on_grid(x, exposure_time=exposure).ravel()[signal.places] - signal.values(x)
        return np.asarray(change * model.instrument.response(x))
    system, time = model.system_at(x), model.dataset.time
    silence_collision_warning(system)
    velocity = functools.partial(system.velocity, body=model.dataset.body)
    observable: Callable[..., Any] = velocity if model.dataset.is_velocity else system.flux
    change = observable(time, exposure_time=exposure) - observable(time, exposure_time=0.0)
    return np.asarray(change * model.instrument.response(x) * (1 - model.signal.dilution(x)))


def _largest_shift(best: BestFit, changes: Mapping[int, Array]) -> tuple[str, float]:
    """The body's parameter that the `changes` move most, and by how many errors, to first order."""
    solution = best.solution
    x, pull = solution.x, np.zeros(len(solution.x))
    for place, change in changes.items():
        model = best.posterior.models[place]
        indices, jacobian = model.jacobian(x)
        pull[indices] += jacobian @ model.covariance(x).solve(change)
    factor = solution.quadratic.factor()
    step = factor @ (pull @ factor)
    shifts = {
        name: abs(float(gradient @ step)) / solution.quadratic.deviation(gradient)
        for name, one in best.posterior.unknowns.derived.items()
        if one.name.body and (gradient := one.gradient(x)).any()
    }
    return max(shifts.items(), key=lambda pair: pair[1], default=("", 0.0))
