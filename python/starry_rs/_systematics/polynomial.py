"""A baseline that is a polynomial in time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .term import Term


@dataclass(frozen=True)
class Polynomial(Term):
    """The powers 1 to `degree` of a time that runs from −1 to 1 over the data."""

    degree: int
    first: float
    span: float

    def amplitudes(self) -> list[str]:
        return [f"baseline[{power}]" for power in range(1, self.degree + 1)]

    def columns(self, time: Array, extra: Mapping[str, Array], nonlinear: Array) -> Array:
        across = (time - self.first) / self.span * 2 - 1
        return np.array([across**power for power in range(1, self.degree + 1)])


def baseline_terms(dataset: Rows, degree: int) -> list[Term]:
    return [Polynomial(degree, float(dataset.time.min()), dataset.span)] if degree else []
