"""Choosing among models of the same data: the maps' degree, their eigencurves, and their smoothing."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._base.choices import Choice
from .._base.messages import listed
from .._engine.names import split_name
from .._mapping.comparison import Assumptions, ModelComparison
from .._mapping.models import AS_GOOD, model_record
from .._mapping.records import ModelRecord
from .._mapping.timing import is_eclipsed
from .._parameters.maps.basis import harmonic_basis
from .._parameters.maps.block import MapBlock
from .._parameters.maps.prior import MapPrior
from .._posterior.posterior import Posterior
from .._report.estimates import goodness
from .best_fit import BestFit, allowing_for_bias, first_fit, refined, solve
from .doppler_maps import is_doppler_map, with_all_detail, with_inclination_held
from .map_options import held_nonnegative
from .setup import Setup

# The degree of the fit that finds the orbit and the noise, before anything else is known of the maps.
_PILOT = 2
# That fit's prior on a map is this many times as wide as the range of the data. It only keeps the map finite.
_PILOT_WIDTH = 3.0
# Line profiles have no range of light to go by, and this is that prior's width for them.
_PILOT_IN_PROFILES = 0.3
# The rounds in all, and those in which a star's inclination moves. A map's prior need not follow it exactly.
_MOST_ROUNDS, _TILTED_ROUNDS = 10, 3
# By how much a fit's BIC may fall below the linear estimate of it.
_MARGIN = 2.0
# An eclipse that is this many errors deep is not biased by a bound at zero.
_BRIGHT = 10.0


class Selection(NamedTuple):
    """The best fit, the models that were compared if there were several, and what the fit chose."""

    best: BestFit
    compared: list[ModelRecord]
    choices: Sequence[Choice] = ()


class _Size(NamedTuple):
    lmax: int
    eigencurves: int | None


def best_model(setup: Setup, posterior: Posterior) -> Selection:
    """Fit the setup, whose own posterior is given, with the best model of its maps that the options allow."""
    options = setup.options
    if not setup.degrees:
        return Selection(solve(setup, posterior), [])
    if not options.is_auto("nonnegative") or held_nonnegative(options, setup.degrees):
        return _select(setup, posterior, lifted=False)
    if _lacks_eclipse(posterior, posterior.unknowns.start):
        selection = _held(setup, "without an eclipse nothing else limits a planet's mean light")
        if _lacks_eclipse(selection.best.posterior, selection.best.solution.x):
            return selection
    selection = _select(setup, posterior, lifted=True)
    if options.eigencurves is not None and _is_bright_and_negative(selection.best):
        return _held(setup, "without that, these eigencurves make a map that no body can have")
    return selection


def _is_bright_and_negative(best: BestFit) -> bool:
    """Whether some map is negative in places, and no planet is so faint that a bound would bias its depth.

    Eigencurves set what they leave out to zero, which can take a map far below zero and its mean with it.
    """
    maps, solution = best.posterior.maps, best.solution
    derived = best.posterior.unknowns.derived
    depths = [derived[str(block.name_of("eclipse_depth"))] for block in maps if block.is_planet]
    bright = all(depth(solution.x) > _BRIGHT * solution.deviation(depth) for depth in depths)
    return bright and any(block.region.minimum(block.coefficients(solution.x))[2] < 0 for block in maps)


def _held(setup: Setup, why: str) -> Selection:
    """Fit with the maps held non-negative, as the fit's own choice."""
    held = replace(setup, options=setup.options.with_(nonnegative=True))
    choice = Choice(what="kept the maps non-negative", why=why, keyword="nonnegative=False")
    return _select(held, held.posterior(), lifted=False)._replace(choices=[choice])


def _lacks_eclipse(posterior: Posterior, x: Array) -> bool:
    """Whether the data have no eclipse of a planet whose map has a shape, or of any map at all."""
    unseen = [block for block in posterior.maps if block.is_planet and not is_eclipsed(posterior, block, x)]
    return len(unseen) == len(posterior.maps) or any(block.lmax for block in unseen)


def _select(setup: Setup, posterior: Posterior, lifted: bool) -> Selection:
    """Fit the best model. If `lifted`, its maps may be negative and only their pictures will not be."""
    options = setup.options
    limited = lifted and options.eigencurves is None and options.is_auto("smoothing")
    assumptions = Assumptions(options.nonnegative == "visible", options.smoothing, limited)
    if any(setup.degrees.values()) and (any(assumptions) or options.eigencurves is not None):
        selection = _with_priors(setup, posterior.maps, assumptions, lifted)
    else:
        selection = _by_degree(setup, posterior, lifted)
    choices, star = list(_choices(selection.best, limited)) if lifted else [], setup.system.names[0]
    if (lmax := selection.best.setup.degrees.get(star, 0)) > setup.degrees.get(star, 0):
        what = f"fitted the map of {star} to degree {lmax}, and gave it to degree {setup.degrees[star]}"
        choices.append(Choice(what=what, why="the profiles show finer detail", keyword="lmax"))
    return selection._replace(choices=choices)


