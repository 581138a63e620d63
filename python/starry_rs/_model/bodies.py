"""The bodies of a system: maps with a size, a luminosity, a spin and an orbit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from .. import _core
from .._base.arrays import Array, as_floats, number
from .._engine.attributes import UNITS, Setting, per_band
from .map import Map
from .snapshot import NO_RESULTS, Computed, Results
from .sphere import Sphere

_CONSTANT = "a body's Y(0,0) stays 1: set its brightness with L"
_NO_OBLIQUITY = "Secondary has no attribute 'obl': 'Omega' turns its orbit and its map"
_set_state = vars(Sphere)["_state"].__set__


class Body(Map, Computed):
    """What a `Primary` and a `Secondary` share. Y(0,0) stays 1, and `L` scales the map."""

    __slots__ = ("_albedo", "_lmax_given", "_name", "_parent", "_results")

    _ORBITS = False
    #: The attributes that can be set to a plain number.
    _NUMBERS: ClassVar[frozenset[str]] = frozenset()
    _albedo: Map | float | list[float] | None
    _name: str | None
    _parent: Body | None

    name = Setting["str | None"]('What its parameters are called by, in place of "A", "b", "c", ...')
    tref = Setting[float]("The time at which a secondary has `lambda0`, or the primary is unrotated.")

    def __init__(self, lmax: int | None = None, nwav: int = 1, multi: bool = False, **settings: Any) -> None:
        # A fit maps only the bodies that were given a degree.
        self._lmax_given = lmax is not None
        super().__init__(2 if lmax is None else lmax, nwav, multi, **settings)

    def _start(self, lmax: int, nwav: int, multi: bool) -> None:
        self._state = _core.Body(lmax, nwav, multi, self._ORBITS)
        self._name = self._parent = self._albedo = None
        self._results = NO_RESULTS

    def reset(self) -> None:
        """Return the map to a new one's state. The size, luminosity, orbit and spin stay."""
        fresh = Map(self.lmax, self.nwav)
        names = ("y", "u", "law", "axis", *(() if self._ORBITS else ("inc", "obl")))
        self._assign({name: getattr(fresh, name) for name in names})

    if not TYPE_CHECKING:

        def __setattr__(self, name: str, value: Any) -> None:
            # A fit sets a number before each of its millions of calls, so that goes straight to the core.
            if isinstance(value, float) and name in self._NUMBERS:
                _set_state(self, self._state.with_value(name, value))
            else:
                super().__setattr__(name, value)

    def __init_subclass__(cls) -> None:
        cls._NUMBERS = cls._settable().intersection(UNITS)

    def _read(self, name: str) -> Any:
        return self._name if name == "name" else super()._read(name)

    def _changed(self, settings: Mapping[str, Any]) -> _core.Body:
        state = super()._changed(settings)
        if "y" in settings and (constant := state.y()[:: self.N]).tolist() != [1.0] * self.nwav:
            raise ValueError(f"Y(0,0) = {constant[constant != 1][0]} is not allowed: {_CONSTANT}")
        return state

    def _assign(self, settings: Mapping[str, Any]) -> None:
        name = settings.get("name")
        if name is not None and not (isinstance(name, str) and name.strip()):
            raise ValueError(f"name = {name!r} is not allowed: it must be some text, or None")
        super()._assign(settings)
        if "name" in settings:
            self._name = name

    def _store(self, y: Array) -> None:
        if not np.all(y[0] > 0):
            raise ValueError(f"this map has Y(0,0) = {np.min(y[0]):g}, and cannot be rescaled: {_CONSTANT}")
        self.y = y / y[0]

    def _held(self) -> list[str]:
        return self._state.held()

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"name": self._name}

    def _with_degree(self, lmax: int) -> Any:
        other = super()._with_degree(lmax)
        other._lmax_given = True
        return other

    def _dump(self) -> dict[str, Any]:
        results = self._results.dump()
        more = {"lmax_given": self._lmax_given, "own_spin": self._state.own_spin, "results": results}
        return super()._dump() | more

    def _load(self, stored: dict[str, Any]) -> None:
        super()._load(stored)
        self._lmax_given = stored["lmax_given"]
        self._results = Results.load(stored["results"])
        if stored["own_spin"]:
            self._set_spin(*stored["own_spin"])

    def _twin(self, settings: Mapping[str, Any]) -> Body:
        """A stand-in for one call, with other values of some attributes."""
        twin, put = object.__new__(type(self)), object.__setattr__
        put(twin, "_state", self._changed(settings))
        put(twin, "_name", self._name)
        put(twin, "_parent", self._parent)
        albedo = _checked_albedo(settings["albedo"], self.nwav) if "albedo" in settings else self._albedo
        put(twin, "_albedo", albedo)
        return twin

    def _set_spin(self, inc: float, obl: float, epoch: float, theta0: float) -> None:
        """Give the map a tilt of its own, and the undelayed angle `theta0` + 360° (t − `epoch`)/`prot`."""
        values = {"inc": inc, "obl": obl, "epoch": epoch, "theta0": theta0}
        self._state = self._state.with_own_spin(*(number(name, value) for name, value in values.items()))


