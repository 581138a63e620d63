"""Gaussian priors and bounds on the numbers that a fit reports."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array, as_floats
from .._base.messages import nearest
from .._engine.attributes import ATTRIBUTES, unit_of
from .._engine.names import Name, split_name
from .._model.internals import find_parameter
from .._model.system import System
from .maps.block import MapBlock
from .measure import Measure, Radial
from .nuisance import OPTIONAL_UNKNOWNS
from .unknowns import Unknowns, joined

EFFECTS = ("ellipsoidal", "beaming")
_FORMS = {"prior": "(mean, sigma)", "bound": "(low, high)"}


class Priors:
    """The user's priors and bounds, spread over single numbers. The bounds narrow the box of `unknowns`.

    Attributes
    ----------
    gaussian
        (mean, sigma) by reported name.
    bounds
        (low, high) by reported name: the user's, and the ranges of the nonlinear unknowns.
    given_bounds
        The names in `bounds` that the user bounded.
    warnings
        About those that are on something that is not fitted.
    smoothing
        Rows G, with the maps' smoothing adding |G x|² to the cost.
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
    ) -> None:
        maps = list(maps)
        self._unknowns, self._system = unknowns, system
        size = len(unknowns)
        self.smoothing = np.vstack([np.empty((0, size)), *(block.prior_rows(size) for block in maps)])
        self.gaussian: dict[str, tuple[float, float]] = {}
        self.bounds: dict[str, tuple[float, float]] = {}
        self.given_bounds: set[str] = set()
        self.warnings: list[str] = []

        for name, mean, sigma in self._spread("prior", priors):
            if not (math.isfinite(mean) and 0 < sigma < math.inf):
                raise ValueError(
                    f"the prior on {name} is {mean} ± {sigma}; it needs a finite mean and sigma > 0"
                )
            self.gaussian[name] = (mean, sigma)

        self._boxed = self._boxed_entries()
        for name, index in self._boxed.items():
            ends = np.array([unknowns.low[index], unknowns.high[index]])
            low, high = (np.exp(ends) if unknowns.derived[name].logarithmic else ends).tolist()
            self.bounds[name] = (low, high)
        for name, low, high in self._spread("bound", bounds):
            self._bound(name, low, high)
        self._inequalities = self._linear_bounds()
        self._measure = (
            Measure([], joined([])) if plain else self._default_measure(maps if nonnegative else [])
        )

    @property
    def count(self) -> int:
        """The number of `pulls`."""
        return len(self.gaussian) + len(self.smoothing)

    def pulls(self, x: Array) -> Array:
        """(mean − value)/sigma for each prior, along the last axis. Those of smoothing come last."""
        derived = self._unknowns.derived
        pulls = [(mean - derived[name](x)) / sigma for name, (mean, sigma) in self.gaussian.items()]
        return np.concatenate([*(pull[..., None] for pull in pulls), -x @ self.smoothing.T], axis=-1)

    def cost(self, x: Array) -> Array:
        """The sum of the squared pulls."""
        return np.asarray(np.sum(self.pulls(x) ** 2, axis=-1))

    def jacobian(self, x: Array) -> Array:
        """The derivatives of value/sigma, with a row for each prior."""
        derived = self._unknowns.derived
        rows = [derived[name].gradient(x) / sigma for name, (_, sigma) in self.gaussian.items()]
        return np.vstack([*rows, self.smoothing])

    def inequalities(self) -> tuple[Array, Array]:
        """The bounds on linear entries, as rows·x ≥ limits. Those on `y` take L as positive."""
        return self._inequalities

    def constraints(self, x: Array) -> tuple[Array, Array]:
        """The constraints on nonlinear entries, linearised at x: slack + rows·δ ≥ 0."""
        return np.empty((0, len(x))), np.empty(0)

    def allows(self, x: Array) -> NDArray[np.bool_]:
        """For each row of x, whether it is within the box, the bounds and the constraints."""
        rows, limits = self._inequalities
        inside = ((x >= self._unknowns.low) & (x <= self._unknowns.high)).all(axis=1)
        return np.asarray(inside & (x @ rows.T >= limits).all(axis=1))

    def log_measure(self, x: Array) -> Array:
        """The term of ln(prior) that shapes the posterior but not the best fit, along the last axis."""
        return self._measure(x)

    def log_measure_gradient(self, x: Array) -> Array:
        """The derivatives of `log_measure` at one vector."""
        return self._measure.gradient(x)

    def _default_measure(self, nonnegative: Iterable[MapBlock]) -> Measure:
        unknowns = self._unknowns
        place = {unknowns.derived[unknowns.names[index]].name: index for index in unknowns.nonlinear}
        radial = [
            Radial(joined([index, place[other]]), 1)
            for name, index in place.items()
            if name.attribute == "ecosw" and (other := replace(name, attribute="esinw")) in place
        ]
        radial += [
            Radial(block.indices[:1], len(block.shape_indices)) for block in nonnegative if block.is_planet
        ]
        jitters = [one.indices for one in unknowns.derived.values() if one.name.attribute == "rv_jitter"]
        return Measure(radial, joined(jitters))

    def _boxed_entries(self) -> dict[str, int]:
        """The entry of x behind each reported number that is not linear."""
        linear = set(self._unknowns.linear.tolist())
        return {
            name: int(derived.indices[0])
            for name, derived in self._unknowns.derived.items()
            if not linear.issuperset(derived.indices.tolist())
        }

    def _bound(self, name: str, low: float, high: float) -> None:
        """The user's bounds replace a default range, but cannot pass what the number can be."""
        unknowns, derived = self._unknowns, self._unknowns.derived[name]
        least, most = _possible(derived.name) if name in self._boxed else (-math.inf, math.inf)
        if not (low < high and low < most and high > least):
            raise ValueError(
                f"the bounds on {name} are {low} and {high}; the first must be the lower, and they "
                f"must leave some of the range {least} to {most}"
            )
        low, high = max(low, least), min(high, most)
        if derived.logarithmic:
            # A prior that is flat in the logarithm needs two finite ends.
            usual_low, usual_high = self.bounds[name]
            low = low if low > 0 else min(usual_low, high / 1000)
            high = high if high < math.inf else max(usual_high, low * 1000)
        self.bounds[name] = (low, high)
        self.given_bounds.add(name)
        if name in self._boxed:
            index = self._boxed[name]
            ends = np.log([low, high]) if derived.logarithmic else (low, high)
            unknowns.low[index], unknowns.high[index] = ends

    def _linear_bounds(self) -> tuple[Array, Array]:
        size, rows, limits = len(self._unknowns), [], []
        for name, pair in self.bounds.items():
            derived = self._unknowns.derived[name]
            for sign, bound in zip((1, -1), pair, strict=True):
                if name not in self._boxed and math.isfinite(bound):
                    rows.append(sign * derived.numerator(size, bound))
                    limits.append(sign * bound if derived.divisor is None else 0.0)
        return np.array(rows).reshape(-1, size), np.array(limits)

    def _spread(self, kind: str, given: Mapping[str, Any]) -> Iterator[tuple[str, float, float]]:
        """Pairs of numbers for single names. A name without [index] or @label stands for all.

        The more particular names come last, so that they prevail.
        """
        keys = {text: split_name(text, self._system.names) for text in given}
        unused = []
        for text in sorted(keys, key=lambda text: ("@" in text, "[" in text)):
            groups = self._named_by(keys[text])
            if not groups:
                self._check_could_be_fitted(kind, keys[text])
                unused.append(text)
            for names in groups:
                first, second = _pair(kind, keys[text], given[text], len(names))
                yield from zip(names, first, second, strict=True)
        if len(unused) == 1:
            self.warnings.append(f"the {kind} on {unused[0]} has no effect, since {unused[0]} is not free")
        elif unused:
            self.warnings.append(f"the {kind}s on {', '.join(unused)} have no effect, since none is free")

    def _named_by(self, key: Name) -> list[list[str]]:
        """The reported names that a key stands for, data set by data set."""
        groups: dict[str | None, list[str]] = {}
        for text, derived in self._unknowns.derived.items():
            name = derived.name
            whole = Name(name.body, _family(name), (), name.dataset)
            forms = [name, whole, replace(name, dataset=None), replace(whole, dataset=None)]
            if str(key) in map(str, forms):
                groups.setdefault(name.dataset, []).append(text)
        return list(groups.values())

    def _check_could_be_fitted(self, kind: str, key: Name) -> None:
        """One system file serves many fits, so a prior may name what only another fit frees."""
        if (
            key.dataset is not None
            or "@" in key.attribute
            or not (key.body or _family(key) in OPTIONAL_UNKNOWNS)
        ):
            advice = nearest(key, self._unknowns.derived)
            raise KeyError(f"the {kind} on {str(key)!r} names nothing fitted. {advice}")
        if key.body:
            find_parameter(
                self._system, f"{key.body}.{'porb' if key.attribute in EFFECTS else key.attribute}"
            )


