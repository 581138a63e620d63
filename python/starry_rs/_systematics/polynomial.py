"""Polynomials in time: a light curve's baseline, and the drift of a star's velocity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .term import Amplitude, Term


@dataclass(frozen=True)
class Polynomial(Term):
    """The powers 1 to `degree` of a time that runs from −1 to 1 over the data."""

    degree: int
    first: float
    span: float

    def amplitudes(self) -> list[Amplitude]:
        return [Amplitude(f"baseline[{power}]") for power in range(1, self.degree + 1)]

    def columns(self, time: Array, extra: Mapping[str, Array], nonlinear: Array) -> Array:
        across = (time - self.first) / self.span * 2 - 1
        return np.array([across**power for power in range(1, self.degree + 1)])


@dataclass(frozen=True)
class Trend(Term):
    """The powers 1 to `degree` of the days since `epoch`."""

    degree: int
    epoch: float

    def amplitudes(self) -> list[Amplitude]:
        return [Amplitude(f"rv_trend[{power}]") for power in range(1, self.degree + 1)]

    def columns(self, time: Array, extra: Mapping[str, Array], nonlinear: Array) -> Array:
        return np.asarray((time - self.epoch) ** np.arange(1, self.degree + 1)[:, None])


def baseline_terms(dataset: Rows, degree: int) -> list[Term]:
    return [Polynomial(degree, float(dataset.time.min()), dataset.span)] if degree else []


def common_trend(datasets: Sequence[Rows], degree: int) -> Trend:
    """The trend of all velocities, whose epoch is halfway through them."""
    time = np.concatenate([dataset.time for dataset in datasets])
    return Trend(degree, float(time.min() + time.max()) / 2)
