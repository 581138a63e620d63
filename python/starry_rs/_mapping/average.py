"""The average over all smooth maps that fit, which is free of the choice of one degree.

A light curve measures only a few patterns of a map, and a fit of low degree sets all others to zero. Its
errors are then too small: other maps fit as well and peak elsewhere. Here every harmonic up to a higher
degree is free, under a Gaussian prior of width A (l(l + 1)/2)^(−α/2). The amplitude A and the slope α are
unknown too, and each pair of them is weighted by its marginal likelihood (MacKay 1992). So the data say how
smooth the map is, and the patterns that they cannot see keep the size of those that they can.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._optimize.gaussian import normal_draws
from .._parameters.maps.basis import harmonic_degrees
from .._parameters.maps.block import MapBlock
from .._posterior.model import compress
from .linearised import LinearisedMap

# The least degree of the maps that are averaged. Eclipses show nothing finer than its 30°.
_DEGREE = 6
_DRAWS = 1000
# The slopes α with their prior weights. Climates have slopes of about 2 to 3. The steepest stand for a map
# that is a dipole and no more, which needs evidence.
_SLOPES = {1.0: 1.0, 1.5: 1.0, 2.0: 1.0, 2.5: 0.6, 3.0: 0.3, 4.0: 0.05, 5.0: 0.02}
# The amplitudes A have a prior that is flat in the logarithm, over these multiples of the level.
_AMPLITUDES = np.geomspace(0.02, 2.0, 30)
# The widths of the wide priors by degree, in levels. No non-negative map comes near them.
_WIDE = np.array([5.0, 1.5, 0.5])


class Average(NamedTuple):
    """The posterior mean of some coefficients, and draws of them with a row for each."""

    mean: Array
    draws: Array


def degree_to_average(block: MapBlock) -> int:
    return max(block.lmax, _DEGREE)


def average_map(linearised: Sequence[LinearisedMap], level: float, free_degree: int = 0) -> Average:
    """The coefficients of a map whose light has the range `level`, over some equally likely noises.

    Those up to `free_degree` get a wide prior as well, so that the data cannot choose to shrink them.
    """
    rng = np.random.default_rng(0)
    count = max(_DRAWS, 3 * linearised[0].harmonics.shape[1]) // len(linearised)
    free = level * _WIDE[harmonic_degrees((free_degree + 1) ** 2).astype(int)]
    parts = [_average(one, free, level, count, rng) for one in linearised]
    return Average(np.mean([part.mean for part in parts], axis=0), np.vstack([part.draws for part in parts]))


def _average(
    linearised: LinearisedMap, free: Array, level: float, count: int, rng: np.random.Generator
) -> Average:
    """The average under one noise. The first harmonics are entered again, with priors of the widths `free`.

    With those integrated out, let the others have the singular values s for a prior of unit
    amplitude, and the data the parts p along them. Then −2 ln Z = Σ ln(1 + A²s²) + p²/(1 + A²s²) − p², and
    along each singular vector the posterior has the variance v = 1/(s² + 1/A²) and the mean v s p.
    """
    first, size = len(free), linearised.harmonics.shape[1] - 1
    matrix = np.column_stack(
        [linearised.harmonics[:, :first], linearised.harmonics[:, 1:], linearised.target]
    )
    priors = np.diag(np.pad(1 / free, (0, size + 1)))
    triangle = compress(np.vstack([matrix, priors]).T)
    degrees, amplitudes = harmonic_degrees(size + 1)[1:], level * _AMPLITUDES

    costs, means, variances, axes = [], [], [], []
    for slope, weight in _SLOPES.items():
        widths = (degrees * (degrees + 1) / 2) ** (-slope / 2)
        U, s, Vt = np.linalg.svd(triangle[first:-1, first:-1] * widths)
        p, inflation = triangle[first:-1, -1] @ U, 1 + (amplitudes[:, None] * s) ** 2
        costs.append(np.sum(np.log(inflation) + p**2 / inflation, axis=1) - 2 * np.log(weight))
        variances.append(amplitudes[:, None] ** 2 / inflation)
        means.append(variances[-1] * s * p)
        axes.append(Vt * widths)
    weights = np.exp((np.min(costs) - np.array(costs)) / 2)
    weights /= weights.sum()

    normal = normal_draws(rng, count, first + size)
    # Opposite draws, which are half the rows apart, share their prior. The quantiles are then steadier.
    quantiles = (np.arange(len(normal) // 2) + 0.5) / (len(normal) // 2)
    slope_of, amplitude_of = np.divmod(
        np.tile(np.searchsorted(weights.cumsum(), quantiles), 2), len(amplitudes)
    )
    mean, draws = np.zeros(size), np.empty((len(normal), size))
    for k, (centres, variance, vectors) in enumerate(zip(means, variances, axes, strict=True)):
        mean += weights[k] @ centres @ vectors
        own, rows = slope_of == k, amplitude_of[slope_of == k]
        draws[own] = (centres[rows] + np.sqrt(variance[rows]) * normal[own, first:]) @ vectors

    def with_free(c: Array, noise: Array | float) -> Array:
        rest = triangle[:first, -1] - c @ triangle[:first, first:-1].T + noise
        whole = np.insert(c, 0, 0.0, axis=-1)
        whole[..., :first] += np.linalg.solve(triangle[:first, :first], rest.T).T
        return whole

    return Average(with_free(mean, 0.0), with_free(draws, normal[:, :first]))
