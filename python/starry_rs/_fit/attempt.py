"""One best fit, and fitting again with outliers dropped or errors rescaled."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from .._model.system import System
from .._problem import outliers, systems
from .._problem.dataset import Dataset
from .._problem.maps.form import MapForm
from .._problem.problem import Problem
from .._problem.systematics.term import Term
from .._report.estimates import goodness
from .._solve.search import best_fit
from .._solve.solution import Solution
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
    datasets: Sequence[Dataset]
    terms: Sequence[Sequence[Term]]
    degrees: Mapping[str, int]
    options: Options
    #: By the name of each map that is not simply the sum of its harmonics.
    forms: Mapping[str, MapForm] = field(default_factory=dict)

    def mapped_system(self) -> System:
        return systems.at_degrees(self.system, self.degrees)

    def problem(self) -> Problem:
        system = self.mapped_system()
        return build_problem(system, self.datasets, self.terms, self.degrees, self.options, self.forms)


@dataclass(frozen=True)
class Attempt:
    setup: Setup
    problem: Problem
    solution: Solution

    def again(self, setup: Setup) -> Attempt:
        """The best fit of another setup, starting from this one in whatever they both search."""
        problem, found = setup.problem(), dict(zip(self.problem.unknowns.names, self.solution.x, strict=True))
        start = problem.unknowns.start.copy()
        for index in (*problem.unknowns.searched, *problem.unknowns.noise):
            start[index] = found.get(problem.unknowns.names[index], start[index])
        return Attempt(setup, problem, best_fit(problem, start, setup.options.search))


def solve(setup: Setup, problem: Problem) -> Attempt:
    """The best fit of a setup's problem, after any clipping and rescaling."""
    return refined(first_fit(setup, problem))


def first_fit(setup: Setup, problem: Problem) -> Attempt:
    limit = setup.options.clip
    return _first(setup, problem) if limit is None else _without_spikes(setup, problem, limit)


def refined(attempt: Attempt) -> Attempt:
    """The fit after any clipping and rescaling."""
    setup, problem, options = attempt.setup, attempt.problem, attempt.setup.options
    if options.clip is not None:
        attempt = _clipped(attempt, options.clip)
    if options.rescale_errors:
        alone = len(setup.datasets) == 1 and not problem.priors.count and not problem.unknowns.noise.size
        for _ in range(1 if alone else _RESCALINGS):
            attempt = _rescaled(attempt)
    return attempt


def _first(setup: Setup, problem: Problem) -> Attempt:
    return Attempt(setup, problem, best_fit(problem, problem.unknowns.start, setup.options.search))


def _without_spikes(setup: Setup, whole: Problem, limit: float) -> Attempt:
    """The fit without the points that are far from both their neighbours and the model.

    A first fit leaves out all that are far from their neighbours. With them, the best transit may be one
    that fits a single low point, and a process may follow every one.
    """
    suspects = [dataset.spikes.beyond(limit) for dataset in setup.datasets]
    if not any(found.any() for found in suspects):
        return _first(setup, whole)
    cleaned = replace(setup, datasets=list(map(_keeping, setup.datasets, (~found for found in suspects))))
    attempt, doubted = _first(cleaned, cleaned.problem()), setup.options.rescale_errors
    cleared = [
        found & (outliers.distances(fitted, attempt.solution.x, doubted, model) <= limit)
        for found, fitted, model in zip(suspects, attempt.problem.models, whole.models, strict=True)
    ]
    if not any(good.any() for good in cleared):
        return attempt
    kept = [good | ~found for good, found in zip(cleared, suspects, strict=True)]
    return attempt.again(replace(setup, datasets=list(map(_keeping, setup.datasets, kept))))


def _clipped(attempt: Attempt, limit: float) -> Attempt:
    for _ in range(_MOST_CLIPPINGS):
        setup, x, doubted = attempt.setup, attempt.solution.x, attempt.setup.options.rescale_errors
        distances = [outliers.distances(model, x, doubted) for model in attempt.problem.models]
        worst = max(float(distance.max()) for distance in distances)
        if worst <= limit:
            break
        kept = [distance <= max(limit, worst / _CLIP_TOGETHER) for distance in distances]
        attempt = attempt.again(replace(setup, datasets=list(map(_keeping, setup.datasets, kept))))
    return attempt


def _keeping(dataset: Dataset, keep: NDArray[np.bool_]) -> Dataset:
    return replace(dataset.subset(keep), clipped=dataset.clipped + int(np.count_nonzero(~keep)))


def _rescaled(attempt: Attempt) -> Attempt:
    """The fit with a reduced χ² of 1 in each data set. They share the degrees of freedom by size."""
    problem, x = attempt.problem, attempt.solution.x
    share = goodness(problem, attempt.solution)["dof"] / problem.n
    variances = [model.chi2(x) / len(model.dataset) for model in problem.models]
    if share <= 0 or not all(variances):
        raise ValueError(
            "the model passes through every point, so there is no scatter to rescale the errors to"
        )
    datasets = [
        model.dataset.rescaled(math.sqrt(variance / share))
        for model, variance in zip(problem.models, variances, strict=True)
    ]
    return attempt.again(replace(attempt.setup, datasets=datasets))
