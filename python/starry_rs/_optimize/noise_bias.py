"""Allowing for the bias of the most likely noise, which is too low since the model fits some of it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._base.arrays import Array
from .._posterior.posterior import Posterior
from .least_squares import least_squares
from .local import Minimum
from .noise import noise_rows, restricted_noise
from .quadratic import Quadratic
from .solution import Solution

# A small change of the noise moves the best fit little, so a few steps follow it.
_MOST_STEPS = 50


def with_unbiased_noise(posterior: Posterior, solution: Solution) -> Solution:
    """The best fit, and its errors, under the noise of the highest restricted likelihood."""
    x = _restricted(posterior, solution)
    if np.allclose(x, solution.x, rtol=0, atol=1e-3):
        return solution
    x = least_squares(posterior, x, posterior.unknowns.nonlinear, _MOST_STEPS).x
    found = Solution.at(posterior, Minimum(x, posterior.cost(x), solution.converged))
    return replace(found, rivals=solution.rivals, warnings=solution.warnings)


def with_bias_in_errors(posterior: Posterior, solution: Solution) -> Solution:
    """The same best fit, with δδᵀ added to the covariance of the noise for its bias δ.

    The rows N of the noise come last in R, and their covariance (NᵀN)⁻¹ is changed by the formula of Sherman
    and Morrison (1950).
    """
    restricted = _restricted(posterior, solution)
    rows = noise_rows(posterior, restricted)
    bias = rows @ (restricted - solution.x)
    root = np.sqrt(1 + bias @ bias)
    R = np.vstack([solution.R[: -len(rows)], rows - np.outer(bias, bias @ rows) / (root * (1 + root))])
    return replace(solution, R=R, quadratic=Quadratic(R, solution.z, posterior.norms(R)))


def _restricted(posterior: Posterior, solution: Solution) -> Array:
    """`restricted_noise`, for the directions of the model that the data or the priors constrain."""
    unknowns = posterior.unknowns
    model = np.delete(np.arange(len(unknowns)), unknowns.noise)
    quadratic = Quadratic(solution.R[:, model], solution.z, solution.quadratic.norms[model])
    factor = np.zeros((len(unknowns), quadratic.rank))
    factor[model] = quadratic.factor()[:, : quadratic.rank]
    return restricted_noise(posterior, solution.x, factor)
