"""The shapes that a fitted map is a sum of, beside its uniform term."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._base.arrays import Array


@dataclass(frozen=True)
class MapBasis:
    """`shapes` has a column of harmonic coefficients, without Y(0,0), for each unknown.

    `indices` tells the unknowns apart in their names, as (1, 0) does in "b.L*y[1,0]".
    """

    lmax: int
    shapes: Array
    indices: list[tuple[int, ...]]


def harmonic_basis(lmax: int) -> MapBasis:
    """Each spherical harmonic by itself."""
    count = (lmax + 1) ** 2
    return MapBasis(lmax, np.eye(count - 1), harmonic_indices(count)[1:])


def harmonic_indices(count: int) -> list[tuple[int, ...]]:
    """(l, m) of the first `count` coefficients."""
    degrees = map(math.isqrt, range(count))
    return [(l, n - l * l - l) for n, l in enumerate(degrees)]
