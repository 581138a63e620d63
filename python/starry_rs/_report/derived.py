"""The quantities that follow from a fit's parameters, such as a transit's duration and a planet's mass."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from .._base.arrays import Array
from .._base.intervals import DETECTED
from .._engine.names import Name
from .._optimize.solution import Solution
from .._parameters.distributions import Distribution
from .._parameters.events import SHAPE, shape_of
from .._parameters.physical import LIMBS, OF_SECONDARY, OF_STAR, Untold
from .._parameters.quantities import ANGLES, DURATIONS, TIMES, Batch, Quantities, differences
from .._parameters.targets import Targets
from . import estimates
from .limbs import limb_covariance
from .records import DerivedEstimate, Estimate

_SHAPE = frozenset(["ecc", "w", "ecosw", "esinw", "t_eclipse"])
_TIMING = _SHAPE | {"t0", "tref", "lambda0", "porb"}
# Other forms of the model's own parameters, which are no news unless the fit moved them, with what can.
_FORMS = {
    **dict.fromkeys(["inc", "impact"], _SHAPE | {"inc", "impact", "a", "density", "porb", "mass_ratio"}),
    **dict.fromkeys(["ecc", "w"], _SHAPE),
    **dict.fromkeys(["t_periastron", "t_eclipse"], _TIMING),
    **dict.fromkeys(["u", "q"], frozenset(["u", "q"])),
    "lambda": frozenset(["obl", "Omega"]),
}
_FROM_ENGINE = frozenset([*DURATIONS, *_FORMS]) - {"lambda"}
# The value about which the model is even.
_EDGES = {"inc": 90.0, "impact": 0.0}
# Those that have an upper limit where they are consistent with zero.
_LIMITED = ("ecc", "mass", "msini", "density")
# A quantity must have a value in this share of the draws.
_MOST_DRAWS = 0.99


def derived_records(
    targets: Targets, solution: Solution, parameters: Mapping[str, Estimate], drawn: Array | None
) -> dict[str, DerivedEstimate]:
    """The records by name, with @label where data sets differ. `drawn` has any samples of x."""
    star = {} if drawn is None else _star_draws(targets.outside, len(drawn))
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {view.label: _of_one(view, solution, parameters, drawn, star) for view in targets.views}
    if None in found:
        return {str(name): record for name, record in found[None].items()}
    records = {}
    for name in dict.fromkeys(name for own in found.values() for name in own):
        first, *others = (own.get(name) for own in found.values())
        if first is not None and all(other == first for other in others):
            records[str(name)] = first
        else:
            records |= {
                str(replace(name, dataset=label)): own[name] for label, own in found.items() if name in own
            }
    return records


def _star_draws(inputs: Mapping[str, Distribution], count: int) -> dict[str, Array]:
    """Evenly spaced quantiles of the positive part of each of the star's inputs, in independent orders."""
    rng, draws = np.random.default_rng(0), {}
    for name, distribution in sorted(inputs.items()):
        below = float(distribution.cdf(0.0))
        draws[name] = distribution.quantile(below + (1 - below) * (rng.permutation(count) + 0.5) / count)
    return draws


