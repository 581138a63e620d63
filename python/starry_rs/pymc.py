"""Light curves as PyTensor variables, for PyMC. Needs `starry-rs[pymc]`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

try:
    from pytensor.tensor.variable import TensorVariable
except ImportError as error:
    raise ImportError("starry_rs.pymc needs PyMC: pip install 'starry-rs[pymc]'") from error

from ._adapters import precision, tensor_ops
from ._adapters.curve import TIME, LightCurve, LogLikelihood, SystemFunction
from ._adapters.variables import as_variable, has_variables, is_single_precision
from ._base.arrays import as_floats
from ._engine.attributes import unit_of
from ._model.system import System
from ._stored.moved import moved_from

__all__ = ["light_curve", "log_likelihood"]


def light_curve(
    system: System, time: Any, parameters: Mapping[str, Any] | None = None, *, exposure_time: Any = None
) -> TensorVariable[Any, Any]:
    """`system.flux(time, parameters)` as a variable.

    Parameters
    ----------
    system : System
        It is copied, so later changes to it do not count.
    time : array_like or variable
        In days.
    parameters : dict, optional
        For names such as "b.r": a variable, a list of them, or numbers.
    exposure_time : array_like, optional
        In days: one number, or one for each sample. By default it is the system's.

    Returns
    -------
    TensorVariable
        The flux. It has first derivatives, and compiles on PyTensor's C, Numba and JAX back ends. A value out
        of range gives NaN, which a sampler rejects.
    """
    _refuse_variables(exposure_time=exposure_time)
    inputs = dict(parameters or {})
    if has_variables(time):
        times = as_variable(TIME, time)
        curve = LightCurve(system, None, times.type.shape or (1,), exposure_time)
        _check_precision(curve, TIME, time)
        inputs[TIME] = times.ravel()
    else:
        times = as_floats("time", time, "day")
        curve = LightCurve(system, times, times.shape or (1,), exposure_time)
    flux = _call(curve, inputs)
    return flux if times.ndim <= 1 else flux.reshape((*times.shape, *curve.bands))  # type: ignore[no-any-return]


def log_likelihood(
    system: System,
    time: ArrayLike,
    flux: ArrayLike,
    error: ArrayLike,
    parameters: Mapping[str, Any] | None = None,
    *,
    exposure_time: Any = None,
) -> TensorVariable[Any, Any]:
    """`system.log_likelihood(time, flux, error, parameters)` as a variable, for `pm.Potential`.

    For white noise it is faster than `light_curve`, since one pass over the data gives the value and the
    gradient, and no array as long as the data is made.

    Parameters
    ----------
    system, exposure_time
        As for `light_curve`.
    time, flux, error : array_like
        The observations, with times in days. They must be numbers.
    parameters : dict, optional
        As for `light_curve`, and also "scale" and "jitter".

    Returns
    -------
    TensorVariable
        One number, which is −inf for a value out of range.
    """
    _refuse_variables(time=time, flux=flux, error=error, exposure_time=exposure_time)
    return _call(LogLikelihood(system, time, flux, error, exposure_time), parameters or {})  # type: ignore[no-any-return]


def _refuse_variables(**arguments: object) -> None:
    for name, value in arguments.items():
        if has_variables(value):
            raise TypeError(f"{name} is a PyTensor variable, but here it must be numbers")


def _check_precision(function: SystemFunction, name: str, value: object) -> None:
    if is_single_precision(value):
        days = precision.days_at_stake(function.system, function.time, name, function.attribute(name))
        precision.refuse_float32(name, "make it float64", days)


def _call(function: SystemFunction, parameters: Mapping[str, Any]) -> Any:
    inputs = {}
    for name, value in parameters.items():
        _check_precision(function, name, value)
        inputs[name] = as_variable(name, value, unit_of(function.attribute(name)))
    function.check({name: variable.type.shape for name, variable in inputs.items()})
    return tensor_ops.call(function, inputs)


def __getattr__(name: str) -> Any:
    return moved_from(__name__, name)
