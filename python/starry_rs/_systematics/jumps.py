"""Steps in the response, as when a mirror segment tilts or a telescope crosses the meridian."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .term import Amplitude, Term


@dataclass(frozen=True)
class Jump(Term):
    """0 before `time`, and 1 from then on."""

    number: int
    time: float

    def amplitudes(self) -> list[Amplitude]:
        return [Amplitude(f"jump[{self.number}]")]

    def columns(self, time: Array, extra: Mapping[str, Array], nonlinear: Array) -> Array:
        return (time >= self.time).astype(np.float64)[None]


def is_within(dataset: Rows, time: float) -> bool:
    """Whether there are samples on both sides of a jump."""
    return bool(dataset.time.min() < time <= dataset.time.max())


def jump_terms(dataset: Rows, times: Iterable[float]) -> list[Term]:
    """The jumps that fall within this data set, numbered as they were given."""
    return [Jump(number, float(time)) for number, time in enumerate(times, 1) if is_within(dataset, time)]
