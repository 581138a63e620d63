"""The slow noise of each band, judged with what the other bands show.

One light curve holds few of a slow noise's timescales, so its most likely noise is often far too low, and
its errors with it. Many bands together tell how that noise is distributed. So the likelihood of each is found
on a grid of strengths and timescales, and the distribution over the grid is that which makes all the bands
likeliest (Kiefer & Wolfowitz 1956). It is each band's prior, less what that band itself gave to it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array
from ..._parameters.unknowns import Indices

#: Fewer bands than this tell too little of one another.
FEWEST_BANDS = 12
# The greatest strength, in units of the white noise, and the factors between strengths and timescales.
_STRONGEST, _STRENGTH_STEP, _TIMESCALE_STEP = 4.0, 1.8, 2.6
_ROUNDS = 300
# In each round this share of a cell's weight moves to each neighbour, and an even prior counts as this many
# bands. So a band that differs from all others can still show it.
_BLUR, _EVEN = 0.004, 0.5
# A band keeps its own noise if that has a cost lower by this than any of the grid.
_OFF_THE_GRID = 8.0


@dataclass(frozen=True)
class Grid:
    """Strengths of a process, in units of a band's white noise, and timescales in days.

    The first strength stands for all that are too weak to matter.
    """

    strengths: Array
    timescales: Array

    @classmethod
    def of(cls, time: Array, cadence: float) -> Grid:
        def steps(low: float, high: float, factor: float) -> Array:
            return np.geomspace(low, high, 2 + int(math.log(high / low, factor)))

        strengths = steps(0.3 / math.sqrt(len(time)), _STRONGEST, _STRENGTH_STEP)
        return cls(strengths, steps(2 * cadence, max(float(np.ptp(time)), 4 * cadence), _TIMESCALE_STEP))

    @property
    def cells(self) -> Array:
        """The strength and the timescale of each cell."""
        return np.stack(np.meshgrid(self.strengths, self.timescales, indexing="ij"), axis=-1).reshape(-1, 2)


class Population:
    """The `priors` and `posteriors` of some bands over the cells of a grid, from their `costs` there.

    `own_costs` are those of each band's own best noise. A band `is_member` unless that is far lower.
    """

    def __init__(self, grid: Grid, costs: Array, own_costs: Array) -> None:
        self.grid, least = grid, costs.min(axis=1)
        self.is_member: NDArray[np.bool_] = own_costs > least - _OFF_THE_GRID
        likelihoods = np.exp((least[:, None] - costs) / 2)
        blur = np.kron(_blur(len(grid.strengths)), _blur(len(grid.timescales)))
        even = np.full(costs.shape[1], _EVEN / costs.shape[1])
        prior = even
        for _ in range(_ROUNDS):
            shares = 1 / (likelihoods @ prior)
            prior = (prior * (shares @ likelihoods)) @ blur + even
        own = (likelihoods * prior / (likelihoods @ prior)[:, None]) @ blur
        self.priors = own.sum(axis=0) - own + even
        self.posteriors = likelihoods * self.priors
        self.posteriors /= self.posteriors.sum(axis=1, keepdims=True)

    def moments(self, scales: Array) -> tuple[Array, Array]:
        """Each band's typical strength and timescale, and their spreads. Its noise has `scales` in the cells.

        The variance of a depth is nearly linear in the square of the strength, so that is what is averaged.
        """
        strengths, timescales = self.grid.cells.T
        strengths = scales * strengths
        weights = self.posteriors * strengths**2
        strength = np.sqrt(weights.sum(axis=1))
        weights /= strength[:, None] ** 2
        logarithm = weights @ np.log(timescales)
        spread = np.sqrt(np.sum(self.posteriors * (strengths - strength[:, None]) ** 2, axis=1))
        width = np.sqrt(np.maximum(weights @ np.log(timescales) ** 2 - logarithm**2, 0))
        # Nothing is known more finely than the grid.
        errors = np.hypot(spread, strength / 6), np.exp(logarithm) * np.hypot(width, 1 / 4)
        return np.column_stack([strength, np.exp(logarithm)]), np.column_stack(errors)

    def log_prior(self, bands: Indices, logarithms: Array) -> Array:
        """ln of the density in each band of ln(strength) and ln(timescale), (k, g, 2), less a constant.

        It is even within each cell, and nearly 0 beyond the grid.
        """
        places, is_inside = [], np.ones(logarithms.shape[:2], dtype=bool)
        for values, axis in zip(
            np.moveaxis(logarithms, -1, 0), (self.grid.strengths, self.grid.timescales), strict=True
        ):
            place = np.rint((values - math.log(axis[0])) / math.log(axis[1] / axis[0])).astype(np.intp)
            is_inside &= (place >= 0) & (place < len(axis))
            places.append(np.clip(place, 0, len(axis) - 1))
        inside = self.priors[bands[:, None], places[0] * len(self.grid.timescales) + places[1]]
        found = np.log(np.where(is_inside, inside, 1e-6 * inside))
        return np.asarray(found * self.is_member[bands, None])


def _blur(size: int) -> Array:
    neighbours = _BLUR * (np.eye(size, k=1) + np.eye(size, k=-1))
    return np.asarray(neighbours + np.diag(1 - neighbours.sum(axis=1)))
