"""The posterior as the samplers see it: its log-probability, its constraints, and whether it exists."""

from __future__ import annotations

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._optimize.quadratic import Quadratic
from .._optimize.solution import Solution
from .._parameters.unknowns import Indices, joined
from .._posterior.posterior import Posterior

LATTICE = 30  # places for each coefficient at which `inequalities` holds a map to be non-negative
_FAR_BELOW = 5.0  # in log-probability
# Velocities that miss a periastron fit an ever more eccentric orbit with an ever larger K.
_MOST_ECCENTRIC = 0.95

_Key = tuple[str, tuple[int, ...]]  # an attribute and its index


class Eccentricity(NamedTuple):
    """The indices of a free `ecc` and `w` if `polar`, or else of `ecosw` and `esinw`; and the limit on e."""

    first: int
    second: int
    polar: bool
    limit: float = 1.0

    def components(self, x: Array) -> tuple[Array, Array]:
        """The values of e cos w and e sin w, for each x along the last axis."""
        first, second = x[..., self.first], x[..., self.second]
        if self.polar:
            return first * np.cos(np.radians(second)), first * np.sin(np.radians(second))
        return first, second

    def size(self, x: Array) -> Array:
        return np.asarray(np.hypot(*self.components(x)))


class Target:
    """The log-probability −½(χ² + the priors' terms + the change in ln det C) + the prior's measure.

    It is −inf outside what is allowed. `low` and `high` are the ranges of the unknowns, with one turn for an
    angle. With `limited`, radii and eccentricities have limits if the user gave them none.
    """

    def __init__(self, posterior: Posterior, best: Solution, limited: bool = True) -> None:
        self.posterior, self.best = posterior, best
        unknowns = posterior.unknowns
        self.names = tuple(unknowns.names)
        #: Whether any fitted map is more than uniform.
        self.has_map = any(block.shape_indices.size for block in posterior.maps)
        self.low, self.high = unknowns.low.copy(), unknowns.high.copy()
        for index in unknowns.angles:
            if self.high[index] - self.low[index] > 360:
                self.low[index] = np.clip(best.x[index] - 180, self.low[index], self.high[index] - 360)
                self.high[index] = self.low[index] + 360
        #: The upper limit of each radius that has no prior or bound. A body that grazes can be any larger
        #: and further out, so a flat prior would leave no posterior. The limit is the primary's radius, or
        #: twice the starting value if that is more, and it always leaves room about the best fit.
        self.radius_limits = {
            index: max(1.0, 2 * unknowns.start[index], 1.25 * best.x[index])
            for index in self.nonlinear_named("r").tolist()
            if limited and self.high[index] == math.inf and self.names[index] not in posterior.priors.gaussian
        }
        self.high[list(self.radius_limits)] = list(self.radius_limits.values())
        #: Each free eccentricity. One that has no prior or bound is limited, with room about the best fit.
        self.eccentricities = [
            Eccentricity(*pair, polar)
            for first, second, polar in (("ecc", "w", True), ("ecosw", "esinw", False))
            for pair in self._pairs((first, ()), (second, ()))
        ]
        stated = posterior.priors.given_bounds | posterior.priors.gaussian.keys()
        for place, one in enumerate(self.eccentricities):
            if limited and self.names[one.first] not in stated:
                limit = max(
                    _MOST_ECCENTRIC, *((1 + float(one.size(x))) / 2 for x in (unknowns.start, best.x))
                )
                self.eccentricities[place] = one._replace(limit=limit)
        #: About how far each unknown could range if the data said nothing of it, or infinity.
        self.widths = (self.high - self.low) / 2
        for index in self.nonlinear_named("impact", "u", "ramp_time", "ramp2_time"):
            self.widths[index] = min(self.widths[index], max(abs(best.x[index]), 1.0))
        for index, edge in unknowns.edges.items():
            # The curvature vanishes at an edge, such as an impact parameter of 0.
            deviation = best.deviation(unknowns.derived[self.names[index]])
            if abs(best.x[index] - edge) < deviation:
                self.widths[index] = min(self.widths[index], 1.5 * deviation)

    @functools.cached_property
    def peak(self) -> float:
        """The log-probability of the best fit, without the measure."""
        return float(self.unconstrained(self.best.x[None])[0])

    def __call__(self, x: Array) -> Array:
        """The log-probability of each row of `x`."""
        values = np.full(len(x), -np.inf)
        inside = ((x >= self.low) & (x <= self.high)).all(axis=1)
        for one in self.eccentricities:
            inside &= one.size(x) < one.limit
        if inside.any():
            values[inside] = self.posterior.log_posterior(x[inside]) - self.posterior.log_normalisation
        return values

    def unconstrained(self, x: Array) -> Array:
        """−½ the cost of each row of `x`, which goes smoothly on beyond the constraints."""
        posterior = self.posterior
        return posterior.log_likelihood(x) - posterior.log_normalisation - posterior.priors.cost(x) / 2

    def gain(self, positions: Array, log_probability: Array) -> float:
        """How far the best of some draws is above the best fit, in log-probability without the measure."""
        return float(np.max(log_probability - self.posterior.priors.log_measure(positions))) - self.peak

    def is_far_above(self, positions: Array, log_probability: Array) -> bool:
        """Whether the best fit is so far above all these draws that they cannot be from its peak.

        A typical draw is below the peak by half the number of unknowns, and the best of many by less.
        """
        return -self.gain(positions, log_probability) > len(self.names) / 2 + _FAR_BELOW

    def nonlinear_named(self, *attributes: str) -> Indices:
        """The indices of the nonlinear unknowns that hold these attributes, attribute by attribute."""
        unknowns = self.posterior.unknowns
        held = {index: unknowns.derived[self.names[index]].name.attribute for index in unknowns.nonlinear}
        return joined(index for attribute in attributes for index in held if held[index] == attribute)

    def inequalities(self) -> tuple[Array, Array]:
        """`rows` and `limits`, with rows·x ≥ limits for every allowed x: the bounds, and maps on a lattice.

        The ranges from `low` to `high` are not among them, and nor are constraints that may be curved.
        """
        priors = self.posterior.priors
        rows, limits = priors.inequalities()
        if not priors.limits:
            flat, slack = priors.constraints(self.best.x)
            rows, limits = np.vstack([rows, flat]), np.concatenate([limits, flat @ self.best.x - slack])
        for block in self.posterior.nonnegative_maps:
            intensity, constant = block.constraints(LATTICE)
            embedded = np.zeros((len(intensity), len(self.names)))
            embedded[:, block.indices] = intensity
            rows, limits = np.vstack([rows, embedded]), np.concatenate([limits, -constant])
        return rows, limits

    def linearised_constraints(self, x: Array, unranged: Indices) -> tuple[Array, Array]:
        """`rows` and `slack`, with slack + rows·δ ≥ 0 where x + δ is within the ranges and the constraints.

        Of non-negative maps, only the uniform ones count. The ranges of the unknowns `unranged` do not.
        """
        priors, unit = self.posterior.priors, np.eye(len(x))
        uniform = joined(
            block.indices for block in self.posterior.nonnegative_maps if not block.shape_indices.size
        )
        (linear, limits), (nonlinear, slack) = priors.inequalities(), priors.constraints(x)
        ranges = np.array([x - self.low, self.high - x])
        ranges[:, unranged] = math.inf
        outward = np.zeros((len(self.eccentricities), len(x)))
        for row, one in zip(outward, self.eccentricities, strict=True):
            pair = [one.first, one.second]
            row[pair] = (1, 0) if one.polar else x[pair] / (one.size(x) or 1.0)
        room = [one.limit - one.size(x) for one in self.eccentricities]
        rows = np.vstack([unit, -unit, unit[uniform], -outward, linear, nonlinear])
        slack = np.concatenate([*ranges, x[uniform], room, linear @ x - limits, slack])
        return rows[np.isfinite(slack)], slack[np.isfinite(slack)]

    def kipping_pairs(self) -> tuple[Indices, Indices]:
        """The indices of each q[1] and of its q[2], where both are free."""
        pairs = self._pairs(("q", (1,)), ("q", (2,)))
        return joined(first for first, _ in pairs), joined(second for _, second in pairs)

    def _pairs(self, first: _Key, second: _Key) -> list[tuple[int, int]]:
        """The indices of two nonlinear unknowns, for each body and data set that has both."""
        unknowns = self.posterior.unknowns
        indices = {unknowns.derived[self.names[index]].name: int(index) for index in unknowns.nonlinear}
        return [
            (index, indices[other])
            for name, index in indices.items()
            if (name.attribute, name.index) == first
            and (other := replace(name, attribute=second[0], index=second[1])) in indices
        ]

    def check_proper(self) -> None:
        """Refuse a posterior that is flat out to infinity in some direction.

        Such a direction leaves every bounded unknown where it is, so only the others' columns are searched.
        """
        free = sorted(set(range(len(self.names))) - self._bounded())
        if not free:
            return
        R = self.best.R
        quadratic = Quadratic(R[:, free], self.best.z, self.posterior.norms(R)[free])
        unconstrained = [
            self.names[index]
            for index, unit in zip(free, np.eye(len(free)), strict=True)
            if quadratic.deviation(unit) == np.inf
        ]
        if unconstrained:
            raise ValueError(
                f"there is no posterior to sample, since nothing constrains {', '.join(unconstrained)}: "
                "give priors or bounds, or fit less"
            )

    def _bounded(self) -> set[int]:
        """The unknowns that cannot run off to infinity, though the best fit's curvature may not show it."""
        unknowns = self.posterior.unknowns
        bounded = set(np.flatnonzero(np.isfinite(self.high - self.low)).tolist())
        bounded.update(unknowns.edges)  # such as `impact` at 0, which is flat only to first order
        for name, (low, high) in self.posterior.priors.bounds.items():
            indices = unknowns.derived[name].indices
            if math.isfinite(high - low) and len(indices) == 1:
                bounded.update(indices.tolist())
        for block in self.posterior.nonnegative_maps:
            # The mean of a non-negative map bounds its other coefficients. A star's mean is fixed.
            # Where only a part is held, a star's map can grow there as the scale shrinks.
            if block.region.is_whole or not block.is_star:
                bounded.update(block.shape_indices.tolist())
        return bounded
