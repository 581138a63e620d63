"""A system's flux or velocity at some times, with any derivatives, in the shapes that users get."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arrays import Array, as_floats
from .._engine import requests
from .._engine.record import Record
from .._engine.requests import squeeze_bands
from .assembly import Assembly
from .derivatives import derivative_rows


def curve_of(
    assembly: Assembly,
    records: tuple[Record, ...],
    time: ArrayLike,
    exposure: ArrayLike | None,
    gradient: Any,
    per_body: bool = False,
    star: int | None = None,
) -> Array | tuple[Array, dict[str, Array]]:
    """The flux, or else the velocity of `star`, and a dict of the derivatives if `gradient` asks for any."""
    time = as_floats("time", time, "day")
    if gradient is False or not requests.is_asked(gradient):
        curve: Array = squeeze_bands(assembly.compute(records, time, exposure, None, per_body, star=star))
        return curve
    wanted = derivative_rows(records, assembly.names, gradient, star)
    asked = [requests.VALUE, *wanted.values()]
    if not per_body and exposure is None and assembly.exposure is None:
        outputs = requests.outputs(*asked)
        rows = _core.System.quick_curve(records, time, assembly.warned, star is not None, star or 0, outputs)
        if rows is not None:
            rows = rows.reshape(len(outputs), len(time))
            return rows[0], requests.split(rows, wanted, 1)

    rows = assembly.compute(records, time, exposure, asked, per_body, star=star)
    if per_body:
        rows = rows.swapaxes(0, 1)
    # A scalar call's derivatives have one sample.
    derivatives = requests.split(squeeze_bands(rows[1:] if time.ndim else rows[1:, ..., None, :]), wanted)
    if per_body:
        # The axis of bodies goes before that of a vector's coefficients.
        for name, request in wanted.items():
            derivatives[name] = np.moveaxis(derivatives[name], len(request.shape), 0)
    return squeeze_bands(rows[0]), derivatives
