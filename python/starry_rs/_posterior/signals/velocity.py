"""A star's radial velocity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._data.rows import Rows
from ..._model.system import System
from ..._parameters.maps.block import MapBlock
from ..._parameters.unknowns import Indices
from .flux import Flux

#: What velocities measure of a planet, whether or not it transits.
ORBIT_IN_VELOCITIES = ("K", "porb", "t0", "tref", "lambda0", "ecc", "w", "ecosw", "esinw", "mass_ratio")


class Velocity(Flux):
    """The velocity of `system` at the times of a data set, from the same prepared curve as a flux.

    Of the fitted `maps` only that star's matters, since its spots weigh the light that a planet hides. The
    velocity is a ratio of two functions that are linear in that map, and so is only nearly linear in it: the
    design is its tangent at x, and the linear solve iterates.
    """

    _OBSERVABLE = "velocity"

    def __init__(
        self,
        system: System,
        dataset: Rows,
        parameters: Mapping[str, Indices],
        maps: Sequence[MapBlock],
        start: Array,
    ) -> None:
        star = dataset.body or system.names[0]
        spins = system[f"{star}.vsini"] != 0 or f"{star}.vsini" in parameters
        # A uniform companion's map is its luminosity alone, which changes no velocity.
        own = [block for block in maps if block.target == star and (block.is_star or block.lmax)]
        spots = [block for block in own if block.indices.size and spins]
        super().__init__(system, dataset, parameters, spots, start)
        # The maps are the light curves' to measure, and the velocities only use them.
        self.maps, self._all_maps = (), maps

    def settings(self, x: Array) -> dict[str, Any]:
        values = super().settings(x)
        for block in self._all_maps:
            values |= block.settings(x)
        return values

    def values(self, x: Array) -> Array:
        return self._computed(x)

    def batch(self, x: Array) -> Array:
        return self._curve(self.vector(x))

    def design(self, x: Array) -> Array:
        values, rows = self._curve.jacobian(self.vector(x), self._coefficient_names)
        tangent = np.vstack([rows[:0], *self._by_linear(rows)])
        return np.vstack([self._in_range(values, x) - x[self.linear] @ tangent, tangent])
