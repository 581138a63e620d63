"""What every systematic term has."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array


class Amplitude(NamedTuple):
    """An unknown that multiplies a column. With a `label`, it belongs to that instrument of the data set."""

    name: str
    start: float = 0.0
    label: str | None = None


class NonlinearParameter(NamedTuple):
    """An unknown that a term is not linear in, with its start and its range."""

    name: str
    start: float
    low: float
    high: float


@dataclass(frozen=True)
class Term:
    """Columns that are multiplied by amplitudes, and summed into an instrument's systematics.

    A term is a function of time and of a data set's extra columns, so it serves at other times than were
    fitted. Its fields are plain values, which results store.
    """

    def amplitudes(self) -> list[Amplitude]:
        """The amplitude of each column."""
        raise NotImplementedError

    def nonlinear(self) -> list[NonlinearParameter]:
        """The unknowns that shape the columns."""
        return []

    def columns(self, time: Array, extra: Mapping[str, Array], nonlinear: Array) -> Array:
        """An array of shape (amplitudes, n), for these values of the nonlinear unknowns."""
        raise NotImplementedError

    def jacobian(self, time: Array, extra: Mapping[str, Array], nonlinear: Array, amplitudes: Array) -> Array:
        """The derivatives of amplitudes · columns, with a row for each nonlinear unknown."""
        return np.empty((0, len(time)))
