"""From line profiles as a user gives them, to rows to fit and a first fit of their line."""

from __future__ import annotations

import math
import os
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.choices import Choice
from .._data import LineProfiles
from .._data.line import EXPOSURE, VELOCITY, Line
from .._data.rows import Rows, Source
from .._io import read_profiles
from .._model.bodies import Primary
from .._model.internals import stated_exposure
from .._model.system import System
from .best_fit import BestFit
from .dataset import Dataset, Request, is_columns
from .observations import Loaded
from .options import Options
from .setup import Setup

_NOT_FOR_PROFILES = {
    "baseline": 0,
    "ramp": False,
    "orbit_period": None,
    "decorrelate": (),
    "jumps": (),
    "dilution": 0.0,
}
# The first fit's limb darkening, and its starts: the share of the line's variance that is due to rotation.
_DARKENING, _SHARES = 0.6, (0.9, 0.4)
# The mean profile has no line unless one lowers χ² by this much.
_DETECTED = 30.0
# The data decide how they were reduced if the costs of two ways differ by this much.
_DECISIVE = 9.0
# Continua that differ by this share are counts. Noise that is added to a level describes smaller changes.
_UNEVEN = 0.05
_WAYS = {
    ("normalised", True): "took each profile as divided by the star's flux",
    ("normalised", False): "took the profiles as not divided by the star's flux",
    ("follows_orbit", True): "let the line follow the star's orbit",
    ("follows_orbit", False): "took the profiles as in the star's own frame",
}


def load_profiles(request: Request) -> dict[str, Loaded[LineProfiles]]:
    """Each series. Beside light curves, the exposure that `fit` and the system state is theirs."""
    found = {}
    for label, dataset in request.profiles.items():
        for name in sorted(dataset.options.keys() & _NOT_FOR_PROFILES):
            raise ValueError(f"{name} is not for line profiles, and was given to some")
        if dataset.options.get("gp") not in (None, "matern32"):
            raise ValueError("line profiles have their own model of shared noise: leave gp out, or give None")
        stated = [request.options.exposure_time, stated_exposure(request.system)]
        exposure = None if request.lightcurves else next((one for one in stated if one is not None), None)
        options = request.options.with_(**(_NOT_FOR_PROFILES | {"exposure_time": exposure} | dataset.options))
        data = _profiles_of(dataset)
        if options.exposure_time is not None:
            data = data.replace(exposure_time=options.exposure_time)
        found[label] = Loaded(data if options.plain else _levelled(data), options, dataset.own)
    return found


def _profiles_of(dataset: Dataset) -> LineProfiles:
    data = dataset.data
    if isinstance(data, str | os.PathLike):
        return read_profiles(data, **dataset.reading)
    if is_columns(data) and len(data) > 2:
        return LineProfiles(*data)
    if not isinstance(data, LineProfiles):
        raise TypeError(
            "profiles are a LineProfiles, a path or a tuple (time, velocity, profile, error), "
            f"not {type(data).__name__}"
        )
    return data


