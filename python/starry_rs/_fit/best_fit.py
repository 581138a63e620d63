"""One best fit, and fitting again with outliers dropped or errors rescaled."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from .._data.rows import Rows
from .._model.system import System
from .._optimize.solution import Solution
from .._parameters import systems
from .._parameters.maps.form import MapForm
from .._posterior import outliers
from .._posterior.posterior import Posterior
from .._report.estimates import goodness
from .._search import best_fit
from .._systematics.term import Term
from .assemble import build_problem
from .options import Options

_MOST_CLIPPINGS = 20
# A gross outlier drags the fit away from good points. So one round drops only what is within this factor of
# the worst, and the others are judged by the fit without those.
_CLIP_TOGETHER = 3.0
# Rescaling moves the best fit if it changes the weight of a light curve against anything else.
_RESCALINGS = 3


@dataclass(frozen=True)
class Setup:
    """All that a problem is made of. The terms stay those of the whole data sets when points are clipped."""

    system: System
    datasets: Sequence[Rows]
    terms: Sequence[Sequence[Term]]
    degrees: Mapping[str, int]
    options: Options
    #: By the name of each map that is not simply the sum of its harmonics.
    forms: Mapping[str, MapForm] = field(default_factory=dict)

    def mapped_system(self) -> System:
        return systems.at_degrees(self.system, self.degrees)

    def posterior(self) -> Posterior:
        system = self.mapped_system()
        return build_problem(system, self.datasets, self.terms, self.degrees, self.options, self.forms)


@dataclass(frozen=True)
class BestFit:
    setup: Setup
    posterior: Posterior
    solution: Solution

    def again(self, setup: Setup) -> BestFit:
        """The best fit of another setup, starting from this one in whatever they both search."""
        posterior, found = (
            setup.posterior(),
            dict(zip(self.posterior.unknowns.names, self.solution.x, strict=True)),
        )
        start = posterior.unknowns.start.copy()
        for index in (*posterior.unknowns.nonlinear, *posterior.unknowns.noise):
            start[index] = found.get(posterior.unknowns.names[index], start[index])
        return BestFit(setup, posterior, best_fit(posterior, start, setup.options.search))


def solve(setup: Setup, posterior: Posterior) -> BestFit:
    """The best fit of a setup's problem, after any clipping and rescaling."""
    return refined(first_fit(setup, posterior))


def first_fit(setup: Setup, posterior: Posterior) -> BestFit:
    limit = setup.options.clip
    return _first(setup, posterior) if limit is None else _without_spikes(setup, posterior, limit)


def refined(best: BestFit) -> BestFit:
    """The fit after any clipping and rescaling."""
    setup, posterior, options = best.setup, best.posterior, best.setup.options
    if options.clip is not None:
        best = _clipped(best, options.clip)
    if options.rescale_errors:
        alone = len(setup.datasets) == 1 and not posterior.priors.count and not posterior.unknowns.noise.size
        for _ in range(1 if alone else _RESCALINGS):
            best = _rescaled(best)
    return best


def _first(setup: Setup, posterior: Posterior) -> BestFit:
    return BestFit(setup, posterior, best_fit(posterior, posterior.unknowns.start, setup.options.search))


def _without_spikes(setup: Setup, whole: Posterior, limit: float) -> BestFit:
    """The fit without the points that are far from both their neighbours and the model.

    A first fit leaves out all that are far from their neighbours. With them, the best transit may be one
    that fits a single low point, and a process may follow every one.
    """
    suspects = [dataset.spikes.beyond(limit) for dataset in setup.datasets]
    if not any(found.any() for found in suspects):
        return _first(setup, whole)
    cleaned = replace(setup, datasets=list(map(_keeping, setup.datasets, (~found for found in suspects))))
    best, doubted = _first(cleaned, cleaned.posterior()), setup.options.rescale_errors
    cleared = [
        found & (outliers.distances(fitted, best.solution.x, doubted, model) <= limit)
        for found, fitted, model in zip(suspects, best.posterior.models, whole.models, strict=True)
    ]
    if not any(good.any() for good in cleared):
        return best
    kept = [good | ~found for good, found in zip(cleared, suspects, strict=True)]
    return best.again(replace(setup, datasets=list(map(_keeping, setup.datasets, kept))))


def _clipped(best: BestFit, limit: float) -> BestFit:
    for _ in range(_MOST_CLIPPINGS):
        setup, x, doubted = best.setup, best.solution.x, best.setup.options.rescale_errors
        distances = [outliers.distances(model, x, doubted) for model in best.posterior.models]
        worst = max(float(distance.max()) for distance in distances)
        if worst <= limit:
            break
        kept = [distance <= max(limit, worst / _CLIP_TOGETHER) for distance in distances]
        best = best.again(replace(setup, datasets=list(map(_keeping, setup.datasets, kept))))
    return best


def _keeping(dataset: Rows, keep: NDArray[np.bool_]) -> Rows:
    return replace(dataset.subset(keep), clipped=dataset.clipped + int(np.count_nonzero(~keep)))


def _rescaled(best: BestFit) -> BestFit:
    """The fit with a reduced χ² of 1 in each data set. They share the degrees of freedom by size."""
    posterior, x = best.posterior, best.solution.x
    share = goodness(posterior, best.solution)["dof"] / posterior.n
    variances = [model.chi2(x) / len(model.dataset) for model in posterior.models]
    if share <= 0 or not all(variances):
        raise ValueError(
            "the model passes through every point, so there is no scatter to rescale the errors to"
        )
    datasets = [
        model.dataset.rescaled(math.sqrt(variance / share))
        for model, variance in zip(posterior.models, variances, strict=True)
    ]
    return best.again(replace(best.setup, datasets=datasets))
