"""The constraints that keep free limb darkening physical: nowhere negative, and falling toward the limb."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array

# The places from the centre to the limb at which a law of more than two coefficients must be falling.
_PLACES = 33
# The least box about the physical values of a law of two coefficients.
_BOXES = {
    "polynomial": [(0.0, 2.0), (-1.0, 1.0)],
    "squareroot": [(-1.0, 1.0), (0.0, 2.0)],
    "logarithmic": [(0.0, 1.0), (0.0, 1.0)],
    "power2": [(0.0, 1.0), (0.0, 1000.0)],
}


class Physical(NamedTuple):
    """The physical values of some free coefficients v: within their `box`, with rows·v + constants ≥ 0."""

    box: list[tuple[float, float]]
    rows: Array
    constants: Array


def physical_region(law: str, held: Array, free: Mapping[int, int]) -> Physical | None:
    """The region of the coefficients at the places in `free`, the others being those of `held`.

    It is None if the held ones leave a single free one no physical value.
    """
    places, others = list(free), [n for n in range(len(held)) if n not in free]
    rows, constants = _conditions(law, len(held))
    rows, constants = rows[:, places], constants + rows[:, others] @ held[others]
    moved = rows.any(axis=1)
    rows, constants = rows[moved], constants[moved]
    whole = _BOXES[law] if law in _BOXES and (len(held) == 2 or law == "power2") else None
    box = [whole[n] if whole else (-math.inf, math.inf) for n in places]
    if len(places) > 1:
        return Physical(box, rows, constants)
    ends, rising = -constants / rows[:, 0], rows[:, 0] > 0
    low, high = float(ends[rising].max(initial=box[0][0])), float(ends[~rising].min(initial=box[0][1]))
    return Physical([(low + 0.0, high)], rows[:0], constants[:0]) if low < high else None


@functools.cache
def _conditions(law: str, count: int) -> tuple[Array, Array]:
    """`rows` and `constants`, with rows·u + constants ≥ 0 if D(0) ≥ 0 and D′(μ) ≥ 0.

    Each sum of powers has D(0) = 1 − Σ u, and D′ has the sign of Σ k uₖ t^(k − 1), where t is 1 − μ or √μ.
    With two coefficients that is linear in t, so its ends decide: the triangle of Kipping (2013).
    """
    if law == "power2":
        return np.empty((0, count)), np.empty(0)
    if law == "logarithmic":  # D′ = u₁ − u₂ (1 + ln μ)
        return np.array([[-1.0, 0.0], [1.0, -1.0], [0.0, 1.0]])[:, :count], np.array([1.0, 0.0, 0.0])
    powers = np.array([2, 1])[:count] if law == "squareroot" else np.arange(1, count + 1)
    t = np.linspace(0, 1, 2 if count <= 2 else _PLACES)[:, None]
    return np.vstack([-np.ones(count), powers * t ** (powers - 1)]), np.append(1.0, np.zeros(len(t)))
