"""The posterior of one nonlinear unknown with all others integrated out, and what it does to the rest.

The best fit favours the values at which a map fits most cheaply under its prior, and those are biased when
the map has many coefficients. Integrating over them adds ln det of their curvature to the cost, which takes
that bias away (MacKay 1992).
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import Indices
from .._posterior.posterior import Posterior
from .least_squares import least_squares
from .linear import solve_linear
from .local import Minimum
from .quadratic import DAMPING, Quadratic
from .solution import Solution

# Values are tried until the cost has risen by this much, and until those beside the best are within it.
_REACH = 12.0
_MOST_HALVINGS, _MOST_STEPS, _FINE = 20, 20, 50
# The value that is reported has at least this share of the highest density, and so is not between two peaks.
_LEAST_DENSITY = 0.3
# A node with less of the weight than this adds nothing to the covariance.
_LEAST_SHARE = 1e-2


class _Node(NamedTuple):
    """At one value: the best x, the marginal cost, and a factor of the other unknowns' covariance."""

    x: Array
    cost: float
    factor: Array


class Marginal:
    """The distribution of x[`index`], from the model made linear at values `step` apart or closer.

    The noise is held, a `prior` multiplies the density, and the variance is `inflation` times the model's.
    `value` is the mean, and `error` is the root mean square about it.
    """

    def __init__(
        self,
        posterior: Posterior,
        start: Array,
        index: int,
        step: float,
        prior: Callable[[Array], Array] | None,
        inflation: float,
    ) -> None:
        from scipy.interpolate import CubicSpline

        self._start, self._index, self._inflation = start, index, inflation
        self._others = np.delete(np.arange(len(start)), [index, *posterior.unknowns.noise])
        self._nodes = nodes = self._explored(posterior, step)
        values, costs = np.array([[one.x[index], one.cost] for one in nodes]).T
        # Each node stands for the values that are nearest to it.
        self._places = np.arange((len(nodes) - 1) * _FINE + 1) / _FINE
        self._grid = grid = np.interp(self._places, np.arange(len(nodes)), values)
        is_near = np.convolve(costs < costs.min() + _REACH, [1, 1, 1])[1:-1] > 0
        curve = CubicSpline(values[is_near], costs[is_near])(grid)
        curve[np.interp(grid, values, is_near) < 1] = np.inf
        density = np.exp((curve.min() - curve) / 2) * (prior(grid) if prior else 1.0)
        density /= density.max()
        self._weights = density * np.gradient(grid) / (density @ np.gradient(grid))
        mean = float(self._weights @ grid)
        self.value = (
            mean if np.interp(mean, grid, density) > _LEAST_DENSITY else float(grid[density.argmax()])
        )
        self.error = float(np.sqrt(self._weights @ (grid - self.value) ** 2))

    def solution(self, posterior: Posterior, converged: bool) -> Solution:
        """The best fit at `value`, with the covariance of the fits at all values about it.

        Those fits are of this `posterior`, which may have wider priors than the one that weighed the values.
        """
        unknowns = posterior.unknowns
        x = self._start.copy()
        x[self._index] = self.value
        nonlinear = np.intersect1d(unknowns.nonlinear, self._others)
        x = least_squares(posterior, x, nonlinear, _MOST_STEPS).x
        x = _unbiased(posterior, x, nonlinear, self._node(posterior, x, self.value).factor)
        best = Solution.at(posterior, Minimum(x, posterior.cost(x), converged))
        if Quadratic(best.R[:, self._others], best.z, best.quadratic.norms[self._others]).rank < len(
            self._others
        ):
            return best

        shares = np.bincount(np.rint(self._places).astype(np.intp), self._weights)
        is_used = np.convolve(shares > _LEAST_SHARE, [1, 1, 1])[1:-1] > 0
        nodes = [
            self._node(posterior, one.x, one.x[self._index])
            for one in itertools.compress(self._nodes, is_used)
        ]
        path = np.array([one.x for one in nodes]).T
        at = np.append(self._grid, self.value)
        means = np.array([np.interp(at, path[self._index], row) for row in path])
        spread = [one.factor * np.sqrt(share) for one, share in zip(nodes, shares[is_used], strict=True)]
        spread.append((means[:, :-1] - means[:, -1:]) * np.sqrt(self._weights))
        model = np.append(self._others, self._index)
        root = np.zeros((len(model), len(x)))
        root[:, model] = np.linalg.inv(np.linalg.qr(np.hstack(spread)[model].T, mode="r")).T
        R = np.vstack([root, best.R[best.R[:, unknowns.noise].any(axis=1)]])
        z = np.zeros(len(R))
        return Solution(x, best.cost, converged, R, z, Quadratic(R, z, posterior.norms(R)), best.edges)

    def _explored(self, posterior: Posterior, step: float) -> list[_Node]:
        """Nodes in rising order: outward from the start, and then between the best and its neighbours."""
        index, unknowns = self._index, posterior.unknowns
        nodes = [self._node(posterior, self._start, self._start[index])]
        for end in (unknowns.high[index], unknowns.low[index]):
            last = nodes[0]
            while last.x[index] != end and last.cost < min(one.cost for one in nodes) + _REACH:
                left = end - last.x[index]
                last = self._node(
                    posterior, last.x, end if abs(left) < 1.5 * step else last.x[index] + np.sign(left) * step
                )
                nodes.append(last)
        for _ in range(_MOST_HALVINGS):
            nodes.sort(key=lambda one: one.x[index])
            place = int(np.argmin([one.cost for one in nodes]))
            best, beside = nodes[place], nodes[max(place - 1, 0) : place + 2]
            if not (far := [one for one in beside if one.cost > best.cost + _REACH or len(nodes) < 3]):
                break
            middles = {(best.x[index] + one.x[index]) / 2 for one in far if one is not best}
            nodes += [self._node(posterior, best.x, middle) for middle in middles]
        return sorted(nodes, key=lambda one: one.x[index])

    def _node(self, posterior: Posterior, near: Array, value: float) -> _Node:
        """One Gauss-Newton step, from the linear unknowns that are `near` and the others of the start."""
        others, linear = self._others, posterior.unknowns.linear
        x = self._start.copy()
        x[linear], x[self._index] = near[linear], value
        R, z = posterior.linearise(x, nonlinear=True)
        # No unknown is less certain than its whole range.
        ranges = np.diag(1 / (posterior.unknowns.high - posterior.unknowns.low))[posterior.unknowns.nonlinear]
        R, z = np.vstack([R, ranges]), np.pad(z, (0, len(ranges)))
        quadratic = Quadratic(R[:, others], z, posterior.norms(R)[others])
        step, factor = np.zeros(len(x)), np.zeros((len(x), len(others)))
        step[others], factor[others] = quadratic.step(DAMPING), quadratic.factor(DAMPING)
        gain = float(z @ z - np.sum((z - R @ step) ** 2))
        cost = (posterior.cost(x) - gain + 2 * _log_volume(posterior, x, R)) / self._inflation
        return _Node(x + step, cost, factor)


def _log_volume(posterior: Posterior, x: Array, R: Array) -> float:
    """Half of what integrating over the linear unknowns adds to the cost."""
    pivots = np.asarray(np.linalg.qr(R[:, posterior.unknowns.linear], mode="r")).diagonal()
    return float(np.log(np.abs(pivots)).sum() - posterior.priors.log_measure(x))


def _unbiased(posterior: Posterior, x: Array, indices: Indices, factor: Array) -> Array:
    """A best fit after one Newton step of the marginal cost in these unknowns, if that is allowed."""

    def volume(at: Array) -> float:
        return _log_volume(posterior, at, posterior.linearise(at, nonlinear=False)[0])

    here, gradient = volume(x), np.zeros(len(x))
    for index in indices:
        moved = x.copy()
        moved[index] += (step := 0.01 * np.linalg.norm(factor[index]))
        if posterior.priors.allows(moved[None])[0]:
            gradient[index] = (volume(moved) - here) / step
    moved = x - factor @ (gradient @ factor)
    return solve_linear(posterior, moved).x if posterior.priors.allows(moved[None])[0] else x
