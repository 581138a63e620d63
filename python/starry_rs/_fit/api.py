"""`fit`."""

from __future__ import annotations

import math
import os
import threading
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import whole_number
from .._data import LightCurve, warn_if_other_time_system
from .._model.system import System
from . import data, report, systems
from .common import as_names, parts, tidy
from .model import Model
from .optimize import Solution, best_fit
from .parameters import Layout
from .result import FitResult
from .sampling import sample_posterior

_CATCHING = threading.Lock()  # `warnings.catch_warnings` is for one thread at a time


def fit(
    system: System,
    lightcurve: Any,
    maps: str | Iterable[str] | None = None,
    free: str | Iterable[str] = (),
    nonnegative: bool = True,
    *,
    lmax: int | None = None,
    choose_degree: bool = False,
    per_file: str | Iterable[str] = (),
    priors: Mapping[str, Any] | None = None,
    bounds: Mapping[str, Any] | None = None,
    baseline: int = 0,
    ramp: bool = False,
    decorrelate: str | Iterable[str] = (),
    exclude: Iterable[tuple[float, float]] = (),
    rescale_errors: bool = False,
    exposure_time: Any = None,
    sample: bool = False,
    steps: int | None = None,
    walkers: int | None = None,
    seed: int = 0,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> FitResult:
    """Fit maps, a flux scale and any named parameters to observations. `system` is not changed.

    Parameters
    ----------
    system
        The starting values, and the values of everything that is not fitted.
    lightcurve
        A `LightCurve`, a path, or a tuple (time, flux, error); or a list or dict of them, fitted together,
        each with its own scale and systematics. A system with `nwav` bands takes one for each, or one of
        shape (n, nwav).
    maps
        The bodies whose `L` and `y` are solved for, and albedos such as "b.albedo". By default, the bodies
        whose `lmax` was given.
    free
        Further parameters to fit, such as "b.r" and "A.u".
    nonnegative
        Keep every map's intensity at or above zero everywhere.
    lmax, choose_degree
        A degree for the maps in place of their own; and whether to try each degree up to that and keep the
        lowest BIC.
    per_file
        Parameters or maps that are fitted separately for each light curve, and reported as "b.r@label".
    priors, bounds
        (mean, sigma) and (low, high) by name, for anything that the result lists among its parameters.
    baseline, ramp, decorrelate
        Systematics that multiply the model: a polynomial of this degree in time, a decaying exponential, and
        linear terms in these columns of `LightCurve.extra`.
    exclude
        Ranges (start, stop) of time to leave out.
    rescale_errors
        Multiply each light curve's errors so that its reduced χ² is 1.
    exposure_time
        Days. By default the system's if it has one, and else the light curve's.
    sample, steps, walkers, seed, progress
        Draw the posterior with emcee. Without `steps`, it runs until the chain is 50 autocorrelation times
        long.
    checkpoint
        A file that keeps the chain as it grows. The same call resumes from it.
    """
    options = {name: value for name, value in locals().items() if name not in ("system", "lightcurve")}
    result = fit_quietly(system, lightcurve, Options(**options))
    for message in result.warnings:
        warnings.warn(message, stacklevel=2)
    return result


@dataclass
class Options:
    """The keywords of `fit`, checked."""

    maps: Any = None
    free: Any = ()
    nonnegative: bool = True
    lmax: int | None = None
    choose_degree: bool = False
    per_file: Any = ()
    priors: Mapping[str, Any] | None = None
    bounds: Mapping[str, Any] | None = None
    baseline: int = 0
    ramp: bool = False
    decorrelate: Any = ()
    exclude: Any = ()
    rescale_errors: bool = False
    exposure_time: Any = None
    sample: bool = False
    steps: int | None = None
    walkers: int | None = None
    seed: int = 0
    checkpoint: str | os.PathLike[str] | None = None
    progress: bool = True

    def __post_init__(self) -> None:
        self.maps = None if self.maps is None else as_names(self.maps)
        self.free, self.per_file = (
            as_names(map(tidy, as_names(names))) for names in (self.free, self.per_file)
        )
        self.decorrelate = as_names(self.decorrelate)
        self.exclude = data.time_ranges(list(self.exclude))
        self.ramp = bool(self.ramp)
        for name, least in {"lmax": 0, "steps": 10, "walkers": 4}.items():
            if getattr(self, name) is not None:
                setattr(self, name, whole_number(name, getattr(self, name), least))
        self.baseline, self.seed = (
            whole_number("baseline", self.baseline, 0),
            whole_number("seed", self.seed, 0),
        )


@dataclass
class _Attempt:
    """A best fit at one choice of degrees."""

    system: System
    model: Model
    solution: Solution
    warnings: list[str] = field(default_factory=list)

    def figures(self) -> dict[str, float]:
        return report.goodness(self.model, self.solution)


def fit_quietly(system: System, lightcurve: Any, options: Options) -> FitResult:
    """`fit`, with its warnings left in the result."""
    if not isinstance(system, System):
        raise TypeError(f"system must be a System, not {type(system).__name__}")
    curves, said = data.load_all(lightcurve)
    degrees = choose_maps(system, options)
    series = [
        data.prepare(
            label,
            curve,
            _exposure(system, curve, options),
            options.exclude,
            options.baseline,
            options.decorrelate,
        )
        for label, curve in curves.items()
    ]
    said += _doubts(system, curves.values(), degrees)

    attempt = _attempt(system, series, degrees, options)
    factors = np.ones(len(series))
    for _ in range(options.rescale_errors * (1 if len(series) == 1 and not options.priors else 3)):
        scatter = report.scatter(attempt.model, attempt.solution)
        series = [replace(one, error=one.error * factor) for one, factor in zip(series, scatter, strict=True)]
        factors *= scatter
        attempt = _attempt(system, series, degrees, options, attempt.solution)
    tried: list[dict[str, float]] = []
    if options.choose_degree:
        attempt, tried = _lowest_bic(system, series, degrees, options, attempt)

    posterior = None
    if options.sample:
        path = None if options.checkpoint is None else Path(options.checkpoint)
        posterior = sample_posterior(
            attempt.model,
            attempt.solution,
            options.steps,
            options.walkers,
            options.seed,
            path,
            options.progress,
        )
    return report.build(
        attempt.system, attempt.model, attempt.solution, posterior, factors, tried, said + attempt.warnings
    )


def choose_maps(system: System, options: Options) -> dict[str, int]:
    """The degree of each map to solve for. Every name in the options is checked on the way."""
    degrees = systems.map_degrees(system, options.maps, options.lmax)
    for name in (*options.free, *options.per_file):
        if name == "jitter":
            raise ValueError("jitter is not fitted: rescale the errors to the scatter instead")
        if name in system.names and name not in degrees:
            raise ValueError(
                f"{name} is a body that is not mapped: name one of its parameters, such as {name}.u"
            )
        if name != "scale" and _map_of(name, degrees) is None:
            system[name]
    if options.choose_degree and not degrees:
        raise ValueError("there is no map to choose a degree for: give an lmax")
    return degrees


def _map_of(name: str, degrees: Mapping[str, int]) -> str | None:
    """The map that already solves for a parameter, if there is one."""
    if name in degrees:
        return name
    body, attribute, _ = parts(name)
    target = body if attribute in ("L", "y", "eclipse_depth") else f"{body}.{attribute}"
    return target if target in degrees else None


def _exposure(system: System, curve: LightCurve, options: Options) -> Any:
    if options.exposure_time is not None:
        return options.exposure_time
    return system.exposure_time if np.any(system.exposure_time) else curve.exposure_time


def _doubts(system: System, curves: Iterable[LightCurve], degrees: Mapping[str, int]) -> list[str]:
    """Warnings about the set-up."""
    with _CATCHING, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for curve in curves:
            for name in system.names[1:]:
                warn_if_other_time_system(curve, system[f"{name}.t0"], f"{name}.t0")
    said = list(dict.fromkeys(str(warning.message) for warning in caught))
    if system.primary.r_m == 0 and any(lmax for name, lmax in degrees.items() if name != system.names[0]):
        said.append(
            "light delay is off, which moves a hot spot by degrees: set the star's r_m, its radius in metres"
        )
    return said


def _attempt(
    system: System,
    series: Sequence[data.Series],
    degrees: Mapping[str, int],
    options: Options,
    earlier: Solution | None = None,
) -> _Attempt:
    n, coefficients = sum(len(one.time) for one in series), sum((lmax + 1) ** 2 for lmax in degrees.values())
    _check_size(n, coefficients + options.baseline)
    system = systems.at_degrees(system, degrees)
    wanted = [name for name in dict.fromkeys((*options.free, *options.per_file)) if name != "scale"]
    free = [name for name in wanted if _map_of(name, degrees) is None]
    per_file = [_map_of(name, degrees) or name for name in options.per_file]

    each = systems.band_systems(system, len(series))
    per_file += [name for name in (*free, *degrees) if systems.differs_by_band(system, name)]

    layout = Layout(series, each, degrees, free, per_file, options.ramp)
    said = layout.restrict(options.priors or {}, options.bounds or {}, system)
    _check_size(n + len(layout.priors), len(layout.names))
    model = Model(series, each, layout, options.nonnegative)
    return _Attempt(system, model, best_fit(model, layout.start if earlier is None else earlier.x), said)


def _check_size(points: int, unknowns: int) -> None:
    if unknowns > points:
        raise ValueError(
            f"there are {points} points for {unknowns} or more unknowns: fit fewer, or lower lmax"
        )


def _lowest_bic(
    system: System,
    series: Sequence[data.Series],
    degrees: Mapping[str, int],
    options: Options,
    highest: _Attempt,
) -> tuple[_Attempt, list[dict[str, float]]]:
    """The best of the fits up to `highest`, and the figures of each."""
    best, least, tried = highest, math.inf, []
    top = max(degrees.values())
    for cap in range(top + 1):
        capped = {name: min(lmax, cap) for name, lmax in degrees.items()}
        # A prior on a coefficient of a higher degree does not apply yet.
        absent = {name for name in highest.model.layout.quantities if _degree_in(name) > cap}
        lower = replace(
            options,
            priors={name: pair for name, pair in (options.priors or {}).items() if name not in absent},
            bounds={name: pair for name, pair in (options.bounds or {}).items() if name not in absent},
        )
        attempt = highest if cap == top else _attempt(system, series, capped, lower)
        figures = attempt.figures()
        tried.append({"lmax": cap, "chi2": figures["chi2"], "bic": figures["bic"]})
        if figures["bic"] < least:
            best, least = attempt, figures["bic"]
    return replace(best, warnings=highest.warnings), tried


def _degree_in(name: str) -> int:
    """The l of a name such as "b.y[2,-1]", and 0 for other names."""
    l, comma, _ = parts(name)[2].partition(",")
    return int(l) if comma and l.isdigit() else 0
