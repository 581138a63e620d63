"""A fitted light curve as a result keeps it, and the model that it gives at any time."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from .._base.arrays import Array
from .._data.rows import INSTRUMENT, Rows
from .._model.system import System
from .._noise import correlated_part
from .._noise.process import process_mean
from .._posterior.model import DatasetModel
from .._posterior.signals.dilution import diluted
from .._systematics import restored_term, stored_term
from .._systematics.instrument import PlacedTerm, term_columns
from .records import CorrelatedNoise, Curve, FileRecord, FittedTerm, Response, VelocityCurve


def curve_at(model: DatasetModel, x: Array) -> Curve:
    dataset, instrument = model.dataset, model.instrument
    curve = Curve(
        time=dataset.time,
        flux=dataset.flux,
        error=dataset.error,
        exposure_time=dataset.exposure_time,
        systematics=instrument.response(x),
        light=model.signal.values(x),
        white=model.covariance(x).white,
        dilution=model.signal.dilution(x),
        response=Response(
            scale=float(x[instrument.scale]), terms=fitted_terms(instrument.terms, x), extra=dataset.extra
        ),
    )
    if (correlated := correlated_noise(model, x)) is not None:
        curve["correlated"] = correlated
    return curve


def fitted_terms(terms: Iterable[PlacedTerm], x: Array) -> list[FittedTerm]:
    return [
        FittedTerm(term=stored_term(term), amplitudes=x[amplitudes], shapes=x[nonlinear])
        for term, amplitudes, nonlinear in terms
    ]


def correlated_noise(model: DatasetModel, x: Array) -> CorrelatedNoise | None:
    if (process := model.noise.process(np.exp(x[model.noise_indices]))) is None:
        return None
    residual, covariance = model.residual(x), model.covariance(x)
    return CorrelatedNoise(
        process=process,
        mean=correlated_part(covariance, residual),
        weights=covariance.solve(residual),
        whitened=covariance.whiten(residual),
    )


def describe_file(dataset: Rows, whitened: Array) -> FileRecord:
    """The record of the rows of one source, with these whitened residuals."""
    (source,) = dataset.sources
    record = FileRecord(
        label=dataset.label,
        source=source.path,
        n=len(dataset),
        dropped=source.dropped,
        excluded=source.excluded,
        clipped=dataset.clipped,
        chi2=float(whitened @ whitened),
        error_factor=dataset.error_factor,
        exposure_time=float(np.median(dataset.exposure_time)),
        notes=list(source.notes),
    )
    if dataset.wavelength is not None:
        record["wavelength"] = dataset.wavelength
    if dataset.wavelength_range is not None:
        record["wavelength_range"] = list(dataset.wavelength_range)
    return record


def model_of(curve: Curve) -> Array:
    return curve["systematics"] * curve["light"]


def residuals_of(curve: Curve) -> Array:
    return curve["flux"] - model_of(curve)


def process_of(curve: Curve | VelocityCurve) -> Array:
    """The mean of the Gaussian process at each sample, or zeros if there is none."""
    return curve["correlated"]["mean"] if "correlated" in curve else np.zeros(len(curve["time"]))


def whitened_of(curve: Curve) -> Array:
    """The residuals, which are independent with a variance of 1 if the noise is as it was fitted."""
    return curve["correlated"]["whitened"] if "correlated" in curve else residuals_of(curve) / curve["white"]


def light_at(curve: Curve, system: System, time: Array) -> Array:
    """The system's flux, over the exposures of this light curve and with its dilution."""
    exposure = curve["exposure_time"]
    if isinstance(exposure, np.ndarray):
        exposure = _interpolated(curve["time"], exposure, time)
    return diluted(system.flux(time, exposure_time=exposure), curve["dilution"])


def response_at(curve: Curve, time: Array) -> Array:
    """The scale and systematics."""
    return curve["response"]["scale"] * (1 + systematics_at(curve["response"], curve["time"], time))


def systematics_at(response: Response, known: Array, time: Array) -> Array:
    """The sum of the terms that were fitted at the `known` times.

    Columns to decorrelate against are interpolated in time, and each time takes the label of the nearest row.
    """
    extra = {name: _interpolated(known, column, time) for name, column in response["extra"].items()}
    if INSTRUMENT in extra:
        order = np.argsort(known, kind="stable")
        nearest = np.rint(np.interp(time, known[order], np.arange(len(known)))).astype(np.intp)
        extra[INSTRUMENT] = response["extra"][INSTRUMENT][order[nearest]]
    terms = [(restored_term(fitted["term"]), fitted["shapes"]) for fitted in response["terms"]]
    amplitudes = np.concatenate([[], *(fitted["amplitudes"] for fitted in response["terms"])])
    return np.asarray(amplitudes @ term_columns(terms, time, extra))


def process_at(curve: Curve | VelocityCurve, time: Array) -> Array:
    """The mean of the Gaussian process, given the data, or zeros if there is none."""
    if "correlated" not in curve:
        return np.zeros(len(time))
    noise = curve["correlated"]
    return process_mean(noise["process"], noise.get("time", curve["time"]), noise["weights"], time)


def _interpolated(known: Array, values: Array, time: Array) -> Array:
    order = np.argsort(known, kind="stable")
    return np.asarray(np.interp(time, known[order], values[order]))
