"""Solving for maps. Without noise a fit must return what made the data."""

import copy

import numpy as np
import pytest
from fitting.plain import fit
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from starry_rs import Map, Primary, Secondary, System
from starry_rs._parameters.maps import surface


def test_noiseless_data_give_back_the_map_and_scale(hot_jupiter, observe):
    truth = hot_jupiter()
    start = hot_jupiter(L=0.0, y=[1, 0, 0, 0])
    result = fit(start, observe(truth, factor=4e5))
    entry = result.maps["b"]
    assert result.chi2 < 1e-10
    assert_allclose(entry["y"], truth.secondaries[0].y, atol=1e-8)
    assert_allclose([entry["L"], entry["eclipse_depth"]], [3e-3, truth["b.eclipse_depth"]], rtol=1e-8)
    assert result.parameters["scale"]["value"] == pytest.approx(4e5, rel=1e-10)
    # A dipole peaks along its own axis, (x, y, z) = (y[1,1], y[1,-1], y[1,0]).
    lon = np.degrees(np.arctan2(0.15, 0.35))
    expected = [np.degrees(np.arctan2(0.1, np.hypot(0.15, 0.35))), lon, lon]
    assert_allclose([result.hot_spot[key] for key in ("lat", "lon", "meridional_lon")], expected, atol=1e-4)
    assert start["b.L"] == 0
    assert_allclose(result.system.flux(result.time) * 4e5, result.model, rtol=1e-9)


def test_values_and_errors_are_those_of_weighted_least_squares(hot_jupiter, observe):
    system = hot_jupiter(lmax=2, y=[1, 0.1, 0.35, 0.15, 0, 0, 0.05, 0, 0])
    data = observe(system, seed=1)
    result = fit(system, data, nonnegative=False)

    A = system.design_matrix(data.time)
    A = np.column_stack([A[:, 0], A[:, system.map_indices["b"]]]) / data.error[:, None]
    inverse = np.linalg.pinv(A)
    best = inverse @ (data.flux / data.error)
    assert result.chi2 == pytest.approx(np.sum((A @ best - data.flux / data.error) ** 2), abs=1e-6)
    assert_allclose(result.maps["b"]["y"], best[1:] / best[1], rtol=1e-5)
    slope = np.zeros(10)
    slope[:2] = -best[1] / best[0] ** 2, 1 / best[0]  # of L = best[1]/best[0]
    assert result.maps["b"]["L_error"] == pytest.approx(np.linalg.norm(slope @ inverse), rel=1e-6)
    errors = [estimate["error"] for estimate in result.parameters.values()]
    assert_allclose(np.sqrt(np.diag(result.covariance)), errors, rtol=1e-9)


def test_a_nonnegative_dipole_is_the_optimum_on_its_cone(hot_jupiter, observe):
    """A dipole is non-negative exactly when √3·|c₁| ≤ c₀, which gives an independent solution."""
    system = hot_jupiter(y=[1, 0.2, 0.62, 0.2])
    data = observe(system, seed=2)
    result = fit(system, data)
    A = system.design_matrix(data.time)

    def chi2(p):
        c = 1e-3 * np.append(np.sqrt(3) * np.linalg.norm(p), p)
        model = (A[:, 0] + A[:, system.map_indices["b"]] @ c) / data.error
        return np.sum(
            (data.flux / data.error - model * (model @ (data.flux / data.error)) / (model @ model)) ** 2
        )

    best = minimize(chi2, [0.5, 1.8, 0.5], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-8})
    assert result.chi2 == pytest.approx(best.fun, abs=1e-3)
    assert result.chi2 > fit(system, data, nonnegative=False).chi2 + 10


@pytest.mark.parametrize("lmax", [2, 3, 5])
def test_maps_are_nonnegative_everywhere(hot_jupiter, observe, lmax):
    system = hot_jupiter(y=[1, 0.1, 0.5, 0.2])
    data = observe(system, seed=lmax)
    result, loose = fit(system, data, lmax=lmax), fit(system, data, lmax=lmax, nonnegative=False)
    planet = result.system.secondaries[0]
    assert planet.lmax == lmax
    assert planet.minimize()[2] >= 0
    assert planet.intensity(*np.meshgrid(np.linspace(-90, 90, 181), np.linspace(-180, 180, 361))).min() >= 0
    assert not loose.maps["b"]["nonnegative"]
    assert loose.chi2 < result.chi2 <= fit(system, data, lmax=lmax - 1).chi2 + 1e-3


