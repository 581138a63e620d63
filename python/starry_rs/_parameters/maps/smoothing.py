"""The Gaussian priors of all maps, as residuals over the whole of x."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..._base.arrays import Array
from .block import MapBlock


class Smoothing:
    """The cost is |G x / m|², where m = 1 + V x is the `light_in_view` of each row's map."""

    def __init__(self, maps: Sequence[MapBlock], size: int) -> None:
        rows = [block.prior_rows(size) for block in maps]
        lights = np.reshape([block.light_in_view().numerator(size) for block in maps], (len(maps), size))
        self._rows = np.vstack([np.empty((0, size)), *rows])
        self._lights = np.repeat(lights, np.array([len(own) for own in rows], np.intp), axis=0)
        self.count = len(self._rows)

    def pulls(self, x: Array) -> Array:
        """−G x / m, for each vector along the last axis."""
        if not self.count:
            return np.empty((*x.shape[:-1], 0))
        return np.asarray(-(x @ self._rows.T) / (1 + x @ self._lights.T))

    def jacobian(self, x: Array) -> Array:
        """The derivatives of G x / m at one vector."""
        if not self.count:
            return self._rows
        rows = self._rows + self.pulls(x)[:, None] * self._lights
        return np.asarray(rows / (1 + self._lights @ x)[:, None])
