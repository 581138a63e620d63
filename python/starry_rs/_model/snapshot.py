"""What `System.compute` leaves on a system and on its bodies."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from .._base.arrays import Array


class Results:
    """A snapshot: later changes to the bodies do not reach it."""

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

    def _located(self) -> Array | None:
        if callable(self._position):
            self._position = self._position()
        return self._position

    def position(self, axis: int) -> Array | None:
        """X, Y or Z."""
        position = self._located()
        return None if position is None else position[axis]

    def dump(self) -> dict[str, Any] | None:
        """The constructor's keywords, or None before any `compute`."""
        if self.lightcurve is None:
            return None
        return {"lightcurve": self.lightcurve, "gradient": self.gradient, "position": self._located()}

    @classmethod
    def load(cls, stored: dict[str, Any] | None) -> Results:
        """The inverse of `dump`."""
        return cls(**stored) if stored else NO_RESULTS


NO_RESULTS = Results(None, None)


class Computed:
    """A system or a body, which keeps its results."""

    __slots__ = ()
    _results: Results

    @property
    def lightcurve(self) -> Array | None:
        """The flux in the last `System.compute`: a system's total, or a body's share of it."""
        return self._results.lightcurve

    @property
    def gradient(self) -> dict[str, Array] | None:
        """The derivatives of `lightcurve`, if the last `System.compute` was asked for them."""
        return self._results.gradient