def test_the_quick_test_of_sign_agrees_with_the_exact_search():
    rng = np.random.default_rng(3)
    for lmax in (1, 2, 4):
        c = np.array([surface.lifted(row) for row in rng.standard_normal((30, (lmax + 1) ** 2)) - 1])
        c[:, 0] *= 1 + rng.choice([-1, 1], 30) * 10 ** rng.uniform(-7, -1, 30)
        assert surface.nonnegative(c).tolist() == [Map(lmax, y=row).minimize()[2] >= 0 for row in c]


def test_a_planet_with_no_light(hot_jupiter, observe):
    data = observe(hot_jupiter(L=-2e-5, y=[1, 0, 0, 0]))
    result = fit(hot_jupiter(), data)
    assert result.maps["b"]["L"] == 0
    assert result.maps["b"]["y"] == [1, 0, 0, 0]
    assert result.hot_spot["lon"] is None
    assert fit(hot_jupiter(), data, nonnegative=False).maps["b"]["L"] == pytest.approx(-2e-5, rel=1e-7)


@pytest.mark.parametrize("nonnegative", [True, False])
def test_an_edge_on_orbit_leaves_north_and_south_unconstrained(hot_jupiter, observe, nonnegative):
    system = hot_jupiter(inc=90.0)
    result = fit(system, observe(system), nonnegative=nonnegative)
    assert result.maps["b"]["unconstrained"] == [{"weights": {"y[1,-1]": 1.0}, "error": np.inf}]
    assert result.to_dict()["parameters"]["b.y[1,-1]"]["error"] is None
    assert result.dof == result.n - 4
    assert result.hot_spot["lon"] == pytest.approx(np.degrees(np.arctan2(0.15, 0.35)), abs=1e-4)
    assert result.hot_spot["lat_error"] > 20
    assert "y[1,-1]" in str(result).split("combinations")[1]


def test_the_hot_spot_error_matches_linear_propagation_when_it_is_small(hot_jupiter, observe):
    result = fit(hot_jupiter(), observe(hot_jupiter(), error=1e-5))
    where = [list(result.parameters).index(name) for name in ("b.y[1,0]", "b.y[1,1]")]
    slope = np.degrees([-0.15, 0.35]) / (0.15**2 + 0.35**2)
    expected = np.sqrt(slope @ result.covariance[np.ix_(where, where)] @ slope)
    assert result.hot_spot["lon_error_this_model"] == pytest.approx(expected, rel=0.08)  # from 1000 draws


def test_bic_chooses_the_degree_that_made_the_data(hot_jupiter, observe):
    result = fit(hot_jupiter(), observe(hot_jupiter(), seed=4), lmax=3, choose_degree=True)
    tried = result.to_dict()["degrees"]
    assert [one["lmax"] for one in tried] == [0, 1, 2, 3]
    assert result.maps["b"]["lmax"] == 1
    assert result.bic == min(one["bic"] for one in tried) == pytest.approx(result.chi2 + 5 * np.log(1500))


def test_only_named_bodies_are_mapped(hot_jupiter, observe):
    inner = copy.deepcopy(hot_jupiter().secondaries[0])
    system = System(Primary(r_m=5e8), inner, Secondary(r=0.1, a=12, porb=3.7, t0=1.6, L=1e-3))
    data = observe(system)
    assert list(fit(system, data).maps) == ["b"]
    assert fit(system, data, maps=[]).maps == {}
    both = fit(system, data, maps=["b", "c"], lmax=1)
    assert both.maps["c"]["L"] == pytest.approx(1e-3, rel=1e-5)


def test_a_stars_map(observe):
    y = [1, 0.05, 0.1, -0.08]
    system = System(
        Primary(lmax=1, y=y, prot=0.9, inc=60.0), Secondary(r=0.2, a=4, inc=83.0, t0=0.0, porb=0.5)
    )
    result = fit(system, observe(system))
    assert_allclose(result.maps["A"]["y"], y, atol=1e-7)


def test_an_albedo_map_beside_emission(hot_jupiter, observe):
    truth = hot_jupiter(L=1e-4, albedo=Map(1, y=[0.4, 0.0, 0.05, -0.1]))
    result = fit(hot_jupiter(L=1e-4), observe(truth, error=1e-6), maps="b.albedo", lmax=1)
    assert_allclose(result.maps["b.albedo"]["y"], [0.4, 0.0, 0.05, -0.1], atol=1e-6)


def test_mapping_without_light_delay_warns(hot_jupiter, observe):
    system = hot_jupiter()
    system["A.r_m"] = 0
    with pytest.warns(UserWarning, match="light delay is off"):
        fit(system, observe(system))
