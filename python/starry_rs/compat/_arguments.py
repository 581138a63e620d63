"""What goes into starry's interface, checked and made float64."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from .._adapters.function import Shape
from .._adapters.variables import as_variable, has_variables
from .._base.arrays import Array, as_floats
from .._base.messages import warn
from . import _tensors
from ._tensors import Value

_FLOAT = np.dtype(float)
_OLDER_TENSORS = {"theano", "aesara", "pymc3"}


class SymbolicInputError(TypeError, NotImplementedError):
    """A tensor variable was given where a number is needed."""


def floats(name: str, value: object, unit: str = "") -> Array:
    """A float64 copy of an argument that must be numbers. A Quantity is converted to `unit`."""
    if has_variables(value):
        raise SymbolicInputError(
            f"{name} is a PyTensor variable, but here it must be numbers; evaluate it first"
        )
    _refuse_older_tensors(name, value)
    return np.array(as_floats(name, value, unit))


def _refuse_older_tensors(name: str, value: object) -> None:
    if isinstance(value, list | tuple):
        for item in value:
            if not isinstance(item, float):
                _refuse_older_tensors(name, item)
    elif type(value).__module__.partition(".")[0] in _OLDER_TENSORS:
        raise SymbolicInputError(
            f"{name} is a Theano or Aesara variable; use PyTensor, with `import pymc` for `import pymc3`"
        )


def floats_or_variable(name: str, value: object, unit: str = "") -> Value:
    """A float64 copy of an argument, or a float64 variable."""
    if type(value) is float or (type(value) is np.ndarray and value.dtype is _FLOAT):
        return np.array(value, order="C")
    return as_variable(name, value, unit) if has_variables(value) else floats(name, value, unit)


def finite(name: str, value: object) -> Array:
    """A float64 copy of a parameter that must be numbers."""
    array = floats(name, value)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} is {value}; it must be finite")
    return array


def fitted(name: str, value: object, shape: tuple[int, ...]) -> Array:
    """A finite parameter that must be numbers, broadcast to `shape`."""
    array = finite(name, value)
    try:
        return np.broadcast_to(array.reshape(()) if array.size == 1 else array, shape).copy()
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, which does not fit {shape}") from None


def parameter(name: str, value: object, shape: tuple[int, ...]) -> Value:
    """Finite numbers or a variable, broadcast to `shape`."""
    if not has_variables(value):
        return fitted(name, value, shape)
    variable = as_variable(name, value)
    given, tensor = _tensors.shape_of(variable), _tensors.namespace(variable)
    if given == shape:
        return variable
    if all(length == 1 for length in given) or (not shape and all(length in (1, None) for length in given)):
        return tensor.broadcast_to(variable.reshape(()), shape) if shape else variable.reshape(())
    last = shape[len(shape) - len(given) :]
    if len(given) > len(shape) or any(a not in (None, 1, b) for a, b in zip(given, last, strict=True)):
        raise ValueError(f"{name} has shape {given}, which does not fit {shape}")
    known = tensor.specify_shape(
        variable, [length or needed for length, needed in zip(given, last, strict=True)]
    )
    return tensor.broadcast_to(known, shape)


def check_shape(name: str, value: Value, needed: Shape) -> None:
    """Refuse an array or a variable of another shape. A length that is not yet known, None, fits any."""
    shape = _tensors.shape_of(value)
    if len(shape) != len(needed) or any(len({a, b} - {None}) > 1 for a, b in zip(shape, needed, strict=True)):
        raise ValueError(f"{name} has shape {shape}, not {needed}")


def whole(name: str, value: object, least: int) -> int:
    """A count or a degree."""
    number = int(fitted(name, value, ()))
    if number < least:
        raise ValueError(f"{name} is {value}; it must be at least {least}")
    return number


def unsupported(what: str, advice: str) -> NotImplementedError:
    """The error for a part of starry that is left out."""
    return NotImplementedError(f"{what} are not supported by starry_rs; {advice}")


def ignore(method: str, keywords: Mapping[str, object]) -> None:
    """Warn of keywords that `method` does not know. starry carries on too, so scripts hold such slips."""
    for name in keywords:
        warn(f"{method} has no keyword {name!r}; it is ignored")
