"""A star's radius from its density, for a light delay that is better than none."""

from __future__ import annotations

import numpy as np

from .._model.system import System
from .._parameters.physical import SOLAR_RADIUS

#: By Kepler's third law, the semi-major axis in solar radii of an orbit of one day about the Sun.
SOLAR_AXIS_AT_ONE_DAY = 4.2083
# Typical densities and masses, in solar units, of the dwarfs that have transiting planets, from F to late M.
# They are rich in metals, and so heavier than other stars of the same density.
_DENSITIES = np.array([0.3, 0.7, 1.0, 1.25, 1.9, 2.3, 2.9, 5.9, 18.0, 55.0])
_MASSES = np.array([1.4, 1.15, 1.0, 0.93, 0.8, 0.7, 0.6, 0.44, 0.18, 0.09])
# At a given density the radius goes as the cube root of the mass, whose scatter is about 15% for dwarfs, and
# 60% for subgiants and giants.
_ERROR_OF_DWARF, _ERROR_OF_OTHERS = 0.05, 0.2


def estimated_radius(system: System, planet: str) -> tuple[float, float]:
    """The star's radius and its error in metres, from the density that a planet's orbit implies.

    The mass is the star's `mass` if it has one, and otherwise that of a dwarf of this density.
    """
    a, porb, ratio = (system[f"{planet}.{name}"] for name in ("a", "porb", "mass_ratio"))
    density = (a / SOLAR_AXIS_AT_ONE_DAY) ** 3 / porb**2 / (1 + ratio)
    mass = system.primary.mass or np.interp(np.log(density), np.log(_DENSITIES), _MASSES)
    radius = SOLAR_RADIUS * float(mass / density) ** (1 / 3)
    is_dwarf = system.primary.mass or _DENSITIES[0] <= density <= _DENSITIES[-1]
    return radius, radius * (_ERROR_OF_DWARF if is_dwarf else _ERROR_OF_OTHERS)
