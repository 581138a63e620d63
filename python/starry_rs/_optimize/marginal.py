"""The posterior of one nonlinear unknown with the linear ones integrated out, and what it does to the rest.

The best fit favours the values at which a map fits most cheaply under its prior, and those are biased when
the map has many coefficients. Integrating over them adds ln det of their curvature to the cost, which takes
that bias away (MacKay 1992).
"""

from __future__ import annotations

import contextlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._posterior.posterior import Posterior
from .least_squares import least_squares
from .quadratic import DAMPING, Quadratic
from .solution import Solution

# The other unknowns follow a small change within so many steps.
_STEPS = 3
# Values are tried until the cost has risen by this much, or so many have been tried to one side.
_REACH, _MOST_NODES = 9.0, 30
# The value that is reported has at least this share of the highest density, and so is not between two peaks.
_LEAST_DENSITY = 0.3


class _Node(NamedTuple):
    """The best x at one value, the marginal cost, and a factor of the other unknowns' covariance."""

    x: Array
    cost: float
    factor: Array


def averaged_over(posterior: Posterior, best: Solution, index: int, longest_step: float) -> Solution:
    """The fit at the posterior mean of x[`index`], with the covariance of all its values about that fit.

    The noise is held. If the data leave another unknown unconstrained, the `best` fit is returned.
    """
    unknowns = posterior.unknowns
    model = np.delete(np.arange(len(unknowns)), unknowns.noise)
    others = model[model != index]
    if Quadratic(best.R[:, others], best.z, best.quadratic.norms[others]).rank < len(others):
        return best

    def node(start: Array, value: float) -> _Node:
        x = start.copy()
        x[index] = value
        x = least_squares(posterior, x, unknowns.nonlinear[unknowns.nonlinear != index], _STEPS).x
        R, z = posterior.linearise(x, nonlinear=True)
        quadratic, factor = Quadratic(R[:, others], z, posterior.norms(R)[others]), np.zeros((len(x), len(others)))
        factor[others] = quadratic.factor(DAMPING)
        volume = np.log(np.abs(np.linalg.qr(R[:, unknowns.linear], mode="r").diagonal())).sum()
        return _Node(x, posterior.cost(x) + 2 * float(volume - posterior.priors.log_measure(x)), factor)

    step = min(1.2 * best.deviation(unknowns.derived[unknowns.names[index]]), longest_step)
    found = {float(best.x[index]): node(best.x, best.x[index])}
    for side, end in ((step, unknowns.high[index]), (-step, unknowns.low[index])):
        last = found[float(best.x[index])]
        with contextlib.suppress(ValueError):
            for _ in range(_MOST_NODES):
                if last.x[index] == end or last.cost > min(one.cost for one in found.values()) + _REACH:
                    break
                value = last.x[index] + side if abs(end - last.x[index]) > 1.5 * step else end
                last = found[float(value)] = node(last.x, value)
    values = np.array(sorted(value for value, one in found.items() if np.isfinite(one.cost)))
    if len(values) < 2:
        return best
    nodes = [found[value] for value in values]
    costs = np.array([one.cost for one in nodes])
    density = np.exp((costs.min() - costs) / 2)
    weights = density * np.convolve(np.diff(values), [1, 1])  # the trapezoidal rule
    weights /= weights.sum()
    mean = float(weights @ values)
    if np.interp(mean, values, density) < _LEAST_DENSITY:
        mean = float(values[costs.argmin()])
    x = node(nodes[np.abs(values - mean).argmin()].x, mean).x

    spread = [np.column_stack([one.factor, one.x - x]) * np.sqrt(w) for one, w in zip(nodes, weights, strict=True)]
    root = np.zeros((len(model), len(x)))
    root[:, model] = np.linalg.inv(np.linalg.qr(np.hstack(spread)[model].T, mode="r")).T
    R = np.vstack([root, best.R[best.R[:, unknowns.noise].any(axis=1)]])
    z = np.zeros(len(R))
    return replace(best, x=x, cost=posterior.cost(x), R=R, z=z, quadratic=Quadratic(R, z, posterior.norms(R)))
