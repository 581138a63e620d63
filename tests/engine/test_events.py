"""Durations, the times of eclipse and periapsis, and the numbers of a prepared curve at many vectors."""

import math
import pickle

import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar
from starry_rs import Primary, Secondary, System

from engine import close, difference

SUN = 6.957e8


def separation(system, time):
    x, y, _ = system.position([time])[:, 1, 0]
    return math.hypot(x, y)


def time_within(system, middle, distance):
    """By bisection on the positions, from the moment of closest approach to each side."""
    nearest = minimize_scalar(lambda t: separation(system, t), bounds=(middle - 0.1, middle + 0.1)).x
    if separation(system, nearest) > distance:
        return math.nan
    ends = (
        brentq(lambda t: separation(system, t) - distance, nearest, nearest + side, xtol=1e-15)
        for side in (-0.4, 0.4)
    )
    return np.ptp(list(ends))


@pytest.mark.parametrize("seed", range(20))
def test_durations_are_those_between_the_contacts(seed):
    random = np.random.default_rng(seed)
    r, ecc = random.choice([0.02, 0.15, 1.4]), random.choice([0, 0.2, 0.6])
    orbit = {"ecc": ecc, "w": random.uniform(0, 360), "impact": random.uniform(0, 1.3)}
    system = System(Primary(), Secondary(r=r, a=20, porb=6, t0=0.3, **orbit))
    expected = [time_within(system, 0.3, distance) for distance in (1 + r, abs(1 - r))]
    found = [system["b.duration"], system["b.full_duration"]]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12, equal_nan=True)


def test_the_transit_of_an_inverted_orbit_is_its_other_conjunction():
    system = System(Primary(), Secondary(a=20, porb=6, t0=0, ecc=0.3, w=70, inc=-89))
    middle = system["b.t_eclipse"]
    close(system["b.duration"], time_within(system, middle, 1.1), 1e-12)


def test_durations_differ_by_band():
    star = Primary(nwav=2, u=[[0.4, 0.1], [0.2, 0.3]])
    system = System(star, Secondary(nwav=2, r=[0.1, 0.2], a=9, impact=0.85, t0=0))
    assert system["b.duration"][0] < system["b.duration"][1]
    assert np.isnan(system["b.full_duration"]).tolist() == [False, True]


@pytest.mark.parametrize("w", [10, 100, 250, -700])
def test_periastron_is_the_closest_approach_nearest_the_transit(w):
    system = System(Primary(), Secondary(a=10, porb=5, t0=100, ecc=0.4, w=w))
    time = system["b.t_periastron"]
    assert abs(time - 100) <= 2.5
    close(np.linalg.norm(system.position([time])[:, 1]), 6.0, 1e-12)


@pytest.mark.parametrize("r_m", [0, SUN])
@pytest.mark.parametrize("ecosw", [0, 0.05, -0.6, 0.85])
def test_the_time_of_an_eclipse_is_another_form_of_ecosw(ecosw, r_m):
    shared = {"porb": 3.0, "t0": 1.0, "esinw": 0.2, "impact": 0.3, "a": None, "mass_ratio": 0.01}
    star = Primary(r_m=r_m, density=40.0)
    eclipse = System(star, Secondary(ecosw=ecosw, **shared))["b.t_eclipse"] - 7 * 3.0
    system = System(star, Secondary(t_eclipse=eclipse, **shared))
    close(system["b.ecosw"], ecosw, 1e-13)
    system["b.porb"], system["b.t0"] = 3.001, 1.01
    # It is held as the others change, and so is seen where the planet passes behind the star.
    (star_x, planet_x), _, (_, planet_z) = system.position([eclipse])[..., 0]
    assert system["b.t_eclipse"] == eclipse and abs(planet_x - star_x) < 1e-5 and planet_z < 0
    assert pickle.loads(pickle.dumps(system))["b.ecosw"] == system["b.ecosw"]


@pytest.mark.parametrize("eclipse", [1.5, 1.62])
def test_derivatives_hold_the_time_of_the_eclipse(eclipse):
    planet = Secondary(L=0.01, a=8, porb=3, t0=0, impact=0.3, t_eclipse=eclipse, esinw=0.0)
    system = System(Primary(u=[0.4], r_m=SUN if eclipse > 1.5 else 0), planet)
    time = np.r_[np.linspace(-0.07, 0.07, 3001), eclipse + 3 + np.linspace(-0.07, 0.07, 3001)]
    names = ["b.t_eclipse", "b.t0", "b.porb", "b.esinw", "b.a"]
    _, derivatives = system.flux(time[::97], gradient=names)
    curve = system.prepare(time, names)
    for name, prepared in zip(names, curve.jacobian(curve.start)[1], strict=True):
        expected = difference(
            lambda value, name=name: system.flux(time[::97], {name: value}), system[name], 1e-6
        )
        close(derivatives[name], expected, 1e-7)
        close(prepared[::97], derivatives[name], 1e-8)


def test_a_prepared_curve_gives_any_number_at_many_vectors():
    star = Primary(q=[0.4, 0.3], density=2.0, mass=1.1, name="star")
    system = System(star, Secondary(a=None, porb=3, t0=0, impact=0.2, ecosw=0.0, esinw=0.1))
    curve = system.prepare([0.0], ["star.density", "star.q", "b.impact", "b.ecosw", "star.mass"])
    names = ["b.a", "b.inc", "b.w", "b.t_eclipse", "star.u[2]", "b.duration", "star.mass"]
    draws = [[2.5, 0.2, 0.6, 0.5, -0.1, 0.9], [-1, 0.2, 0.6, 0.5, -0.1, 0.9]]
    found = pickle.loads(pickle.dumps(curve)).values(draws, names)
    for name, value in zip(curve.names, draws[0], strict=True):
        system[name] = value
    close(found[0], [system[name] for name in names], 1e-13)
    assert np.isnan(found[1]).all()
    with pytest.raises(KeyError, match="not one number"):
        curve.values(draws, ["star.u"])
