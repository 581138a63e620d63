"""One best fit, and fitting again with outliers dropped or errors rescaled."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._base.choices import Choice
from .._base.statistics import robust_scatter
from .._data.rows import Rows
from .._optimize.noise_bias import with_bias_in_errors, with_unbiased_noise
from .._optimize.solution import Solution
from .._posterior import outliers
from .._posterior.posterior import Posterior
from .._report.estimates import goodness
from .._search import best_fit
from .dataset import Request
from .setup import Setup
from .treatment import CLIP, Treatment


@dataclass(frozen=True)
class BestFit:
    setup: Setup
    posterior: Posterior
    solution: Solution

    def again(self, setup: Setup) -> BestFit:
        """The best fit of another setup, which starts from this one in the unknowns that they both have."""
        posterior = setup.posterior()
        found = dict(zip(self.posterior.unknowns.names, self.solution.x, strict=True))
        start = posterior.unknowns.start.copy()
        for index in (*posterior.unknowns.nonlinear, *posterior.unknowns.noise):
            start[index] = found.get(posterior.unknowns.names[index], start[index])
        return BestFit(setup, posterior, best_fit(posterior, start, setup.options.search))

    def adjusted(self, setup: Setup) -> BestFit:
        """`again` without a search, for a change that is too small to favour another minimum."""
        best = self.again(replace(setup, options=setup.options.with_(search=False)))
        solution = replace(best.solution, rivals=self.solution.rivals, warnings=self.solution.warnings)
        return BestFit(setup, best.posterior, solution)


def solve(setup: Setup, posterior: Posterior) -> BestFit:
    """The best fit of a setup's posterior, after any clipping and rescaling."""
    return refined(first_fit(setup, posterior))


def first_fit(setup: Setup, posterior: Posterior) -> BestFit:
    """The fit without the points that are far from both their neighbours and the model, if any are clipped.

    A first fit leaves out all that are far from their neighbours. With them, the best transit may be one
    that fits a single low point, and a process may follow every one.
    """
    if any(one.rescale_errors and one.gp for one in setup.treatments):
        setup = replace(setup, datasets=list(map(_with_white_errors, setup.datasets, setup.treatments)))
        posterior = setup.posterior()
    suspects = [
        np.zeros(len(dataset), dtype=bool)
        if one.clip is None or not dataset.is_light
        else dataset.spikes.beyond(one.clip)
        for dataset, one in zip(setup.datasets, setup.treatments, strict=True)
    ]
    if not any(found.any() for found in suspects):
        return _first(setup, posterior)
    cleaned = _keeping(setup, [~found for found in suspects])
    best = _first(cleaned, cleaned.posterior())
    cleared = [found & (own <= 1) for found, own in zip(suspects, _excess(best, posterior), strict=True)]
    if not any(good.any() for good in cleared):
        return best
    kept = [good | ~found for good, found in zip(cleared, suspects, strict=True)]
    return best.adjusted(_keeping(setup, kept))


def refined(best: BestFit) -> BestFit:
    """The fit after any clipping and rescaling."""
    setup, posterior = best.setup, best.posterior
    if any(treatment.clip is not None for treatment in setup.treatments):
        best = _clipped(best)
    if any(treatment.rescale_errors for treatment in setup.treatments):
        sources = sum(len(dataset.sources) for dataset in setup.datasets)
        alone = sources == 1 and not posterior.priors.count and not posterior.unknowns.noise.size
        for _ in range(1 if alone else outliers.RESCALINGS):
            best = _rescaled(best)
    return best


def allowing_for_bias(best: BestFit) -> BestFit:
    """The fit with its noise unbiased. A plain fit keeps the most likely, with the bias in its errors."""
    if not best.posterior.unknowns.noise.size:
        return best
    allow = with_bias_in_errors if best.setup.options.plain else with_unbiased_noise
    return replace(best, solution=allow(best.posterior, best.solution))


