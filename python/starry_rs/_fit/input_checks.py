"""What can be seen to be wrong with a fit before any work is done."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from .._data.clock import clock_warnings, other_time_system
from .._data.observations import Observations
from .._data.rows import Rows
from .._io.slips import unit_slips
from .._model.system import System
from .._posterior.posterior import Posterior
from .._report.numbers import digits, measurement
from .._search.periodic import periods
from .dataset import Request
from .repeats import repeat_warnings

# The options that mean nothing without a light curve, and those that mean nothing without velocities.
_OF_LIGHT = {
    *("lmax", "choose_degree", "per_file", "baseline", "ramp", "dilution"),
    *("eigencurves", "smoothing", "mapping_signal", "teff", "ellipsoidal", "beaming"),
}
_OF_MAPS = {"lmax", "choose_degree", "eigencurves", "smoothing"}
_OF_VELOCITIES = {"rv_trend", "rv_exposure_time", "line_width"}
# An exposure over this many days, and over this many times the cadence, is not in days.
_LONG_EXPOSURE, _OVERLAPPING = 0.1, 3.0
_UNIT_OF_EXPOSURE = "its unit is days (the command also takes 120s, 30min or 1h)"
# Over this many orbits, the error of a published period commonly exceeds that of its epoch.
_MANY_ORBITS = 10


def check_kinds(request: Request) -> None:
    """Refuse options that would otherwise be ignored, for want of the data that they are about."""
    options = request.options
    given = {name for name, value in options.given().items() if isinstance(value, np.ndarray) or value}
    if not (request.lightcurves or request.velocities or request.profiles):
        raise ValueError("there is nothing to fit: give a light curve, velocities or line profiles")
    if request.profiles and not request.lightcurves:
        for name in sorted(given & _OF_LIGHT - _OF_MAPS | {"scale", "dilution"}.intersection(options.free)):
            raise ValueError(f"{name} is for light curves, and this fit has none")
        for name in sorted(given & {"decorrelate", "jumps"}) if not request.velocities else ():
            if np.size(options.given()[name]):
                raise ValueError(f"{name} is not for line profiles, and this fit has no other data")
    elif not request.lightcurves:
        if options.maps:
            raise ValueError("maps needs a light curve: velocities alone do not make a map")
        for name in sorted(given & _OF_LIGHT | {"scale", "dilution"}.intersection(options.free)):
            advice = ": the drift of velocities is rv_trend" if name == "baseline" else ""
            raise ValueError(f"{name} is for light curves, and this fit has only velocities{advice}")
    if not request.velocities:
        named = {"rv_offset", "rv_jitter"}.intersection((*options.free, *options.per_file))
        for name in sorted(given & _OF_VELOCITIES | named):
            raise ValueError(f"{name} is for radial velocities, and this fit has none: give velocities")


def check_exposures(system: System, datasets: Sequence[Rows]) -> None:
    """Refuse an exposure that no data can have, and that would take hours to integrate over."""
    orbit = min((system[f"{name}.porb"] for name in system.names[1:]), default=0.0)
    for dataset in datasets:
        exposure = float(np.median(dataset.exposure_time))
        if exposure > max(float(np.ptp(dataset.time)), orbit, 1.0):
            raise ValueError(
                f"exposure_time is {exposure:g} days, longer than all of {dataset.title}: {_UNIT_OF_EXPOSURE}"
            )


def input_warnings(
    system: System, data: Mapping[str, Observations], posterior: Posterior, plain: bool
) -> list[str]:
    """What to say of the input. Unless the fit is `plain`, it has mended the clocks and the light delay."""
    datasets = [part for model in posterior.models for part in model.dataset.by_source()]
    return [
        *unit_slips(system),
        *(warning for one in data.values() for warning in one.warnings),
        *(_other_time_systems(system, data) if plain else ()),
        *clock_warnings(data),
        *_long_exposures(datasets),
        *_shared_rows(datasets),
        *repeat_warnings([model.dataset for model in posterior.light_models]),
        *(_no_light_delay(system, posterior) if plain else ()),
        *posterior.priors.warnings,
        *_priors_out_of_bounds(posterior),
        *_other_epochs(posterior),
    ]


def _other_time_systems(system: System, curves: Mapping[str, Observations]) -> Iterator[str]:
    for curve, body in itertools.product(curves.values(), system.names[1:]):
        if warning := other_time_system(curve, system[f"{body}.t0"], f"{body}.t0"):
            yield warning


def _long_exposures(datasets: Sequence[Rows]) -> Iterator[str]:
    for dataset in datasets:
        exposure = float(np.median(dataset.exposure_time))
        if exposure > _LONG_EXPOSURE and exposure > _OVERLAPPING * dataset.cadence:
            yield (
                f"exposure_time is {exposure:g} days, where the samples of {dataset.title} are "
                f"{dataset.cadence:.3g} days apart: {_UNIT_OF_EXPOSURE}"
            )


def _shared_rows(datasets: Sequence[Rows]) -> Iterator[str]:
    first_with: dict[bytes, Rows] = {}
    for dataset in datasets:
        first = first_with.setdefault(dataset.time.tobytes() + dataset.flux.tobytes(), dataset)
        if first is not dataset:
            kind = (
                "instruments" if dataset.is_velocity else "light curves" if dataset.is_light else "profiles"
            )
            yield (
                f"{kind} {first.label} and {dataset.label} have the same rows: data that are repeated "
                "make the errors too small"
            )


def _no_light_delay(system: System, posterior: Posterior) -> Iterator[str]:
    if system.primary.r_m == 0 and any(block.lmax and not block.is_star for block in posterior.maps):
        yield (
            "light delay is off, which moves a hot spot by degrees: set the star's r_m, its radius in metres"
        )


def _priors_out_of_bounds(posterior: Posterior) -> Iterator[str]:
    priors = posterior.priors
    for name in sorted(priors.given_bounds & priors.gaussian.keys()):
        (mean, sigma), (low, high) = priors.gaussian[name], priors.bounds[name]
        if not low - 3 * sigma <= mean <= high + 3 * sigma:
            cause = "give both at one epoch" if ".t0" in name else "check both, and their units"
            yield (
                f"the prior on {name}, {measurement(mean, sigma)}, is outside its bounds, {digits(low)} to "
                f"{digits(high)}, and will drag it to one of them: {cause}"
            )


def _other_epochs(posterior: Posterior) -> Iterator[str]:
    """Priors on a time of transit that are whole orbits away from its starting value, or from the data."""
    unknowns = posterior.unknowns
    for index, period in periods(posterior, unknowns.start).items():
        name, start = unknowns.names[index], unknowns.start[index]
        if index in unknowns.angles or name not in posterior.priors.gaussian:
            continue
        mean, body = posterior.priors.gaussian[name][0], unknowns.derived[name].name.body
        if not unknowns.low[index] <= mean <= unknowns.high[index]:
            continue
        if orbits := abs(round((mean - start) / period)):
            yield (
                f"the prior on {name}, {digits(mean)}, is at another epoch than its starting value, "
                f"{digits(start)}, {orbits} orbits away: {name} is fitted and reported at the prior's epoch"
            )
        gap = min(float(np.abs(model.dataset.time - mean).min()) for model in posterior.models)
        if gap > _MANY_ORBITS * period and not unknowns.nonlinear_of(body, "porb").size:
            yield (
                f"the prior on {name} is at another epoch, {gap / period:.0f} orbits from the data, and "
                f"takes the period as exact, which makes it too tight: free {body}.porb with its own prior"
            )
