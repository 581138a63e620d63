"""The spectra of a planet that was mapped in each band: at a phase, of a place, and of like regions.

Each is linear in the map's coefficients, and is a flux in units of the star's. That of a region is the flux
that the planet would have if all of it were as bright.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._base.arrays import Array, number, whole_number
from .._base.messages import nearest
from .._model.assembly import track
from .._model.internals import core_system, standalone
from .._parameters.maps import surface
from .._parameters.maps.regions import facing, unit_vectors
from .._parameters.systems import at_degrees
from .._report.result import content_of
from .._report.spectrum import as_table
from .._surface import grid
from .content import BandContent

# The places that are grouped, and the least cosine from the observer at which one counts as seen.
_PLACES, _SEEN = 4000, 0.2
_TRIALS = 10


class MapSpectra:
    """The maps of the planet `name`, or of the only one that has any, in order of wavelength."""

    def __init__(self, content: BandContent, name: str | None) -> None:
        self._table = table = content.table.in_order_of_wavelength()
        if not table.maps:
            raise ValueError("no planet was mapped in the bands: give one an lmax")
        if name is None and len(table.maps) > 1:
            raise ValueError(f"several planets were mapped: give one of {', '.join(table.maps)} as name")
        if name is not None and name not in table.maps:
            raise KeyError(f"there is no map of {name!r}. {nearest(name, table.maps)}")
        self._name = name or next(iter(table.maps))
        self._best, self._covariance = table.maps[self._name][:, 0], table.maps[self._name][:, 1:]
        self._lmax = surface.degree(self._best[0])
        if not self._lmax:  # its error may have gained what the bands share
            self._covariance = table.estimates[f"{self._name}.L"][:, 1, None, None] ** 2
        self._first = content_of(content.result(table.labels[0]))

    def at_phase(self, phase: Any) -> Any:
        system = at_degrees(self._first.system, {self._name: self._lmax})
        place = system.names.index(self._name)
        time = system[f"{self._name}.t0"] + number("phase", phase) * system[f"{self._name}.porb"]
        alone: Any = standalone(system, place)
        alone.L = 1.0
        angles = track(core_system(system), len(system.names), np.array([time]))[3][place]
        return self._spectra({"flux": alone.design_matrix(theta=angles)[0]})

    def of_region(self, lat: Any, lon: Any, radius: Any) -> Any:
        """The mean over a cap is a weighted value at its centre: ∫Pₗ(μ)dμ/∫dμ for the degree l."""
        lat, lon, radius = (number(*pair, "deg") for pair in (("lat", lat), ("lon", lon), ("radius", radius)))
        if abs(lat) > 90 or not 0 <= radius <= 180:
            raise ValueError(
                f"lat is {lat:g} and radius {radius:g}; they must be within ±90°, and 0° to 180°"
            )
        nodes, weights = np.polynomial.legendre.leggauss(self._lmax + 1)
        mu = 1 - (1 - math.cos(math.radians(radius))) * (nodes + 1) / 2
        means = weights / 2 @ np.polynomial.legendre.legvander(mu, self._lmax)
        by_degree = np.repeat(means, 2 * np.arange(self._lmax + 1) + 1)
        return self._spectra({"flux": self._rows(np.array([lat]), np.array([lon]))[0] * by_degree})

    def of_groups(self, groups: int) -> Any:
        """The places in view are grouped by k-means on their spectra (Mansfield et al. 2020)."""
        groups = whole_number("groups", groups, 1)
        if not self._lmax:
            raise ValueError(
                f"the map of {self._name} is uniform, so it has no regions: give it an lmax above 0"
            )
        lat, lon = grid.lattice(_PLACES)
        directions = self._first.surfaces[self._name]["directions"]
        seen = facing(directions, lat, lon) > _SEEN
        lat, lon = lat[seen], lon[seen]
        # A place counts by how much light it sent to the observer.
        weights = np.maximum(unit_vectors(lat, lon) @ directions.T, 0).mean(axis=1)
        rows = self._rows(lat, lon)
        spread = rows - np.average(rows, axis=0, weights=weights)
        errors = np.sqrt(np.einsum("ij,kij->k", spread.T * weights @ spread, self._covariance))
        members = _clusters(
            rows @ self._best.T / np.maximum(errors, 1e-9 * errors.max() + 1e-300), weights, groups
        )
        means = np.array(
            [np.average(rows[members == one], 0, weights[members == one]) for one in range(groups)]
        )
        order = np.argsort(-(means @ self._best.T).mean(axis=1))
        table = self._spectra({f"flux_{rank}": means[one] for rank, one in enumerate(order, 1)})
        table.meta |= {"lat": lat, "lon": lon, "weight": weights, "group": np.argsort(order)[members] + 1}
        return table

    def _rows(self, lat: Array, lon: Array) -> Array:
        rows = surface.intensity_rows(self._lmax, lat, lon)
        return np.asarray(rows / rows[:, :1])

    def _spectra(self, rows: dict[str, Array]) -> Any:
        columns = self._table.first_columns()
        for name, row in rows.items():
            columns[name] = self._best @ row
            columns[f"{name}_error"] = np.sqrt(np.maximum(self._covariance @ row @ row, 0))
        return as_table(columns)


def _clusters(points: Array, weights: Array, count: int) -> Any:
    """The group of each point, by the best of several runs of SciPy's k-means on a weighted resample."""
    from scipy.cluster.vq import kmeans, vq

    # The points lie in a space of few dimensions, which have no more than the map has coefficients.
    left, sizes, _ = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    points = (left * sizes / (sizes[0] or 1.0))[:, sizes >= 1e-9 * sizes[0]]
    marks = (np.arange(_PLACES) + 0.5) / _PLACES * weights.sum()
    sample = points[np.searchsorted(np.cumsum(weights), marks)]
    centres = kmeans(sample, min(count, len(sample)), _TRIALS, 1e-9, seed=0)[0]
    members = vq(points, centres)[0]
    if len(np.unique(members)) < count:
        raise ValueError(f"the maps do not have {count} regions that differ: ask for fewer groups")
    return members
