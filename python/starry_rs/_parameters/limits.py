"""Bounds on quantities that are computed from x, and a start that is within them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .quantities import Computed
from .unknowns import Unknowns

_MOST_STEPS = 60
# A step toward a limit moves no entry by more than this many times its scale.
_LONGEST_STEP = 2.0
# The offsets along an entry, in its scale, at which `reach` looks.
_LADDER = np.concatenate([[0.0], np.geomspace(1e-3, 1e7, 150)])


class Limit(NamedTuple):
    """`quantity` lies from `low` to `high`. A start that does not is moved to where it is `aim`."""

    quantity: Computed
    low: float
    high: float
    aim: float

    def linearised(self, x: Array) -> tuple[Array, Array]:
        """`rows` and `slack` for the finite ends, with slack + rows·δ ≥ 0."""
        value, gradient = self.quantity(x), self.quantity.gradient(x)
        ends = np.isfinite([self.low, self.high])
        return np.array([gradient, -gradient])[ends], np.array([value - self.low, self.high - value])[ends]


def move_start_within(unknowns: Unknowns, limits: Sequence[Limit]) -> None:
    """Move the start inside the limits, by Newton's method with the shortest steps."""
    x = unknowns.start
    for _ in range(_MOST_STEPS):
        broken = next((one for one in limits if not one.low < one.quantity(x) < one.high), None)
        if broken is None:
            unknowns.start = x
            return
        view = broken.quantity.quantities
        if not broken.quantity.gradient(x).any():
            x = view.nudged(x)
        scales = view.scales(x)
        slopes = broken.quantity.gradient(x)[view.indices] * scales
        step = slopes * np.nan_to_num(broken.aim - broken.quantity(x)) / (slopes @ slopes or math.inf)
        x = x.copy()
        x[view.indices] += scales * step / max(np.abs(step).max() / _LONGEST_STEP, 1.0)
        x = unknowns.clipped(x)
    if broken is not None and not broken.low <= broken.quantity(x) <= broken.high:
        raise ValueError(
            f"{broken.quantity.name} cannot be brought between {broken.low:.12g} and {broken.high:.12g} "
            "by what is free: check its prior or bounds and their unit, or start from values that meet them"
        )


def reach(unknowns: Unknowns, limits: Sequence[Limit], index: int, trials: Array) -> tuple[float, float]:
    """The range of one entry over which all the limits can be met, with the others as in any of `trials`."""
    limits = [one for one in limits if index in one.quantity.indices]
    if not limits:
        return float(unknowns.low[index]), float(unknowns.high[index])
    view, start = limits[0].quantity.quantities, unknowns.start
    offsets = view.scales(start)[view.indices.tolist().index(index)] * _LADDER
    rungs = np.clip(
        start[index] + np.append(-offsets[::-1], offsets), unknowns.low[index], unknowns.high[index]
    )
    x = np.repeat(trials[:, None], len(rungs), axis=1)
    x[:, :, index] = rungs
    # A narrow range may lie between two rungs, so each pair of them is tested for overlap with it.
    met = np.ones((len(trials), len(rungs) - 1), dtype=bool)
    for quantity, low, high, _ in limits:
        values = quantity(x)
        met &= (np.fmax(values[:, :-1], values[:, 1:]) >= low) & (
            np.fmin(values[:, :-1], values[:, 1:]) <= high
        )
    found = np.flatnonzero(met.any(axis=0))
    first, last = (found[0], found[-1] + 1) if found.size else (0, len(rungs) - 1)
    return (
        float(rungs[first] if first else unknowns.low[index]),
        float(rungs[last] if last < len(rungs) - 1 else unknowns.high[index]),
    )
