"""Light curves as JAX functions, for NumPyro, BlackJAX and the like. Needs `starry-rs[jax]`."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

try:
    import jax
    import jax.numpy as jnp
except ImportError as error:
    raise ImportError("starry_rs.jax needs JAX: pip install 'starry-rs[jax]'") from error

from ._base.messages import warn
from ._model.pure import TIME, PureLightCurve

if TYPE_CHECKING:
    from ._model.system import System

__all__ = ["light_curve"]


def light_curve(system: System, time: Any, *, exposure_time: Any = None) -> Callable[..., jax.Array]:
    """`system.flux(time, parameters)` as a function of the dict `parameters`.

    The function works under `jit` and `vmap`, and has first derivatives in forward and reverse mode. It
    holds a copy of the system as it is now. A value out of range gives NaN, which a sampler rejects.
    """
    if jnp.result_type(float) != np.float64:
        warn('JAX rounds values to 7 digits; call jax.config.update("jax_enable_x64", True) first')
    traced = isinstance(time, jax.core.Tracer)
    kernel = PureLightCurve(system, None if traced else time, exposure_time)
    compiled = jax.jit(_differentiable(kernel))

    def flux(parameters: Mapping[str, Any] | None = None) -> jax.Array:
        values = {**(parameters or {}), **({TIME: jnp.ravel(time)} if traced else {})}
        return compiled({name: jnp.asarray(value, float) for name, value in values.items()})  # type: ignore[no-any-return]

    return flux


def _differentiable(kernel: PureLightCurve) -> Callable[[dict[str, Any]], jax.Array]:
    """The kernel as a JAX function. Its tangent is a product with the Jacobians, which JAX transposes."""

    @jax.custom_jvp
    def flux(values: dict[str, Any]) -> jax.Array:
        return _call(kernel, values, [])[0]

    @functools.partial(flux.defjvp, symbolic_zeros=True)
    def _(primals: Any, tangents: Any) -> tuple[jax.Array, jax.Array]:
        (values,), (changes,) = primals, tangents
        wanted = [
            name for name in values if not isinstance(changes[name], jax.custom_derivatives.SymbolicZero)
        ]
        value, *jacobians = _call(kernel, values, wanted)
        tangent = jnp.zeros_like(value)
        for name, jacobian in zip(wanted, jacobians, strict=True):
            change = jnp.reshape(changes[name], kernel.aligned_shape(name, jnp.shape(values[name])))
            tangent += (jacobian * change).sum(axis=0).reshape(value.shape)
        return value, tangent

    return flux


def _call(kernel: PureLightCurve, values: dict[str, Any], wanted: list[str]) -> list[jax.Array]:
    """The flux, then the Jacobians of the `wanted` names."""
    given = {name: jnp.shape(value) for name, value in values.items()}
    kernel.check(given)
    dtype = jnp.result_type(float)
    shapes = [kernel.flux_shape(values), *(kernel.jacobian_shape(values, name) for name in wanted)]

    # A callback pays about as much for each array as a short light curve costs, so one goes in and one out.
    def on_host(packed: Any) -> Any:
        concrete = dict(zip(given, _unpacked(np.asarray(packed), given.values()), strict=True))
        flux, jacobians = kernel.evaluate(concrete, wanted)
        return np.concatenate([flux, *jacobians], axis=None, dtype=dtype)

    packed = jnp.concatenate([jnp.zeros(0, dtype), *map(jnp.ravel, values.values())])
    result = jax.ShapeDtypeStruct((sum(map(math.prod, shapes)),), dtype)  # type: ignore[no-untyped-call]
    return _unpacked(jax.pure_callback(on_host, result, packed, vmap_method="sequential"), shapes)


def _unpacked(packed: Any, shapes: Iterable[tuple[int, ...]]) -> list[Any]:
    """The arrays that lie end to end in a vector."""
    arrays, start = [], 0
    for shape in shapes:
        arrays.append(packed[start : start + math.prod(shape)].reshape(shape))
        start += math.prod(shape)
    return arrays
