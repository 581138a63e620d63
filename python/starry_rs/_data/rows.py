"""Observations that are ready to fit."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .line import Line
from .spikes import Spikes, find_spikes

#: The key in `Rows.extra` of each row's place in `Rows.instruments`. No column of a file has this name.
INSTRUMENT = ""


class Source(NamedTuple):
    """Where some rows came from, and how many were left out before the fit began."""

    label: str
    path: str | None
    #: What the reader chose, converted and dropped.
    notes: tuple[str, ...]
    #: The rows that were unusable, that the user excluded, and that remained.
    dropped: int
    excluded: int
    kept: int
    #: For a companion's velocities, the label of the primary's that have the same offset.
    partner: str | None = None


@dataclass(frozen=True)
class Rows:
    """The rows of one light curve, of the velocities of some instruments, or of a series of line profiles.

    `flux` holds what was measured, in m/s for velocities. `error` is the `stated_error` after any rescaling.
    `extra` holds the columns that systematic terms use.
    """

    label: str
    time: Array
    flux: Array
    error: Array
    stated_error: Array
    exposure_time: float | Array
    extra: dict[str, Array]
    #: One for a light curve, and one for each instrument of velocities.
    sources: tuple[Source, ...]
    #: The labels of the instruments or scan directions, if the rows have any.
    instruments: tuple[str, ...] = ()
    time_offset: float | None = None
    time_scale: str | None = None
    exposure_is_known: bool = True
    errors_estimated: bool = False
    is_velocity: bool = False
    #: The companion whose velocities these are, or None for the primary's.
    body: str | None = None
    #: The centre and the ends of a light curve's band in µm, where they are known.
    wavelength: float | None = None
    wavelength_range: tuple[float, float] | None = None
    #: Only for line profiles, which have a row for each time and velocity.
    line: Line | None = None

    def __len__(self) -> int:
        return len(self.time)

    @property
    def is_light(self) -> bool:
        """Whether these are the rows of a light curve."""
        return not self.is_velocity and self.line is None

    @property
    def title(self) -> str:
        """What messages call these rows."""
        if self.is_velocity:
            of_body = f" of {self.body}" if self.body else ""
            return f"instrument {self.label}" if len(self.sources) == 1 else f"the velocities{of_body}"
        return self.sources[0].path or f"{'light curve' if self.is_light else 'line profiles'} {self.label}"

    @property
    def clipped(self) -> int:
        """The number of rows that were dropped as outliers."""
        return sum(source.kept for source in self.sources) - len(self)

    @property
    def error_factor(self) -> float:
        """The factor by which the errors were rescaled."""
        return float(self.error[0] / self.stated_error[0])

    @functools.cached_property
    def span(self) -> float:
        """The days from the first time to the last, or 1 if those are the same."""
        return float(np.ptp(self.time)) or 1.0

    @functools.cached_property
    def order(self) -> NDArray[np.intp]:
        """The rows in order of time."""
        return np.argsort(self.time, kind="stable")

    @functools.cached_property
    def cadence(self) -> float:
        """The median step between distinct times, or the span if there is only one."""
        steps = np.diff(self.time[self.order])
        steps = steps[steps > 0]
        return float(np.median(steps)) if steps.size else self.span

    @functools.cached_property
    def spikes(self) -> Spikes:
        """How far each sample is from its neighbours. The levels of several instruments are taken out."""
        levels = np.zeros(len(self))
        for rows in self.instrument_rows()[1:]:
            levels[rows] = np.median(self.flux[rows]) - np.median(self.flux[self.instrument_rows()[0]])
        found = find_spikes(self.time, self.flux - levels, self.error, self.cadence)
        return found._replace(median=found.median + levels)

    def instrument_rows(self) -> list[NDArray[np.bool_]]:
        """The rows of each of `instruments`."""
        return [self.extra[INSTRUMENT] == number for number in range(len(self.instruments))]

    def source_rows(self) -> list[NDArray[np.bool_]]:
        """The rows of each of `sources`."""
        return self.instrument_rows() if self.is_velocity else [np.ones(len(self), dtype=bool)]

    def by_source(self) -> list[Rows]:
        """The rows of each of `sources`, by themselves."""
        if len(self.sources) == 1:
            return [self]
        parts = [self.subset(rows) for rows in self.source_rows()]
        return [
            replace(part, label=source.label, sources=(source,), instruments=())
            for part, source in zip(parts, self.sources, strict=True)
        ]

    def outside(self, ranges: Iterable[Sequence[float]]) -> NDArray[np.bool_]:
        """The rows that are in none of these ranges of time."""
        rows = np.ones(len(self), dtype=bool)
        for start, stop in ranges:
            rows &= (self.time < start) | (self.time > stop)
        return rows

    def subset(self, keep: NDArray[np.bool_] | NDArray[np.intp]) -> Rows:
        exposure = self.exposure_time
        return replace(
            self,
            time=self.time[keep],
            flux=self.flux[keep],
            error=self.error[keep],
            stated_error=self.stated_error[keep],
            exposure_time=exposure[keep] if isinstance(exposure, np.ndarray) else exposure,
            extra={name: column[keep] for name, column in self.extra.items()},
        )

    def rescaled(self, factor: float | Array) -> Rows:
        return replace(self, error=self.error * factor)


def joined_instruments(label: str, parts: Sequence[Rows]) -> Rows:
    """The velocities of several instruments, one after another. Each part has the same `extra` columns."""
    counts = [len(part) for part in parts]
    exposures = np.concatenate([np.broadcast_to(part.exposure_time, len(part)) for part in parts])
    extra = {name: np.concatenate([part.extra[name] for part in parts]) for name in parts[0].extra}
    error = np.concatenate([part.error for part in parts])
    return replace(
        parts[0],
        label=label,
        time=np.concatenate([part.time for part in parts]),
        flux=np.concatenate([part.flux for part in parts]),
        error=error,
        stated_error=error,
        exposure_time=exposures if np.ptp(exposures) else float(exposures[0]),
        extra=extra | {INSTRUMENT: np.repeat(np.arange(len(parts), dtype=np.float64), counts)},
        sources=tuple(part.sources[0] for part in parts),
        instruments=tuple(part.label for part in parts),
        exposure_is_known=all(part.exposure_is_known for part in parts),
        errors_estimated=any(part.errors_estimated for part in parts),
    )
