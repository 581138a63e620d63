"""The entries of x that hold one map."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..._base.arrays import Array
from ..._engine.names import Name
from ..._model.internals import standalone
from ..._model.system import System
from ..unknowns import Derived, Indices, Unknowns, joined
from . import surface
from .basis import harmonic_indices
from .prior import MapPrior
from .regions import Region

Kind = Literal["star", "planet", "albedo"]
_STORED_AS = {"star": "y", "planet": "L*y", "albedo": "albedo"}


@dataclass(frozen=True, eq=False)
class MapBlock:
    """One map, with the coefficients c = offset + basis · x[indices].

    For a planet c is L·y, which the flux is linear in. The first entry is the uniform term, except for a
    star, where that stays 1.
    """

    body: str
    kind: Kind
    dataset: str | None
    lmax: int
    indices: Indices
    offset: Array
    basis: Array
    prior: MapPrior

    @property
    def region(self) -> Region:
        """The part of the surface where the map cannot be negative, if the fit keeps it non-negative."""
        return self.prior.region

    @property
    def shape_indices(self) -> Indices:
        """The entries other than the uniform term."""
        return self.indices if self.is_star else self.indices[1:]

    @property
    def is_star(self) -> bool:
        return self.kind == "star"

    @property
    def is_planet(self) -> bool:
        return self.kind == "planet"

    @property
    def target(self) -> str:
        """The map's name in `System.map_indices`."""
        return f"{self.body}.albedo" if self.kind == "albedo" else self.body

    @property
    def name(self) -> str:
        """The map's name in a result."""
        return map_name(self.target, self.dataset)

    def name_of(self, attribute: str, index: tuple[int, ...] = ()) -> Name:
        return Name(self.body, attribute, index, self.dataset)

    def coefficients(self, x: Array) -> Array:
        """The coefficients c for each vector along the last axis."""
        return self.offset + x[..., self.indices] @ self.basis.T

    def entries(self, c: Array) -> Array:
        """The x[indices] of the map that is nearest to c, which may be of another degree."""
        count = len(self.offset)
        return np.asarray((np.pad(c, (0, max(count - len(c), 0)))[:count] - self.offset) @ self.basis)

    def intensity_rows(self, lat: Array, lon: Array) -> tuple[Array, Array]:
        """Rows and a constant that give the intensities at these places as rows · x[indices] + constant."""
        rows = surface.intensity_rows(self.lmax, lat, lon)
        return rows @ self.basis, rows @ self.offset

    def constraints(self, density: int) -> tuple[Array, Array]:
        """The `intensity_rows` of a lattice over the region, with `density` points for each coefficient."""
        rows = self.region.lattice(self.lmax, density)[2]
        return rows @ self.basis, rows @ self.offset

    def settings(self, x: Array) -> dict[str, Any]:
        """The system's parameters that give this map."""
        c = self.coefficients(x)
        if self.kind == "albedo":
            return {self.target: c if self.lmax else float(c[0])}
        light = {f"{self.body}.L": float(c[0])} if self.is_planet else {}
        return light | {f"{self.body}.y": c[1:] / (c[0] or np.inf)}

    def prior_rows(self, size: int) -> Array:
        """Rows G over all of x, with the map's Gaussian prior adding |G x|² to the cost."""
        own = self.prior.prior_rows()
        rows = np.zeros((len(own), size))
        rows[:, self.shape_indices] = own
        return rows

    def light_in_view(self) -> Derived:
        """The light that the map's weights are divided by under its prior. It is 1 without `in_view`."""
        weights = np.zeros(len(self.indices)) if self.prior.in_view is None else self.prior.in_view
        return Derived(self.name_of("L"), self.indices, weights, constant=1.0)

    def lift(self, x: Array, margin: float = 0.0) -> None:
        """Make this map non-negative, in place, by adding a uniform term (and then rescaling, for a star)."""
        uniform = self.region.lifted(self.coefficients(x), margin)[0]
        if self.is_star:
            x[self.indices] /= uniform
        else:
            x[self.indices[0]] = uniform

    def eclipse_depth(self, system: System) -> Derived:
        """A planet's eclipse depth, which depends on how it is tilted in `system`."""
        planet: Any = standalone(system, system.names.index(self.body))
        planet.L = 1.0
        weights = np.ravel(planet.design_matrix(theta=0.0)) @ self.basis
        return Derived(self.name_of("eclipse_depth"), self.indices, weights)


def map_name(target: str, dataset: str | None) -> str:
    """What a result calls a map that belongs to one data set, or to all."""
    return target if dataset is None else f"{target}@{dataset}"


def add_map(
    unknowns: Unknowns, system: System, target: str, dataset: str | None, prior: MapPrior
) -> MapBlock:
    """Add the map that `System.map_indices` calls `target`, and the numbers that are reported of it."""
    kind: Kind = "planet" if target in system.names else "albedo"
    if target == system.names[0]:
        kind = "star"
    body = target.removesuffix(".albedo") if kind == "albedo" else target

    basis = prior.basis
    count = (basis.lmax + 1) ** 2
    offset, matrix = np.zeros(count), np.zeros((count, 1 + len(basis.indices)))
    matrix[0, 0], matrix[1:, 1:] = 1.0, basis.vectors
    labels = [(0, 0), *basis.indices]
    if kind == "star":
        offset, matrix, labels = matrix[:, 0], matrix[:, 1:], labels[1:]
    names = [Name(body, _STORED_AS[kind], label, dataset) for label in labels]
    indices = joined([unknowns.add_linear(name, reported=False) for name in names])
    block = MapBlock(body, kind, dataset, basis.lmax, indices, offset, matrix, prior)

    if block.is_planet:
        unknowns.report(Derived(block.name_of("L"), indices[:1], np.ones(1)))
        unknowns.report(block.eclipse_depth(system))
    attribute, first = ("albedo", 0) if kind == "albedo" else ("y", 1)
    divisor = int(indices[0]) if block.is_planet else None
    for index, row in zip(harmonic_indices(count)[first:], matrix[first:], strict=True):
        used = np.flatnonzero(row)
        unknowns.report(Derived(block.name_of(attribute, index), indices[used], row[used], divisor))
    return block
