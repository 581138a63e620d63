"""The brightest places of many maps at once."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._parameters.maps import surface
from .._parameters.maps.regions import Region, places_of, unit_vectors

# Points for each coefficient in the lattice from which the climb starts.
_DENSITY = 25
_NEWTON_STEPS = 3
# The offsets of a central difference in the plane that touches the sphere: the centre, four sides, a corner.
_STENCIL = np.array([[0.0, 0], [1, 0], [-1, 0], [0, 1], [0, -1], [1, 1]])
# The step of those differences, in radians.
_STEP = 1e-4
# Maps whose values on the lattice are in memory at once.
_BATCH = 1000


def hot_spots(c: Array, region: Region) -> Array:
    """The latitude, longitude and meridional longitude of each row's brightest place in the region: (3, k).

    Each map climbs from its brightest point on a lattice by Newton's method, which is many times faster than
    the core's search of one map. It can take the lower of two peaks that differ by under a hundredth, and
    keeps a lattice point on the region's edge. Neither matters to the spread of many draws.
    """
    lmax = surface.degree(c)
    lat, lon, rows = region.lattice(lmax, max(_DENSITY, 600 // c.shape[1]))
    starts = np.concatenate([(c[k : k + _BATCH] @ rows.T).argmax(axis=1) for k in range(0, len(c), _BATCH)])
    lat, lon, reach = lat[starts], lon[starts], 3 / len(rows) ** 0.5
    for _ in range(_NEWTON_STEPS):
        new = _climbed(c, lat, lon, reach)
        inside = region.contains(*new)
        lat, lon = np.where(inside, new[0], lat), np.where(inside, new[1], lon)
    return np.vstack([lat, lon, region.meridional_peaks(c)])


def _climbed(c: Array, lat: Array, lon: Array, reach: float) -> tuple[Array, Array]:
    """Each place after one Newton step toward its map's peak, of at most `reach` radians."""
    centre, north = unit_vectors(lat, lon), unit_vectors(lat + 90, lon)
    tangents = np.stack([north, np.cross(north, centre)], axis=1)
    points = centre[:, None] + _STEP * _STENCIL @ tangents
    rows = surface.intensity_rows(surface.degree(c), *places_of(points)).reshape(len(c), len(_STENCIL), -1)
    here, up, down, east, west, corner = np.einsum("kpn,kn->pk", rows, c)
    a, b, cross = up + down - 2 * here, east + west - 2 * here, corner - up - east + here
    u, v, determinant = (up - down) / 2, (east - west) / 2, a * b - cross**2
    concave = (a < 0) & (determinant > 0)
    step = _STEP * np.array([cross * v - b * u, cross * u - a * v]) / np.where(concave, determinant, np.inf)
    step *= reach / np.maximum(np.hypot(*step), reach)
    return places_of(centre + np.einsum("tk,ktd->kd", step, tangents))
