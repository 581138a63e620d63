"""Parts of a surface: the whole of it, or the part that was in view."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._base.arrays import Array
from ..._surface import grid
from . import surface

# Points for each coefficient in the lattice on which many maps are tested for their sign.
_FINE = 300
# A hidden part that reaches less than this far behind the limb, in radians, counts as none.
_SLIVER = 1e-3


def unit_vectors(lat: Array, lon: Array) -> Array:
    """(x, y, z) of places, along a last axis."""
    north, east = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(north) * np.sin(east), np.sin(north), np.cos(north) * np.cos(east)], axis=-1)


def places_of(points: Array) -> tuple[Array, Array]:
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(y, np.hypot(x, z))), np.degrees(np.arctan2(x, z))


class Region:
    """The whole surface. Each `c` holds a map's coefficients, as in `surface`."""

    is_whole = True

    def contains(self, lat: Array, lon: Array) -> NDArray[np.bool_]:
        return np.ones(np.shape(lat), dtype=bool)

    def brought_in(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """The places, with those outside moved to the edge."""
        return lat, lon

    def lattice(self, lmax: int, density: int) -> tuple[Array, Array, Array]:
        """The latitudes, longitudes and intensity rows of `density` places for each coefficient."""
        return surface.lattice(lmax, density)

    def minimum(self, c: Array) -> tuple[float, float, float]:
        """The latitude, longitude and intensity of the dimmest place."""
        return surface.minimum(c)

    def lifted(self, c: Array, margin: float = 0.0) -> Array:
        """The map `c` plus the least uniform term that leaves it non-negative here, plus `margin`."""
        return surface.lifted(c, margin, self.minimum)

    def nonnegative(self, c: Array) -> NDArray[np.bool_]:
        """For each row of `c`, whether that map is non-negative here."""
        return surface.nonnegative(c)

    def hot_spot(self, c: Array) -> Array:
        """The latitude, longitude and meridional longitude of a map's brightest place here."""
        return np.array([*self.minimum(-c)[:2], *self.meridional_peaks(c[None])])

    def meridional_peaks(self, c: Array) -> Array:
        """For each row of `c`, the longitude here at which that map's mean over latitude peaks."""
        return surface.meridional_peaks(c, lambda lon: self.contains(np.zeros_like(lon), lon))


class Hemispheres(Region):
    """The places that face any of some `directions`.

    What is left out is an intersection of hemispheres, and so is convex: from its `centre`, each great
    circle crosses the edge once.
    """

    is_whole = False

    def __init__(self, directions: Array, centre: Array) -> None:
        self._centre = centre
        # Most directions see nothing that the others do not.
        across = _bearings(centre, centre[None])[0]
        turns = np.linspace(0, 2 * math.pi, 360, endpoint=False)[:, None]
        bearings = np.cos(turns) * across + np.sin(turns) * np.cross(centre, across)
        self._directions = directions[np.unique(_crossings(directions, centre, bearings).argmin(axis=1))]
        self._lattices: dict[tuple[int, int], tuple[Array, Array, Array]] = {}

    def contains(self, lat: Array, lon: Array) -> NDArray[np.bool_]:
        return np.asarray(facing(self._directions, lat, lon) >= -1e-12)

    def brought_in(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        outside = ~self.contains(lat, lon)
        points, centre = unit_vectors(lat[outside], lon[outside]), self._centre
        if not points.size:
            return lat, lon
        bearings = _bearings(centre, points)
        angles = _crossings(self._directions, centre, bearings).min(axis=1)[:, None]
        lat, lon = lat.copy(), lon.copy()
        lat[outside], lon[outside] = places_of(centre * np.cos(angles) + bearings * np.sin(angles))
        return lat, lon

    def lattice(self, lmax: int, density: int) -> tuple[Array, Array, Array]:
        if (lmax, density) not in self._lattices:
            lat, lon = self.brought_in(*grid.lattice(density * (lmax + 1) ** 2))
            self._lattices[lmax, density] = lat, lon, surface.intensity_rows(lmax, lat, lon)
        return self._lattices[lmax, density]

    def minimum(self, c: Array) -> tuple[float, float, float]:
        return _core.extreme(np.ascontiguousarray(c), False, facing=self._directions.tolist())

    def nonnegative(self, c: Array) -> NDArray[np.bool_]:
        """For each row, whether it is non-negative on a lattice, between whose points it can dip by 1%."""
        return np.asarray((c @ self.lattice(surface.degree(c), _FINE)[2].T).min(axis=1) >= 0)


def _bearings(centre: Array, points: Array) -> Array:
    """The unit vectors along which great circles leave the centre for the points. It gets any for itself."""
    across = points - np.outer(points @ centre, centre)
    at_centre = np.linalg.norm(across, axis=1) < 1e-6
    across[at_centre] = np.cross(centre, np.eye(3)[np.abs(centre).argmin()])
    return np.asarray(across / np.linalg.norm(across, axis=1, keepdims=True))


def _crossings(directions: Array, centre: Array, bearings: Array) -> Array:
    """When centre·cos t + bearing·sin t first faces each direction n: tan t = −centre·n/bearing·n."""
    return np.asarray(np.arctan2(-(directions @ centre), bearings @ directions.T))


def facing(directions: Array, lat: Array, lon: Array) -> Array:
    """For each place, the cosine of its angle from the nearest of the directions."""
    points = unit_vectors(lat, lon)
    blocks = (points @ directions[start : start + 64].T for start in range(0, len(directions), 64))
    return np.asarray(np.max([block.max(axis=-1) for block in blocks], axis=0))


def region_facing(directions: Array) -> Region:
    """The places that face any of these unit vectors, of shape (k, 3)."""
    lat, lon = grid.lattice(1000)
    for turn in range(8):
        deepest = facing(directions, lat, lon).argmin()
        centre = lat[[deepest]], lon[[deepest]]
        near = surface.around(*centre, 0.2 * 0.6**turn, turn)
        lat, lon = np.append(centre[0], near[0]), np.append(centre[1], near[1])
    if facing(directions, *centre)[0] > -_SLIVER:
        return Region()
    return Hemispheres(directions, unit_vectors(*centre)[0])
