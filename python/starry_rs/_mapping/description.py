"""What is reported of a map: its coefficients, its hot spot, and what the data leave open."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from .._base.arrays import Array
from .._base.intervals import interval, spread
from .._optimize.gaussian import normal_draws, truncated_draws
from .._optimize.quadratic import DAMPING, NULL
from .._optimize.solution import Solution
from .._parameters.maps import surface
from .._parameters.maps.basis import harmonic_indices
from .._parameters.maps.block import MapBlock
from .._parameters.maps.regions import Region
from .._posterior.posterior import Posterior
from .records import Combination, HotSpot, MapRecord, Surface

_DRAWS = 1000
_PLACES = ("lat", "lon", "meridional_lon")


def map_draws(block: MapBlock, posterior: Posterior, solution: Solution, if_uniform: bool) -> Array:
    """Maps drawn from the Gaussian that approximates the posterior, cut to non-negative ones if the fit was.

    A hot spot is far from linear in the coefficients, so its errors come from these and not from a
    derivative. A map of degree 0 gets draws only `if_uniform`.
    """
    x, quadratic = solution.x, solution.quadratic
    if not block.shape_indices.size and not if_uniform:
        return block.coefficients(x[None])
    rng, nonnegative = np.random.default_rng(0), block in posterior.nonnegative_maps
    whole = quadratic.factor(DAMPING if nonnegative else NULL)
    axes, widths, _ = np.linalg.svd(whole[block.indices], full_matrices=False)
    centre = x.copy()
    if nonnegative:
        # The Gaussian peaks where the map would go if let, a Newton step away.
        slope = np.zeros(len(x))
        slope[block.indices] = (solution.R.T @ solution.z)[block.indices]
        centre += whole @ (whole.T @ slope)
        inside = x.copy()
        block.lift(inside, margin=0.1 / quadratic.norms[block.indices[0]])
        rows, constant = block.constraints(density=30)
        u = truncated_draws(
            rng,
            _DRAWS,
            rows @ (axes * widths),
            -(rows @ centre[block.indices] + constant),
            (inside - centre)[block.indices] @ axes / widths,
        )
    else:
        # A direction that swamps the map does so at this width too, and leaves the others their digits.
        widths = np.minimum(widths, 100 * max(np.linalg.norm(x[block.indices]), widths.min()))
        u = normal_draws(rng, _DRAWS, len(widths))
    return np.asarray(block.coefficients(centre) + u @ (block.basis @ (axes * widths)).T)


def describe_map(
    block: MapBlock, solution: Solution, draws: Array, estimates: Mapping[str, Any], sampled: bool
) -> tuple[MapRecord, Surface]:
    """The map's entry in the result, and the arrays that its pictures need."""
    c = block.coefficients(solution.x)
    indices = harmonic_indices(len(c))
    if block.kind == "albedo":
        y = [estimates[str(block.name_of("albedo", index))] for index in indices]
    else:
        y = [{"value": 1.0, "error": 0.0}]
        y += [estimates[str(block.name_of("y", index))] for index in indices[1:]]
    hot_spot, place, places = _hot_spot(block.region, c, draws, sampled)
    record = MapRecord(
        lmax=block.lmax,
        y=[one["value"] for one in y],
        y_error=[one["error"] for one in y],
        hot_spot=hot_spot,
        nonnegative=bool(surface.lifted(c)[0] <= c[0] + 1e-12 * np.abs(c).sum()),
        unconstrained=_unconstrained(block, solution),
    )
    if block.is_star:
        record["L"] = 1.0
    if block.is_planet:
        light, depth = (estimates[str(block.name_of(name))] for name in ("L", "eclipse_depth"))
        record["L"], record["L_error"] = light["value"], light["error"]
        record["eclipse_depth"], record["eclipse_depth_error"] = depth["value"], depth["error"]
    return record, Surface(best=c, draws=draws, places=places, place=place)


def _hot_spot(region: Region, c: Array, draws: Array, sampled: bool) -> tuple[HotSpot, Array, Array]:
    """The brightest place with its 68% intervals, then as an array, and that of each draw.

    A uniform map has none.
    """
    entry: dict[str, Any] = {name + end: None for name in _PLACES for end in ("", "_error", "_interval")}
    if surface.is_uniform(c):
        return cast(HotSpot, entry), np.empty(0), np.empty((3, 0))
    best, places = region.hot_spots(c[None]), region.hot_spots(draws)
    places[1:] = best[1:] + surface.wrap(places[1:] - best[1:])
    for name, value, values in zip(_PLACES, best[:, 0], places, strict=True):
        entry[name], entry[f"{name}_error"] = float(value), spread(values)
        entry[f"{name}_interval"] = list(interval(values))
        if sampled:
            entry[f"{name}_median"] = float(np.median(values))
    return cast(HotSpot, entry), best[:, 0], places


def place_of(spot: Mapping[str, Any], name: str) -> float:
    """A latitude or longitude of a hot spot, as it is shown: the median if there is one, else the best."""
    return math.remainder(spot.get(f"{name}_median", spot[name]), 360)


def _unconstrained(block: MapBlock, solution: Solution) -> list[Combination]:
    """The principal combinations of `y` with an error above half the mean brightness.

    Non-negativity alone holds a dipole to |y| ≤ 0.58, so about these the data say hardly more than it does.
    """
    if not block.shape_indices.size:
        return []
    quadratic = solution.quadratic
    level = abs(block.coefficients(solution.x)[0])
    factor = block.basis[1:] @ quadratic.factor(NULL)[block.indices]
    axes, widths, _ = np.linalg.svd(factor, full_matrices=False)
    names = [f"y[{l},{m}]" for l, m in harmonic_indices(len(block.basis))[1:]]
    found = []
    for axis, width in zip(axes.T[widths > level / 2], widths, strict=False):
        order = np.argsort(-np.abs(axis))
        weights = axis * np.sign(axis[order[0]])
        measured = level > 0 and width * quadratic.norms[block.indices[0]] < 0.01 / NULL
        found.append(
            Combination(
                weights={names[n]: round(float(weights[n]), 3) for n in order if abs(weights[n]) >= 0.05},
                error=float(width / level) if measured else math.inf,
            )
        )
    return found


def limit_star(
    posterior: Posterior, x: Array, block: MapBlock, draws: Array, estimates: Mapping[str, Any]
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
