"""The profile of the star's line at each exposure."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._data.line import EXPOSURE, VELOCITY
from ..._data.rows import Rows
from ..._engine import requests
from ..._engine.settings import Default
from ..._model.body_set import assembly_of
from ..._model.derivatives import derivative_rows
from ..._model.internals import silence_collision_warning
from ..._model.profiles import Sampling, profile_rows
from ..._model.system import System
from ..._parameters.maps.block import MapBlock
from ..._parameters.nuisance import Naming
from ..._parameters.systems import with_settings
from ..._parameters.unknowns import Indices, joined

# The narrowest line, in steps of the grid. The data cannot tell a narrower one from it.
_NARROWEST = 0.1
# These move no star along its orbit.
_OF_SURFACE = ("vsini", "shear", "u", "q", "y", "spot")


class Profiles:
    """The star's line, of unit area and the data's sign, at each point of a data set. See `Signal`.

    Making one adds the unknowns of the line's width and centre. A profile that is divided by the star's flux
    is only nearly linear in the star's map: the design is then its tangent at x, as for a velocity.
    """

    def __init__(
        self,
        naming: Naming,
        system: System,
        dataset: Rows,
        parameters: Mapping[str, Indices],
        maps: Sequence[MapBlock],
    ) -> None:
        assert dataset.line is not None
        self._line = line = dataset.line
        self.parameters, self._all_maps = parameters, maps
        self.maps: Sequence[MapBlock] = [block for block in maps if block.is_star]
        low, high = float(line.velocity[0]), float(line.velocity[-1])
        narrowest = _NARROWEST * float(np.median(np.diff(line.velocity)))
        self.width = naming.nonlinear("profile_width", max(line.width, narrowest), narrowest, high - low)
        self.centre = naming.nonlinear("profile_centre", line.centre, 2 * low - high, 2 * high - low)
        self.nonlinear = joined([*parameters.values(), self.width, self.centre])
        self.linear = joined(block.indices for block in self.maps)

        common = None if np.ndim(dataset.exposure_time) else Default(dataset.exposure_time)
        self.system = System(system.primary, *system.secondaries, exposure_time=common)
        self._own = with_settings(self.system, {})
        silence_collision_warning(self._own)
        exposure = dataset.extra[EXPOSURE].astype(np.intp)
        #: The place of each row on the grid of times and velocities.
        self.places = exposure * len(line.velocity) + dataset.extra[VELOCITY].astype(np.intp)
        self.exposure_time = np.zeros(len(line.time))
        self.exposure_time[exposure] = dataset.exposure_time
        self._values: tuple[bytes, Array] | None = None
        self._design: tuple[bytes, Array] | None = None

    def settings(self, x: Array) -> dict[str, Any]:
        values = {name: x[where] for name, where in self.parameters.items()}
        for block in self._all_maps:
            values |= block.settings(x)
        return values

    def dilution(self, x: Array) -> float:
        return 0.0

    def on_grid(self, x: Array, changes: Mapping[str, Any] = {}, exposure_time: float | None = None) -> Array:
        """The values at every time and velocity, with any `changes` to the system or to the exposure."""
        rows = self._rows(x, [], changes, exposure_time)
        return np.asarray(self._normalised(rows)[0].reshape(len(self._line.time), -1))

    def values(self, x: Array) -> Array:
        if self.linear.size and (rows := self._known_design(x)) is not None:
            return np.asarray(self._normalised(self._combined(rows, x)[None])[0, self.places])
        key, known = x[joined([self.nonlinear, self.linear])].tobytes(), self._values
        if known is None or known[0] != key:
            known = self._values = (key, self.on_grid(x).ravel()[self.places])
        return known[1]

    def batch(self, x: Array) -> Array:
        values = np.full((len(x), len(self.places)), np.nan)
        for row, vector in zip(values, x, strict=True):
            with contextlib.suppress(ValueError):
                row[:] = self.values(vector)
        return values

    def design(self, x: Array) -> Array:
        if not self.linear.size:
            return self.values(x)[None]
        if (rows := self._known_design(x)) is None:
            (block,) = self.maps
            harmonics = self._rows(x, [requests.Rows("design", (len(block.basis),))])[1:]
            rows = np.tensordot(np.column_stack([block.offset, block.basis]).T, harmonics, 1)
            self._design = (x[self.nonlinear].tobytes(), rows)
        design = self._normalised(np.concatenate([self._combined(rows, x)[None], rows[1:]]))[:, self.places]
        design[0] -= x[self.linear] @ design[1:]
        return design

    def jacobian(self, x: Array) -> Array:
        assembly = assembly_of(self._own)
        wanted = derivative_rows(assembly.varied(self.settings(x)), assembly.names, list(self.parameters))
        rows = self._rows(x, [*wanted.values(), requests.Rows("width"), requests.Rows("velocity")])
        rows[-1] *= -1
        if self._line.follows_orbit:
            rows[1:-2] += self._orbit_jacobian(x)[..., None] * rows[-1]
        rows = self._normalised(rows)[:, self.places]
        self._values = (x[joined([self.nonlinear, self.linear])].tobytes(), rows[0])
        return rows[1:]

    def weighted_gradient(self, x: Array, weights: Array) -> Array:
        return np.append(self.jacobian(x) @ weights, self.design(x)[1:] @ weights)

    def centres(self, x: Array) -> Array:
        """The velocity of the line's centre at each exposure, or at all."""
        if not self._line.follows_orbit:
            return x[[self.centre]]
        return np.asarray(
            x[self.centre] + self._own.velocity(self._line.time, self._still(x), exposure_time=0.0)
        )

    def _still(self, x: Array) -> dict[str, Any]:
        return self.settings(x) | {f"{self.system.names[0]}.vsini": 0.0}

    def _orbit_jacobian(self, x: Array) -> Array:
        """The derivatives of `centres` by the system's unknowns."""
        time, star = self._line.time, self.system.names[0]
        moving = [
            name
            for name in self.parameters
            if not name.startswith(tuple(f"{star}.{one}" for one in _OF_SURFACE))
        ]
        found = self._own.velocity(time, self._still(x), moving, exposure_time=0.0)[1]
        rows = [
            found[name].reshape(-1, len(time)) if name in found else np.zeros((np.size(where), len(time)))
            for name, where in self.parameters.items()
        ]
        return np.vstack([np.empty((0, len(time))), *rows])

    def _rows(
        self,
        x: Array,
        wanted: Sequence[requests.Rows],
        changes: Mapping[str, Any] = {},
        exposure_time: float | None = None,
    ) -> Array:
        """The profile and then the `wanted` rows, by time. Each has its integral after its velocities."""
        assembly, line = assembly_of(self._own), self._line
        exposure = self.exposure_time if exposure_time is None else exposure_time
        sampling = Sampling(line.time, line.velocity, float(x[self.width]), exposure, self.centres(x))
        records = assembly.varied(self.settings(x) | dict(changes))
        return profile_rows(assembly, records, sampling, [requests.Rows("flux"), *wanted], True)[..., 0]

    def _normalised(self, rows: Array) -> Array:
        """The signal and its derivatives on the flattened grid, from a profile and its derivatives."""
        profiles, fluxes = rows[..., :-1], rows[..., -1:]
        if self._line.normalised:
            if not (fluxes[0] > 0).all():
                raise ValueError("the star has no light in view at one of the profiles, and so no line")
            profiles = profiles / fluxes[0]
            profiles[1:] -= profiles[0] * (fluxes[1:] / fluxes[0])
        return np.asarray(self._line.sign * profiles.reshape(len(rows), -1))

    def _combined(self, rows: Array, x: Array) -> Array:
        return np.asarray(rows[0] + np.tensordot(x[self.linear], rows[1:], 1))

    def _known_design(self, x: Array) -> Array | None:
        """The profiles of the map's fixed part and of its unknowns, if no nonlinear one has changed."""
        known = self._design
        return known[1] if known is not None and known[0] == x[self.nonlinear].tobytes() else None
