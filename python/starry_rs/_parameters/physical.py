"""The physical quantities that follow from a model and from the star's radius, mass and temperature.

Each formula takes the `Numbers` of a batch and a body's name. It raises `Untold` if it needs a number that
was neither given nor fitted.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np

from .._base.arrays import Array
from .._engine.attributes import unit_of
from .._engine.names import split_name
from .._model.system import System

# CODATA 2018, and the nominal values of the IAU's Resolution B3 of 2015, in SI units.
_G, _STEFAN_BOLTZMANN = 6.6743e-11, 5.670374419e-8
SOLAR_RADIUS = 6.957e8
_SUN_GM, _EARTH_RADIUS, _EARTH_GM = 1.3271244e20, 6.3781e6, 3.986004e14
_AU, _DAY, _SOLAR_CONSTANT = 149_597_870_700.0, 86400.0, 1361.0
#: Jupiter's equatorial radius and mass, over the Earth's.
JUPITER = {"radius": 7.1492e7 / _EARTH_RADIUS, "mass": 1.2668653e17 / _EARTH_GM}
#: The Sun's, over the Earth's.
SUN = {"radius": SOLAR_RADIUS / _EARTH_RADIUS, "mass": _SUN_GM / _EARTH_GM}
# Newton's method solves the mass function to rounding error in this many steps, for any masses.
_NEWTON_STEPS = 6

_GRAVITY = "dex(cm / s2)"
#: What is derived for the primary and for a secondary, in the order of a table, with the unit of each.
OF_STAR = {
    "density": "g / cm3",
    "u": "",
    "q": "",
    "radius": "solRad",
    "mass": "solMass",
    "logg": _GRAVITY,
    "oblateness": "",
    "msin3i": "solMass",
}
#: The depths of a planet's two limbs, with the sign of its asymmetry in each.
LIMBS = {"depth_morning": -1, "depth_evening": 1}
OF_SECONDARY = {
    **{"duration": "d", "full_duration": "d", "transit_depth": "", **dict.fromkeys(LIMBS, "")},
    **{"inc": "deg", "impact": "", "ecc": ""},
    **{"w": "deg", "t_periastron": "d", "t_eclipse": "d", "lambda": "deg", "psi": "deg"},
    "radius": "earthRad",
    **{"mass": "earthMass", "msini": "earthMass", "density": "g / cm3", "logg": _GRAVITY},
    **{"semimajor_axis": "AU", "insolation": f"{_SOLAR_CONSTANT:g} W / m2", "teq": "K"},
    **{"K2": "m / s", "msin3i": "solMass", "asini": "solRad"},
}


class Untold(Exception):
    """A quantity needs what the message names, which was neither given nor fitted."""


class Numbers(Protocol):
    """The numbers of a system, each with a value for every vector of a batch."""

    star: str
    #: The planet whose orbit gives the star's density, or None if that is a number of the model.
    density_from: str | None
    #: The bodies whose own velocities are fitted.
    companions: Sequence[str]

    def model(self, body: str, attribute: str) -> Array:
        """A number that the model holds or that the engine computes."""

    def of(self, body: str, attribute: str) -> Array:
        """A physical quantity, or else a number of the model."""


def unit_of_name(text: str, system: System) -> str:
    """The unit of a body's parameter or derived quantity, such as "b.mass"."""
    name = split_name(text, system.names)
    derived = OF_STAR if name.body == system.names[0] else OF_SECONDARY
    return derived[name.attribute] if name.attribute in derived else unit_of(name.attribute)


def _either(first: Callable[[], Array], second: Callable[[], Array]) -> Array:
    """The first that can be told. If neither can, it is the first that is asked for."""
    try:
        return first()
    except Untold as missing:
        try:
            return second()
        except Untold:
            raise missing from None


def _density(gm: Array, radius: Array) -> Array:
    """The mean density in g/cm³ of a sphere, from its G·mass and its radius in SI units."""
    return gm / (4000 / 3 * math.pi * _G * radius**3)


def _log_gravity(gravity: Array) -> Array:
    """log₁₀ of an acceleration in cm/s², from that in m/s². It is NaN for one that is not positive."""
    return np.log10(np.where(gravity > 0, 100 * gravity, np.nan))


def _mean_motion(numbers: Numbers, planet: str) -> Array:
    return 2 * math.pi / _DAY / numbers.model(planet, "porb")


def _sin_inc(numbers: Numbers, planet: str) -> Array:
    return np.abs(np.sin(np.radians(numbers.model(planet, "inc"))))


def dynamical_axis(amplitude: Array, mass_ratio: Array, ecc: Array, porb: Array) -> Array:
    """a sin i of a pair's relative orbit in metres, which is (K₁ + K₂) √(1 − e²)/n with K₂ = K₁/q."""
    return amplitude * (1 + 1 / mass_ratio) * np.sqrt(1 - ecc**2) * porb * (_DAY / (2 * math.pi))