def _choices(best: BestFit, limited: bool) -> Iterator[Choice]:
    maps = best.posterior.maps
    if names := [block.name for block in maps if not block.is_star]:
        yield Choice(
            what=f"let the light of {listed(names)} be negative",
            why="a bound biases what is faint",
            keyword="nonnegative=True",
        )
    for block in maps if limited else ():
        if block.prior.width is not None:
            yield Choice(
                what=f"smoothed the map of {block.name}",
                why="a star's light shows little of its map",
                keyword="smoothing",
            )
        elif count := len(block.prior.prior_rows()):
            yield Choice(
                what=f"put a wide prior on {count} of {len(block.shape_indices)} patterns of {block.name}",
                why="the data hardly see them",
                keyword="smoothing=None",
            )


def _by_degree(setup: Setup, posterior: Posterior, lifted: bool) -> Selection:
    """Fit maps that are plain sums of their harmonics, at each degree if one is to be chosen."""
    highest = solve(setup, posterior)
    if not setup.options.choose_degree:
        return Selection(highest, [])
    top = max(setup.degrees.values())
    fits = [*(highest.again(_capped(highest.setup, lmax)) for lmax in range(top)), highest]
    records = [_record(one, lifted) for one in fits]
    return Selection(fits[min(records, key=lambda record: record["bic"])["lmax"]], records)


def _with_priors(setup: Setup, maps: Sequence[MapBlock], assumptions: Assumptions, lifted: bool) -> Selection:
    """Fit maps whose basis, region or prior depends on the orbit, the noise and the points kept.

    Those in turn depend on the maps. So simple maps are fitted first, and then the two are found in turn.
    Only that first fit searches for transits and eclipses.
    """
    simple = replace(_capped(setup, _PILOT), map_priors=_pilot_map_priors(setup, maps, assumptions))
    pilot = first_fit(simple, simple.posterior())
    options = setup.options
    setup = replace(setup, options=options.with_(search=False))
    # The prior on what the data miss is wide, so it need not follow small changes in the fit.
    once = assumptions.limited and not (options.choose_degree or any(block.is_star for block in maps))
    comparison = _Comparison(setup, pilot, assumptions, lifted)
    for turn in range(_MOST_ROUNDS):
        size, selection = comparison.lowest_bic()
        settled = refined(selection.best)
        if once:
            selection = selection._replace(best=settled)
            break
        before = setup
        if is_doppler_map(settled.posterior):
            # So large a map takes up much of the noise, and the rest would pass for detail.
            settled = allowing_for_bias(settled)
            setup = with_all_detail(setup, settled)
            if turn < _TILTED_ROUNDS or setup is not before:
                setup = with_inclination_held(setup, settled)
        earlier, comparison = comparison, _Comparison(setup, settled, assumptions, lifted)
        if setup is before and comparison.repeats(earlier, size):
            break
    else:
        pilot.solution.warnings.append(
            "the choice of the map and the fit of the orbit and noise keep changing each other: hold some "
            "parameters, or give numbers for eigencurves and smoothing"
        )
    solution = replace(
        selection.best.solution, rivals=pilot.solution.rivals, warnings=pilot.solution.warnings
    )
    return selection._replace(best=replace(selection.best, solution=solution))


def _pilot_map_priors(
    setup: Setup, maps: Sequence[MapBlock], assumptions: Assumptions
) -> dict[str, MapPrior]:
    """Wide priors for the first fit, without which the part of a map that mimics the scale runs away."""
    fluxes = [dataset.flux for dataset in setup.datasets if dataset.is_light]
    width = (
        _PILOT_WIDTH * max(float(np.ptp(flux) / np.abs(flux).max()) for flux in fluxes)
        if fluxes
        else _PILOT_IN_PROFILES
    )
    width = width or 1.0
    return {
        block.name: MapPrior(
            harmonic_basis(min(block.lmax, _PILOT)), width=_PILOT_WIDTH if block.kind == "albedo" else width
        )
        for block in maps
        if block.is_star or (assumptions.limited and block.lmax > 1)
    }


