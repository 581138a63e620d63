"""Telling PyTensor variables from numbers. It imports PyTensor only if the program already has."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from .._base.arrays import as_floats

#: The types of most values, which hold no variable.
_PLAIN = frozenset([float, int, bool, type(None), np.float64])


def is_variable(value: object) -> bool:
    """Whether `value` is a PyTensor variable, such as one of PyMC's."""
    graph = sys.modules.get("pytensor.graph.basic")
    # `isinstance` would ask the metaclass of variables, which takes several times as long.
    return graph is not None and graph.Variable in type(value).__mro__


def is_single_precision(value: Any) -> bool:
    """Whether `value` is a float32 variable. PyTensor makes a constant float32 only if that is exact."""
    return is_variable(value) and value.dtype == "float32" and not hasattr(value, "data")


def has_variables(*values: object) -> bool:
    """Whether any value is a variable, or a list, tuple or array that holds one."""
    if "pytensor" not in sys.modules or _PLAIN.issuperset(map(type, values)):
        return False
    for value in values:
        kind = type(value)
        if kind in _PLAIN or (kind is np.ndarray and not value.dtype.hasobject):  # type: ignore[attr-defined]
            continue
        if isinstance(value, np.ndarray) and value.dtype == object:
            value = value.tolist()
        if has_variables(*value) if isinstance(value, (list, tuple)) else is_variable(value):
            return True
    return False


def as_variable(name: str, value: Any, unit: str = "") -> Any:
    """A float64 variable, from variables, numbers or lists of both. A Quantity is converted to `unit`."""
    import pytensor.tensor as pt

    if is_variable(value):
        return pt.cast(value, "float64")
    if has_variables(value):
        return pt.stack([as_variable(name, item, unit) for item in value])
    return pt.constant(np.array(as_floats(name, value, unit)), dtype="float64")