def _companion(numbers: Numbers, body: str) -> str:
    """The companion of the double-lined pair that a body belongs to."""
    if body in numbers.companions or (body == numbers.star and numbers.companions):
        return numbers.companions[0] if body == numbers.star else body
    raise Untold("the velocities of both stars")


def _second_amplitude(numbers: Numbers, body: str) -> Array:
    return numbers.model(_companion(numbers, body), "K") / numbers.model(body, "mass_ratio")


def _asini(numbers: Numbers, body: str) -> Array:
    """It is NaN for a negative K, which no pair has."""
    orbit = (numbers.model(_companion(numbers, body), name) for name in ("K", "mass_ratio", "ecc", "porb"))
    axis = dynamical_axis(*orbit) / SOLAR_RADIUS
    return np.where(axis >= 0, axis, np.nan)


def _msin3i(numbers: Numbers, body: str) -> Array:
    """Either star's share of the total n² (a sin i)³/G, by Kepler's third law."""
    companion = _companion(numbers, body)
    total = _mean_motion(numbers, companion) ** 2 * (SOLAR_RADIUS * _asini(numbers, companion)) ** 3 / _SUN_GM
    ratio = numbers.model(companion, "mass_ratio")
    return total * (ratio if body == companion else 1) / (1 + ratio)


def _dynamical_mass(numbers: Numbers, body: str) -> Array:
    """The mass of either star of a double-lined pair, in solar masses."""
    return _msin3i(numbers, body) / _sin_inc(numbers, _companion(numbers, body)) ** 3


def _star_radius(numbers: Numbers, star: str) -> Array:
    def from_orbits() -> Array:
        companion = _companion(numbers, star)
        return _asini(numbers, companion) / _sin_inc(numbers, companion) / numbers.model(companion, "a")

    def stated() -> Array:
        return _either(
            lambda: numbers.model(star, "r_m") / SOLAR_RADIUS, lambda: numbers.model(star, "radius")
        )

    return _either(from_orbits, stated) if numbers.companions else stated()


def _density_of_model(numbers: Numbers, star: str) -> Array:
    """By Kepler's third law, ρ = 3 n² a³/(4π G (1 + q)), with a in radii of the star."""
    if (planet := numbers.density_from) is None:
        return numbers.model(star, "density")
    gm = _mean_motion(numbers, planet) ** 2 / (1 + numbers.model(planet, "mass_ratio"))
    return _density(gm, 1 / numbers.model(planet, "a"))


def _star_density(numbers: Numbers, star: str) -> Array:
    return _either(
        lambda: _density_of_model(numbers, star),
        lambda: _density(_SUN_GM * numbers.model(star, "mass"), SOLAR_RADIUS * numbers.of(star, "radius")),
    )


def _star_mass(numbers: Numbers, star: str) -> Array:
    def from_density() -> Array:
        of_one_sun = _density(np.array(_SUN_GM), SOLAR_RADIUS * numbers.of(star, "radius"))
        return _density_of_model(numbers, star) / of_one_sun

    if numbers.companions:
        return _either(lambda: _dynamical_mass(numbers, star), lambda: numbers.model(star, "mass"))
    return _either(lambda: numbers.model(star, "mass"), from_density)


def _star_gravity(numbers: Numbers, star: str) -> Array:
    return _log_gravity(_SUN_GM * numbers.of(star, "mass") / (SOLAR_RADIUS * numbers.of(star, "radius")) ** 2)


def _lambda(numbers: Numbers, planet: str) -> Array:
    """Papers take the inclination to be below 90°, and the mirror image of an orbit has the other sign."""
    return numbers.model(planet, "side") * (
        numbers.model(planet, "Omega") - numbers.model(numbers.star, "obl")
    )


def _psi(numbers: Numbers, planet: str) -> Array:
    """The angle in space between the axes of the orbit and of the star's spin (Fabrycky and Winn 2009)."""
    star = numbers.star
    spin, orbit = np.radians(numbers.model(star, "inc")), np.radians(numbers.model(planet, "inc"))
    on_sky = np.radians(numbers.model(planet, "Omega") - numbers.model(star, "obl"))
    cosine = np.cos(spin) * np.cos(orbit) + np.sin(spin) * np.sin(orbit) * np.cos(on_sky)
    backwards = np.signbit(numbers.model(star, "prot"))
    return np.asarray(np.degrees(np.arccos(np.clip(np.where(backwards, -cosine, cosine), -1, 1))))


def _radius(numbers: Numbers, planet: str) -> Array:
    return numbers.model(planet, "r") * numbers.of(numbers.star, "radius") * (SOLAR_RADIUS / _EARTH_RADIUS)


def _reflex_speed(numbers: Numbers, planet: str) -> Array:
    """K √(1 − e²), which is n a sin i of the star's own orbit."""
    return numbers.model(planet, "K") * np.sqrt(1 - numbers.model(planet, "ecc") ** 2)


