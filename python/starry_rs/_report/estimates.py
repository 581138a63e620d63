"""The value and error of each parameter, and the goodness of fit."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from .._base import intervals
from .._base.arrays import Array
from .._base.intervals import interval
from .._optimize.noise import upper_limit
from .._optimize.solution import Solution
from .._parameters.unknowns import Derived
from .._posterior.posterior import Posterior
from .records import Estimate, Goodness
from .velocities import spin_orbit_angles

# Beyond this error in the logarithm of a noise parameter, the curvature says little of how large it can be.
_POORLY_KNOWN = 0.5


def goodness(posterior: Posterior, solution: Solution) -> Goodness:
    """χ² of the data alone, and the figures that count the k constrained combinations of unknowns."""
    chi2 = sum(model.chi2(solution.x) for model in posterior.models)
    cost = sum(model.cost(solution.x) for model in posterior.models)
    smoothing = posterior.priors.jacobian(solution.x)[len(posterior.priors.terms) :]
    k = solution.quadratic.rank_without(smoothing) - posterior.priors.input_count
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


def deviations(solution: Solution, gradients: Array) -> Array:
    """The standard deviation of each row of gradients·δ. It is infinite along an unconstrained direction."""
    quadratic = solution.quadratic
    if quadratic.rank < len(solution.x):
        return np.array([quadratic.deviation(row) for row in gradients])
    return np.asarray(np.linalg.norm(gradients @ quadratic.factor(), axis=1))


def from_curvature(
    posterior: Posterior, solution: Solution, numbers: Mapping[str, Derived]
) -> tuple[dict[str, Estimate], Array]:
    """The estimates, and their covariance without the directions that are not constrained at all."""
    x, found = solution.x, {}
    gradients = np.array([one.gradient(x) for one in numbers.values()])
    factor, errors = gradients @ solution.quadratic.factor(), deviations(solution, gradients).tolist()
    for (name, one), row, error in zip(numbers.items(), factor, errors, strict=True):
        value = float(one(x))
        at_edge = len(one.indices) == 1 and one.indices[0] in solution.edges
        if at_edge or one.divisor is not None:
            error = solution.deviation(one)
        if at_edge and row.any():
            row *= min(error / np.linalg.norm(row), 1.0)
        if one.logarithmic and error > _POORLY_KNOWN * value:
            error = max(error, math.exp(upper_limit(posterior, x, int(one.indices[0]))) - value)
        found[name] = Estimate(value=value, error=error)
    return found, np.asarray(factor @ factor.T)


def from_samples(best: float, samples: Array) -> Estimate:
    """The estimate whose error is half the central 68% of the samples."""
    (low, high), median = interval(samples), float(np.median(samples))
    return Estimate(value=best, error=(high - low) / 2, median=median, interval=[low, high])


def add_ring_limit(estimate: Estimate, samples: Array | None, inner: float) -> None:
    """Give its 95% upper limit to the outer radius of rings, if they may be no wider than the `inner`."""
    width = Estimate(value=estimate["value"] - inner, error=estimate["error"])
    add_upper_limit(width, None if samples is None else samples - inner)
    if "upper_limit" in width:
        estimate["upper_limit"] = inner + width["upper_limit"]


def add_upper_limit(estimate: Estimate, samples: Array | None) -> None:
    """Give its 95% upper limit to a quantity that cannot be negative, if it is consistent with zero."""
    value, error = estimate["value"], estimate["error"]
    if samples is not None:
        if (limit := intervals.upper_limit_of(samples)) is not None and error > 0:
            estimate["upper_limit"] = limit
    elif 0 < error < math.inf and value < intervals.DETECTED * error:
        estimate["upper_limit"] = intervals.upper_limit(value, error)
