"""What is reported of a map: its coefficients, its hot spot, and what the data leave open."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import surface
from .common import Floats
from .model import Model
from .optimize import Solution
from .parameters import MapBlock, harmonic_labels
from .quadratic import DAMPING, NULL, normal_draws, truncated_draws

_DRAWS = 1000
_PLACES = ("lat", "lon", "meridional_lon")


def interval(values: Floats) -> tuple[float, float]:
    """The central 68.27% of the values."""
    low, high = np.percentile(values, [15.8655, 84.1345])
    return float(low), float(high)


def map_draws(block: MapBlock, model: Model, solution: Solution) -> Floats:
    """Maps drawn from the Gaussian that approximates the posterior, cut to non-negative ones if the fit was.

    A hot spot is far from linear in the coefficients, so its errors come from these and not from a
    derivative.
    """
    x, quadratic = solution.x, solution.quadratic
    if block.lmax == 0:
        return block.coefficients(x[None])
    rng = np.random.default_rng(0)
    whole = quadratic.factor(DAMPING if block in model.nonnegative_blocks else NULL)
    axes, widths, _ = np.linalg.svd(whole[block.indices], full_matrices=False)
    centre = x.copy()
    if block in model.nonnegative_blocks:
        # The Gaussian peaks where the map would go if let, a Newton step away.
        slope = np.zeros(len(x))
        slope[block.indices] = (solution.R.T @ solution.z)[block.indices]
        centre += whole @ (whole.T @ slope)
        inside = x.copy()
        block.lift(inside, margin=0.1 / quadratic.norms[block.indices[0]])
        rows = surface.lattice(block.lmax, 30)[2]
        u = truncated_draws(
            rng,
            _DRAWS,
            rows[:, block.fixed :] @ (axes * widths),
            -rows @ block.coefficients(centre),
            (inside - centre)[block.indices] @ axes / widths,
        )
    else:
        # A direction that swamps the map does so at this width too, and leaves the others their digits.
        widths = np.minimum(widths, 100 * max(np.linalg.norm(x[block.indices]), widths.min()))
        u = normal_draws(rng, _DRAWS, len(widths))
    c = np.tile(block.coefficients(centre), (len(u), 1))
    c[:, block.fixed :] += u @ (axes * widths).T
    return c


def describe_map(
    block: MapBlock, solution: Solution, draws: Floats, parameters: Mapping[str, Mapping[str, Any]]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The map's entry in the result, and the arrays that its pictures need."""
    c = block.coefficients(solution.x)
    labels = harmonic_labels(len(c))
    entry: dict[str, Any] = {"lmax": block.lmax}
    if block.target.endswith(".albedo"):
        y = [parameters[block.target + label + block.suffix] for label in labels]
    else:
        y = [{"value": 1.0, "error": 0.0}]
        y += [parameters[f"{block.target}.y{label}{block.suffix}"] for label in labels[1:]]
        entry["L"] = 1.0
    if block.is_planet:
        for name in ("L", "eclipse_depth"):
            estimate = parameters[f"{block.target}.{name}{block.suffix}"]
            entry |= {name: estimate["value"], f"{name}_error": estimate["error"]}
    entry |= {"y": [one["value"] for one in y], "y_error": [one["error"] for one in y]}
    entry["hot_spot"], places = _hot_spot(c, draws)
    entry["nonnegative"] = bool(surface.lifted(c)[0] <= c[0] + 1e-12 * np.abs(c).sum())
    entry["unconstrained"] = _unconstrained(block, solution)
    return entry, {"best": c, "draws": draws, "places": places}


def _hot_spot(c: Floats, draws: Floats) -> tuple[dict[str, Any], Floats]:
    """The brightest place with its 68% intervals, and that of each draw. A uniform map has none."""
    entry: dict[str, Any] = {name + end: None for name in _PLACES for end in ("", "_error", "_interval")}
    if surface.is_uniform(c):
        return entry, np.empty((3, 0))
    best, places = surface.hot_spots(c[None]), surface.hot_spots(draws)
    places[1:] = best[1:] + surface.wrap(places[1:] - best[1:])
    for name, value, values in zip(_PLACES, best[:, 0], places, strict=True):
        low, high = interval(values)
        entry |= {name: float(value), f"{name}_error": (high - low) / 2, f"{name}_interval": [low, high]}
    return entry, places


def _unconstrained(block: MapBlock, solution: Solution) -> list[dict[str, Any]]:
    """The principal combinations of `y` with an error above half the mean brightness.

    Non-negativity alone holds a dipole to |y| ≤ 0.58, so about these the data say hardly more than it does.
    """
    if block.lmax == 0:
        return []
    quadratic = solution.quadratic
    indices = block.indices[1 - block.fixed :]
    level = abs(block.coefficients(solution.x)[0])
    axes, widths, _ = np.linalg.svd(quadratic.factor(NULL)[indices], full_matrices=False)
    labels = harmonic_labels(len(indices), skip=1)
    found = []
    for axis, width in zip(axes.T[widths > level / 2], widths, strict=False):
        order = np.argsort(-np.abs(axis))
        weights = axis * np.sign(axis[order[0]])
        measured = level > 0 and width * quadratic.norms[indices[0]] < 0.01 / NULL
        found.append(
            {
                "weights": {
                    f"y{labels[n]}": round(float(weights[n]), 3) for n in order if abs(weights[n]) >= 0.05
                },
                "error": float(width / level) if measured else math.inf,
            }
        )
    return found
