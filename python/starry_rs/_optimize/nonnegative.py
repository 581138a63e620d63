"""Keeping a map non-negative all over its region, with a finite number of linear inequalities."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._parameters.maps import surface
from .._parameters.maps.block import MapBlock
from .active_set import Projection

# The search for the global minimum is slow, so while local ones are still found it runs only this often.
_GLOBAL_EVERY = 4
# Places for each coefficient in the first lattice.
_DENSITY = 10


class CuttingPlanes:
    """Keeps one map non-negative: first on a lattice, then at the true minima, which are added one by one."""

    def __init__(self, block: MapBlock, size: int) -> None:
        self.block, self._size = block, size
        self._touching = np.empty((2, 0))
        self._tolerance = 0.0
        self._places: dict[int, tuple[float, float]] = {}

    def satisfied(self, x: Array) -> bool:
        c = self.block.coefficients(x)
        if (self.block.region.lattice(self.block.lmax, _DENSITY)[2] @ c).min() < 0:
            return False
        return bool(self.block.region.lifted(c)[0] == c[0])

    def begin(self, projection: Projection, tolerance: float) -> None:
        """Start from the lattice, and from where the map touched zero in the last step."""
        self._tolerance, self._places = tolerance, {}
        lattice = self.block.region.lattice(self.block.lmax, _DENSITY)[:2]
        self._require(projection, *np.hstack([lattice, self._touching]))

    def tighten(self, projection: Projection, turn: int) -> bool:
        """Add the lowest place near each that touches zero, and the global minimum. False if none is < 0."""
        c, lmax = self.block.coefficients(projection.x), self.block.lmax
        touching = self._active(projection)
        lat, lon = self.block.region.brought_in(
            *surface.around(touching[0], touching[1], 1 / (lmax + 1), turn)
        )
        values = (surface.intensity_rows(lmax, lat, lon) @ c).reshape(lat.shape)
        negative = np.flatnonzero(values.min(axis=1) < -2 * self._tolerance)
        lowest = (negative, values[negative].argmin(axis=1))
        lat, lon = lat[lowest], lon[lowest]
        if not negative.size or turn % _GLOBAL_EVERY == 0:
            *place, least = self.block.region.minimum(c)
            if least >= -2 * self._tolerance:
                return False
            lat, lon = np.append(lat, place[0]), np.append(lon, place[1])
        self._require(projection, lat, lon)
        return True

    def finish(self, projection: Projection, x: Array) -> None:
        """Remove what the tolerance left: a trace of negativity, or a map that is zero but for rounding."""
        self._touching = self._active(projection)
        if np.abs(x[self.block.indices]).max() < 100 * self._tolerance:
            x[self.block.indices] = 0
        self.block.lift(x)

    def _require(self, projection: Projection, lat: Array, lon: Array) -> None:
        rows = np.zeros((len(lat), self._size))
        rows[:, self.block.indices], constant = self.block.intensity_rows(lat, lon)
        self._places.update(enumerate(zip(lat, lon, strict=True), len(projection.rows)))
        projection.require(rows / self._tolerance, -constant / self._tolerance)

    def _active(self, projection: Projection) -> Array:
        """The latitudes and longitudes at which the map is held at zero."""
        places = [self._places[row] for row in projection.active if row in self._places]
        return np.array(places).reshape(-1, 2).T
