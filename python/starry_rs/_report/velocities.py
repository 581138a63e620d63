"""Fitted radial velocities as a result keeps them, the spin-orbit angle, and the model at any time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any, cast

import numpy as np

from .._base.arrays import Array
from .._base.messages import nearest
from .._engine.names import Name
from .._io.columns.velocities import assumed_unit
from .._model.system import System
from .._parameters import events
from .._parameters.unknowns import Derived, joined
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from .._search.periodogram import Peak
from .._systematics.levels import Level
from .._systematics.polynomial import Trend, common_trend
from .curves import correlated_noise, describe_file, fitted_terms, systematics_at
from .records import CorrelatedNoise, InstrumentRecord, PeakRecord, Response, VelocityCurve, VelocityRecord


def velocity_curves(posterior: Posterior, x: Array) -> list[VelocityCurve]:
    """The velocities of each instrument, as they were fitted."""
    return [
        curve
        for model in posterior.velocity_models
        for curve in _curves_of(model, x, _trend_epoch(posterior))
    ]


def _curves_of(model: DatasetModel, x: Array, epoch: float) -> Iterator[VelocityCurve]:
    dataset, terms = model.dataset, model.instrument.terms
    offsets = [x[placed.amplitudes] for placed in terms if isinstance(placed.term, Level)]
    trend = [x[placed.amplitudes] for placed in terms if isinstance(placed.term, Trend)]
    regressors = fitted_terms((placed for placed in terms if not isinstance(placed.term, Level | Trend)), x)
    values, white, noise = model.values(x), model.covariance(x).white, correlated_noise(model, x)
    for offset, part, rows in zip(offsets, dataset.by_source(), dataset.source_rows(), strict=True):
        curve = VelocityCurve(
            label=part.sources[0].label,
            time=part.time,
            velocity=part.flux,
            error=part.error,
            white=white[rows],
            exposure_time=part.exposure_time,
            model=values[rows],
            drift=np.concatenate([offset, *trend]),
            trend_epoch=epoch,
        )
        if part.body is not None:
            curve["body"] = part.body
        if partner := part.sources[0].partner:
            curve["partner"] = partner
        if regressors:
            curve["regressors"] = Response(scale=1.0, terms=regressors, extra=part.extra)
        if noise is not None:
            own = {"time": dataset.time, "mean": noise["mean"][rows], "whitened": noise["whitened"][rows]}
            curve["correlated"] = cast(CorrelatedNoise, noise | own)
        yield curve


def _trend_epoch(posterior: Posterior) -> float:
    placed = (one.term for one in posterior.velocity_models[0].instrument.terms)
    without = common_trend([model.dataset for model in posterior.velocity_models], 0)
    return next((term for term in placed if isinstance(term, Trend)), without).epoch


def describe_velocities(posterior: Posterior, x: Array, peak: Peak | None) -> VelocityRecord:
    """The record of all velocities, whose residuals have this strongest `peak`."""
    instruments = []
    for model in posterior.velocity_models:
        residual = model.residual(x)
        whitened = model.covariance(x).whiten(residual)
        for part, rows in zip(model.dataset.by_source(), model.dataset.source_rows(), strict=True):
            rms, unit = float(np.sqrt(np.mean(residual[rows] ** 2))), assumed_unit(part.sources[0].notes)
            own = {"rms": rms, "assumed_unit": unit} | ({"body": part.body} if part.body else {})
            instruments.append(cast(InstrumentRecord, {**describe_file(part, whitened[rows]), **own}))
    system = posterior.velocity_models[0].system_at(x)
    record = VelocityRecord(
        instruments=instruments,
        trend_epoch=_trend_epoch(posterior),
        anomalies=eclipsing(system, posterior.times_of(None)),
        residual_peak=peak
        and PeakRecord(period=peak.period, amplitude=peak.amplitude, false_alarm=peak.false_alarm),
    )
    spinning = (name for name in posterior.unknowns.companions if system[f"{name}.vsini"])
    if seen := [name for name in spinning if events.in_eclipse(system, name, posterior.times_of(name)).any()]:
        record["own_anomalies"] = seen
    return record


def drift_at(curve: VelocityCurve, time: Array, offset: bool = True) -> Array:
    """The trend, and with `offset` the instrument's own offset and regressors."""
    level, *trend = curve["drift"]
    drift = np.asarray(trend @ Trend(len(trend), curve["trend_epoch"]).columns(time, {}, np.empty(0)))
    if not offset:
        return drift
    if "regressors" in curve:
        drift += systematics_at(curve["regressors"], curve["time"], time)
    return np.asarray(level + drift)


