"""Ellipsoidal variation and beaming, against their definition."""

import pickle

import numpy as np
import pytest
from fitting.plain import fit
from numpy.testing import assert_allclose
from starry_rs import Primary, Secondary, System

pytestmark = pytest.mark.filterwarnings("ignore:chi2 is")
TIME = np.linspace(-0.6, 1.4, 700)
BOTH = {"ellipsoidal": True, "beaming": True}


def tidal(system, time, A=2e-4, B=3e-5):
    star, *others = system.flux(time, total=False)
    phase = 2 * np.pi * (time - system["b.t0"]) / system["b.porb"]
    return star * (1 - A * np.cos(2 * phase) + B * np.sin(phase)) + sum(others)


def amplitudes(result, label=""):
    return [result.parameters[f"b.{effect}{label}"]["value"] for effect in BOTH]


def test_only_the_stars_light_is_multiplied(hot_jupiter):
    truth = hot_jupiter()
    result = fit(truth, (TIME, 7 * (0.8 * tidal(truth, TIME) + 0.2), 7e-5), dilution=0.2, **BOTH)
    assert_allclose(amplitudes(result), [2e-4, 3e-5], rtol=0, atol=1e-9)
    assert_allclose(result.maps["b"]["y"], truth.secondaries[0].y, rtol=0, atol=1e-5)
    later = np.linspace(5, 6, 50)
    predicted = pickle.loads(pickle.dumps(result)).predict(later)
    assert_allclose(predicted, 7 * (0.8 * tidal(truth, later) + 0.2), rtol=1e-8)
    assert "b.ellipsoidal" in str(result)


def test_they_are_averaged_over_exposures(dark_planet):
    truth, time = dark_planet(porb=1.0, inc=60.0), np.linspace(0.1, 0.9, 60)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    flux = sum(
        weight / 2 * tidal(truth, time + 0.04 * node) for node, weight in zip(nodes, weights, strict=True)
    )
    result = fit(truth, (time, flux, 1e-5), exposure_time=0.08, **BOTH)
    assert_allclose(amplitudes(result), [2e-4, 3e-5], rtol=1e-7)


@pytest.mark.parametrize(
    ("orbit", "free"),
    [
        ({"t0": 0.2}, ["b.t0", "b.porb", "b.r"]),
        ({"lambda0": 20.0}, ["b.lambda0"]),
    ],
    ids=["t0", "lambda0"],
)
def test_they_follow_a_free_orbit(orbit, free):
    """The errors are those of differences of the definition, to 0.5%."""
    truth = System(Primary(), Secondary(r=0.03, a=4, inc=85, porb=1.0, **orbit))
    start = pickle.loads(pickle.dumps(truth))
    for name in free:
        start[name] = truth[name] * 1.004
    result = fit(start, (TIME, tidal(truth, TIME, 2e-3, 1e-3), 1e-5), free=free, **BOTH)
    assert result.chi2 < 1e-3

    rows = [
        tidal(truth, TIME, 2e-3, 1e-3),
        *(tidal(truth, TIME, *unit) - tidal(truth, TIME, 0, 0) for unit in np.eye(2)),
    ]
    for name in free:
        moved = pickle.loads(pickle.dumps(truth))
        moved[name] = truth[name] + 1e-7
        rows.append((tidal(moved, TIME, 2e-3, 1e-3) - rows[0]) / 1e-7)
    errors = 1e-5 * np.sqrt(np.diag(np.linalg.inv(np.array(rows) @ np.transpose(rows))))
    names = ["scale", "b.ellipsoidal", "b.beaming", *free]
    assert_allclose([result.parameters[name]["error"] for name in names], errors, rtol=5e-3)


def test_each_band_may_have_its_own_and_they_take_priors(dark_planet):
    truth = dark_planet(porb=1.0)
    bands = {name: (TIME, tidal(truth, TIME, A), 1e-5) for name, A in (("blue", 3e-4), ("red", 1e-4))}
    result = fit(truth, bands, per_file="b.ellipsoidal", free="b.beaming")
    found = [
        result.parameters[name]["value"] for name in ("b.ellipsoidal@blue", "b.ellipsoidal@red", "b.beaming")
    ]
    assert_allclose(found, [3e-4, 1e-4, 3e-5], rtol=1e-6)
    with pytest.warns(UserWarning, match="b.beaming ends at its bound"):
        fit(truth, bands["red"], bounds={"b.beaming": (0, 2e-5)}, **BOTH)
    with pytest.warns(UserWarning, match="prior on b.beaming has no effect"):
        fit(truth, bands["red"], priors={"b.beaming": (0, 1e-5)}, ellipsoidal=True)
