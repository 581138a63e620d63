"""Numbers that surveys write in place of a missing value."""

from __future__ import annotations

import numpy as np

from ..._base.arrays import Array
from ..._data.observations import Mask
from ..table import Table

# 9.99, 99, 99.9, 999.999 and the like, of either sign.
_NINES = [
    sign * float("9" * whole + "." + "9" * decimals)
    for sign in (1, -1)
    for whole in range(1, 10)
    for decimals in range(7)
    if whole + decimals > 1
]
_SUSPECTS = np.array([*_NINES, 29.999, 30, 100, 0, -1, -9, -100, -1000, -32768])
_FILL_VALUES = 1e19  # NumPy fills with 1e20, and netCDF with 9.97e36.


def is_nines(values: Array) -> Mask:
    """Which values are all nines, also after rounding to single precision."""
    return _among(values, np.array(_NINES))


def _among(values: Array, numbers: Array) -> Mask:
    """Which values are one of `numbers`, also after rounding to single precision."""
    known = np.concatenate([numbers, numbers.astype(np.float32)])
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    return np.isin(values, np.unique(known[(known >= low) & (known <= high)]))


def isolated_suspects(values: Array, least_gap: float, relative_gap: float = 0.0) -> Mask:
    """The usual placeholders that lie far from every other value.

    Far is three times the others' range, and at least `least_gap` and `relative_gap` of their size.
    """
    suspects = _among(values, _SUSPECTS) | (values >= _FILL_VALUES) | (values <= -_FILL_VALUES)
    if not suspects.any():
        return suspects
    others = values[~suspects & np.isfinite(values)]
    if len(others) < 3:
        return np.zeros(len(values), dtype=bool)
    low, high = np.percentile(others, [1, 99], method="nearest")
    gap = max(3 * (high - low), least_gap, relative_gap * min(abs(low), abs(high)))
    far: Mask = (values < low - gap) | (values > high + gap)
    return suspects & far


def blanked(table: Table, values: Array, placeholders: Mask) -> Array:
    """A copy of `values` with NaN for the placeholders and for infinities."""
    infinite = np.isinf(values)
    if (placeholders := placeholders & ~infinite).any():
        table.notes.append(f"Values such as {values[placeholders][0]:g} are taken as missing.")
    values = values.copy()
    values[placeholders | infinite] = np.nan
    return values
