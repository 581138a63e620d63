"""A fit made linear about its best values, with one of its maps set free to be any of a higher degree."""

from __future__ import annotations

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._base.arrays import Array
from .._optimize.quadratic import NULL, Quadratic
from .._parameters.maps.block import MapBlock
from .._parameters.systems import at_degrees
from .._parameters.unknowns import joined
from .._posterior.model import DatasetModel, compress
from .._posterior.posterior import Posterior

#: The number of harmonics of the orbit in a phase curve that is a Fourier series.
ORDER = 2
#: The number of terms in that series.
TERMS = 2 * ORDER + 1


def fourier_terms(orbits: Array) -> Array:
    """The rows 1, cos kφ and sin kφ, at times that are counted in orbits from an eclipse."""
    angles = 2 * math.pi * np.arange(1, ORDER + 1)[:, None] * orbits
    return np.vstack([np.ones(len(orbits)), np.cos(angles), np.sin(angles)])


def orbits_from_eclipse(model: DatasetModel, block: MapBlock, x: Array) -> Array:
    """The time of each sample, in orbits of the map's body since one of its eclipses."""
    system = model.system_at(x)
    return np.asarray((model.dataset.time - system[f"{block.body}.t_eclipse"]) / system[f"{block.body}.porb"])


def uniform_disk(model: DatasetModel, block: MapBlock, x: Array) -> Array:
    """The share of a uniform planet that is in view at each sample."""
    row = 1 + model.signal.linear.tolist().index(block.indices[0])
    return np.asarray(model.signal.design(x)[row] / (1 - model.signal.dilution(x)))


def without_light(posterior: Posterior, fluxes: Mapping[DatasetModel, Array]) -> Posterior:
    """The posterior of the data less these fluxes, which are by data set."""
    models = [copy.copy(model) if model in fluxes else model for model in posterior.models]
    for model, original in zip(models, posterior.models, strict=True):
        if original in fluxes:
            model.dataset = replace(model.dataset, flux=model.dataset.flux - fluxes[original])
    return Posterior(posterior.unknowns, posterior.priors, models, bool(posterior.nonnegative_maps))


@dataclass(frozen=True)
class LinearisedMap:
    """The cost is |target − harmonics · c − fourier · f|², with all other unknowns integrated out.

    `c` has the coefficients of a map. For a planet, `f` has those of a Fourier series in phase that
    multiplies the light of a uniform disk. The rows are whitened by the fitted noise, and compressed.
    """

    harmonics: Array
    fourier: Array
    target: Array
    #: The size of the uniform map's column before the other unknowns took their part of it.
    norm: float
    #: The cost of the fit itself, on the same scale.
    cost: float


def linearise_map(
    posterior: Posterior, block: MapBlock, x: Array, lmax: int, noises: Sequence[Array]
) -> list[LinearisedMap]:
    """Linearise the fit at x, with a map of degree `lmax` in place of `block`, and no prior on that map.

    There is one result for each of the `noises`, which are values of the noise's unknowns.
    """
    size, own = len(x), posterior.light_models_of(block)
    count = (lmax + 1) ** 2
    width = size + count + (TERMS if block.is_planet else 0) + 1
    c = np.pad(block.coefficients(x), (0, count - len(block.basis)))
    R, z = posterior.linearise(x, nonlinear=True, without=own)
    known = np.column_stack([R, np.zeros((len(R), width - size - 1)), z])[~R[:, block.indices].any(axis=1)]
    parts, copies = [[known] for _ in noises], np.tile(x, (len(noises), 1))
    copies[:, posterior.unknowns.noise] = noises
    for model in own:
        indices, jacobian = model.jacobian(x)
        others = ~np.isin(indices, block.indices)
        harmonics = _harmonics(model, block, x, lmax)
        rows = [jacobian[others], harmonics]
        if block.is_planet:
            rows.append(harmonics[0] * fourier_terms(orbits_from_eclipse(model, block, x)))
        stacked = np.vstack([*rows, model.residual(x) + c @ harmonics])
        for noise, triangles in zip(copies, parts, strict=True):
            triangle = compress(model.covariance(noise).whiten(stacked))
            triangles.append(np.zeros((len(triangle), width)))
            triangles[-1][:, joined([indices[others], np.arange(size, width)])] = triangle

    found = []
    for matrix in map(np.vstack, parts):
        left = without_span(matrix[:, size:], matrix[:, :size], posterior.norms(matrix[:, :size]))
        norm, cost = (
            np.linalg.norm(matrix[:, size]),
            np.sum((matrix[:, -1] - matrix[:, size:][:, :count] @ c) ** 2),
        )
        found.append(LinearisedMap(left[:, :count], left[:, count:-1], left[:, -1], float(norm), float(cost)))
    return found


def without_span(matrix: Array, columns: Array, norms: Array) -> Array:
    """What is left of `matrix` after a least-squares fit of the `columns`, whose sizes are `norms`."""
    quadratic = Quadratic(columns, np.zeros(len(columns)), norms)
    span = quadratic.U[:, quadratic.s > NULL]
    return np.asarray(matrix - span @ (span.T @ matrix))


def _harmonics(model: DatasetModel, block: MapBlock, x: Array, lmax: int) -> Array:
    """The light that each spherical harmonic of the map adds to a data set, with a row for each."""
    system, dataset = at_degrees(model.system_at(x), {block.target: lmax}), model.dataset
    design = system.design_matrix(dataset.time, exposure_time=dataset.exposure_time)
    weights = model.instrument.response(x) * (1 - model.signal.dilution(x))
    return np.asarray(design[:, system.map_indices[block.target]].T * weights)
