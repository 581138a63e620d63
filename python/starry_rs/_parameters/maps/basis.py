"""The basis maps that a fitted map is a sum of, beside its uniform term."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._base.arrays import Array

# A singular value below this share of the largest is rounding error.
_NO_LIGHT_CURVE = 1e-9


@dataclass(frozen=True)
class MapBasis:
    """Basis maps: `vectors` has a column of harmonic coefficients, without Y(0,0), for each unknown.

    `indices` tells the unknowns apart in their names, as (1, 0) does in "b.L*y[1,0]". Eigencurves are
    numbered from 1, and have the `singular_values` of all that there are.
    """

    lmax: int
    vectors: Array
    indices: list[tuple[int, ...]]
    singular_values: Array | None = None


def harmonic_basis(lmax: int) -> MapBasis:
    """The basis in which each spherical harmonic is a map by itself."""
    count = (lmax + 1) ** 2
    return MapBasis(lmax, np.eye(count - 1), harmonic_indices(count)[1:])


def eigencurve_basis(lmax: int, design: Array) -> MapBasis:
    """The maps whose light curves are orthogonal, the strongest first (Rauscher, Suri & Cowan 2018).

    They are the right singular vectors of the design matrix without its uniform column, unweighted and
    uncentred. `design` is that matrix, of this degree or higher, or any with the same products of columns.
    Maps that have no light curve are left out.
    """
    _, singular, axes = np.linalg.svd(design[:, : (lmax + 1) ** 2 - 1], full_matrices=False)
    vectors = axes[singular > _NO_LIGHT_CURVE * singular.max(initial=0.0)].T
    if vectors.size:  # a singular vector's sign is arbitrary, and must be the same when a chain is resumed
        vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(vectors.shape[1])])
    return MapBasis(lmax, vectors, [(k + 1,) for k in range(vectors.shape[1])], singular)


def leading(basis: MapBasis, count: int) -> MapBasis:
    """The first `count` maps of a basis, or all if it has fewer."""
    return replace(basis, vectors=basis.vectors[:, :count], indices=basis.indices[:count])


def harmonic_degrees(count: int) -> Array:
    """The degree l of each of the first `count` coefficients."""
    return np.floor(np.sqrt(np.arange(count)))


def harmonic_indices(count: int) -> list[tuple[int, ...]]:
    """The degree and order (l, m) of the first `count` coefficients."""
    degrees = map(math.isqrt, range(count))
    return [(l, n - l * l - l) for n, l in enumerate(degrees)]
