"""A star's radius from its density, for a light delay that is better than none."""

from __future__ import annotations

import numpy as np

from .._model.system import System

SOLAR_RADIUS = 6.957e8
#: By Kepler's third law, the semi-major axis in solar radii of an orbit of one day about the Sun.
SOLAR_AXIS_AT_ONE_DAY = 4.2083
# Typical masses and radii along the main sequence, from late M to early A, in solar units.
_MASSES = np.array([0.085, 0.16, 0.23, 0.37, 0.50, 0.57, 0.70, 0.82, 0.94, 1.00, 1.18, 1.33, 1.6])
_RADII = np.array([0.114, 0.196, 0.274, 0.36, 0.50, 0.59, 0.70, 0.78, 0.91, 1.01, 1.22, 1.47, 1.73])
_DENSITIES = _MASSES / _RADII**3
# At a given density the radius goes as the cube root of the mass, which is seldom off by 30% for a dwarf, or
# by 60% for a subgiant or a giant.
_ERROR_OF_DWARF, _ERROR_OF_OTHERS = 0.1, 0.2


def estimated_radius(system: System, planet: str) -> tuple[float, float]:
    """The star's radius and its error in metres, from the density that a planet's orbit implies.

    The mass is the star's `mass` if it has one, and otherwise that of a dwarf of this density.
    """
    a, porb, ratio = (system[f"{planet}.{name}"] for name in ("a", "porb", "mass_ratio"))
    density = (a / SOLAR_AXIS_AT_ONE_DAY) ** 3 / porb**2 / (1 + ratio)
    mass = system.primary.mass or np.interp(np.log(density), np.log(_DENSITIES[::-1]), _MASSES[::-1])
    radius = SOLAR_RADIUS * float(mass / density) ** (1 / 3)
    is_dwarf = system.primary.mass or _DENSITIES[-1] <= density <= _DENSITIES[0]
    return radius, radius * (_ERROR_OF_DWARF if is_dwarf else _ERROR_OF_OTHERS)
