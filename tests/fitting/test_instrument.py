"""Systematics, exposure and several files."""

import numpy as np
import pytest
from fitting.plain import fit
from numpy.testing import assert_allclose
from starry_rs import LightCurve, Primary, Secondary, System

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


def assert_recovered(result, expected):
    """Noiseless data must be matched to a thousandth of each error."""
    for name, value in expected.items():
        estimate = result.parameters[name]
        assert estimate["value"] == pytest.approx(value, abs=1e-3 * estimate["error"]), name


def test_two_ramps_and_jumps_are_recovered_and_predicted(dark_planet):
    def flux(time):
        ramps = -3e-3 * np.exp(-(time + 0.3) / 0.004) + 1e-3 * np.exp(-(time + 0.3) / 0.09)
        return 9 * (1 + ramps + 4e-4 * (time >= 0.15) - 2e-4 * (time >= -0.02)) * dark_planet().flux(time)

    time = np.linspace(-0.3, 0.3, 900)
    result = fit(dark_planet(r=0.1), (time, flux(time), 1e-4), free="b.r", ramp="double", jumps=[0.15, -0.02])
    ramps = {"ramp": -3e-3, "ramp_time": 0.004, "ramp2": 1e-3, "ramp2_time": 0.09}
    assert_recovered(result, {"b.r": 0.12, "jump[1]": 4e-4, "jump[2]": -2e-4, **ramps})
    new = np.array([[-0.2995, 0.1501], [0.0003, 0.9]])
    assert_allclose(result.predict(new), flux(new), rtol=1e-8)
    assert_allclose(result.predict(new, systematics=False), dark_planet().flux(new), rtol=1e-8)


def test_a_ramp_starts_again_with_each_orbit_of_hubble(dark_planet):
    since = np.tile(np.linspace(0, 48 / 1440, 30), 5)
    time = np.repeat(np.arange(-2.3, 2) * 96 / 1440, 30) + since
    flux = dark_planet().flux(time) * (1 - 2e-3 * np.exp(-since / 0.005) + 1e-3 * time)
    order = np.random.default_rng(0).permutation(150)
    result = fit(dark_planet(r=0.1), (time[order], flux[order], 1e-4), free="b.r", ramp="hst", baseline=1)
    assert result.chi2 < 1e-6
    assert_recovered(result, {"b.r": 0.12, "ramp_time": 0.005})


def test_a_jump_belongs_to_the_file_that_it_falls_in(dark_planet, observe):
    visits = [observe(dark_planet(), start, start + 0.4, 100) for start in (-0.2, 2.8)]
    assert list(fit(dark_planet(), visits, jumps=3.1).parameters) == ["scale@1", "scale@2", "jump[1]@2"]
    with pytest.raises(ValueError, match=r"jump at 1\.5 has no data on both sides"):
        fit(dark_planet(), visits, jumps=[1.5])


def test_dilution_is_held_or_fitted_for_each_file(hot_jupiter):
    time = np.linspace(-0.6, 0.6, 500)
    shares = {"wide": 0.3, "narrow": 0.05}
    data = {label: (time, 4 * ((1 - d) * hot_jupiter().flux(time) + d), 1e-4) for label, d in shares.items()}
    held = fit(hot_jupiter(r=0.13), data["wide"], free="b.r", dilution=0.3)
    assert_recovered(held, {"b.r": 0.15, "b.L": 3e-3, "scale": 4})
    assert_allclose(held.predict(time), held.model, rtol=1e-11)
    result = fit(hot_jupiter(), data, per_file="dilution")
    assert_recovered(result, {f"dilution@{label}": d for label, d in shares.items()})
    assert_allclose(result.predict(time, "narrow"), data["narrow"][1], rtol=1e-8)
    with pytest.raises(ValueError, match="give a label"):
        result.predict(time)


def test_clipping_drops_the_outliers_and_no_others(dark_planet, observe):
    clean = observe(dark_planet(), -0.2, 0.2, 120, error=3e-4, seed=1)
    outliers = {5: 0.003, 40: -0.004, 58: 0.3, 100: 0.01}
    flux = clean.flux.copy()
    flux[list(outliers)] += list(outliers.values())
    result = fit(dark_planet(), (clean.time, flux, 3e-4), free="b.r", clip=5)
    assert_allclose(result.time, np.delete(clean.time, list(outliers)))
    assert result.to_dict()["files"][0]["clipped"] == 4 and "4 points clipped" in str(result)
    expected = fit(dark_planet(), clean.subset(np.isin(clean.time, result.time)), free="b.r")
    assert result.chi2 == pytest.approx(expected.chi2, abs=1e-5)


def test_errors_that_are_too_small_cost_no_good_points(dark_planet, observe):
    data = observe(dark_planet(), -0.2, 0.2, 500, error=3e-4, seed=1).replace(error=1e-4)
    with pytest.warns(UserWarning, match="too high"):
        assert fit(dark_planet(), data, clip=4).n == 500


def test_predictions_take_each_visit_in_turn(dark_planet, observe):
    visits = [
        observe(dark_planet(), t, t + 0.4, 80, factor=f, exposure_time=0.01)
        for t, f in ((-0.2, 1), (2.8, 50))
    ]
    result = fit(dark_planet(), visits, baseline=1)
    assert_allclose(result.predict(result.time), result.model, rtol=1e-9)
