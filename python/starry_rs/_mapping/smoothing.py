"""The widths of a map's Gaussian prior, from the marginal likelihood of the data (MacKay 1992).

Each function takes the map's columns and the data, whitened and less what all other unknowns can fit.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._parameters.maps.basis import MapBasis, harmonic_indices
from .._parameters.maps.prior import smoothing_rows

#: The least and the most smoothing width that is chosen, as a share of a map's mean.
WIDTHS = (1e-3, 10.0)
# A star's spectra, with the prior weights of their parts. The slope in degree is 0 for scattered spots and 2
# for a night side. A blur, in degrees, stands for the size of the spots. Bands may be stronger than all else.
_SLOPES = {0.0: 1.0, 0.5: 0.5, 1.0: 0.25, 2.0: 0.05}
_BLURS = {0.0: 1.0, 10.0: 1.0, 20.0: 1.0, 30.0: 0.5}
_BANDS = {1.0: 1.0, 4.0: 0.1}
# A map's contrast is its root mean square about its mean. The prior on that is flat in the logarithm.
_CONTRASTS = np.geomspace(1e-3, 1.0, 120)
# One spot or cloud has about this contrast, and adds about this much to a coefficient of degree 1.
_SPOT_CONTRAST, _SPOT_DIPOLE = 0.07, 0.02
# More degrees are needed if they lower −2 ln Z by this much, which is strong evidence (Kass & Raftery 1995).
_NEEDED = 6.0


def likeliest_width(design: Array, target: Array, basis: MapBasis, level: float) -> float:
    """The `width` of a `MapPrior` under which the data are likeliest, for a map whose mean is `level`."""
    widths = level * np.geomspace(*WIDTHS, 4000)
    return float(widths[_costs(design, target, smoothing_rows(basis, 1.0), widths).argmin()])


def star_widths(design: Array, target: Array, basis: MapBasis) -> tuple[Array, Array]:
    """The width of each of a star's coefficients, as its posterior mean over all spectra; and its floor.

    The patterns that the data cannot see then keep the size of those that they can. But a star that looks
    blank may have a spot where the data do not show it. So the contrast that the map lacks of one spot's is a
    floor, in the mean of all spectra, and so is that spot's dipole, in the steepest.
    """
    degrees, orders = np.array(harmonic_indices(len(basis.vectors) + 1)[1:]).T
    roughness = degrees * (degrees + 1) / 2
    spectra = np.array(list(_spectra(roughness, orders == 0)))
    odds = np.prod(list(itertools.product(_SLOPES.values(), _BLURS.values(), _BANDS.values())), axis=1)
    costs = np.array([_costs(design, target, smoothing_rows(basis, one), _CONTRASTS) for one in spectra])
    weights = np.exp((costs.min() - costs) / 2) * odds[:, None]
    widths, usual = weights @ _CONTRASTS @ spectra / weights.sum(), odds @ spectra
    unseen = (_SPOT_CONTRAST - np.linalg.norm(widths)) * usual / np.linalg.norm(usual)
    return widths, np.maximum(unseen, _SPOT_DIPOLE / roughness)


def are_needed(design: Array, target: Array) -> bool:
    """Whether the data show the harmonics of these columns, taken to be all of one width."""
    count = design.shape[1]
    return bool(_costs(design, target, np.sqrt(count) * np.eye(count), _CONTRASTS).min() < -_NEEDED)


def _spectra(roughness: Array, is_band: Array) -> Iterator[Array]:
    """The widths for a contrast of 1. A Gaussian blur of σ multiplies degree l by exp(−σ² l(l + 1)/2)."""
    for slope, blur, bands in itertools.product(_SLOPES, np.radians(list(_BLURS)), _BANDS):
        blurred = np.maximum(np.exp(-(blur**2) * roughness), 1e-3)
        widths = roughness ** (-slope / 2) * blurred * np.where(is_band, bands, 1.0)
        yield widths / np.linalg.norm(widths)


def _costs(design: Array, target: Array, rows: Array, amplitudes: Array) -> Array:
    """−2 ln Z less a constant, for a prior of these `rows` with its widths multiplied by each amplitude A.

    Let the columns, for weights of unit prior, have the singular values σ, and the data the parts p along
    them. Then −2 ln Z = Σ ln(1 + A²σ²) + p²/(1 + A²σ²) − p². Non-negativity plays no part.
    """
    axes, singular, _ = np.linalg.svd(design @ np.linalg.inv(rows), full_matrices=False)
    signals, parts = (amplitudes[:, None] * singular) ** 2, target @ axes
    return np.asarray(np.sum(np.log1p(signals) - parts**2 * signals / (1 + signals), axis=1))
