"""The work that is sent to an executor: a batch of bands, or one band that takes the path of `fit`."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._fit.analysis import Analysis
from .._fit.best_fit import BestFit
from .._fit.setup import Setup
from .._optimize.local import Minimum
from .._optimize.solution import Solution
from .._parameters.maps.prior import MapPrior
from .._parameters.unknowns import Indices
from .._report import files
from .._report.curves import residuals_of
from .._report.result import FitResult, content_of, result_of
from .._report.spectrum import BandTable
from .._report.state import content_from, state_of
from .._sampling import Chain, Sampled
from .._sampling.diagnostics import FEWEST_SAMPLES
from .batches import solve_batch
from .plan import Plan
from .shared_errors import loadings_of_fit
from .white import WhiteModel, columns_of


@dataclass
class Solved:
    """The bands that one job fitted. The first axis of each array runs over the rows of `table`."""

    table: BandTable
    #: Over each band's scale, at the times of its stack. They are NaN for a sample that was not fitted.
    residuals: NDArray[Any]
    #: For a batch, all that `band_result` needs: the `names` of the unknowns, and arrays.
    points: Mapping[str, Any] | None = None
    results: dict[str, FitResult] = field(default_factory=dict)
    #: Each band's pictures, if it is to have a folder.
    pictures: dict[str, dict[str, bytes]] = field(default_factory=dict)

    def one(self, place: int) -> Solved:
        """One band of a batch."""
        assert self.points is not None
        points = {
            name: one[[place]] if isinstance(one, np.ndarray) else one for name, one in self.points.items()
        }
        return Solved(self.table.of([place]), self.residuals[[place]], points)

    def state(self) -> dict[str, Any]:
        """All but the pictures, in values that `write_tree` takes."""
        results = {label: state_of(content_of(result)) for label, result in self.results.items()}
        return {
            "table": vars(self.table),
            "residuals": self.residuals,
            "points": self.points,
            "results": results,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Solved:
        results = {label: result_of(content_from(one)[0]) for label, one in state["results"].items()}
        return cls(BandTable(**state["table"]), state["residuals"], state["points"], results)


@dataclass(frozen=True)
class BatchJob:
    """Some bands of a stack, to be solved together from the unknowns `start` of the white curve's `setup`."""

    plan: Plan
    setup: Setup
    start: Array
    #: The place among the stack's times of each row of the setup.
    columns: Indices
    held: Mapping[str, Array]
    priors: Mapping[str, Array]
    white: WhiteModel | None

    def run(self) -> Solved:
        """Bands that the batch could not fit are left out."""
        return Solved(
            *solve_batch(self.plan, self.setup, self.start, self.columns, self.held, self.priors, self.white)
        )


@dataclass(frozen=True)
class FolderJob:
    """The one band of a plan, which a batch has `solved`, and which is to have a folder."""

    plan: Plan
    solved: Solved
    format: str

    def run(self) -> Solved:
        result, (label,) = band_result(self.plan, self.solved, 0), self.solved.table.labels
        return replace(
            self.solved,
            results={label: result},
            pictures={label: files.draw_pictures(content_of(result), self.format)},
        )


