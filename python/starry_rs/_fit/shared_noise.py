"""Finding the noise that simultaneous light curves share, and fitting again with it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._base.arrays import Array
from .._base.choices import Choice
from .._base.messages import listed
from .._noise.process import GaussianProcess
from .._optimize.batch.noise import Linearised, NoiseRanges, fit_noise
from .._optimize.least_squares import least_squares
from .._optimize.local import Minimum
from .._optimize.solution import Solution
from .._parameters.unknowns import Indices
from .._posterior.model import DatasetModel
from .._posterior.shared_noise import PosteriorWithSharedNoise, SharedNoise, binned_variances, is_shared
from .best_fit import BestFit

# Light curves are simultaneous if this share of the shorter lies within the other.
_OVERLAP = 0.5
_FEWEST_CELLS, _MOST_STEPS = 24, 50
# The shared noise is estimated with this many of the model's strongest shapes integrated out.
_MOST_SHAPES = 12
# Residuals with a smaller mean square than this, in errors, are those of data that have no noise.
_NOISELESS = 1e-6


def with_shared_noise(best: BestFit) -> tuple[BestFit, list[Choice]]:
    """The fit with the noise that its light curves are seen to have in common. A plain fit has none."""
    x, models = best.solution.x, best.posterior.light_models
    if best.setup.options.plain or len(models) < 2:
        return best, []
    groups = [found for group in _simultaneous(models) if (found := _shared_by(group, x)) is not None]
    if not groups:
        return best, []
    posterior = PosteriorWithSharedNoise(best.posterior, groups, x)
    x = least_squares(posterior, x, posterior.unknowns.nonlinear, _MOST_STEPS).x
    solution = Solution.at(posterior, Minimum(x, posterior.cost(x), best.solution.converged))
    solution = replace(solution, rivals=best.solution.rivals, warnings=best.solution.warnings)
    choices = [
        Choice(
            what=f"allowed for noise that {listed([model.dataset.label for model in group.models])} share",
            why="their residuals vary together",
            keyword="plain",
        )
        for group in groups
    ]
    return BestFit(best.setup, posterior, solution), choices


def _simultaneous(models: Sequence[DatasetModel]) -> Iterator[list[DatasetModel]]:
    """Groups of light curves that overlap the longest among them."""
    groups: list[tuple[float, float, list[DatasetModel]]] = []
    for model in sorted(models, key=lambda model: -model.dataset.span):
        first, last = model.dataset.time.min(), model.dataset.time.max()
        for start, stop, members in groups:
            if min(stop, last) - max(start, first) > _OVERLAP * (last - first):
                members.append(model)
                break
        else:
            groups.append((first, last, [model]))
    return (sorted(members, key=models.index) for *_, members in groups if len(members) > 1)


def _cells(models: Sequence[DatasetModel]) -> tuple[Array, list[Indices]]:
    """The times of the sparsest light curves, and the nearest of them to each sample of every one."""
    cadence = max(model.dataset.cadence for model in models)
    times = np.unique(np.concatenate([model.dataset.time for model in models]))
    if np.diff(times).min(initial=math.inf) < cadence / 2:
        sparsest = max(models, key=lambda model: model.dataset.cadence).dataset.time
        times = np.unique(sparsest.min() + cadence * np.rint((times - sparsest.min()) / cadence))
    middles = (times[1:] + times[:-1]) / 2
    return times, [np.searchsorted(middles, model.dataset.time) for model in models]


def _shared_by(models: Sequence[DatasetModel], x: Array) -> SharedNoise | None:
    """The noise that some light curves share, or None if their residuals show none."""
    from scipy import sparse

    time, cells = _cells(models)
    covariances = [model.covariance(x) for model in models]
    whitened = [one.whiten(model.residual(x)) for one, model in zip(covariances, models, strict=True)]
    counts = np.array([np.bincount(own, minlength=len(time)) for own in cells])
    z = np.array([np.bincount(own, one, len(time)) for own, one in zip(cells, whitened, strict=True)])
    z = z / np.sqrt(np.maximum(counts, 1))
    overlap = np.count_nonzero(counts, axis=0) > 1
    if overlap.sum() < _FEWEST_CELLS or min(np.mean(one**2) for one in whitened) < _NOISELESS:
        return None

    def split(loadings: Array) -> tuple[Array, Array, Array]:
        """Each cell's unit vector, m, and the rest of z. A loading is a band's share of m in one sample."""
        units = loadings[:, None] * np.sqrt(counts)
        units /= np.maximum(np.linalg.norm(units, axis=0), 1e-300)
        common = np.sum(units * z, axis=0)
        return units, common, (z - units * common)[:, overlap]

    # The first guess is a noise of the same relative size in every light curve.
    loadings = np.array(
        [np.median(model.dataset.flux / one.white) for one, model in zip(covariances, models, strict=True)]
    )
    units, common, rest = split(loadings)
    freedom = max(round(float(np.count_nonzero(counts[:, overlap], axis=0).mean())) - 1, 1)
    if not is_shared(common[overlap], rest, freedom):
        return None
    # One step of the power method, which stays near that guess where the shared noise is weak.
    units, common, rest = split(z @ common / np.maximum(np.sqrt(counts) @ common**2, 1e-300))

    # Slow differences between the light curves must not gain weight because their quick noise is shared.
    variances = [
        (variance * len(models) / freedom, math.sqrt(2 / (count * freedom)))
        for count, variance in binned_variances(rest)
    ]
    floor = max(variances[0][0], _NOISELESS)
    variance = max(floor, min(max(one * (1 - 2 * error) for one, error in variances), 1.0))
    projections = [
        sparse.csr_array(
            ((unit / np.sqrt(np.maximum(count, 1)))[own], (own, np.arange(len(own)))), (len(time), len(own))
        )
        for unit, count, own in zip(units, counts, cells, strict=True)
    ]
    shapes = np.zeros((len(x), len(time)))
    for model, covariance, projection in zip(models, covariances, projections, strict=True):
        indices, jacobian = model.jacobian(x)
        shapes[indices] += (projection @ covariance.whiten(jacobian).T).T
    is_slow = any(isinstance(model.noise, GaussianProcess) for model in models)
    setting = _noise_of(time, common, floor, shapes, is_slow)
    return SharedNoise(models, covariances, projections, time, variance, floor, setting)


def _noise_of(time: Array, common: Array, floor: float, shapes: Array, is_slow: bool) -> Array:
    """The jitter and any process of m beyond the variance `floor`, by the restricted likelihood."""
    shapes = shapes[shapes.any(axis=1)]
    _, sizes, axes = np.linalg.svd(shapes / np.linalg.norm(shapes, axis=1)[:, None], full_matrices=False)
    rows = np.vstack([axes[sizes > 0.05 * sizes[0]][: min(_MOST_SHAPES, len(time) // 4)], common])
    error, most = math.sqrt(floor), 10 * max(float(np.ptp(common)), 1.0)
    ends = [
        [error / 1000, error / 1000, np.median(np.diff(time))],
        [most, most, 10 * np.ptp(time)],
        [error / 5, error / 5, 0.0],
    ]
    places = np.arange(3 if is_slow else 1)
    ranges = NoiseRanges(places, *np.array(ends)[:, None, places])
    weights, priors = np.full((1, len(time)), 1 / floor), np.zeros((1, len(rows), len(rows)))
    problem = Linearised(time, weights, rows[None], priors, ranges, np.zeros(1, dtype=bool))
    return ranges.settings(fit_noise(problem, None, True)[0][0])
