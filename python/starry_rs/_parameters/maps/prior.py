"""All that a fit assumes of one map."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from ..._base.arrays import Array
from ..._surface import grid
from .basis import MapBasis, harmonic_degrees
from .regions import Region
from .surface import intensity_rows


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
    #: A star's own width for each coefficient, in place of that law, with those of order 0 standing for bands
    #: about the pole. `width` then matches them at degree 1.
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

    @property
    def widths(self) -> Array | None:
        """The `spectrum`, raised to its `floor`."""
        return None if self.spectrum is None else np.maximum(self.spectrum, self.floor)

    def prior_rows(self) -> Array:
        """Rows G, with the prior adding |G w|² to the cost for the weights w of the basis maps."""
        vectors = self.basis.vectors
        if self.width is None or not vectors.size:
            return np.empty((0, vectors.shape[1])) if self.limits is None else self.limits
        return smoothing_rows(self.basis, self.width if self.widths is None else self.widths)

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
                if self.widths is None or other.widths is None
                else np.allclose(self.widths, other.widths, rtol=0.05, atol=0)
            )
        )


def smoothing_rows(basis: MapBasis, widths: float | Array) -> Array:
    """The `prior_rows` for one `width`, or for a `spectrum`."""
    degrees = harmonic_degrees(len(basis.vectors) + 1)[1:]
    if isinstance(widths, np.ndarray):
        rows = _about_pole(basis.lmax) @ basis.vectors / widths[:, None]
    else:
        rows = np.sqrt(degrees * (degrees + 1.0))[:, None] * basis.vectors / widths
    return np.asarray(np.linalg.qr(rows, mode="r"))


@functools.cache
def _about_pole(lmax: int) -> Array:
    """The reflection that exchanges each degree's band about the pole with its harmonic of order 0.

    That band has the harmonics' values at the pole as its coefficients, by the addition theorem.
    """
    from scipy.linalg import block_diag

    at_pole, mirrors = intensity_rows(lmax, np.array([90.0]), np.zeros(1))[0], []
    for l in range(1, lmax + 1):
        band, unit = at_pole[l * l : (l + 1) ** 2], np.eye(2 * l + 1)
        normal = band / np.linalg.norm(band) - unit[l]
        mirrors.append(unit - 2 * np.outer(normal, normal) / (normal @ normal))
    return np.asarray(block_diag(*mirrors))
