"""What a map or a body holds, for the package's own use.

The public classes keep everything in one `Record`, whose fields have plain names. The rest of the
package works on records, so it needs no private attribute of those classes, and users see none of it.
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from .. import _core
from .._base.arrays import Array, as_floats, number, read_only
from .._base.pickling import Stored
from .attributes import ATTRIBUTES, Kind
from .coefficients import read_table
from .offsets import Offsets
from .requests import squeeze_bands
from .settings import Default, with_settings
from .snapshot import NO_SNAPSHOT
from .spots import read_part, read_spots, spot_count

_FIXED_MEAN = "a body's Y(0,0) stays 1: set its brightness with L"


class Holder(Stored):
    """A public object that holds a record: a `Map`, a `Primary` or a `Secondary`."""

    __slots__ = ("_record",)
    _record: Record


#: None, a number, a number for each band, or a plain map.
Albedo: TypeAlias = Holder | float | list[float] | None


class Record:
    """The data of one map or body. A holder keeps the same record for life, and its fields change."""

    __slots__ = ("albedo", "given", "kind", "lmax_given", "name", "parent", "snapshot", "state")

    def start(self, kind: Kind, lmax: int, nwav: int, multi: bool) -> None:
        """Take the values of a new object."""
        self.kind: Kind = kind
        #: Every number, in the core. It never changes, and is replaced whole.
        self.state = _core.Body(lmax, nwav, multi, kind == "secondary")
        self.name: str | None = None
        self.parent: Holder | None = None
        self.albedo: Albedo = None
        #: The attributes that the user has set, and so has not left at their defaults.
        self.given: set[str] = set()
        #: Whether the user chose the degree. By default, a fit maps only such bodies.
        self.lmax_given = True
        self.snapshot = NO_SNAPSHOT

    def restore(self, kind: Kind, settings: Mapping[str, Any], inverted: bool = False) -> None:
        """Take the values that `settings` gave, for a body whose state was `inverted` or not."""
        attributes = dict(settings)
        self.start(kind, attributes.pop("lmax"), attributes.pop("nwav"), attributes.pop("multi"))
        if inverted and "impact" in attributes:
            # The impact parameter does not say that the inclination is negative, but keeps it so.
            self.state = self.state.with_value("inc", -90.0)
        self.assign(attributes)

    def take_copy(self, other: Record, memo: dict[int, Any]) -> None:
        """Take deep copies of the values of `other`. Its state never changes, and is shared."""
        self.kind, self.state, self.name = other.kind, other.state, other.name
        self.given, self.lmax_given = set(other.given), other.lmax_given
        self.parent, self.albedo = copy.deepcopy(other.parent, memo), copy.deepcopy(other.albedo, memo)
        self.snapshot = other.snapshot.copied(memo)

    def read(self, name: str) -> Any:
        """An attribute, as users see it."""
        state, attribute = self.state, ATTRIBUTES[name]
        if (attribute.optional and name not in state.held()) or (name == "oblateness" and state.follows_spin):
            return None
        if attribute.form == "number":
            return per_band(state.get(name), state.bands if attribute.banded else 1)
        if attribute.form == "coefficients":
            return read_only(squeeze_bands(read_table(state, name)))
        if attribute.form == "spots":
            return read_only(squeeze_bands(read_spots(state) if name == "spots" else read_part(state, name)))
        if attribute.form == "offsets":
            return Offsets(state.ttv())
        if name == "axis":
            return read_only(np.array(state.axis))
        if name == "albedo" and isinstance(self.albedo, list):
            return per_band(self.albedo, len(self.albedo))
        return state.law if name == "law" else getattr(self, name)

    def changed(self, settings: Mapping[str, Any]) -> Record:
        """A stand-in for one call, with other values of some attributes, which are checked together."""
        other = Record()
        other.kind = self.kind
        other.name = _checked_name(settings["name"]) if "name" in settings else self.name
        other.parent = self._checked_parent(settings["parent"]) if "parent" in settings else self.parent
        other.albedo = self._checked_albedo(settings["albedo"]) if "albedo" in settings else self.albedo
        if self.kind == "primary" and settings.get("prot", 0.0) is None:
            raise ValueError("prot = None is not allowed: the primary has no orbit to be locked to")
        other.state = with_settings(self.state, settings)
        if "y" in settings and self.kind != "map":
            mean = read_table(other.state, "y")[0]
            if mean.tolist() != [1.0] * len(mean):
                raise ValueError(f"Y(0,0) = {mean[mean != 1][0]} is not allowed: {_FIXED_MEAN}")
        return other

    def assign(self, settings: Mapping[str, Any]) -> None:
        """Set all of `settings`, or none of them."""
        new = self.changed(settings)
        self.state, self.name, self.parent, self.albedo = new.state, new.name, new.parent, new.albedo
        for name, value in settings.items():
            # None takes an optional value away, but it makes these two follow other numbers.
            if isinstance(value, Default) or (value is None and name not in ("a", "oblateness")):
                self.given.discard(name)
            else:
                self.given.add(name)

    def assign_surface(self, y: Array) -> None:
        """Set the coefficients to those of an image or a feature, (N, nwav). A body's are rescaled."""
        if self.kind != "map":
            if not np.all(y[0] > 0):
                raise ValueError(
                    f"this map has Y(0,0) = {np.min(y[0]):g}, and cannot be rescaled: {_FIXED_MEAN}"
                )
            y = y / y[0]
        self.assign({"y": y})

    def held(self) -> list[str]:
        """The attributes that are plain numbers, each in the form that was set last."""
        return ["inc", "obl"] if self.kind == "map" else self.state.held()

    def settings(self) -> dict[str, Any]:
        """The constructor's keywords, in plain Python values. With `state.inverted`, they say everything."""
        state = self.state
        settings = {"lmax": state.degree, "nwav": state.bands, "multi": state.multi, "law": state.law}
        for name in ("y", "q" if state.holds_q else "u"):
            settings[name] = self.read(name).tolist()
        held = self.held()
        if "obliquity" not in held:
            settings["axis"] = state.given_axis
        if state.outline().size:
            settings["outline"] = self.read("outline").tolist()
        for name in held:
            values = state.get(name)
            settings[name] = values[0] if len(values) == 1 else values
        if spot_count(state):
            settings["spots"] = self.read("spots").tolist()
        if state.follows_spin:
            settings["oblateness"] = None
        if self.kind != "map":
            settings["name"] = self.name
        if self.kind == "secondary":
            settings |= {"parent": self.parent, "albedo": self.albedo}
            settings.setdefault("a", None)
        if offsets := state.ttv():
            settings["ttv"] = dict(offsets)
        return settings

    def follows_density(self) -> bool:
        """Whether `a` is None, so that it and what depends on it are known only within a system."""
        return self.kind == "secondary" and "a" not in self.state.held()

    def needs_system(self) -> bool:
        """Whether some of its elements depend on the primary's density or on light delay."""
        return self.follows_density() or "t_eclipse" in self.state.held()

    def albedo_state(self) -> _core.Body | None:
        """The core's map of the albedo. A number is a uniform map."""
        if self.albedo is None:
            return None
        if isinstance(self.albedo, Holder):
            return record_of(self.albedo).state
        return _uniform(*self.albedo) if isinstance(self.albedo, list) else _uniform(self.albedo)

    def albedo_map(self) -> Holder:
        """The albedo whose coefficients a name indexes."""
        if not isinstance(self.albedo, Holder):
            raise IndexError("only an albedo that is a Map has coefficients")
        return self.albedo

    def _checked_parent(self, parent: Any) -> Holder | None:
        if parent is None:
            return None
        if not isinstance(parent, Holder) or record_of(parent).kind == "map":
            raise TypeError(f"parent must be a Primary, a Secondary or None, not {type(parent).__name__}")
        ancestor: Holder | None = parent
        while ancestor is not None:
            if record_of(ancestor) is self:
                raise ValueError(
                    "this parent is not allowed: it makes a cycle, in which a body orbits itself"
                )
            ancestor = record_of(ancestor).parent
        return parent

    def _checked_albedo(self, albedo: Any) -> Albedo:
        if albedo is None:
            return None
        if isinstance(albedo, Holder):
            if record_of(albedo).kind != "map":
                raise TypeError("albedo must be a plain Map, a number or None, not a body")
            return albedo
        values = as_floats("albedo", albedo)
        if values.size > 1 and values.shape == (self.state.bands,):
            return [number("albedo", value) for value in values]
        return number("albedo", values)


def record_of(holder: Holder) -> Record:
    """The record of a map or a body.

    It is made on first use, since unpickling may put a body into a system before it restores the body.
    """
    try:
        return holder._record  # noqa: SLF001
    except AttributeError:
        record = holder._record = Record()  # noqa: SLF001
        return record


@functools.lru_cache(maxsize=16)
def _uniform(*values: float) -> _core.Body:
    """The core's state of a uniform map, with a band for each value."""
    return _core.Body(0, len(values), False, False).with_y(np.array(values))


def _checked_name(name: Any) -> str | None:
    if name is None or (isinstance(name, str) and name.strip()):
        return name
    raise ValueError(f"name = {name!r} is not allowed: it must be some text, or None")


def per_band(values: list[float], bands: int) -> float | Array:
    """A number that may differ by band: a float, or with several bands an array."""
    return values[0] if bands == 1 else np.broadcast_to(values, bands)
