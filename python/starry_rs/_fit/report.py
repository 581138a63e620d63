"""From a solution to the numbers that a user reads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._model.system import System
from . import systems
from .common import Floats
from .map_report import describe_map, interval, map_draws
from .model import Model, Part
from .optimize import Solution
from .result import FitResult
from .sampling import Posterior

FORMAT_VERSION = 1
_SAMPLES = 10_000


def goodness(model: Model, solution: Solution) -> dict[str, float]:
    """χ² of the data alone, and the figures that count the k constrained combinations of parameters."""
    chi2, k = sum(part.chi2(solution.x) for part in model.parts), solution.quadratic.rank
    return {"n": model.n, "chi2": chi2, "dof": model.n - k, "bic": chi2 + k * math.log(model.n)}


def scatter(model: Model, solution: Solution) -> Floats:
    """The square root of each series' reduced χ², with the degrees of freedom shared out by size."""
    share = goodness(model, solution)["dof"] / model.n
    chi2 = np.array([part.chi2(solution.x) / len(part.series.time) for part in model.parts])
    if share <= 0 or not chi2.all():
        raise ValueError(
            "the model passes through every point, so there is no scatter to rescale the errors to"
        )
    return np.asarray(np.sqrt(chi2 / share))


def build(
    system: System,
    model: Model,
    solution: Solution,
    posterior: Posterior | None,
    error_factors: Floats,
    degrees_tried: Sequence[dict[str, float]],
    warnings: Sequence[str],
) -> FitResult:
    layout, x = model.layout, solution.x
    settings = [part.settings(x) for part in model.parts]
    fitted = [
        systems.with_settings(part.system, each) for part, each in zip(model.parts, settings, strict=True)
    ]
    for part, best in zip(model.parts[::-1], fitted[::-1], strict=True):
        for block in part.slots.maps:
            if block.is_planet:
                layout.set_depth(block, best)

    parameters: dict[str, dict[str, Any]] = {
        name: {"value": float(quantity(x)), "error": solution.quadratic.deviation(quantity.gradient(x))}
        for name, quantity in layout.quantities.items()
    }
    for name, quantity in layout.quantities.items():
        if quantity.divisor is not None and x[quantity.divisor] == 0:  # the shape of a map with no light
            parameters[name]["error"] = math.inf
    factor = solution.quadratic.factor()
    spread = np.array([quantity.gradient(x) for quantity in layout.quantities.values()]) @ factor
    covariance = spread @ spread.T
    samples: dict[str, Floats] = {}
    if posterior is not None:
        drawn = posterior.samples(_SAMPLES)
        samples = {name: quantity(drawn) for name, quantity in layout.quantities.items()}
        covariance = np.atleast_2d(np.cov(list(samples.values())))
        for name, values in samples.items():
            low, high = interval(values)
            parameters[name] |= {
                "error": (high - low) / 2,
                "median": float(np.median(values)),
                "interval": [low, high],
            }

    maps, surfaces = {}, {}
    for block in layout.blocks:
        draws = map_draws(block, model, solution) if posterior is None else block.coefficients(drawn)
        maps[block.name], surfaces[block.name] = describe_map(block, solution, draws, parameters)

    report: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        **goodness(model, solution),
        "parameters": parameters,
        "maps": maps,
        "nonnegative": bool(model.nonnegative_blocks),
        "converged": solution.converged,
        "files": [
            _describe_file(part, x, factor) for part, factor in zip(model.parts, error_factors, strict=True)
        ],
    }
    if degrees_tried:
        report["degrees"] = list(degrees_tried)
    if posterior is not None:
        report["sampling"] = _describe_chain(posterior)
    report["warnings"] = [
        *warnings,
        *_doubts(report, model, solution),
        *(posterior.warnings if posterior else []),
    ]

    curves = [
        {
            "time": part.series.time,
            "flux": part.series.flux,
            "error": part.series.error,
            "exposure_time": part.series.exposure_time,
            "systematics": x[part.slots.scale] * part.trend(x),
            "light": part.light(x),
        }
        for part in model.parts
    ]
    whole = systems.with_bands(system, settings) if systems.count_bands(system) > 1 else fitted[0]
    chain = None if posterior is None else posterior.chain
    return FitResult(report, whole, fitted, curves, surfaces, covariance, samples, chain)


def _describe_file(part: Part, x: Floats, error_factor: float) -> dict[str, Any]:
    series = part.series
    return {
        "label": series.label,
        "source": series.source,
        "n": len(series.time),
        "dropped": series.dropped,
        "excluded": series.excluded,
        "chi2": part.chi2(x),
        "error_factor": float(error_factor),
        "exposure_time": float(np.median(series.exposure_time)),
    }


def _describe_chain(posterior: Posterior) -> dict[str, Any]:
    chain = posterior.chain
    steps, walkers, _ = chain.positions.shape
    return {
        "steps": steps,
        "walkers": walkers,
        "burn_in": posterior.burn_in,
        "seed": posterior.seed,
        "resumed_at": posterior.resumed_at,
        "acceptance": float(np.mean(np.diff(chain.log_probability, axis=0) != 0)),
        "autocorrelation": dict(zip(chain.names, posterior.autocorrelation.tolist(), strict=True)),
        "converged": posterior.long_enough,
    }


def _doubts(report: dict[str, Any], model: Model, solution: Solution) -> list[str]:
    """Warnings about the outcome."""
    layout, said = model.layout, []
    if not solution.converged:
        said.append("the search stopped before it converged: try starting values nearer the truth")
    if report["dof"] > 0 and (reduced := report["chi2"] / report["dof"]) > 4:
        said.append(
            f"chi2 is {reduced:.3g} for each degree of freedom: the model or the errors do not fit the data"
        )
    mapped = {layout.names[index] for block in layout.blocks for index in block.indices}
    lights = [f"{block.target}.eclipse_depth{block.suffix}" for block in layout.blocks if block.is_planet]
    loose = [
        name
        for name in [*(name for name in layout.names if name not in mapped), *lights]
        if report["parameters"][name]["error"] == math.inf
    ]
    if loose:
        said.append(
            f"the data do not constrain {', '.join(loose)}: does the model have an event at their times?"
        )
    for name, pair in layout.bounds.items():
        estimate = report["parameters"][name]
        for bound in filter(math.isfinite, pair):
            if abs(estimate["value"] - bound) <= 1e-3 * min(estimate["error"], abs(bound) or 1.0):
                said.append(f"{name} ends at its bound, {bound:g}")
    return said
