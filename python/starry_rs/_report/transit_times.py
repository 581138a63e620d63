"""The fitted time of each transit, and the straight line through them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.intervals import spread
from .._optimize.solution import Solution
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from .._posterior.transits import free_offsets, offset_name
from .records import Ephemeris, Estimate, TransitTimes


class _Times(NamedTuple):
    """Days after `t0` + epoch · `porb` of the best system. Their covariance is factor · factorᵀ."""

    late: Array
    error: Array
    factor: Array


def transit_times(
    posterior: Posterior, solution: Solution, parameters: Mapping[str, Estimate], drawn: Array | None
) -> dict[str, TransitTimes]:
    """For each planet with free transit times. They are medians if x has been `drawn` from the posterior."""
    model, x, found = posterior.models[0], solution.x, {}
    for planet, entries in free_offsets(model.signal).items():
        system, epochs = model.system_at(x), np.array(list(entries))
        jacobian = _jacobian(model, planet, entries, len(x))
        offsets = x[list(entries.values())]
        if drawn is not None:
            draws = offsets[:, None] + jacobian @ (drawn - x).T
            factor = (draws - draws.mean(axis=1, keepdims=True)) / math.sqrt(len(drawn))
            times = _Times(np.median(draws, axis=1), np.array([spread(one) for one in draws]), factor)
        else:
            errors = [
                parameters[offset_name(planet, epoch)]["error"]
                if np.count_nonzero(row) == 1
                else solution.quadratic.deviation(row)
                for epoch, row in zip(entries, jacobian, strict=True)
            ]
            times = _Times(offsets, np.array(errors), jacobian @ solution.quadratic.factor())
        found[planet] = _record(epochs, times, float(system[f"{planet}.t0"]), float(system[f"{planet}.porb"]))
    return found


def _jacobian(model: DatasetModel, planet: str, entries: Mapping[int, int], size: int) -> Array:
    """The derivatives by x of each transit's time, t0 + epoch · porb + ttv."""
    jacobian = np.zeros((len(entries), size))
    jacobian[np.arange(len(entries)), list(entries.values())] = 1
    for attribute, slope in (("t0", 1), ("porb", list(entries))):
        if (index := model.signal.parameters.get(f"{planet}.{attribute}")) is not None:
            jacobian[:, int(index)] = slope
    return jacobian


def _record(epochs: Array, times: _Times, t0: float, porb: float) -> TransitTimes:
    """The line is by weighted least squares, and its errors allow for correlation among the times."""
    known = np.isfinite(times.error) & (times.error > 0)
    ephemeris, residuals = None, np.full(len(epochs), np.nan)
    if np.count_nonzero(known) >= 2:
        weights, powers = 1 / times.error[known], np.column_stack([np.ones(len(epochs)), epochs])
        solver = np.linalg.pinv(powers[known] * weights[:, None]) * weights
        line, factor = solver @ times.late[known], solver @ times.factor[known]
        residuals, covariance = times.late - powers @ line, factor @ factor.T
        ephemeris = Ephemeris(
            t0=t0 + float(line[0]),
            t0_error=math.sqrt(covariance[0, 0]),
            porb=porb + float(line[1]),
            porb_error=math.sqrt(covariance[1, 1]),
            covariance=float(covariance[0, 1]),
            chi2=float(np.sum((residuals[known] * weights) ** 2)),
            dof=int(np.count_nonzero(known)) - 2,
        )
    return TransitTimes(
        epoch=epochs.tolist(),
        time=(t0 + (epochs * porb + times.late)).tolist(),
        error=times.error.tolist(),
        o_minus_c=residuals.tolist(),
        ephemeris=ephemeris,
    )