@dataclass(frozen=True)
class SingleJob:
    """The one band of a plan. Its maps have any `degrees` and `map_priors` that the white curve chose."""

    plan: Plan
    white: WhiteModel | None
    degrees: Mapping[str, int] | None
    map_priors: Mapping[str, MapPrior] | None
    #: The folder of the result, and the file within it that keeps a chain.
    checkpoint: tuple[Path, Path] | None
    #: That of the pictures, if the band is to have a folder.
    format: str | None

    def run(self) -> Solved:
        stack, request = self.plan.stack, self.plan.request(0)
        # A worker on another machine may not see the caller's folder, and then keeps no checkpoint.
        is_kept = self.checkpoint is not None and os.access(self.checkpoint[0], os.W_OK)
        options = request.options.with_(
            checkpoint=self.checkpoint[1] if self.checkpoint and is_kept else None
        )
        if self.degrees is not None:
            options = options.with_(choose_degree=False)
        analysis = Analysis(replace(request, options=options.with_(progress=False)))
        if self.degrees is not None:
            _use_maps(analysis, self.degrees, self.map_priors)
        result = analysis.run()
        content, (label,) = content_of(result), stack.labels
        table = BandTable.of_fit(label, stack.microns[0].tolist(), content)

        (given,) = (dataset.data for dataset in request.lightcurves.values())
        there, residuals = (
            np.flatnonzero(stack.weights[0]),
            np.full((1, len(stack.frame)), np.nan, np.float32),
        )
        models = analysis.best.posterior.light_models
        columns = [there[columns_of(analysis, model, given)] for model in models]
        for curve, own in zip(content.curves, columns, strict=True):
            residuals[0, own] = residuals_of(curve) / curve["response"]["scale"]
        if self.white is not None:
            loadings_of_fit(table, analysis.best, self.white, columns)
        pictures = {label: files.draw_pictures(content, self.format)} if self.format else {}
        return Solved(table, residuals, None, {label: result}, pictures)


Job = BatchJob | FolderJob | SingleJob


def run_job(job: Job) -> Solved:
    return job.run()


def _use_maps(
    analysis: Analysis, degrees: Mapping[str, int], map_priors: Mapping[str, MapPrior] | None
) -> None:
    """Give a fit these degrees, and perhaps these eigencurves, in place of its own choice."""
    setup = replace(analysis.setup, degrees=degrees)
    if map_priors is not None:
        options = setup.options.with_(eigencurves=None, smoothing=None)
        if options.nonnegative == "visible":  # the map_priors have the region
            options = options.with_(nonnegative=True)
        setup = replace(setup, map_priors=map_priors, options=options)
    analysis.setup, analysis.posterior = setup, setup.posterior()


def band_result(plan: Plan, solved: Solved, place: int) -> FitResult:
    """The whole result of the band at `place` in a batch, with the batch's values and draws."""
    assert solved.points is not None
    points, stack = solved.points, plan.stack
    row = list(stack.labels).index(solved.table.labels[place])
    analysis = Analysis(request := plan.request(row))
    (given,) = (dataset.data for dataset in request.lightcurves.values())
    columns = np.flatnonzero(stack.weights[row])[columns_of(analysis, analysis.posterior.models[0], given)]
    (rows,) = analysis.setup.datasets
    rows = rows.subset(~np.isnan(solved.residuals[place, columns])).rescaled(points["error_factors"][place])
    # The terms of the systematics were made for the times of the whole stack.
    treatments = Analysis(plan.white_request()).setup.treatments
    setup = replace(analysis.setup, datasets=[rows], treatments=treatments)
    posterior = setup.posterior()
    names = posterior.unknowns.names
    order = [points["names"].index(name) for name in names]
    x = points["x"][place, order]
    best = BestFit(setup, posterior, Solution.at(posterior, Minimum(x, posterior.cost(x), True)))
    if "draws" not in points:
        return analysis.result(best, None)
    draws, log_probability = points["draws"][place][:, None, order], points["log_probability"][place, :, None]
    chain = Chain(tuple(names), draws, log_probability + posterior.log_normalisation, None, "", "importance")
    effective = float(solved.table.figures["effective_samples"][place])
    return analysis.result(best, Sampled(chain, _summary(names, len(draws), effective, setup), None, [], []))


def _summary(names: Sequence[str], count: int, effective: float, setup: Setup) -> Any:
    return {
        "sampler": "importance",
        "steps": count,
        "walkers": 1,
        "burn_in": 0,
        "seed": setup.options.seed,
        "resumed_at": 0,
        "acceptance": 1.0,
        "autocorrelation": dict.fromkeys(names, count / effective),
        "effective_samples": effective,
        "r_hat": None,
        "converged": effective >= FEWEST_SAMPLES,
    }