def clipping_choices(best: BestFit, request: Request) -> list[Choice]:
    """What to say of outliers that were dropped unasked."""
    count = sum(dataset.clipped for dataset in best.setup.datasets)
    datasets = (*request.lightcurves.values(), *request.velocities.values(), *request.profiles.values())
    if not count or not request.options.is_auto("clip") or all("clip" in one.options for one in datasets):
        return []
    what = f"dropped {count} outlier{'s' if count > 1 else ''}"
    return [Choice(what=what, why=f"each is over {CLIP:g} sigma from the fit", keyword="clip")]


def _first(setup: Setup, posterior: Posterior) -> BestFit:
    return BestFit(setup, posterior, best_fit(posterior, posterior.unknowns.start, setup.options.search))


def _excess(best: BestFit, whole: Posterior | None = None) -> list[Array]:
    """Each point's distance from the fit, over the most that is allowed. See `outliers.distances`."""
    found, x = [], best.solution.x
    for place, (model, one) in enumerate(zip(best.posterior.models, best.setup.treatments, strict=True)):
        other = None if whole is None else whole.models[place]
        if one.clip is None:
            found.append(np.zeros(len((other or model).dataset)))
        else:
            found.append(outliers.distances(model, x, one.rescale_errors, other) / one.clip)
    return found


def _clipped(best: BestFit) -> BestFit:
    for _ in range(outliers.MOST_CLIPPINGS):
        excess = _excess(best)
        for dataset, own in zip(best.setup.datasets, excess, strict=True):
            # An instrument's last two points cannot say which of them is the outlier.
            for rows in (*dataset.source_rows(), *dataset.instrument_rows()):
                if np.count_nonzero(rows) <= 2:
                    own[rows] = 0
        worst = max(float(own.max()) for own in excess)
        if worst <= 1:
            break
        kept = [own <= max(1, worst / outliers.CLIP_TOGETHER) for own in excess]
        for dataset, keep, own in zip(best.setup.datasets, kept, excess, strict=True):
            # One gross outlier drags all of a small instrument's points away from its offset.
            for rows in dataset.instrument_rows():
                if np.count_nonzero(keep[rows]) < 2:
                    keep[rows] = own[rows] < own[rows].max() if own[rows].any() else True
        best = best.again(_keeping(best.setup, kept))
    return best


def _keeping(setup: Setup, kept: Sequence[NDArray[np.bool_]]) -> Setup:
    pairs = zip(setup.datasets, kept, strict=True)
    return replace(setup, datasets=[rows if keep.all() else rows.subset(keep) for rows, keep in pairs])


def _with_white_errors(dataset: Rows, treatment: Treatment) -> Rows:
    """The rows with errors scaled to the scatter between neighbours, lest a process be white noise."""
    if not (treatment.rescale_errors and treatment.gp) or not dataset.is_light or len(dataset) < 3:
        return dataset
    scatter = float(robust_scatter(np.diff(dataset.flux[dataset.order]))) / math.sqrt(2)
    return dataset.rescaled(scatter / float(np.median(dataset.error)) or 1.0)


def _rescaled(best: BestFit) -> BestFit:
    """The fit with a reduced χ² of 1 in each rescaled source. Degrees of freedom are shared by size."""
    posterior, x, datasets = best.posterior, best.solution.x, []
    share = goodness(posterior, best.solution)["dof"] / posterior.n
    for model, treatment in zip(posterior.models, best.setup.treatments, strict=True):
        squares, factor = model.covariance(x).whiten(model.residual(x)) ** 2, np.ones(len(model.dataset))
        for rows in model.dataset.source_rows() if treatment.rescale_errors else ():
            if share <= 0 or not squares[rows].any():
                raise ValueError(
                    "the model passes through every point, so there is no scatter to rescale the errors to"
                )
            factor[rows] = math.sqrt(squares[rows].mean() / share)
        datasets.append(model.dataset.rescaled(factor))
    return best.again(replace(best.setup, datasets=datasets))