def star_at(curve: VelocityCurve, system: System, time: Array, changes: Any = None) -> Array:
    """The velocity of the curve's star over its typical exposure, with any `changes` to the parameters."""
    exposure = float(np.median(curve["exposure_time"]))
    return system.velocity(time, changes, exposure_time=exposure, body=curve.get("body"))


def chosen_curve(
    curves: Sequence[VelocityCurve], label: str | None, body: str | None, star: str, drift: bool
) -> VelocityCurve:
    """The curve of one instrument and one `body`. One that saw only another star lends its offset."""
    by_label = {curve["label"]: curve for curve in curves}
    if label is None and drift and len({curve.get("partner", curve["label"]) for curve in curves}) > 1:
        raise ValueError(f"each instrument has its own offset: give a label, such as {curves[0]['label']!r}")
    if label is not None and str(label) not in by_label:
        raise KeyError(f"there is no instrument {label!r}. {nearest(label, by_label)}")
    named = curves[0] if label is None else by_label[str(label)]
    if body is None:
        return named
    instrument = named.get("partner", named["label"])
    for curve in curves:
        if (curve.get("partner", curve["label"]), curve.get("body", star)) == (instrument, body):
            return curve
    lent = {key: value for key, value in named.items() if key not in ("correlated", "regressors")}
    return cast(VelocityCurve, lent | {"body": body})


def velocity_table(curves: Sequence[VelocityCurve]) -> dict[str, Any]:
    """The columns of `velocities.ecsv`. A double-lined binary has one more, for the star of each row."""
    is_double = any("body" in curve for curve in curves)
    parts = [
        {
            "time": curve["time"],
            "velocity": curve["velocity"],
            "velocity_err": curve["error"],
            "model": curve["model"],
            "residual": curve["velocity"] - curve["model"],
            "drift": drift_at(curve, curve["time"]),
            "instrument": np.full(len(curve["time"]), curve["label"]),
            **({"component": np.full(len(curve["time"]), 1 + ("body" in curve))} if is_double else {}),
        }
        for curve in curves
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}


def eclipsing(system: System, time: Array) -> list[str]:
    """The planets that hide part of a spinning star at any of these times."""
    if system[f"{system.names[0]}.vsini"] == 0:
        return []
    return [planet for planet in events.planets(system) if events.in_transit(system, planet, time).any()]


def spin_orbit_angles(posterior: Posterior, x: Array) -> list[Derived]:
    """λ of each planet whose anomaly or shadow is in the data, if it is fitted, from −180° to 180°.

    It is `Omega` − `obl`. Papers take the inclination to be below 90°, and the mirror image of an orbit
    beyond that has the other sign.
    """
    if not (models := [*posterior.velocity_models, *posterior.profile_models]):
        return []
    times = [posterior.times_of(None), *(one.dataset.time for one in posterior.profile_models)]
    model, time = models[0], np.unique(np.concatenate(times))
    system, parameters, angles = model.system_at(x), model.signal.parameters, []
    for planet in eclipsing(system, time):
        sign = -1.0 if math.cos(math.radians(system[f"{planet}.inc"])) < -1e-15 else 1.0
        terms = {f"{planet}.Omega": sign, f"{system.names[0]}.obl": -sign}
        if free := [name for name in terms if name in parameters]:
            value = math.remainder(sum(weight * system[name] for name, weight in terms.items()), 360)
            indices, weights = (
                joined(parameters[name] for name in free),
                np.array([terms[one] for one in free]),
            )
            angles.append(
                Derived(Name(planet, "lambda"), indices, weights, constant=value - weights @ x[indices])
            )
    return angles
