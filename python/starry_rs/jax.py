"""Light curves as JAX functions, for NumPyro, BlackJAX and the like. Needs `starry-rs[jax]`."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

try:
    import jax
    import jax.numpy as jnp
except ImportError as error:
    raise ImportError("starry_rs.jax needs JAX: pip install 'starry-rs[jax]'") from error

from ._adapters import jax_calls, precision
from ._adapters.curve import TIME, LightCurve, LogLikelihood, SystemFunction
from ._base.arrays import as_floats
from ._base.messages import warn
from ._engine.attributes import unit_of
from ._model.system import System

__all__ = ["light_curve", "log_likelihood"]

_ENABLE_X64 = 'call jax.config.update("jax_enable_x64", True) first'


def light_curve(system: System, time: Any, *, exposure_time: Any = None) -> Callable[..., jax.Array]:
    """`system.flux(time, parameters)` as a JAX function of the dict `parameters`.

    Parameters
    ----------
    system : System
        It is copied, so later changes to it do not count.
    time : array_like
        In days. It may be traced.
    exposure_time : array_like, optional
        In days: one number, or one for each sample. By default it is the system's.

    Returns
    -------
    function
        From a dict such as ``{"b.r": 0.1}`` to the flux. It works under `jit` and `vmap`, and has first
        derivatives in forward and reverse mode. A value out of range gives NaN, which a sampler rejects.
    """
    _refuse_traced(exposure_time=exposure_time)
    _refuse_rounded(time)
    traced = _is_traced(time)
    times = jnp.atleast_1d(jnp.asarray(time)) if traced else np.atleast_1d(as_floats("time", time, "day"))
    curve = LightCurve(system, None if traced else np.asarray(times), times.shape, exposure_time)
    evaluate = _of_parameters(curve)

    def flux(parameters: Mapping[str, Any] | None = None) -> jax.Array:
        found = evaluate({**(parameters or {}), TIME: times.ravel()} if traced else parameters)
        return found if times.ndim == 1 else found.reshape(*times.shape, *curve.bands)

    return flux


def log_likelihood(
    system: System, time: ArrayLike, flux: ArrayLike, error: ArrayLike, *, exposure_time: Any = None
) -> Callable[..., jax.Array]:
    """`system.log_likelihood(time, flux, error, parameters)` as a JAX function of the dict `parameters`.

    For white noise it is faster than `light_curve`, since one pass over the data gives the value and the
    gradient, and no array as long as the data is made.

    Parameters
    ----------
    system, exposure_time
        As for `light_curve`.
    time, flux, error : array_like
        The observations, with times in days. They cannot be traced.

    Returns
    -------
    function
        From a dict, which may also have "scale" and "jitter", to one number. Out of range that is −inf.
    """
    _refuse_traced(time=time, flux=flux, error=error, exposure_time=exposure_time)
    _refuse_rounded(time)
    return _of_parameters(LogLikelihood(system, time, flux, error, exposure_time))


def _is_traced(value: object) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree_util.tree_leaves(value))


def _refuse_traced(**arguments: object) -> None:
    for name, value in arguments.items():
        if _is_traced(value):
            raise TypeError(f"{name} is traced by JAX, but here it must be numbers; close over a NumPy array")


def _refuse_rounded(time: object) -> None:
    """Without 64-bit floats, `jnp.asarray` has rounded a Julian date before it gets here."""
    if isinstance(time, jax.Array) and not _is_traced(time) and time.dtype == np.float32:
        precision.refuse_float32("time", f"pass a NumPy array of float64, or {_ENABLE_X64}", time)


def _of_parameters(function: SystemFunction) -> Callable[..., jax.Array]:
    if jnp.result_type(float) != np.float64:
        warn(f"JAX rounds values to 7 digits; {_ENABLE_X64}")

    @jax.jit
    def compiled(inputs: dict[str, jax.Array]) -> jax.Array:
        function.check({name: value.shape for name, value in inputs.items()})
        return jax_calls.call(function, inputs)

    def evaluate(parameters: Mapping[str, Any] | None = None) -> jax.Array:
        return compiled({name: _input(function, name, value) for name, value in (parameters or {}).items()})  # type: ignore[no-any-return]

    return evaluate


def _input(function: SystemFunction, name: str, value: Any) -> jax.Array:
    """A parameter as an array in the system's units."""
    attribute, traced = function.attribute(name), _is_traced(value)
    if not traced and not isinstance(value, jax.Array):
        given_dtype, value = getattr(value, "dtype", None), as_floats(name, value, unit_of(attribute))
        value = value.astype(np.float32) if given_dtype == np.float32 else value
    array = jnp.asarray(value)
    if array.dtype == np.float32 or jnp.result_type(float) == np.float32:
        refuse = functools.partial(precision.refuse_float32, name, f"use float64, for which {_ENABLE_X64}")
        if traced or not precision.is_clock(attribute):
            refuse(precision.days_at_stake(function.system, function.time, name, attribute))
        if precision.is_clock(attribute) and traced:
            jax.debug.callback(refuse, array)
        elif precision.is_clock(attribute):
            refuse(value)
    return array.astype(float)
