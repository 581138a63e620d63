"""Scanning the phases that the matched filter cannot: a moon's `t0`, and any `tref` or `lambda0`.

A moon's events do not repeat with any one period, so the whole model is computed at each trial.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._parameters.events import planets
from .._posterior.posterior import Posterior
from .scan import peaks

# Between trials the body moves by this many radii of the star.
_STEP = 0.25
_FEWEST_TRIALS, _MOST_TRIALS, _KEPT = 32, 2000, 3


def starts(posterior: Posterior, best: Array, start: Array) -> Iterator[Array]:
    """`best`, with each such body in turn as it was in `start`, and at its most promising phases."""
    unknowns, model = posterior.unknowns, posterior.models[0]
    names, system = model.signal.system.names, model.signal.system
    for body in names[1:]:
        forms = ("tref", "lambda0") if body in planets(system) else ("t0", "tref", "lambda0")
        for index in unknowns.nonlinear_of(body, *forms):
            x, own = best.copy(), unknowns.nonlinear_of(body, "r", "a", "impact", "inc", "porb")
            x[own] = start[own]
            with contextlib.suppress(ValueError):  # out of a range that ties parameters together
                orbit = model.system_at(x)
                period = 360.0 if index in unknowns.angles else float(orbit[f"{body}.porb"])
                count = np.clip(2 * math.pi * orbit[f"{body}.a"] / _STEP, _FEWEST_TRIALS, _MOST_TRIALS)
                yield from _best_phases(posterior, x, int(index), period, int(count))


def _best_phases(posterior: Posterior, x: Array, index: int, period: float, count: int) -> Array:
    low, high = posterior.unknowns.low[index], posterior.unknowns.high[index]
    first = max(min(x[index] - period / 2, high - period), low)
    trials = np.tile(x, (count, 1))
    trials[:, index] = np.linspace(first, min(first + period, high), count, endpoint=False)
    scores = posterior.log_likelihood(trials) - posterior.priors.cost(trials) / 2
    return trials[peaks(scores, 2, _KEPT, circular=True)]
