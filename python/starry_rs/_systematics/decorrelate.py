"""Terms that are linear in other columns of the data, such as airmass, or in their powers and products."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from .._base.arrays import Array
from .._data.rows import INSTRUMENT, Rows
from .term import Amplitude, Term

_POWER = re.compile(r"(.+?)\s*\^\s*([1-9])")


def factors_of(text: str, columns: Collection[str]) -> list[tuple[str, int]]:
    """The column and the power of each factor in "x", "x^2" or "x*y". A column's own name is never split."""
    if text in columns:
        return [(text, 1)]
    factors = []
    for part in text.replace("**", "^").split("*"):
        power = None if part.strip() in columns else _POWER.fullmatch(part.strip())
        factors.append((power[1], int(power[2])) if power else (part.strip(), 1))
    return factors


@dataclass(frozen=True)
class Decorrelation(Term):
    """The regressor that `column` names, brought to a mean of 0 and a standard deviation of 1.

    Each of `factors` is a column, its mean and its power: a power or a product is that of the columns less
    their means. With an `instrument`, which is a number and a label, the term is 0 in all other rows.
    """

    column: str
    mean: float
    deviation: float
    factors: tuple[tuple[str, float, int], ...] = ()
    instrument: tuple[int, str] | None = None

    def amplitudes(self) -> list[Amplitude]:
        return [Amplitude(f"decorrelate[{self.column}]", label=self.instrument and self.instrument[1])]

    def columns(self, time: Array, extra: Mapping[str, Array], nonlinear: Array) -> Array:
        values = (_regressor(self.column, self.factors, extra) - self.mean) / self.deviation
        return (values if self.instrument is None else values * (extra[INSTRUMENT] == self.instrument[0]))[
            None
        ]


def _regressor(text: str, factors: Iterable[tuple[str, float, int]], extra: Mapping[str, Array]) -> Array:
    powers = [(extra[column] - mean) ** power for column, mean, power in factors]
    return np.asarray(np.prod(powers, axis=0)) if powers else extra[text]


def decorrelation_terms(
    dataset: Rows, regressors: Iterable[str], instrument: tuple[int, str] | None = None
) -> list[Term]:
    """A term for each of `regressors`, over all of `dataset`, which may be one `instrument` of several."""
    terms: list[Term] = []
    for text in regressors:
        parts = [] if text in dataset.extra else factors_of(text, dataset.extra)
        factors = tuple((column, float(dataset.extra[column].mean()), power) for column, power in parts)
        values = _regressor(text, factors, dataset.extra)
        if np.ptp(values) <= 1e-12 * np.abs(values).max():
            raise ValueError(
                f"column {text!r} of {dataset.title} is constant, so there is nothing to decorrelate"
            )
        terms.append(Decorrelation(text, float(values.mean()), float(values.std()), factors, instrument))
    return terms
