"""Refusing times that float32 would round by more than about a twentieth of a second."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import Array
from .._engine.attributes import ATTRIBUTES
from .._model.system import System

# From here on, float32 numbers are 0.08 s apart or more. At a Julian date they are 6 hours apart.
_MOST_DAYS = 8.0
_PERIODS = ("porb",)


def is_clock(attribute: str) -> bool:
    """Whether this attribute, or "time", is a moment on the observer's clock."""
    return attribute == "time" or (attribute in ATTRIBUTES and ATTRIBUTES[attribute].is_time)


def days_at_stake(system: System, time: Array | None, name: str, attribute: str) -> float:
    """The days whose last digits depend on an input, as far as the system and any fixed times can tell."""
    if attribute == "time":
        return max((abs(system[f"{body}.t0"]) for body in system.names[1:]), default=0.0)
    if is_clock(attribute):
        return abs(float(system[name]))
    if attribute in _PERIODS and time is not None:
        # The error of a period adds up over the orbits since t0.
        since = time - system[name.removesuffix(attribute) + "t0"]
        return float(np.max(np.abs(since), initial=0.0, where=np.isfinite(since)))
    return 0.0


def refuse_float32(name: str, remedy: str, days: ArrayLike) -> None:
    """Raise if these days, which come from the float32 input `name`, are too many."""
    values = np.abs(np.asarray(days, dtype=np.float64))
    most = np.max(values, initial=0.0, where=np.isfinite(values))
    if most >= _MOST_DAYS:
        seconds = 86400 * float(np.spacing(np.float32(most)))
        raise ValueError(
            f"{name} is float32, which at {most:.7g} days has steps of {seconds:.2g} s; {remedy}, "
            "or count times from an epoch close to the data"
        )
