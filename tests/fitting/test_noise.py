"""Fitted noise, against dense matrices built from each kernel's formula."""

import contextlib
import pickle

import numpy as np
import pytest
from astropy.table import Table
from fitting.plain import fit
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import multivariate_normal
from starry_rs import Primary, Secondary, System, read_lightcurve
from support import need, shared_file

pytestmark = pytest.mark.filterwarnings("error")


def matern32(lag, sigma, rho):
    scaled = np.sqrt(3) * np.abs(lag) / rho
    return sigma**2 * (1 + scaled) * np.exp(-scaled)


def sho(lag, sigma, rho, quality):
    """Foreman-Mackey et al. (2017), eq. 23. A complex frequency serves the overdamped case."""
    phase, eta = 2 * np.pi * np.abs(lag) / rho, np.sqrt(complex(1 - 1 / (4 * quality**2)))
    decay = -phase / (2 * quality)
    rising, falling = np.exp(decay + 1j * eta * phase), np.exp(decay - 1j * eta * phase)
    return sigma**2 * ((rising + falling) / 2 + (rising - falling) / (4j * eta * quality)).real


KERNELS = {"matern32": (matern32, ["gp_sigma", "gp_rho"]), "sho": (sho, ["gp_sigma", "gp_rho", "gp_Q"])}


def simulate(system, kernel, values, n=300, reach=0.2, seed=0):
    """Julian dates in no order, two of them equal, with uneven errors and a flux in counts."""
    rng = np.random.default_rng(seed)
    time = system["b.t0"] + rng.uniform(-reach, reach, n)
    time[7] = time[3]
    error = rng.uniform(2e-4, 4e-4, n)
    covariance = kernel(time[:, None] - time, *values) + np.diag(error**2)
    return time, 5e4 * (system.flux(time) + np.linalg.cholesky(covariance) @ rng.normal(size=n)), 5e4 * error


def values_of(result):
    return {name: estimate["value"] for name, estimate in result.parameters.items()}


@pytest.mark.parametrize(
    ("gp", "truth", "reach"),
    [
        ("matern32", (8e-4, 0.02), 0.2),
        ("matern32", (3e-3, 300.0), 700),
        ("sho", (8e-4, 0.05, 4.0), 0.2),
        ("sho", (8e-4, 0.05, 0.25), 0.2),
    ],
)
def test_likelihood_and_prediction_agree_with_a_dense_matrix(dark_planet, gp, truth, reach):
    need("celerite2")
    system, (kernel, names) = dark_planet(t0=2459000.3), KERNELS[gp]
    time, flux, error = simulate(system, kernel, truth, reach=reach)
    result = fit(system, (time, flux, error), free="b.r", gp=gp, jitter=True)
    found = values_of(result)
    own = [found[name] for name in names]
    covariance = kernel(time[:, None] - time, *own) + np.diag(error**2 + found["jitter"] ** 2)

    dense = multivariate_normal(cov=covariance).logpdf(result.residuals)
    assert result.log_likelihood == pytest.approx(dense, abs=1e-6)
    weights = np.linalg.solve(covariance, result.residuals)
    assert result.chi2 == pytest.approx(result.residuals @ weights, abs=1e-6)
    change = np.linalg.slogdet(covariance)[1] - np.sum(np.log(error**2))
    assert result.bic == pytest.approx(result.chi2 + change + len(found) * np.log(300), abs=1e-6)

    new = system["b.t0"] + reach * np.array([0.3, -1.2, 0.01, 1.1])
    expected = found["scale"] * result.system.flux(new)
    assert_allclose(result.predict(new, process=False), expected, rtol=1e-12)
    expected += kernel(new[:, None] - time, *own) @ weights
    assert_allclose(pickle.loads(pickle.dumps(result)).predict(new), expected, rtol=1e-9)


