"""All that a fit assumes of one map."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from ..._base.arrays import Array
from ..._surface import grid
from .basis import MapBasis, harmonic_degrees
from .regions import Region


@dataclass(frozen=True)
class MapPrior:
    """A map's basis, the region where it may be kept non-negative, and the Gaussian prior on its weights.

    With a `width`, each coefficient of degree l ≥ 1 has a Gaussian prior of `width`/√(l(l + 1)) about zero.
    That penalises the integral of the squared gradient over the sphere. The coefficients are those that the
    flux is linear in, so a planet's `width` has the factor L in it.
    """

    basis: MapBasis
    region: Region = field(default_factory=Region)
    width: float | None = None
    #: A star's own width for each coefficient, in place of that law. `width` then matches them at degree 1.
    spectrum: Array | None = None
    #: The least of those widths, for what the data cannot see.
    floor: Array | float = 0.0
    #: What each basis map adds to a star's mean light in the data. The prior is then on the weights over that
    #: light, or else the best fit would dim the side in view, to get its contrast from smaller weights.
    in_view: Array | None = None
    #: Without smoothing, the rows of a prior on only those combinations of the weights that the data miss.
    limits: Array | None = None

    @property
    def is_free(self) -> bool:
        """Whether the map is simply the sum of its harmonics, with no prior."""
        return self.basis.singular_values is None and self.region.is_whole and not len(self.prior_rows())

    def prior_rows(self) -> Array:
        """Rows G, with the prior adding |G w|² to the cost for the weights w of the basis maps."""
        vectors = self.basis.vectors
        if self.width is None or not vectors.size:
            return np.empty((0, vectors.shape[1])) if self.limits is None else self.limits
        return smoothing_rows(
            self.basis, self.width if self.spectrum is None else np.maximum(self.spectrum, self.floor)
        )

    def is_near(self, other: MapPrior) -> bool:
        """Whether a fit would hardly differ between this prior and another."""
        own, others = self.basis.vectors, other.basis.vectors
        places = grid.lattice(2000)
        return (
            own.shape == others.shape
            and np.allclose(own @ own.T, others @ others.T, rtol=0, atol=0.01)
            and np.mean(self.region.contains(*places) != other.region.contains(*places)) < 0.002
            and (
                math.isclose(self.width or 0.0, other.width or 0.0, rel_tol=0.005)
                if self.spectrum is None or other.spectrum is None
                else np.allclose(
                    np.maximum(self.spectrum, self.floor),
                    np.maximum(other.spectrum, other.floor),
                    rtol=0.05,
                    atol=0,
                )
            )
        )


def smoothing_rows(basis: MapBasis, widths: float | Array) -> Array:
    """The `prior_rows` for one `width`, or for a width of each coefficient."""
    if not np.ndim(widths):
        degrees = harmonic_degrees(len(basis.vectors) + 1)[1:]
        widths = widths / np.sqrt(degrees * (degrees + 1.0))
    return np.asarray(np.linalg.qr(basis.vectors / np.reshape(widths, (-1, 1)), mode="r"))
