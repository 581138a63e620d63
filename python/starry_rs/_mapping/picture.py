"""Non-negative maps, made after a fit that was free to be negative.

Holding a fit at or above zero pushes a faint flux up. So by default the numbers come from the fit without
that constraint, and only what is drawn and located on the map obeys it.
"""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._optimize.active_set import Projection
from .._optimize.gaussian import normal_draws, truncated_draws
from .._optimize.quadratic import DAMPING, NULL
from .._optimize.solution import Solution
from .._parameters.maps import surface
from .._parameters.maps.block import MapBlock
from .._parameters.maps.regions import Region

_DRAWS = 1000
# Places for each coefficient at which a map is held at or above zero.
_DENSITY = 30
# It may miss zero there by this share of its size, which the final lift makes up.
_TOLERANCE = 1e-4


def nearest_nonnegative(centre: Array, factor: Array, region: Region) -> Array:
    """The likeliest map that is nowhere negative in the region, under a Gaussian of covariance W Wᵀ.

    `centre` is the Gaussian's mean and `factor` is W. A map that would be zero but for rounding is zero.
    """
    if region.lifted(centre)[0] == centre[0]:
        return centre
    tolerance = _TOLERANCE * float(np.abs(centre).max())
    rows = region.lattice(surface.degree(centre), _DENSITY)[2]
    projection = Projection(centre, factor)
    projection.require(rows / tolerance, np.zeros(len(rows)))
    if np.abs(projection.x).max() < 100 * tolerance:
        return np.zeros_like(centre)
    return region.lifted(projection.x)


def fitted_picture(block: MapBlock, solution: Solution) -> Array:
    """The coefficients of the likeliest non-negative map that is made of the fit's own basis."""
    factor = block.basis @ solution.quadratic.factor(DAMPING)[block.indices]
    return nearest_nonnegative(block.coefficients(solution.x), factor, block.region)


def gaussian_draws(block: MapBlock, solution: Solution) -> Array:
    """Maps drawn from the Gaussian that approximates the posterior at the best fit."""
    x = solution.x
    axes, widths, _ = np.linalg.svd(solution.quadratic.factor(NULL)[block.indices], full_matrices=False)
    # A direction that swamps the map does so at this width too, and leaves the others their digits.
    widths = np.minimum(widths, 100 * max(np.linalg.norm(x[block.indices]), widths.min()))
    u = normal_draws(np.random.default_rng(0), _DRAWS, len(widths))
    return np.asarray(block.coefficients(x) + u @ (block.basis @ (axes * widths)).T)


def nonnegative_draws(block: MapBlock, solution: Solution, picture: Array) -> Array:
    """Non-negative maps drawn from that Gaussian. `picture` is one such map."""
    x, quadratic = solution.x, solution.quadratic
    whole = quadratic.factor(DAMPING)
    axes, widths, _ = np.linalg.svd(whole[block.indices], full_matrices=False)
    # If the fit was held non-negative, the Gaussian peaks where the map would go if let: a Newton step away.
    gradient = np.zeros(len(x))
    gradient[block.indices] = (solution.R.T @ solution.z)[block.indices]
    centre = x + whole @ (whole.T @ gradient)
    inside = x.copy()
    inside[block.indices] = block.entries(picture)
    block.lift(inside, margin=0.1 / quadratic.norms[block.indices[0]])
    rows, constant = block.constraints(_DENSITY)
    u = truncated_draws(
        np.random.default_rng(0),
        _DRAWS,
        rows @ (axes * widths),
        -(rows @ centre[block.indices] + constant),
        (inside - centre)[block.indices] @ axes / widths,
    )
    return np.asarray(block.coefficients(centre) + u @ (block.basis @ (axes * widths)).T)
