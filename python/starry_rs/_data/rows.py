"""Observations that are ready to fit."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .spikes import Spikes, find_spikes


@dataclass(frozen=True)
class Rows:
    """One band of one file, or one instrument's velocities, with only the rows that are fitted.

    `extra` holds the columns that systematic terms use. `dropped`, `excluded` and `clipped` count the rows
    that were unusable, that the user left out, and that lay too far from the fit. `error` includes
    `error_factor`. If it `is_velocity`, `flux` and `error` are in m/s.
    """

    label: str
    source: str | None
    time: Array
    flux: Array
    error: Array
    exposure_time: float | Array
    extra: dict[str, Array]
    time_offset: float | None = None
    time_scale: str | None = None
    errors_estimated: bool = False
    error_factor: float = 1.0
    dropped: int = 0
    excluded: int = 0
    clipped: int = 0
    #: What the reader chose, converted and dropped.
    notes: tuple[str, ...] = ()
    is_velocity: bool = False

    def __len__(self) -> int:
        return len(self.time)

    @property
    def title(self) -> str:
        """What messages call it."""
        if self.is_velocity:
            return f"instrument {self.label}"
        return self.source or f"light curve {self.label}"

    @property
    def span(self) -> float:
        """The days from the first time to the last, or 1 if those are the same."""
        return float(np.ptp(self.time)) or 1.0

    @functools.cached_property
    def cadence(self) -> float:
        """The median step between distinct times, or the span if there is only one."""
        steps = np.diff(np.unique(self.time))
        return float(np.median(steps)) if steps.size else self.span

    def outside(self, ranges: Iterable[Sequence[float]]) -> NDArray[np.bool_]:
        """The rows that are in none of these ranges of time."""
        rows = np.ones(len(self), dtype=bool)
        for start, stop in ranges:
            rows &= (self.time < start) | (self.time > stop)
        return rows

    def fitted_rows(self, wanted: NDArray[np.bool_], keep: NDArray[np.bool_]) -> Rows:
        """The rows to `keep`. Others that were `wanted` count as dropped, and the rest as excluded."""
        return replace(
            self.subset(keep),
            dropped=self.dropped + int(np.count_nonzero(wanted & ~keep)),
            excluded=int(np.count_nonzero(~wanted)),
        )

    @functools.cached_property
    def spikes(self) -> Spikes:
        """How far each sample is from its neighbours."""
        return find_spikes(self.time, self.flux, self.error, self.cadence)

    def subset(self, keep: NDArray[np.bool_] | NDArray[np.intp]) -> Rows:
        exposure = self.exposure_time
        return replace(
            self,
            time=self.time[keep],
            flux=self.flux[keep],
            error=self.error[keep],
            exposure_time=exposure[keep] if isinstance(exposure, np.ndarray) else exposure,
            extra={name: column[keep] for name, column in self.extra.items()},
        )

    def rescaled(self, factor: float) -> Rows:
        return replace(self, error=self.error * factor, error_factor=self.error_factor * factor)
