"""What comes out of starry's interface: arrays and numbers that also behave as its lazy results do."""

from __future__ import annotations

import operator
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import yaml

from .._adapters.variables import as_variable, has_variables, is_variable
from . import _tensors
from ._config import config
from ._tensors import Value


class Result(np.ndarray[Any, np.dtype[Any]]):
    """An array that also answers `eval()`, and mixes with PyTensor variables."""

    #: If true, `a *= 2` makes a new array, as it does for starry's tensors, and leaves the old one alone.
    #: The copies and masked arrays that NumPy makes do not inherit this, since its code edits them.
    lazy = False

    def eval(self, *inputs: object, **options: object) -> Any:
        """A copy as a plain array."""
        return np.array(self)

    def dot(self, other: Any, out: Any = None) -> Any:
        """The dot product, which is a variable if `other` is."""
        if has_variables(other):
            return _tensors.dot(np.asarray(self), as_variable("the other factor", other))
        return _derived(super().dot(other, out), self.lazy)

    def __getitem__(self, index: Any) -> Any:
        if has_variables(index):
            return as_variable("the array", self)[index]
        return _derived(super().__getitem__(index), self.lazy)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        # NumPy would leave a sum or a maximum as an array of no dimensions, which is no float.
        return _derived(array[()] if array.ndim == 0 else array.view(Result), self.lazy)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        if func is np.dot and has_variables(args):
            return _tensors.dot(*args)
        found = super().__array_function__(func, types, args, kwargs)
        if not self.lazy or "out" in kwargs:
            return found
        return found.view(Result) if type(found) is np.ndarray else _number(found, lazy=True)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


class Number(np.float64):
    """A float that also answers `eval()`, after arithmetic too."""

    def eval(self, *inputs: object, **options: object) -> np.float64:
        """The plain float."""
        return np.float64(self)

    def __repr__(self) -> str:
        return repr(float(self))


class Integer(np.int64):
    """A count or an index that also answers `eval()`."""

    def eval(self, *inputs: object, **options: object) -> np.int64:
        """The plain integer."""
        return np.int64(self)

    def __repr__(self) -> str:
        return repr(int(self))


def result(value: Value, lazy: bool) -> Value:
    """`value` as a `Result` on the same memory, or as a `Number`. A variable stays as it is."""
    if is_variable(value):
        return value
    _tensors.let_pymc_record(Result, Number, Integer)
    array = np.asarray(value)
    if array.ndim == 0 and array.dtype != bool:
        return _number(array[()], lazy)
    return _derived(array, lazy)


def _number(value: Any, lazy: bool) -> Any:
    if type(value) is np.float64:
        return Number(value)
    return Integer(value) if lazy and type(value) is np.int64 else value


def _derived(value: Any, lazy: bool) -> Any:
    """What NumPy computed from a result. Other kinds of array, such as masked ones, stay as they are."""
    if type(value) not in (np.ndarray, Result):
        return _number(value, lazy)
    array = value.view(Result)
    array.lazy = lazy
    return array


def _plain(value: Any) -> Any:
    return value.eval() if isinstance(value, Number | Integer) else value


def _array_method(name: str) -> Callable[..., Any]:
    def method(self: Result, *arguments: Any, **keywords: Any) -> Any:
        found = getattr(np.ndarray, name)(self, *arguments, **keywords)
        if self.lazy and type(found) is np.bool_:
            return result(found, lazy=True)
        return found if keywords.get("out") is not None else _derived(found, self.lazy)

    return method


def _augmented_assignment(name: str) -> Callable[[Result, Any], Any]:
    def method(self: Result, other: Any) -> Any:
        if self.lazy or is_variable(other):
            return getattr(operator, name)(self, other)
        return getattr(np.ndarray, f"__i{name}__")(self, other)

    return method


def _scalar_method(name: str) -> Callable[..., Any]:
    def method(self: Number | Integer, *others: Any, **keywords: Any) -> Any:
        found = getattr(self.eval(), name)(*map(_plain, others), **keywords)
        return found if isinstance(found, Result) else _derived(found, config.lazy)

    return method


def _scalar_ufunc(self: object, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
    found = getattr(ufunc, method)(*map(_plain, inputs), **keywords)
    return found if "out" in keywords or isinstance(found, Result) else _derived(found, config.lazy)


def _copy_method(base: type[Any]) -> Callable[..., Any]:
    def copy(self: Any, order: Any = "C") -> Any:
        """NumPy's copy. Older PyMC's `Deterministic` passes a name instead, and needs a variable."""
        if isinstance(order, str) and order not in ("C", "F", "A", "K") and _in_pymc_model():
            return as_variable("the result", self).copy(order)
        return base.copy(self, order)

    return copy


def _in_pymc_model() -> bool:
    pymc = sys.modules.get("pymc")
    return pymc is not None and pymc.Model.get_context(error_if_none=False) is not None


_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow")
_REDUCTIONS = ("sum", "prod", "mean", "std", "var", "min", "max", "argmin", "argmax", "all", "any")
_VIEWS = ("reshape", "ravel", "squeeze", "swapaxes", "transpose")

for _name in (*_REDUCTIONS, "trace", *_VIEWS):
    setattr(Result, _name, _array_method(_name))
Result.T = property(Result.transpose)  # type: ignore[assignment, method-assign]
for _name in (*_ARITHMETIC, "matmul"):
    setattr(Result, f"__i{_name}__", _augmented_assignment(_name))

for _subclass, _base in ((Result, np.ndarray), (Number, np.float64), (Integer, np.int64)):
    _subclass.copy = _copy_method(_base)  # type: ignore[method-assign]

for _kind in (Number, Integer):
    _kind.__array_ufunc__ = _scalar_ufunc  # type: ignore[union-attr]
    for _name in (*_ARITHMETIC, *(f"r{name}" for name in _ARITHMETIC), "neg", "pos", "abs"):
        setattr(_kind, f"__{_name}__", _scalar_method(f"__{_name}__"))
    for _name in (*_REDUCTIONS, *_VIEWS, "round"):
        setattr(_kind, _name, _scalar_method(_name))


def write_in_yaml_as(kind: type, plain: Callable[[Any], object]) -> None:
    """Let YAML, and so the metadata of astropy's ECSV, write a `kind` as what `plain` makes of it."""
    # A dumper that is defined later, as astropy's is at its first use, starts from SafeDumper's table.
    for dumper in (yaml.SafeDumper, *yaml.SafeDumper.__subclasses__()):
        dumper.add_representer(kind, lambda writer, value: writer.represent_data(plain(value)))


write_in_yaml_as(Number, float)
write_in_yaml_as(Integer, int)
write_in_yaml_as(Result, np.asarray)
