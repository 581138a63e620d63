"""Exponential ramps, as charge traps in a detector fill."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._data.rows import Rows
from .hubble import hubble_orbits
from .term import Amplitude, NonlinearParameter, Term

#: The kinds of ramp. `True` means "visit".
RAMPS = ("double", "hst", "visit")


@dataclass(frozen=True)
class Ramp(Term):
    """exp(−(t − start)/time), from the latest of `starts`. The time starts at `guess`, up to `longest`.

    The ramps from the starts whose places are in `firsts` have an amplitude of their own.
    """

    name: str
    starts: tuple[float, ...]
    guess: float
    longest: float
    firsts: tuple[int, ...] = ()

    def amplitudes(self) -> list[Amplitude]:
        return [Amplitude(self.name), *([Amplitude(f"{self.name}_first")] if self.firsts else [])]

    def nonlinear(self) -> list[NonlinearParameter]:
        return [NonlinearParameter(f"{self.name}_time", self.guess, self.longest / 1e4, self.longest)]

    def columns(self, time: Array, extra: Mapping[str, Array], nonlinear: Array) -> Array:
        latest, elapsed = self._since_start(time)
        decay = np.exp(-elapsed / nonlinear[0])
        if not self.firsts:
            return np.array([decay])
        is_first = np.isin(latest, self.firsts)
        return np.array([decay * ~is_first, decay * is_first])

    def jacobian(self, time: Array, extra: Mapping[str, Array], nonlinear: Array, amplitudes: Array) -> Array:
        ramp = amplitudes @ self.columns(time, extra, nonlinear)
        return np.array([ramp * self._since_start(time)[1] / nonlinear[0] ** 2])

    def _since_start(self, time: Array) -> tuple[NDArray[np.intp], Array]:
        """The place of the latest start, and the time since then, which is 0 before the first."""
        starts = np.array(self.starts)
        latest = np.maximum(np.searchsorted(starts, time, side="right") - 1, 0)
        return latest, np.maximum(time - starts[latest], 0.0)


def ramp_terms(dataset: Rows, kinds: bool | str | Sequence[str], orbit_period: float | None) -> list[Term]:
    """The first ramp is called "ramp", and a second "ramp2". `orbit_period` is Hubble's, in days."""
    if not kinds:
        return []
    kinds = ["visit"] if kinds is True else [kinds] if isinstance(kinds, str) else kinds
    starts, span = (float(dataset.time.min()),), dataset.span
    if "double" in kinds:
        return [Ramp("ramp", starts, span / 100, span), Ramp("ramp2", starts, span / 10, span)]
    if "hst" not in kinds:
        return [Ramp("ramp", starts, span / 30, span)]
    orbits = hubble_orbits(dataset.time[dataset.order], orbit_period)
    longest = orbits.window or span
    terms: list[Term] = [Ramp("ramp", orbits.starts, longest / 5, longest, orbits.firsts)]
    if "visit" in kinds:
        visits = tuple(orbits.starts[place] for place in orbits.firsts) or starts
        terms.append(Ramp("ramp2", visits, min(span, 1.0) / 4, span))
    return terms
