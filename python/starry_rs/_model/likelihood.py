"""The arguments and the result of `System.log_likelihood`."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import _core
from .._base.arrays import Array, RangeError, as_floats
from .._engine import requests
from .._engine.attributes import BANDED, FORMS, UNITS
from .._engine.requests import Rows
from . import derivatives, overrides
from .bodies import Body, albedo_state
from .map import Map

#: The parameters that belong to the data, with their defaults.
_NOISE = {"scale": 1.0, "jitter": 0.0}
#: The attributes that decide which derivatives a body has, and their shapes. Each may be zero.
_FORMATIVE = {"albedo", "law", "prot"}.union(*(first | second for first, second in FORMS))


class Question:
    """One call: the data, the parameters of the model and of the noise, and the derivatives asked for."""

    def __init__(
        self, time: Array, flux: Any, error: Any, parameters: Mapping[str, Any] | None, gradient: Any
    ) -> None:
        self.time, self._flux, self._error = time, as_floats("flux", flux), as_floats("error", error)
        self.parameters = dict(parameters or {})
        given = [name for name in _NOISE if name in self.parameters]
        self._noise = {
            name: as_floats(name, self.parameters.pop(name, usual)) for name, usual in _NOISE.items()
        }
        self._asked = gradient is not False and requests.is_asked(gradient)
        names = requests.requested(gradient) if self._asked else []
        self._model_names = names and [name for name in names if name not in _NOISE]
        self._noise_names = given if names is None else [name for name in names if name in _NOISE]

    def _wanted(self, bodies: Sequence[Body], names: tuple[str, ...]) -> dict[str, Rows]:
        if not self._asked:
            return {}
        return derivatives.derivative_rows(
            bodies, names, True if self._model_names is None else self._model_names
        )

    def _data(self, bands: int) -> list[Array]:
        shape = self.time.shape + (bands,) * (bands > 1)
        if self._flux.shape != shape:
            raise ValueError(f"flux has shape {self._flux.shape}, but the model has shape {shape}")
        error = self._error
        if error.size != 1 and error.shape != shape:
            try:
                error = np.broadcast_to(error[..., None] if error.shape == self.time.shape else error, shape)
            except ValueError:
                raise ValueError(f"error has shape {error.shape}, but flux has shape {shape}") from None
        return [array.ravel() for array in (self._flux, error, *self._noise.values())]

    def answer(
        self, core: _core.System, bodies: Sequence[Body], names: tuple[str, ...], exposure: Array | None
    ) -> Any:
        """The value, and its derivatives if they were asked for."""
        wanted = self._wanted(bodies, names)
        runs = requests.runs([Rows("flux"), *wanted.values()]) if wanted else None
        sums = core.log_likelihood(self.time.ravel(), exposure, runs, self._data(core.bands)).reshape(
            -1, core.bands
        )
        value = math.fsum(sums[0]) if core.bands > 1 else sums.item(0)
        return (value, self._shaped(sums[1:], bodies, wanted)) if self._asked else value

    def rejected(self, bodies: Sequence[Body], names: tuple[str, ...]) -> Any:
        """What a value out of range gives."""
        if not self._asked:
            return -math.inf
        bodies = _same_in_form(bodies, names, self.parameters)
        wanted = self._wanted(bodies, names)
        albedos = [albedo_state(body._albedo) for body in bodies if body._albedo is not None]
        bands = max(state.bands for state in [*albedos, *(body._state for body in bodies)])
        return -math.inf, self._shaped(np.zeros((requests.count(wanted.values()) + 2, bands)), bodies, wanted)

    def _shaped(self, sums: Array, bodies: Sequence[Body], wanted: dict[str, Rows]) -> dict[str, Any]:
        """Each derivative in the shape of its parameter: summed over the bands that share it."""
        by_band = requests.split(sums, wanted | {name: Rows(name) for name in _NOISE})
        banded = {name: _is_banded(bodies[rows.body], rows.kind) for name, rows in wanted.items()}
        banded |= {name: self._noise[name].size > 1 for name in self._noise_names}
        results = {
            name: by_band[name] if apart else by_band[name].sum(axis=-1) for name, apart in banded.items()
        }
        return {name: value if value.ndim else float(value) for name, value in results.items()}


def _same_in_form(
    bodies: Sequence[Body], names: tuple[str, ...], parameters: Mapping[str, Any]
) -> list[Body]:
    """Stand-ins with the derivatives that `parameters` would give the bodies, but with values in range."""
    twins = list(bodies)
    for place, body in enumerate(bodies):
        zeros = {}
        for name, value in parameters.items():
            owner, attribute, _ = overrides.parse(names, tuple(map(type, bodies)), name)
            if owner == place and attribute in _FORMATIVE:
                is_numeric = not (value is None or isinstance(value, str | Map))
                zeros[name] = (
                    np.zeros_like(as_floats(name, value, UNITS.get(attribute, ""))) if is_numeric else value
                )
        with contextlib.suppress(RangeError):
            twins[place] = body._twin(overrides.grouped(names, bodies, zeros).get(place, {}))
    return twins


def _is_banded(body: Body, attribute: str) -> bool:
    if attribute == "albedo" and body._albedo is not None:
        return albedo_state(body._albedo).bands > 1
    return body.nwav > 1 and attribute in (*BANDED, "y", "u", "q")
