"""Code that serves arrays and PyTensor variables alike. It imports PyTensor only if a script has."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._adapters.function import Function, Inputs, Shape
from .._adapters.variables import as_variable, has_variables, is_variable
from .._base.arrays import Array

#: A float64 array or number, or a PyTensor variable: which one depends on what a script has assigned.
Value: TypeAlias = Any


def namespace(*values: object) -> Any:
    """NumPy, or `pytensor.tensor` if any value is a variable."""
    if not has_variables(*values):
        return np
    import pytensor.tensor

    return pytensor.tensor


def shape_of(value: Value) -> Shape:
    """The shape, with None for each length that is not known until the graph runs."""
    return tuple(value.type.shape) if is_variable(value) else np.shape(value)


def dot(left: Value, right: Value) -> Value:
    """The dot product."""
    return namespace(left, right).dot(left, right)


def outer(left: Value, right: Value) -> Value:
    """Each entry of `left` times all of `right`."""
    if not is_variable(left):
        left = np.asarray(left)
    return left[(..., *[None] * len(shape_of(right)))] * right


def _known_entries(table: Value) -> Array:
    """A table's entries that are numbers, with NaN for the rest. `assigned` keeps them beside a variable."""
    if not is_variable(table):
        return np.asarray(table)
    if hasattr(table.tag, "known_entries"):
        return np.asarray(table.tag.known_entries)
    return np.full(shape_of(table), np.nan)


def taken(table: Value, where: Any) -> Value:
    """The entries at `where`: an array if all of them are numbers."""
    numbers = _known_entries(table)[where]
    return table[where] if np.isnan(numbers).any() else numbers


def assigned(table: Value, where: Any, values: Value) -> Value:
    """A copy of `table` with `values` at `where`. It is an array again once it holds only numbers."""
    numbers = _known_entries(table).copy()
    numbers[where] = np.nan if is_variable(values) else values
    if not np.isnan(numbers).any():
        return numbers
    tensor = namespace(table, values)
    changed = tensor.set_subtensor(as_variable("table", table)[where], values)
    changed = tensor.specify_shape(changed, numbers.shape)  # PyTensor 2.23 has forgotten it
    changed.tag.known_entries = numbers
    return changed


def held_still(value: Value) -> Value:
    """The same value, which derivatives treat as a constant."""
    if not is_variable(value):
        return value
    from pytensor.gradient import disconnected_grad

    return disconnected_grad(value)  # type: ignore[no-untyped-call]


def call(function: Function, inputs: Mapping[str, Value]) -> Value:
    """The function's value: an array, or a variable with its derivatives if any input is one."""
    variables = {name: value for name, value in inputs.items() if is_variable(value)}
    numbers = {name: np.asarray(value) for name, value in inputs.items() if name not in variables}
    if not variables:
        return function.value(numbers)
    from .._adapters import tensor_ops

    return tensor_ops.call(function.holding(numbers), variables)


class WithoutSlopes(Function):
    """A function whose value a graph may record, but not differentiate.

    In `shape`, the name of an input stands for that input's length.
    """

    out_of_range = ValueError

    def __init__(self, compute: Callable[[Inputs], Array], shape: Sequence[int | str]) -> None:
        self._compute, self._shape = compute, shape

    def shape(self, shapes: Mapping[str, Shape]) -> Shape:
        return tuple(shapes[length][0] if isinstance(length, str) else length for length in self._shape)

    def value(self, inputs: Inputs) -> Array:
        return self._compute(inputs)

    def has_derivative(self, name: str) -> bool:
        return False


def values_at(variables: Sequence[Value], point: Mapping[str, Any] | None, model: Any) -> list[Array]:
    """The variables' values at a `point` of a PyMC model: by default, the start of the model in use."""
    import pytensor

    pymc: Any = sys.modules.get("pymc")
    if model is None and pymc is not None:
        model = pymc.Model.get_context(error_if_none=False)
    if model is not None:
        point = model.initial_point() if point is None else point
        outputs = model.replace_rvs_by_values(variables)
        function = model.compile_fn(outputs, inputs=model.value_vars, on_unused_input="ignore")
        return list(function({value.name: point[value.name] for value in model.value_vars}))
    if point is not None or (pymc is not None and _is_random(variables)):
        raise ValueError("this depends on a PyMC model: pass model=, or call it inside `with model:`")
    return list(pytensor.function([], list(variables))())  # type: ignore[attr-defined]


def _is_random(variables: Sequence[Value]) -> bool:
    from pytensor.graph import ancestors  # type: ignore[attr-defined]
    from pytensor.tensor.random.type import RandomType

    return any(isinstance(ancestor.type, RandomType) for ancestor in ancestors(variables))


def let_pymc_record(*kinds: type) -> None:
    """Let `pm.Deterministic` take arrays and numbers of these kinds, as it takes starry's lazy results."""
    if "pymc" in sys.modules:
        _convert_in_view_op(kinds)


@functools.cache
def _convert_in_view_op(kinds: tuple[type, ...]) -> None:
    # `pm.Deterministic` hands its argument to this operation, which raises for all but a variable and has no
    # hook for other types. Only our own types are converted, so no other program sees a change.
    from pytensor.compile.ops import ViewOp

    make_node: Any = ViewOp.make_node

    def converting(op: ViewOp, value: object) -> Any:
        return make_node(op, as_variable("the result", value) if isinstance(value, kinds) else value)

    ViewOp.make_node = converting  # type: ignore[method-assign]
