"""The model of the data, and its linearisation.

    flux = scale · (1 + Σ b_j · term_j + ramp · exp(−(t − t_first)/ramp_time)) · (fixed + A · c)

Here c holds the maps' coefficients, A is their design matrix, and `fixed` is the light of everything else.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._model.system import System
from .common import Floats, Indices
from .data import Series
from .parameters import Layout, Slots

# Rows taken into one QR factorisation, so that no second copy of a long Jacobian is made.
_ROWS = 32_768


def compress(pieces: Iterable[Floats]) -> Floats:
    """A triangle T with |T v| = |M v| for every v, where M is the pieces one above another."""
    triangles = [np.linalg.qr(piece, mode="r") for piece in pieces]
    return np.asarray(triangles[0] if len(triangles) == 1 else np.linalg.qr(np.vstack(triangles), mode="r"))


@dataclass
class Part:
    """The model of one series."""

    series: Series
    system: System
    slots: Slots
    _design: tuple[bytes, Floats] | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        # The system holds a common exposure time, so that the best system gives the best model by itself.
        exposure = self.series.exposure_time
        self._exposures = exposure if np.ndim(exposure) else None
        self.system = System(self.system.primary, *self.system.secondaries)
        self.system.exposure_time = 0.0 if np.ndim(exposure) else exposure
        self.system.flux(
            np.empty(0)
        )  # warns of an impossible orbit now; that the search tries one is no news
        self.system._warned = True
        self.named: Indices = _joined(self.slots.named.values())
        self.mapped: Indices = _joined(block.indices for block in self.slots.maps)

    def settings(self, x: Floats) -> dict[str, Any]:
        """The `parameters` that make the system what `x` says."""
        values = {name: x[where] for name, where in self.slots.named.items()}
        for block in self.slots.maps:
            values |= block.settings(x)
        return values

    def _call(self, method: Any, x: Floats, **options: Any) -> Any:
        return method(self.series.time, self.settings(x), exposure_time=self._exposures, **options)

    def design(self, x: Floats) -> Floats:
        """The columns [fixed, A], kept for as long as the named parameters stay the same."""
        key = x[self.named].tobytes()
        if self._design is None or self._design[0] != key:
            dark = x.copy()
            dark[self.mapped] = 0
            columns = [self._call(self.system.flux, dark)[:, None]]
            if self.slots.maps:
                matrix, where = self._call(self.system.design_matrix, dark), self.system.map_indices
                columns += [matrix[:, where[block.target]][:, block.fixed :] for block in self.slots.maps]
            self._design = (key, np.hstack(columns))
        return self._design[1]

    def light(self, x: Floats) -> Floats:
        """The system's flux."""
        return np.asarray(self.design(x) @ np.append(1.0, x[self.mapped]))

    def terms(self, x: Floats) -> list[Floats]:
        columns = list(self.series.terms.values())
        if self.slots.ramp_time is not None:
            columns.append(np.exp((self.series.time.min() - self.series.time) / x[self.slots.ramp_time]))
        return columns

    def trend(self, x: Floats) -> Floats:
        """The instrument's response, without the scale."""
        trend = np.ones(len(self.series.time))
        for index, term in zip(self.slots.terms, self.terms(x), strict=True):
            trend += x[index] * term
        return trend

    def chi2(self, x: Floats, keep_design: bool = True) -> float:
        """χ². Without `keep_design` no design matrix is built, which suits an orbit that is always new."""
        light = self.light(x) if keep_design or not self.named.size else self._call(self.system.flux, x)
        residuals = (self.series.flux - x[self.slots.scale] * self.trend(x) * light) / self.series.error
        return float(residuals @ residuals)

    def linearise(self, x: Floats, searched: bool) -> tuple[Indices, Floats]:
        """The entries of x that matter, and the compressed [Jacobian, residual], both over the errors."""
        slots, series = self.slots, self.series
        scale, trend, light, terms = x[slots.scale], self.trend(x), self.light(x), self.terms(x)
        # Each group is some entries of x, and two factors of their columns in the Jacobian.
        groups: list[tuple[Any, Floats, Floats]] = [
            (slots.scale, trend, light),
            (self.mapped, scale * trend, self.design(x)[:, 1:].T),
            *((index, scale * term, light) for index, term in zip(slots.terms, terms, strict=True)),
        ]
        if searched and slots.ramp_time is not None:
            slope = x[slots.terms[-1]] * (series.time - series.time.min()) / x[slots.ramp_time] ** 2
            groups.append((slots.ramp_time, scale * slope * terms[-1], light))
        if searched and slots.named:
            gradient = self._call(self.system.flux, x, gradient=list(slots.named))[1]
            groups += [(where, scale * trend, gradient[name]) for name, where in slots.named.items()]
        residual = series.flux - scale * trend * light

        def piece(rows: slice) -> Floats:
            columns = [first[rows] * second[..., rows] for _, first, second in groups]
            return np.asarray((np.vstack([*columns, residual[rows]]) / series.error[rows]).T)

        return _joined(group[0] for group in groups), compress(map(piece, self._slices()))

    def bilinear_form(self, x: Floats) -> Floats:
        """T with χ² = |T · [w ⊗ (1, c), −1]|², where w = scale · (1, b), at the searched entries of `x`.

        The model is linear in those products, so after this no sample of the data is looked at again.
        """
        series, design = self.series, self.design(x)
        terms = [np.ones(len(series.time)), *self.terms(x)]

        def piece(rows: slice) -> Floats:
            columns = [term[rows, None] * design[rows] for term in terms]
            return np.asarray(np.hstack([*columns, series.flux[rows, None]]) / series.error[rows, None])

        return compress(map(piece, self._slices()))

    def _slices(self) -> list[slice]:
        return [slice(start, start + _ROWS) for start in range(0, len(self.series.time), _ROWS)]


