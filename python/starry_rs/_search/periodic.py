"""Unknowns that repeat: angles after a turn, and times of transit after an orbit."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._optimize.local import Minimum
from .._posterior.posterior import Posterior

# These are usually given from −180 to 180, and other angles from 0 to 360.
_SIGNED = ("obl", "Omega", "spot_lon")


def periods(posterior: Posterior, x: Array) -> dict[int, float]:
    """The period of each unknown that has one."""
    found = dict.fromkeys(posterior.unknowns.angles.tolist(), 360.0)
    for model in posterior.models:
        system, parameters = model.signal.system, model.signal.parameters
        for body in system.names[1:]:
            if f"{body}.t0" in parameters:
                free = parameters.get(f"{body}.porb")
                porb = system[f"{body}.porb"] if free is None else x[free]
                found[int(parameters[f"{body}.t0"])] = float(porb)
    return found


def difference(posterior: Posterior, x: Array, other: Array) -> Array:
    """x − other, less any whole periods."""
    apart = x - other
    for index, period in periods(posterior, x).items():
        apart[index] -= period * round(apart[index] / period)
    return apart


def near_priors(posterior: Posterior, x: Array) -> Array:
    """x, with each periodic unknown moved by whole periods toward its prior, or else into its bounds."""
    unknowns, moved = posterior.unknowns, x.copy()
    for index, period in periods(posterior, x).items():
        low, high = unknowns.low[index], unknowns.high[index]
        wanted = posterior.priors.gaussian.get(unknowns.names[index], (x[index], np.inf))[0]
        moved[index] += period * round((np.clip(wanted, low, high) - x[index]) / period)
        if moved[index] < low and moved[index] + period <= high:
            moved[index] += period
        elif moved[index] > high and moved[index] - period >= low:
            moved[index] -= period
    return moved


def wrapped(posterior: Posterior, minimum: Minimum) -> Minimum:
    """The same minimum, with each angle that has no prior or bounds within its usual turn."""
    unknowns, x = posterior.unknowns, minimum.x.copy()
    for index in unknowns.angles:
        name, start = unknowns.names[index], unknowns.start[index]
        if name in posterior.priors.gaussian or name in posterior.priors.given_bounds:
            continue
        signed = start < 0 or (unknowns.derived[name].name.attribute in _SIGNED and start <= 180)
        x[index] -= 360 * np.floor(x[index] / 360 + (0.5 if signed else 0.0))
    return minimum._replace(x=x)
