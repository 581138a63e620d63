"""The record of a fitted map's coefficients, and of what the data leave open."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from .._base.arrays import Array
from .._base.intervals import DETECTED, spread, upper_limit, upper_limit_of
from .._optimize.quadratic import NULL
from .._optimize.solution import Solution
from .._parameters.maps import surface
from .._parameters.maps.basis import harmonic_indices
from .._parameters.maps.block import MapBlock
from .._posterior.posterior import Posterior
from .hot_spots import no_hot_spot
from .records import Combination, Eigencurves, HotSpot, MapRecord


def describe_map(block: MapBlock, solution: Solution, estimates: Mapping[str, Any]) -> MapRecord:
    """The map's entry in the result, as yet without a hot spot. `estimates` are the result's parameters."""
    c = block.coefficients(solution.x)
    indices = harmonic_indices(len(c))
    if block.kind == "albedo":
        y = [estimates[str(block.name_of("albedo", index))] for index in indices]
    else:
        y = [{"value": 1.0, "error": 0.0}]
        y += [estimates[str(block.name_of("y", index))] for index in indices[1:]]
    record = MapRecord(
        lmax=block.lmax,
        y=[one["value"] for one in y],
        y_error=[one["error"] for one in y],
        hot_spot=cast(HotSpot, no_hot_spot()),
        nonnegative=bool(surface.lifted(c)[0] <= c[0] + 1e-12 * np.abs(c).sum()),
        unconstrained=_unconstrained(block, solution),
    )
    if block.is_star:
        record["L"] = 1.0
    if block.is_planet:
        light, depth = (estimates[str(block.name_of(name))] for name in ("L", "eclipse_depth"))
        record["L"], record["L_error"] = light["value"], light["error"]
        record["eclipse_depth"], record["eclipse_depth_error"] = depth["value"], depth["error"]
        if "upper_limit" in depth:
            record["eclipse_depth_upper_limit"] = depth["upper_limit"]
    if (singular := block.prior.basis.singular_values) is not None:
        record["eigencurves"] = Eigencurves(count=len(block.shape_indices), singular_values=singular.tolist())
    return record


def limit_depth(estimate: dict[str, Any], samples: Array | None) -> None:
    """Give the estimate of an eclipse depth an upper limit, in place, unless the eclipse is detected."""
    value, error = estimate["value"], estimate["error"]
    if samples is not None:
        if (limit := upper_limit_of(samples)) is not None:
            estimate["upper_limit"] = limit
    elif value < DETECTED * error and 0 < error < math.inf:
        estimate["upper_limit"] = upper_limit(value, error)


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
