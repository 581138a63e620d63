"""`fit`."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Sequence
from typing import Any

from .._base.messages import nearest, warn
from .._model.system import System
from .._parameters.systems import count_bands, one_band
from .._report.build import History, build_result
from .._report.result import FitResult
from .._sampling import check_sampling, sample_posterior
from . import observations, passbands, transit_times
from .assemble import check_fits, choose_maps, fewest_unknowns, terms_for
from .best_fit import Setup
from .input_checks import check_exposures, input_warnings
from .options import SPECS, Options, parameter_section
from .selection import best_model
from .velocities import check_kinds, load_instruments, velocity_datasets


def _spelling_out(
    make_options: Callable[..., Options],
) -> Callable[[Callable[[System, Any, Any, Options], FitResult]], Callable[..., FitResult]]:
    """Give a function each option as an argument of its own, in its signature and its docstring too."""

    def decorate(function: Callable[[System, Any, Any, Options], FitResult]) -> Any:
        @functools.wraps(function)
        def spelt_out(
            system: System, lightcurve: Any = None, *args: Any, velocities: Any = None, **keywords: Any
        ) -> FitResult:
            if unknown := sorted(keywords.keys() - SPECS.keys()):
                advice = nearest(unknown[0], [*SPECS, "velocities"])
                raise TypeError(f"fit has no keyword {unknown[0]!r}. {advice}")
            return function(system, lightcurve, velocities, make_options(*args, **keywords))

        own, options = inspect.signature(function), inspect.signature(make_options).parameters
        lightcurve = own.parameters["lightcurve"].replace(default=None)
        velocities = own.parameters["velocities"].replace(default=None, kind=inspect.Parameter.KEYWORD_ONLY)
        parameters = [own.parameters["system"], lightcurve, *options.values(), velocities]
        vars(spelt_out)["__signature__"] = own.replace(parameters=parameters)
        spelt_out.__doc__ = inspect.cleandoc(function.__doc__ or "").replace("{options}", parameter_section())
        return spelt_out

    return decorate


@_spelling_out(Options)
def fit(system: System, lightcurve: Any, velocities: Any, options: Options) -> FitResult:
    """Fit maps, a flux scale, any named parameters and the noise to observations.

    It warns, with the likely cause, when the result should not be believed. `system` is not changed.

    Parameters
    ----------
    system
        The starting values, and the values of everything that is not fitted.
    lightcurve
        A `LightCurve`, a path, or a tuple (time, flux, error), with times in days; or a list or dict of them,
        fitted together, each with its own scale, systematics and noise. A system with `nwav` bands takes one
        for each, or one of shape (n, nwav). None fits the `velocities` alone.
    {options}
    velocities
        The star's radial velocities: a `Velocities`, a path, or a tuple (time, velocity, error, instrument)
        in days and m/s; or a list or dict of them. Each instrument gets its own offset.

    Returns
    -------
    FitResult
        The best values with their errors, the maps, the model and the warnings. Print it for a table.

    Examples
    --------
    >>> system = System(Primary(u=[0.4, 0.2]), Secondary(r=0.1, a=9, porb=3.5, t0=0.05))
    >>> time = np.linspace(-0.15, 0.15, 400)
    >>> noise = np.random.default_rng(0).normal(0, 3e-4, time.size)
    >>> flux = system.flux(time, {"b.r": 0.12, "b.t0": 0.0}) + noise
    >>> result = fit(system, (time, flux, 3e-4), free=["b.r", "b.t0"])
    >>> round(result.parameters["b.r"]["value"], 3)
    0.12
    """
    early: list[str] = []

    def announce(warnings: Sequence[str]) -> None:
        early.extend(warnings)
        for warning in warnings:
            warn(warning)

    result = fit_quietly(system, lightcurve, options, announce, velocities=velocities)
    for warning in result.warnings[len(early) :]:
        warn(warning)
    return result


def fit_quietly(
    system: System,
    lightcurve: Any,
    options: Options,
    announce: Callable[[Sequence[str]], None] = lambda warnings: None,
    earlier_warnings: Sequence[str] = (),
    velocities: Any = None,
) -> FitResult:
    """`fit`, with its warnings left in the result, after any earlier ones.

    `announce` gets those about the input, once that has been accepted and before the work starts.
    """
    check_kinds(lightcurve is not None, velocities is not None, options)
    degrees = choose_maps(system, options)
    if lightcurve is None:
        system, degrees = one_band(system, 0), {}
    curves, instruments = observations.load_all(lightcurve, count_bands(system)), load_instruments(velocities)
    first = next(iter((curves or instruments).values()))
    curves, warnings = observations.on_one_clock(curves, first)
    instruments, about_clocks = observations.on_one_clock(instruments, first)
    datasets = []
    for label, curve in curves.items():
        dataset, about_rows = observations.as_dataset(label, curve, system, options)
        datasets.append(dataset)
        warnings += about_rows
    measured, about_rows = velocity_datasets(instruments, system, options, alone=not curves)
    datasets += measured
    warnings += [*about_clocks, *about_rows]
    check_fits(datasets, degrees, options)
    check_exposures(system, datasets)
    asked = Setup(system, datasets, [terms_for(dataset, options) for dataset in datasets], degrees, options)
    setup, about_times = transit_times.with_each_transit(asked)
    warnings += about_times
    posterior = setup.posterior()
    if options.sample:
        check_sampling(
            fewest_unknowns(posterior.unknowns, posterior.maps, options), options.sampler_settings()
        )
    bands, about_bands = passbands.bands_of_maps(
        posterior, curves, options.teff, options.passband, options.star_spectrum
    )
    warnings += [*input_warnings(system, curves, instruments, posterior), *about_bands]
    warnings = list(dict.fromkeys([*earlier_warnings, *warnings]))
    announce(warnings)

    best, compared = best_model(setup, posterior)
    best, about_times = transit_times.with_covered_transits(best, asked)
    warnings += about_times
    sampled = None
    if options.sample:
        check_sampling(len(best.posterior.unknowns), options.sampler_settings())
        sampled = sample_posterior(best.posterior, best.solution, options.sampler_settings())
    history = History(options.record(), warnings, compared, bands)
    return build_result(best.setup.mapped_system(), best.posterior, best.solution, sampled, history)
