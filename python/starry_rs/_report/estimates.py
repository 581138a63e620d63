"""The value and error of each parameter, and the goodness of fit."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from .._base.arrays import Array
from .._optimize.noise import upper_limit
from .._optimize.solution import Solution
from .._parameters.maps.block import MapBlock
from .._parameters.unknowns import Derived
from .._posterior.posterior import Posterior
from .records import Estimate, Goodness
from .velocities import spin_orbit_angles

# Beyond this error in the logarithm of a noise parameter, the curvature says little of how large it can be.
_POORLY_KNOWN = 0.5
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


def goodness(posterior: Posterior, solution: Solution) -> Goodness:
    """χ² of the data alone, and the figures that count the k constrained combinations of unknowns."""
    chi2 = sum(model.chi2(solution.x) for model in posterior.models)
    cost = sum(model.cost(solution.x) for model in posterior.models)
    k = solution.quadratic.rank_without(posterior.priors.smoothing)
    return Goodness(
        n=posterior.n, chi2=chi2, dof=posterior.n - round(k), bic=cost + k * math.log(posterior.n)
    )


def reported(posterior: Posterior, x: Array) -> dict[str, Derived]:
    """The numbers to report, with each eclipse depth for the planet's fitted tilt, and each λ."""
    depths = [
        block.eclipse_depth(posterior.models_of(block)[0].system_at(x))
        for block in posterior.maps
        if block.is_planet
    ]
    return posterior.unknowns.derived | {
        str(one.name): one for one in (*depths, *spin_orbit_angles(posterior, x))
    }


def from_curvature(posterior: Posterior, solution: Solution, derived: Derived) -> Estimate:
    value, error = float(derived(solution.x)), solution.deviation(derived)
    if derived.logarithmic and error > _POORLY_KNOWN * value:
        error = max(error, math.exp(upper_limit(posterior, solution.x, int(derived.indices[0]))) - value)
    return Estimate(value=value, error=error)


def from_samples(best: float, samples: Array) -> Estimate:
    return Estimate(
        value=best, error=spread(samples), median=float(np.median(samples)), interval=list(interval(samples))
    )


def covariance(solution: Solution, derived: Mapping[str, Derived]) -> Array:
    """That of the reported numbers, without the directions that are not constrained at all."""
    factor = np.array([one.gradient(solution.x) for one in derived.values()]) @ solution.quadratic.factor()
    for row, one in zip(factor, derived.values(), strict=True):
        if len(one.indices) == 1 and one.indices[0] in solution.edges and row.any():
            row *= min(solution.deviation(one) / np.linalg.norm(row), 1.0)
    return np.asarray(factor @ factor.T)


def limit_star(
    posterior: Posterior, x: Array, block: MapBlock, draws: Array, estimates: Mapping[str, Estimate]
) -> None:
    """Replace the infinite errors of a non-negative star's map and scale by their spread over `draws`.

    A spinning star hides much of its map, and the part that does not turn looks like the scale. Only
    non-negativity limits them.
    """
    unknowns = posterior.unknowns
    trials = np.tile(x, (len(draws), 1))
    trials[:, block.indices] = np.linalg.lstsq(block.basis, (draws - block.offset).T, rcond=None)[0].T
    moved = set(block.indices.tolist())
    for model in posterior.models_of(block):
        mean = model.signal.design(x).mean(axis=1)
        level = mean[0] + trials[:, model.signal.linear] @ mean[1:]
        trials[:, model.instrument.scale] *= model.signal.values(x).mean() / level
        moved.add(model.instrument.scale)
    for name, derived in unknowns.derived.items():
        if estimates[name]["error"] == math.inf and moved.issuperset(derived.indices.tolist()):
            estimates[name]["error"] = spread(derived(trials))
