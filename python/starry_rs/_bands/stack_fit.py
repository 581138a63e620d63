"""What the bands of one stack take from their white curve, and the jobs that fit them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._base.choices import Choice
from .._fit.analysis import Analysis
from .._fit.best_fit import BestFit, allowing_for_bias
from .._fit.exposures import check_unstated_exposures
from .._parameters.maps.prior import MapPrior
from .._parameters.unknowns import Indices
from .._posterior.batch import can_batch
from .._report.checks import Outcome, events
from .._report.curves import curve_at
from .._report.estimates import from_curvature, goodness, reported
from .._sampling import sample_if_needed
from .jobs import BatchJob, SingleJob
from .plan import Plan
from .spots import with_white_spots
from .temperatures import follow_from_depths
from .white import WhiteModel, columns_of, has_own_orbit, is_quick_to_sample

#: Fewer bands than this are fitted one by one, and are not tested for shared noise.
FEWEST_TOGETHER = 4
# A job has at most this many bands, or this many if they are sampled.
_MOST_BANDS, _MOST_SAMPLED = 400, 100
# It has fewer if they would have more samples than this, down to the second number.
_MOST_SAMPLES, _ENOUGH_BANDS = 600_000, 64


class StackFit:
    """Making it fits the stack's white curve as a band would be fitted, where the bands need that.

    That fit searches for the event, chooses the basis of the maps, and is where a batch starts. Without a
    `white` model from a fit of the white curves, its residuals are the common mode.

    Attributes
    ----------
    plan, white
        With the common mode, if there is one. `white` is None if the errors have nothing in common.
    analysis
        That of the white curve, if it stands for a batch.
    """

    def __init__(self, plan: Plan, white: WhiteModel | None, common_mode: bool | None) -> None:
        self.plan, self.white = plan, white
        self.choices: list[Choice] = []
        self.warnings: list[str] = []
        self.analysis: Analysis | None = None
        #: Whether the white curve was given spots unasked.
        self.has_new_spots = False
        self._degrees: Mapping[str, int] | None = None
        self._map_priors: Mapping[str, MapPrior] | None = None
        options, count = plan.options, len(plan.stack)
        if count == 1 and common_mode:
            raise ValueError(
                f"common_mode needs bands with the same times: no other has those of {plan.stack.labels[0]}"
            )
        chooses_basis = options.choose_degree or options.eigencurves is not None
        if count < FEWEST_TOGETHER and not (count > 1 and (common_mode or chooses_basis)):
            return

        analysis, best = self._fit_white_curve()
        if chooses_basis:
            self._degrees = best.setup.degrees
            self._map_priors = None if options.eigencurves is None else best.setup.map_priors
        if count >= FEWEST_TOGETHER or common_mode:
            analysis = self._choose_common_mode(analysis, best, common_mode)
        is_quick = not options.sample or is_quick_to_sample(options)
        if (
            count >= FEWEST_TOGETHER
            and is_quick
            and can_batch(analysis.posterior)
            and self._has_plain_temperatures(analysis)
        ):
            self._prepare_batch(analysis, best)

    def batches(self) -> Iterator[BatchJob]:
        """Jobs of nearly equal sizes, each of neighbouring bands. They do not depend on the executor."""
        if self.analysis is None or not self._rows.size:
            return
        most = _MOST_SAMPLED if self.plan.options.sample else _MOST_BANDS
        size = min(max(_MOST_SAMPLES // len(self._columns), _ENOUGH_BANDS), most)
        for rows in np.array_split(self._rows, -(-len(self._rows) // size)):
            held, priors = (
                {name: one[rows] for name, one in own.items()} for own in (self._held, self._priors)
            )
            yield BatchJob(
                self.plan.of(rows), self.analysis.setup, self._start, self._columns, held, priors, self.white
            )

    def single(self, row: int, checkpoint: tuple[Path, Path] | None, format: str | None) -> SingleJob:
        plan = self.plan.of(np.array([row]))
        return SingleJob(plan, self.white, self._degrees, self._map_priors, checkpoint, format)

    def _fit_white_curve(self) -> tuple[Analysis, BestFit]:
        analysis = Analysis(self.plan.white_request())
        best = analysis.solve()
        if best.setup.degrees.keys() - analysis.setup.degrees.keys():
            # An eclipse that the white curve shows shapes every band, whether or not one alone would show it.
            self.plan = replace(self.plan, options=self.plan.options.with_(maps=list(best.setup.degrees)))
            what, why = "fitted the depth of the eclipse", "the white curve has it, and no light was given"
            self.choices.append(Choice(what=what, why=why, keyword="maps"))
            return self._fit_white_curve()
        self.plan = with_white_spots(self.plan, best)
        if analysis.chosen_spots:
            self.has_new_spots = True
            return self._fit_white_curve()
        return analysis, best

    def _choose_common_mode(self, analysis: Analysis, best: BestFit, wanted: bool | None) -> Analysis:
        """Returns the analysis of the white curve as it then is."""
        plan, white, (label,) = self.plan, self.white, analysis.request.lightcurves
        if white is None and (wanted or not plan.options.plain):
            # The mean of bands with orbits or held values of their own has no model.
            parameters = list(best.posterior.models[0].signal.parameters)
            if wanted or not (plan.is_banded or has_own_orbit(best.setup.system, parameters)):
                white = WhiteModel.of(analysis, best, None, label)
        if white is None or not (wanted or (not plan.options.plain and white.is_shared_by(plan))):
            return analysis
        if self.white is None:
            # The errors of this fit now count, so they allow for its noise as those of `fit` do.
            best = allowing_for_bias(best)
            sampled = (
                None
                if plan.options.plain
                else sample_if_needed(best.posterior, best.solution, plan.options.seed)
            )
            white = self.white = WhiteModel.of(analysis, best, sampled, label)
        if wanted is False or not np.nanstd(white.residuals) > 1e-12:
            return analysis
        if wanted is None:
            what, why = "gave each band a multiple of the white curve's residuals", "the bands share noise"
            self.choices.append(Choice(what=what, why=why, keyword="common_mode=False"))
        self.white, self.plan = replace(white, is_common_mode=True), plan.with_common_mode(white.residuals)
        return Analysis(self.plan.white_request())

    def _prepare_batch(self, analysis: Analysis, best: BestFit) -> None:
        plan, posterior = self.plan, analysis.posterior
        if (held := plan.held_by_band(posterior)) is None:
            return
        self._check_exposure(best)
        self._rows, self._priors = plan.own_priors(posterior)
        self._held = {name: one for name, one in held.items() if not (self.white and name in self.white.held)}
        columns = columns_of(analysis, posterior.models[0], plan.white)
        assert columns is not None
        self._columns: Indices = columns
        found = dict(zip(best.posterior.unknowns.names, best.solution.x, strict=True))
        starts = zip(posterior.unknowns.names, posterior.unknowns.start, strict=True)
        self._start = np.array([found.get(name, start) for name, start in starts])
        self.analysis = analysis
        self.choices = [*analysis.choices, *posterior.priors.choices, *self.choices]
        self.warnings = [*analysis.warnings, *_about_events(best)]

    def _has_plain_temperatures(self, analysis: Analysis) -> bool:
        return not analysis.passbands or (follow_from_depths(analysis) and not self.plan.is_banded)

    def _check_exposure(self, best: BestFit) -> None:
        """Ask for an exposure time if the most precise band would."""
        datasets, shares = best.setup.datasets, self.plan.stack.shares
        if not (datasets[0].exposure_is_known or best.setup.options.plain):
            as_band = [rows.rescaled(float(np.sqrt(shares.sum() / shares.max()))) for rows in datasets]
            check_unstated_exposures(best.adjusted(replace(best.setup, datasets=as_band)))


def _about_events(best: BestFit) -> list[str]:
    """The warnings of a search that found no event, or a doubtful one."""
    posterior, solution, x = best.posterior, best.solution, best.solution.x
    derived = {name: one for name, one in reported(posterior, x).items() if not one.logarithmic}
    parameters = from_curvature(posterior, solution, derived)[0]
    curves, systems = zip(
        *((curve_at(one, x), one.system_at(x)) for one in posterior.light_models), strict=True
    )
    outcome = Outcome(posterior, solution, goodness(posterior, solution), parameters, curves, systems, False)
    return [*solution.warnings, *events.missing_events(outcome), *events.vanished_planets(outcome)]
