"""Choosing among models of the same data: the maps' degree, their eigencurves, and their smoothing."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from .._engine.names import split_name
from .._mapping.comparison import ModelComparison
from .._mapping.models import AS_GOOD, model_record
from .._mapping.records import ModelRecord
from .._parameters.maps.form import MapForm
from .._posterior.posterior import Posterior
from .._report.estimates import goodness
from .best_fit import BestFit, Setup, first_fit, refined, solve

# The degree of the fit that finds the orbit and the noise, before any eigencurve is known.
_PILOT = 2
_MOST_ROUNDS = 6
# By how much a fit's BIC may fall below the survey's, through not being linear.
_MARGIN = 2.0


class Choice(NamedTuple):
    """The best fit, and the models that were compared, if there was a choice."""

    best: BestFit
    compared: list[ModelRecord]


class _Size(NamedTuple):
    lmax: int
    eigencurves: int | None


def best_model(setup: Setup, posterior: Posterior) -> Choice:
    """`posterior` is that of `setup`."""
    options = setup.options
    if (
        options.eigencurves is not None
        or options.smoothing is not None
        or (options.nonnegative == "visible" and setup.degrees)
    ):
        return _with_forms(setup)
    highest = solve(setup, posterior)
    if not options.choose_degree:
        return Choice(highest, [])
    top = max(setup.degrees.values())
    attempts = [*(highest.again(_capped(highest.setup, lmax)) for lmax in range(top)), highest]
    records = [_record(one) for one in attempts]
    return Choice(attempts[min(records, key=lambda record: record["bic"])["lmax"]], records)


def _with_forms(setup: Setup) -> Choice:
    """Eigencurves, the part in view and the smoothing depend on the orbit, the noise and the points kept.

    Those in turn depend on the map. So a simple map is fitted first, and then the two are found in turn. Only
    that first fit searches for transits and eclipses.
    """
    simple = _capped(setup, _PILOT)
    pilot = first_fit(simple, simple.posterior())
    setup = replace(setup, options=replace(setup.options, search=False))
    comparison = _Comparison(setup, pilot)
    for _ in range(_MOST_ROUNDS):
        size, choice = comparison.lowest_bic()
        earlier, comparison = comparison, _Comparison(setup, refined(choice.best))
        if comparison.repeats(earlier, size):
            break
    else:
        pilot.solution.warnings.append(
            "the choice of the map and the fit of the orbit and noise keep changing each other: hold some "
            "parameters, or give numbers for eigencurves and smoothing"
        )
    solution = replace(choice.best.solution, rivals=pilot.solution.rivals, warnings=pilot.solution.warnings)
    return choice._replace(best=replace(choice.best, solution=solution))


class _Comparison:
    """The models that the options allow, for the data, orbit and noise of one fit, the `anchor`."""

    def __init__(self, setup: Setup, anchor: BestFit) -> None:
        self.setup, self.anchor = replace(setup, datasets=anchor.setup.datasets), anchor
        self._comparison = ModelComparison(self.setup.posterior(), anchor.posterior, anchor.solution.x)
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

    def forms(self, size: _Size) -> dict[str, MapForm]:
        options = self.setup.options
        return self._comparison.forms(*size, options.nonnegative == "visible", options.smoothing)

    def lowest_bic(self) -> tuple[_Size, Choice]:
        """Fit the likeliest model of each degree, and every other that could come near the best."""
        expected = {size: self._comparison.bic(self.forms(size)) for size in self.sizes()}
        for size in sorted(expected, key=lambda size: expected[size]):
            is_new_degree = all(size.lmax != other.lmax for other in self._fitted)
            if is_new_degree or expected[size] < self._least() + AS_GOOD + _MARGIN:
                self._fit(size)
        # Fitted noise can make up for what a simpler map lacks, which the survey cannot foresee.
        while self.anchor.posterior.unknowns.noise.size and (fewer := self._simpler(expected)):
            self._fit(fewer[0])

        assert self._best is not None
        compared = [self._fitted[size] for size in expected if size in self._fitted]
        return self._best[0], Choice(self._best[1], compared if len(expected) > 1 else [])

    def repeats(self, earlier: _Comparison, chosen: _Size) -> bool:
        """Whether comparing these models would give what the `earlier` comparison did."""
        same_data = all(
            len(own) == len(other) and math.isclose(own.error_factor, other.error_factor, rel_tol=1e-4)
            for own, other in zip(self.setup.datasets, earlier.setup.datasets, strict=True)
        )
        before = earlier.forms(chosen)
        same_forms = all(form.is_near(before[name]) for name, form in self.forms(chosen).items())
        if not (same_data and same_forms):
            return False
        # With another orbit or noise, a model that was passed over may now be worth a fit.
        now = self._comparison.bic(self.forms(chosen))
        return all(
            earlier.has_fitted(size) or self._comparison.bic(self.forms(size)) > now for size in self.sizes()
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

    def _fit(self, size: _Size) -> None:
        best = self.anchor.again(replace(_capped(self.setup, size.lmax), forms=self.forms(size)))
        record = _record(best)
        if record["bic"] < self._least():
            self._best = size, best
        self._fitted[size] = record


def _record(best: BestFit) -> ModelRecord:
    figures = goodness(best.posterior, best.solution)
    return model_record(best.posterior, best.solution, figures["chi2"], figures["bic"])


def _capped(setup: Setup, lmax: int) -> Setup:
    """The setup with no map above this degree, and so with no prior or bound on a higher coefficient."""

    def applying(given: Mapping[str, Any] | None) -> dict[str, Any]:
        indices = {text: split_name(text, setup.system.names).index for text in given or {}}
        return {
            text: pair
            for text, pair in (given or {}).items()
            if len(indices[text]) < 2 or indices[text][0] <= lmax
        }

    options = replace(
        setup.options, priors=applying(setup.options.priors), bounds=applying(setup.options.bounds)
    )
    degrees = {name: min(degree, lmax) for name, degree in setup.degrees.items()}
    return replace(setup, degrees=degrees, options=options)