def test_the_best_fit_is_the_maximum_of_the_dense_likelihood(dark_planet):
    need("celerite2")
    time, flux, error = simulate(dark_planet(), matern32, (8e-4, 0.02), n=150)
    result = fit(dark_planet(r=0.1, t0=0.3), (time, flux, error), free=["b.r", "b.t0"], gp="matern32")
    best, errors = np.array([list(estimate.values()) for estimate in result.parameters.values()]).T

    def minus_log_likelihood(steps):
        r, t0, scale, sigma, rho = best + steps * errors
        residual = flux - scale * dark_planet(r=r, t0=t0).flux(time)
        covariance = matern32(time[:, None] - time, sigma, rho) + np.diag(error**2)
        return (residual @ np.linalg.solve(covariance, residual) + np.linalg.slogdet(covariance)[1]) / 2

    dense = minimize(minus_log_likelihood, np.zeros(5))
    assert_allclose(dense.x, 0, atol=0.02)
    # A step of one error in the radius, with the rest following, costs a half.
    along = minimize(lambda rest: minus_log_likelihood(np.append(1, rest)), np.zeros(4))
    assert along.fun - dense.fun == pytest.approx(0.5, rel=0.15)


def test_a_map_under_correlated_noise_is_that_of_generalised_least_squares(hot_jupiter):
    need("celerite2")
    system = hot_jupiter()
    time, flux, error = simulate(system, matern32, (3e-4, 0.03), reach=0.7)
    result = fit(system, (time, flux, error), gp="matern32", nonnegative=False)
    found, design = values_of(result), system.design_matrix(time)
    design = np.column_stack([design[:, 0], design[:, system.map_indices["b"]]])
    covariance = matern32(time[:, None] - time, found["gp_sigma"], found["gp_rho"]) + np.diag(error**2)
    weighted = np.linalg.solve(covariance, design).T
    products = np.linalg.solve(weighted @ design, weighted @ flux)
    entry = result.maps["b"]
    assert_allclose((entry["y"] - products[1:] / products[1])[1:] / entry["y_error"][1:], 0, atol=0.01)


def test_jitter_is_the_excess_scatter_of_each_file(dark_planet, observe):
    true = [
        observe(dark_planet(), -0.1, 0.1, 800, error, seed, factor)
        for seed, error, factor in ((1, 5e-4, 1), (2, 4e-4, 100))
    ]
    result = fit(
        dark_planet(), [(one.time, one.flux, 3e-4 * one.flux[0].round()) for one in true], jitter=True
    )
    for label, residuals, stated in zip("12", np.split(result.residuals, 2), (3e-4, 3e-2), strict=True):
        variance = np.mean(residuals**2)
        value, error = result.parameters[f"jitter@{label}"].values()
        assert value == pytest.approx(np.sqrt(variance - stated**2), rel=1e-4)
        assert error == pytest.approx(variance / (value * np.sqrt(2 * 800)), rel=0.01)
    low, high = result.to_dict()["noise_ranges"]["jitter@1"]
    assert low < 1e-6 and high > 0.1


@pytest.mark.parametrize("excess", [0.97, 1.02])
def test_a_small_jitter_is_found_and_a_missing_one_gets_a_limit(dark_planet, excess):
    time, noise = np.linspace(-0.1, 0.1, 1000), np.random.default_rng(0).normal(size=1000)
    noise *= 1e-3 * np.sqrt(excess) / noise.std()
    result = fit(dark_planet(), (time, dark_planet().flux(time) + noise, 1e-3), jitter=True)
    value, error = result.parameters["jitter"].values()
    assert value == pytest.approx(1e-3 * np.sqrt(max(excess - 1, 0)), abs=3e-6)
    assert 0.9e-4 < error < 3e-4


def test_priors_and_bounds_apply_to_the_noise_itself(dark_planet, observe):
    data = observe(dark_planet(), -0.1, 0.1, 400, 5e-4, seed=1)
    data = (data.time, data.flux, 3e-4)
    value, error = fit(dark_planet(), data, jitter=True).parameters["jitter"].values()
    pulled = fit(dark_planet(), data, jitter=True, priors={"jitter": (value + error, error)})
    assert pulled.parameters["jitter"]["value"] == pytest.approx(value + error / 2, abs=0.05 * error)
    with pytest.warns(UserWarning, match="jitter ends at its bound"):
        held = fit(dark_planet(), data, free="jitter", bounds={"jitter": (0, value - error)})
    assert held.parameters["jitter"]["value"] == pytest.approx(value - error, rel=1e-9)


