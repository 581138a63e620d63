"""`read_lightcurve`."""

from __future__ import annotations

import os

import numpy as np

from .lightcurve import LightCurve


def read_lightcurve(
    path: str | os.PathLike[str],
    time: str | int | None = None,
    flux: str | int | None = None,
    error: str | int | None = None,
    *,
    time_unit: str | None = None,
    flux_unit: str | None = None,
    select: str | None = None,
    quality_mask: int | None = None,
    hdu: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_lines: int | None = None,
) -> LightCurve:
    """Read a comma-separated file whose first three columns are time, flux and error."""
    table = np.genfromtxt(path, delimiter=",", names=True)
    names = list(table.dtype.names or ())
    return LightCurve(
        *(table[name] for name in names[:3]),
        columns=dict(zip(("time", "flux", "error"), [*names[:3], None], strict=False)),
        extra={name: table[name] for name in names[3:]},
        source=os.fspath(path),
    )
