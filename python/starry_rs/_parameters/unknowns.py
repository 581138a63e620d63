"""The vector x of unknowns: which entry is what, and the reported numbers that derive from it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arrays import Array
from .._engine.names import Name

Indices: TypeAlias = NDArray[np.intp]


def joined(groups: Iterable[ArrayLike]) -> Indices:
    """Groups of indices, one after another."""
    return np.concatenate([np.empty(0, np.intp), *(np.asarray(group, np.intp).ravel() for group in groups)])


@dataclass(frozen=True)
class Derived:
    """A number that is reported and can take a prior: weights·x[indices] + constant.

    It is divided by x[`divisor`] if there is one, as y is L·y over L. It is the exponential of that sum if
    `logarithmic`, as for noise.
    """

    name: Name
    indices: Indices
    weights: Array
    divisor: int | None = None
    logarithmic: bool = False
    constant: float = 0.0

    def __call__(self, x: Array) -> Array:
        """The value for each vector along the last axis. The shape of a map with no light counts as zero."""
        value = np.asarray(x[..., self.indices] @ self.weights + self.constant)
        if self.logarithmic:
            return np.asarray(np.exp(value))
        if self.divisor is None:
            return value
        return np.asarray(value / np.where(x[..., self.divisor] == 0, np.inf, x[..., self.divisor]))

    def numerator(self, size: int, minus: float = 0.0) -> Array:
        """The row that takes x to the sum, less `minus` times the divisor."""
        row = np.zeros(size)
        row[self.indices] = self.weights
        if self.divisor is not None:
            row[self.divisor] -= minus
        return row

    def gradient(self, x: Array) -> Array:
        value = float(self(x))
        row = self.numerator(len(x), value)
        if self.logarithmic:
            return row * value
        return row if self.divisor is None else row / (x[self.divisor] or np.inf)


class Unknowns:
    """The entries of x, which the parts of a model add in turn. They are of three kinds.

    The model is linear in each `linear` entry, so those are solved exactly. The `nonlinear` ones move the
    model in any other way. The `noise` ones are logarithms, and change only the covariance. `low` and `high`
    limit the last two kinds; bounds on linear entries are inequalities, which `Priors` holds.
    """

    def __init__(self) -> None:
        self.names: list[str] = []
        self.derived: dict[str, Derived] = {}
        self.start: Array = np.empty(0)
        self.low: Array = np.empty(0)
        self.high: Array = np.empty(0)
        self.linear = joined([])
        self.nonlinear = joined([])
        self.noise = joined([])
        #: The searched entries that are angles, with a period of 360.
        self.angles = joined([])
        #: For entries such as an impact parameter, the value about which the model is even.
        self.edges: dict[int, float] = {}
        #: The companions whose own velocities are fitted, so that their orbits give both stars' masses.
        self.companions: list[str] = []

    def __len__(self) -> int:
        return len(self.names)

    @property
    def has_light_curve(self) -> bool:
        """Whether the model is of a light curve, each of which has a scale, and not of velocities alone."""
        return any(one.name.attribute == "scale" for one in self.derived.values())

    def add_linear(self, name: Name, start: float = 0.0, reported: bool = True) -> int:
        index = self._add(name, start, -math.inf, math.inf)
        self.linear = np.append(self.linear, index)
        if reported:
            self.report(Derived(name, joined([index]), np.ones(1)))
        return index

    def add_nonlinear(self, name: Name, start: float, low: float, high: float, angle: bool = False) -> int:
        index = self._add(name, start, low, high)
        self.nonlinear = np.append(self.nonlinear, index)
        if angle:
            self.angles = np.append(self.angles, index)
        self.report(Derived(name, joined([index]), np.ones(1)))
        return index

    def add_noise(self, name: Name, low: float, high: float) -> int:
        """It starts at its lowest value."""
        stored = replace(name, attribute=f"ln {name.attribute}")
        index = self._add(stored, math.log(low), math.log(low), math.log(high))
        self.noise = np.append(self.noise, index)
        self.report(Derived(name, joined([index]), np.ones(1), logarithmic=True))
        return index

    def report(self, derived: Derived) -> None:
        self.derived[str(derived.name)] = derived

    def nonlinear_of(self, body: str, *attributes: str) -> Indices:
        """The searched entries that hold any of these attributes of a body."""
        names = ((index, self.derived[self.names[index]].name) for index in self.nonlinear)
        return joined(index for index, name in names if name.body == body and name.attribute in attributes)

    def clipped(self, x: Array) -> Array:
        return np.clip(x, self.low, self.high)

    def _add(self, name: Name, start: float, low: float, high: float) -> int:
        if str(name) in self.names:
            raise ValueError(f"{name} is named twice among the free parameters")
        self.names.append(str(name))
        self.start = np.append(self.start, start)
        self.low = np.append(self.low, low)
        self.high = np.append(self.high, high)
        return len(self.names) - 1
