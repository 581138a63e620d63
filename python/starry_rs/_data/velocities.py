"""`Velocities`: checked radial velocities, and a record of how they were obtained."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Array
from .._stored.inputs import VELOCITIES
from .observations import Observations, checked_times, count, floats


class Velocities(Observations):
    """A star's radial velocities and their one-sigma errors against time, from one instrument or several.

    Unusable rows are dropped and counted, as in a `LightCurve`. The arrays are copies. Each parameter is
    also an attribute, and each number may be a Quantity.

    Parameters
    ----------
    time
        Days, shape (n,).
    velocity
        In m/s, shape (n,), positive away from us and from any zero point.
    error
        In m/s: a number, or one for each row. None estimates it from the point-to-point scatter.
    instrument
        One label, or one for each row; the attribute has one for each row. A fit gives each label its own
        offset. The default is the name of `source` without its ending, or else "rv".
    component
        For a double-lined binary, 1 or 2 for each row: whether it is of the primary or of its companion.
    time_offset, time_scale, barycentric, exposure_time, extra, columns, notes, warnings, source, dropped
        As in a `LightCurve`.

    Examples
    --------
    >>> data = Velocities([0.0, 1.0, 2.0], [12.0, -8.5, 3.1], 2.0, ["HARPS", "HIRES", "HARPS"])
    >>> {label: len(part) for label, part in data.by_instrument().items()}
    {'HARPS': 2, 'HIRES': 1}
    """

    __slots__ = ("component", "velocity")

    _FORMAT = VELOCITIES
    _OWN = _OWN_BY_ROW = __slots__

    velocity: Array
    component: NDArray[np.intp]
    instrument: NDArray[np.str_]

    def __init__(
        self,
        time: ArrayLike,
        velocity: ArrayLike,
        error: ArrayLike | None = None,
        instrument: ArrayLike | None = None,
        *,
        component: ArrayLike | None = None,
        time_offset: float | None = None,
        time_scale: str | None = None,
        barycentric: bool | None = None,
        exposure_time: ArrayLike | None = None,
        extra: Mapping[str, ArrayLike] | None = None,
        columns: Mapping[str, str | None] | None = None,
        notes: Iterable[str] = (),
        warnings: Iterable[str] = (),
        source: str | None = None,
        dropped: int = 0,
    ) -> None:
        times = checked_times(time)
        velocities = floats("velocity", velocity, "m/s")
        if velocities.shape != times.shape:
            raise ValueError(f"velocity has shape {velocities.shape}; it must be {times.shape} to match time")
        stars = floats("component", 1 if component is None else component)
        if stars.shape not in ((), times.shape) or not np.isin(stars, (1, 2)).all():
            raise ValueError("component must be 1 or 2: one for all rows, or one for each")
        if instrument is None:
            instrument = Path(source).stem if source else "rv"
        keep = self._set_rows(
            "velocity",
            times,
            velocities,
            None if error is None else floats("error", error, "m/s"),
            instrument=instrument,
            exposure_time=exposure_time,
            extra=extra,
            columns=columns,
            notes=notes,
            warnings=warnings,
            source=source,
            dropped=dropped,
        )
        self._set_clock(time_offset, time_scale, barycentric)
        self.velocity = velocities[keep]
        self.component = np.broadcast_to(stars, times.shape)[keep].astype(np.intp)

    def __repr__(self) -> str:
        instruments = count(len(np.unique(self.instrument)), "instrument")
        instruments += ", 2 stars" if np.ptp(self.component) else ""
        return self._summary(instruments, f"median error {np.median(self.error):.3g} m/s")
