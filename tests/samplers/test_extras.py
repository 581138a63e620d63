"""A first call into each extra and library of the fit, which `make test-versions` makes at their floors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from starry_rs import (
    LightCurve,
    Primary,
    Secondary,
    System,
    compat,
    fit,
    fit_bands,
    read_system,
    write_system,
)
from support import need

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # The chains are short.

SYSTEM = System(Primary(u=[0.4, 0.2]), Secondary(r=0.1, a=8, impact=0.3, porb=3, t0=0))
TIME = np.linspace(-0.1, 0.1, 100)
DATA = LightCurve(TIME, SYSTEM.flux(TIME) + np.random.default_rng(0).normal(0, 2e-4, TIME.size), 2e-4)
WHITE_NOISE = {"free": "b.r", "gp": None, "jitter": False, "clip": None, "baseline": 0}


@pytest.mark.parametrize(
    ("sampler", "package", "length"),
    [
        ("emcee", "emcee", {"steps": 300}),
        ("nuts", "nutpie", {"steps": 100}),
        ("nested", "dynesty", {"walkers": 60}),
    ],
)
def test_each_sampler_agrees_with_least_squares_and_goes_to_arviz(sampler, package, length):
    need(package), need("arviz")
    best = fit(SYSTEM, DATA, sample=False, **WHITE_NOISE).parameters["b.r"]
    bounds = {"b.r": (0.09, 0.11), "scale": (0.999, 1.001)}
    result = fit(
        SYSTEM, DATA, sample=True, sampler=sampler, bounds=bounds, progress=False, **length, **WHITE_NOISE
    )
    draws = np.asarray(result.to_arviz().posterior["b.r"])
    # A hundred independent draws would give the mean to 0.1 of the width, and the width to 7%.
    assert_allclose(draws.mean(), best["value"], atol=0.4 * best["error"])
    assert_allclose(draws.std(), best["error"], rtol=0.3)


def test_a_sampled_fit_with_a_process_is_saved_with_its_pictures_and_page(tmp_path):
    data = DATA.replace(flux=DATA.flux + 6e-4 * np.sin(70 * TIME))
    result = fit(SYSTEM, data, free="b.r", gp="matern32", sample=True, steps=20, progress=False)
    assert np.std(data.flux - result.predict(TIME)) < 2.5e-4
    assert {"corner.png", "lightcurve.png", "report.html"} <= {path.name for path in result.save(tmp_path)}
    write_system(result.system, tmp_path / "again.toml")
    assert read_system(tmp_path / "again.toml")["b.r"] == result.system["b.r"]


def test_bands_are_fitted_by_dask():
    distributed = need("distributed")
    options = {
        "n_workers": 1,
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        results = fit_bands(SYSTEM, {"blue": DATA, "red": DATA}, client, **WHITE_NOISE)
    alone = fit(SYSTEM, DATA, **WHITE_NOISE).parameters["b.r"]
    assert_allclose(results["red"].system["b.r"], alone["value"], atol=0.01 * alone["error"])


def test_the_earth_has_land_in_africa_and_none_in_the_pacific():
    need("global_land_mask")
    earth = compat.Map(10)
    earth.load("earth")
    africa, pacific = earth.intensity(lat=[10, 0], lon=[20, -140])
    assert africa > 5 * abs(pacific)
