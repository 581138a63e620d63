"""A level for each instrument or scan direction within one data set."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array
from .._data.rows import INSTRUMENT, Rows
from .term import Amplitude, Term


@dataclass(frozen=True)
class Level(Term):
    """1 in the rows of the instrument of this `number`, and 0 in all others."""

    number: int
    name: str
    start: float = 0.0
    label: str | None = None

    def amplitudes(self) -> list[Amplitude]:
        return [Amplitude(self.name, self.start, self.label)]

    def columns(self, time: Array, extra: Mapping[str, Array], nonlinear: Array) -> Array:
        return np.asarray(extra[INSTRUMENT] == self.number, dtype=np.float64)[None]


def level_terms(dataset: Rows) -> list[Term]:
    """For a light curve, the share by which each label's scale is above that of the first label."""
    medians = [float(np.median(dataset.flux[rows])) for rows in dataset.instrument_rows()]
    return [
        Level(number, f"level[{label}]", medians[number] / medians[0] - 1)
        for number, label in enumerate(dataset.instruments)
        if number
    ]


def offset_terms(dataset: Rows) -> list[Term]:
    """For velocities, the zero point of each instrument, which is the same for both stars of a binary."""
    return [
        Level(number, "rv_offset", float(np.median(dataset.flux[rows])), source.partner or source.label)
        for number, (source, rows) in enumerate(zip(dataset.sources, dataset.instrument_rows(), strict=True))
    ]
