"""The depths of a planet's two limbs, r² (1 − δ) in the morning and r² (1 + δ) in the evening."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from .._base.arrays import Array
from .._parameters.physical import LIMBS


def planets_with_limbs(names: Collection[str]) -> list[str]:
    """The bodies whose radius and asymmetry are both among the names of some parameters."""
    planets = (name.removesuffix(".asymmetry") for name in names if name.endswith(".asymmetry"))
    return [planet for planet in planets if f"{planet}.r" in names]


def limb_depths(values: Mapping[str, Array]) -> Iterator[tuple[str, Array, dict[str, Array]]]:
    """The name of each limb's depth, its values, and its derivatives by the parameters that have `values`."""
    for planet in planets_with_limbs(values):
        r, asymmetry = (f"{planet}.{name}" for name in ("r", "asymmetry"))
        for limb, sign in LIMBS.items():
            area, share = values[r] ** 2, 1 + sign * values[asymmetry]
            yield f"{planet}.{limb}", area * share, {r: 2 * values[r] * share, asymmetry: sign * area}


def limb_covariance(morning: Array | float, evening: Array | float, mean: Array | float) -> Array:
    """The covariance of the two depths, from their errors and that of their `mean`, the transit's depth."""
    covariance = 2 * mean**2 - (morning**2 + evening**2) / 2
    return np.asarray(np.clip(covariance, -morning * evening, morning * evening))
