"""How much of some velocities a periodic signal explains, at each of many frequencies.

This is the periodogram of Zechmeister & Kürster (2009), with weights, and with every instrument's offset and
the trend fitted along with each sinusoid.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._posterior.model import DatasetModel

#: Trial frequencies in the width of a peak, which is one over the span of the data.
OVERSAMPLING = 6
# Numbers in memory at once.
_BATCH = 500_000
# The peak of the residuals is sought down to this period in days, or as far as this many sines reach.
_SHORTEST_PERIOD, _MOST_SINES = 1.05, 2e7


class Whitened(NamedTuple):
    """Velocities over their errors, less all that the orthonormal rows of `nuisance` can take up."""

    time: Array
    weight: Array
    residual: Array
    nuisance: Array


def whitened(models: Sequence[DatasetModel], x: Array, residual: Array, orbits: bool = False) -> Whitened:
    """`residual` runs over all the models' velocities. With `orbits`, the system's parameters move too."""
    time = np.concatenate([model.dataset.time for model in models])
    weight = 1 / np.concatenate([model.covariance(x).white for model in models])
    rows, first = np.zeros((len(x), len(time))), 0
    for model in models:
        own = model.jacobian(x) if orbits else (model.instrument.amplitudes, model.instrument.columns(x))
        rows[own[0], first : (first := first + len(model.dataset))] = own[1]
    rows *= weight
    rows = rows[rows.any(axis=1)]
    _, singular, axes = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True), full_matrices=False)
    nuisance, residual = axes[singular > 1e-8], residual * weight
    return Whitened(time, weight, residual - (nuisance @ residual) @ nuisance, nuisance)


def periodogram(data: Whitened, frequencies: Array, harmonics: int = 1) -> tuple[Array, Array]:
    """The fall in χ² from a Fourier series at each frequency, and the amplitude of its first term."""
    time, falls, amplitudes = data.time - data.time.mean(), [], []
    # It keeps the equations solvable where the rest of the model can mimic a term.
    ridge = 1e-9 * float(data.weight @ data.weight) * np.eye(2 * harmonics)
    for some in np.array_split(frequencies, math.ceil(len(frequencies) * len(time) * harmonics / _BATCH)):
        turns = some[:, None, None] * np.arange(1, harmonics + 1)[:, None] * time
        # Single precision is several times quicker, and loses nothing once whole turns are gone.
        angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
        waves = np.concatenate([np.cos(angles), np.sin(angles)], axis=1) * data.weight
        taken_up = waves @ data.nuisance.T
        normal = waves @ waves.swapaxes(1, 2) - taken_up @ taken_up.swapaxes(1, 2) + ridge
        overlap = waves @ data.residual
        coefficients = np.linalg.solve(normal, overlap[..., None])[..., 0]
        falls.append(np.sum(coefficients * overlap, axis=1))
        amplitudes.append(np.hypot(coefficients[:, 0], coefficients[:, harmonics]))
    return np.concatenate(falls), np.concatenate(amplitudes)


class Peak(NamedTuple):
    period: float
    amplitude: float
    fall: float
    false_alarm: float


def highest_peak(data: Whitened) -> Peak | None:
    """The strongest sinusoid with a period from about a day to twice the span, if the data can have one."""
    span = float(np.ptp(data.time))
    if span < 2 * _SHORTEST_PERIOD or len(data.time) - len(data.nuisance) < 5 or not data.residual.any():
        return None
    count = min(OVERSAMPLING * span / _SHORTEST_PERIOD, _MOST_SINES / len(data.time))
    frequencies = np.arange(OVERSAMPLING / 2, max(count, OVERSAMPLING)) / (OVERSAMPLING * span)
    falls, amplitudes = periodogram(data, frequencies)
    top = int(falls.argmax())
    chance = false_alarm(data, float(falls[top]), float(np.ptp(frequencies)))
    return Peak(1 / float(frequencies[top]), float(amplitudes[top]), float(falls[top]), chance)


def false_alarm(data: Whitened, fall: float, bandwidth: float) -> float:
    """The chance that white noise of unknown size gives such a fall anywhere in a band (Baluev 2008)."""
    freedom = len(data.time) - len(data.nuisance)
    share = min(max(fall / float(data.residual @ data.residual), 0.0), 1.0)
    weights = data.weight**2
    variance = np.average((data.time - np.average(data.time, weights=weights)) ** 2, weights=weights)
    peaks = bandwidth * math.sqrt(4 * math.pi * variance)
    single = (1 - share) ** ((freedom - 2) / 2)
    crossings = peaks * (1 - share) ** ((freedom - 3) / 2) * math.sqrt(freedom * share / 2)
    return float(min(single * math.exp(-crossings) - math.expm1(-crossings), 1.0))
