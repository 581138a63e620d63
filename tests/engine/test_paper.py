"""The usage and the numbers that Luger et al. (2019) print in their section 4."""

import numpy as np
import pytest
from starry_rs import Map
from starry_rs.kepler import Primary, Secondary, System

from engine import close


def test_the_printed_gradient():
    dipole = Map(lmax=1)
    dipole[1, 0] = 0.5
    flux, gradient = dipole.flux(theta=30, xo=0.1, yo=0.1, ro=0.1, gradient=True)
    assert 1.48216 <= flux < 1.48217
    printed = {"theta": [-0.0049768], "xo": [-0.00356856], "yo": [0.00076157], "ro": [-0.35638527]}
    printed["y"] = [[0.99], [-0.00173205], [0.98432307], [-0.57029919]]
    for key, value in printed.items():
        close(gradient[key], value, 5e-9)
    assert gradient["u"].shape == (0, 1)


@pytest.mark.parametrize("multi", [False, True])
def test_odd_degrees_above_one_have_no_phase_curve_but_show_in_occultation(multi):
    face = Map(lmax=5, multi=multi)
    face[5, -3], face[5, 0], face[5, 4] = -2, 2, 1
    theta = np.linspace(0, 360, 100)
    close(face.flux(theta=theta), np.ones(100), 1e-14)
    assert np.ptp(face.flux(theta=theta, xo=0.3, yo=0.25, ro=0.3)) > 0.1


def test_the_quadratic_law_is_a_sum_of_three_harmonics():
    u1, u2 = 0.4, 0.26
    star, harmonics = Map(), Map()
    star[1], star[2] = u1, u2
    norm = 1 - u1 / 3 - u2 / 6
    harmonics[0, 0] = (1 - u1 - 4 * u2 / 3) / norm
    harmonics[1, 0] = (u1 + 2 * u2) / np.sqrt(3) / norm
    harmonics[2, 0] = -2 * u2 / (3 * np.sqrt(5)) / norm
    call = {"xo": np.linspace(-1.2, 1.2, 49), "yo": 0.5, "ro": 0.1}
    close(star.flux(**call), harmonics.flux(**call), 1e-14)


def test_a_hot_jupiter_set_up_one_attribute_at_a_time():
    star, planet = Primary(lmax=2), Secondary(lmax=1)
    star[1], star[2] = 0.4, 0.26
    orbit = {"r": 0.1, "L": 5e-3, "a": 50, "inc": 90, "ecc": 0, "w": 90, "Omega": 0, "lambda0": 90, "tref": 0}
    for name, value in (orbit | {"porb": 4.3, "prot": 4.3}).items():
        setattr(planet, name, value)
    planet[1, 0] = 0.5
    system = System(star, planet)
    phase = np.array([0, 0.25, 0.4, 0.5])
    system.compute(4.3 * phase)

    close(star.lightcurve, [star.flux(ro=0.1), 1, 1, 1], 1e-14)
    close(planet.lightcurve, 5e-3 * (1 - np.cos(2 * np.pi * phase) / np.sqrt(3)) * [1, 1, 1, 0], 1e-16)
    close(system.lightcurve, star.lightcurve + planet.lightcurve, 1e-15)
    close(planet.Z, 50 * np.cos(2 * np.pi * phase), 1e-13)