class Primary(Body):
    """The central body. Its radius and luminosity are 1, and the units of everything else's.

    Takes the arguments of `Map`, and any attribute that can be set as a keyword.
    """

    __module__ = "starry_rs"
    __slots__ = ()

    prot = Setting[float]("The period of spin in days. The default, inf, and 0 mean no spin.")
    r_m = Setting[float]("The radius in metres. Above the default of 0, it turns light delay on.")

    @property
    def r(self) -> float:
        """The radius, 1."""
        return 1.0

    @property
    def L(self) -> float:
        """The luminosity, 1."""
        return 1.0

    def _changed(self, settings: Mapping[str, Any]) -> _core.Body:
        if "prot" in settings and settings["prot"] is None:
            raise ValueError("prot = None is not allowed: the primary has no orbit to be locked to")
        return super()._changed(settings)


class Secondary(Body):
    """A planet, moon or companion star on a Keplerian orbit.

    Takes the arguments of `Map`, and any attribute that can be set as a keyword. Lengths are in the
    primary's radii, times in days and angles in degrees. Where an attribute is another form of some
    others, the form last set is the one that is held as the rest change.
    """

    __module__ = "starry_rs"
    __slots__ = ()

    _ORBITS = True
    _OBLIQUITY = "Omega"

    r = Setting[Any]("The radius: one number, or one for each band. The default is 0.1.")
    L = Setting[Any]("The flux averaged over all directions, over the primary's. The default is 0.")
    eclipse_depth = Setting[Any]("The emitted flux at theta = 0, were it not hidden: another form of `L`.")
    a = Setting[float]("The semi-major axis. The default is 50.")
    porb = Setting[float]("The orbital period. The default is 1.")
    inc = Setting[float]("The inclination of the orbit, and so of the map. The default is 90.")
    impact = Setting[float]("The impact parameter at transit, R cos i: another form of `inc`.")
    ecc = Setting[float]("The eccentricity. The default is 0.")
    w = Setting[float]("The argument of periapsis. The default is 90.")
    ecosw = Setting[float]("`ecc` cos `w`. With `esinw`, another form of those two.")
    esinw = Setting[float]("`ecc` sin `w`. With `ecosw`, another form of those two.")
    Omega = Setting[float]("The longitude of the ascending node, which turns the map too. The default is 0.")
    lambda0 = Setting[float]("The mean longitude at `tref`. The default is 90.")
    t0 = Setting[float]("The time of transit as observed: another form of `tref` and `lambda0`.")
    prot = Setting["float | None"](
        "The period of spin. The default, None, is tidal locking; inf or 0 is no spin."
    )
    mass_ratio = Setting[float]("The mass over the parent's. The default is 0.")
    parent = Setting["Body | None"]("The body that it orbits. The default, None, is the primary.")
    albedo = Setting[Any]("None, a number or a `Map`: the Lambertian albedo for the primary's light.")

    @property
    def obl(self) -> float:
        """A secondary has none."""
        raise AttributeError(_NO_OBLIQUITY)

    @obl.setter
    def obl(self, value: float) -> None:
        raise AttributeError(_NO_OBLIQUITY)

    @property
    def t_eclipse(self) -> float:
        """The time of the first eclipse after `t0`. `system["b.t_eclipse"]` includes light delay."""
        return self._state.get("t_eclipse")[0]

    @property
    def X(self) -> Array | None:
        """Its position to the right, in the last `System.compute`."""
        return self._results.position(0)

    @property
    def Y(self) -> Array | None:
        """Its position upward, in the last `System.compute`."""
        return self._results.position(1)

    @property
    def Z(self) -> Array | None:
        """Its position toward the observer, in the last `System.compute`."""
        return self._results.position(2)

    def _read(self, name: str) -> Any:
        if name == "parent":
            return self._parent
        if name == "albedo":
            albedo = self._albedo
            return per_band(albedo, len(albedo)) if isinstance(albedo, list) else albedo
        if name == "prot" and "prot" not in self._held():
            return None
        return super()._read(name)

    def _assign(self, settings: Mapping[str, Any]) -> None:
        links = {}
        if "parent" in settings:
            links["_parent"] = self._checked_parent(settings["parent"])
        if "albedo" in settings:
            links["_albedo"] = _checked_albedo(settings["albedo"], self.nwav)
        super()._assign(settings)
        for slot, value in links.items():
            setattr(self, slot, value)

    def _checked_parent(self, parent: Any) -> Any:
        if parent is not None and not isinstance(parent, Body):
            raise TypeError(f"parent must be a Primary, a Secondary or None, not {type(parent).__name__}")
        ancestor = parent
        while ancestor is not None:
            if ancestor is self:
                raise ValueError(
                    "this parent is not allowed: it makes a cycle, in which a body orbits itself"
                )
            ancestor = ancestor._parent
        return parent

    def _settings(self) -> dict[str, Any]:
        return super()._settings() | {"parent": self._parent, "albedo": self._albedo}


def _checked_albedo(albedo: Any, bands: int) -> Any:
    if isinstance(albedo, Body):
        raise TypeError("albedo must be a plain Map, a number or None, not a body")
    if albedo is None or isinstance(albedo, Map):
        return albedo
    values = as_floats("albedo", albedo)
    if values.size > 1 and values.shape == (bands,):
        return [number("albedo", value) for value in values]
    return number("albedo", values)


def albedo_state(albedo: Map | float | list[float]) -> _core.Body:
    """The core's map of an albedo. A number is a uniform map."""
    if isinstance(albedo, Map):
        return albedo._state
    values = np.array(albedo, ndmin=1)
    return _core.Body(0, len(values), False, False).with_y(values)
