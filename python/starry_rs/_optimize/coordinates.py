"""The coordinates in which least squares moves the nonlinear unknowns."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import Indices, Unknowns

#: How near an unknown comes to its edge, where its derivative vanishes.
NEAREST_TO_EDGE = 1e-6
# The most that one step may turn an angle, in degrees, and the share of the way to a bound that it may go.
_MOST_TURN, _MOST_OF_THE_WAY = 45.0, 0.9
# These may at most double in one step. Where the data hardly hold one, it would otherwise run off.
_SIZES = ("a", "density", "porb", "prot")


class Coordinates:
    """An offset for each of some unknowns.

    An offset from the start keeps the digits of a Julian date. Where the model is even about an edge, as at
    an impact parameter or a radius of 0, the offset is in the squared distance from that edge: the model is
    linear in that, whereas its derivative by the unknown vanishes and stalls a search.
    """

    def __init__(self, unknowns: Unknowns, start: Array, indices: Indices) -> None:
        self._box = (unknowns.low[indices], unknowns.high[indices])
        self._squared = np.array([index in unknowns.edges for index in indices.tolist()])
        self._edge = np.array([unknowns.edges.get(index, 0.0) for index in indices.tolist()])
        below = (start[indices] < self._edge) | (self._box[1] <= self._edge)
        self._side = np.where(self._squared & below, -1.0, 1.0)
        self._origin = self._absolute(start[indices])
        self._low, self._high = np.sort([self._absolute(end) for end in self._box], axis=0) - self._origin
        kinds = [unknowns.derived[unknowns.names[index]].name.attribute for index in indices.tolist()]
        self._is_size = np.array([kind in _SIZES for kind in kinds])
        turns = np.array(
            [kind == "inc" or index in unknowns.angles for kind, index in zip(kinds, indices, strict=True)]
        )
        self._longest = np.where(turns & ~self._squared, _MOST_TURN, np.inf)

    def values(self, offset: Array) -> Array:
        values = self._edge + self._side * self._distance(offset)
        return np.asarray(np.minimum(np.maximum(values, self._box[0]), self._box[1]))

    def derivatives(self, offset: Array) -> Array:
        """The derivative of each value by its offset."""
        return 1 / np.where(self._squared, 2 * self._side * self._distance(offset), 1.0)

    def room(self, offset: Array) -> tuple[Array, Array]:
        """The lowest and the highest step that stays in the box."""
        return np.minimum(self._low - offset, 0), np.maximum(self._high - offset, 0)

    def safe_room(self, offset: Array, errors: Array) -> tuple[Array, Array]:
        """The part of `room` over which one step is trusted, given each offset's error with the rest held.

        At the end of its range an unknown often makes others meaningless, as a radius of 0 does. So a step
        goes all the way there only from within an error.
        """
        longest = np.where(self._is_size, np.abs(self._origin + offset), self._longest)
        down, up = (np.abs(end) for end in self.room(offset))
        down, up = (
            np.minimum(np.where(way > errors, _MOST_OF_THE_WAY * way, way), longest) for way in (down, up)
        )
        return -down, up

    def _absolute(self, values: Array) -> Array:
        distance = self._side * (values - self._edge)
        return np.asarray(np.where(self._squared, np.maximum(distance, NEAREST_TO_EDGE) ** 2, distance))

    def _distance(self, offset: Array) -> Array:
        distance = self._origin + offset
        return np.where(self._squared, np.sqrt(np.maximum(distance, NEAREST_TO_EDGE**2)), distance)
