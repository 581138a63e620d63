"""The nearest minimum under fixed noise, by Levenberg and Marquardt's method with variable projection.

Each step moves the nonlinear unknowns, and the linear ones follow (Golub & Pereyra 1973; Kaufman 1975). A
step is a small quadratic program, so that it keeps to constraints such as Kipping's triangle as well as to
the box, and it is judged by the true cost, so that priors need not be Gaussian. SciPy's least squares can do
neither.
"""

from __future__ import annotations

import math

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import Indices
from .._posterior.posterior import Posterior
from .active_set import Projection
from .coordinates import Coordinates
from .linear import LinearSolution, solve_linear
from .quadratic import DAMPING

# The fit has converged after an almost undamped step that promised a smaller fall in the cost than this,
# since each such step leaves about a hundredth as much to the next. A step that promises less than the second
# is lost in rounding.
_LAST_GAIN, _NO_GAIN = 1e-5, 1e-10
# The damping, in units of each unknown's own curvature.
_FIRST_DAMPING, _LEAST_DAMPING, _ALMOST_UNDAMPED = 1e-3, 1e-13, 1e-3
# A constraint may be missed by this many errors.
_TOLERANCE = 1e-8


class _Step:
    """The cost about one point as a quadratic in the offsets, with the linear unknowns at their best.

    Offsets are in units of `scales`, the largest curvature that each has had so far (Moré 1978).
    """

    def __init__(self, search: _Search, point: LinearSolution) -> None:
        posterior, linear = search.posterior, search.posterior.unknowns.linear
        R, z = posterior.linearise(point.x, nonlinear=True)
        derivatives = search.coordinates.derivatives(search.offset)
        columns = np.column_stack([R[:, search.indices] * derivatives, z])

        # The linear unknowns move only along the inequalities that hold them, and directions that the data
        # hardly see are damped as they are in the linear solve.
        axes = np.diag(1 / posterior.norms(R)[linear])
        if len(point.active):
            axes = axes @ np.linalg.qr((point.active @ axes).T, mode="complete")[0][:, len(point.active) :]
        U, singular, Vt = np.linalg.svd(R[:, linear] @ axes, full_matrices=False)
        damped = singular / (singular**2 + DAMPING**2)
        parts = U.T @ columns
        self._follow = axes @ (Vt.T * damped) @ parts
        left = columns - U @ (parts * (damped * singular)[:, None])
        self._linear_gain = float(np.sum(parts[:, -1] ** 2 * damped * singular))

        products = left.T @ left
        # What is left of a column that the linear unknowns can mimic is rounding error.
        sizes = np.sqrt(np.maximum(products.diagonal(), 1e-14 * np.einsum("ij,ij->j", columns, columns))[:-1])
        scales = search.scales = np.maximum(search.scales, sizes)
        self.scales = scales = np.where(scales > 0, scales, 1.0)
        self._curvature, self._pull = (
            products[:-1, :-1] / np.outer(scales, scales),
            products[:-1, -1] / scales,
        )

        rows, slack = posterior.priors.constraints(point.x)
        rows = rows[:, search.indices] * (derivatives / scales)
        lengths = np.linalg.norm(rows, axis=1)
        self._rows, self._slack = (
            rows[lengths > 0] / lengths[lengths > 0, None],
            slack[lengths > 0] / lengths[lengths > 0],
        )
        #: How far the point is outside the constraints, in errors.
        self.violation = -float(self._slack.min(initial=0.0))
        self._lengths = np.where(lengths > 0, lengths, np.inf)
        is_inside = self.violation < 10 * _TOLERANCE
        room = (
            search.coordinates.safe_room(search.offset, 1 / scales)
            if is_inside
            else search.coordinates.room(search.offset)
        )
        self._low, self._high = room[0] * scales, room[1] * scales

    def solve(self, damping: float) -> tuple[Array, Array, float]:
        """The changes in the offsets and in the linear unknowns, and the promised fall in the cost."""
        matrix = self._curvature + damping * np.eye(len(self._pull))
        step = np.linalg.solve(matrix, self._pull)
        if (step < self._low).any() or (step > self._high).any() or (self._rows @ step < -self._slack).any():
            step = self._constrained(step, matrix)
        gain = float(step @ (2 * self._pull - self._curvature @ step)) + self._linear_gain
        offsets = step / self.scales
        return offsets, self._follow[:, -1] - self._follow[:, :-1] @ offsets, gain

    def violation_at(self, slack: Array) -> float:
        """`violation` for the slack that the constraints have at another point."""
        return -float((slack / self._lengths).min(initial=0.0))

    def _constrained(self, centre: Array, matrix: Array) -> Array:
        values, vectors = np.linalg.eigh(matrix)
        projection = Projection(centre, vectors / np.sqrt(np.maximum(values, _LEAST_DAMPING)))
        unit, limits = np.eye(len(centre)), np.concatenate([self._low, -self._high, _TOLERANCE - self._slack])
        finite = np.isfinite(limits)
        projection.require(
            np.vstack([unit, -unit, self._rows])[finite] / _TOLERANCE, limits[finite] / _TOLERANCE
        )
        return np.clip(projection.x, self._low, self._high)


