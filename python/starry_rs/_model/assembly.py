"""What a `System` holds, and how its bodies are put together for one call of the core."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arrays import Array, as_floats, empty
from .._base.messages import listed, warn
from .._engine import requests
from .._engine.names import filled_names
from .._engine.record import Holder, Record, record_of
from .._engine.requests import Rows
from .overrides import settings_by_place

Parameters: TypeAlias = Mapping[str, Any] | None


class Assembly:
    """The records of a system's bodies, primary first, and its exposure time.

    A call takes `varied(parameters)` and passes those records on, so that nothing held here changes.
    """

    __slots__ = ("exposure", "exposure_stated", "records", "warned")

    def __init__(self, bodies: Iterable[Holder]) -> None:
        self.records = tuple(map(record_of, bodies))
        #: Days, for all samples or for each. None if samples are instants.
        self.exposure: Array | None = None
        #: Whether the user gave an exposure time, even one of zero.
        self.exposure_stated = False
        #: Whether the user has been told of an orbit that passes through its parent.
        self.warned = False

    @property
    def names(self) -> tuple[str, ...]:
        """What each body's parameters are called by."""
        return filled_names(*[record.name for record in self.records])

    def place_of(self, body: str | None) -> int:
        """The place of the body of this name. None stands for the primary."""
        if body is None:
            return 0
        if not isinstance(body, str):
            raise TypeError(f"body must be a name such as 'b', not {type(body).__name__}")
        if body not in (names := self.names):
            raise KeyError(f"there is no body {body!r}: the system has {listed(names, 8)}")
        return names.index(body)

    def varied(self, parameters: Parameters) -> tuple[Record, ...]:
        """The records, with a stand-in for each that `parameters` changes."""
        if parameters is None:
            return self.records
        if not isinstance(parameters, dict | Mapping):
            raise TypeError(
                f"parameters must be a dict such as {{'b.r': 0.1}}, not {type(parameters).__name__}"
            )
        records = list(self.records)
        for place, settings in settings_by_place(self.names, records, parameters).items():
            records[place] = records[place].changed(settings)
        return tuple(records)

    def core(self, records: Sequence[Record], first_band: bool = False) -> _core.System:
        """The core's system of these records."""
        states = self._states(records)
        return _core.System([state.first_band() for state in states] if first_band else states)

    def as_in_system(self, records: Sequence[Record], place: int) -> Record:
        """A body's record to read or draw, in which the elements that depend on the primary are known."""
        if not records[place].needs_system():
            return records[place]
        stand_in = records[place].changed({})
        stand_in.state = _core.Body.within(self._states(records), place)
        return stand_in

    def _states(self, records: Sequence[Record]) -> list[_core.Body]:
        return [
            record.state if record.parent is None and record.albedo is None else self._linked(record, place)
            for place, record in enumerate(records)
        ]

    def _linked(self, record: Record, place: int) -> _core.Body:
        """The state of a body, with its parent's place and its albedo."""
        parent = self.records[0] if record.parent is None else record_of(record.parent)
        if parent not in self.records:
            raise ValueError(
                f"the parent of {self.names[place]} is not in the system: add it, or change `parent`"
            )
        return record.state.linked(self.records.index(parent), record.albedo_state())

    def checked_core(self, records: Sequence[Record], first_band: bool = False) -> _core.System:
        """The core's system, with a warning the first time that an orbit is impossible."""
        core = self.core(records, first_band)
        if not self.warned and (place := core.collision) is not None:
            self.warned = True
            message = f"the orbit of {self.names[place]} passes through the body that it circles"
            warn(f"{message}; `a` is in radii of the primary")
        return core

    def exposures(self, records: Sequence[Record], time: Array, given: ArrayLike | None) -> Array | None:
        """The exposure of each sample or of all, flattened: those `given`, or else the system's."""
        days = self.exposure if given is None else as_floats("exposure_time", given, "day")
        if days is None:
            return None
        if days.size != 1 and days.shape != time.shape:
            raise ValueError(
                f"exposure_time has shape {days.shape}, but must be one number or match time's {time.shape}"
            )
        longest = days.item() if days.size == 1 else days.max(initial=0.0, where=np.isfinite(days))
        if any(record.state.get("porb")[0] < longest < math.inf for record in records[1:]):
            warn("exposure_time is longer than an orbit: its unit is days")
        return days.ravel()

    def compute(
        self,
        records: Sequence[Record],
        time: Array,
        exposure: ArrayLike | None,
        wanted: list[Rows] | None,
        per_body: bool,
        first_band: bool = False,
        star: int | None = None,
    ) -> Array:
        """An array of ([bodies,] [rows,] *time.shape, nwav), for the flux or else the velocity of `star`.

        Without `wanted`, the one row is that itself.
        """
        core = self.checked_core(records, first_band)
        shape = (*time.shape, core.bands)
        outputs = None if wanted is None else requests.outputs(*wanted)
        if outputs is not None:
            shape = (len(outputs), *shape)
        out = empty((len(records), *shape) if per_body else shape)
        days = self.exposures(records, time, exposure)
        core.compute(time.ravel(), days, outputs, per_body, out, star is not None, star or 0)
        return out

    def design_columns(self, records: Sequence[Record]) -> dict[str, Rows]:
        """The design matrix's columns for each body's map, and then for each albedo."""
        maps, albedos = {}, {}
        for place, (name, record) in enumerate(zip(self.names, records, strict=True)):
            maps[name] = Rows("design", ((record.state.degree + 1) ** 2,), body=place)
            if (albedo := record.albedo_state()) is not None:
                albedos[f"{name}.albedo"] = Rows("albedo", ((albedo.degree + 1) ** 2,), body=place)
        return maps | albedos


def track(core: _core.System, bodies: int, time: Array) -> Array:
    """X, Y, Z and the angle of rotation, of shape (4, bodies, *time.shape)."""
    out = empty((4, bodies, *time.shape))
    core.track(time.ravel(), out)
    return out
