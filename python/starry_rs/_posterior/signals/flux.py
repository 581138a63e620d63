"""The system's light curve. Every call of the engine that a fit repeats is here."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np

from ..._base.arrays import Array
from ..._data.rows import Rows
from ..._engine.settings import Default
from ..._model.internals import silence_collision_warning
from ..._model.prepared import PreparedCurve
from ..._model.system import System
from ..._model.vector import PRODUCTS
from ..._parameters.maps.block import MapBlock
from ..._parameters.systems import with_settings
from ..._parameters.unknowns import Indices, joined


class Flux:
    """The flux of `system` at the times of a data set, prepared at the values of `start`. See `Signal`.

    The prepared curve's own vector holds the nonlinear unknowns, and then all coefficients of each map.
    """

    _OBSERVABLE: Literal["flux", "velocity"] = "flux"

    def __init__(
        self,
        system: System,
        dataset: Rows,
        parameters: Mapping[str, Indices],
        maps: Sequence[MapBlock],
        start: Array,
    ) -> None:
        self.parameters, self.maps, self._blocks = parameters, maps, maps
        self.nonlinear = joined(parameters.values())
        self.linear = joined(block.indices for block in maps)
        # The system holds a common exposure time, so that the best system gives the best model by itself. As
        # a default, that does not override the exposure of other data.
        common = None if np.ndim(dataset.exposure_time) else Default(dataset.exposure_time)
        self.system = System(system.primary, *system.secondaries, exposure_time=common)

        self._dataset = dataset
        self._started = with_settings(self.system, {name: start[where] for name, where in parameters.items()})
        self._curve = self.prepare()
        # An impossible orbit has now been warned of once. That the search tries one is no news.
        silence_collision_warning(self._started)
        self._nonlinear_names = self._curve.names[: len(self.nonlinear)]
        self._coefficient_names = self._curve.names[len(self.nonlinear) :]
        self._design: tuple[bytes, Array] | None = None
        self._values: tuple[bytes, Array] | None = None

    def prepare(self, *more: str, flux: Array | None = None, error: Array | None = None) -> PreparedCurve:
        """The prepared curve, with `more` names at the end of its vector."""
        maps = [
            block.target if block.kind == "albedo" else f"{block.body}.{PRODUCTS}" for block in self._blocks
        ]
        free, dataset = [*self.parameters, *maps, *more], self._dataset
        return self._started.prepare(
            dataset.time,
            free,
            flux,
            error,
            exposure_time=dataset.exposure_time,
            observable=self._OBSERVABLE,
            body=dataset.body,
        )

    def vector(self, x: Array) -> Array:
        """The prepared curve's vector, for each x along the last axis."""
        if not self._blocks:
            return x[..., self.nonlinear]
        return np.concatenate(
            [x[..., self.nonlinear], *(block.coefficients(x) for block in self._blocks)], axis=-1
        )

    def by_unknowns(self, jacobian: Array) -> Array:
        """Derivatives by the curve's vector, as those by the nonlinear unknowns and then the linear ones."""
        count = len(self.nonlinear)
        return np.concatenate([jacobian[:count], *self._by_linear(jacobian[count:])])

    def settings(self, x: Array) -> dict[str, Any]:
        values = {name: x[where] for name, where in self.parameters.items()}
        for block in self.maps:
            values |= block.settings(x)
        return values

    def dilution(self, x: Array) -> float:
        return 0.0

    def values(self, x: Array) -> Array:
        if self.linear.size and (not self.nonlinear.size or self._known_design(x) is not None):
            design = self.design(x)
            return np.asarray(design[0] + x[self.linear] @ design[1:])
        return self._computed(x)

    def _computed(self, x: Array) -> Array:
        """The values from the engine, or from its last call if that was at the same x."""
        vector, known = self.vector(x), self._values
        if known is None or known[0] != vector.tobytes():
            known = self._values = (vector.tobytes(), self._in_range(self._curve(vector), x))
        return known[1]

    def batch(self, x: Array) -> Array:
        if (x[:, self.nonlinear] == x[0, self.nonlinear]).all() and len(x) > 1:
            with contextlib.suppress(ValueError):
                design = self.design(x[0])
                return np.asarray(design[0] + x[:, self.linear] @ design[1:])
        return self._curve(self.vector(x))

    def design(self, x: Array) -> Array:
        design = self._known_design(x)
        if design is None:
            dark = x.copy()
            dark[self.linear] = 0
            fixed, rows = self._curve.jacobian(self.vector(dark), self._coefficient_names)
            design = np.vstack([self._in_range(fixed, x), *self._by_linear(rows)])
            self._design = (x[self.nonlinear].tobytes(), design)
        return design

    def jacobian(self, x: Array) -> Array:
        vector = self.vector(x)
        values, rows = self._curve.jacobian(vector, self._nonlinear_names)
        self._values = (vector.tobytes(), self._in_range(values, x))
        return rows

    def weighted_gradient(self, x: Array, weights: Array) -> Array:
        if not self.nonlinear.size:
            return np.asarray(self.design(x)[1:] @ weights)
        return self.by_unknowns(self._curve.vjp(self.vector(x), weights))

    def _by_linear(self, by_coefficients: Array) -> list[Array]:
        """Derivatives by the maps' coefficients, along the first axis, as those by each map's unknowns."""
        parts, first = [], 0
        for block in self._blocks:
            parts.append(block.basis.T @ by_coefficients[first : first + len(block.basis)])
            first += len(block.basis)
        return parts

    def _known_design(self, x: Array) -> Array | None:
        """The last design, if the nonlinear unknowns are still the same."""
        known = self._design
        return known[1] if known is not None and known[0] == x[self.nonlinear].tobytes() else None

    def _in_range(self, flux: Array, x: Array) -> Array:
        if math.isnan(flux[0]):
            # The system itself can say which value it refuses.
            with_settings(self.system, self.settings(x))
            raise ValueError("the model cannot be computed for these values of the parameters")
        return flux


class FluxCost:
    """The cost of a data set that is a scale times the flux, with independent noise, from the engine alone.

    The engine need not visit the samples outside transits and eclipses. `jitter` has the index of that
    logarithm, or none.
    """

    def __init__(
        self, flux: Flux, dataset: Rows, scale: int, jitter: Indices, log_normalisation: float
    ) -> None:
        self._flux, self._scale, self._jitter, self._log_normalisation = (
            flux,
            scale,
            jitter,
            log_normalisation,
        )
        more = ["scale", "jitter"] if jitter.size else ["scale"]
        self._curve = flux.prepare(*more, flux=dataset.flux, error=dataset.error)
        self._indices = joined([flux.nonlinear, flux.linear])
        self._scale_place = len(self._curve.names) - len(more)

    def costs(self, x: Array) -> Array:
        return np.asarray(2 * (self._log_normalisation - self._curve.log_likelihood(self._vector(x))))

    def cost_gradient(self, x: Array) -> tuple[float, Array]:
        vector, place = self._vector(x), self._scale_place
        value, jacobian = self._curve.log_likelihood(vector, gradient=True)
        gradient = np.zeros(len(x))
        gradient[self._indices] = self._flux.by_unknowns(jacobian[:place])
        gradient[self._scale] = jacobian[place]
        gradient[self._jitter] = jacobian[place + 1 :] * vector[place + 1 :]
        return 2 * (self._log_normalisation - float(value)), -2 * gradient

    def _vector(self, x: Array) -> Array:
        parts = [self._flux.vector(x), x[..., self._scale, None], np.exp(x[..., self._jitter])]
        return np.concatenate(parts, axis=-1)
