"""All that is found of each map after a fit: its picture, hot spot, phase curve, test and temperatures.

The record's `y`, `L` and `eclipse_depth` are those of the fitted model, which `result.system` holds. The rest
comes from the average over smooth maps, as far as the options leave the choice open. See `Plan`.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from .._base.arrays import Array
from .._base.choices import Choice
from .._optimize.solution import Solution
from .._parameters.maps import surface
from .._parameters.maps.block import MapBlock
from .._parameters.maps.regions import Region, region_facing
from .._posterior.model import compress
from .._posterior.posterior import Posterior
from . import hot_spots, peaks
from .average import Average, average_map, degree_to_average
from .description import describe_map, limit_depth, limit_star
from .level import light_level, mean_level
from .linearised import ORDER, LinearisedMap, linearise_map
from .mapping_signal import cross_validate
from .models import spread_over
from .noises import likely_noises, without_harmonics
from .phase_curve import Fluxes, Orbit, describe_phase_curve
from .picture import fitted_picture, gaussian_draws, nearest_nonnegative, nonnegative_draws
from .radiometry import Band
from .records import HotSpot, MappingSignal, MapRecord, ModelRecord, Picture, Surface
from .smoothing import WIDTHS
from .temperature import describe_temperature, thermal_of
from .timing import is_eclipsed, one_second_later
from .visibility import seen_from, visible_longitudes

# The options that choose a model of the maps. With any of them, pictures and hot spots are that model's.
_MODEL_OPTIONS = ("eigencurves", "smoothing", "choose_degree")
# In degrees. A planet whose eclipse is not detected has no hot spot, unless its error is smaller than this.
_ANYWHERE = 30.0


class Plan(NamedTuple):
    """What the options of a fit leave to the analysis of its maps."""

    plain: bool
    #: Whether the fit was free to be negative, and the picture is to be made non-negative.
    lifted: bool
    #: Whether the options ask for fluxes and temperatures of the fitted map itself, if it is non-negative.
    literal: bool
    #: Whether the picture and the hot spot are those of the average over smooth maps.
    averaged: bool
    #: Whether to test the mapping signal. None tests every planet's map that is not uniform.
    mapping_signal: bool | None
    smoothing: float | str | None

    @classmethod
    def of(cls, options: Mapping[str, Any], posterior: Posterior) -> Plan:
        """The plan for the options as a result records them, and the posterior that they led to."""
        plain, given = options["plain"], options["given"]
        lifted = not (plain or "nonnegative" in given or posterior.nonnegative_maps)
        averaged = lifted and not any(options[name] for name in _MODEL_OPTIONS)
        tested = options["mapping_signal"] if plain or "mapping_signal" in given else None
        return cls(plain, lifted, plain or "nonnegative" in given, averaged, tested, options["smoothing"])


@dataclass(frozen=True)
class Fit:
    """A finished fit. `drawn` has its samples of x, if any, and `bands` those of maps with temperatures."""

    posterior: Posterior
    solution: Solution
    drawn: Array | None
    estimates: Mapping[str, Any]
    models: Sequence[ModelRecord]
    bands: Mapping[str, Band]
    plan: Plan

    @functools.cached_property
    def second_later(self) -> Array:
        return one_second_later(self.posterior, self.solution.x)


class MapAnalysis:
    """The analysis of one map. It completes the map's estimates among the fit's, in place."""

    def __init__(self, fit: Fit, block: MapBlock) -> None:
        self._fit, self._block, self._x = fit, block, fit.solution.x
        self._constrained = block in fit.posterior.nonnegative_maps
        stated = (*fit.posterior.priors.stated, *fit.posterior.priors.given_bounds)
        shaped = any(name.startswith((f"{block.body}.y[", f"{block.body}.albedo[")) for name in stated)
        self._is_averaged = fit.plan.averaged and block.lmax > 0 and not (block.is_star or shaped)
        self._is_literal = fit.plan.plain or (fit.plan.literal and self._constrained)
        self._best = block.coefficients(self._x)
        self._directions = seen_from(fit.posterior, block, self._x)
        self._draws = self._fitted_draws()
        self._complete_estimates()

        self.record: MapRecord = describe_map(block, fit.solution, fit.estimates)
        self.record["visible_longitudes"] = visible_longitudes(self._directions)
        self.arrays = Surface(
            best=self._best,
            draws=self._draws,
            places=np.empty((3, 0)),
            place=np.empty(0),
            directions=self._directions,
            shapes=block.prior.basis.vectors,
            smoothing=block.prior.prior_rows(),
        )
        if block.shape_indices.size:
            self._describe_shape()
        elif fit.plan.mapping_signal and block.is_planet:
            self.record["mapping_signal"] = self._mapping_signal(has_shape=False)
        if block.is_planet:
            self._describe_light()

    def choices(self) -> Iterator[Choice]:
        """What the analysis chose of itself."""
        if self._is_averaged:
            yield Choice(
                what=f"averaged smooth maps for the picture and hot spot of {self._block.name}",
                why="they depend on the degree",
                keyword="nonnegative=True",
            )

    def _fitted_draws(self) -> Array:
        fit, block = self._fit, self._block
        if fit.drawn is not None:
            return block.coefficients(fit.drawn)
        if not block.shape_indices.size and block.name not in fit.bands:
            return self._best[None]
        if self._constrained:
            return nonnegative_draws(block, fit.solution, self._best)
        return gaussian_draws(block, fit.solution)

    def _complete_estimates(self) -> None:
        fit, block = self._fit, self._block
        if block.is_star and self._constrained and fit.drawn is None:
            limit_star(fit.posterior, self._x, block, self._draws, fit.estimates)
        if block.is_planet:
            samples = None
            if fit.drawn is not None:
                samples = block.eclipse_depth(fit.posterior.models_of(block)[0].system_at(self._x))(fit.drawn)
            limit_depth(fit.estimates[str(block.name_of("eclipse_depth"))], samples)

    def _describe_shape(self) -> None:
        fit, block, record = self._fit, self._block, self.record
        smoothed_away = False
        if (width := block.prior.width) is not None:
            given = fit.plan.smoothing
            share = given if isinstance(given, float) else width / mean_level(fit.posterior, block, self._x)
            record["smoothing"], smoothed_away = share, given == "auto" and share < 1.1 * WIDTHS[0]
        if block.is_star:
            if fit.plan.lifted and not record["nonnegative"]:
                self._show(fitted_picture(block, fit.solution), self._draws)
            return
        spot = None if smoothed_away else self._hot_spot()
        if fit.plan.mapping_signal is not False and block.is_planet:
            record["mapping_signal"] = self._mapping_signal(has_shape=spot is not None)
        if spot is not None:
            record["hot_spot"] = cast(
                HotSpot, spot if self._has_latitude(spot) else hot_spots.without_latitude(spot)
            )

    def _hot_spot(self) -> dict[str, Any] | None:
        """The record of the hot spot, or None if there is none. It stores the picture on the way."""
        fit, block, view = self._fit, self._block, self._view
        own, draws = self._best, self._draws
        if fit.plan.lifted:
            own = fitted_picture(block, fit.solution)
            draws = nonnegative_draws(block, fit.solution, own)
        shown = own
        if self._is_averaged:
            mean, averaged = self._average
            factor = compress((averaged - mean).T).T / math.sqrt(len(averaged))
            shown = nearest_nonnegative(mean, factor, view)
        if fit.plan.lifted:
            self._show(shown, averaged if self._is_averaged else draws)
        if surface.is_uniform(shown):
            return None

        place = view.hot_spot(shown)
        own_place = place if surface.is_uniform(own) else view.hot_spot(own)
        own_places = hot_spots.near(peaks.hot_spots(draws, view), own_place)
        own_errors, places = hot_spots.spreads(own_places), peaks.hot_spots(self._average.draws, view)
        if self._is_averaged:
            place = hot_spots.median_place(places, place)
        medians = None
        if fit.drawn is not None:
            medians = place if self._is_averaged else np.median(own_places, axis=1)
        spot = hot_spots.located(place, places, medians, 0.0 if self._is_averaged else own_errors)
        if "eclipse_depth_upper_limit" in self.record and fit.plan.lifted and spot["lon_error"] > _ANYWHERE:
            return None
        spot |= hot_spots.of_this_model(own_place, own_errors) | self._timing(own, own_place)
        if fit.models:
            spot |= spread_over(fit.models, block.name)
        if fit.plan.lifted and fit.drawn is not None:  # a corner plot needs one place for each sample
            own_places = hot_spots.near(peaks.hot_spots(self._draws, view), own_place)
        self.arrays["place"], self.arrays["places"] = place, own_places
        return spot

    def _show(self, c: Array, draws: Array) -> None:
        """Have pictures show the map of the coefficients c, in place of the fitted one."""
        self.arrays["picture"] = Picture(best=c, draws=draws)
        self.record["picture"] = c.tolist()

    def _has_latitude(self, spot: Mapping[str, Any]) -> bool:
        """Whether the data give the hot spot's latitude.

        Only ingress and egress can. The first eigencurves are those of the phase curve, and every map of them
        has much the same tilt, which shows as an error in latitude below that in longitude.
        """
        if self._fit.plan.plain:
            return True
        if "mapping_signal" in self.record and not self.record["mapping_signal"]["detected"]:
            return False
        fixed = spot["lat_error_this_model"] < min(spot["lon_error_this_model"], 1.0)
        return not (fixed and "eigencurves" in self.record)

    def _timing(self, own: Array, place: Array) -> dict[str, float]:
        """How far the fitted model's hot spot moves if the eclipse is taken to be a second later."""
        if surface.is_uniform(own) or not self._is_eclipsed:
            return {}
        later = self._view.hot_spot(own + self._block.coefficients(self._fit.second_later) - self._best)
        moves = hot_spots.near(later[:, None], place)[:, 0] - place
        return {
            f"{key}_per_second": float(move) for key, move in zip(hot_spots.COORDINATES, moves, strict=True)
        }

    def _mapping_signal(self, has_shape: bool) -> MappingSignal:
        if (test := cross_validate(self._fit.posterior, self._block, self._x)) is None:
            return MappingSignal(score=math.nan, error=math.nan, detected=False, samples=0)
        self.arrays["differences"] = test.differences
        # A uniform map can outscore the Fourier series, by having fewer terms, and yet shows nothing.
        detected = has_shape and test.score > 2 * test.error
        return MappingSignal(score=test.score, error=test.error, detected=detected, samples=test.samples)

    def _describe_light(self) -> None:
        """Add a planet's phase curve, and its temperatures."""
        fit, block, record, orbit = self._fit, self._block, self.record, self._orbit
        # Without an eclipse, the light of neither side is told from the star's.
        unobserved = orbit.unobserved if self._is_eclipsed else ["day", "night"]
        sides = [side for side in ("day", "night") if side not in unobserved]
        fluxes = fitted = orbit.of_map(self._best, self._draws)
        # A phase curve that was observed is measured for itself, whatever the degree of the map. But the
        # star's
        # tides and beaming have the same harmonics, and if they are fitted only that degree tells them apart.
        tides = any(
            one.name.attribute in ("ellipsoidal", "beaming")
            for one in fit.posterior.unknowns.derived.values()
        )
        as_fitted = tides or (self._is_eclipsed and self._is_literal)
        free = not as_fitted and (orbit.is_covered or "night" in sides)
        if free:
            fluxes = orbit.of_map(*average_map(self._linearised, self._level, free_degree=ORDER))
        elif len(self._draws) == 1:
            fluxes = orbit.of_map(self._best, gaussian_draws(block, fit.solution))
        curve = record["phase_curve"] = describe_phase_curve(fluxes, sides, orbit.is_covered)
        if "day" in sides and not free:
            curve["day"], curve["day_error"] = record["eclipse_depth"], record["eclipse_depth_error"]
            curve.pop("day_upper_limit", None)
            if "eclipse_depth_upper_limit" in record:
                curve["day_upper_limit"] = record["eclipse_depth_upper_limit"]
        if orbit.is_covered and self._is_eclipsed and not tides:
            x = self._x.copy()
            x[fit.posterior.unknowns.noise] = self._noises[0]
            chi2 = sum(model.chi2(x) for model in fit.posterior.models)
            curve["sinusoids"] = orbit.sinusoids(self._linearised[0], chi2)
        if block.name in fit.bands:
            self._describe_temperature(fluxes if self._is_eclipsed else fitted, unobserved)

    def _describe_temperature(self, fluxes: Fluxes, unobserved: list[str]) -> None:
        fit, block = self._fit, self._block
        self.arrays["thermal"] = thermal_of(
            fit.posterior, fit.solution, fit.drawn, block, self._draws, fit.bands[block.name]
        )
        as_fitted = self._is_literal or not self._is_eclipsed
        averaged = self._average.draws if self.arrays["place"].size and not as_fitted else None
        self.record["temperature"] = describe_temperature(
            self.arrays, fluxes, averaged, unobserved, fit.drawn is not None, as_fitted
        )

    @functools.cached_property
    def _is_eclipsed(self) -> bool:
        return is_eclipsed(self._fit.posterior, self._block, self._x)

    @functools.cached_property
    def _view(self) -> Region:
        return region_facing(self._directions)

    @functools.cached_property
    def _level(self) -> float:
        return light_level(self._fit.posterior, self._block, self._x)

    @functools.cached_property
    def _linearised(self) -> list[LinearisedMap]:
        fit, block = self._fit, self._block
        return linearise_map(fit.posterior, block, self._x, degree_to_average(block), self._noises)

    @functools.cached_property
    def _noises(self) -> list[Array]:
        fit, block = self._fit, self._block
        too_simple = block.is_planet and block.lmax < ORDER and not fit.plan.plain
        if (
            too_simple
            and fit.posterior.unknowns.noise.size
            and self._orbit.is_covered
            and (refitted := without_harmonics(fit.posterior, block, self._x))
        ):
            return likely_noises(fit.posterior, refitted, None)
        return likely_noises(fit.posterior, fit.solution, fit.drawn)

    @functools.cached_property
    def _orbit(self) -> Orbit:
        return Orbit(self._fit.posterior, self._block, self._x)

    @functools.cached_property
    def _average(self) -> Average:
        return average_map(self._linearised, self._level)