class _Comparison:
    """The models that the options allow, for the data, orbit and noise of one fit, the `anchor`."""

    def __init__(self, setup: Setup, anchor: BestFit, assumptions: Assumptions, lifted: bool) -> None:
        self._assumptions, self._lifted = assumptions, lifted
        self.setup, self.anchor = replace(setup, datasets=anchor.setup.datasets), anchor
        self._comparison = ModelComparison(self.setup.posterior(), anchor.posterior, anchor.solution.x)
        self._map_priors: dict[_Size, dict[str, MapPrior]] = {}
        self._fitted: dict[_Size, ModelRecord] = {}
        self._best: tuple[_Size, BestFit] | None = None

    def sizes(self) -> list[_Size]:
        options, top = self.setup.options, max(self.setup.degrees.values())
        degrees = range(top + 1) if options.choose_degree else [top]
        if not isinstance(options.eigencurves, str):
            return [_Size(lmax, options.eigencurves) for lmax in degrees]
        # Without eigencurves a map of any degree is uniform, and one such model is enough.
        return [
            _Size(lmax, count)
            for lmax in degrees
            for count in range(lmax > degrees[0], self._comparison.most_eigencurves(lmax) + 1)
        ]

    def map_priors(self, size: _Size) -> dict[str, MapPrior]:
        if size not in self._map_priors:
            self._map_priors[size] = self._comparison.map_priors(*size, self._assumptions)
        return self._map_priors[size]

    def lowest_bic(self) -> tuple[_Size, Selection]:
        """Fit the likeliest model of each degree, and every other that could come near the best."""
        if len(sizes := self.sizes()) == 1:
            return sizes[0], Selection(self._refitted(sizes[0]), [])
        expected = {size: self._comparison.bic(self.map_priors(size)) for size in sizes}
        for size in sorted(expected, key=lambda size: expected[size]):
            is_new_degree = all(size.lmax != other.lmax for other in self._fitted)
            if is_new_degree or expected[size] < self._least() + AS_GOOD + _MARGIN:
                self._fit(size)
        # Fitted noise can make up for what a simpler map lacks, which linear algebra cannot foresee.
        while self.anchor.posterior.unknowns.noise.size and (fewer := self._simpler(expected)):
            self._fit(fewer[0])

        assert self._best is not None
        compared = [self._fitted[size] for size in expected if size in self._fitted]
        return self._best[0], Selection(self._best[1], compared)

    def repeats(self, earlier: _Comparison, chosen: _Size) -> bool:
        """Whether comparing these models would give what the `earlier` comparison did."""
        same_data = all(
            len(own) == len(other) and math.isclose(own.error_factor, other.error_factor, rel_tol=1e-4)
            for own, other in zip(self.setup.datasets, earlier.setup.datasets, strict=True)
        )
        before = earlier.map_priors(chosen)
        same_map_priors = all(prior.is_near(before[name]) for name, prior in self.map_priors(chosen).items())
        if not (same_data and same_map_priors):
            return False
        # With another orbit or noise, a model that was passed over may now be worth a fit.
        now = self._comparison.bic(self.map_priors(chosen))
        return all(
            size == chosen or earlier.has_fitted(size) or self._comparison.bic(self.map_priors(size)) > now
            for size in self.sizes()
        )

    def has_fitted(self, size: _Size) -> bool:
        return size in self._fitted

    def _least(self) -> float:
        return min((record["bic"] for record in self._fitted.values()), default=math.inf)

    def _simpler(self, sizes: Mapping[_Size, float]) -> list[_Size]:
        """The models not yet fitted that have one eigencurve fewer than one of the best."""
        good = [size for size, record in self._fitted.items() if record["bic"] < self._least() + AS_GOOD]
        fewer = (_Size(lmax, count - 1) for lmax, count in good if count)
        return [size for size in fewer if size in sizes and size not in self._fitted]

    def _refitted(self, size: _Size) -> BestFit:
        setup, map_priors = _capped(self.setup, size.lmax), self.map_priors(size)
        fitted = self.anchor.setup
        if (
            setup.degrees == fitted.degrees
            and not fitted.map_priors
            and all(prior.is_free for prior in map_priors.values())
        ):
            return replace(self.anchor, setup=setup)
        return self.anchor.again(replace(setup, map_priors=map_priors))

    def _fit(self, size: _Size) -> None:
        best = self._refitted(size)
        record = _record(best, self._lifted)
        if record["bic"] < self._least():
            self._best = size, best
        self._fitted[size] = record


def _record(best: BestFit, lifted: bool) -> ModelRecord:
    figures = goodness(best.posterior, best.solution)
    return model_record(best.posterior, best.solution, figures["chi2"], figures["bic"], lifted)


def _capped(setup: Setup, lmax: int) -> Setup:
    """The setup with no map above this degree, and so with no prior or bound on a higher coefficient."""

    def applying(given: Mapping[str, Any] | None) -> dict[str, Any]:
        indices = {text: split_name(text, setup.system.names).index for text in given or {}}
        return {
            text: pair
            for text, pair in (given or {}).items()
            if len(indices[text]) < 2 or indices[text][0] <= lmax
        }

    options = setup.options.with_(
        priors=applying(setup.options.priors), bounds=applying(setup.options.bounds)
    )
    degrees = {name: min(degree, lmax) for name, degree in setup.degrees.items()}
    return replace(setup, degrees=degrees, options=options)
