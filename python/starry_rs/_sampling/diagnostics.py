"""Whether chains have converged: R̂ and the effective number of samples.

They are the split, rank-normalised forms of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021), with one
effective size for the bulk of a distribution and one for its tails. They
compare the chains with one another, so they see walkers that are stuck apart, which an autocorrelation time
taken about each walker's own mean does not.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import Indices

MOST_R_HAT = 1.01
FEWEST_SAMPLES = 400
_TAILS = (0.05, 0.95)  # the quantiles whose precision gives the tails' effective size


@dataclass(frozen=True)
class Diagnosis:
    """The figures of each unknown, and the number of chains that never moved.

    Independent draws have no R̂. `judged` picks the unknowns whose effective sizes decide on convergence.
    """

    r_hat: Array | None
    effective_samples: Array
    tail_samples: Array
    frozen_chains: int = 0
    judged: Indices | None = None

    @property
    def sizes(self) -> Array:
        """The smaller effective size of each unknown, and infinity for one that is not judged."""
        sizes = np.minimum(self.effective_samples, self.tail_samples)
        return (
            sizes if self.judged is None else np.where(np.isin(range(len(sizes)), self.judged), sizes, np.inf)
        )

    @property
    def converged(self) -> bool:
        mixed = self.r_hat is None or self.r_hat.max() < MOST_R_HAT
        return bool(mixed and self.sizes.min() >= FEWEST_SAMPLES) and self.frozen_chains == 0


def diagnose(positions: Array) -> Diagnosis:
    """Judge positions of shape (steps, chains, unknowns). An unknown that never moves has an infinite R̂."""
    r_hat, bulk, tail = np.array([_figures(positions[:, :, k]) for k in range(positions.shape[2])]).T
    frozen = (positions == positions[0]).all(axis=(0, 2))
    return Diagnosis(r_hat, bulk, tail, int(frozen.sum()))


def weighted_sizes(x: Array, weights: Array, clusters: Indices | None = None) -> tuple[Array, Array]:
    """The effective sizes of the bulk and the tails of each column of x, for weights that sum to 1.

    The weight below the quantile p has the variance Σ (weight·([x ≤ quantile] − p))², which independent draws
    would give as p(1 − p)/size (Owen 2013, section 9.3). Draws of one cluster are summed before squaring.
    No size is taken to be above Kish's, 1/Σ weight², which a few heavy draws cannot flatter.
    """
    clusters = np.arange(len(x)) if clusters is None else clusters
    sizes = np.empty((3, x.shape[1]))
    for column, values in enumerate(x.T):
        order = np.argsort(values)
        ordered = weights[order]
        below = np.cumsum(ordered) - ordered / 2
        for row, share in enumerate((0.5, *_TAILS)):
            sums = np.bincount(clusters[order], ordered * ((below < share) - share))
            sizes[row, column] = share * (1 - share) / max(float(sums @ sums), 1e-300)
    sizes = np.minimum(sizes, 1 / (weights @ weights))
    return sizes[0], sizes[1:].min(axis=0)


def _figures(values: Array) -> tuple[float, float, float]:
    """R̂, as the worse of those of the values and of their distances from the median; and the two sizes."""
    half = len(values) // 2
    halves = np.hstack([values[:half], values[-half:]])
    if (halves == halves[0]).all():
        return math.inf, 0.0, 0.0
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves)))
    below = [(halves <= quantile).astype(float) for quantile in np.quantile(values, _TAILS)]
    tail = min(_effective_size(indicator) if indicator.std() else 0.0 for indicator in below)
    return max(_r_hat(scores), _r_hat(folded)), _effective_size(scores), tail


def _normal_scores(values: Array) -> Array:
    """Φ⁻¹((rank − 3/8)/(count + 1/4)), where equal values share their mean rank."""
    from scipy.special import ndtri

    _, which, counts = np.unique(values.ravel(), return_inverse=True, return_counts=True)
    ranks = np.cumsum(counts) - (counts - 1) / 2
    return np.asarray(ndtri((ranks - 3 / 8) / (values.size + 1 / 4))[which].reshape(values.shape))


def _variances(values: Array) -> tuple[float, float]:
    """The mean variance within a chain, and the estimate that also counts the scatter between chains."""
    within = float(values.var(axis=0, ddof=1).mean())
    return within, within * (1 - 1 / len(values)) + float(values.mean(axis=0).var(ddof=1))


def _r_hat(values: Array) -> float:
    within, total = _variances(values)
    return math.sqrt(total / within) if within > 0 else math.inf


def _effective_size(values: Array) -> float:
    """The count over τ = 1 + 2 Σ ρ(lag), with the sum cut by Geyer's initial monotone sequence."""
    from scipy.fft import irfft, next_fast_len, rfft

    steps = len(values)
    padded = next_fast_len(2 * steps, real=True)
    power = np.abs(rfft(values - values.mean(axis=0), padded, axis=0)) ** 2
    covariance = irfft(power.mean(axis=1), padded)[:steps] / steps
    within, total = _variances(values)
    correlation = 1 - (within - covariance) / total
    correlation[0] = 1
    pairs = correlation[: steps - 1 : 2] + correlation[1::2]
    positive = pairs[np.minimum.accumulate(pairs) > 0]
    # The first term of the pair that ends the sum still counts, if it is positive.
    last = correlation[2 * len(positive) :][:1].clip(min=0).sum()
    tau = 2 * np.minimum.accumulate(positive).sum() - 1 + last
    return float(values.size / max(tau, 1 / math.log10(values.size)))
