"""The one table of what maps and bodies have: each attribute's unit, range, shape and other forms."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Literal, NamedTuple

Kind = Literal["map", "primary", "secondary"]


class Attribute(NamedTuple):
    """The facts about one attribute."""

    name: str
    #: Who can set it.
    owners: tuple[Kind, ...]
    #: What it is, with its unit, as it stands in hints and in `help`.
    description: str
    #: The unit that a `Quantity` is converted to, as astropy spells it.
    unit: str = ""
    #: A "number" goes to the core under its name. The others have their own code in `settings`.
    form: Literal["number", "coefficients", "offsets", "spots", "other"] = "number"
    #: The limits, which may themselves be out of range. The core enforces them.
    range: tuple[float, float] = (-math.inf, math.inf)
    #: Whether it may have a value for each of its owner's bands, along a last axis.
    banded: bool = False
    #: How many indices name one of its elements: two in "b.y[1,0]".
    indices: int = 0
    gradient: bool = True
    #: Whether a number may be None instead, which `settings` then knows the meaning of.
    optional: bool = False
    #: Whether it is an angle that repeats after 360°.
    periodic: bool = False
    #: Whether it is a moment on the observer's clock, which may need the digits of a Julian date.
    is_time: bool = False
    #: Whether its value depends on other bodies, so that `system[name]` asks the whole system.
    needs_system: bool = False
    #: The attributes that say the same thing in another way. One call cannot give both.
    replaces: tuple[str, ...] = ()
    #: Who can read it without being able to set it.
    readers: tuple[Kind, ...] = ()
    #: Whether it can be named in `parameters`.
    is_parameter: bool = True
    #: Whether `gradient=True` leaves it out, so that its derivative must be asked for by name.
    unlisted: bool = False
    #: Whether it changes the radial velocity alone. The core holds such a number only while it is not 0.
    spectral: bool = False

    @property
    def settable(self) -> bool:
        """Whether anything can set it."""
        return bool(self.owners)

    @property
    def axes(self) -> int:
        """The number of axes of its value in one band."""
        return 2 if self.name == "spots" else int(self.form in ("coefficients", "spots"))


_ALL: tuple[Kind, ...] = ("map", "primary", "secondary")
_BODIES: tuple[Kind, ...] = ("primary", "secondary")
_PRIMARY: tuple[Kind, ...] = ("primary",)
_SECONDARY: tuple[Kind, ...] = ("secondary",)
_POSITIVE = (0.0, math.inf)

# fmt: off
_TABLE = (
    # The surface.
    Attribute("y", _ALL, "the spherical-harmonic coefficients, in the order n = l² + l + m",
              form="coefficients", banded=True, indices=2),
    Attribute("u", _ALL, "the limb-darkening coefficients",
              form="coefficients", banded=True, indices=1),
    Attribute("q", _ALL, "the two limb-darkening coefficients of Kipping (2013), each from 0 to 1",
              form="coefficients", banded=True, indices=1, range=(0.0, 1.0), replaces=("u",)),
    Attribute("law", _ALL, "the name of the limb-darkening law", form="other", gradient=False),
    Attribute("axis", _ALL, "the axis of rotation in the map's frame", form="other", gradient=False),
    Attribute("inc", _ALL, "the inclination, in degrees", "deg"),
    Attribute("obl", ("map", "primary"), "the obliquity on the sky, in degrees", "deg", periodic=True),
    Attribute("spots", _ALL, "the spots: a latitude, longitude and radius in degrees and a contrast for each",
              form="spots", banded=True),
    Attribute("spot_lat", _ALL, "the latitude of each spot, in degrees", "deg",
              form="spots", indices=1, range=(-90.0, 90.0), replaces=("spots",)),
    Attribute("spot_lon", _ALL, "the longitude of each spot, in degrees", "deg",
              form="spots", indices=1, periodic=True, replaces=("spots",)),
    Attribute("spot_radius", _ALL, "the angular radius of each spot, in degrees", "deg",
              form="spots", indices=1, range=(0.0, 180.0), replaces=("spots",)),
    Attribute("spot_contrast", _ALL, "the share of the light that each spot takes away",
              form="spots", banded=True, indices=1, range=(-math.inf, 1.0), replaces=("spots",)),
    # Any body.
    Attribute("name", _BODIES, "the body's name", form="other", gradient=False, is_parameter=False),
    Attribute("prot", _BODIES, "the period of rotation, in days", "day", optional=True),
    Attribute("tref", _BODIES, "the reference time, in days", "day", is_time=True, needs_system=True),
    # The primary.
    Attribute("r_m", _PRIMARY, "the primary's radius, in metres", "m", unlisted=True),
    Attribute("mass", _PRIMARY, "the primary's mass, in solar masses", "solMass",
              range=_POSITIVE, optional=True, unlisted=True),
    Attribute("teff", _PRIMARY, "the primary's effective temperature, in K", "K",
              range=_POSITIVE, optional=True, unlisted=True),
    Attribute("density", _PRIMARY, "the primary's mean density, in g/cm³", "g/cm3",
              range=_POSITIVE, optional=True),
    Attribute("vsini", _BODIES, "the speed of the equator along the line of sight, in m/s", "m/s",
              range=_POSITIVE, spectral=True),
    Attribute("shear", _BODIES, "the share by which the poles spin slower than the equator", spectral=True),
    Attribute("line_width", _BODIES, "the Gaussian width of the spectral lines, in m/s", "m/s",
              range=_POSITIVE, optional=True, spectral=True),
    # A secondary's size and light.
    Attribute("r", _SECONDARY, "the radius, in radii of the primary",
              range=_POSITIVE, banded=True, readers=_PRIMARY),
    Attribute("L", _SECONDARY, "the luminosity, as a fraction of the primary's",
              banded=True, readers=_PRIMARY),
    Attribute("eclipse_depth", _SECONDARY, "the dayside's flux, as a fraction of the primary's",
              banded=True, replaces=("L",)),
    Attribute("albedo", _SECONDARY, "the Lambertian albedo", form="other", indices=2),
    Attribute("ellipsoidal", _SECONDARY, "the amplitude of its tide, as a fraction of the primary's light",
              banded=True),
    Attribute("beaming", _SECONDARY, "the amplitude of Doppler beaming, as a fraction of the primary's light",
              banded=True),
    # A body's shape.
    Attribute("asymmetry", _SECONDARY, "the share by which its trailing half is larger in area than the mean",
              range=(-1.0, 1.0), banded=True),
    Attribute("outline", _SECONDARY, "the Fourier coefficients of its radius: a₁, b₁, a₂, ...",
              form="coefficients", banded=True, indices=1),
    Attribute("oblateness", _BODIES, "the share by which it is shorter along its axis", range=(0.0, 1.0)),
    Attribute("gravity_darkening", _BODIES, "the power of the gravity that its intensity goes as",
              range=(-10.0, 10.0), banded=True),
    Attribute("elongation", _SECONDARY, "the share by which it is longer along its map's z axis",
              range=(0.0, 1e3)),
    Attribute("ring_inner", _SECONDARY, "the inner radius of its rings, in its own radii", range=(1.0, 1e6)),
    Attribute("ring_outer", _SECONDARY, "the outer radius of its rings, in its own radii", range=(1.0, 1e6)),
    Attribute("ring_opacity", _SECONDARY, "the share of the light that its rings stop", range=(0.0, 1.0)),
    Attribute("obliquity", _SECONDARY, "the angle between its axis and its orbit's, in degrees", "deg",
              periodic=True, replaces=("axis",)),
    Attribute("azimuth", _SECONDARY, "the direction in which its axis leans, in degrees", "deg",
              periodic=True, replaces=("axis",)),
    # A secondary's orbit.
    Attribute("a", _SECONDARY, "the semi-major axis, in radii of the primary",
              range=_POSITIVE, optional=True, needs_system=True),
    Attribute("porb", _SECONDARY, "the orbital period, in days", "day", range=_POSITIVE),
    Attribute("impact", _SECONDARY, "the impact parameter at transit, in radii of the primary",
              replaces=("inc",)),
    Attribute("ecc", _SECONDARY, "the eccentricity", range=(0.0, 1.0)),
    Attribute("w", _SECONDARY, "the argument of periapsis, in degrees", "deg", periodic=True),
    Attribute("ecosw", _SECONDARY, "the product of ecc and cos w", range=(-1.0, 1.0), replaces=("ecc", "w")),
    Attribute("esinw", _SECONDARY, "the product of ecc and sin w", range=(-1.0, 1.0), replaces=("ecc", "w")),
    Attribute("Omega", _SECONDARY, "the longitude of the ascending node, in degrees", "deg", periodic=True),
    Attribute("lambda0", _SECONDARY, "the mean longitude at tref, in degrees", "deg",
              periodic=True, needs_system=True),
    Attribute("t0", _SECONDARY, "the time of mid-transit, in days", "day",
              is_time=True, needs_system=True, replaces=("tref", "lambda0")),
    Attribute("t_eclipse", _SECONDARY, "the time of a secondary eclipse, in days", "day",
              is_time=True, needs_system=True, replaces=("ecc", "w", "ecosw")),
    Attribute("mass_ratio", _SECONDARY, "the mass, as a fraction of the parent's", range=_POSITIVE),
    Attribute("K", _SECONDARY, "the semi-amplitude of the primary's velocity, in m/s", "m/s",
              spectral=True),
    Attribute("ttv", _SECONDARY, "the days by which each transit is late, by its epoch from t0", "day",
              form="offsets", indices=1),
    Attribute("parent", _SECONDARY, "the body that it orbits",
              form="other", gradient=False, is_parameter=False),
    # What follows from a secondary's orbit, and can only be read.
    Attribute("t_periastron", (), "the time of the periapsis that is nearest to t0, in days", "day",
              gradient=False, is_time=True, needs_system=True, readers=_SECONDARY),
    Attribute("duration", (), "the days from a transit's first contact to its fourth", "day",
              gradient=False, banded=True, needs_system=True, readers=_SECONDARY),
    Attribute("full_duration", (), "the days from a transit's second contact to its third", "day",
              gradient=False, banded=True, needs_system=True, readers=_SECONDARY),
)
# fmt: on

ATTRIBUTES: Mapping[str, Attribute] = {attribute.name: attribute for attribute in _TABLE}


@functools.cache
def attributes_of(kind: Kind) -> Mapping[str, Attribute]:
    """The attributes that a map, a primary or a secondary can set."""
    return {name: attribute for name, attribute in ATTRIBUTES.items() if kind in attribute.owners}


@functools.cache
def forms_of(name: str) -> frozenset[str]:
    """An attribute, and those that replace it or that it replaces."""
    replacing = (other for other, attribute in ATTRIBUTES.items() if name in attribute.replaces)
    return frozenset([name, *ATTRIBUTES[name].replaces, *replacing])


def unit_of(name: str) -> str:
    """The unit of an attribute. Anything else is taken to have none."""
    return ATTRIBUTES[name].unit if name in ATTRIBUTES else ""


@functools.lru_cache(maxsize=256)
def check_forms(names: tuple[str, ...]) -> None:
    """Refuse two forms of the same thing in one call."""
    for name in sorted(ATTRIBUTES.keys() & names):
        for other in sorted(ATTRIBUTES[name].replaces):
            if other in names:
                raise ValueError(f"{name} and {other} are two forms of the same thing: give only one of them")
