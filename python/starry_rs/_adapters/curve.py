"""A system's light curve and likelihood as functions of named arrays, which run on `System.prepare`."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Array, RangeError, as_floats
from .._engine.attributes import ATTRIBUTES
from .._model import internals
from .._model.optimisers import warn_if_optimising
from .._model.prepared import PreparedCurve
from .._model.system import System
from .function import Function, Inputs, Shape, pulled
from .vector import NOISE, Vector, check_shapes

#: The name under which times that are variables join the parameters.
TIME = "time"
# Up to this many derivatives, one evaluation that gives them all is the fastest way to a gradient. Beyond it,
# writing and reading them costs more than a second pass that only sums them.
_MOST_DERIVATIVES = 2**17


class _Ready(NamedTuple):
    """A prepared curve, with the bytes of the inputs that were fixed in preparing it."""

    fixed: list[bytes]
    vector: Vector
    curve: PreparedCurve


class SystemFunction(Function):
    """A copy of a system, with its times. They stay in float64 here, unless they are an input (None)."""

    #: The inputs that are no parameters of the system.
    extra: ClassVar[tuple[str, ...]] = ()

    def __init__(self, system: System, time: Array | None, time_shape: Shape, exposure_time: object) -> None:
        if not isinstance(system, System):
            raise TypeError(f"system is {system!r}; it must be a starry_rs.System")
        self.system, self.time = copy.deepcopy(system), None if time is None else time.flatten()
        self.bands: Shape = self.system.flux(np.empty(0), exposure_time=0.0).shape[1:]
        if exposure_time is not None:
            self.system.exposure_time = as_floats("exposure_time", exposure_time, "day")
        days = np.asarray(self.system.exposure_time)
        if days.size == 1:
            self.system.exposure_time = days.item()
        elif _fits(days.shape, time_shape):
            self.system.exposure_time = days.ravel()
        else:
            raise ValueError(
                f"exposure_time has shape {days.shape}, but must be one number or match time's {time_shape}"
            )

    def attribute(self, name: str) -> str:
        """What an input is of its body, or else its own name. A `KeyError` if there can be no such input."""
        is_own = name in self.extra or (name == TIME and self.time is None)
        return name if is_own else internals.find_parameter(self.system, name).attribute

    def has_derivative(self, name: str) -> bool:
        attribute = ATTRIBUTES.get(self.attribute(name))
        return attribute is None or (attribute.gradient and not attribute.unlisted)

    def check(self, shapes: Mapping[str, Shape]) -> None:
        """Raise now for a wrong name or shape, which a compiled sampler would report late and obscurely."""
        check_shapes(self.system, {name: shapes[name] for name in shapes if self.attribute(name) != name})
        free = self._free(shapes)
        if not any(None in shape for shape in free.values()):
            Vector(self.system, free)

    def _free(self, shapes: Mapping[str, Shape]) -> dict[str, Shape]:
        return {name: shape for name, shape in shapes.items() if name != TIME and self.has_derivative(name)}

    def _data(self) -> tuple[Array, ...]:
        return ()

    @functools.cached_property
    def _latest(self) -> dict[tuple[tuple[str, Shape], ...], tuple[list[str], _Ready]]:
        """For each set of shapes, the inputs that x does not hold, and the curve that was prepared last."""
        return {}

    def _ready(self, inputs: Inputs) -> _Ready:
        """The prepared curve, made again only for new shapes, times or values that have no derivative."""
        key = tuple((name, value.shape) for name, value in inputs.items())
        if key in self._latest:
            fixed, ready = self._latest[key]
            if ready.fixed == [inputs[name].tobytes() for name in fixed]:
                return ready
            vector = ready.vector
        else:
            self.check(dict(key))
            free = self._free(dict(key))
            fixed, vector = [name for name in inputs if name not in free], Vector(self.system, free)
        system = vector.system
        if settings := {name: inputs[name] for name in fixed if name != TIME}:
            system = copy.deepcopy(system)
            internals.set_parameters(system, settings)
        curve = system.prepare(self._times(inputs), vector.free, *self._data())
        ready = _Ready([inputs[name].tobytes() for name in fixed], vector, curve)
        self._latest[key] = fixed, ready
        return ready

    def _times(self, inputs: Inputs) -> Array:
        return inputs[TIME] if self.time is None else self.time

    def _as_batch(self, batch: Inputs) -> tuple[_Ready, Array] | None:
        """The curve and the rows of x, if one prepared curve serves the whole batch."""
        if (
            not batch
            or self.constants
            or any(name == TIME or not self.has_derivative(name) for name in batch)
        ):
            return None
        ready = self._ready({name: values[0, ...] for name, values in batch.items()})
        return ready, ready.vector.of(batch, (len(next(iter(batch.values()))),))


class LightCurve(SystemFunction):
    """The flux, of shape (n,) or (n, nwav)."""

    per_sample = frozenset([TIME])

    def shape(self, shapes: Mapping[str, Shape]) -> Shape:
        return (shapes[TIME][0] if self.time is None else len(self.time), *self.bands)

    def value(self, inputs: Inputs) -> Array:
        _, vector, curve = self._ready(inputs)
        return curve(vector.of(inputs))

    def evaluate_batch(self, batch: Inputs, wanted: Sequence[str]) -> list[Array]:
        if wanted or (found := self._as_batch(batch)) is None:
            return super().evaluate_batch(batch, wanted)
        ready, x = found
        return [ready.curve(x)]

    def linearised(self, inputs: Inputs, wanted: Sequence[str]) -> list[Array]:
        _, vector, curve = self._ready(inputs)
        flux, jacobian = curve.jacobian(vector.of(inputs))
        if flux.size and np.isnan(flux).all():
            raise RangeError("a parameter is out of range")
        names = [name for name in wanted if name != TIME]
        derivatives = dict(zip(names, vector.by_name(jacobian, names), strict=True))
        return [flux, *(self._by_time(inputs) if name == TIME else derivatives[name] for name in wanted)]

    def pulls_back(self, shapes: Mapping[str, Shape]) -> bool:
        def size(shape: Shape) -> int:
            return math.prod(length or 1 for length in shape)

        return sum(map(size, self._free(shapes).values())) * size(self.shape(shapes)) > _MOST_DERIVATIVES

    def pull_back(self, inputs: Inputs, wanted: Sequence[str], weights: Array) -> list[Array]:
        _, vector, curve = self._ready(inputs)
        names = [name for name in wanted if name != TIME]
        gradients = {}
        if names:
            by_x = curve.vjp(vector.of(inputs), weights)
            if by_x.size and np.isnan(by_x).all():
                raise RangeError("a parameter is out of range")
            gradients = dict(zip(names, vector.by_name(by_x, names), strict=True))
        if TIME in wanted:
            gradients[TIME] = pulled(self._by_time(inputs), weights, 1)
        return [gradients[name] for name in wanted]

    def _by_time(self, inputs: Inputs) -> Array:
        """The derivative of each sample by its own time, which a prepared curve does not have."""
        parameters = {name: value for name, value in inputs.items() if name != TIME}
        return self.system.flux(inputs[TIME], parameters, gradient=[TIME])[1][TIME]


class LogLikelihood(SystemFunction):
    """The normalised Gaussian log-likelihood of data. One pass over them gives its value and its gradient."""

    extra = NOISE

    def __init__(
        self, system: System, time: ArrayLike, flux: ArrayLike, error: ArrayLike, exposure_time: object
    ) -> None:
        days = np.atleast_1d(as_floats("time", time, "day"))
        super().__init__(system, days, days.shape, exposure_time)
        self.flux, self.error = np.array(as_floats("flux", flux)), np.array(as_floats("error", error))
        if days.ndim != 1:
            raise ValueError(f"time has shape {days.shape}; it must be a vector")
        # Data that do not fit the times are refused now.
        self.system.prepare(days, [], *self._data())

    def _data(self) -> tuple[Array, ...]:
        return self.flux, self.error

    def shape(self, shapes: Mapping[str, Shape]) -> Shape:
        return ()

    def value(self, inputs: Inputs) -> Array:
        _, vector, curve = self._ready(inputs)
        return np.asarray(curve.log_likelihood(vector.of(inputs)))

    def linearised(self, inputs: Inputs, wanted: Sequence[str]) -> list[Array]:
        _, vector, curve = self._ready(inputs)
        value, gradient = curve.log_likelihood(vector.of(inputs), gradient=True)
        if value == -np.inf:
            warn_if_optimising()
        return [np.asarray(value), *vector.by_name(gradient, wanted)]

    def evaluate_batch(self, batch: Inputs, wanted: Sequence[str]) -> list[Array]:
        if (found := self._as_batch(batch)) is None:
            return super().evaluate_batch(batch, wanted)
        ready, x = found
        if not wanted:
            return [np.asarray(ready.curve.log_likelihood(x))]
        values, gradients = ready.curve.log_likelihood(x, gradient=True)
        by_name = ready.vector.by_name(gradients.T, wanted)
        return [np.asarray(values), *(np.moveaxis(gradient, -1, 0) for gradient in by_name)]


def _fits(shape: Shape, needed: Shape) -> bool:
    return len(shape) == len(needed) and all(b in (a, None) for a, b in zip(shape, needed, strict=True))
