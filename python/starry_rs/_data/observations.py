"""What light curves and velocities share: checked times and errors, a clock, and a record of their source."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Array, as_floats
from .._base.pickling import PublicClass, pack_arrays, unpack_arrays
from .._base.statistics import robust_scatter
from .._stored.format import Format

Mask: TypeAlias = NDArray[np.bool_]
Self = TypeVar("Self", bound="Observations")

#: The time scales that astropy knows.
TIME_SCALES = ("tdb", "utc", "tt", "tai", "tcb", "tcg", "ut1")


class Observations(metaclass=PublicClass):
    """One measured quantity against time. Each attribute is also a keyword of a subclass's constructor."""

    __slots__ = (
        "barycentric",
        "columns",
        "dropped",
        "error",
        "exposure_time",
        "extra",
        "instrument",
        "notes",
        "source",
        "time",
        "time_offset",
        "time_scale",
        "warnings",
    )

    _FORMAT: ClassVar[Format]
    #: The attributes that a subclass adds, and those of them that have an entry for each row.
    _OWN: ClassVar[tuple[str, ...]]
    _OWN_BY_ROW: ClassVar[tuple[str, ...]]

    time: Array
    error: Array
    instrument: NDArray[np.str_] | None
    time_offset: float | None
    time_scale: str | None
    barycentric: bool | None
    exposure_time: float | Array | None
    extra: dict[str, Array]
    columns: dict[str, str | None]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    source: str | None
    dropped: int

    def _set_rows(
        self,
        quantity: str,
        time: Array,
        values: Array,
        error: Array | None,
        *,
        instrument: ArrayLike | None,
        exposure_time: ArrayLike | None,
        extra: Mapping[str, ArrayLike] | None,
        columns: Mapping[str, str | None] | None,
        notes: Iterable[str],
        warnings: Iterable[str],
        source: str | None,
        dropped: int,
    ) -> Mask:
        """Keep the usable rows, and return which they are. `quantity` is what `values` are called."""
        n = len(time)
        errors = None if error is None else _one_per_value(error, values.shape, quantity)
        exposure = None if exposure_time is None else _exposure(exposure_time, n)
        others = {name: _one_per_row(name, without_unit(cells), n) for name, cells in (extra or {}).items()}
        labels = None if instrument is None else _labels(instrument, n)

        keep, remarks = _usable_rows(quantity, time, values, errors)
        self.time = time[keep]
        if errors is None:
            scatter, how = _estimated_error(self.time, values[keep], quantity)
            remarks.append(how)
            self.error = np.full((len(self.time), *values.shape[1:]), scatter)
        else:
            self.error = errors[keep]
        self.exposure_time = exposure[keep] if isinstance(exposure, np.ndarray) else exposure
        self.instrument = None if labels is None else labels[keep]
        self.extra = {name: cells[keep] for name, cells in others.items()}
        usual = {"time": "time", quantity: quantity, "error": None if errors is None else "error"}
        self.columns = dict(columns or usual)
        self.notes = (*notes, *remarks)
        self.warnings = tuple(warnings)
        self.source = source
        self.dropped = int(dropped) + n - len(self.time)
        return keep

    def _set_clock(self, time_offset: float | None, time_scale: str | None, barycentric: bool | None) -> None:
        if time_offset is not None:
            offset = floats("time_offset", time_offset, "day")
            if offset.ndim or not np.isfinite(offset):
                raise ValueError(
                    f"time_offset is {time_offset}; it must be one finite number of days, or None"
                )
            time_offset = float(offset)
        if time_scale is not None and str(time_scale).lower() not in TIME_SCALES:
            raise ValueError(
                f"time_scale is {time_scale!r}; it must be None or one of {', '.join(TIME_SCALES)}"
            )
        if barycentric is not None and not isinstance(barycentric, bool | np.bool_):
            raise ValueError(f"barycentric is {barycentric!r}; it must be True, False or None")
        self.time_offset = time_offset
        self.time_scale = None if time_scale is None else str(time_scale).lower()
        self.barycentric = None if barycentric is None else bool(barycentric)

    def _keywords(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in (*Observations.__slots__, *self._OWN)}

    def replace(self: Self, **changes: Any) -> Self:
        """A copy with other values for some of the constructor's keywords, checked as a new one is."""
        return type(self)(**self._keywords() | changes)

    def subset(self: Self, rows: ArrayLike | slice) -> Self:
        """A copy with only these rows, given as a truth value for each row, as indices or as a slice."""
        index: Any = rows if isinstance(rows, slice) else np.asarray(rows)
        names = [
            name
            for name in ("time", "error", "instrument", *self._OWN_BY_ROW)
            if getattr(self, name) is not None
        ]
        if isinstance(self.exposure_time, np.ndarray):
            names.append("exposure_time")
        extra = {name: values[index] for name, values in self.extra.items()}
        return self.replace(extra=extra, **{name: getattr(self, name)[index] for name in names})

    def by_instrument(self: Self) -> dict[str, Self]:
        """Each instrument's rows by its label, in the order of first appearance.

        The first part has the count of `dropped`. A light curve without labels is one part, labelled "".
        """
        if self.instrument is None:
            return {"": self}
        parts: dict[str, Self] = {}
        for label in dict.fromkeys(self.instrument.tolist()):
            part = self.subset(self.instrument == label)
            part.dropped = 0 if parts else self.dropped
            parts[label] = part
        return parts

    def __len__(self) -> int:
        return len(self.time)

    def _summary(self, *details: str) -> str:
        """The text of `repr`, with the subclass's `details` after the times."""
        points = count(len(self), "point") + (f" from {self.source!r}" if self.source else "")
        times = f"time {self.time.min():.12g} to {self.time.max():.12g}"
        if self.time_offset:
            times += f" (+{self.time_offset:.12g})"
        parts = [points, times, *details]
        if self.dropped:
            parts.append(f"{self.dropped} dropped")
        return f"<{type(self).__name__}: {', '.join(parts)}>"

    def __getstate__(self) -> dict[str, Any]:
        return self._FORMAT.stamped(pack_arrays(self._keywords()))

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = self._FORMAT.upgraded(unpack_arrays(state), f"this pickled {type(self).__name__}")
        for name in (*Observations.__slots__, *self._OWN):
            setattr(self, name, state[name])


