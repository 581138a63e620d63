"""Which coefficients `map[n]`, `map[l, m]` and `map[l, m, w]` name.

As in starry, a bad index is a ValueError.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _tensors
from ._arguments import floats_or_variable, parameter
from ._tensors import Value


def degrees(name: str, index: Any, highest: int) -> list[int]:
    """The numbers from 0 to `highest` that an integer or a slice names; none counts from the end."""
    chosen = _span(name, index, 0, highest)
    if chosen and not 0 <= min(chosen) <= max(chosen) <= highest:
        raise ValueError(f"{name} is {index}; it must be from 0 to {highest}")
    return list(chosen)


def harmonics(l_index: Any, m_index: Any, ydeg: int) -> list[int]:
    """Positions in `y`. Orders that a degree does not have are passed over."""
    return [
        l * l + l + m for l in degrees("l", l_index, ydeg) for m in _span("m", m_index, -l, l) if abs(m) <= l
    ]


def bands(index: Any, nw: int) -> list[int]:
    """Columns of `y`."""
    try:
        return [int(band) for band in np.atleast_1d(np.arange(nw)[index])]
    except IndexError:
        raise ValueError(f"the wavelength index is {index}; it must be below {nw}") from None


def arranged(value: object, shape: tuple[int, ...]) -> Value:
    """Coefficients for the (rows,) or (rows, bands) of an index. As in starry, they may be transposed."""
    values = floats_or_variable("y", value)
    given = _tensors.shape_of(values)
    if len(shape) == 2 and given != shape and given == shape[::-1]:
        values = values.T
    elif len(shape) == 2 and (given == (shape[0] * shape[1],) or (given == (None,) and shape[1] == 1)):
        values = values.reshape(shape)
    return parameter("y", values, shape)


def _span(name: str, index: Any, first: int, last: int) -> range:
    if isinstance(index, int | np.integer):
        return range(index, index + 1)
    if not isinstance(index, slice):
        raise ValueError(f"{name} is {index!r}; it must be an integer or a slice")
    start = first if index.start is None else index.start
    return range(start, last + 1 if index.stop is None else index.stop, index.step or 1)
