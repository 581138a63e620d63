"""Fits of transits across oblate, gravity-darkened stars."""

import numpy as np
import pytest
from starry_rs import LightCurve, Primary, Secondary, System, fit, gravity_darkening
from support import shared_file

PERIOD, EPOCH = 2.7240308, 2459700.166
SPIN = {"oblateness": None, "mass": 2.030, "r_m": 2.365 * 6.957e8, "vsini": 93.1e3}
ORBIT = ["b.r", "b.a", "b.impact", "b.t0"]


@pytest.fixture(scope="module")
def wasp189():
    time, flux, error = np.loadtxt(shared_file("data/stars/wasp189_tess_s51.dat"), unpack=True)
    near = {str(n): np.abs(time - EPOCH - n * PERIOD) < 0.2 for n in (0, 1, 6)}
    assert sum(rows.sum() for rows in near.values()) == 864
    return {label: LightCurve(time[rows], flux[rows], error[rows]) for label, rows in near.items()}


def fit_wasp189(curves, free, **star):
    planet = Secondary(r=0.07, a=4.6, impact=0.45, porb=PERIOD, t0=EPOCH)
    priors = {"A.u[1]": (0.21, 0.1), "A.u[2]": (0.24, 0.1)}
    system = System(Primary(u=[0.21, 0.24], **star), planet)
    result = fit(system, curves, free=[*ORBIT, "A.u", *free], priors=priors, baseline=1, plain=True)
    pulls = [(result.parameters[name]["value"] - mean) / width for name, (mean, width) in priors.items()]
    return result, result.chi2 + np.sum(np.square(pulls))


def test_the_darkening_of_wasp189_in_tess():
    metres, response = np.loadtxt(shared_file("data/stars/tess_response.txt"), unpack=True)
    assert gravity_darkening(8000, (1e6 * metres, response)) == pytest.approx(0.579, abs=5e-4)
    # The fit below holds the value for a detector that measures energy, and so does not count photons.
    assert gravity_darkening(8000, (1e6 * metres, 1e-7 * response / metres)) == pytest.approx(0.589, abs=5e-4)


def test_wasp189(wasp189):
    assert fit_wasp189(wasp189, [])[1] == pytest.approx(1789.87, abs=0.01)
    result, chi2 = fit_wasp189(wasp189, ["A.inc"], **SPIN, obl=-89.3, inc=80.0, gravity_darkening=0.589)
    found, scale = result.parameters, np.sqrt(chi2 / result.dof)
    assert chi2 == pytest.approx(1737.2, abs=0.1)
    assert found["b.r"]["value"] == pytest.approx(0.06907, abs=1e-5)
    assert found["b.r"]["error"] * scale == pytest.approx(0.00035, rel=0.1)
    assert found["b.a"]["value"] == pytest.approx(4.70, abs=0.005)
    assert found["b.impact"]["value"] == pytest.approx(0.376, abs=0.001)
    # The reference stopped at 69.5°, a fourteenth of an error from the minimum.
    held, at_reference = fit_wasp189(wasp189, [], **SPIN, obl=-89.3, inc=69.5, gravity_darkening=0.589)
    assert 0 < at_reference - chi2 < 0.02
    assert held.system["A.oblateness"] == pytest.approx(0.0293, abs=5e-5)
    assert found["A.inc"]["error"] * scale == pytest.approx(3.7, rel=0.1)
    assert result.derived["A.oblateness"]["value"] == pytest.approx(result.system["A.oblateness"], rel=1e-12)
    assert result.derived["b.psi"]["value"] == pytest.approx(87.8, abs=0.2)


def simulated(seed=0):
    star = Primary(u=[0.3, 0.2], **SPIN | {"vsini": 1.6e5}, gravity_darkening=0.6, inc=55.0, obl=-50.0)
    system = System(star, Secondary(r=0.09, a=5.0, impact=0.45, porb=3.0, t0=0.0))
    time = np.linspace(-0.16, 0.16, 500)
    return system, LightCurve(time, np.random.default_rng(seed).normal(system.flux(time), 2e-5), 2e-5)


def test_the_true_obliquity_is_the_angle_between_the_axes():
    system, curve = simulated()
    result = fit(system, curve, free=[*ORBIT, "A.inc", "A.obl"], plain=True)
    spin, orbit = np.radians([55.0, system["b.inc"]])
    pole = [np.sin(spin) * np.sin(np.radians(50)), np.sin(spin) * np.cos(np.radians(50)), np.cos(spin)]
    psi = result.derived["b.psi"]
    assert psi["unit"] == "deg"
    assert 0 < psi["error"] < 3
    assert (
        abs(psi["value"] - np.degrees(np.arccos(pole @ np.array([0, np.sin(orbit), np.cos(orbit)]))))
        < 3 * psi["error"]
    )
    assert "True obliquity" in result.to_latex()


def test_an_error_on_the_mass_reaches_the_oblateness():
    system, curve = simulated()
    result = fit(system, curve, free=ORBIT, priors={"A.mass": (2.03, 0.1)}, sample=False)
    assert "A.mass" in result.parameters
    assert result.derived["A.oblateness"]["error"] > 1e-4


def test_a_tilt_that_was_not_given_is_fitted():
    system, curve = simulated()
    star = Primary(u=[0.3, 0.2], **SPIN | {"vsini": 1.6e5}, gravity_darkening=0.6)
    result = fit(System(star, *system.secondaries), curve, free=ORBIT, sample=False)
    assert {"A.inc", "A.obl"} <= result.parameters.keys()
    assert result.chi2 < 1.15 * result.dof


@pytest.mark.parametrize(("inc", "obl", "impact"), [(78.7, 172.9, 0.19), (46.2, -173.3, 0.28)])
def test_the_search_finds_the_tilt_and_warns_of_the_reversed_spin(inc, obl, impact):
    system, curve = simulated()
    truth = system.flux(curve.time, {"A.inc": inc, "A.obl": obl, "b.impact": impact})
    with pytest.warns(UserWarning, match="rival minim"):
        result = fit(system, LightCurve(curve.time, truth, 4e-5), free=[*ORBIT, "A.inc", "A.obl"], plain=True)
    assert result.chi2 < 0.01


def test_a_stretched_planets_map_and_elongation():
    shape = {"r": 0.12, "a": 3.2, "porb": 1.0, "t0": 0.0, "inc": 86.0, "L": 2e-3}
    system = System(Primary(u=[0.4, 0.2]), Secondary(1, y=[1, 0, 0.3, 0.1], elongation=0.15, **shape))
    time = np.linspace(-0.1, 1.1, 600)
    curve = LightCurve(time, np.random.default_rng(0).normal(system.flux(time), 1e-5), 1e-5)
    start = System(system.primary, Secondary(1, elongation=0.05, **shape))
    result = fit(start, curve, free=["b.r", "b.elongation"], plain=True)
    for name, truth in {"b.elongation": 0.15, "b.y[1,0]": 0.3, "b.L": 2e-3}.items():
        found = result.parameters[name]
        assert abs(found["value"] - truth) < 3 * found["error"] < 0.05 * truth


def test_the_darkening_of_an_oblate_star_is_asked_for():
    system, curve = simulated()
    with pytest.raises(ValueError, match="gravity_darkening must be given"):
        fit(System(Primary(u=[0.3, 0.2], oblateness=0.1), *system.secondaries), curve, free=ORBIT)