def test_the_normalised_likelihood_is_the_systems(dark_planet, observe):
    data = observe(dark_planet(), -0.1, 0.1, 200, seed=1)
    result = fit(dark_planet(), data, free="b.r")
    expected = dark_planet().log_likelihood(data.time, data.flux, data.error, values_of(result))
    assert result.log_likelihood == pytest.approx(expected, abs=1e-6)


def test_a_transit_is_found_under_a_stronger_variation_and_drawn_with_it(dark_planet, tmp_path):
    need("celerite2")
    system = dark_planet(r=0.06)
    time, flux, error = simulate(system, matern32, (1e-2, 1.5), n=500, reach=1.4)
    result = fit(dark_planet(r=0.06, t0=0.9), (time, flux, error), free=["b.t0", "b.r"], gp="matern32")
    assert result.system["b.t0"] == pytest.approx(0, abs=0.003)

    result.save(tmp_path)
    table = Table.read(tmp_path / "model.ecsv")
    assert_allclose(table["model"] + table["process"], result.predict(time), rtol=1e-9)
    (line,) = (line for line in result.plot_lightcurve().axes[0].lines if "process" in line.get_label())
    x, drawn = line.get_data()
    assert_allclose(drawn * result.parameters["scale"]["value"], result.predict(x), rtol=1e-9)


@pytest.mark.parametrize(
    ("noise", "log_likelihood", "error", "expected"),
    [
        ({"jitter": True}, 27113.04, 0.00010, {"jitter": (40e-6, 1e-6)}),
        ({"gp": "matern32"}, 27156.11, 0.00016, {"gp_sigma": (82e-6, 1e-6), "gp_rho": (0.00101, 1e-5)}),
    ],
)
def test_wasp107b(noise, log_likelihood, error, expected):
    """Against a maximum likelihood found with batman and celerite2. Each figure is held to its last digit."""
    need("celerite2")
    data = read_lightcurve(shared_file("data/transits/wasp107b_jwst_miri_eureka_s5.txt"))
    system = System(
        Primary(u=[0.08, 0.05]), Secondary(porb=5.72149, t0=59963.96875, r=0.143, a=18, impact=0.15)
    )
    free = ["b.t0", "b.r", "b.a", "b.impact", "A.u"]
    with contextlib.nullcontext() if "gp" in noise else pytest.warns(UserWarning, match="correlated"):
        result = fit(system, data, free=free, baseline=1, exposure_time=0, **noise)
    assert result.log_likelihood == pytest.approx(log_likelihood, abs=0.01)
    assert result.parameters["b.r"] == pytest.approx({"value": 0.14333, "error": error}, abs=1e-5)
    for name, (value, digit) in expected.items():
        assert result.parameters[name]["value"] == pytest.approx(value, abs=digit)


def test_the_error_of_the_noise_allows_for_what_the_model_takes_up():
    """k terms leave ln σ too low by k/2n, which here adds a third to its scatter of 1/√2n. Held to 3%."""
    x = np.linspace(-1, 1, 100)
    flux = 1 + 1e-3 * np.random.default_rng(0).standard_normal(len(x))
    jitter = fit(System(Primary()), (x, flux, 1e-6), baseline=11, jitter=True).parameters["jitter"]
    squares = np.linalg.lstsq(np.vander(x, 12), flux, rcond=None)[1][0]
    assert jitter["value"] == pytest.approx(np.sqrt(squares / 100), rel=1e-3)
    bias = 12 / 200
    # The curvature at the higher noise is less by exp(−2 bias).
    assert jitter["error"] / jitter["value"] == pytest.approx(
        np.hypot(bias, np.exp(bias) / 200**0.5), rel=0.03
    )