def _of_one(
    view: Quantities,
    solution: Solution,
    parameters: Mapping[str, Estimate],
    drawn: Array | None,
    star: Mapping[str, Array],
) -> dict[Name, DerivedEstimate]:
    """The records of one data set's system."""
    batch, steps = view.stencil(solution.x)
    names = _candidates(view)
    batch.fetch(from_engine := list(_engine_names(view, names)))
    if len(view.density_sources) > 1:
        batch.density_from = _best_source(view, solution)
    rows = dict(_told(batch, names))
    if not rows:
        return {}
    values = np.array(list(rows.values()))
    gradients = differences(values, steps)
    errors = _errors(view, solution, gradients)
    sample = None if drawn is None else view.at(drawn, star)
    if sample is not None:
        sample.density_from = batch.density_from
        sample.fetch(from_engine)

    found: dict[Name, Estimate] = {}
    for name, value, error, varies in zip(
        rows, values[:, 0].tolist(), errors.tolist(), np.asarray(gradients.any(axis=1)), strict=True
    ):
        if fitted := _as_parameter(view, name, parameters):
            found[name] = fitted
            continue
        if name.attribute == "ecc" and view.is_free(name.body, "ecc"):
            varies, error = True, _eccentricity_error(view, solution, name.body, value, error)
        if name.attribute in _FORMS and not varies:
            continue
        origin = view.origin if name.attribute in TIMES else 0.0
        if sample is None:
            distance = abs(value - _EDGES.get(name.attribute, math.inf))
            # Near an edge the data measure the squared distance from it, as in `Solution.deviation`.
            error = (
                min(error, math.sqrt(2 * distance * error)) if 0 < error < math.inf and distance else error
            )
            found[name], draws = Estimate(value=value + origin, error=error), None
        else:
            draws = _unwrapped(sample, name, value)
            if (known := np.isfinite(draws)).mean() < _MOST_DRAWS:
                continue
            found[name] = estimates.from_samples(value + origin, draws := draws[known] + origin)
        if name.attribute in _LIMITED and name.body != view.star:
            estimates.add_upper_limit(found[name], draws)
    records = {
        name: cast(
            DerivedEstimate,
            {**estimate, "unit": (OF_STAR if name.body == view.star else OF_SECONDARY)[name.attribute]},
        )
        for name, estimate in found.items()
        if _is_meaningful(name, found, view)
    }
    for planet in view.planets:
        depths = [Name(planet, attribute) for attribute in (*LIMBS, "transit_depth")]
        if all(name in records for name in depths[:2]):
            covariance = float(limb_covariance(*(found[name]["error"] for name in depths)))
            for name in depths[:2]:
                records[name]["covariance"] = covariance
    return records


def _as_parameter(view: Quantities, name: Name, parameters: Mapping[str, Estimate]) -> Estimate | None:
    """The estimate of a quantity that is itself among the parameters, for this data set."""
    text = str(name)
    if view.label is not None and f"{text}@{view.label}" in parameters:
        return parameters[f"{text}@{view.label}"]
    return parameters.get(text) if view.column(text) is not None or name.attribute == "lambda" else None


def _coefficients(view: Quantities) -> list[Name]:
    """The star's limb darkening in both forms, if any of it is free."""
    if not view.is_free(view.star, "u"):
        return []
    primary = view.system.primary
    count = 2 if "q" in view.free_of(view.star) else len(primary.u)
    forms = ("u", "q") if count == 2 and primary.law == "polynomial" else ("u",)
    return [Name(view.star, form, (n + 1,)) for form in forms for n in range(count)]


def _candidates(view: Quantities) -> list[Name]:
    """The quantities that are worth computing, less the forms of parameters that nothing free can move."""
    star = view.star
    is_sized = not all(view.lacks(star, attribute) for attribute in ("r_m", "radius", "mass"))
    is_sized |= bool(view.companions)
    names = [Name(star, "density"), *_coefficients(view)]
    names += [Name(star, attribute) for attribute in ("radius", "mass", "logg") if is_sized]
    names += [Name(star, "msin3i")] if view.companions else []
    names += [Name(star, "oblateness")] if view.system.primary.oblateness is None else []
    is_round = view.system.primary.oblateness == 0 and "oblateness" not in view.free_of(star)
    for body in view.system.names[1:]:
        shape = SHAPE & {*shape_of(view.system, body), *view.free_of(body)}
        wanted = {
            # The durations are those of a disc, from which two limbs differ only in the second order.
            **dict.fromkeys(DURATIONS, body in view.planets and shape <= {"asymmetry"} and is_round),
            "transit_depth": body in view.planets,
            **dict.fromkeys(LIMBS, body in view.planets and "asymmetry" in shape),
            "psi": view.tells_obliquity(body),
            **dict.fromkeys(["radius", "semimajor_axis"], is_sized),
            **dict.fromkeys(["mass", "msini", "density", "logg"], not view.lacks(body, "K")),
            **dict.fromkeys(["insolation", "teq"], not view.lacks(star, "teff")),
            **dict.fromkeys(["K2", "msin3i", "asini"], body in view.companions),
        }
        if body in view.companions:
            wanted |= dict.fromkeys(["msini", "insolation", "teq", "transit_depth"], False)
        free = view.free_of(body) | view.free_of(star)
        names += [
            Name(body, attribute)
            for attribute in OF_SECONDARY
            if (wanted[attribute] if attribute in wanted else not free.isdisjoint(_FORMS[attribute]))
        ]
    return names


