"""Starts for a free period of rotation, from the periodogram of what a body that stood still would leave."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._base.arrays import Array
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from . import trails
from .periods import extent, period_range
from .scan import peaks

# With no prior or bounds, periods are tried within this factor of the start.
_FACTOR = 1.5
# Little light comes in the higher harmonics of a rotation.
_HARMONICS = 2
# Trial frequencies in the width of a peak; samples in the shortest cycle; and samples in all.
_OVERSAMPLING, _SAMPLES_IN_CYCLE, _MOST_SAMPLES = 8, 6, 2**23
# The peaks that are tried have at least this share of the highest one's power.
_KEPT, _LEAST_SHARE = 3, 0.5
# Line profiles tell a period from its multiples, and so are searched further.
_FACTOR_IN_PROFILES, _OVERSAMPLING_IN_PROFILES, _MOST_FREQUENCIES = 10.0, 24, 10**6
_PHASES = 24
_STILL = 1e9  # spans of the data in the period of a body that stands still


def starts(posterior: Posterior, start: Array) -> Iterator[Array]:
    """`start`, with each free period of rotation in turn at the highest peaks within its range."""
    for body in posterior.models[0].signal.system.names:
        for x, index, span in _at_peaks(posterior, start, body):
            yield posterior.unknowns.clipped(_in_phase(posterior, body, x, index, *span))


def at_peaks(posterior: Posterior, start: Array, body: str) -> list[Array]:
    """The same for one body whose pattern is still to be found, and so has no phase."""
    return [posterior.unknowns.clipped(x) for x, _, _ in _at_peaks(posterior, start, body)]


def _at_peaks(
    posterior: Posterior, start: Array, body: str
) -> Iterator[tuple[Array, int, tuple[float, float]]]:
    for index in posterior.unknowns.nonlinear_of(body, "prot").tolist():
        for group, search in (
            (posterior.light_models, _frequencies),
            (posterior.profile_models, _in_profiles),
        ):
            models = [model for model in group if index in model.signal.nonlinear]
            if not models or start[index] <= 0:
                continue
            first, last = extent(models)
            for frequency in search(posterior, models, start, index, first, last):
                x = start.copy()
                x[index] = 1 / frequency
                yield x, index, (first, last)


def _in_profiles(
    posterior: Posterior, models: Sequence[DatasetModel], x: Array, index: int, first: float, last: float
) -> Array:
    """The peaks of the periodogram of line profiles."""
    shortest, longest = period_range(posterior, index, float(x[index]), _FACTOR_IN_PROFILES)
    # A period under two steps between exposures is an alias, unless the start says otherwise.
    step = (
        min(float(np.median(np.diff(np.unique(one.dataset.time)))) for one in models) if last > first else 0.0
    )
    shortest = max(shortest, min(2 * step, x[index] / _FACTOR))
    count = math.ceil((1 / shortest - 1 / longest) * (last - first) * _OVERSAMPLING_IN_PROFILES) + 2
    frequencies, still = np.linspace(1 / longest, 1 / shortest, min(count, _MOST_FREQUENCIES)), x.copy()
    still[index] = _STILL * max(last - first, longest)
    return np.asarray(
        frequencies[_highest(np.sum([trails.power(one, still, frequencies) for one in models], axis=0))]
    )


def _frequencies(
    posterior: Posterior, models: Sequence[DatasetModel], x: Array, index: int, first: float, last: float
) -> Array:
    """The peaks of the power in the first harmonics, from one FFT of the residuals on an even grid."""
    from scipy.fft import next_fast_len, rfft

    shortest, longest = period_range(posterior, index, float(x[index]), _FACTOR)
    padded = _OVERSAMPLING * _HARMONICS * max(last - first, longest)
    size = next_fast_len(
        min(math.ceil(padded * _HARMONICS * _SAMPLES_IN_CYCLE / shortest), _MOST_SAMPLES), True
    )
    still, grid = x.copy(), np.zeros(size)
    still[index] = _STILL * max(last - first, longest)
    for model in models:
        time, weight = model.dataset.time, 1 / model.dataset.error
        basis = (
            model.signal.values(still) * np.vstack([np.ones(len(time)), model.instrument.columns(x)]) * weight
        )
        flux = model.dataset.flux * weight
        residual = flux - np.linalg.lstsq(basis.T, flux, rcond=None)[0] @ basis
        grid += np.bincount(
            np.rint((time - first) / padded * size).astype(np.intp) % size, residual * weight, size
        )
    power = np.abs(rfft(grid)) ** 2
    cycles = np.arange(math.floor(padded / longest), math.ceil(padded / shortest) + 1)
    cycles = cycles[_HARMONICS * cycles < len(power)]
    if not cycles.size:
        return np.empty(0)
    scores = sum(power[harmonic * cycles] for harmonic in range(1, _HARMONICS + 1)) + np.zeros(len(cycles))
    return np.asarray(cycles[_highest(scores)] / padded)


def _highest(scores: Array) -> list[int]:
    tops = peaks(scores, _OVERSAMPLING, _KEPT, circular=False)
    return [top for top in tops if scores[top] > _LEAST_SHARE * scores.max()]


def _in_phase(posterior: Posterior, body: str, x: Array, index: int, first: float, last: float) -> Array:
    """x with a pattern that is not fitted turned to its best phase.

    Unless that phase is free, it is set by the period, which then moves by up to half a turn in the time from
    `tref` to the data.
    """
    if any(block.body == body and block.shape_indices.size for block in posterior.maps):
        return x
    trials, shifts = np.tile(x, (_PHASES, 1)), np.arange(_PHASES) / _PHASES - 0.5
    if (epoch := posterior.unknowns.nonlinear_of(body, "tref")).size:
        trials[:, epoch[0]] += shifts * x[index]
    else:
        tref = float(posterior.models[0].system_at(x)[f"{body}.tref"])
        trials[:, index] = 1 / (
            1 / x[index] + shifts / max(abs((first + last) / 2 - tref), last - first, x[index])
        )
    return np.asarray(trials[np.argmax(posterior.log_likelihood(trials) - posterior.priors.cost(trials) / 2)])
