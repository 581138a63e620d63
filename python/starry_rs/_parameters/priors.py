"""The priors and bounds of a fit, on its unknowns and on anything that follows from them."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._base.choices import Choice
from .._engine.names import Name
from .._model.system import System
from . import limits, measure, ranges
from .distributions import Distribution, Family, distributions, pairs
from .limits import Limit
from .maps.block import MapBlock
from .maps.smoothing import Smoothing
from .quantities import STAR_INPUTS, Computed
from .targets import Prior, Quantity, Targets
from .unknowns import Derived, Unknowns

T = TypeVar("T")

# The share of a distribution that may lie beyond either end of a range that is made to cover it.
_TAIL = 1e-5


class _Bounds(NamedTuple):
    quantity: Quantity
    low: float
    high: float


class Priors:
    """The user's priors and bounds, spread over single numbers, and the defaults for the rest.

    Making them narrows the box of `unknowns`, moves its start into it, and adds an entry for each of the
    star's inputs on which another prior depends. `bands` has the system of each light curve by its label.
    With `plain`, limb darkening is not kept physical, and the default prior is flat in x but for maps.

    Attributes
    ----------
    terms
        The priors that add to the cost.
    stated, gaussian
        The distribution, and its (centre, width), by name, for those that are on reported numbers.
    bounds
        (low, high) by reported name: the user's, and the ranges of the nonlinear unknowns.
    given_bounds
        The names in `bounds` that the user bounded, if only by the support of a distribution.
    limits
        The bounds on computed quantities.
    incidental
        The reported names that are free only so that their errors count.
    choices, sampling_choices
        The defaults that shape the best fit, and those that shape only the posterior.
    warnings
        About priors and bounds that are on nothing free.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        system: System,
        priors: Mapping[str, Any],
        bounds: Mapping[str, Any],
        maps: Iterable[MapBlock] = (),
        *,
        bands: Mapping[str | None, System] | None = None,
        plain: bool = False,
        nonnegative: bool = False,
        freed: Collection[str] = (),
    ) -> None:
        self._unknowns, self.targets, maps = unknowns, Targets(unknowns, system, bands), list(maps)
        self.warnings: list[str] = []
        self.choices: list[Choice] = []
        self.given_bounds: set[str] = set()
        self.limits: list[Limit] = []

        priors, inputs = self._without_star_inputs(priors, bounds, system.primary.r_m)
        self._priors = [*inputs, *(_on_turn(*one) for one in self._spread("prior", priors, distributions))]
        self._bounds = [_Bounds(one, *ends) for one, ends in self._spread("bound", bounds, _ends)]
        self.terms = [one for one in self._priors if not _is_flat(one.distribution)]
        self.stated = {str(one.name): stated for one, stated in self.terms if isinstance(one, Derived)}
        self.gaussian = {name: (one.centre, one.width) for name, one in self.stated.items()}
        #: The number of the star's inputs among the unknowns, which no data measure.
        self.input_count = sum(f"{system.names[0]}.{name}" in self.stated for name in STAR_INPUTS)
        self.incidental = {str(one.quantity.name) for one in inputs}.union(
            str(one.name)
            for text in freed
            for group in self.targets.reported(self.targets.key_of(text)).values()
            for one in group
            if one
        )
        self._smoothing = Smoothing(maps, len(unknowns))

        self._set_default_ranges(system, plain)
        self._set_stated_ranges()
        self._inequalities = self._linear_bounds()
        self._set_factors(maps, nonnegative, bands or (), plain)

    @property
    def count(self) -> int:
        """The number of `pulls`."""
        return len(self.terms) + self._smoothing.count

    def cost(self, x: Array) -> Array:
        """−2 ln(prior) less a constant, for each vector along the last axis, without `log_measure`."""
        total = np.sum(self._smoothing.pulls(x) ** 2, axis=-1)
        for quantity, distribution in self.terms:
            cost = distribution.cost(quantity(x))
            total = total + (
                np.where(np.isnan(cost), np.inf, cost) if isinstance(quantity, Computed) else cost
            )
        return np.asarray(total)

    def pulls(self, x: Array) -> Array:
        """A residual for each prior, with cost(x + δ) ≈ |pulls − jacobian·δ|² + a constant.

        That of a Gaussian is (mean − value)/sigma. Those of smoothing come last.
        """
        pulls = [distribution.quadratic(quantity(x))[0] for quantity, distribution in self.terms]
        return np.concatenate([*(np.asarray(one)[..., None] for one in pulls), self._smoothing.pulls(x)], -1)

    def jacobian(self, x: Array) -> Array:
        """The rows that go with `pulls`. That of a Gaussian is the gradient of value/sigma."""
        rows = [one.gradient(x) * distribution.quadratic(one(x))[1] for one, distribution in self.terms]
        return np.vstack([*rows, self._smoothing.jacobian(x)])

    def inequalities(self) -> tuple[Array, Array]:
        """The bounds on linear entries, as rows·x ≥ limits. Those on `y` take L as positive."""
        return self._inequalities

    def constraints(self, x: Array) -> tuple[Array, Array]:
        """The constraints on nonlinear entries, linearised at x as (rows, slack): slack + rows·δ ≥ 0."""
        rows, constants = self._darkening
        if not self.limits:
            return rows, rows @ x + constants
        parts = [(rows, rows @ x + constants), *(limit.linearised(x) for limit in self.limits)]
        return np.vstack([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

    def allows(self, x: Array) -> NDArray[np.bool_]:
        """For each row of x, whether it is within the box, the bounds and the constraints."""
        allowed = np.asarray(((x >= self._unknowns.low) & (x <= self._unknowns.high)).all(axis=1))
        if len(self._inequalities[0]):
            allowed &= (x @ self._inequalities[0].T >= self._inequalities[1]).all(axis=1)
        if len(self._darkening[0]):
            allowed &= (x @ self._darkening[0].T >= -self._darkening[1]).all(axis=1)
        for quantity, low, high, _ in self.limits:
            values = quantity(x)
            allowed &= (values >= low) & (values <= high)
        return allowed

    def log_measure(self, x: Array) -> Array:
        """The term of ln(prior) that shapes the posterior but not the best fit, along the last axis."""
        total = np.zeros(x.shape[:-1])
        for factor in self._factors:
            total = total + factor.log(factor.quantity(x))
        return np.where(np.isnan(total), -np.inf, total) if self._factors else total

    def log_measure_gradient(self, x: Array) -> Array:
        """The derivatives of `log_measure` at one vector."""
        gradient = np.zeros(len(x))
        for factor in self._factors:
            gradient += np.nan_to_num(factor.slope(factor.quantity(x))) * factor.quantity.gradient(x)
        return gradient

    def reach(self, index: int, trials: Array) -> tuple[float, float]:
        """The range to which the priors and bounds on computed quantities hold one entry.

        The other entries take their values from each row of `trials` in turn.
        """
        covered = [
            Limit(
                quantity,
                float(distribution.quantile(_TAIL)),
                float(distribution.quantile(1 - _TAIL)),
                math.nan,
            )
            for quantity, distribution in self.terms
            if isinstance(quantity, Computed)
        ]
        return limits.reach(self._unknowns, [*covered, *self.limits], index, trials)

    def without(self, term: Prior) -> Priors:
        """These priors, less one of the `terms`."""
        others = copy.copy(self)
        others.terms = [one for one in self.terms if one is not term]
        return others

    def records(self) -> tuple[dict[str, dict[str, Any]], dict[str, dict[str, float]]]:
        """The stated priors and the stated bounds, by name, as `result.json` holds them."""
        star = self.targets.star
        stated = {str(quantity.name): distribution for quantity, distribution in self._priors}
        stated |= {f"{star}.{name}": distribution for name, distribution in self.targets.outside.items()}
        ends = {str(one.name): self.bounds.get(str(one.name), (low, high)) for one, low, high in self._bounds}
        return (
            {name: distribution.record() for name, distribution in stated.items()},
            {name: {"min": low, "max": high} for name, (low, high) in ends.items()},
        )

    def _without_star_inputs(
        self, priors: Mapping[str, Any], bounds: Mapping[str, Any], radius: float
    ) -> tuple[dict[str, Any], list[Prior]]:
        """Take the priors on the star's inputs aside. Returns the rest, and those that x must hold."""
        targets, others = self.targets, {}
        for text, given in priors.items():
            key = targets.key_of(text)
            if not targets.is_outside(key):
                others[text] = given
            if key != Name(targets.star, key.attribute) or key.attribute not in STAR_INPUTS:
                continue
            [distribution] = distributions(f"the prior on {key}", given, targets.unit_of(key), 1)
            if distribution.centre <= 0:
                raise ValueError(f"the prior on {key} is about {distribution.centre:g}; it must be above 0")
            if targets.is_outside(key):
                targets.outside[key.attribute] = distribution
            # A fit that estimates the radius centres its own prior on that estimate.
            targets.knows_radius |= key.attribute == "r_m" and distribution.centre != radius
        if {"r_m", "radius"} <= targets.outside.keys():
            raise ValueError(
                f"{targets.star}.r_m and {targets.star}.radius are one number: give it one prior"
            )
        tied = {name for text in (*others, *bounds) for name in targets.inputs_behind(targets.key_of(text))}
        bounded = (key for key in map(targets.key_of, bounds) if targets.is_outside(key))
        tied |= {key.attribute for key in bounded} & targets.outside.keys()
        return others, [targets.bring_inside(name) for name in sorted(tied)]

    def _spread(
        self, kind: str, given: Mapping[str, Any], read: Callable[[str, Any, str, int], Sequence[T]]
    ) -> list[tuple[Quantity, T]]:
        """What `read` makes of each value, for single numbers. The more particular of two names prevails."""
        found: dict[tuple[Name, str | None], tuple[Quantity, T]] = {}
        unused = []
        for text in sorted(given, key=lambda text: ("@" in text, "[" in text)):
            key = self.targets.key_of(text)
            if not (groups := self.targets.groups(kind, key)):
                unused.append(text)
            for group in groups:
                values = read(f"the {kind} on {key}", given[text], self.targets.unit_of(key), len(group))
                for quantity, value in zip(group, values, strict=True):
                    if quantity is not None:
                        found[_identity(quantity)] = (quantity, value)
        if len(unused) == 1:
            self.warnings.append(f"the {kind} on {unused[0]} has no effect, since {unused[0]} is not free")
        elif unused:
            self.warnings.append(f"the {kind}s on {', '.join(unused)} have no effect, since none is free")
        return list(found.values())

    def _set_default_ranges(self, system: System, plain: bool) -> None:
        unknowns = self._unknowns
        widths = {one.name: (high - low) / math.sqrt(12) for one, low, high in self._bounds}
        widths |= {quantity.name: distribution.width for quantity, distribution in self._priors}
        ranges.keep_amplitudes_positive(unknowns, system, widths)
        self._darkening = np.empty((0, len(unknowns))), np.empty(0)
        if plain:
            return
        bodies, rows, constants = ranges.keep_darkening_physical(unknowns, self.targets, widths)
        self._darkening = rows, constants
        self.choices += [
            Choice(
                what=f"{body}.u kept physical",
                why="a star is nowhere negative, and darkens toward its limb",
                keyword="bounds",
            )
            for body in bodies
        ]

    def _set_stated_ranges(self) -> None:
        """Bounds, and then the support of each distribution, replace or narrow the default ranges."""
        unknowns = self._unknowns
        linear = set(unknowns.linear.tolist())
        self._boxed = {
            name: int(one.indices[0])
            for name, one in unknowns.derived.items()
            if len(one.indices) == 1 and one.indices[0] not in linear
        }
        self.bounds: dict[str, tuple[float, float]] = {}
        for name, index in self._boxed.items():
            low, high = float(unknowns.low[index]), float(unknowns.high[index])
            self.bounds[name] = (
                (math.exp(low), math.exp(high)) if unknowns.derived[name].logarithmic else (low, high)
            )

        stated = {_identity(one.quantity): one for one in self._bounds}
        for quantity, distribution in self._priors:
            _, low, high = stated.get(_identity(quantity), (quantity, -math.inf, math.inf))
            support = self._range_under(quantity, distribution, _identity(quantity) in stated)
            if support is not None:
                stated[_identity(quantity)] = _Bounds(quantity, max(low, support[0]), min(high, support[1]))
        centres = {_identity(quantity): distribution.centre for quantity, distribution in self._priors}
        for identity, (quantity, low, high) in stated.items():
            self._bound(quantity, low, high, centres.get(identity, math.nan))
        unknowns.start = unknowns.clipped(unknowns.start)
        self._start_linear_at_centres()
        limits.move_start_within(unknowns, self.limits)

    def _range_under(
        self, quantity: Quantity, distribution: Distribution, has_bounds: bool
    ) -> tuple[float, float] | None:
        """The range that a distribution leaves a number, or None if it changes nothing."""
        name, low, high = str(quantity.name), -math.inf, math.inf
        if isinstance(distribution, Family):
            low, high = distribution.support if isinstance(quantity, Computed) else distribution.interior
        if _is_flat(distribution) or has_bounds or name not in self._boxed or isinstance(quantity, Computed):
            return (low, high) if math.isfinite(low) or math.isfinite(high) else None
        usual_low, usual_high = self.bounds[name]
        if quantity.logarithmic:
            # A distribution replaces the default prior of noise, and so its range too.
            first, last = distribution.quantile([_TAIL, 1 - _TAIL]).tolist()
            least = min(usual_low, first if first > 0 else last / 1e4)
            self._set_box(name, max(low, least), min(high, max(usual_high, last)))
            self._leave_ends(name, distribution.centre)
        elif math.isfinite(low) or math.isfinite(high):
            overlaps = low < usual_high and high > usual_low
            return (max(low, usual_low), min(high, usual_high)) if overlaps else (low, high)
        return None

    def _bound(self, quantity: Quantity, low: float, high: float, centre: float) -> None:
        """The user's bounds replace a default range, but cannot pass what the number can be."""
        name, is_computed = str(quantity.name), isinstance(quantity, Computed)
        limited = is_computed or name in self._boxed
        least, most = self.targets.possible(quantity.name) if limited else (-math.inf, math.inf)
        if not (low < high and low < most and high > least):
            raise ValueError(
                f"the bounds on {name}, with the support of any prior, are {low} and {high}; the first "
                f"must be the lower, and they must leave some of the range {least} to {most}"
            )
        if isinstance(quantity, Computed):
            self._limit(
                quantity, low if low > least else -math.inf, high if high < most else math.inf, centre
            )
            return
        low, high = max(low, least), min(high, most)
        if quantity.logarithmic:
            # A logarithm needs two finite ends.
            usual_low, usual_high = self.bounds[name]
            low = low if low > 0 else min(usual_low, high / 1000)
            high = high if high < math.inf else max(usual_high, low * 1000)
        self.bounds[name] = (low, high)
        self.given_bounds.add(name)
        if name in self._boxed:
            self._set_box(name, low, high)
            self._leave_ends(name, centre)

    def _limit(self, quantity: Computed, low: float, high: float, centre: float) -> None:
        """Bound a computed quantity. An end at which its range ends anyway is infinite."""
        if math.isfinite(low) and math.isfinite(high):
            middle = (low + high) / 2
            quantity = quantity if math.isfinite(quantity.target) else replace(quantity, target=middle)
        elif math.isfinite(low) or math.isfinite(high):
            end, value = (low if math.isfinite(low) else high), float(quantity(self._unknowns.start))
            middle = end + math.copysign(0.1 * abs(value - end) or 1e-3, 1 if end == low else -1)
        else:
            return
        self.limits.append(Limit(quantity, low, high, centre if low < centre < high else middle))

    def _set_box(self, name: str, low: float, high: float) -> None:
        unknowns, index = self._unknowns, self._boxed[name]
        self.bounds[name] = (low, high)
        ends = np.log([low, high]) if unknowns.derived[name].logarithmic else (low, high)
        unknowns.low[index], unknowns.high[index] = ends

    def _leave_ends(self, name: str, centre: float) -> None:
        """Start at the centre of a distribution, if the start is not strictly within its range."""
        unknowns, index, (low, high) = self._unknowns, self._boxed[name], self.bounds[name]
        if low < centre < high and not unknowns.low[index] < unknowns.start[index] < unknowns.high[index]:
            unknowns.start[index] = math.log(centre) if unknowns.derived[name].logarithmic else centre

    def _start_linear_at_centres(self) -> None:
        """A linear entry starts at 0, where a density other than a Gaussian may have no useful slope."""
        start = self._unknowns.start
        for name, distribution in self.stated.items():
            one = self._unknowns.derived[name]
            if isinstance(distribution, Family) and name not in self._boxed and one.divisor is None:
                first = int(np.abs(one.weights).argmax())
                start[one.indices[first]] += (distribution.centre - float(one(start))) / one.weights[first]

    def _linear_bounds(self) -> tuple[Array, Array]:
        size, rows, ends = len(self._unknowns), [], []
        for name, pair in self.bounds.items():
            derived = self._unknowns.derived[name]
            for sign, bound in zip((1, -1), pair, strict=True):
                if name not in self._boxed and math.isfinite(bound):
                    rows.append(sign * derived.numerator(size, bound))
                    ends.append(sign * bound if derived.divisor is None else 0.0)
        return np.array(rows).reshape(-1, size), np.array(ends)

    def _set_factors(
        self, maps: Sequence[MapBlock], nonnegative: bool, light_curves: Collection[str | None], plain: bool
    ) -> None:
        unknowns, names = self._unknowns, [one.quantity.name for one in self._priors]
        eccentric = list(measure.eccentricity_factors(unknowns, self.targets, names, plain))
        noise = [] if plain else list(measure.velocity_noise_factors(unknowns, names, light_curves))
        shapes = measure.map_factors(unknowns, maps, nonnegative)
        self._factors = [*measure.stated_factors(unknowns, self._priors), *eccentric, *noise, *shapes]
        #: The noise parameters whose priors are not flat in their logarithms.
        self.not_log_flat = {str(name) for name in names}.union(str(one.quantity.name) for one in noise)
        #: The entries of each e cos w and e sin w over which the density has a spike, 1/e, at zero.
        self.eccentric_pairs = [
            (unknowns.names.index(str(cosine)), unknowns.names.index(str(replace(cosine, attribute="esinw"))))
            for one in eccentric
            if str(cosine := replace(one.quantity.name, attribute="ecosw")) in unknowns.derived
        ]
        self.sampling_choices = [
            Choice(
                what=f"a prior flat in {one.quantity.name}",
                why="one flat in ecosw and esinw favours eccentric orbits",
                keyword="priors",
            )
            for one in eccentric
            if one.quantity.name not in names
        ]


def _ends(what: str, given: Any, unit: str, count: int) -> list[tuple[float, float]]:
    return pairs(what, given, unit, count, "(low, high)")


def _is_flat(distribution: Distribution) -> bool:
    return isinstance(distribution, Family) and distribution.is_flat


def _identity(quantity: Quantity) -> tuple[Name, str | None]:
    """What tells two numbers apart. Each planet's orbit gives the star a density of its own."""
    return quantity.name, quantity.source if isinstance(quantity, Computed) else None


def _on_turn(quantity: Quantity, distribution: Distribution) -> Prior:
    """The prior, with an angle or a time taken on the turn that is nearest to its centre."""
    if isinstance(quantity, Computed):
        quantity = replace(quantity, target=distribution.centre)
    return Prior(quantity, distribution)
