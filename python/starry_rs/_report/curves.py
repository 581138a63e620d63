"""A fitted light curve as a result keeps it, and the model that it gives at any time."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._model.system import System
from .._noise import correlated_part
from .._noise.process import process_mean
from .._posterior.model import DatasetModel
from .._posterior.signals.dilution import diluted
from .._posterior.signals.tides import fitted_tides, modulation
from .._systematics import restored_term, stored_term
from .records import CorrelatedNoise, Curve, FittedTerm, Response


def curve_at(model: DatasetModel, x: Array) -> Curve:
    dataset, instrument, covariance = model.dataset, model.instrument, model.covariance(x)
    terms = [
        FittedTerm(term=stored_term(term), amplitudes=x[amplitudes], shapes=x[shapes])
        for term, amplitudes, shapes in instrument.terms
    ]
    curve = Curve(
        time=dataset.time,
        flux=dataset.flux,
        error=dataset.error,
        exposure_time=dataset.exposure_time,
        systematics=instrument.response(x),
        light=model.signal.values(x),
        white=covariance.white,
        dilution=model.signal.dilution(x),
        response=Response(scale=float(x[instrument.scale]), terms=terms, extra=dataset.extra),
    )
    if tides := fitted_tides(model.signal, x):
        curve["tides"] = tides
    if (process := model.noise.process(np.exp(x[model.noise_indices]))) is not None:
        residual = model.residual(x)
        curve["correlated"] = CorrelatedNoise(
            process=process,
            mean=correlated_part(covariance, residual),
            weights=covariance.solve(residual),
            whitened=covariance.whiten(residual),
        )
    return curve


def model_of(curve: Curve) -> Array:
    return curve["systematics"] * curve["light"]


def residuals_of(curve: Curve) -> Array:
    return curve["flux"] - model_of(curve)


def process_of(curve: Curve) -> Array:
    """The mean of the Gaussian process at each sample, or zeros if there is none."""
    return curve["correlated"]["mean"] if "correlated" in curve else np.zeros(len(curve["time"]))


def whitened_of(curve: Curve) -> Array:
    """The residuals, which are independent with a variance of 1 if the noise is as it was fitted."""
    return curve["correlated"]["whitened"] if "correlated" in curve else residuals_of(curve) / curve["white"]


def light_at(curve: Curve, system: System, time: Array) -> Array:
    """The system's flux, over the exposures of this light curve and with its tides and dilution."""
    exposure = curve["exposure_time"]
    if isinstance(exposure, np.ndarray):
        exposure = _interpolated(curve, exposure, time)
    flux = system.flux(time, exposure_time=exposure)
    if "tides" in curve:
        star = system.flux(time, total=False, exposure_time=exposure)[0]
        flux = flux + star * modulation(curve["tides"], time, exposure)
    return diluted(flux, curve["dilution"])


def response_at(curve: Curve, time: Array) -> Array:
    """The scale and systematics. Columns to decorrelate against are interpolated in time."""
    response = curve["response"]
    extra = {name: _interpolated(curve, column, time) for name, column in response["extra"].items()}
    trend = np.ones(len(time))
    for fitted in response["terms"]:
        trend += fitted["amplitudes"] @ restored_term(fitted["term"]).columns(time, extra, fitted["shapes"])
    return response["scale"] * trend


def process_at(curve: Curve, time: Array) -> Array:
    """The mean of the Gaussian process, given the data, or zeros if there is none."""
    if "correlated" not in curve:
        return np.zeros(len(time))
    return process_mean(curve["correlated"]["process"], curve["time"], curve["correlated"]["weights"], time)


def _interpolated(curve: Curve, values: Array, time: Array) -> Array:
    order = np.argsort(curve["time"], kind="stable")
    return np.asarray(np.interp(time, curve["time"][order], values[order]))