def _solved_mass(numbers: Numbers, planet: str, sin_inc: Array | float) -> Array:
    """The m, in Earth masses, with (m sin i)³/(M + m)² = (K √(1 − e²))³/(n G). It has the sign of K.

    With q = m/M that is q = c (1 + q)^(2/3). The difference of the two sides is convex, and Newton's method
    starts from c + c³, which is the root in both limits.
    """
    speed, gm = _reflex_speed(numbers, planet), _SUN_GM * numbers.of(numbers.star, "mass")
    c = np.abs(speed) / sin_inc / np.cbrt(_mean_motion(numbers, planet) * gm)
    q = c + c**3
    for _ in range(_NEWTON_STEPS):
        right = c * np.cbrt(1 + q) ** 2
        q = q - (q - right) / (1 - 2 / 3 * right / (1 + q))
    return np.asarray(np.copysign(q, speed) * gm / _EARTH_GM)


def _mass(numbers: Numbers, planet: str) -> Array:
    if planet in numbers.companions:
        return numbers.of(numbers.star, "mass") * numbers.model(planet, "mass_ratio") * SUN["mass"]
    return _solved_mass(numbers, planet, _sin_inc(numbers, planet))


def _msini(numbers: Numbers, planet: str) -> Array:
    return _either(
        lambda: numbers.of(planet, "mass") * _sin_inc(numbers, planet),
        lambda: _solved_mass(numbers, planet, 1.0),
    )


def _planet_density(numbers: Numbers, planet: str) -> Array:
    return _density(_EARTH_GM * numbers.of(planet, "mass"), _EARTH_RADIUS * numbers.of(planet, "radius"))


def _planet_gravity(numbers: Numbers, planet: str) -> Array:
    """G m/R², or else n K √(1 − e²) (a/r)²/sin i, which is free of the star (Southworth et al. 2007)."""

    def from_mass() -> Array:
        return _EARTH_GM * numbers.of(planet, "mass") / (_EARTH_RADIUS * numbers.of(planet, "radius")) ** 2

    def from_orbit() -> Array:
        pull = _reflex_speed(numbers, planet) * _mean_motion(numbers, planet) / _sin_inc(numbers, planet)
        return pull * (numbers.model(planet, "a") / numbers.model(planet, "r")) ** 2

    return _log_gravity(_either(from_mass, from_orbit))


def _axis_from_masses(numbers: Numbers, planet: str) -> Array:
    """The semi-major axis in au by Kepler's third law. A planet whose mass is not known counts as light."""
    gm = _SUN_GM * numbers.of(numbers.star, "mass")
    mass = _either(
        lambda: numbers.of(planet, "mass"),
        lambda: _either(lambda: numbers.of(planet, "msini"), lambda: 0 * gm),
    )
    return np.cbrt((gm + _EARTH_GM * mass) / _mean_motion(numbers, planet) ** 2) / _AU


def _semimajor_axis(numbers: Numbers, planet: str) -> Array:
    return _either(
        lambda: numbers.of(numbers.star, "radius") * numbers.model(planet, "a") * (SOLAR_RADIUS / _AU),
        lambda: _axis_from_masses(numbers, planet),
    )


def _teq(numbers: Numbers, planet: str) -> Array:
    """T √(R/2a), for no albedo and heat that is spread evenly."""
    teff = numbers.model(numbers.star, "teff")
    a = _either(
        lambda: numbers.model(planet, "a"),
        lambda: (
            _axis_from_masses(numbers, planet) / numbers.of(numbers.star, "radius") * (_AU / SOLAR_RADIUS)
        ),
    )
    return teff / np.sqrt(2 * a)


def _limb_depth(sign: int, numbers: Numbers, planet: str) -> Array:
    return numbers.model(planet, "r") ** 2 * (1 + sign * numbers.model(planet, "asymmetry"))


Formulas = Mapping[str, Callable[[Numbers, str], Array]]

STAR_FORMULAS: Formulas = {
    "density": _star_density,
    "radius": _star_radius,
    "mass": _star_mass,
    "logg": _star_gravity,
    "msin3i": _msin3i,
}
MOON_FORMULAS: Formulas = {"radius": _radius}
PLANET_FORMULAS: Formulas = {
    "transit_depth": lambda numbers, planet: numbers.model(planet, "r") ** 2,
    **{limb: functools.partial(_limb_depth, sign) for limb, sign in LIMBS.items()},
    "lambda": _lambda,
    "psi": _psi,
    "radius": _radius,
    "mass": _mass,
    "msini": _msini,
    "density": _planet_density,
    "logg": _planet_gravity,
    "semimajor_axis": _semimajor_axis,
    "insolation": lambda numbers, planet: (
        4 * _STEFAN_BOLTZMANN / _SOLAR_CONSTANT * numbers.of(planet, "teq") ** 4
    ),
    "teq": _teq,
    "K2": _second_amplitude,
    "msin3i": _msin3i,
    "asini": _asini,
}