def _engine_names(view: Quantities, names: Sequence[Name]) -> Iterator[str]:
    """What the engine is to give of these quantities, and for the formulas of the others."""
    for name in names:
        if name.attribute in _FROM_ENGINE and not view.lacks(name.body, name.attribute):
            yield str(name)
    for body in view.planets:
        yield from (f"{body}.{attribute}" for attribute in ("r", "a", "porb", "ecc", "mass_ratio"))


def _told(batch: Batch, names: Sequence[Name]) -> Iterator[tuple[Name, Array]]:
    """Each quantity that rests only on what was given or fitted, with its values on the stencil."""
    for name in names:
        try:
            values = batch.of(name.body, name.attribute, name.index)
        except Untold:
            continue
        if name.attribute in (*ANGLES, "t_periastron"):
            values = batch.near(name, 0.0 if name.attribute == "lambda" else float(values[0]))
            values = batch.near(name, float(values[0]))
        yield name, values


def _errors(view: Quantities, solution: Solution, gradients: Array) -> Array:
    """The standard deviations from the covariance of x and from the star's inputs, which are independent."""
    count, by_x = len(view.indices), np.zeros((len(gradients), len(solution.x)))
    by_x[:, view.indices] = gradients[:, :count]
    errors = estimates.deviations(solution, by_x)
    if not view.outside:
        return errors
    widths = [width for _, width in view.outside.values()]
    return np.asarray(np.hypot(errors, np.linalg.norm(gradients[:, count:] * widths, axis=1)))


def _best_source(view: Quantities, solution: Solution) -> str | None:
    """Of several planets that each give the star a density, the one that gives it most precisely."""

    def error(source: str | None) -> float:
        batch, steps = view.stencil(solution.x)
        batch.density_from = source
        try:
            return float(_errors(view, solution, differences(batch.of(view.star, "density")[None], steps))[0])
        except Untold:
            return math.inf

    return min(view.density_sources, key=error)


def _eccentricity_error(view: Quantities, solution: Solution, body: str, value: float, error: float) -> float:
    """Near zero, e has no direction, and is as uncertain as e cos w and e sin w are on average."""
    batch, steps = view.stencil(solution.x)
    parts = np.array([batch.of(body, "ecosw"), batch.of(body, "esinw")])
    errors = _errors(view, solution, differences(parts, steps))
    typical = math.sqrt(float(errors @ errors) / max(int(np.count_nonzero(errors)), 1))
    return max(error, typical) if value < typical else error


def _unwrapped(sample: Batch, name: Name, best: float) -> Array:
    """The draws of a quantity. Those of an angle, or of the time of periastron, lie within one turn."""
    if name.attribute not in (*ANGLES, "t_periastron"):
        return sample.of(name.body, name.attribute, name.index)
    draws = sample.near(name, best)
    turn = 360.0 if name.attribute in ANGLES else float(np.nanmean(sample.model(name.body, "porb")))
    mean = np.angle(np.nanmean(np.exp(2j * np.pi * (draws - best) / turn)))
    return sample.near(name, best + float(mean) * turn / (2 * np.pi))


def _is_meaningful(name: Name, found: Mapping[Name, Estimate], view: Quantities) -> bool:
    """Whether a quantity has a finite error, and what it describes is there at all."""
    estimate, body = found[name], name.body
    if not math.isfinite(estimate["value"] + estimate["error"]):
        return False
    if name.attribute in DURATIONS:
        return estimate.get("median", estimate["value"]) > 0
    if name.attribute == "transit_depth":
        return _all_positive([estimate, found.get(Name(body, "duration"))]) and estimate["value"] < 1
    if name.attribute == "t_eclipse":
        return view.tells_eclipse(body)
    if name.attribute == "radius":
        return _all_positive([estimate])
    if name.attribute in ("w", "t_periastron"):
        # The curvature cannot tell the direction of an eccentricity that may be zero. The draws can.
        if (ecc := found.get(Name(body, "ecc"))) is None:
            return bool(view.system[f"{body}.ecc"] > 0)
        return "median" in ecc or ecc["value"] > DETECTED * ecc["error"]
    if name.attribute == "logg" and body != view.star:
        # A gravity that may be zero has no logarithm.
        return DETECTED * estimate["error"] < math.log10(math.e)
    return True


def _all_positive(found: Sequence[Estimate | None]) -> bool:
    return all(one is None or one.get("median", one["value"]) > 0 for one in found)
