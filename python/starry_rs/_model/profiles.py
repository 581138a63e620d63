"""The profiles of a system's spectral lines, and their derivatives."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arrays import Array, as_floats, empty
from .._engine import requests
from .._engine.coefficients import same_in_all_bands
from .._engine.record import Record
from .._engine.requests import Rows, squeeze_bands
from .assembly import Assembly, Parameters
from .derivatives import derivative_rows
from .map import Derivatives

# The arguments that have derivatives, beside "time" and the system's parameters.
_OWN = ("velocity", "width")
_AT_REST = np.zeros(1)


class Sampling(NamedTuple):
    """Where profiles are read, in days and m/s. `centre` has one value for each time, or one for all."""

    time: Array
    velocity: Array
    width: float
    exposure_time: ArrayLike | None
    centre: Array = _AT_REST

    @classmethod
    def of(cls, time: ArrayLike, velocity: ArrayLike, width: float, exposure: ArrayLike | None) -> Sampling:
        """The sampling for a user's arguments."""
        widths = as_floats("width", width, "m/s")
        if widths.ndim:
            raise ValueError(f"width has shape {widths.shape}; it must be one number, in m/s")
        velocities = as_floats("velocity", velocity, "m/s")
        return cls(as_floats("time", time, "day"), velocities, float(widths), exposure)


def profile_rows(
    assembly: Assembly,
    records: Sequence[Record],
    sampling: Sampling,
    wanted: Sequence[Rows],
    integral: bool = False,
    first_band: bool = False,
) -> Array:
    """An array of (rows, times, velocities, nwav). With `integral`, each profile ends with its integral."""
    core, (time, velocity, width, exposure, centre) = assembly.checked_core(records, first_band), sampling
    out = empty((requests.count(wanted), time.size, velocity.size + integral, core.bands))
    exposures, line = assembly.exposures(records, time, exposure), (velocity.ravel(), centre, width)
    _core.line_profile(core, time.ravel(), exposures, line, requests.runs(wanted), integral, out)
    return out


def line_profile(
    assembly: Assembly, sampling: Sampling, parameters: Parameters, gradient: bool | Iterable[str]
) -> Array | tuple[Array, Derivatives]:
    """See `System.line_profile`."""
    records = assembly.varied(parameters)
    wanted = _derivatives(assembly, records, gradient) if requests.is_asked(gradient) else None
    rows = profile_rows(assembly, records, sampling, [Rows("flux"), *(wanted or {}).values()])
    rows = rows.reshape(len(rows), *sampling.time.shape, *sampling.velocity.shape, rows.shape[-1])
    profile: Array = squeeze_bands(rows[0])
    return profile if wanted is None else (profile, requests.split(squeeze_bands(rows[1:]), wanted))


def _derivatives(assembly: Assembly, records: Sequence[Record], gradient: Any) -> dict[str, Rows]:
    if (asked := requests.requested(gradient)) is None:
        spin = [f"{assembly.names[0]}.{name}" for name in ("vsini", "shear")]
        asked = [*derivative_rows(records, assembly.names, True), *spin, *_OWN]
    rows = derivative_rows(records, assembly.names, [name for name in asked if name not in _OWN])
    return {name: Rows(name) if name in _OWN else rows[name] for name in asked}


def line_design_matrix(assembly: Assembly, sampling: Sampling, parameters: Parameters) -> Array:
    """See `System.line_design_matrix`."""
    records = assembly.varied(parameters)
    shared = all(same_in_all_bands(record.state, name) for record in records for name in ("r", "u"))
    columns = Rows("design", ((records[0].state.degree + 1) ** 2,))
    rows = profile_rows(assembly, records, sampling, [columns], first_band=shared)
    rows = rows.reshape(len(rows), *sampling.time.shape, *sampling.velocity.shape, rows.shape[-1])
    matrix: Array = squeeze_bands(np.moveaxis(rows, 0, -2))
    return matrix
