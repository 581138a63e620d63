"""A light curve as a pure function of named arrays: the one kernel under the JAX and PyMC adapters."""

from __future__ import annotations

import contextlib
import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array, RangeError, as_floats
from .map import Map
from .overrides import Parameter, parse
from .system import System

Shape = tuple[int, ...]

#: The name under which symbolic times join the parameters.
TIME = "time"


class PureLightCurve:
    """A copy of a system, with its times, which stay in float64 here unless they are symbolic (None).

    Every Jacobian has the shape (rows, samples, bands), with one row for each coefficient of a vector and one
    for a number. A band depends only on its own column of a parameter, and a sample only on its own time, so
    neither takes an axis twice.
    """

    def __init__(self, system: System, time: Any, exposure_time: Any) -> None:
        if not isinstance(system, System):
            raise TypeError(f"system is {system!r}; it must be a starry_rs.System")
        self.system = copy.deepcopy(system)
        self.time = None if time is None else np.array(as_floats("time", time, "day"), ndmin=1)
        self.exposure_time = copy.deepcopy(exposure_time)
        self.bands: Shape = self.system.flux(np.empty(0), exposure_time=0.0).shape[1:]
        if self.time is not None and self.time.ndim != 1:
            raise ValueError(f"time has shape {self.time.shape}; it must be a vector")

    def check(self, shapes: Mapping[str, Sequence[int | None]]) -> None:
        """Raise now for a wrong name or shape, which a compiled sampler would report late and obscurely."""
        trial = {}
        for name, shape in shapes.items():
            if name != TIME or self.time is not None:
                self._parsed(name)
                if None not in shape:
                    trial[name] = np.full([length or 0 for length in shape], np.nan)
        # The first NaN ends a call, so each shape is also tried alone.
        for parameters in [trial, *({name: value} for name, value in trial.items())]:
            with contextlib.suppress(RangeError):
                self.system.flux(np.empty(0), parameters, exposure_time=0.0)

    def _parsed(self, name: str) -> Parameter:
        return parse(self.system.names, tuple(map(type, self.system.bodies)), name)

    def flux_shape(self, values: Mapping[str, Any]) -> Shape:
        return (len(values[TIME] if self.time is None else self.time), *self.bands)

    def jacobian_shape(self, values: Mapping[str, Any], name: str) -> Shape:
        return self._rows(name, np.shape(values[name])), self.flux_shape(values)[0], math.prod(self.bands)

    def aligned_shape(self, name: str, shape: Shape) -> Shape:
        """The shape in which a change of this parameter broadcasts against its Jacobian."""
        if name == TIME:
            return 1, shape[0], 1
        rows = self._rows(name, shape)
        return rows, 1, math.prod(shape) // rows if rows else 1

    def _rows(self, name: str, shape: Shape) -> int:
        if name == TIME or not shape:
            return 1
        place, attribute, key = self._parsed(name)
        is_map = attribute == "albedo" and isinstance(self.system.bodies[place]._albedo, Map)
        return shape[0] if key is None and (is_map or attribute in ("y", "u", "q")) else 1

    def evaluate(self, values: Mapping[str, Any], wanted: Sequence[str] = ()) -> tuple[Array, list[Array]]:
        """The flux and the Jacobians of the `wanted` names: all NaN if a value is out of range."""
        parameters = {name: np.asarray(value, dtype=np.float64) for name, value in values.items()}
        time = parameters.pop(TIME) if self.time is None else self.time
        shapes = [self.jacobian_shape(values, name) for name in wanted]
        try:
            if not wanted:
                return self.system.flux(time, parameters, exposure_time=self.exposure_time), []
            flux, found = self.system.flux(
                time, parameters, gradient=list(wanted), exposure_time=self.exposure_time
            )
        except RangeError:
            return np.full(self.flux_shape(values), np.nan), [np.full(shape, np.nan) for shape in shapes]
        return flux, [
            _in_rows(found[name], flux.ndim, shape) for name, shape in zip(wanted, shapes, strict=True)
        ]

    def pull_back(self, values: Mapping[str, Array], wanted: Sequence[str], weights: Array) -> list[Array]:
        """The gradient of Σ weights · flux by each `wanted` name, in the shape of its value."""
        gradients = []
        for name, jacobian in zip(wanted, self.evaluate(values, wanted)[1], strict=True):
            aligned = self.aligned_shape(name, np.shape(values[name]))
            summed = tuple(axis for axis, length in enumerate(aligned) if length == 1)
            gradient = (jacobian * weights.reshape(jacobian.shape[1:])).sum(axis=summed)
            gradients.append(np.reshape(gradient, np.shape(values[name])))
        return gradients


def _in_rows(gradient: Array, flux_ndim: int, shape: Shape) -> Array:
    """The core's derivative, with as many rows as the value that was given."""
    rows = gradient if gradient.ndim > flux_ndim else gradient[None]
    if len(rows) < shape[0]:  # A body's `y` came with its fixed leading 1.
        rows = np.concatenate([np.zeros((1, *rows.shape[1:])), rows])
    elif len(rows) > shape[0]:  # One number stood for every coefficient.
        rows = rows.sum(axis=0)
    return rows.reshape(shape)
