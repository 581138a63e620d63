"""How an instrument turns the system's signal into what it records."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._data.rows import Rows
from .._parameters.nuisance import Naming
from .._parameters.unknowns import Indices, joined
from .term import Term


class PlacedTerm(NamedTuple):
    """A term, with the places in x of its unknowns."""

    term: Term
    amplitudes: Indices
    nonlinear: Indices


def term_columns(terms: Iterable[tuple[Term, Array]], time: Array, extra: Mapping[str, Array]) -> Array:
    """The columns of terms, each paired with the values of its nonlinear unknowns: shape (amplitudes, n)."""
    return np.vstack([np.empty((0, len(time))), *(term.columns(time, extra, own) for term, own in terms)])


class Instrument:
    """A photometer, which records scale · (1 + Σ amplitude · column) · signal.

    Making one adds its unknowns. `linear` and `nonlinear` have their places in x.
    """

    def __init__(self, naming: Naming, dataset: Rows, terms: Sequence[Term]) -> None:
        self.scale = naming.linear("scale", float(np.median(dataset.flux)))
        self._add_terms(naming, dataset, terms)
        self.linear = joined([self.scale, self.amplitudes])

    def _add_terms(self, naming: Naming, dataset: Rows, terms: Sequence[Term]) -> None:
        self.terms = []
        for term in terms:
            amplitudes = [naming.linear(*amplitude) for amplitude in term.amplitudes()]
            nonlinear = [naming.nonlinear(*parameter) for parameter in term.nonlinear()]
            self.terms.append(PlacedTerm(term, joined(amplitudes), joined(nonlinear)))
        self.amplitudes = joined(placed.amplitudes for placed in self.terms)
        self.nonlinear = joined(placed.nonlinear for placed in self.terms)
        self._time, self._extra = dataset.time, dataset.extra
        self._columns: tuple[bytes, Array] | None = None

    def columns(self, x: Array) -> Array:
        """The columns of all terms, of shape (len(amplitudes), n)."""
        key, known = x[self.nonlinear].tobytes(), self._columns
        if known is None or known[0] != key:
            terms = ((term, x[nonlinear]) for term, _, nonlinear in self.terms)
            known = self._columns = (key, term_columns(terms, self._time, self._extra))
        return known[1]

    def systematics(self, x: Array) -> Array:
        """Σ amplitude · column, for one vector x or for each row of a batch."""
        if x.ndim == 1:
            return np.asarray(x[self.amplitudes] @ self.columns(x))
        if self.nonlinear.size:
            return np.array([self.systematics(row) for row in x])
        return np.asarray(x[:, self.amplitudes] @ self.columns(x[0]))

    def response(self, x: Array) -> Array:
        """What multiplies the signal."""
        return np.asarray(x[..., self.scale, None] * (1 + self.systematics(x)))

    def record(self, x: Array, signal: Array) -> Array:
        """The model of the data, given the signal at x."""
        return self.response(x) * signal

    def linear_jacobian(self, x: Array, signal: Array) -> Array:
        """The derivatives of `record` by the unknowns in `linear`."""
        return np.vstack([1 + self.systematics(x), x[self.scale] * self.columns(x)]) * signal

    def nonlinear_jacobian(self, x: Array, signal: Array) -> Array:
        """The derivatives of `record` by the unknowns in `nonlinear`."""
        return np.asarray(self._term_jacobian(x) * (x[self.scale] * signal))

    def _term_jacobian(self, x: Array) -> Array:
        rows = [
            term.jacobian(self._time, self._extra, x[nonlinear], x[amplitudes])
            for term, amplitudes, nonlinear in self.terms
        ]
        return np.vstack([np.empty((0, len(self._time))), *rows])


class Spectrograph(Instrument):
    """It records signal + Σ amplitude · column, in m/s. It has no `scale`: its offsets are terms."""

    def __init__(self, naming: Naming, dataset: Rows, terms: Sequence[Term]) -> None:
        self._add_terms(naming, dataset, terms)
        self.linear = self.amplitudes

    def response(self, x: Array) -> Array:
        return np.ones(len(self._time))

    def record(self, x: Array, signal: Array) -> Array:
        return signal + self.systematics(x)

    def linear_jacobian(self, x: Array, signal: Array) -> Array:
        return self.columns(x)

    def nonlinear_jacobian(self, x: Array, signal: Array) -> Array:
        return self._term_jacobian(x)
