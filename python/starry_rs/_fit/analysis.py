"""The order of a fit's work: load, choose, build, optimise, sample and report."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeVar, cast

from .._base.choices import Choice
from .._base.messages import warn
from .._data.observations import Observations
from .._mapping.records import ModelRecord
from .._parameters.implied import fitted_form
from .._parameters.systems import count_bands, one_band
from .._report.build import History, build_result
from .._report.result import FitResult
from .._sampling import Sampled, check_sampling, sample_if_needed, sample_posterior
from . import passbands, transit_times
from .assemble import check_fits, choose_maps, fewest_unknowns
from .best_fit import BestFit, allowing_for_bias, clipping_choices
from .binaries import with_measured_radius
from .clocks import on_one_clock
from .dataset import Request, distinct
from .doppler_maps import released
from .exposures import check_unstated_exposures
from .fitted_rows import light_rows, velocity_rows
from .input_checks import check_exposures, check_kinds, input_warnings
from .labels import split_by_label
from .line_widths import check_unstated_line_width
from .missing_values import complete, freed_for_priors, with_seen_eclipses
from .observations import Loaded, load_lightcurves, load_velocities
from .profiles import load_profiles, profile_rows, with_reductions_found
from .selection import best_model
from .setup import Setup
from .shared_noise import with_shared_noise
from .spots import with_clear_crossings, with_sought_spots
from .treatment import choose_treatments

Data = TypeVar("Data", bound=Observations)


class Analysis:
    """One fit. Making it reads and checks the input, and builds the `posterior`; `run` does the work.

    `warnings` are those about the input, after any `earlier` ones, and `choices` those made before the work.
    """

    def __init__(self, request: Request, earlier: Sequence[str] = ()) -> None:
        self.request, self.warnings = request, list(earlier)
        self.choices: list[Choice] = []
        self._chosen: list[Choice] = []
        self._compared: Sequence[ModelRecord] = ()
        self._about_times: Sequence[str] = ()
        self._about_spots: Sequence[str] = ()
        self.chosen_spots: Sequence[Choice] = ()
        check_kinds(request)
        self._load()
        self._asked = self._set_up()
        self.setup, about_times = transit_times.with_each_transit(self._asked)
        self.posterior = posterior = self.setup.posterior()
        options = self.setup.options
        if options.sample:
            check_sampling(
                fewest_unknowns(posterior.unknowns, posterior.maps, options), options.sampler_settings()
            )
        curves = {label: one.data for label, one in self._curves.items()}
        self.passbands, about_bands = passbands.bands_of_maps(
            posterior, curves, options.teff, options.passband, options.star_spectrum
        )
        about_input = input_warnings(self.setup.system, self.data(), posterior, options.plain)
        self.warnings = list(dict.fromkeys([*self.warnings, *about_times, *about_input, *about_bands]))

    def run(self) -> FitResult:
        """The result, with all warnings left in it. What it was made of stays in `best` and `sampled`."""
        best = self.solve()
        check_unstated_exposures(best)
        check_unstated_line_width(best)
        best, about_noise = with_shared_noise(allowing_for_bias(best))
        self.best, about_tilt = released(best)
        self._chosen += [*about_noise, *about_tilt]
        self.sampled = _sampled(self.best)
        return self.result(self.best, self.sampled)

    def solve(self) -> BestFit:
        """The best fit under the most likely noise, with the best model of any maps."""
        best, self._compared, about_maps = best_model(self.setup, self.posterior)
        setup, about_profiles = with_reductions_found(self.setup, best)
        if setup is not self.setup:
            best, self._compared, about_maps = best_model(setup, setup.posterior())
        best, self._about_times = transit_times.with_covered_transits(best, self._asked)
        best, eclipses = with_seen_eclipses(best)
        best = with_measured_radius(best)
        best, self.chosen_spots, self._about_spots = with_clear_crossings(best, self.setup.datasets)
        self._chosen = [*about_maps, *about_profiles, *eclipses, *self.chosen_spots]
        return best

    def result(self, best: BestFit, sampled: Sampled | None) -> FitResult:
        """The report of a best fit, which need not have come from `solve`."""
        priors = best.posterior.priors
        choices = [*self.choices, *priors.choices, *self._chosen, *clipping_choices(best, self.request)]
        choices += [*sampled.choices, *priors.sampling_choices] if sampled else []
        options, warnings = (
            self.request.options.record(),
            [*self.warnings, *self._about_times, *self._about_spots],
        )
        history = History(options, warnings, self._compared, self.passbands, choices, self.request)
        degrees = {
            name: min(one, self.setup.degrees.get(name, one)) for name, one in best.setup.degrees.items()
        }
        system = replace(best.setup, degrees=degrees).mapped_system()
        return build_result(system, best.posterior, best.solution, sampled, history)

    def run_and_warn(self) -> FitResult:
        """The result. The warnings about the input are given before the work, and the others after it."""
        for warning in self.warnings:
            warn(warning)
        result = self.run()
        for warning in result.warnings[len(self.warnings) :]:
            warn(warning)
        return result

    def _load(self) -> None:
        """Read the data, and put them on one clock."""
        request = self.request
        self._curves, self._instruments = load_lightcurves(request), load_velocities(request)
        self._profiles = load_profiles(request)
        if not request.options.plain:
            self._curves, self.choices = split_by_label(self._curves, count_bands(request.system) == 1)
        moved, conversions = on_one_clock(self.data(), request.system, request.options, self.warnings)
        self._curves = _holding(self._curves, moved, "")
        self._instruments = _holding(self._instruments, moved, "instrument ")
        self._profiles = _holding(self._profiles, moved, "series ")
        self.choices += conversions

    def data(self) -> dict[str, Observations]:
        """All data, by what messages call them."""
        curves: dict[str, Observations] = {label: one.data for label, one in self._curves.items()}
        curves |= {f"series {label}": one.data for label, one in self._profiles.items()}
        return curves | {f"instrument {label}": one.data for label, one in self._instruments.items()}

    def _set_up(self) -> Setup:
        """Choose the rows, the free parameters, the systematics and the noise."""
        system, options = self.request.system, self.request.options
        light = [
            (light_rows(label, one.data, one.options, self.warnings), one)
            for label, one in self._curves.items()
        ]
        velocities = velocity_rows(self._instruments, self.request.velocities_named, self.warnings)
        taken = [rows.label for rows, _ in light] + [
            name for rows, _ in velocities for name in (rows.label, *rows.instruments)
        ]
        labels = distinct([*dict.fromkeys(taken), *self._profiles])[len(set(taken)) :]
        profiles = [
            (profile_rows(label, one.data, one.options, system), one)
            for label, one in zip(labels, self._profiles.values(), strict=True)
        ]
        datasets = [rows for group in (light, velocities, profiles) for rows, _ in group]
        asked = [(one.options, one.own) for group in (light, velocities, profiles) for _, one in group]
        system, options, about_spots = with_sought_spots(system, options, datasets)
        owns = [[fitted_form(system, name) for name in own] for _, own in asked]
        freed, about_priors = freed_for_priors(system, options, itertools.chain(*owns))
        for dataset, own in zip(datasets, owns, strict=True):
            own += [str(replace(name, dataset=None)) for name in freed if name.dataset == dataset.label]
        free = [*options.free, *(str(name) for name in freed if name.dataset is None)]
        options = options.with_(
            free=[fitted_form(system, name) for name in free],
            per_file=[fitted_form(system, name) for name in options.per_file],
        )
        owned = list(itertools.chain(*owns))
        if profiles and not light and options.maps is None and options.lmax is not None:
            options = options.with_(maps=[system.names[0]])
        degrees = choose_maps(system, options, owned)
        if not light:
            star = system.names[0]
            if profiles and set(options.maps or ()) - {star}:
                raise ValueError(
                    f"line profiles can map only the star, {star}: other maps need a light curve"
                )
            system, degrees = (
                one_band(system, 0),
                {star: degrees[star]} if profiles and star in degrees else {},
            )
        check_exposures(system, datasets)
        setup, completed = complete(
            Setup(system, datasets, (), degrees, options, {}, list(map(str, freed))), owned
        )
        check_fits(datasets, setup.degrees, setup.options)
        treatments, noise = choose_treatments(
            setup.system, setup.degrees, datasets, [one for one, _ in asked], owns
        )
        self.choices += [*about_priors, *about_spots, *completed, *noise]
        return replace(setup, treatments=treatments)


def _holding(
    loaded: Mapping[str, Loaded[Data]], data: Mapping[str, Observations], prefix: str
) -> dict[str, Loaded[Data]]:
    return {label: replace(one, data=cast(Data, data[prefix + label])) for label, one in loaded.items()}


def _sampled(best: BestFit) -> Sampled | None:
    options = best.setup.options
    if options.is_auto("sample"):
        return sample_if_needed(best.posterior, best.solution, options.seed)
    if not options.sample:
        return None
    check_sampling(len(best.posterior.unknowns), options.sampler_settings())
    return sample_posterior(best.posterior, best.solution, options.sampler_settings())
