"""What every systematic term has."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array


class NonlinearParameter(NamedTuple):
    """An unknown that a term is not linear in, with its start and its range."""

    name: str
    start: float
    low: float
    high: float


@dataclass(frozen=True)
class Term:
    """Columns that are multiplied by amplitudes, and summed into an instrument's response.

    A term is a function of time and of a data set's extra columns, so it serves at other times than were
    fitted. Its fields are plain values, which results store.
    """

    def amplitudes(self) -> list[str]:
        """The name of each column's amplitude."""
        raise NotImplementedError

    def nonlinear(self) -> list[NonlinearParameter]:
        """The other unknowns."""
        return []

    def columns(self, time: Array, extra: Mapping[str, Array], nonlinear: Array) -> Array:
        """An array of shape (amplitudes, n), for these values of the other unknowns."""
        raise NotImplementedError

    def jacobian(self, time: Array, extra: Mapping[str, Array], nonlinear: Array, amplitudes: Array) -> Array:
        """The derivatives of amplitudes · columns by the other unknowns, of shape (shapes, n)."""
        return np.empty((0, len(time)))
