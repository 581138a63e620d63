"""The star's radial velocity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._data.rows import Rows
from ..._model.internals import silence_collision_warning
from ..._model.system import System
from ..._parameters.maps.block import MapBlock
from ..._parameters.systems import with_settings
from ..._parameters.unknowns import Indices, joined
from . import row_by_row

#: What velocities measure of a planet, whether or not it transits.
ORBIT_IN_VELOCITIES = ("K", "porb", "t0", "tref", "lambda0", "ecc", "w", "ecosw", "esinw")


class Velocity:
    """The velocity that `system` gives at the times of a data set. See `Signal`.

    Of the fitted `maps` only the star's matters, since its spots weigh the light that a planet hides. The
    velocity is a ratio of two functions that are linear in that map, and so is only nearly linear in it: the
    design is its tangent at x, and the linear solve iterates.
    """

    maps: Sequence[MapBlock] = ()

    def __init__(
        self, system: System, dataset: Rows, parameters: Mapping[str, Indices], maps: Sequence[MapBlock]
    ) -> None:
        self.system = System(system.primary, *system.secondaries)
        self.parameters, self._maps = parameters, maps
        self.nonlinear = joined(parameters.values())
        star = system.names[0]
        spins = system[f"{star}.vsini"] != 0 or f"{star}.vsini" in parameters
        self._spots = [block for block in maps if block.is_star and block.indices.size and spins]
        self.linear = joined(block.indices for block in self._spots)
        self._indices = joined([self.nonlinear, self.linear])

        self._time = dataset.time
        self._exposure = dataset.exposure_time if np.any(dataset.exposure_time) else None
        self._trial = with_settings(self.system, {})
        silence_collision_warning(self._trial)
        self._values: tuple[bytes, Array] | None = None
        self._derivatives: tuple[bytes, Array] | None = None

    def settings(self, x: Array) -> dict[str, Any]:
        return self._settings(x, self._maps)

    def dilution(self, x: Array) -> float:
        return 0.0

    def values(self, x: Array) -> Array:
        key, known = x[self._indices].tobytes(), self._values
        if known is None or known[0] != key:
            settings = self._settings(x, self._spots)
            known = self._values = (
                key,
                self._trial.velocity(self._time, settings, exposure_time=self._exposure),
            )
        return known[1]

    def batch(self, x: Array) -> Array:
        return row_by_row(self.values, x, len(self._time))

    def design(self, x: Array) -> Array:
        tangent = self._differentiated(x)[len(self.nonlinear) :]
        return np.vstack([self.values(x) - x[self.linear] @ tangent, tangent])

    def jacobian(self, x: Array) -> Array:
        return self._differentiated(x)[: len(self.nonlinear)]

    def weighted_gradient(self, x: Array, weights: Array) -> Array:
        return np.asarray(self._differentiated(x) @ weights)

    def _differentiated(self, x: Array) -> Array:
        """The derivatives by the nonlinear unknowns, and then by the linear ones."""
        key, known = x[self._indices].tobytes(), self._derivatives
        if known is not None and known[0] == key:
            return known[1]
        rows = [np.empty((0, len(self._time)))]
        if self._indices.size:
            names = [*self.parameters, *(f"{block.body}.y" for block in self._spots)]
            values, by_name = self._trial.velocity(
                self._time, self._settings(x, self._spots), gradient=names, exposure_time=self._exposure
            )
            self._values = (key, values)
            rows += [by_name[name] for name in self.parameters]
            # A star's uniform term is fixed, and is not among its `y`.
            rows += [block.basis[1:].T @ by_name[f"{block.body}.y"] for block in self._spots]
        self._derivatives = (key, np.vstack(rows))
        return self._derivatives[1]

    def _settings(self, x: Array, maps: Sequence[MapBlock]) -> dict[str, Any]:
        values = {
            name: x[where] if where.ndim else float(x[where]) for name, where in self.parameters.items()
        }
        for block in maps:
            values |= block.settings(x)
        return values