class _Search:
    """The state of the iteration."""

    def __init__(self, posterior: Posterior, start: Array, indices: Indices) -> None:
        self.posterior, self.indices, linear = posterior, indices, posterior.unknowns.linear
        self.coordinates = Coordinates(posterior.unknowns, start, indices)
        self.offset = np.zeros(len(indices))
        # No unknown is less certain than its whole range.
        self.scales = 1 / np.ptp(self.coordinates.room(self.offset), axis=0)
        # Scales and systematics follow a step well enough. Maps and inequalities need a solve of their own.
        self._solves_linear = bool(posterior.maps or len(posterior.priors.inequalities()[0]))
        x = start.copy()
        x[indices] = self.coordinates.values(self.offset)
        if self._solves_linear:
            x[linear] = posterior.unknowns.start[linear]
            self.point = solve_linear(posterior, x)
        else:
            self.point = LinearSolution(x, np.empty((0, len(linear))), True)
        self.cost = posterior.cost(self.point.x)

    def run(self, most_steps: int) -> bool:
        """Go downhill, and say whether the minimum was reached."""
        damping, growth, step = _FIRST_DAMPING, 2.0, _Step(self, self.point)
        for _ in range(most_steps):
            offsets, follow, promised = step.solve(damping)
            restores = step.violation > 10 * _TOLERANCE
            if promised < max(_NO_GAIN, 1e-14 * abs(self.cost)) and not restores:
                return True
            trial, cost = self._trial(offsets, follow, promised)
            if restores and cost < math.inf:
                restores = (
                    step.violation_at(self.posterior.priors.constraints(trial.x)[1]) < 0.9 * step.violation
                )
            if not (cost < self.cost or (restores and cost < math.inf)):
                damping, growth = min(max(damping, 1e-8) * growth, 1e30), 2 * growth
                continue
            # Nielsen's (1999) rule, which eases the damping by how well the quadratic predicted the fall.
            ratio = (self.cost - cost) / promised if promised > 0 else 0.5
            self.point, self.cost, self.offset = trial, cost, self.offset + offsets
            if promised < _LAST_GAIN and not restores and self._is_last(step, damping):
                return True
            damping, growth = (
                max(damping * max(0.1, 1 - (2 * min(max(ratio, 0), 1) - 1) ** 3), _LEAST_DAMPING),
                2.0,
            )
            step = _Step(self, self.point)
        return False

    def _is_last(self, step: _Step, damping: float) -> bool:
        """Whether the step was short because the minimum is near, and not because of the damping."""
        outside = step.violation_at(self.posterior.priors.constraints(self.point.x)[1]) > 10 * _TOLERANCE
        return not outside and (damping > _ALMOST_UNDAMPED or step.solve(damping / 1000)[2] < 10 * _LAST_GAIN)

    def _trial(self, offsets: Array, follow: Array, promised: float) -> tuple[LinearSolution, float]:
        """The point after a step, and its cost. That is infinite outside a joint range of unknowns."""
        x = self.point.x.copy()
        x[self.indices] = self.coordinates.values(self.offset + offsets)
        try:
            if self._solves_linear:
                trial = solve_linear(self.posterior, x)
                return trial, self.posterior.cost(trial.x)
            x[self.posterior.unknowns.linear] += follow
            trial, cost = self.point._replace(x=x), self.posterior.cost(x)
            if self.cost - cost < promised / 2 and promised > _LAST_GAIN:
                trial = solve_linear(self.posterior, x, most_steps=1)._replace(converged=True)
                cost = self.posterior.cost(trial.x)
        except ValueError:
            return self.point, math.inf
        return trial, cost


def least_squares(posterior: Posterior, start: Array, indices: Indices, most_steps: int) -> LinearSolution:
    """The minimum over the linear unknowns and the nonlinear ones in `indices`."""
    if not indices.size:
        return solve_linear(posterior, start)
    search = _Search(posterior, start, indices)
    converged = search.run(most_steps)
    return search.point._replace(converged=converged and search.point.converged)
