"""Terms that are linear in another column of the data, such as the airmass or a centroid."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .term import Term


@dataclass(frozen=True)
class Decorrelation(Term):
    """A column, brought to a mean of 0 and a standard deviation of 1."""

    column: str
    mean: float
    deviation: float

    def amplitudes(self) -> list[str]:
        return [f"decorrelate[{self.column}]"]

    def columns(self, time: Array, extra: Mapping[str, Array], nonlinear: Array) -> Array:
        return ((extra[self.column] - self.mean) / self.deviation)[None]


def decorrelation_terms(dataset: Rows, columns: Iterable[str]) -> list[Term]:
    terms: list[Term] = []
    for column in columns:
        values = dataset.extra[column]
        if np.ptp(values) == 0:
            raise ValueError(
                f"column {column!r} of {dataset.title} is constant, so there is nothing to decorrelate"
            )
        terms.append(Decorrelation(column, float(values.mean()), float(values.std())))
    return terms
