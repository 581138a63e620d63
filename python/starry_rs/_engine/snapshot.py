"""What `System.compute` leaves on a system and on its bodies."""

from __future__ import annotations

import copy
from collections.abc import Callable
from typing import Any

from .._base.arrays import Array
from .._base.pickling import pack_arrays, unpack_arrays


class Snapshot:
    """The results of one call. Later changes to the bodies do not reach it."""

    def __init__(
        self,
        lightcurve: Array | None,
        gradient: dict[str, Array] | None,
        position: Array | Callable[[], Array] | None = None,
    ) -> None:
        self.lightcurve = lightcurve
        self.gradient = gradient
        # Few callers look at positions, so they can be left as a way to get them.
        self._position = position

    def _positions(self) -> Array | None:
        if callable(self._position):
            self._position = self._position()
        return self._position

    def position(self, axis: int) -> Array | None:
        """X, Y or Z."""
        positions = self._positions()
        return None if positions is None else positions[axis]

    def copied(self, memo: dict[int, Any]) -> Snapshot:
        """A deep copy."""
        return self if self is NO_SNAPSHOT else copy.deepcopy(self, memo)

    def dump(self) -> Any:
        """What a pickle stores: the constructor's keywords, or None before any `compute`."""
        if self.lightcurve is None:
            return None
        return pack_arrays(
            {"lightcurve": self.lightcurve, "gradient": self.gradient, "position": self._positions()}
        )

    @classmethod
    def load(cls, stored: dict[str, Any] | None) -> Snapshot:
        """The inverse of `dump`."""
        return cls(**unpack_arrays(stored)) if stored else NO_SNAPSHOT


NO_SNAPSHOT = Snapshot(None, None)
