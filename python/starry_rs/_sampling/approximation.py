"""The Gaussian that approximates the posterior about the best fit, cut by its constraints."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._optimize.gaussian import truncated_draws
from .._optimize.quadratic import DAMPING
from .._parameters.unknowns import Indices
from .offsets import Offsets
from .target import Target

# How far the Gaussian's log-probability may be from the posterior's, one σ from the best fit.
_MISMATCH = 2.0
_WIDEST = 10.0  # the first width tried for a nonlinear unknown that has no curvature


class Approximation:
    """Coordinates u, in which the Gaussian is the standard normal and the constraints are rows·u ≥ limits.

    The first `linear` axes move the linear unknowns alone. The others move the nonlinear ones, and the linear
    ones follow.
    """

    def __init__(self, target: Target) -> None:
        self._target = target
        self.offsets = Offsets(target)
        self.linear = len(target.posterior.unknowns.linear)
        self._R = self.offsets.columns(target.best.R)
        self._factor, self._peak = self._fit_gaussian()
        self._inverse = np.linalg.inv(self._factor)

        unit, best = np.eye(len(target.names)), target.best.x
        rows, limits = self.offsets.constraints(*target.inequalities())
        rows = np.vstack([rows, unit, -unit]) @ self._factor
        limits = np.concatenate([limits, target.low - best, best - target.high]) - rows @ self._peak
        lengths = np.linalg.norm(rows, axis=1)
        real = np.isfinite(limits) & (lengths > 0)
        self.rows, self.limits = rows[real] / lengths[real, None], limits[real] / lengths[real]

    def of(self, x: Array) -> Array:
        return np.asarray(self.offsets.of(x) @ self._inverse.T - self._peak)

    def unknowns(self, u: Array) -> Array:
        return self.offsets.unknowns((u + self._peak) @ self._factor.T)

    def allows(self, x: Array) -> NDArray[np.bool_]:
        """For each row of x, whether it keeps the constraints, with maps tested only on their lattice."""
        linear = (self.of(x) @ self.rows.T >= self.limits).all(axis=1)
        return np.asarray(linear & self._target.posterior.priors.allows(x))

    def log_jacobian_gradient(self, x: Array) -> Array:
        """The gradient by u of ln |∂x/∂u| at x. Its linear term moves the Gaussian's peak by as much."""
        return np.asarray(self.offsets.gradient(x, np.zeros(len(x))) @ self._factor)

    def starting_points(self, count: int, rng: np.random.Generator) -> Array:
        """Allowed draws of the Gaussian, less those at which the posterior falls furthest below it."""
        inside = self._inner_point()
        points, excess = np.empty((0, len(inside))), np.empty(0)
        for _ in range(20):
            u = rng.permutation(truncated_draws(rng, 20 * count, self.rows, self.limits, inside))[: 2 * count]
            points = np.vstack([points, self.unknowns(u)])
            excess = np.append(excess, self._target(points[-len(u) :]) + np.sum(u**2, axis=1) / 2)
            if np.isfinite(excess).sum() >= count:
                return points[np.argsort(-excess)[:count]]
        raise ValueError("the bounds leave the walkers no room around the best fit: widen them")

    def _inner_point(self) -> Array:
        """The point within a σ of the best fit that is furthest inside the constraints."""
        from scipy.optimize import linprog

        size = len(self._peak)
        # The last variable is the distance from the nearest constraint.
        found = linprog(
            np.append(np.zeros(size), -1),
            np.column_stack([-self.rows, np.ones(len(self.rows))]),
            -self.limits - self.rows @ self._peak,
            bounds=(-1, 1),
        )
        return np.asarray(found.x[:size] - self._peak if found.success else -self._peak)

    def _fit_gaussian(self) -> tuple[Array, Array]:
        """The matrix W and the vector `peak`, with v = W·(u + peak)."""
        target = self._target
        linear = target.posterior.unknowns.linear
        order = np.concatenate([linear, np.delete(np.arange(len(target.names)), linear)])
        R = np.vstack(
            [self._R, self.offsets.columns(self._ranges()), self._flat_unknowns(order[self.linear :])]
        )
        norms = target.posterior.norms(R)
        system = np.zeros((len(R) + len(order), len(order) + 1))
        system[:, :-1] = np.vstack([(R / norms)[:, order], DAMPING * np.eye(len(order))])
        system[: len(target.best.z), -1] = target.best.z
        triangle = np.asarray(np.linalg.qr(system, mode="r"))[:-1]

        # Turned to their principal axes, the nonlinear unknowns have a flat direction as one axis.
        nonlinear = slice(self.linear, len(order))
        triangle[nonlinear] = np.linalg.svd(triangle[nonlinear, nonlinear])[0].T @ triangle[nonlinear]
        factor = np.linalg.inv(triangle[:, :-1])[np.argsort(order)] / norms[:, None]
        shrink = np.append(np.ones(self.linear), self._trusted_share(factor[:, nonlinear].T))
        return factor * shrink, triangle[:, -1] * shrink

    def _ranges(self) -> Array:
        """Rows that keep the Gaussian about as narrow as the bounds, where the data leave it wider."""
        target, posterior = self._target, self._target.posterior
        best, unit = target.best.x, np.eye(len(target.names))
        rows = [unit / (target.high - target.low)[:, None]]
        for name, (low, high) in posterior.priors.bounds.items():
            rows.append(posterior.unknowns.derived[name].gradient(best)[None] / (high - low))
        norms = posterior.norms(target.best.R)
        for block in posterior.nonnegative_maps:
            # No coefficient of a non-negative map is more than a few times the first.
            mean = abs(block.coefficients(best)[0]) + 3 / norms[block.indices[0]]
            rows.append(unit[block.indices] / (5 * mean))
        return np.vstack(rows)

    def _flat_unknowns(self, nonlinear: Indices) -> Array:
        """Rows that give its true width to an unknown with no curvature, such as `impact` at 0."""
        widths = 1 / np.maximum(np.linalg.norm(self._R[:, nonlinear], axis=0), 1 / _WIDEST)
        unit = np.eye(self._R.shape[1])[nonlinear]
        share = self._trusted_share(unit * widths[:, None])
        return np.asarray((unit / (share * widths)[:, None])[share < 1])

    def _trusted_share(self, steps: Array) -> Array:
        """For each step from the best fit, the share of it over which the curvature predicts the posterior.

        Each is halved on its own, so that a direction in which the curvature misleads shrinks no other.
        """
        both_ways = np.stack([steps, -steps])
        # Where the engine refuses even a short step there is a limit, which says nothing of the curvature.
        limited = self._mismatch(both_ways / 1000) == np.inf
        share, doubtful = np.ones(len(steps)), np.arange(len(steps))
        while doubtful.size and share.min() > math.ulp(1):
            mismatch = self._mismatch(share[doubtful, None] * both_ways[:, doubtful])
            doubtful = doubtful[((mismatch > _MISMATCH) & ~limited[:, doubtful]).any(axis=0)]
            share[doubtful] /= 2
        return share

    def _mismatch(self, steps: Array) -> Array:
        """How far the log-probability is from the curvature's prediction, after steps cut at the box."""
        target, best = self._target, self._target.best
        v = np.clip(steps.reshape(-1, len(best.x)), target.low - best.x, target.high - best.x)
        change = v @ self._R.T
        predicted = target.peak + change @ best.z - np.sum(change**2, axis=1) / 2
        found = target.unconstrained(np.clip(self.offsets.unknowns(v), target.low, target.high))
        return np.asarray(np.abs(found - predicted).reshape(steps.shape[:-1]))
