"""The density of the default prior over x, where it is not flat.

An unknown is held in the form that is easiest to solve for, and its default prior is flat in the form that
is reported. The Jacobian between the two shapes the posterior, but has no part in the best fit.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .unknowns import Indices

# Keeps the density finite at the one point where a length is zero.
_TINY = 1e-300


class Radial(NamedTuple):
    """A density ∝ ρ^−`power`, with ρ² = Σ x[`indices`]².

    Flat in e and w is 1/e over (e cos w, e sin w). Flat in L and k coefficients y is L⁻ᵏ over (L, L·y).
    """

    indices: Indices
    power: float

    def squared(self, x: Array) -> Array:
        """ρ² for each vector along the last axis."""
        return np.asarray(np.sum(x[..., self.indices] ** 2, axis=-1) + _TINY)


class Measure(NamedTuple):
    """The product of the `radial` densities, and of eˣ for each logarithm whose number has a flat prior."""

    radial: Sequence[Radial]
    logarithms: Indices

    def __call__(self, x: Array) -> Array:
        """The logarithm of the density, less a constant, for each vector along the last axis."""
        total = x[..., self.logarithms].sum(axis=-1)
        for one in self.radial:
            total = total - one.power / 2 * np.log(one.squared(x))
        return np.asarray(total)

    def gradient(self, x: Array) -> Array:
        """The derivatives of that logarithm at one vector."""
        gradient = np.zeros(len(x))
        gradient[self.logarithms] = 1
        for one in self.radial:
            gradient[one.indices] -= one.power * x[one.indices] / one.squared(x)
        return gradient