def _family(name: Name) -> str:
    """The attribute without an index of text, as "decorrelate" for "decorrelate[airmass]"."""
    return name.attribute.partition("[")[0]


def _possible(name: Name) -> tuple[float, float]:
    if name.attribute in EFFECTS:
        return -math.inf, math.inf
    if name.body:
        return ATTRIBUTES[name.attribute].range
    return OPTIONAL_UNKNOWNS[_family(name)].range


def _pair(kind: str, key: Name, pair: Any, count: int) -> tuple[list[float], list[float]]:
    """The two halves of a prior or bounds, each as `count` numbers in the parameter's own unit."""
    optional = None if key.body else OPTIONAL_UNKNOWNS.get(_family(key))
    unit = unit_of(key.attribute) if optional is None else optional.unit
    each = f", each one number or {count}" if count > 1 else ""
    mistake = ValueError(f"the {kind} on {key} is {pair!r}; it must be {_FORMS[kind]}{each}")
    try:
        halves = [as_floats(f"the {kind} on {key}", half, unit) for half in pair]
    except TypeError:
        raise mistake from None
    if len(halves) != 2 or any(half.shape not in ((), (1,), (count,)) for half in halves):
        raise mistake
    return np.broadcast_to(halves[0], count).tolist(), np.broadcast_to(halves[1], count).tolist()
