"""From a solution to a `FitResult`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.choices import Choice
from .._core import __version__
from .._mapping.models import degree_records
from .._mapping.radiometry import Band
from .._mapping.records import MapRecord, ModelRecord
from .._model.system import System
from .._optimize.solution import Solution
from .._parameters import systems
from .._parameters.unknowns import Derived
from .._posterior.posterior import Posterior
from .._sampling import Sampled
from .._stored.results import REPORT
from . import estimates
from .checks import Outcome, outcome_warnings
from .curves import curve_at, describe_file, whitened_of
from .derived import derived_records
from .inference_data import with_reported
from .maps import describe_maps
from .profiles import describe_profiles, profile_series
from .records import (
    Report,
    RivalRecord,
)
from .result import FitResult
from .transit_times import transit_times
from .velocities import describe_velocities, velocity_curves

_SAMPLES = 10_000


@dataclass(frozen=True)
class History:
    """What led to a solution: the options as plain values, the warnings so far, and the models tried."""

    options: dict[str, Any]
    warnings: Sequence[str]
    models: Sequence[ModelRecord]
    #: Those of the maps that are to have temperatures.
    bands: Mapping[str, Band]
    choices: Sequence[Choice]
    #: What the user gave the fit.
    request: Any


def build_result(
    system: System, posterior: Posterior, solution: Solution, sampled: Sampled | None, history: History
) -> FitResult:
    """`system` is the starting system with all its bands, at the degrees that are reported."""
    x = solution.x
    numbers = estimates.reported(posterior, x)
    parameters, covariance = estimates.from_curvature(posterior, solution, numbers)
    curves = [curve_at(model, x) for model in posterior.light_models]
    fitted = [model.system_at(x) for model in posterior.light_models]
    goodness = estimates.goodness(posterior, solution)
    outcome = Outcome(posterior, solution, goodness, parameters, curves, fitted, sampled is not None)
    warnings_found = outcome_warnings(outcome)

    samples: dict[str, Array] = {}
    drawn = None if sampled is None else sampled.samples(_SAMPLES)
    if drawn is not None:
        samples = {name: one(drawn) for name, one in numbers.items()}
        parameters = {
            name: estimates.from_samples(parameters[name]["value"], samples[name]) for name in samples
        }
        covariance = np.atleast_2d(np.cov(list(samples.values())))
    for name, one in numbers.items():
        if one.name.attribute in ("K", "ecc", "oblateness", "elongation", "ring_opacity"):
            estimates.add_upper_limit(parameters[name], samples.get(name))
        elif one.name.attribute == "ring_outer":
            inner = posterior.models[0].system_at(x)[f"{one.name.body}.ring_inner"]
            estimates.add_ring_limit(parameters[name], samples.get(name), inner)
    maps = describe_maps(
        posterior, solution, drawn, parameters, history.options, history.models, history.bands
    )
    finer = _cut_to_degree(system, posterior, numbers, maps.records)
    kept = [name not in finer for name in numbers]
    covariance = covariance[np.ix_(kept, kept)]
    for name in finer:
        del numbers[name], parameters[name]
        samples.pop(name, None)

    report = Report(
        format_version=REPORT.version,
        n=goodness["n"],
        chi2=goodness["chi2"],
        dof=goodness["dof"],
        bic=goodness["bic"],
        log_likelihood=posterior.log_normalisation - sum(model.cost(x) for model in posterior.models) / 2,
        parameters=parameters,
        derived=derived_records(posterior.priors.targets, solution, parameters, drawn),
        maps=maps.records,
        nonnegative=bool(posterior.nonnegative_maps),
        converged=solution.converged,
        rivals=[RivalRecord(parameters=rival.values, delta_chi2=rival.excess) for rival in solution.rivals],
        files=[
            describe_file(model.dataset, whitened_of(curve))
            for model, curve in zip(posterior.light_models, curves, strict=True)
        ],
        choices=[*history.choices, *maps.choices],
        warnings=[*history.warnings, *warnings_found],
    )
    if posterior.velocity_models:
        report["velocities"] = describe_velocities(posterior, x, outcome.residual_peak)
    if posterior.profile_models:
        report["profiles"] = [describe_profiles(model, x) for model in posterior.profile_models]
    if times := transit_times(posterior, solution, parameters, drawn):
        report["transit_times"] = times
    if history.models:
        report["models"] = list(history.models)
    if history.options["choose_degree"]:
        report["degrees"] = degree_records(history.models)
    if sampled is not None:
        _record_sampling(report, sampled)
    _record_settings(report, posterior, history.options)
    report["warnings"] += maps.warnings

    if systems.count_bands(system) > 1:
        whole = systems.with_bands(system, [model.signal.settings(x) for model in posterior.light_models])
    else:
        whole = fitted[0] if fitted else posterior.models[0].system_at(x)
    if finer:
        whole = systems.at_degrees(whole, {system.names[0]: system.primary.lmax})
    chain = None if sampled is None else with_reported(sampled.chain, numbers)
    velocities = velocity_curves(posterior, x)
    return FitResult(
        report,
        whole,
        fitted or [whole],
        curves,
        maps.surfaces,
        covariance,
        samples,
        chain,
        velocities,
        history.request,
        [profile_series(model, x) for model in posterior.profile_models],
    )


def _cut_to_degree(
    system: System, posterior: Posterior, numbers: Mapping[str, Derived], records: Mapping[str, MapRecord]
) -> set[str]:
    """Cut the records of a star's maps to its degree, in place. Return the names of what is cut."""
    lmax, count = system.primary.lmax, (system.primary.lmax + 1) ** 2
    for record in (records[block.name] for block in posterior.maps if block.is_star and block.lmax > lmax):
        record["lmax"], record["y"], record["y_error"] = lmax, record["y"][:count], record["y_error"][:count]
    names = ((text, one.name) for text, one in numbers.items() if one.name.body == system.names[0])
    return {text for text, name in names if name.attribute == "y" and name.index[0] > lmax}


def _record_sampling(report: Report, sampled: Sampled) -> None:
    report["sampling"] = sampled.summary
    report["warnings"] += sampled.warnings
    if sampled.evidence is not None:
        report["log_evidence"], report["log_evidence_error"] = sampled.evidence


def _record_settings(report: Report, posterior: Posterior, options: dict[str, Any]) -> None:
    """What a reader needs to interpret the numbers, and to make them again."""
    priors, derived, first = posterior.priors, posterior.unknowns.derived, posterior.models[0].dataset
    report["version"] = __version__
    report["time_offset"], report["time_scale"] = first.time_offset, first.time_scale
    report["options"] = options
    report["priors"], report["bounds"] = priors.records()
    report["noise_ranges"] = {
        name: list(pair)
        for name, pair in priors.bounds.items()
        if derived[name].logarithmic and name not in priors.not_log_flat
    }
