"""The star's radial velocity, as each instrument records it: from its own zero, and with a common drift."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base.arrays import Array
from ..._data.rows import Rows
from ..._engine.names import Name
from ..._model.internals import silence_collision_warning
from ..._model.system import System
from ..._parameters.maps.block import MapBlock
from ..._parameters.systems import with_settings
from ..._parameters.unknowns import Indices, Unknowns, joined


class Trend(NamedTuple):
    """A drift Σ x[indices[k − 1]] · (t − `epoch`)ᵏ, for k from 1."""

    epoch: float
    indices: Indices

    @classmethod
    def added(cls, unknowns: Unknowns, datasets: Sequence[Rows], degree: int) -> Trend:
        """Add its unknowns. The epoch is halfway through the data."""
        time = np.concatenate([dataset.time for dataset in datasets])
        indices = [unknowns.add_linear(Name("", f"rv_trend[{power}]")) for power in range(1, degree + 1)]
        return cls(float(time.min() + time.max()) / 2, joined(indices))


def drift_columns(time: Array, epoch: float, degree: int) -> Array:
    """The powers 0 to `degree` of the days since `epoch`: what an offset and a trend multiply."""
    return np.asarray((time - epoch) ** np.arange(degree + 1)[:, None])


class StarVelocity:
    """The velocity that a system gives at the times of all instruments, one after another.

    One call of the engine serves them all. Of the fitted `maps` only the star's matters, since its spots
    weigh the light that a planet hides; `mapped` has its entries.
    """

    def __init__(
        self,
        system: System,
        datasets: Sequence[Rows],
        parameters: Mapping[str, Indices],
        maps: Sequence[MapBlock],
    ) -> None:
        self.system = System(system.primary, *system.secondaries)
        self.parameters, self._maps = parameters, maps
        self.nonlinear = joined(parameters.values())
        star = system.names[0]
        spins = system[f"{star}.vsini"] != 0 or f"{star}.vsini" in parameters
        self._spots = [block for block in maps if block.is_star and block.indices.size and spins]
        self.mapped = joined(block.indices for block in self._spots)
        self.entries = joined([self.nonlinear, self.mapped])

        self.time = np.concatenate([dataset.time for dataset in datasets])
        exposure = np.concatenate([np.broadcast_to(one.exposure_time, len(one)) for one in datasets])
        self._exposure = exposure if exposure.any() else None
        self._trial = with_settings(self.system, {})
        silence_collision_warning(self._trial)
        self._values: tuple[bytes, Array] | None = None
        self._jacobian: tuple[bytes, Array] | None = None

    def settings(self, x: Array) -> dict[str, Any]:
        return self._settings(x, self._maps)

    def values(self, x: Array) -> Array:
        """It raises `ValueError` if x is out of range."""
        key, known = x[self.entries].tobytes(), self._values
        if known is None or known[0] != key:
            values = self._trial.velocity(
                self.time, self._settings(x, self._spots), exposure_time=self._exposure
            )
            known = self._values = (key, values)
        return known[1]

    def jacobian(self, x: Array) -> Array:
        """The derivatives by `entries`."""
        key, known = x[self.entries].tobytes(), self._jacobian
        if known is None or known[0] != key:
            known = self._jacobian = (key, self._differentiate(x, key))
        return known[1]

    def _differentiate(self, x: Array, key: bytes) -> Array:
        rows = [np.empty((0, len(self.time)))]
        if not self.entries.size:
            return rows[0]
        names = [*self.parameters, *(f"{block.body}.y" for block in self._spots)]
        values, jacobian = self._trial.velocity(
            self.time, self._settings(x, self._spots), gradient=names, exposure_time=self._exposure
        )
        self._values = (key, values)
        rows += [jacobian[name] for name in self.parameters]
        for block in self._spots:
            # A star's uniform term is fixed, and is not among its `y`.
            rows.append(block.basis[1:].T @ jacobian[f"{block.body}.y"])
        return np.vstack(rows)

    def _settings(self, x: Array, maps: Sequence[MapBlock]) -> dict[str, Any]:
        values = {name: x[where] for name, where in self.parameters.items()}
        for block in maps:
            values |= block.settings(x)
        return values


class Velocity:
    """The `rows` of the star's velocity that one instrument took, plus x[`offset`] and the trend.

    See `Signal`. The velocity is a ratio of two functions that are linear in a star's map, and so is only
    nearly linear in that: the design is its tangent at x, and the linear solve iterates.
    """

    maps: Sequence[MapBlock] = ()

    def __init__(self, star: StarVelocity, rows: slice, offset: int, trend: Trend) -> None:
        self.star, self.rows, self.offset, self.trend = star, rows, offset, trend
        self.system, self.parameters, self.nonlinear = star.system, star.parameters, star.nonlinear
        #: The entries of the offset and the trend, and what they multiply.
        self.drift = joined([offset, trend.indices])
        self.drift_columns = drift_columns(star.time[rows], trend.epoch, len(trend.indices))
        self.linear = joined([self.drift, star.mapped])

    def settings(self, x: Array) -> dict[str, Any]:
        return self.star.settings(x)

    def dilution(self, x: Array) -> float:
        return 0.0

    def values(self, x: Array) -> Array:
        return np.asarray(self.star.values(x)[self.rows] + x[self.drift] @ self.drift_columns)

    def design(self, x: Array) -> Array:
        jacobian = self.drift_columns
        if self.star.mapped.size:
            jacobian = np.vstack([jacobian, self.star.jacobian(x)[len(self.nonlinear) :, self.rows]])
        return np.vstack([self.values(x) - x[self.linear] @ jacobian, jacobian])

    def jacobian(self, x: Array) -> Array:
        return self.star.jacobian(x)[: len(self.nonlinear), self.rows]

    def weighted_gradient(self, x: Array, weights: Array) -> Array:
        return np.asarray(np.vstack([self.jacobian(x), self.design(x)[1:]]) @ weights)
