"""Starts for a free period of rotation, from the periodogram of what a body that stood still would leave."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._data.line import EXPOSURE, VELOCITY
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from .periods import extent, period_range
from .scan import peaks


class _Reach(NamedTuple):
    """With no prior or bounds, periods are tried within the `factor` of the start. So many peaks are `kept`."""

    factor: float
    harmonics: int
    kept: int


# Little light comes in the higher harmonics of a rotation. A trail in line profiles has many, and so tells
# the period from its multiples.
_IN_LIGHT, _IN_PROFILES = _Reach(1.5, 2, 3), _Reach(5.0, 6, 6)
# Trial frequencies in the width of a peak; samples in the shortest cycle; and samples in all.
_OVERSAMPLING, _SAMPLES_IN_CYCLE, _MOST_SAMPLES = 8, 6, 2**23
# The peaks that are tried have at least this share of the highest one's power.
_LEAST_SHARE = 0.5
# The principal components of line profiles in which a period is sought.
_TRAILS = 12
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
        models = [model for model in (*posterior.light_models, *posterior.profile_models) if index in model.signal.nonlinear]
        if not models or start[index] <= 0:
            continue
        first, last = extent(models)
        for frequency in _frequencies(posterior, models, start, index, first, last):
            x = start.copy()
            x[index] = 1 / frequency
            yield x, index, (first, last)


def _frequencies(
    posterior: Posterior, models: Sequence[DatasetModel], x: Array, index: int, first: float, last: float
) -> Array:
    """The peaks of the power in the first harmonics, from one FFT of the residuals on an even grid."""
    from scipy.fft import next_fast_len, rfft

    factor, harmonics, kept = _IN_LIGHT if models[-1].dataset.line is None else _IN_PROFILES
    shortest, longest = period_range(posterior, index, float(x[index]), factor)
    padded = _OVERSAMPLING * harmonics * max(last - first, longest)
    size = next_fast_len(
        min(math.ceil(padded * harmonics * _SAMPLES_IN_CYCLE / shortest), _MOST_SAMPLES), True
    )
    still, light, power = x.copy(), np.zeros(size), np.zeros(size // 2 + 1)
    still[index] = _STILL * max(last - first, longest)
    for model in models:
        time, rows = _left_by(model, still)
        for row in rows:
            grid = np.bincount(np.rint((time - first) / padded * size).astype(np.intp) % size, row, size)
            if model.dataset.is_light:
                light += grid
            else:
                power += np.abs(rfft(grid)) ** 2
    # Light curves add up in phase. They and the profiles have equal shares.
    parts = (np.abs(rfft(light)) ** 2, power)
    power = np.sum([part / (part.max() or 1.0) for part in parts], axis=0)
    cycles = np.arange(math.floor(padded / longest), math.ceil(padded / shortest) + 1)
    cycles = cycles[harmonics * cycles < len(power)]
    if not cycles.size:
        return np.empty(0)
    scores = sum(power[harmonic * cycles] for harmonic in range(1, harmonics + 1)) + np.zeros(len(cycles))
    tops = [
        top
        for top in peaks(scores, _OVERSAMPLING, kept, circular=False)
        if scores[top] > _LEAST_SHARE * scores.max()
    ]
    return np.asarray(cycles[tops] / padded)


def _left_by(model: DatasetModel, still: Array) -> tuple[Array, Array]:
    """The times, and rows of the residuals over their variance. Line profiles give their principal components."""
    dataset, weight = model.dataset, 1 / model.dataset.error
    if dataset.line is None:
        columns = np.vstack([np.ones(len(dataset)), model.instrument.columns(still)])
        basis, flux = model.signal.values(still) * columns * weight, dataset.flux * weight
        return dataset.time, ((flux - np.linalg.lstsq(basis.T, flux, rcond=None)[0] @ basis) * weight)[None]
    line, places = dataset.line, tuple(dataset.extra[key].astype(np.intp) for key in (EXPOSURE, VELOCITY))
    values, weights = np.zeros((2, len(line.time), len(line.velocity)))
    values[places], weights[places] = model.residual(still), weight
    mean = np.sum(values * weights**2, axis=0) / np.maximum(np.sum(weights**2, axis=0), 1e-300)
    pulls = (values - mean) * weights
    # Each exposure may have a level, a strength and a shift of its own.
    changes = np.linalg.qr(np.column_stack([np.ones(len(mean)), line.shape, line.gradient]))[0]
    axes, singular, _ = np.linalg.svd(pulls - pulls @ changes @ changes.T, full_matrices=False)
    return line.time, (axes * singular).T[:_TRAILS] * weights.mean(axis=1)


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
