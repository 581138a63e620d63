"""Values of a system that are allowed, but more likely a slip of unit than meant."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._engine.attributes import ATTRIBUTES
from .._model.bodies import Body
from .._model.internals import albedo_of, law_profile, parent_of, settings_of
from .._model.system import System

# ρ = 3π (a/R)³ / (G P²), in g/cm³ for a period in days.
_DENSITY_OF_UNIT_ORBIT = 3 * math.pi / (6.6743e-8 * 86400**2)
# From a red giant's to several times that of the smallest red dwarfs, in g/cm³.
_STELLAR_DENSITIES = (0.005, 500.0)
_LARGEST_WHITE_DWARF = 3e7  # metres
_SMALLEST_WHITE_DWARF = 2e6
_HEAVIEST_PLANET = 0.05  # Of its parent's mass. A heavier body may be as large and bright as a star.
_DEFAULT_A = 50.0
_BRIGHTEST_ALBEDO = 2.5  # Enceladus scatters back so much that a Lambertian sphere would need 2.1.
_LONGEST_EXPOSURE = 0.25  # days
_SLOWEST_STAR = 200.0  # m/s


def unit_slips(system: System) -> list[str]:
    """A warning's text for each value that looks like a slip."""
    star_name, *planet_names = system.names
    slips = list(_of_star(system, star_name))
    for name, body in zip(system.names, system.bodies, strict=True):
        slips += _of_limb_darkening(body, name)
        slips += _of_angles(body, name)
    for name, planet in zip(planet_names, system.secondaries, strict=True):
        slips += _of_size_and_light(system, planet, name)
        if parent_of(planet) in (None, system.primary):
            slips += _of_orbit(system, name)
    if (exposure := float(np.max(system.exposure_time, initial=0))) > _LONGEST_EXPOSURE:
        slips.append(f"exposure_time = {exposure:g} is in days: for seconds, divide by 86400")
    return slips


def _is_white_dwarf(system: System) -> bool:
    return 0 < system.primary.r_m < _LARGEST_WHITE_DWARF


def _of_star(system: System, name: str) -> Iterator[str]:
    settings = settings_of(system.primary)
    if 0 < (radius := system.primary.r_m) < _SMALLEST_WHITE_DWARF:
        yield f"{name}.r_m = {radius:g} is in metres, and smaller than any star: the Sun's is 6.957e8"
    if (density := settings.get("density") or 0) > _STELLAR_DENSITIES[1] / 2 and not _is_white_dwarf(system):
        yield f"{name}.density = {density:g} is in g/cm³, and the Sun's is 1.41: for kg/m³, divide by 1000"
    for key in ("vsini", "line_width"):
        if 0 < (speed := settings.get(key) or 0) < _SLOWEST_STAR:
            yield f"{name}.{key} = {speed:g} is in m/s: for km/s, multiply by 1000"


def _of_limb_darkening(body: Body, name: str) -> Iterator[str]:
    if not body.udeg:
        return
    u = np.reshape(body.u, (body.udeg, -1))
    shown = f"{name}.u = [{', '.join(f'{value:g}' for value in u[:6, 0])}]"
    if np.all(u[0] == -1):
        yield f"{shown} starts with -1, as starry's u does: leave that out, and start with u1"
        return
    profile = np.reshape(law_profile(body, np.linspace(1, 0.02, 50)), (50, -1))
    # Fitted laws may dip a little below zero at the limb, or rise a little above the centre.
    if not np.all((profile > -0.05 * profile[0]) & (profile < 1.25 * profile[0])):
        yield (
            f"{shown} is no physical limb darkening: the intensity is negative in places, or brighter at "
            "the limb than at the centre. Check the law, and that decimals have a point and not a comma"
        )


def _of_angles(body: Body, name: str) -> Iterator[str]:
    for key, angle in settings_of(body).items():
        if key not in ATTRIBUTES or ATTRIBUTES[key].unit != "deg" or angle is None:
            continue
        quarter_turns = abs(angle) / (math.pi / 2)
        right_angle = 0.5 < quarter_turns < 4.5 and abs(quarter_turns - round(quarter_turns)) < 0.003
        # An orbit that is nearly face-on is not one for light curves, and few have w so near the node.
        telling = key == "inc" or (key == "w" and getattr(body, "ecc", 0) > 0)
        if right_angle or (telling and 0 < quarter_turns <= 4 and angle != round(angle)):
            degrees = math.degrees(angle)
            yield f"{name}.{key} = {angle:g} is in degrees: if it is in radians, give {degrees:.6g}"


def _of_size_and_light(system: System, planet: Body, name: str) -> Iterator[str]:
    radius, depth, light = (np.atleast_1d(system[f"{name}.{key}"]) for key in ("r", "eclipse_depth", "L"))
    if len(radius) == 2 and radius[1] < radius[0] / 4:
        yield (
            f"{name}.r = [{radius[0]:g}, {radius[1]:g}] is a list, so the system has 2 bands: an error goes "
            f'in [priors], or as r = "{radius[0]:g} ± {radius[1]:g}"'
        )
        return
    if isinstance(albedo := albedo_of(planet), float) and albedo > _BRIGHTEST_ALBEDO:
        yield f"{name}.albedo = {albedo:g} is the share of light reflected: for percent, divide by 100"
    if system[f"{name}.mass_ratio"] > _HEAVIEST_PLANET or _is_white_dwarf(system):
        return
    if radius.max() >= 0.5 and light.max() < 0.01:
        yield (
            f"{name}.r = {radius.max():g} is in stellar radii, Rp/R*: if it is in Jupiter or Earth radii, or "
            'in percent, convert it, or in a system file write the unit, as in r = "1.04 Rjup"'
        )
    if np.any(depth > radius**2):
        key, value = ("eclipse_depth", depth) if "eclipse_depth" in settings_of(planet) else ("L", light)
        yield (
            f"{name}.{key} = {value.max():g} is a fraction of the star's flux, and is above r² = "
            f"{radius.max() ** 2:.3g}, so the surface is brighter than the star's: for percent, divide by "
            "100, and for ppm by a million"
        )


def _of_orbit(system: System, name: str) -> Iterator[str]:
    a, period = system[f"{name}.a"], system[f"{name}.porb"]
    density = _DENSITY_OF_UNIT_ORBIT * a**3 / period**2
    low, high = _STELLAR_DENSITIES
    if a < 1:
        yield f"{name}.a = {a:g} is in radii of the star, a/R*, and so inside it: 1 au is 215.03 solar radii"
    elif a != _DEFAULT_A and not low < density < high and not _is_white_dwarf(system):
        yield (
            f"{name}.a = {a:g} and {name}.porb = {period:g} give the star a density of {density:.2g} g/cm³, "
            "where the Sun's is 1.41: a is in radii of the star, and porb in days"
        )
