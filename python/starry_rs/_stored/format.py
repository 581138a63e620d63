"""A stored format, and the steps that lead from each of its versions to the next."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

State = dict[str, Any]


class Format:
    """A format whose first step upgrades version 1 to 2, whose second upgrades 2 to 3, and so on.

    Adding a step raises the version. A step may replace the entries of the dict that it is given.
    """

    def __init__(self, *steps: Callable[[State], State]) -> None:
        self._steps = steps
        self.version = len(steps) + 1

    def stamped(self, state: Mapping[str, Any]) -> State:
        """`state` with today's `format_version`, ready to be stored."""
        return {"format_version": self.version, **state}

    def upgraded(self, stored: Mapping[str, Any], what: str) -> State:
        """`stored` in today's form, without its `format_version`. An error calls it `what`."""
        state = dict(stored)
        found = state.pop("format_version")
        check_version(what, found, self.version)
        for step in self._steps[found - 1 :]:
            state = step(state)
        return state


def check_version(what: str, found: object, newest: int) -> None:
    """Refuse a stored format that this release does not know."""
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise ValueError(f"{what} has format_version {found!r}; it must be a whole number from 1")
    if found > newest:
        raise ValueError(
            f"{what} has format_version {found}, and this starry-rs reads up to {newest}: upgrade starry-rs"
        )
