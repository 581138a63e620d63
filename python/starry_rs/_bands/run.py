"""The order of the work on many bands: read, bin, fit the white curves, solve in batches, and gather."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.atomic import FilePath
from .._base.choices import Choice
from .._base.messages import describe, warn
from .._fit.assemble import choose_maps
from .._fit.band_options import BandOptions
from .._fit.dataset import labelled
from .._fit.options import Options
from .._fit.passbands import passband_of
from .._model.system import System
from .._parameters.implied import fitted_form
from .._parameters.systems import band_systems, count_bands
from .._report.result import FitResult
from .._report.spectrum import BandTable
from .._sampling import check_sampling
from . import checks, shared_errors
from .binning import binned
from .content import BandContent
from .darkening import darkening_of
from .executors import run_jobs
from .jobs import BatchJob, FolderJob, Job, Solved, run_job
from .plan import Plan, by_band, is_among, usual_priors
from .saving import Output
from .stack_fit import StackFit
from .stacks import Stack, read_stacks
from .temperatures import add_temperatures
from .white import WhiteModel, fit_white, is_quick_to_sample, times_for_limbs

_DARKENING_SIGMA = 0.1


class Bands:
    """The bands of some sources. Making one reads them, and raises the mistakes that all of them share.

    `inputs` are any files that the caller has read for the fit, and `format` is that of the pictures.
    """

    def __init__(
        self,
        system: System,
        lightcurves: Any,
        options: Options,
        band_options: BandOptions,
        out: FilePath | None,
        inputs: Sequence[FilePath] = (),
        format: str = "png",
    ) -> None:
        if isinstance(system, System):
            options = options.with_(free=[fitted_form(system, name) for name in options.free])
            times = times_for_limbs(system, options, band_options.white)
            band_options = replace(band_options, white=[*band_options.white, *times])
        choose_maps(system, options, [fitted_form(system, name) for name in band_options.white])
        self._system, self._options, self._band_options = system, options, band_options
        stacks, self._failures, self._labels = read_stacks(labelled(lightcurves), options)
        self._warnings: list[str] = []
        if band_options.resolution is not None or band_options.edges is not None:
            if count_bands(system) > 1:
                raise ValueError(
                    "bands cannot be binned for a system that has values for each: give it one band"
                )
            stacks, self._warnings = binned(
                stacks, band_options.resolution, band_options.edges, not options.plain
            )
            self._labels = [*(label for stack in stacks for label in stack.labels), *self._failures]
        if count_bands(system) not in (1, len(self._labels)):
            band_systems(system, len(self._labels))  # which says what is wrong
        if options.sample and not is_quick_to_sample(options):
            # Every fit has a scale, and each name at least one unknown.
            check_sampling(len({"scale", *options.free}), options.sampler_settings(), fits=len(self._labels))
        self._plans = self._plan(stacks)
        self._output = None
        #: The names of what `fit` has written.
        self.written: list[str] = []
        if out is not None:
            self._output = Output(out, self._plans, self._labels, band_options, inputs, format)

    def fit(self, executor: Any) -> BandContent:
        """Fit every band, save the results, and give the warnings."""
        from tqdm.auto import tqdm

        white, fits = self._fit_white_curves(bool(self._band_options.white or self._options.spots))
        if white is None and any(one.has_new_spots for one in fits):
            # Only a fit of its own hands the errors of a spot's place and size on to the bands.
            white, fits = self._fit_white_curves(True)
        if self._output is not None:
            self._output.begin()
        self._parts: list[tuple[int, Solved]] = []
        # With `disable` at None the bar shows on a terminal alone.
        hidden, total = None if self._options.progress else True, sum(len(one.plan.stack) for one in fits)
        with tqdm(desc="Bands", unit=" bands", total=total, disable=hidden) as bar:
            each = self._output.format if self._output and self._band_options.each_band else None
            self._run([(n, job) for n, one in enumerate(fits) for job in one.batches()], executor, bar)
            folders = self._folder_jobs(fits, each) if each else []
            done = {label for _, part in self._parts for label in part.table.labels}
            if each:
                self._parts = []
                bar.reset()
            singles = [
                (number, one.single(row, self._output.checkpoint(label) if self._output else None, each))
                for number, one in enumerate(fits)
                for row, label in enumerate(one.plan.stack.labels)
                if label not in done and label not in self._failures
            ]
            self._run([*folders, *singles], executor, bar)
        content = self._gathered(white, fits)
        if self._output is not None:
            self.written = self._output.finish(content)
        for message in content.warnings:
            warn(message)
        return content

    def _plan(self, stacks: Sequence[Stack]) -> list[Plan]:
        """A plan for each stack, with each band's own priors, bounds and limb darkening."""
        system, options, given = self._system, self._options, self._band_options
        priors, own_priors = by_band("priors", options.priors, self._labels)
        bounds, own_bounds = by_band("bounds", options.bounds, self._labels)
        options, u = options.with_(priors=priors, bounds=bounds), f"{system.names[0]}.u"
        darkening = None if given.limb_darkening is None else darkening_of(given.limb_darkening)
        is_free = is_among(system, u, [*options.free, *options.per_file])
        if given.limb_darkening_sigma is not None and not is_free:
            options, is_free = options.with_(free=[*options.free, u]), True
        sigma = given.limb_darkening_sigma or _DARKENING_SIGMA
        plans = []
        for stack in stacks:
            for label in stack.labels if isinstance(options.passband, Mapping) else ():
                passband_of(label, options.passband)
            own = {label: dict(own_priors[label]) for label in stack.labels if label in own_priors}
            limits = {label: own_bounds[label] for label in stack.labels if label in own_bounds}
            plan = Plan(
                system,
                options,
                stack,
                stack.white(not options.plain),
                own,
                limits,
                usual_priors(own, stack.labels),
            )
            if darkening is not None:
                each = darkening(stack)
                mean = np.average(each, axis=0, weights=stack.shares + 1e-300)
                for label, centre in zip(stack.labels, each, strict=True) if is_free else ():
                    own[label] = {u: (centre, sigma)} | own.get(label, {})
                of_white = {**plan.white_priors, **({u: (mean, sigma)} if is_free else {})}
                plan = replace(plan, darkening=each, white_darkening=mean, white_priors=of_white)
            plans.append(plan)
        return plans

    def _fit_white_curves(self, as_white: bool) -> tuple[FitResult | None, list[StackFit]]:
        """The result of `white`, and each stack's own fit. A stack that cannot have one fails as a whole."""
        plans, white, given = self._plans, None, self._band_options
        models: list[WhiteModel | None] = [None] * len(plans)
        dark = [plan for plan in plans if plan.stack.levels[0] <= 0]
        if as_white and len(dark) < len(plans):
            white, plans, found = fit_white([plan for plan in plans if plan.stack.levels[0] > 0], given.white)
            plans, models = [*plans, *dark], [*found, *[None] * len(dark)]
            self._warnings += [f"white: {message}" for message in white.warnings]
        fits = []
        for plan, model in zip(plans, models, strict=True):
            try:
                fits.append(StackFit(plan, model, given.common_mode and plan.stack.levels[0] > 0))
            except Exception as problem:
                if len(plans) - len(dark) == 1:
                    raise
                self._failures |= dict.fromkeys(plan.stack.labels, describe(problem))
        if white is not None and fits:
            fits[0].choices += [choice for choice in white.choices if choice["keyword"].startswith("spots")]
        return white, fits

    def _folder_jobs(self, fits: Sequence[StackFit], format: str) -> list[tuple[int, FolderJob]]:
        """A job for each band that a batch has solved."""
        jobs = []
        for number, part in self._parts:
            plan = fits[number].plan
            rows = {label: row for row, label in enumerate(plan.stack.labels)}
            for place, label in enumerate(part.table.labels):
                jobs.append((number, FolderJob(plan.of(np.array([rows[label]])), part.one(place), format)))
        return jobs

    def _run(self, jobs: Sequence[tuple[int, Job]], executor: Any, bar: Any) -> None:
        """Run jobs, each for the stack of its number. The bands of a batch that fails are left unfitted."""
        output, waiting = self._output, {}
        for number, job in jobs:
            if output is not None and (solved := output.earlier(job)) is not None:
                self._parts.append((number, solved))
                bar.update(len(solved.table))
            else:
                waiting[job.plan.stack.labels[0]] = number, job
        outcomes = run_jobs(run_job, {label: job for label, (_, job) in waiting.items()}, executor)
        with contextlib.closing(outcomes):
            for label, outcome in outcomes:
                number, job = waiting[label]
                try:
                    if isinstance(outcome, Exception):
                        raise outcome
                    if output is not None:
                        output.keep(job, outcome)
                except Exception as problem:
                    if not isinstance(job, BatchJob):
                        self._failures[label] = describe(problem)
                        bar.update()
                else:
                    self._parts.append((number, outcome))
                    bar.update(len(outcome.table))

    def _gathered(self, white: FitResult | None, fits: Sequence[StackFit]) -> BandContent:
        order = {label: place for place, label in enumerate(self._labels)}
        self._parts = [(number, part) for number, part in self._parts if len(part.table)]
        self._parts.sort(key=lambda pair: order[pair[1].table.labels[0]])
        by_stack: list[list[Solved]] = [[] for _ in fits]
        for number, part in self._parts:
            by_stack[number].append(part)
        tables, choices, offset = [], [], 0
        warnings: dict[str, list[str]] = {}
        for one, parts in zip(fits, by_stack, strict=True):
            stack = one.plan.stack
            tables.append(table := BandTable.joined([part.table for part in parts]))
            for part in parts:
                if part.points is None:
                    warnings |= {label: result.warnings for label, result in part.results.items()}
                    choices += [choice for result in part.results.values() for choice in result.choices]
                elif one.analysis is not None:
                    factors = part.points["error_factors"]
                    warnings |= checks.of_batch(part.table, factors, one.analysis.posterior, len(order))
            if one.white is not None and len(table):
                shares = dict(zip(stack.labels, stack.shares, strict=True))
                own = np.array([shares[label] for label in table.labels])
                shared_errors.combine(table, own, one.white.is_common_mode, self._options.plain, offset)
                # One fit of all the white curves gives all stacks the same directions.
                offset += 0 if white is not None else 2 * len(one.white.model_changes)
            if one.analysis is not None and len(table):
                add_temperatures(table, one.analysis)
            if any(part.points and part.points["is_pooled"] for part in parts):
                what, why = (
                    "judged each band's slow noise with the others'",
                    "one light curve tells it poorly",
                )
                choices.append(Choice(what=what, why=why, keyword='gp="matern32"'))
            self._warnings += one.warnings
            choices = [*one.choices, *choices]
        table = BandTable.joined(tables)
        table = table.of(np.argsort([order[label] for label in table.labels]).astype(np.intp))
        warnings = {label: list(warnings[label]) for label in table.labels if warnings.get(label)}
        return BandContent(
            table=table,
            failures={label: self._failures[label] for label in self._labels if label in self._failures},
            results={label: one for _, part in self._parts for label, one in part.results.items()},
            white=white,
            plans=[one.plan for one in fits],
            parts=[(number, replace(part, results={}, pictures={})) for number, part in self._parts],
            band_warnings=warnings,
            warnings=list(dict.fromkeys([*self._warnings, *checks.gathered(warnings, len(table))])),
            choices=self._summed(choices, table),
            options=self._recorded_options(),
        )

    def _recorded_options(self) -> dict[str, Any]:
        of_fit, own = self._options.record(), self._band_options.record()
        given = [
            name for name, value in own.items() if value or (name == "common_mode" and value is not None)
        ]
        return of_fit | own | {"given": [*of_fit["given"], *given]}

    def _summed(self, choices: Sequence[Choice], table: BandTable) -> list[Choice]:
        """Each choice once, and the outliers of all bands together."""
        found = {(one["what"], one["why"]): one for one in choices if one["keyword"] != "clip"}
        if self._options.is_auto("clip") and (count := int(np.sum(table.figures.get("clipped", 0)))):
            what, why = (
                f"dropped {count} outlier{'s' if count > 1 else ''}",
                "each is over 5 sigma from its fit",
            )
            found[what, why] = Choice(what=what, why=why, keyword="clip")
        return list(found.values())
