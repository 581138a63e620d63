"""The vector of unknowns: which entry is what, and the priors and bounds on it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._base.messages import nearest
from .._model.overrides import RANGES, WITHOUT_GRADIENT
from .._model.system import System
from . import surface
from .common import Floats, Indices, parts, tidy
from .data import Series
from .systems import bodies_by_name, depth_weights

# Systematics that a prior in a system file may name whether or not this fit has them.
_OPTIONAL = ("baseline", "decorrelate", "ramp", "ramp_time")


@dataclass(frozen=True)
class Quantity:
    """A number that is reported and can take a prior: weights·x[indices], over x[divisor] if there is one."""

    indices: Indices
    weights: Floats
    divisor: int | None = None

    @classmethod
    def entry(cls, index: int, divisor: int | None = None) -> Quantity:
        return cls(np.array([index]), np.ones(1), divisor)

    def __call__(self, x: Floats) -> Floats:
        """The value for each vector along the last axis. The shape of a map with no light counts as zero."""
        value = np.asarray(x[..., self.indices] @ self.weights)
        if self.divisor is None:
            return value
        return np.asarray(value / np.where(x[..., self.divisor] == 0, np.inf, x[..., self.divisor]))

    def numerator(self, size: int, minus: float = 0.0) -> Floats:
        """The row that takes x to the numerator, less `minus` times the divisor."""
        row = np.zeros(size)
        row[self.indices] = self.weights
        if self.divisor is not None:
            row[self.divisor] -= minus
        return row

    def gradient(self, x: Floats) -> Floats:
        row = self.numerator(len(x), float(self(x)))
        return row if self.divisor is None else row / (x[self.divisor] or np.inf)


@dataclass(frozen=True)
class MapBlock:
    """The entries that hold one map, as L·y. A star has L = 1, so its first coefficient is not among them."""

    target: str  # "b", "A" or "b.albedo"
    suffix: str  # "@label" if it belongs to one file
    lmax: int
    indices: Indices

    @property
    def name(self) -> str:
        return self.target + self.suffix

    @property
    def fixed(self) -> int:
        """How many leading coefficients stay at 1."""
        return (self.lmax + 1) ** 2 - len(self.indices)

    @property
    def is_planet(self) -> bool:
        return not self.fixed and not self.target.endswith(".albedo")

    def coefficients(self, x: Floats) -> Floats:
        return np.concatenate([np.ones((*x.shape[:-1], self.fixed)), x[..., self.indices]], axis=-1)

    def settings(self, x: Floats) -> dict[str, Any]:
        """The system's parameters that give this map."""
        c = self.coefficients(x)
        if self.target.endswith(".albedo"):
            return {self.target: c if self.lmax else float(c[0])}
        light = {f"{self.target}.L": float(c[0])} if self.is_planet else {}
        return light | {f"{self.target}.y": c[1:] / (c[0] or np.inf)}

    def lift(self, x: Floats, margin: float = 0.0) -> None:
        """Make this map non-negative, in place, by adding a uniform term (and then rescaling, for a star)."""
        c = surface.lifted(self.coefficients(x), margin)
        x[self.indices] = c[1:] / c[0] if self.fixed else c


@dataclass
class Slots:
    """Where the unknowns that one series depends on are."""

    scale: int
    terms: list[int]  # of the series' terms, then the ramp's amplitude
    ramp_time: int | None
    named: dict[str, Indices] = field(default_factory=dict)  # 0-d for a number
    maps: list[MapBlock] = field(default_factory=list)


