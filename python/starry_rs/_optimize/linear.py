"""The best linear unknowns for given values of the others, within bounds and with maps non-negative."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._posterior.posterior import Posterior
from .active_set import Projection
from .nonnegative import CuttingPlanes
from .quadratic import DAMPING, Quadratic

#: A change in the cost that counts as none.
SETTLED = 1e-7
# A bound may be missed, and a map be negative before its last lift, by this many σ of the fit.
_TOLERANCE = 1e-6
_MOST_STEPS, _MOST_HALVINGS, _MOST_CUTS = 100, 20, 500


class LinearSolution(NamedTuple):
    """`active` has a row, over the linear unknowns, for each inequality that holds x where it is."""

    x: Array
    active: Array
    converged: bool


def solve_linear(posterior: Posterior, start: Array, most_steps: int = _MOST_STEPS) -> LinearSolution:
    """The model is a product of two linear factors, response and signal, so a few Gauss-Newton steps do."""
    # The first step is always taken. It enters the bounds, and gives priors on `y` a value, at some cost.
    x, cost = start.copy(), math.inf
    cuts = [CuttingPlanes(block, len(x)) for block in posterior.nonnegative_maps]
    for _ in range(most_steps):
        R, z = posterior.linearise(x, nonlinear=False)
        step = _step(posterior, x, R, z, cuts)
        promised = z @ z - np.sum((z - R @ (step.x - x)) ** 2)
        trial, trial_cost = step.x, _cost(posterior, step.x)
        for _ in range(_MOST_HALVINGS):
            if trial_cost < math.inf and (trial_cost <= cost or promised < 1e-3):
                break
            trial = (x + trial) / 2
            trial_cost = _cost(posterior, trial)
        gain = cost - trial_cost
        if gain >= 0:
            x, cost = trial, trial_cost
        if gain < SETTLED:
            return step._replace(x=x)
    return step._replace(x=x, converged=False)


def _cost(posterior: Posterior, x: Array) -> float:
    """The cost, which is infinite where a step has left a star no light to divide its profiles by."""
    try:
        return posterior.cost(x)
    except ValueError:
        return math.inf


def _step(posterior: Posterior, x: Array, R: Array, z: Array, cuts: list[CuttingPlanes]) -> LinearSolution:
    """The minimum of the linearised problem within the inequalities."""
    linear, norms = posterior.unknowns.linear, posterior.norms(R)
    quadratic = Quadratic(R[:, linear], z, norms[linear])
    embed = np.eye(len(x))[:, linear]
    rows, limits = posterior.priors.inequalities()
    target = x + embed @ quadratic.step()
    if (rows @ target >= limits).all() and all(cut.satisfied(target) for cut in cuts):
        return LinearSolution(target, rows[:0, linear], True)

    projection = Projection(x + embed @ quadratic.step(DAMPING), embed @ quadratic.factor(DAMPING))
    tolerance = _TOLERANCE * np.linalg.norm(rows / norms, axis=1)
    projection.require(rows / tolerance[:, None], limits / tolerance + 1)
    for cut in cuts:
        cut.begin(projection, _TOLERANCE / norms[cut.block.indices[0]])
    for turn in range(_MOST_CUTS):
        tightened = [cut.tighten(projection, turn) for cut in cuts]
        if not any(tightened):
            break
    for cut in cuts:
        cut.finish(projection, projection.x)
    converged = projection.converged and not any(tightened)
    return LinearSolution(projection.x, projection.rows[projection.active][:, linear], converged)
