"""All data sets of a fit with its priors: what the optimiser and the samplers see."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._noise.white import White
from .._parameters.maps.block import MapBlock
from .._parameters.priors import Priors
from .._parameters.unknowns import Unknowns
from .model import DatasetModel
from .reduced import ReducedModel
from .signals.flux import Flux, FluxCost


class _Cost(Protocol):
    """A way to compute the cost of one data set many times."""

    def costs(self, x: Array) -> Array:
        """One for each row of x. It is not finite for a row that is out of range."""

    def cost_gradient(self, x: Array) -> tuple[float, Array]: ...


class Posterior:
    """The posterior of x. Its prior is flat in x within the box, the bounds and non-negativity.

    The cost is −2 ln(posterior), less a constant that makes it χ² for white noise and no priors.
    """

    def __init__(
        self, unknowns: Unknowns, priors: Priors, models: Sequence[DatasetModel], nonnegative: bool
    ) -> None:
        self.unknowns, self.priors, self.models = unknowns, priors, models
        #: The models of the light curves, which come first, of the velocities, and of the line profiles.
        self.light_models = [model for model in models if model.dataset.is_light]
        self.velocity_models = [model for model in models if model.dataset.is_velocity]
        self.profile_models = [model for model in models if model.dataset.line is not None]
        blocks = dict.fromkeys(block for model in models for block in model.signal.maps)
        self.maps = sorted(blocks, key=lambda block: block.indices.min(initial=0))
        self.nonnegative_maps = [block for block in self.maps if nonnegative and block.indices.size]
        self.n = sum(len(model.dataset) for model in models)
        #: ln L is this, less half the data's cost.
        self.log_normalisation = sum(model.log_normalisation for model in models)

    @functools.cached_property
    def velocity_time(self) -> Array:
        """The times of all velocities, one data set after another."""
        return np.concatenate([[], *(model.dataset.time for model in self.velocity_models)])

    def times_of(self, body: str | None) -> Array:
        """The times of one star's velocities: a companion's, or the primary's for None."""
        datasets = (model.dataset for model in self.velocity_models)
        return np.concatenate([[], *(one.time for one in datasets if one.body == body)])

    def cost(self, x: Array) -> float:
        """It raises `ValueError` if x is out of range."""
        return sum(model.cost(x) for model in self.models) + float(self.priors.cost(x))

    def linearise(
        self, x: Array, nonlinear: bool, without: Sequence[DatasetModel] = ()
    ) -> tuple[Array, Array]:
        """R and z, with cost(x + δ) ≈ |z − Rδ|² + a constant, while the noise stays as it is.

        Without `nonlinear`, the data's columns for those entries stay zero. The priors' rows come last.
        """
        blocks = []
        for model in self.models:
            if model in without:
                continue
            indices, triangle = model.linearise(x, nonlinear)
            block = np.zeros((len(triangle), len(x) + 1))
            block[:, np.append(indices, len(x))] = triangle
            blocks.append(block)
        blocks.append(np.column_stack([self.priors.jacobian(x), self.priors.pulls(x)]))
        stacked = np.vstack(blocks)
        return stacked[:, :-1], stacked[:, -1]

    def norms(self, R: Array) -> Array:
        """The size of each column. A map's share one, so that a column of rounding errors stays small."""
        norms = np.linalg.norm(R, axis=0)
        for model in self.models:
            for block in model.signal.maps:
                weight = np.linalg.norm(model.dataset.flux / model.dataset.error)
                norms[block.indices] = norms[block.indices].max(initial=1e-6 * weight)
        return np.where(norms > 0, norms, 1.0)

    def models_of(self, block: MapBlock) -> list[DatasetModel]:
        """The models that a map is part of."""
        return [model for model in self.models if block in model.signal.maps]

    def light_models_of(self, block: MapBlock) -> list[DatasetModel]:
        """Those of light curves alone."""
        return [model for model in self.light_models if block in model.signal.maps]

    def allowed(self, x: Array) -> NDArray[np.bool_]:
        """For each row of x, whether it is within the bounds and constraints, with no map negative."""
        allowed = self.priors.allows(x)
        for block in self.nonnegative_maps:
            allowed[allowed] = block.region.nonnegative(block.coefficients(x[allowed]))
        return allowed

    def log_likelihood(self, x: Array) -> Array:
        """The normalised ln L for each row of x, and −inf where the model has no value."""
        cost = sum(way.costs(x) for way in self._repeated)
        return np.where(np.isnan(cost), -np.inf, self.log_normalisation - cost / 2)

    def log_likelihood_gradient(self, x: Array) -> tuple[float, Array]:
        """ln L and its derivatives for one vector. They are −inf and zero where the model has no value."""
        cost, gradient = 0.0, np.zeros(len(x))
        try:
            for way in self._repeated:
                part, jacobian = way.cost_gradient(x)
                cost, gradient = cost + part, gradient + jacobian
        except ValueError:
            cost = math.inf
        if not math.isfinite(cost):
            return -math.inf, np.zeros(len(x))
        return self.log_normalisation - cost / 2, -gradient / 2

    def log_posterior(self, x: Array) -> Array:
        """ln L plus the logarithm of the priors for each row of x, and −inf where it is not allowed."""
        allowed = self.allowed(x)
        values, inside = np.full(len(x), -np.inf), x[allowed]
        if len(inside):
            priors = self.priors.log_measure(inside) - self.priors.cost(inside) / 2
            values[allowed] = self.log_likelihood(inside) + priors
        return values

    def log_posterior_gradient(self, x: Array) -> tuple[float, Array]:
        """`log_posterior` of one vector, with its derivatives, but blind to bounds and non-negativity."""
        value, gradient = self.log_likelihood_gradient(x)
        if value == -math.inf:
            return value, gradient
        priors = self.priors
        value, gradient = (
            value + float(priors.log_measure(x[None])[0]),
            gradient + priors.log_measure_gradient(x),
        )
        if not priors.count:
            return value, gradient
        return value - float(priors.cost(x)) / 2, gradient + priors.pulls(x) @ priors.jacobian(x)

    @functools.cached_property
    def _repeated(self) -> list[_Cost]:
        """The quickest way to the cost of each data set."""
        return [_quickest(model, self.unknowns.start) for model in self.models]


def _quickest(model: DatasetModel, start: Array) -> _Cost:
    signal, instrument = model.signal, model.instrument
    if not model.dataset.is_light:
        return model
    if not (signal.nonlinear.size or instrument.nonlinear.size or model.noise_indices.size):
        return ReducedModel(model, start)
    if isinstance(signal, Flux) and not instrument.terms and isinstance(model.noise, White):
        return FluxCost(signal, model.dataset, instrument.scale, model.noise_indices, model.log_normalisation)
    return model
