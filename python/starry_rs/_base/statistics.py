"""Statistics that outliers do not sway."""

from __future__ import annotations

from typing import Any

import numpy as np

from .arrays import Array

_MAD_TO_SIGMA = 1.482602218505602  # 1 / Φ⁻¹(3/4)


def robust_scatter(values: Array, axis: int | None = None) -> Any:
    """The standard deviation of Gaussian values, from their median absolute deviation along `axis`."""
    deviations = np.abs(values - np.median(values, axis=axis, keepdims=True))
    return _MAD_TO_SIGMA * np.median(deviations, axis=axis)
