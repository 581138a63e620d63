"""Exponential ramps, as charge traps in a detector fill."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .term import NonlinearParameter, Term

#: The kinds that have a name. `True` asks for a single ramp.
RAMPS = ("double", "hst")
# Hubble's orbit takes 96 minutes, and the Earth hides most targets for about 45 of them. A pause to empty
# the instrument's buffer takes under 15.
_HIDDEN_BY_EARTH = 20 / 1440


@dataclass(frozen=True)
class Ramp(Term):
    """exp(−(t − start)/time), from the latest of `starts`. The time starts at `guess`, up to `longest`."""

    name: str
    starts: tuple[float, ...]
    guess: float
    longest: float

    def amplitudes(self) -> list[str]:
        return [self.name]

    def nonlinear(self) -> list[NonlinearParameter]:
        return [NonlinearParameter(f"{self.name}_time", self.guess, self.longest / 1e4, self.longest)]

    def columns(self, time: Array, extra: Mapping[str, Array], nonlinear: Array) -> Array:
        return np.array([np.exp(-self._elapsed(time) / nonlinear[0])])

    def jacobian(self, time: Array, extra: Mapping[str, Array], nonlinear: Array, amplitudes: Array) -> Array:
        return np.asarray(
            amplitudes[0] * self._elapsed(time) / nonlinear[0] ** 2 * self.columns(time, extra, nonlinear)
        )

    def _elapsed(self, time: Array) -> Array:
        """The time since the latest start, or 0 before the first."""
        starts = np.array(self.starts)
        latest = np.maximum(np.searchsorted(starts, time, side="right") - 1, 0)
        return np.asarray(np.maximum(time - starts[latest], 0.0))


def ramp_terms(dataset: Rows, kind: bool | str) -> list[Term]:
    if not kind:
        return []
    first, span = (float(dataset.time.min()),), dataset.span
    if kind == "double":
        return [Ramp("ramp", first, span / 100, span), Ramp("ramp2", first, span / 10, span)]
    if kind == "hst":
        time = np.sort(dataset.time)
        orbits = np.split(time, np.flatnonzero(np.diff(time) > _HIDDEN_BY_EARTH) + 1)
        longest = max(float(np.ptp(orbit)) for orbit in orbits) or span
        return [Ramp("ramp", tuple(float(orbit[0]) for orbit in orbits), longest / 5, longest)]
    return [Ramp("ramp", first, span / 30, span)]
