"""Bodies as starry describes them: a map, a mass and a radius, in units of their own."""

from __future__ import annotations

from typing import Any

from ._arguments import ignore
from ._base import MapBase
from ._stored import Stored
from ._tensors import Value
from ._units import Measured, UnitChoice, forget_unit, to_shown_unit


class _AngleUnit(UnitChoice):
    """A body's unit of angles, which is its map's too."""

    def __set__(self, instance: Any, unit: Any) -> None:
        super().__set__(instance, unit)
        instance.map.angle_unit = unit


class Body(Stored):
    """What a primary and a secondary share. Each number may also be a PyTensor variable."""

    length_unit = UnitChoice()
    mass_unit = UnitChoice()
    time_unit = UnitChoice()
    angle_unit = _AngleUnit()
    r = Measured("length_unit", "The radius.")
    m = Measured("mass_unit", "The mass.")
    prot = Measured("time_unit", "The rotation period; 0 or inf for none.")
    t0 = Measured("time_unit", "When the map is turned by `theta0`; for a secondary, also a time of transit.")
    theta0 = Measured("angle_unit", "The map's rotation at `t0`.")

    def __init__(self, map: MapBase, **keywords: Any) -> None:
        self.map = map
        forget_unit(map, "angle_unit")  # The map takes the body's unit of angles, even the default one.
        for kind in ("length_unit", "mass_unit", "time_unit", "angle_unit"):
            if kind in keywords:
                setattr(self, kind, keywords.pop(kind))
        for name, default in {"r": 1.0, "m": 1.0, "prot": 1.0, "t0": 0.0, "theta0": 0.0}.items():
            setattr(self, name, keywords.pop(name, default))
        self._take_orbit(keywords)
        ignore(type(self).__name__, keywords)

    def _take_orbit(self, keywords: dict[str, Any]) -> None:
        """Set the orbit, if the body has one, from keywords that are then removed."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: r={self.r}, m={self.m}, map={self._map!r}>"

    @property
    def map(self) -> Any:
        """The surface map."""
        return self._map

    @map.setter
    def map(self, value: MapBase) -> None:
        if not isinstance(value, MapBase):
            raise TypeError(f"map is {value!r}; it must come from starry_rs.compat.Map")
        self._map = value


class Primary(Body):
    """The central body: `Primary(map, r=1, m=1, prot=1, t0=0, theta0=0)`.

    Units are solar radii and masses, days and degrees, unless `length_unit`, `mass_unit`, `time_unit` or
    `angle_unit` names another from astropy.
    """


class Secondary(Body):
    """An orbiting body: the keywords of `Primary`, `porb` or `a`, and `ecc=0, w=90, Omega=0, inc=90`.

    Its map has an `inc` and an `obl` of its own, and does not follow the orbit.
    """

    porb = Measured("time_unit", "The orbital period; None if `a` was set last.", replaces="a")
    a = Measured("length_unit", "The semi-major axis; None if `porb` was set last.", replaces="porb")
    ecc = Measured(None, "The eccentricity.")
    w = Measured("angle_unit", "The argument of pericentre.")
    Omega = Measured("angle_unit", "The longitude of the ascending node.")
    inc = Measured("angle_unit", "The inclination of the orbit.")

    def _take_orbit(self, keywords: dict[str, Any]) -> None:
        porb, a = keywords.pop("porb", None), keywords.pop("a", None)
        if porb is not None:
            self.porb = porb
        elif a is not None:
            self.a = a
        else:
            raise ValueError("a Secondary needs either porb or a")
        right_angle = to_shown_unit(self, "angle_unit", 90.0)
        self.ecc = keywords.pop("ecc", 0.0)
        self.w = keywords.pop("w", keywords.pop("omega", right_angle))
        self.Omega = keywords.pop("Omega", 0.0)
        self.inc = keywords.pop("inc", right_angle)

    @property
    def omega(self) -> Value:
        """Another name for `w`."""
        return self.w

    @omega.setter
    def omega(self, value: object) -> None:
        self.w = value
