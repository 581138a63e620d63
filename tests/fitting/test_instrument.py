"""Systematics, exposure and several files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from starry_rs import LightCurve, Primary, Secondary, System, fit

pytestmark = pytest.mark.filterwarnings("error")


def test_baseline_ramp_and_decorrelation_are_recovered(hot_jupiter, observe):
    time = np.linspace(-0.6, 0.6, 1500)
    drift = np.random.default_rng(0).standard_normal(1500)
    drift = (drift - drift.mean()) / drift.std()
    trend = (
        1 + 2e-3 * time / 0.6 - 1e-3 * (time / 0.6) ** 2 + 5e-4 * drift - 3e-3 * np.exp(-(time + 0.6) / 0.07)
    )
    data = observe(hot_jupiter(), factor=7 * trend, extra={"x": 40 + 3 * drift})
    result = fit(hot_jupiter(), data, baseline=2, ramp=True, decorrelate="x")
    expected = {"scale": 7, "baseline[1]": 2e-3, "baseline[2]": -1e-3, "decorrelate[x]": 5e-4, "ramp": -3e-3}
    for name, value in (expected | {"ramp_time": 0.07, "b.L": 3e-3}).items():
        estimate = result.parameters[name]
        assert estimate["value"] == pytest.approx(value, abs=1e-3 * estimate["error"])


def test_excluded_times_and_rows_without_a_column_are_counted(hot_jupiter, observe):
    column = np.cos(np.arange(1201.0))
    column[:3] = np.nan
    data = observe(hot_jupiter(), n=1201, extra={"x": column})
    data.flux[(data.time > 0.2) & (data.time < 0.25)] += 0.01
    result = fit(hot_jupiter(), data, exclude=[(0.1995, 0.2505)], decorrelate=["x"])
    file = result.to_dict()["files"][0]
    assert (file["n"], file["excluded"], file["dropped"]) == (1147, 51, 3)
    assert result.chi2 < 1e-10


def test_errors_are_rescaled_file_by_file(hot_jupiter, observe):
    true = [observe(hot_jupiter(), seed=seed, error=error) for seed, error in ((1, 3e-4), (2, 5e-5))]
    with pytest.warns(UserWarning, match="large factor, 3.0. in light curve 1"):
        result = fit(hot_jupiter(), [(one.time, one.flux, 1e-4) for one in true], rescale_errors=True)
    assert_allclose([file["error_factor"] for file in result.to_dict()["files"]], [3, 0.5], rtol=0.06)  # 3σ
    assert result.chi2 == pytest.approx(result.dof, rel=1e-5)


def test_exposure_comes_from_the_call_then_the_system_then_the_data(dark_planet, observe):
    data = observe(dark_planet(), -0.1, 0.1, 200, error=1e-3, exposure_time=0.02)
    assert fit(dark_planet(), data).chi2 < 1e-10
    assert fit(dark_planet(), data, exposure_time=0).chi2 > 10
    system = dark_planet()
    system.exposure_time = 0.005
    assert fit(system, data).chi2 > 10
    result = fit(system, data, free="b.r", exposure_time=np.full(200, 0.02))
    assert result.chi2 < 1e-6


def test_files_share_a_map_and_keep_their_scales(hot_jupiter, observe):
    visits = {
        "spring": observe(hot_jupiter(), -0.6, 0.1, factor=2.0),
        "fall": observe(hot_jupiter(), 99.9, 100.6, factor=3e4),
    }
    result = fit(hot_jupiter(), visits)
    scales = [result.parameters[f"scale@{label}"]["value"] for label in visits]
    assert_allclose(scales, [2, 3e4], rtol=1e-10)
    assert_allclose(result.maps["b"]["y"], [1, 0.1, 0.35, 0.15], atol=1e-7)


def test_parameters_and_maps_per_file(hot_jupiter, observe):
    data = [observe(hot_jupiter(r=r, L=L, a=5.05)) for r, L in ((0.14, 1e-3), (0.16, 4e-3))]
    with pytest.warns(UserWarning, match="b.r@2 is set by its prior alone"):
        result = fit(hot_jupiter(), data, free=["b.a"], per_file=["b.r", "b"], priors={"b.r@2": (0.16, 1e-6)})
    found = [[system[name] for name in ("b.r", "b.L", "b.a")] for system in result.systems]
    assert_allclose(found, [[0.14, 1e-3, 5.05], [0.16, 4e-3, 5.05]], rtol=1e-6)
    assert list(result.maps) == ["b@1", "b@2"]
    assert result.parameters["b.r@2"]["error"] < 1e-6 < result.parameters["b.r@1"]["error"]


def test_a_system_of_several_bands(observe):
    def make(r, L, u, a):
        planet = Secondary(lmax=0, nwav=3, r=r, L=L, a=a, inc=85.0, porb=1.0, t0=-0.5)
        return System(Primary(nwav=3, u=u), planet)

    truth = make([0.14, 0.15, 0.16], [1e-3, 2e-3, 3e-3], [[0.5, 0.4, 0.3]], 5.1)
    result = fit(make(0.15, 0.0, [[0.4] * 3], 5.0), observe(truth, n=800), free=["b.r", "b.a", "A.u"])
    for name in ("b.r", "b.L", "b.a", "A.u"):
        assert_allclose(result.system[name], truth[name], rtol=1e-5)
    with pytest.raises(ValueError, match="needs 3 light curves"):
        fit(truth, (np.arange(9.0), np.ones(9), 1.0))


def test_files_in_other_stated_time_systems_are_brought_to_the_first(dark_planet, observe):
    system = dark_planet(t0=1500.0)
    first = observe(system, 1499.9, 1500.1, 200, time_offset=2457000)
    second = LightCurve(first.time + 2457003, first.flux, first.error, time_offset=0)
    with pytest.warns(UserWarning, match="-2457000 days were added"):
        assert fit(system, [first, second]).chi2 < 1e-6


def test_flux_about_zero_is_refused(dark_planet):
    with pytest.raises(ValueError, match="must be positive"):
        fit(dark_planet(), (np.arange(9.0), np.zeros(9), 1.0))
