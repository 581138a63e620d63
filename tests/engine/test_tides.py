"""Ellipsoidal variation and Doppler beaming, against their definitions from positions and velocities."""

import numpy as np
import pytest
from starry_rs import Primary, Secondary, System

from engine import close, difference

TIME = np.r_[np.linspace(-0.1, 0.1, 15), np.linspace(0.2, 9, 40)]
ORBIT = {"a": 9.0, "porb": 5.0, "t0": 0.0}
TIDES = {"ellipsoidal": 3e-2, "beaming": 1e-2}
STAR = {"lmax": 1, "y": [1, 0.1, 0.05, 0.2], "u": [0.4, 0.2], "prot": 7.0}


@pytest.mark.parametrize("r_m", [0, 7e9])
@pytest.mark.parametrize("inc", [89, 40, 0])
def test_on_a_circle_they_are_two_harmonics_of_the_stars_light(inc, r_m):
    planet = {"inc": inc, "L": 1e-3, "albedo": 0.5, "mass_ratio": 0.1, **ORBIT}
    star, own = System(Primary(**STAR, r_m=r_m), Secondary(**planet)).flux(TIME, total=False)
    phase = 2 * np.pi * TIME / 5
    found = System(Primary(**STAR, r_m=r_m), Secondary(**planet, **TIDES)).flux(TIME, total=False)
    close(found, [star * (1 - 3e-2 * np.cos(2 * phase) + 1e-2 * np.sin(phase)), own], 1e-15)


@pytest.mark.parametrize(("ecc", "inc"), [(0.4, 89), (0.8, 50)])
def test_they_follow_an_eccentric_orbit(ecc, inc):
    orbit = ORBIT | {"ecc": ecc, "w": 10, "inc": inc}
    plain = System(Primary(), Secondary(K=1, **orbit))

    def tide(time):
        x, y, z = plain.position(time)[:, 1]
        distance = np.sqrt(x**2 + y**2 + z**2)
        return (9 / distance) ** 3 * (2 / 3 - 2 * (z / distance) ** 2) / np.sin(np.radians(inc)) ** 2

    change = 3e-2 * (tide(TIME) - tide(np.arange(4096) * 5 / 4096).mean()) - 1e-2 * plain.velocity(TIME)
    close(System(Primary(), Secondary(**orbit, **TIDES)).flux(TIME), plain.flux(TIME) * (1 + change), 1e-13)


@pytest.mark.parametrize("exposure", [0, 0.02])
@pytest.mark.parametrize("ecosw", [0, 0.3])
def test_derivatives_and_prepared_curves_include_them(ecosw, exposure):
    planet = Secondary(ecosw=ecosw, esinw=0, impact=0.4, mass_ratio=0.1, **ORBIT, **TIDES)
    system = System(Primary(u=[0.4], r_m=7e8), planet, exposure_time=exposure)
    names = [f"b.{name}" for name in (*TIDES, *ORBIT, "ecosw", "esinw", "impact", "r")] + ["A.u[1]"]
    flux, derivatives = system.flux(TIME, gradient=names)
    curve = system.prepare(np.repeat(TIME, 50), names)
    prepared, rows = curve.jacobian(curve.start)
    close(prepared[::50], flux, 1e-9 if exposure else 1e-12)
    for name, row in zip(names, rows, strict=True):
        expected = difference(lambda value, name=name: system.flux(TIME, {name: value}), system[name], 1e-5)
        close(derivatives[name], expected, 1e-6)
        close(row[::50], derivatives[name], 1e-8)


def test_each_band_has_its_own_and_those_of_planets_add():
    def flux(*planets):
        return System(Primary(), *planets).flux(TIME)

    inner, outer = {"inc": 60, **ORBIT}, {"a": 20, "porb": 17, "inc": 60, "beaming": 2e-3}
    both = flux(Secondary(nwav=2, ellipsoidal=[1e-3, 0], r=[0.1, 0.2], **inner), Secondary(**outer))
    close(both[:, 1], flux(Secondary(**outer)), 1e-15)
    close(both[:, 0] - both[:, 1], flux(Secondary(ellipsoidal=1e-3, **inner)) - 1, 1e-15)


def test_a_tide_that_has_no_meaning_is_refused():
    planet = Secondary(**ORBIT)
    with pytest.raises(ValueError, match="circles the primary"):
        System(Primary(), planet, Secondary(parent=planet, a=0.5, beaming=1e-3))
    with pytest.raises(ValueError, match="eccentric orbit with an ellipsoidal"):
        Secondary(inc=0, ecc=0.3, ellipsoidal=1e-3)
