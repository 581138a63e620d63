"""The models of a fit's radial velocities, one for each instrument, and the quick way to their cost."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .._engine.names import Name
from .._model.system import System
from .._noise.jitter import Jitter
from .._noise.white import White
from .._parameters.maps.block import MapBlock
from .._parameters.unknowns import Indices, Unknowns, joined
from .._systematics.instrument import Instrument
from .model import DatasetModel
from .signals.velocity import StarVelocity, Trend, Velocity

#: What velocities measure of a planet, whether or not it transits.
ORBIT_IN_VELOCITIES = ("K", "porb", "t0", "tref", "lambda0", "ecc", "w", "ecosw", "esinw")


class Spectrograph(Instrument):
    """A response of 1, with no `scale`: the zero of an instrument's velocities is part of their signal."""

    def __init__(self, dataset: Rows) -> None:
        self.terms = []
        self.amplitudes = self.linear = self.nonlinear = joined([])
        self._unit = np.ones(len(dataset))

    def response(self, x: Array) -> Array:
        return self._unit

    def columns(self, x: Array) -> Array:
        return np.empty((0, len(self._unit)))

    linear_jacobian = nonlinear_jacobian = columns


class VelocityModel(DatasetModel):
    """The model of one instrument: velocity = the star's + offset + trend + independent noise."""

    signal: Velocity


def velocity_models(
    unknowns: Unknowns,
    system: System,
    datasets: Sequence[Rows],
    parameters: Mapping[str, Indices],
    maps: Sequence[MapBlock],
    trend_degree: int,
    jitter: bool,
) -> list[VelocityModel]:
    """Making them adds the trend, and each instrument's offset and jitter, to the unknowns."""
    if not datasets:
        return []
    star, trend = (
        StarVelocity(system, datasets, parameters, maps),
        Trend.added(unknowns, datasets, trend_degree),
    )
    models, first = [], 0
    for dataset in datasets:
        offset = unknowns.add_linear(Name("", "rv_offset", (), dataset.label), float(np.median(dataset.flux)))
        signal = Velocity(star, slice(first, first + len(dataset)), offset, trend)
        noise = Jitter(dataset, "rv_jitter") if jitter else White(dataset.error)
        models.append(VelocityModel(unknowns, dataset, dataset.label, signal, Spectrograph(dataset), noise))
        first += len(dataset)
    return models


class VelocityCost:
    """The cost of all instruments together, with one call of the engine for each x."""

    def __init__(self, models: Sequence[VelocityModel]) -> None:
        self._models, self._star = models, models[0].signal.star

    def costs(self, x: Array) -> Array:
        star = np.full((len(x), len(self._star.time)), np.nan)
        for row, vector in enumerate(x):
            with contextlib.suppress(ValueError):
                star[row] = self._star.values(vector)
        return np.asarray(sum(_cost(model, *_scatter(model, x, star)) for model in self._models))

    def cost_gradient(self, x: Array) -> tuple[float, Array]:
        jacobian, star = self._star.jacobian(x), self._star.values(x)
        cost, gradient = 0.0, np.zeros(len(x))
        for model in self._models:
            signal, (residual, variance) = model.signal, _scatter(model, x, star)
            cost += float(_cost(model, residual, variance))
            by_model = -2 * residual / variance
            gradient[self._star.entries] += jacobian[:, signal.rows] @ by_model
            gradient[signal.drift] += signal.drift_columns @ by_model
            by_variance = np.sum((1 - residual**2 / variance) / variance)
            gradient[model.noise_indices] = 2 * np.exp(2 * x[model.noise_indices]) * by_variance
        return cost, gradient


def _scatter(model: VelocityModel, x: Array, star: Array) -> tuple[Array, Array]:
    """An instrument's residuals and their variances, for each x along the last axis."""
    signal, dataset = model.signal, model.dataset
    residual = dataset.flux - star[..., signal.rows] - x[..., signal.drift] @ signal.drift_columns
    return residual, dataset.error**2 + np.exp(2 * x[..., model.noise_indices]).sum(axis=-1, keepdims=True)


def _cost(model: VelocityModel, residual: Array, variance: Array) -> Array:
    return np.asarray(np.sum(residual**2 / variance + np.log(variance / model.dataset.error**2), axis=-1))