def _joined(indices: Iterable[Any]) -> Indices:
    return np.concatenate([np.empty(0, dtype=np.intp), *(np.ravel(some) for some in indices)])


class Model:
    """All series of a fit, with its priors."""

    def __init__(
        self, series: Sequence[Series], systems: Sequence[System], layout: Layout, nonnegative: bool
    ) -> None:
        self.layout = layout
        self.parts = [Part(*each) for each in zip(series, systems, layout.slots, strict=True)]
        self.nonnegative_blocks = [block for block in layout.blocks if nonnegative and block.indices.size]
        self.n = sum(len(one.time) for one in series)

    def cost(self, x: Floats) -> float:
        """χ² with the priors' terms."""
        return sum(part.chi2(x) for part in self.parts) + float(np.sum(self.layout.prior_residuals(x) ** 2))

    def linearise(self, x: Floats, searched: bool) -> tuple[Floats, Floats]:
        """R and z, with cost(x + δ) ≈ |z − Rδ|². Without `searched`, those entries' columns are left out."""
        layout = self.layout
        rows = []
        for part in self.parts:
            indices, triangle = part.linearise(x, searched)
            rows.append(np.zeros((len(triangle), len(x) + 1)))
            rows[-1][:, np.append(indices, len(x))] = triangle
        for (name, (_, sigma)), residual in zip(
            layout.priors.items(), layout.prior_residuals(x), strict=True
        ):
            rows.append(np.append(layout.quantities[name].gradient(x) / sigma, residual)[None])
        stacked = np.vstack(rows)
        return stacked[:, :-1], stacked[:, -1]

    def norms(self, R: Floats) -> Floats:
        """The size of each column. A map's share one, so that a column of rounding errors stays small."""
        norms = np.linalg.norm(R, axis=0)
        for part in self.parts:
            for block in part.slots.maps:
                weight = np.linalg.norm(part.series.flux / part.series.error)
                norms[block.indices] = norms[block.indices].max(initial=1e-6 * weight)
        return np.where(norms > 0, norms, 1.0)
