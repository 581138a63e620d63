"""Whether chains have converged: R̂ and the effective number of samples.

Both are the split, rank-normalised forms of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021). They
compare the chains with one another, so they see walkers that are stuck apart, which an autocorrelation time
taken about each walker's own mean does not.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array

MOST_R_HAT = 1.01
FEWEST_SAMPLES = 400


@dataclass(frozen=True)
class Diagnosis:
    """The figures of each unknown, and the chains that never moved."""

    r_hat: Array
    effective_samples: Array
    frozen_chains: int

    @property
    def converged(self) -> bool:
        mixed = self.r_hat.max() < MOST_R_HAT and self.effective_samples.min() >= FEWEST_SAMPLES
        return bool(mixed) and self.frozen_chains == 0


def diagnose(positions: Array) -> Diagnosis:
    """Judge positions of shape (steps, chains, unknowns). An unknown that never moves has an infinite R̂."""
    figures = np.array([_figures(positions[:, :, k]) for k in range(positions.shape[2])])
    frozen = (positions == positions[0]).all(axis=(0, 2))
    return Diagnosis(figures[:, 0], figures[:, 1], int(frozen.sum()))


def _figures(values: Array) -> tuple[float, float]:
    """R̂, as the worse of those of the values and of their distances from the median; and the bulk size."""
    half = len(values) // 2
    halves = np.hstack([values[:half], values[-half:]])
    if (halves == halves[0]).all():
        return math.inf, 0.0
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves)))
    return max(_r_hat(scores), _r_hat(folded)), _effective_size(scores)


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
