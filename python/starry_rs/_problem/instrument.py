"""How an instrument turns the system's flux into what is recorded: a scale, and systematic terms."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._engine.names import Name
from .dataset import Dataset
from .systematics.term import Term
from .unknowns import Indices, Unknowns, joined


class Limits(NamedTuple):
    """The unit of an unknown, and the values that it can have at all."""

    unit: str = ""
    range: tuple[float, float] = (-math.inf, math.inf)


#: The unknowns that belong to no body, and that a fit has only when it is asked to.
OPTIONAL_UNKNOWNS = {
    **dict.fromkeys(["baseline", "decorrelate", "jump", "ramp", "ramp2"], Limits()),
    **dict.fromkeys(["ramp_time", "ramp2_time", "gp_rho"], Limits("day", (0.0, math.inf))),
    **dict.fromkeys(["jitter", "gp_sigma", "gp_Q"], Limits("", (0.0, math.inf))),
    "dilution": Limits("", (0.0, 1.0)),
    "rv_offset": Limits("m/s"),
    "rv_jitter": Limits("m/s", (0.0, math.inf)),
    "rv_trend": Limits(),
}


class PlacedTerm(NamedTuple):
    """A term, with the entries of x that hold its unknowns."""

    term: Term
    amplitudes: Indices
    shapes: Indices


class Instrument:
    """The response scale · (1 + Σ amplitude · column), which multiplies the signal of one data set.

    Making one adds its unknowns, with `label` in their names.
    """

    def __init__(
        self, unknowns: Unknowns, dataset: Dataset, label: str | None, terms: Sequence[Term]
    ) -> None:
        def name(text: str) -> Name:
            return Name("", text, (), label)

        self.scale = unknowns.add_linear(name("scale"), float(np.median(dataset.flux)))
        self.terms = []
        for term in terms:
            amplitudes = [unknowns.add_linear(name(text)) for text in term.amplitudes()]
            shapes = [
                unknowns.add_searched(name(shape.name), shape.start, shape.low, shape.high)
                for shape in term.shapes()
            ]
            self.terms.append(PlacedTerm(term, joined(amplitudes), joined(shapes)))
        self.amplitudes = joined(placed.amplitudes for placed in self.terms)
        self.linear = joined([self.scale, self.amplitudes])
        self.searched = joined(placed.shapes for placed in self.terms)
        self._time, self._extra = dataset.time, dataset.extra
        self._columns: tuple[bytes, Array] | None = None

    def columns(self, x: Array) -> Array:
        """The columns of all terms, of shape (len(amplitudes), n)."""
        key, known = x[self.searched].tobytes(), self._columns
        if known is None or known[0] != key:
            rows = [term.columns(self._time, self._extra, x[shapes]) for term, _, shapes in self.terms]
            known = self._columns = (key, np.vstack([np.empty((0, len(self._time))), *rows]))
        return known[1]

    def response(self, x: Array) -> Array:
        return np.asarray(x[self.scale] * self._trend(x))

    def linear_slopes(self, x: Array) -> Array:
        """The derivatives of the response by the entries in `linear`."""
        return np.vstack([self._trend(x), x[self.scale] * self.columns(x)])

    def searched_slopes(self, x: Array) -> Array:
        """The derivatives of the response by the entries in `searched`."""
        rows = [
            x[self.scale] * term.slopes(self._time, self._extra, x[shapes], x[amplitudes])
            for term, amplitudes, shapes in self.terms
        ]
        return np.vstack([np.empty((0, len(self._time))), *rows])

    def _trend(self, x: Array) -> Array:
        return np.asarray(1 + x[self.amplitudes] @ self.columns(x))
