"""What a system is made of: its bodies and its exposure, and how they are read and set."""

from __future__ import annotations

import copy
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .._base.arrays import as_floats, read_only
from .._base.pickling import Stored
from .._engine.attributes import ATTRIBUTES
from .._engine.hints import hint
from .._engine.names import resolve
from .._engine.record import per_band
from .._engine.settings import Default
from .._engine.snapshot import NO_SNAPSHOT, Snapshot
from . import overrides
from .assembly import Assembly
from .bodies import Body, Primary, Secondary
from .map import Map

#: What `exposure_time` is until it is given. A fit then takes the data's exposure, also after
#: `System(..., exposure_time=other.exposure_time)`.
_NO_EXPOSURE = Default(0.0)


class BodySet(Stored):
    """The attributes of a system, apart from what can be computed or drawn from them."""

    __slots__ = ("_assembly", "_bodies", "_snapshot")
    #: Indexing by name would otherwise make a system look like a sequence.
    __iter__ = None

    def __init__(
        self, primary: Primary, *secondaries: Secondary, exposure_time: ArrayLike | None = _NO_EXPOSURE
    ) -> None:
        if not isinstance(primary, Primary):
            raise TypeError(f"a system's first body must be a Primary, not {type(primary).__name__}")
        for body in secondaries:
            if not isinstance(body, Secondary):
                raise TypeError(f"each body after the first must be a Secondary, not {type(body).__name__}")
        if len(set(secondaries)) < len(secondaries):
            raise ValueError("the same Secondary is in the system twice")
        self._bodies: tuple[Body, ...] = (primary, *secondaries)
        self._assembly = Assembly(self._bodies)
        self._snapshot = NO_SNAPSHOT
        self.exposure_time = exposure_time
        # Names, parents and bands that do not go together are refused now, not in the first call.
        _ = self.names, self._assembly.core(self._assembly.records)

    @property
    def bodies(self) -> tuple[Body, ...]:
        """The primary, and then the secondaries."""
        return self._bodies

    @property
    def primary(self) -> Primary:
        """The central body."""
        return cast(Primary, self._bodies[0])

    @property
    def secondaries(self) -> tuple[Secondary, ...]:
        """The other bodies."""
        return cast("tuple[Secondary, ...]", self._bodies[1:])

    @property
    def names(self) -> tuple[str, ...]:
        """What each body's parameters are called by."""
        return self._assembly.names

    @property
    def exposure_time(self) -> Any:
        """The days that each sample is the mean over: one number, or one for each sample.

        It reads 0 if none was given, and setting it to None returns to that state.
        """
        days = self._assembly.exposure
        if days is None:
            return 0.0 if self._assembly.exposure_stated else _NO_EXPOSURE
        return days if days.ndim else (float if self._assembly.exposure_stated else Default)(days)

    @exposure_time.setter
    def exposure_time(self, value: ArrayLike | None) -> None:
        days = as_floats("exposure_time", _NO_EXPOSURE if value is None else value, "day")
        # Among many samples, an exposure that is not finite spoils only its own.
        bad = days[days < 0] if days.ndim else days[~(np.isfinite(days) & (days >= 0))]
        if bad.size:
            raise ValueError(f"exposure_time = {bad[0]} is not allowed: it must be finite and at least 0")
        self._assembly.exposure = read_only(days.copy()) if days.ndim or days > 0 else None
        self._assembly.exposure_stated = value is not None and not isinstance(value, Default)

    def __getitem__(self, name: str) -> Any:
        """The value of a parameter such as "b.r". Times include the light-travel delay."""
        assembly = self._assembly
        parameter = resolve(assembly.names, name)
        if parameter.place > 0 and ATTRIBUTES[parameter.attribute].needs_system:
            values = assembly.core(assembly.records).get(parameter.place, parameter.attribute)
            return per_band(values, len(values))
        if parameter.attribute == "oblateness":
            return assembly.records[parameter.place].state.get("oblateness")[0]
        if ATTRIBUTES[parameter.attribute].form == "number" and parameter.place > 0:
            return assembly.as_in_system(assembly.records, parameter.place).read(parameter.attribute)
        return overrides.read(self._bodies[parameter.place], parameter)

    def __setitem__(self, name: str, value: Any) -> None:
        """Set a parameter such as "b.r" on its body."""
        records = self._assembly.records
        for place, settings in overrides.settings_by_place(self.names, records, {name: value}).items():
            held, edited = records[place].albedo, settings.get("albedo")
            # Coefficients go into the map that the body holds, which its owner may hold too.
            if isinstance(held, Map) and isinstance(edited, Map) and edited is not value:
                held.y = edited.y
            else:
                records[place].assign(settings)

    @classmethod
    def _hint(cls, name: str, known: list[str]) -> str:
        return hint(name, known)

    def _dump(self) -> dict[str, Any]:
        return {
            "bodies": self._bodies,
            "exposure_time": np.asarray(self.exposure_time).tolist(),
            "exposure_stated": self._assembly.exposure_stated,
            "results": self._snapshot.dump(),
        }

    def _load(self, stored: dict[str, Any]) -> None:
        self._bodies = tuple(stored["bodies"])
        self._assembly = Assembly(self._bodies)
        self._snapshot = Snapshot.load(stored["results"])
        days = stored["exposure_time"]
        self.exposure_time = days if stored["exposure_stated"] else Default(days)

    def _copy(self, original: BodySet, memo: dict[int, Any]) -> None:
        self._bodies = tuple(copy.deepcopy(body, memo) for body in original.bodies)
        self._assembly = Assembly(self._bodies)
        self._snapshot = original._snapshot.copied(memo)
        self._assembly.exposure = original._assembly.exposure
        self._assembly.exposure_stated = original._assembly.exposure_stated

    def __repr__(self) -> str:
        arguments = [repr(body) for body in self._bodies]
        if self._assembly.exposure_stated:
            arguments.append(f"exposure_time={self.exposure_time!r}")
        return f"System({', '.join(arguments)})"


def assembly_of(system: BodySet) -> Assembly:
    """What a system holds, for the package's own use."""
    return system._assembly  # noqa: SLF001