def _levelled(data: LineProfiles) -> LineProfiles:
    """Absorption in counts, with each exposure divided by its own continuum. Others stay as they are."""
    ends, rising = max(len(data.velocity) // 10, 1), data.profile[:, np.argsort(data.velocity)]
    edges = np.ma.masked_invalid(np.hstack([rising[:, :ends], rising[:, -ends:]]))
    levels, scatter = edges.mean(axis=1).filled(np.nan), edges.std(axis=1).filled(np.nan)
    if (
        data.normalised is False
        or not (levels > 10 * scatter).all()
        or np.ptp(levels) < _UNEVEN * levels.mean()
    ):
        return data
    if np.nanmean(data.profile / levels[:, None]) > 1:
        return data
    return data.replace(
        profile=data.profile / levels[:, None],
        error=data.error / levels[:, None],
        normalised=True,
        notes=[*data.notes, "Each profile is divided by its continuum, since those differ."],
    )


def profile_rows(label: str, data: LineProfiles, options: Options, system: System) -> Rows:
    """A row for each point that is to be fitted, one exposure after another, in rising order of velocity."""
    wanted = np.ones(len(data), dtype=bool)
    for start, stop in options.exclude:
        wanted &= (data.time < start) | (data.time > stop)
    if not wanted.any():
        raise ValueError(f"no exposure of {data.source or 'the line profiles'} is outside `exclude`")
    excluded = int(np.isfinite(data.profile[~wanted]).sum())
    data, order = data.subset(wanted), np.argsort(data.velocity)
    profile, error = data.profile[:, order], data.error[:, order]
    exposure, column = np.nonzero(np.isfinite(profile))
    dropped = data.dropped * len(order) + profile.size - len(exposure)
    lengths = 0.0 if data.exposure_time is None else data.exposure_time
    return Rows(
        label=label,
        time=data.time[exposure],
        flux=profile[exposure, column],
        error=error[exposure, column],
        stated_error=error[exposure, column],
        exposure_time=lengths[exposure] if isinstance(lengths, np.ndarray) else lengths,
        extra={EXPOSURE: exposure.astype(np.float64), VELOCITY: column.astype(np.float64)},
        sources=(Source(label, data.source, data.notes, dropped, excluded, len(exposure)),),
        time_offset=data.time_offset,
        time_scale=data.time_scale,
        exposure_is_known=data.exposure_time is not None,
        errors_estimated=data.columns.get("error") is None,
        line=_first_line(data, data.velocity[order], profile, error, system, options),
    )


def _first_line(
    data: LineProfiles, velocity: Array, profile: Array, error: Array, system: System, options: Options
) -> Line:
    """The line of a plain star that best fits the weighted mean profile."""
    from scipy.optimize import least_squares

    weights = np.nan_to_num(error**-2.0)
    seen = weights.any(axis=0)
    grid, total = velocity[seen], weights.sum(axis=0)[seen]
    mean, root = np.nansum(profile * weights, axis=0)[seen] / total, np.sqrt(total)
    star, step, span = System(Primary(u=[_DARKENING])), float(np.median(np.diff(grid))), float(np.ptp(grid))

    def line(at: Array, values: Array) -> Array:
        centre, width, vsini = values * step
        return star.line_profile(0.0, at - centre, width, {"A.vsini": vsini})

    def solved(values: Array) -> tuple[Array, Array]:
        basis = np.column_stack([np.ones(len(grid)), line(grid, values) * span]) * root[:, None]
        linear = np.linalg.lstsq(basis, mean * root, rcond=None)[0]
        return linear * [1, span], mean * root - basis @ linear

    # The line is the part of the profile that is furthest from the level of both ends.
    ends = max(len(grid) // 10, 1)
    above = mean - np.median(np.append(mean[:ends], mean[-ends:]))
    smooth = np.convolve(above, np.ones(ends) / ends, "same")
    within = smooth / (smooth[np.abs(smooth).argmax()] or 1.0) > 0.5
    middle, half = float(np.median(grid[within] if within.any() else grid)) / step, max(within.sum() / 2, 1.0)
    bounds = np.array([[grid[0], 0.1 * step, 0.0], [grid[-1], span, span]]) / step
    starts = [[middle, 0.8 * half * math.sqrt(1 - share), 1.2 * half * math.sqrt(share)] for share in _SHARES]
    fits = [
        least_squares(lambda values: solved(values)[1], np.clip(start, *bounds), bounds=bounds, ftol=1e-4)
        for start in starts
    ]
    best = min(fits, key=lambda one: float(one.cost)).x
    (continuum, area), residual = solved(best)
    flat, left = (
        float(np.sum(total * (mean - np.average(mean, weights=total)) ** 2)),
        float(residual @ residual),
    )
    if not flat - left > _DETECTED * max(left / len(grid), 1e-12):
        raise ValueError(f"the mean of {data.source or 'the line profiles'} shows no line")

    centre, width, vsini = (best * step).tolist()
    shape, nudge = line(velocity, best), 0.01 * width
    pulls = any(body.K for body in system.secondaries) or any(name.endswith(".K") for name in options.free)
    unstated = ["normalised"] * (data.normalised is None) + ["follows_orbit"] * (data.frame is None)
    has_continuum = bool(area < 0)
    return Line(
        time=data.time,
        velocity=velocity,
        continuum=float(continuum),
        sign=math.copysign(1.0, area),
        area=abs(float(area)),
        centre=centre,
        width=width,
        vsini=vsini,
        shape=shape,
        gradient=line(velocity + nudge, best) - line(velocity - nudge, best),
        normalised=has_continuum if data.normalised is None else data.normalised,
        follows_orbit=data.frame == "barycentre" or (data.frame is None and pulls and not options.plain),
        unstated=() if options.plain else tuple(unstated),
    )


def with_reductions_found(setup: Setup, best: BestFit) -> tuple[Setup, list[Choice]]:
    """The setup with the normalisation and the frame that suit each series, given its `best` fit so far."""
    choices = []
    for place, dataset in enumerate(best.setup.datasets):
        for name in dataset.line.unstated if dataset.line else ():
            other = _flipped(best.setup, place, name)
            if not _differs(best, other, place):
                continue
            trial = best.adjusted(other)
            gain = best.solution.cost - trial.solution.cost
            if gain > _DECISIVE:
                best, setup = trial, _flipped(setup, place, name)
            what = _WAYS[name, getattr(best.setup.datasets[place].line, name)]
            why = "that fits better" if abs(gain) > _DECISIVE else "that is usual, and the data cannot tell"
            choices.append(Choice(what=what, why=why, keyword="frame" if name == "follows_orbit" else name))
    return setup, choices


def _flipped(setup: Setup, place: int, name: str) -> Setup:
    datasets = list(setup.datasets)
    line = datasets[place].line
    assert line is not None
    change: dict[str, Any] = {name: not getattr(line, name)}
    datasets[place] = replace(datasets[place], line=replace(line, **change))
    return replace(setup, datasets=datasets)


def _differs(best: BestFit, other: Setup, place: int) -> bool:
    """Whether another setup changes the model of a data set by over a tenth of a stated error in all."""
    x, model = best.solution.x, best.posterior.models[place]
    change = (other.posterior().models[place].values(x) - model.values(x)) / model.dataset.error
    return bool(change @ change > 0.01)
