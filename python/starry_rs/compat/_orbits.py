"""starry's bodies as ours: Kepler's third law, lengths in the primary's radii, and the timing."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._model import bodies as native
from .._model.map import Map
from .._model.system import System
from ._bodies import Body, Primary, Secondary
from ._maps import ReflectedMap

_SOLAR_RADIUS = 6.957e8  # m, and GM in m³/s², both nominal by IAU 2015 Resolution B3
_SOLAR_GM = 1.3271244e20

#: The constant of gravitation in solar radii, solar masses and days.
G_grav = _SOLAR_GM * 86400.0**2 / _SOLAR_RADIUS**3

# The least `r_m` that turns light delay on, in solar radii. It stands in for a primary of no size.
_SMALLEST = 1001 / _SOLAR_RADIUS


def light_model(primary: Primary, secondaries: Sequence[Secondary], light_delay: bool) -> System:
    """The system in one band, with every `amp` at 1.

    starry finds occultations and light delays from the orbits relative to the primary, whatever the masses,
    so no body has a `mass_ratio`.
    """
    if not 0 <= primary._r < math.inf:
        raise ValueError(f"the primary's r is {primary.r}; it must be finite and at least 0")
    unit = primary._r or _SMALLEST
    star = native.Primary(**_surface(primary), r_m=unit * _SOLAR_RADIUS * light_delay)
    bodies: list[Any] = [star]
    for body in secondaries:
        if isinstance(body.map, ReflectedMap):
            light = {"lmax": 0, "albedo": Map(body.map.ydeg, y=_first_band(body))}
        else:
            light = {**_surface(body), "L": 1.0}
        porb, a = _period_and_axis(primary, body)
        bodies.append(_orbiting(body, porb, a / unit, r=body._r / unit, **light))
    for ours, theirs in zip(bodies, [primary, *secondaries], strict=True):
        ours.prot = theirs._prot
        ours._set_spin(theirs.map._inc, theirs.map._obl, theirs._t0, theirs._theta0)
    return System(*bodies)


def positions(primary: Primary, secondaries: Sequence[Secondary], light_delay: bool, time: Array) -> Array:
    """(3, bodies, n) in solar radii. Each secondary and the primary circle the barycentre of that pair alone.

    starry delays the secondaries, and not the primary.
    """
    found = np.zeros((3, 1 + len(secondaries), len(time)))
    for index, body in enumerate(secondaries, 1):
        porb, a = _period_and_axis(primary, body)
        share = body._m / (primary._m + body._m)
        found[:, index] = _ellipse(body, porb, a * (1 - share), light_delay, time)
        found[:, 0] += _ellipse(body, porb, -a * share, False, time)
    return found


def _ellipse(body: Secondary, porb: float, a: float, light_delay: bool, time: Array) -> Array:
    """The path of a point on the body's orbit scaled to `a`; on the opposite side if that is negative."""
    point = _orbiting(body, porb, 1.0, r=0.0, lmax=0)
    # A unit inside the pericentre keeps the point clear of the primary that a System must have.
    point.a = 2 / (1 - body._ecc)
    unit = abs(a) / point.a
    if a < 0:
        point.w, point.lambda0 = point.w + 180, point.lambda0 + 180
    centre = native.Primary(lmax=0, r_m=unit * _SOLAR_RADIUS if light_delay and unit >= _SMALLEST else 0.0)
    return np.asarray(unit * System(centre, point).position(time)[:, 1])


def _orbiting(body: Secondary, porb: float, a: float, **keywords: Any) -> native.Secondary:
    keywords.update(ecc=body._ecc, w=body._w, inc=body._inc, Omega=body._Omega, t0=body._t0)
    ours = native.Secondary(porb=porb, a=a, **keywords)
    # starry's t0 is a time at the star, as `tref` is, whereas our t0 is the time as observed.
    ours.tref, ours.lambda0 = ours.tref, ours.lambda0
    return ours


def _period_and_axis(primary: Primary, body: Secondary) -> tuple[float, float]:
    mass = primary._m + body._m
    if not 0 < mass < math.inf:
        raise ValueError(f"the masses m are {primary.m} and {body.m}; an orbit needs a finite sum above 0")
    name, given = ("a", body._a) if body._porb is None else ("porb", body._porb)
    if given is None or not 0 < given < math.inf:
        raise ValueError(f"{name} is {getattr(body, name)}; it must be finite and above 0")
    cube_over_square = G_grav * mass / (2 * math.pi) ** 2
    if name == "a":
        return math.sqrt(given**3 / cube_over_square), given
    return given, (cube_over_square * given**2) ** (1 / 3)


def _surface(body: Body) -> dict[str, Any]:
    return {"lmax": body.map.ydeg, "y": _first_band(body), "u": body.map._u[1:]}


def _first_band(body: Body) -> Array:
    return np.asarray(body.map._y.reshape(body.map.Ny, -1)[:, 0])
