"""Fitted radial velocities as a result keeps them, the spin-orbit angle, and the model at any time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._engine.names import Name
from .._model.system import System
from .._parameters import events
from .._parameters.unknowns import Derived, joined
from .._posterior.posterior import Posterior
from .._posterior.signals.velocity import drift_columns
from .._posterior.velocities import VelocityModel
from .records import VelocityCurve


def velocity_curve_at(model: VelocityModel, x: Array) -> VelocityCurve:
    dataset, signal = model.dataset, model.signal
    return VelocityCurve(
        label=dataset.label,
        time=dataset.time,
        velocity=dataset.flux,
        error=dataset.error,
        white=model.covariance(x).white,
        exposure_time=dataset.exposure_time,
        model=signal.values(x),
        drift=x[signal.drift],
        trend_epoch=signal.trend.epoch,
    )


def drift_at(curve: VelocityCurve, time: Array, offset: bool = True) -> Array:
    """The trend, and the instrument's offset."""
    drift, first = curve["drift"], 0 if offset else 1
    return np.asarray(drift[first:] @ drift_columns(time, curve["trend_epoch"], len(drift) - 1)[first:])


def star_at(curve: VelocityCurve, system: System, time: Array, changes: Any = None) -> Array:
    """The system's velocity over this instrument's typical exposure, with any `changes` to its parameters."""
    return system.velocity(time, changes, exposure_time=float(np.median(curve["exposure_time"])))


def velocity_table(curves: Sequence[VelocityCurve]) -> dict[str, Any]:
    """The columns of `velocities.ecsv`."""
    parts = [
        {
            "time": curve["time"],
            "velocity": curve["velocity"],
            "velocity_err": curve["error"],
            "model": curve["model"],
            "residual": curve["velocity"] - curve["model"],
            "drift": drift_at(curve, curve["time"]),
            "instrument": np.full(len(curve["time"]), curve["label"]),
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
    """λ of each planet whose anomaly is in the data, if it is fitted, from −180° to 180°.

    It is `Omega` − `obl`. Papers take the inclination to be below 90°, and the mirror image of an orbit
    beyond that has the other sign.
    """
    if not posterior.velocity_models:
        return []
    model = posterior.velocity_models[0]
    system, parameters, angles = model.system_at(x), model.signal.parameters, []
    for planet in eclipsing(system, model.signal.star.time):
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
