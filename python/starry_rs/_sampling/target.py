"""The posterior as the samplers see it: its log-probability, its walls, and whether it exists."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._base.arrays import Array
from .._optimize.quadratic import Quadratic
from .._optimize.solution import Solution
from .._posterior.posterior import Posterior

LATTICE = 30  # places for each coefficient at which `constraints` holds a map to be non-negative


class Target:
    """−½(χ² + the priors' terms + the change in ln det C), and −inf outside what is allowed.

    The prior is otherwise flat in the unknowns, which hold a map as L·y and the noise as logarithms.
    """

    def __init__(self, posterior: Posterior, best: Solution) -> None:
        self.posterior, self.best = posterior, best
        unknowns = posterior.unknowns
        self.names = tuple(unknowns.names)
        self.low, self.high = unknowns.low.copy(), unknowns.high.copy()
        for index in unknowns.angles:  # one turn is all there is to explore
            if self.high[index] - self.low[index] > 360:
                self.low[index] = np.clip(best.x[index] - 180, self.low[index], self.high[index] - 360)
                self.high[index] = self.low[index] + 360
        self.peak = float(self.unconstrained(best.x[None])[0])

    def __call__(self, x: Array) -> Array:
        """The log-probability of each row of `x`."""
        values = np.full(len(x), -np.inf)
        inside = ((x >= self.low) & (x <= self.high)).all(axis=1)
        if inside.any():
            values[inside] = self.posterior.log_posterior(x[inside]) - self.posterior.log_normalisation
        return values

    def unconstrained(self, x: Array) -> Array:
        """The same, going smoothly on to negative maps and beyond the bounds on linear unknowns."""
        posterior = self.posterior
        return posterior.log_likelihood(x) - posterior.log_normalisation - posterior.priors.cost(x) / 2

    def constraints(self) -> tuple[Array, Array]:
        """`rows` and `limits`, with rows·x ≥ limits for every allowed x: the bounds, and maps on a lattice.

        The box from `low` to `high` is not among them.
        """
        rows, limits = self.posterior.priors.inequalities()
        for block in self.posterior.nonnegative_maps:
            intensity, constant = block.constraints(LATTICE)
            embedded = np.zeros((len(intensity), len(self.names)))
            embedded[:, block.indices] = intensity
            rows, limits = np.vstack([rows, embedded]), np.concatenate([limits, -constant])
        return rows, limits

    def kipping_pairs(self) -> tuple[list[int], list[int]]:
        """The entries of each q[1] and of its q[2], where both are free."""
        unknowns = self.posterior.unknowns
        entries = {unknowns.derived[self.names[index]].name: int(index) for index in unknowns.nonlinear}
        pairs = [
            (index, entries[second])
            for name, index in entries.items()
            if (name.attribute, name.index) == ("q", (1,))
            and (second := replace(name, index=(2,))) in entries
        ]
        return [first for first, _ in pairs], [second for _, second in pairs]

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
