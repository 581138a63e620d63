"""The scripts of `starry_cases.py` give what starry 1.2.0 gave: the same shapes, and values to 1e-9."""

import fnmatch
from pathlib import Path

import numpy as np
import pytest
import starry_rs.compat as starry
from compat.starry_cases import CASES, LINE, TIMES, mapped, noisy, star_and_planet
from scipy.stats import multivariate_normal

RECORDED = dict(np.load(Path(__file__).with_name("starry_1.2.0.npz")))
TOLERANCE = 1e-9

#: Where the two compute different things, and a bound on the gap. docs/how-to/migration.md explains each.
DIFFERENCES = {
    "high_degree: degree 20": 1e-5,  # starry's polynomial basis loses digits.
    "high_degree: degree 25": 7e-3,
    "light_delay: * design": 1e-8,  # starry approximates the delay; see below.
    "light_delay: * position": 2e-8,
    "minimum: place": 1e-3,  # starry stops its search early.
    "pictures: *": 1e-7,  # starry samples the picture coarsely, and we use every pixel.
    "pixels: slopes": 0.4,  # starry fits neighbouring pixels; see test_interface.py for ours.
    "sharp_picture: *": 0.07,  # Coarse samples again; see below.
    "system_solve: both lnlike": 18.5,  # starry disagrees with its own woodbury=False; see below.
    "two_planets: overlapping": 0.17,  # starry takes away twice what two planets both hide; see below.
}


@pytest.mark.filterwarnings("ignore:as in starry, texp")
@pytest.mark.parametrize("name", CASES)
def test_recorded_outputs(name):
    found = {f"{name}: {label}": np.array(value, dtype=float) for label, value in CASES[name](starry)}
    assert found.keys() == {key for key in RECORDED if key.startswith(f"{name}: ")}
    for key, value in found.items():
        bound = next((gap for known, gap in DIFFERENCES.items() if fnmatch.fnmatch(key, known)), TOLERANCE)
        assert value.shape == RECORDED[key].shape, key
        np.testing.assert_allclose(value, RECORDED[key], rtol=0, atol=bound, err_msg=key)


def test_what_two_planets_both_hide_is_taken_away_once():
    star = starry.Primary(mapped(starry, 0, 2))
    large, small = (starry.Secondary(starry.Map(amp=0), r=r, m=0, porb=p) for r, p in [(0.4, 2), (0.1, 2.1)])
    both, alone = starry.System(star, large, small), starry.System(star, large)
    np.testing.assert_allclose(both.flux(0.03 * LINE), alone.flux(0.03 * LINE), rtol=0, atol=1e-14)


def test_delayed_positions_solve_the_light_time_equation():
    bodies = star_and_planet(starry, ecc=0.3, w=40.0, m=0.4)
    seen = np.array(starry.System(*bodies, light_delay=True).position(TIMES))[:, 1]
    emitted = TIMES + seen[2] * 6.957e8 / (299792458 * 86400)
    np.testing.assert_allclose(
        seen, np.array(starry.System(*bodies).position(emitted))[:, 1], rtol=0, atol=1e-12
    )


def test_a_sharp_picture_keeps_its_area():
    # The patch's edges are halfway between samples, which are 180°/89 and 360°/179 apart.
    south, north = np.radians(np.array([29.5, 69.5]) * 180 / 89 - 90)
    share = (np.sin(north) - np.sin(south)) / 2 * 60 / 179
    assert dict(CASES["sharp_picture"](starry))["fac 1"][0] == pytest.approx(np.pi * share, abs=1e-4)


def test_likelihood_with_two_priors_is_the_gaussian_density():
    star, planet = star_and_planet(starry)
    system = starry.System(star, planet)
    data, design = noisy(system.flux(TIMES), 1e-3), system.design_matrix(TIMES)
    system.set_data(data, C=1e-6)
    star.map.set_prior(L=0.01)
    planet.map.set_prior(mu=0, L=1e-4)
    covariance = 1e-6 * np.eye(TIMES.size) + design * np.repeat([0.01, 1e-4], 4) @ design.T
    assert system.lnlike(t=TIMES) == pytest.approx(
        multivariate_normal(design[:, 0], covariance).logpdf(data), abs=1e-7
    )


def test_texp_warns_that_it_ignores_the_time_unit():
    with pytest.warns(UserWarning, match="days"):
        starry.System(*star_and_planet(starry), time_unit="hour", texp=0.5)
