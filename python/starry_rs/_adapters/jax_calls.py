"""Any `Function` as a JAX function, for `jit`, `vmap` and first derivatives in both modes.

A call to the host pays about as much for each array as a short light curve costs, so all inputs travel as one
vector and all outputs as another. Under `vmap` those vectors are the rows of one call.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from .._base.arrays import Array
from .function import Function, Inputs, Shape, pushed

Values = Mapping[str, jax.Array]


def call(function: Function, inputs: Values) -> jax.Array:
    """The function's value, which JAX can differentiate."""

    @jax.custom_jvp
    def value_of(values: Values) -> jax.Array:
        return evaluate(function, values, ())[0]

    @functools.partial(value_of.defjvp, symbolic_zeros=True)
    def _(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
        (values,), (given,) = primals, tangents
        zero = jax.custom_derivatives.SymbolicZero
        changes = {name: change for name, change in given.items() if not isinstance(change, zero)}
        for name in changes:
            if not function.has_derivative(name):
                raise KeyError(f"{name!r} has no gradient")
        if not function.pulls_back({name: array.shape for name, array in values.items()}):
            value, *derivatives = evaluate(function, values, tuple(changes))
            return value, _total_change(function, derivatives, changes)
        value = evaluate(function, values, ())[0]
        plan = _Plan(function, tuple((name, array.shape) for name, array in values.items()), tuple(changes))
        change = _tangent.bind(_packed(values.values()), _packed(changes.values()), plan=plan)
        return value, change.reshape(value.shape)

    return value_of({name: jnp.asarray(value, float) for name, value in inputs.items()})


def evaluate(function: Function, inputs: Values, wanted: Sequence[str]) -> list[jax.Array]:
    """What `Function.evaluate` gives."""
    shapes = function.shapes({name: jnp.shape(value) for name, value in inputs.items()}, wanted)
    return _on_host(lambda batch: function.evaluate_batch(batch, wanted), inputs, shapes)


def gradients(
    function: Function, inputs: Values, wanted: Sequence[str], weights: jax.Array
) -> list[jax.Array]:
    """What `Function.gradients` gives."""

    def compute(batch: Inputs) -> list[Array]:
        found = [
            function.gradients({name: batch[name][k, ...] for name in inputs}, wanted, batch[_WEIGHTS][k])
            for k in range(len(batch[_WEIGHTS]))
        ]
        return [np.array(gradient) for gradient in zip(*found, strict=True)]

    return _on_host(compute, {**inputs, _WEIGHTS: weights}, [jnp.shape(inputs[name]) for name in wanted])


_WEIGHTS = "the weights"


def _total_change(function: Function, derivatives: Sequence[jax.Array], changes: Values) -> Any:
    return sum(
        pushed(derivative, change, function.is_per_sample(name, change.ndim))
        for derivative, (name, change) in zip(derivatives, changes.items(), strict=True)
    )


def _on_host(
    compute: Callable[[Inputs], list[Array]], inputs: Values, shapes: list[Shape]
) -> list[jax.Array]:
    """Arrays of these shapes from `compute`, whose inputs and outputs all have a first axis for the batch."""
    given, dtype = {name: jnp.shape(value) for name, value in inputs.items()}, jnp.result_type(float)
    size = sum(map(math.prod, shapes))

    def callback(packed: Any) -> Array:
        *batch, width = packed.shape
        count = math.prod(batch)
        if not count:
            return np.empty((*batch, size), dtype)
        rows = np.asarray(packed, np.float64).reshape(count, width)
        outputs = compute(dict(zip(given, _unpacked(rows, given.values()), strict=True)))
        flat = [
            output.reshape(count, math.prod(shape)) for output, shape in zip(outputs, shapes, strict=True)
        ]
        return np.concatenate(flat, axis=1, dtype=dtype).reshape(*batch, size)

    result = jax.ShapeDtypeStruct((size,), dtype)  # type: ignore[no-untyped-call]
    packed = jax.pure_callback(callback, result, _packed(inputs.values()), vmap_method="expand_dims")
    return _unpacked(packed, shapes)


def _packed(arrays: Iterable[jax.Array]) -> jax.Array:
    return jnp.concatenate([jnp.zeros(0, float), *map(jnp.ravel, arrays)])


def _unpacked(packed: Any, shapes: Iterable[Shape]) -> list[Any]:
    """The arrays that lie end to end along the last axis."""
    arrays, start = [], 0
    for shape in shapes:
        end = start + math.prod(shape)
        arrays.append(packed[..., start:end].reshape((*packed.shape[:-1], *shape)))
        start = end
    return arrays


# JAX finds a gradient by transposing the linear map from changes of the inputs to the change of the value. A
# product with the derivatives would make it hold them. So for a function that pulls back, that map is a
# primitive of its own, whose transpose is `Function.gradients`. Its two arguments are the packed inputs and
# the packed changes, with the same number of leading axes for batches, which broadcast.
_tangent: Any = Primitive("starry_rs_tangent")


@dataclass(frozen=True)
class _Plan:
    """What the packed vectors of `_tangent` hold."""

    function: Function
    shapes: tuple[tuple[str, Shape], ...]
    wanted: tuple[str, ...]

    def named(self, packed: jax.Array, names: Iterable[str] | None = None) -> Values:
        shapes = dict(self.shapes)
        shapes = {name: shapes[name] for name in (shapes if names is None else names)}
        return dict(zip(shapes, _unpacked(packed, shapes.values()), strict=True))

    def result_shape(self) -> Shape:
        return self.function.shapes(dict(self.shapes), ())[0]


def _push_forward(inputs: jax.Array, changes: jax.Array, *, plan: _Plan) -> Any:
    def one(inputs: jax.Array, changes: jax.Array) -> Any:
        _, *derivatives = evaluate(plan.function, plan.named(inputs), plan.wanted)
        return _total_change(plan.function, derivatives, plan.named(changes, plan.wanted)).ravel()

    return jnp.vectorize(one, signature="(i),(c)->(v)")(inputs, changes)


def _pull_back(weights: Any, inputs: jax.Array, changes: Any, *, plan: _Plan) -> list[jax.Array | None]:
    def one(inputs: jax.Array, weights: jax.Array) -> jax.Array:
        named, shaped = plan.named(inputs), weights.reshape(plan.result_shape())
        return _packed(gradients(plan.function, named, plan.wanted, shaped))

    weights = ad.instantiate_zeros(weights)  # type: ignore[no-untyped-call]
    found = jnp.vectorize(one, signature="(i),(v)->(c)")(inputs, weights)
    shared = tuple(axis for axis, length in enumerate(changes.aval.shape[:-1]) if length == 1)
    return [None, found.sum(axis=shared, keepdims=True)]


def _shape_of_tangent(inputs: Any, changes: Any, *, plan: _Plan) -> Any:
    batch = np.broadcast_shapes(inputs.shape[:-1], changes.shape[:-1])
    return changes.update(shape=(*batch, math.prod(plan.result_shape())))


def _batched(arguments: Sequence[jax.Array], axes: Sequence[int | None], *, plan: _Plan) -> tuple[Any, int]:
    in_front = [
        argument[None] if axis is None else jnp.moveaxis(argument, axis, 0)
        for argument, axis in zip(arguments, axes, strict=True)
    ]
    return _tangent.bind(*in_front, plan=plan), 0


def _by_inputs(*arguments: object, plan: _Plan) -> None:
    raise NotImplementedError("starry_rs has no second derivatives")


def _by_changes(tangent: jax.Array, inputs: jax.Array, changes: jax.Array, *, plan: _Plan) -> Any:
    return _tangent.bind(inputs, tangent, plan=plan)


_tangent.def_impl(_push_forward)
_tangent.def_abstract_eval(_shape_of_tangent)
mlir.register_lowering(_tangent, mlir.lower_fun(_push_forward, multiple_results=False))
ad.defjvp(_tangent, _by_inputs, _by_changes)  # type: ignore[no-untyped-call]
ad.primitive_transposes[_tangent] = _pull_back
batching.primitive_batchers[_tangent] = _batched