class Layout:
    """All unknowns of a fit. The `searched` ones go to SciPy; the flux is linear in each of the rest."""

    def __init__(
        self,
        series: Sequence[Series],
        systems: Sequence[System],
        maps: Mapping[str, int],
        free: Sequence[str],
        per_file: Sequence[str],
        ramp: bool,
    ) -> None:
        self.names: list[str] = []
        self.quantities: dict[str, Quantity] = {}
        self.blocks: list[MapBlock] = []
        self.priors: dict[str, tuple[float, float]] = {}
        self.bounds: dict[str, tuple[float, float]] = {}
        self._start: list[float] = []
        self._searched: list[int] = []

        suffixes = [f"@{one.label}" if len(series) > 1 else "" for one in series]
        named: list[dict[str, Indices]] = [{} for _ in series]
        blocks: list[list[MapBlock]] = [[] for _ in series]
        for name in free:
            for k, system in enumerate(systems):
                if name in per_file or k == 0:
                    where = self._add_named(name, suffixes[k] if name in per_file else "", system)
                named[k][name] = where
        for target, lmax in maps.items():
            for k, system in enumerate(systems):
                if target in per_file or k == 0:
                    block = self._add_map(target, suffixes[k] if target in per_file else "", lmax, system)
                blocks[k].append(block)
        self.slots = [
            replace(self._add_systematics(one, suffixes[k], ramp), named=named[k], maps=blocks[k])
            for k, one in enumerate(series)
        ]
        self.start = np.array(self._start)
        self.searched = np.array(self._searched, dtype=np.intp)
        self.linear = np.delete(np.arange(len(self.names)), self.searched)

    def _add(self, name: str, start: float, searched_in: tuple[float, float] | None = None) -> int:
        if name in self.names:
            raise ValueError(f"{name} is named twice among the free parameters")
        index = len(self.names)
        self.names.append(name)
        self._start.append(start)
        self.quantities[name] = Quantity.entry(index)
        if searched_in is not None:
            self._searched.append(index)
            self.bounds[name] = searched_in
        return index

    def _add_named(self, name: str, suffix: str, system: System) -> Indices:
        body, attribute, index = parts(name)
        value = system[name]
        if attribute == "prot" and value is None:
            value = system[f"{body}.porb"]
        elif attribute == "albedo" and value is None:
            value = 0.0
        values = np.asarray(value)
        if attribute in WITHOUT_GRADIENT or (body == system.names[0] and attribute in ("r", "L")):
            raise ValueError(f"{name} cannot be fitted")
        if not (values.size and np.isfinite(values).all()):
            raise ValueError(
                f"{name} is {values.tolist()}: give it a starting value, so that it can be fitted"
            )
        if attribute in ("u", "q") and not index:
            labels = [f"[{n + 1}]" for n in range(values.size)]
        else:
            labels = harmonic_labels(values.size, skip=int(attribute == "y")) if values.ndim else [""]
        limits = RANGES.get(attribute, (-math.inf, math.inf))
        indices = [
            self._add(name + label + suffix, float(start), (float(limits[0]), float(limits[1])))
            for label, start in zip(labels, values.ravel(), strict=True)
        ]
        if attribute in ("inc", "impact") and body != system.names[0]:
            self._leave_edge_on(indices[0], attribute, system[f"{body}.a"], len(system.secondaries) == 1)
        return np.array(indices).reshape(values.shape)

    def _leave_edge_on(self, index: int, attribute: str, a: float, alone: bool) -> None:
        """An edge-on orbit is a stationary point between two mirror images: start beside it.

        For a single planet the two fit equally well, so it stays on the side where it starts.
        """
        edge, outward = (90.0, -math.degrees(1 / a)) if attribute == "inc" else (0.0, 1.0)
        if self._start[index] == edge:
            self._start[index] += 0.1 * outward
        if alone:
            above = self._start[index] > edge
            self.bounds[self.names[index]] = (edge, math.inf) if above else (-math.inf, edge)

    def _add_map(self, target: str, suffix: str, lmax: int, system: System) -> MapBlock:
        star = target == system.names[0]
        labels = harmonic_labels((lmax + 1) ** 2 - star, skip=int(star))
        planet = not star and not target.endswith(".albedo")
        stem = f"{target}.y" if star else f"{target}.L*y" if planet else target
        indices = np.array([self._add(stem + label + suffix, 0.0) for label in labels], dtype=np.intp)
        block = MapBlock(target, suffix, lmax, indices)
        self.blocks.append(block)
        if planet:
            for label in labels:
                del self.quantities[stem + label + suffix]
            self.quantities[f"{target}.L{suffix}"] = Quantity.entry(indices[0])
            self.set_depth(block, system)
            for label, index in zip(labels[1:], indices[1:], strict=True):
                self.quantities[f"{target}.y{label}{suffix}"] = Quantity.entry(index, int(indices[0]))
        return block

    def set_depth(self, block: MapBlock, system: System) -> None:
        """Define a planet's eclipse depth, which depends on how the planet is tilted in `system`."""
        weights = depth_weights(bodies_by_name(system)[block.target])
        self.quantities[f"{block.target}.eclipse_depth{block.suffix}"] = Quantity(block.indices, weights)

    def _add_systematics(self, series: Series, suffix: str, ramp: bool) -> Slots:
        scale = self._add("scale" + suffix, float(np.median(series.flux)))
        terms = [self._add(name + suffix, 0.0) for name in [*series.terms, *["ramp"] * ramp]]
        span = float(np.ptp(series.time)) or 1.0
        ramp_time = self._add("ramp_time" + suffix, span / 30, (span / 1e4, span)) if ramp else None
        return Slots(scale, terms, ramp_time)

    def restrict(self, priors: Mapping[str, Any], bounds: Mapping[str, Any], system: System) -> list[str]:
        """Take the user's priors and bounds, and return a warning for each on something that is fixed."""
        idle: list[str] = []
        for name, mean, sigma in self._spread("prior", priors, system, idle):
            if not (math.isfinite(mean) and 0 < sigma < math.inf):
                raise ValueError(
                    f"the prior on {name} is {mean} ± {sigma}; it needs a finite mean and sigma > 0"
                )
            self.priors[name] = (mean, sigma)
        for name, low, high in self._spread("bound", bounds, system, idle):
            attribute = parts(name)[1]
            searched = name in self.names and self.names.index(name) in self._searched
            allowed = (RANGES | {"ramp_time": (0.0, math.inf)}).get(attribute) if searched else None
            least, most = allowed or (-math.inf, math.inf)
            if not (low < high and low < most and high > least):
                raise ValueError(
                    f"the bounds on {name} are {low} and {high}; the first must be the lower, and they "
                    f"must leave some of the range {least} to {most}"
                )
            self.bounds[name] = (max(low, least), min(high, most))
        self.start[self.searched] = np.clip(self.start[self.searched], *self.box())
        return idle

    def _spread(
        self, kind: str, given: Mapping[str, Any], system: System, idle: list[str]
    ) -> Iterator[tuple[str, float, float]]:
        """Pairs of numbers for single quantities. A name without [index] or @label stands for all."""
        for key, pair in sorted(given.items(), key=lambda item: ("@" in item[0], "[" in item[0])):
            stem, at, label = key.partition("@")
            files: dict[str, list[str]] = {}
            for name in self.quantities:
                own_stem, _, own_label = name.partition("@")
                if tidy(stem) in (own_stem, own_stem.partition("[")[0]) and (not at or label == own_label):
                    files.setdefault(own_label, []).append(name)
            if not files:
                body, attribute, _ = parts(key)
                if at or not (body or attribute in _OPTIONAL):
                    raise KeyError(
                        f"the {kind} on {key!r} names nothing fitted. {nearest(key, self.quantities)}"
                    )
                if body:
                    system[f"{body}.{attribute}"]  # raises for a misspelt name
                idle.append(f"the {kind} on {key} has no effect, since {key} is not free")
            for names in files.values():
                try:
                    first, second = (
                        np.broadcast_to(np.asarray(half, dtype=float), len(names)) for half in pair
                    )
                except (TypeError, ValueError):
                    form = "(mean, sigma)" if kind == "prior" else "(low, high)"
                    each = f", each one number or {len(names)}" if len(names) > 1 else ""
                    raise ValueError(f"the {kind} on {key} is {pair!r}; it must be {form}{each}") from None
                yield from zip(names, first.tolist(), second.tolist(), strict=True)

    def box(self) -> tuple[Floats, Floats]:
        """The lower and upper bounds of the searched entries."""
        low, high = np.array([self.bounds[self.names[index]] for index in self.searched]).reshape(-1, 2).T
        return low, high

    def inequalities(self) -> tuple[Floats, Floats]:
        """The other bounds, as rows·x ≥ limits. Those on a planet's `y` take its L as positive."""
        searched = {self.names[index] for index in self.searched}
        rows, limits = [], []
        for name, pair in self.bounds.items():
            quantity = self.quantities[name]
            for sign, bound in zip((1, -1), pair, strict=True):
                if name not in searched and math.isfinite(bound):
                    rows.append(sign * quantity.numerator(len(self.names), bound))
                    limits.append(sign * bound if quantity.divisor is None else 0.0)
        return np.array(rows).reshape(-1, len(self.names)), np.array(limits)

    def prior_residuals(self, x: Floats) -> Floats:
        """(mean − value)/sigma for each prior, along the last axis."""
        pulls = [(mean - self.quantities[name](x)) / sigma for name, (mean, sigma) in self.priors.items()]
        return np.stack(pulls, axis=-1) if pulls else np.empty((*x.shape[:-1], 0))


def harmonic_labels(count: int, skip: int = 0) -> list[str]:
    """ "[l,m]" for `count` coefficients, after the first `skip`."""
    pairs = ((math.isqrt(n), n) for n in range(skip, skip + count))
    return [f"[{l},{n - l * l - l}]" for l, n in pairs]
