"""The system's light curve. Every call of the engine that a fit repeats is here."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._model.internals import silence_collision_warning
from ..._model.system import System
from ..dataset import Dataset
from ..maps.block import MapBlock
from ..unknowns import Indices, joined


class Flux:
    """The flux of `system` at the times of a data set. See `Signal`."""

    def __init__(
        self, system: System, dataset: Dataset, parameters: Mapping[str, Indices], maps: Sequence[MapBlock]
    ) -> None:
        self.parameters, self.maps = parameters, maps
        self.searched = joined(parameters.values())
        self.linear = joined(block.indices for block in maps)
        self._time, self._exposure = dataset.time, dataset.exposure_time
        self._design: tuple[bytes, Array] | None = None
        # The system holds a common exposure time, so that the best system gives the best model by itself.
        common = None if np.ndim(dataset.exposure_time) else dataset.exposure_time or None
        self.system = System(system.primary, *system.secondaries, exposure_time=common)
        # An impossible orbit is warned of now. That the search tries one is no news.
        self.system.flux(np.empty(0), exposure_time=0.0)
        silence_collision_warning(self.system)

    def settings(self, x: Array) -> dict[str, Any]:
        values = {name: x[where] for name, where in self.parameters.items()}
        for block in self.maps:
            values |= block.settings(x)
        return values

    def dilution(self, x: Array) -> float:
        return 0.0

    def values(self, x: Array) -> Array:
        design = self._known_design(x) if self.searched.size else self.design(x)
        if design is None:
            return np.asarray(self._call(self.system.flux, x))
        return np.asarray(design[0] + x[self.linear] @ design[1:])

    def design(self, x: Array) -> Array:
        design = self._known_design(x)
        if design is None:
            dark = x.copy()
            dark[self.linear] = 0
            rows = [self._call(self.system.flux, dark)[None]]
            if self.maps:
                matrix, where = self._call(self.system.design_matrix, dark), self.system.map_indices
                rows += [(matrix[:, where[block.target]] @ block.basis).T for block in self.maps]
            design = np.vstack(rows)
            self._design = (x[self.searched].tobytes(), design)
        return design

    def slopes(self, x: Array) -> Array:
        rows = [np.empty((0, len(self._time)))]
        if self.parameters:
            gradient = self._call(self.system.flux, x, gradient=list(self.parameters))[1]
            rows += [gradient[name] for name in self.parameters]
        return np.vstack(rows)

    def weighted_slopes(self, x: Array, weights: Array) -> Array:
        return np.append(self.slopes(x) @ weights, self.design(x)[1:] @ weights)

    def _known_design(self, x: Array) -> Array | None:
        """The last design, if the searched entries are still the same."""
        known = self._design
        return known[1] if known is not None and known[0] == x[self.searched].tobytes() else None

    def _call(self, method: Any, x: Array, **options: Any) -> Any:
        return method(self._time, self.settings(x), exposure_time=self._exposure, **options)
