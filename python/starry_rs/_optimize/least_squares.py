"""The nearest minimum under fixed noise, by variable projection (Golub & Pereyra 1973).

SciPy moves the searched entries, and at each of its steps the linear ones are solved exactly.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import Indices, Unknowns
from .._posterior.posterior import Posterior
from .linear import SETTLED, LinearSolution, solve_linear
from .quadratic import DAMPING

#: How near an entry comes to its edge, where its derivative vanishes.
NEAREST_TO_EDGE = 1e-6
# SciPy finds a step by an SVD, whose cost is cubic in the entries. More than this many are times of transits,
# which hardly affect one another, so an iteration finds the step in a few products.
_MOST_FOR_SVD = 100
_ITERATIVE = {"tr_solver": "lsmr", "tr_options": {"atol": 1e-10, "btol": 1e-10}}


class _Coordinates:
    """What SciPy moves in place of some entries of x.

    Each is an offset from the start, so that a Julian date keeps its digits. Where the model is even about
    an edge, as at an impact parameter or a radius of 0, it is the offset in the squared distance from that
    edge: the model is linear in that, whereas its derivative by the entry vanishes and stalls a search.
    """

    def __init__(self, unknowns: Unknowns, start: Array, indices: Indices) -> None:
        self._box = (unknowns.low[indices], unknowns.high[indices])
        self._squared = np.array([index in unknowns.edges for index in indices])
        self._edge = np.array([unknowns.edges.get(index, 0.0) for index in indices])
        below = (start[indices] < self._edge) | (self._box[1] <= self._edge)
        self._side = np.where(self._squared & below, -1.0, 1.0)
        self._origin = self._absolute(start[indices])
        self.low, self.high = np.sort([self._absolute(end) for end in self._box], axis=0) - self._origin

    def values(self, offset: Array) -> Array:
        return np.asarray(np.clip(self._edge + self._side * self._distance(offset), *self._box))

    def jacobian(self, offset: Array) -> Array:
        """The derivative of each value by its offset."""
        jacobian = np.ones(len(offset))
        jacobian[self._squared] = 0.5 / (self._side * self._distance(offset))[self._squared]
        return jacobian

    def _absolute(self, values: Array) -> Array:
        distance: Array = self._side * (values - self._edge)
        distance[self._squared] = np.maximum(distance[self._squared], NEAREST_TO_EDGE) ** 2
        return distance

    def _distance(self, offset: Array) -> Array:
        distance = self._origin + offset
        distance[self._squared] = np.sqrt(np.maximum(distance[self._squared], NEAREST_TO_EDGE**2))
        return distance


class _Point(NamedTuple):
    offset: Array
    solution: LinearSolution
    residuals: Array
    jacobian: Array


class _Projected:
    """The least-squares problem in the searched entries alone."""

    def __init__(self, posterior: Posterior, start: Array, indices: Indices) -> None:
        self._posterior, self._indices = posterior, indices
        self.coordinates = _Coordinates(posterior.unknowns, start, indices)
        self._start = start.copy()
        self._start[posterior.unknowns.linear] = posterior.unknowns.start[posterior.unknowns.linear]
        self._latest = self._evaluate(np.zeros(len(indices)))

    def at(self, offset: Array) -> _Point:
        if not np.array_equal(offset, self._latest.offset):
            self._latest = self._evaluate(offset)
        return self._latest

    def residuals(self, offset: Array) -> Array:
        try:
            return self.at(offset).residuals
        except ValueError:
            # This is outside a range that ties two parameters together. SciPy takes a shorter step.
            return np.full(len(self._latest.residuals), math.inf)

    def jacobian(self, offset: Array) -> Array:
        return self.at(offset).jacobian

    def _evaluate(self, offset: Array) -> _Point:
        x = self._start.copy()
        x[self._indices] = self.coordinates.values(offset)
        solution = solve_linear(self._posterior, x)
        R, z = self._posterior.linearise(solution.x, nonlinear=True)
        # Kaufman's (1975) Jacobian: the part of each column that the linear entries cannot take up.
        columns = R[:, self._indices] * self.coordinates.jacobian(offset)
        reach = self._linear_reach(R, solution.active)
        return _Point(offset.copy(), solution, z, reach @ (reach.T @ columns) - columns)

    def _linear_reach(self, R: Array, active: Array) -> Array:
        """U, such that U Uᵀ projects onto the changes in the residuals that the linear entries can make.

        They move only along the inequalities that hold them, and directions that the data hardly see are
        damped as they are in the linear solve.
        """
        linear = self._posterior.unknowns.linear
        norms = self._posterior.norms(R)[linear]
        along_inequalities = np.linalg.qr((active / norms).T, mode="complete")[0][:, len(active) :]
        U, singular, _ = np.linalg.svd(R[:, linear] / norms @ along_inequalities, full_matrices=False)
        return np.asarray(U * (singular / np.hypot(singular, DAMPING)))


def _in_pieces(posterior: Posterior) -> bool:
    return any(model.pieces for model in posterior.models)


def least_squares(posterior: Posterior, start: Array, indices: Indices, most_steps: int) -> LinearSolution:
    """The minimum over the linear entries and the searched ones in `indices`."""
    if not indices.size:
        return solve_linear(posterior, start)
    from scipy import optimize

    projected = _Projected(posterior, start, indices)
    low, high = projected.coordinates.low, projected.coordinates.high
    # SciPy's first step is as long as the starting point. From zero it is 1σ, unless zero is on a bound.
    first = np.zeros(len(indices))
    sigma = 1 / np.maximum(np.linalg.norm(projected.jacobian(first), axis=0), 1e-300)
    inward = np.minimum(np.minimum(sigma, 0.01), (high - low) / 10)
    first = np.where(low >= 0, inward, np.where(high <= 0, -inward, 0.0))
    found = optimize.least_squares(
        projected.residuals,
        first,
        projected.jacobian,
        bounds=(low, high),
        x_scale="jac",
        ftol=SETTLED / posterior.n,
        xtol=1e-10,
        gtol=1e-14,
        max_nfev=most_steps,
        **(_ITERATIVE if len(indices) > _MOST_FOR_SVD and _in_pieces(posterior) else {}),
    )
    solution = projected.at(found.x).solution
    return solution._replace(converged=solution.converged and found.status > 0)
