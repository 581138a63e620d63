"""The lowest cost with one parameter held away from its best value, which tests the error from curvature."""

from __future__ import annotations

import numpy as np

from .._posterior.posterior import Posterior
from .least_squares import least_squares
from .solution import Solution

_STAGES, _STEPS_IN_STAGE = 4, 15


def rise(posterior: Posterior, solution: Solution, index: int, value: float, limit: float) -> float | None:
    """How much the cost rises with x[`index`] at `value` and the rest fitted again. None if over `limit`.

    The valley of a degeneracy is curved, so it is followed in stages. The noise stays as it is.
    """
    unknowns, x = posterior.unknowns, solution.x
    others = unknowns.nonlinear[unknowns.nonlinear != index]
    for held in np.linspace(x[index], value, _STAGES + 1)[1:]:
        x = x.copy()
        x[index] = held
        try:
            x = least_squares(posterior, x, others, _STEPS_IN_STAGE).x
            excess = posterior.cost(x) - solution.cost
        except ValueError:  # out of a range that ties parameters together
            return None
        if excess > limit:
            return None
    return max(excess, 0.0)