def count(n: int, noun: str) -> str:
    """`n` with its noun in the right number."""
    return f"{n} {noun}{'' if n == 1 else 's'}"


def floats(name: str, values: Any, unit: Any = "") -> Array:
    """`as_floats` for a table's column, which may also hold numbers as text, and None for a missing one."""
    if hasattr(values, "jd1"):  # An astropy TimeDelta, or a Time, which is refused with advice.
        return as_floats(name, values, unit)
    try:
        if re.search("mag(?!g)", str(getattr(values, "unit", ""))):
            raise ValueError("it is in magnitudes; pass 10 ** (-0.4 * magnitude)")
        try:
            return as_floats(name, values, unit)
        except TypeError:
            if np.asarray(values).dtype.kind not in "OSU":
                raise
            return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as problem:
        raise ValueError(f"{name} must be real numbers in a fitting unit: {problem}") from None


def without_unit(values: Any) -> Any:
    """The numbers of a Quantity whose scale does not matter."""
    return values.value if hasattr(values, "unit") and hasattr(values, "value") else values


def checked_times(time: ArrayLike) -> Array:
    days = floats("time", time, "day")
    if days.ndim != 1:
        raise ValueError(f"time has shape {days.shape}; it must be (n,)")
    return days


def _estimated_error(time: Array, values: Array, quantity: str) -> tuple[Array, str]:
    """One error for each band, and a sentence that says how it was found.

    σ = 1.4826 · MAD(Δflux) / √2, over neighbours in time: differences remove the signal, and the median
    ignores ingress, gaps and outliers. Coarsely rounded values can have a MAD of zero; then the standard
    deviation of the differences stands in, and one part per million where that vanishes too.
    """
    level = np.abs(np.median(values, axis=0))
    level = np.where(level > 0, level, 1.0)
    scatter = np.zeros_like(level)
    if len(time) > 2:
        order = np.argsort(time, kind="stable")
        steps = np.diff(values[order], axis=0)
        # A row that repeats another says nothing of the noise.
        repeats = (np.diff(time[order]) == 0) & ~steps.reshape(len(steps), -1).any(axis=1)
        steps = steps if repeats.all() else steps[~repeats]
        robust = robust_scatter(steps, axis=0)
        scatter = np.where(robust > 1e-12 * level, robust, steps.std(axis=0)) / np.sqrt(2)
    measured = scatter > 1e-12 * level
    scatter = np.where(measured, scatter, 1e-6 * level)
    if not measured.all():
        how = f"Errors are set to 1 ppm of the {quantity} where there is no scatter to estimate them from."
        return scatter, how
    return scatter, f"Errors are estimated from the point-to-point scatter: {np.median(scatter):.3g}."


def _usable_rows(quantity: str, time: Array, values: Array, error: Array | None) -> tuple[Mask, list[str]]:
    """Which rows to keep, and a sentence for each reason that others go."""
    tests = {"no finite time": np.isfinite(time), f"no finite {quantity}": np.isfinite(values)}
    if error is not None:
        tests["no positive error"] = np.isfinite(error) & (error > 0)
    keep = np.ones(len(time), dtype=bool)
    losses = []
    for reason, good in tests.items():
        if good.ndim == 2:
            dead = np.flatnonzero(~good.any(axis=0))
            if len(dead) and len(time):
                raise ValueError(f"the band at index {dead[0]} has {reason} in any row: leave it out")
            good = np.asarray(good.all(axis=1))
        if lost := int(np.count_nonzero(keep & ~good)):
            losses.append(f"{count(lost, 'row')} with {reason}")
        keep &= good
    if not keep.any():
        raise ValueError(f"no usable rows: {', '.join(losses) or 'the arrays are empty'}")
    return keep, [f"Dropped {loss}." for loss in losses]


def _one_per_value(error: Array, shape: tuple[int, ...], quantity: str) -> Array:
    if len(shape) == 2 and error.shape == shape[:1]:
        error = error[:, None]
    try:
        return np.broadcast_to(error, shape)
    except ValueError:
        raise ValueError(
            f"error has shape {error.shape}; it must be a number or match {quantity}, {shape}"
        ) from None


def _exposure(exposure_time: ArrayLike, n: int) -> float | Array:
    exposure = floats("exposure_time", exposure_time, "day")
    bad = exposure[~(np.isfinite(exposure) & (exposure >= 0))]
    if bad.size:
        raise ValueError(f"exposure_time is {bad[0]}; it must be finite and at least 0, in days")
    return float(exposure) if exposure.ndim == 0 else _one_per_row("exposure_time", exposure, n)


def _labels(instrument: ArrayLike, n: int) -> NDArray[np.str_]:
    labels = np.asarray(instrument).astype(str)
    if labels.shape not in ((), (n,)):
        raise ValueError(f"instrument has shape {labels.shape}; it must be one label, or ({n},)")
    return np.broadcast_to(labels, n)


def _one_per_row(name: str, values: ArrayLike, n: int) -> Array:
    array = floats(name, values)
    if array.shape != (n,):
        raise ValueError(f"{name} has shape {array.shape}; it must be ({n},) to match time")
    return array
