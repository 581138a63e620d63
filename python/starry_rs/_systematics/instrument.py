"""How an instrument turns the system's flux into what is recorded: a scale, and systematic terms."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .._engine.names import Name
from .._parameters.unknowns import Indices, Unknowns, joined
from .term import Term


class PlacedTerm(NamedTuple):
    """A term, with the entries of x that hold its unknowns."""

    term: Term
    amplitudes: Indices
    nonlinear: Indices


class Instrument:
    """The response scale · (1 + Σ amplitude · column), which multiplies the signal of one data set.

    Making one adds its unknowns, with `label` in their names.
    """

    def __init__(self, unknowns: Unknowns, dataset: Rows, label: str | None, terms: Sequence[Term]) -> None:
        def name(text: str) -> Name:
            return Name("", text, (), label)

        self.scale = unknowns.add_linear(name("scale"), float(np.median(dataset.flux)))
        self.terms = []
        for term in terms:
            amplitudes = [unknowns.add_linear(name(text)) for text in term.amplitudes()]
            nonlinear = [
                unknowns.add_nonlinear(name(shape.name), shape.start, shape.low, shape.high)
                for shape in term.nonlinear()
            ]
            self.terms.append(PlacedTerm(term, joined(amplitudes), joined(nonlinear)))
        self.amplitudes = joined(placed.amplitudes for placed in self.terms)
        self.linear = joined([self.scale, self.amplitudes])
        self.nonlinear = joined(placed.nonlinear for placed in self.terms)
        self._time, self._extra = dataset.time, dataset.extra
        self._columns: tuple[bytes, Array] | None = None

    def columns(self, x: Array) -> Array:
        """The columns of all terms, of shape (len(amplitudes), n)."""
        key, known = x[self.nonlinear].tobytes(), self._columns
        if known is None or known[0] != key:
            rows = [term.columns(self._time, self._extra, x[nonlinear]) for term, _, nonlinear in self.terms]
            known = self._columns = (key, np.vstack([np.empty((0, len(self._time))), *rows]))
        return known[1]

    def response(self, x: Array) -> Array:
        return np.asarray(x[self.scale] * self._trend(x))

    def linear_jacobian(self, x: Array) -> Array:
        """The derivatives of the response by the entries in `linear`."""
        return np.vstack([self._trend(x), x[self.scale] * self.columns(x)])

    def nonlinear_jacobian(self, x: Array) -> Array:
        """The derivatives of the response by the entries in `nonlinear`."""
        rows = [
            x[self.scale] * term.jacobian(self._time, self._extra, x[nonlinear], x[amplitudes])
            for term, amplitudes, nonlinear in self.terms
        ]
        return np.vstack([np.empty((0, len(self._time))), *rows])

    def _trend(self, x: Array) -> Array:
        return np.asarray(1 + x[self.amplitudes] @ self.columns(x))
