"""The arguments and the result of `System.log_likelihood`."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Array, RangeError, as_floats
from .._engine import requests
from .._engine.attributes import ATTRIBUTES
from .._engine.names import resolve
from .._engine.record import Holder, Record
from .._engine.requests import Rows
from .assembly import Assembly, Parameters
from .derivatives import derivative_rows
from .observed import observed
from .overrides import settings_by_place

#: The parameters that belong to the data, with their defaults.
_NOISE = {"scale": np.ones(1), "jitter": np.zeros(1)}
#: The attributes that decide which derivatives a body has, and their shapes.
_DECIDING_DERIVATIVES = {
    "albedo",
    "spots",
    "law",
    "ttv",
    *(name for name, attribute in ATTRIBUTES.items() if attribute.optional or attribute.replaces),
    *(name for attribute in ATTRIBUTES.values() for name in attribute.replaces),
}
#: For those of them that cannot be zero, a value that is in range whatever the others are.
_IN_RANGE = {"a": 1e100, "density": 1.0, "line_width": 1.0, "mass": 1.0, "teff": 1.0}


class LikelihoodCall:
    """One call: the data, the parameters of the model and of the noise, and the derivatives asked for."""

    def __init__(
        self, time: ArrayLike, flux: ArrayLike, error: ArrayLike, parameters: Parameters, gradient: Any
    ) -> None:
        self._time = as_floats("time", time, "day")
        self._flux, self._error = as_floats("flux", flux), as_floats("error", error)
        self._parameters = dict(parameters or {})
        noise_given = [name for name in _NOISE if name in self._parameters]
        self._noise = _NOISE | {
            name: as_floats(name, self._parameters.pop(name)).ravel() for name in noise_given
        }
        self._has_gradient = gradient is not False and requests.is_asked(gradient)
        names = requests.requested(gradient) if self._has_gradient else []
        #: The `gradient` argument without the noise's names: True for all.
        self._model_gradient: bool | list[str]
        if names is None:
            self._model_gradient, self._noise_gradient = True, noise_given
        else:
            self._model_gradient = [name for name in names if name not in _NOISE]
            self._noise_gradient = [name for name in names if name in _NOISE]

    def evaluate(self, assembly: Assembly, exposure_time: ArrayLike | None) -> Any:
        """The value, and its derivatives if they were asked for."""
        try:
            return self._in_range(assembly, exposure_time)
        except RangeError:
            return self._out_of_range(assembly)

    def _in_range(self, assembly: Assembly, exposure_time: ArrayLike | None) -> Any:
        records = assembly.varied(self._parameters)
        core = assembly.checked_core(records)
        exposure = assembly.exposures(records, self._time, exposure_time)
        wanted = derivative_rows(records, assembly.names, self._model_gradient) if self._has_gradient else {}
        outputs = requests.outputs(requests.VALUE, *wanted.values()) if wanted else None
        data = [*observed(self._time, self._flux, self._error, core.bands), *self._noise.values()]
        sums = core.log_likelihood(self._time.ravel(), exposure, outputs, data).reshape(-1, core.bands)
        value = math.fsum(sums[0]) if core.bands > 1 else sums.item(0)
        return (value, self._shaped(sums[1:], records, wanted)) if self._has_gradient else value

    def _out_of_range(self, assembly: Assembly) -> Any:
        """−inf, and zeros with the keys and shapes that the derivatives would have had."""
        if not self._has_gradient:
            return -math.inf
        records = _same_in_form(assembly, self._parameters)
        wanted = derivative_rows(records, assembly.names, self._model_gradient)
        states = [state for record in records for state in (record.state, record.albedo_state())]
        bands = max(state.bands for state in states if state is not None)
        zeros = np.zeros((requests.count(wanted.values()) + len(_NOISE), bands))
        return -math.inf, self._shaped(zeros, records, wanted)

    def _shaped(self, sums: Array, records: Sequence[Record], wanted: dict[str, Rows]) -> dict[str, Any]:
        """Each derivative in the shape of its parameter: summed over the bands that share it."""
        totals = sums.sum(axis=1)
        derivatives: dict[str, Any] = {}
        start = 0
        for name, rows in wanted.items():
            values = sums if sums.shape[1] > 1 and _is_banded(records[rows.body], rows.kind) else totals
            end = start + math.prod(rows.shape)
            derivatives[name] = values[start:end].reshape(rows.shape + values.shape[1:])
            start = end
        for name in self._noise_gradient:
            values = sums if self._noise[name].size > 1 else totals
            derivatives[name] = values[start + list(_NOISE).index(name)]
        return {name: value if value.ndim else float(value) for name, value in derivatives.items()}


def _same_in_form(assembly: Assembly, parameters: Mapping[str, Any]) -> list[Record]:
    """Stand-ins with the derivatives that `parameters` would give the bodies, but with values in range."""
    records, names = list(assembly.records), assembly.names
    in_range: list[dict[str, Any]] = [{} for _ in records]
    for text, value in parameters.items():
        place, attribute, _ = resolve(names, text)
        if attribute not in _DECIDING_DERIVATIVES:
            continue
        if value is None or isinstance(value, str | Holder):
            in_range[place][text] = value
        elif attribute == "spots":
            in_range[place][text] = np.zeros((len(value), 4))
        elif isinstance(value, Mapping):
            in_range[place][text] = dict.fromkeys(value, 0.0)
        else:
            given = as_floats(text, value, ATTRIBUTES[attribute].unit)
            in_range[place][text] = np.full_like(given, _IN_RANGE.get(attribute, 0.0))
    for place, values in enumerate(in_range):
        with contextlib.suppress(RangeError):
            settings = settings_by_place(names, records, values).get(place, {})
            records[place] = records[place].changed(settings)
    return records


def _is_banded(record: Record, attribute: str) -> bool:
    if attribute == "albedo" and (albedo := record.albedo_state()) is not None:
        return albedo.bands > 1
    return record.state.bands > 1 and attribute in ATTRIBUTES and ATTRIBUTES[attribute].banded
