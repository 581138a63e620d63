"""What goes into starry's interface and what comes out."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base.arrays import Array, as_floats
from .._base.messages import warn
from .._base.pickling import check_version

_FORMAT_VERSION = 1
_SYMBOLIC = {"theano", "aesara", "pytensor", "pymc3", "pymc"}


class Result(np.ndarray[Any, np.dtype[Any]]):
    """An array that also answers `eval()`, as starry's lazy results do."""

    def eval(self) -> Any:
        """A copy as a plain array."""
        return np.array(self)

    def __getitem__(self, index: Any) -> Any:
        return _number(super().__getitem__(index))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        # NumPy would leave a sum or a maximum as an array of no dimensions, which is no float.
        return _number(array[()]) if array.ndim == 0 else array.view(Result)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


class Number(np.float64):
    """A float that also answers `eval()`, after arithmetic too."""

    def eval(self) -> np.float64:
        """The plain float."""
        return np.float64(self)

    def __repr__(self) -> str:
        return repr(float(self))


def _number(value: Any) -> Any:
    return Number(value) if type(value) is np.float64 else value


def _keeping_eval(operator: Callable[..., Any]) -> Callable[..., Any]:
    return lambda self, *others: _number(operator(np.float64(self), *others))


for _name in ["add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv", "pow", "rpow", "neg"]:
    setattr(Number, f"__{_name}__", _keeping_eval(getattr(np.float64, f"__{_name}__")))


def result(value: Any) -> Any:
    """`value` as a `Result` on the same memory, or as a `Number`."""
    array = np.asarray(value)
    return array.view(Result) if array.ndim else _number(array[()])


class SymbolicInputError(TypeError, NotImplementedError):
    """A tensor variable was given where a number is needed."""


def floats(name: str, value: Any, unit: str = "") -> Array:
    """A float64 copy of an argument. A Quantity is converted to `unit`."""
    _refuse_symbolic(name, value)
    return np.array(as_floats(name, value, unit))


def _refuse_symbolic(name: str, value: Any) -> None:
    if isinstance(value, list | tuple):
        for item in value:
            if not isinstance(item, float):
                _refuse_symbolic(name, item)
    elif type(value).__module__.partition(".")[0] in _SYMBOLIC:
        raise SymbolicInputError(
            f"{name} is a Theano or PyTensor variable, and starry_rs.compat takes only numbers; "
            "in a PyMC model use starry_rs.pymc.light_curve, or multiply design_matrix() by the coefficients"
        )


def finite(name: str, value: Any) -> Array:
    """A float64 copy of a parameter."""
    array = floats(name, value)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} is {value}; it must be finite")
    return array


def fitted(name: str, value: Any, shape: tuple[int, ...]) -> Array:
    """A finite parameter, broadcast to `shape`."""
    array = finite(name, value)
    try:
        return np.broadcast_to(array.reshape(()) if array.size == 1 else array, shape).copy()
    except ValueError:
        raise ValueError(f"{name} has shape {array.shape}, which does not fit {shape}") from None


def whole(name: str, value: Any, least: int) -> int:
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


class Stored:
    """An object whose pickles state their format."""

    def __getstate__(self) -> dict[str, Any]:
        return {"format_version": _FORMAT_VERSION, **vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        check_version(
            f"this pickled {type(self).__name__}", vars(self).pop("format_version"), _FORMAT_VERSION
        )
