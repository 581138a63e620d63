"""The mapping signal, against cross-validation that fits every fold again."""

import numpy as np
import pytest
from fitting.plain import fit
from starry_rs import LightCurve, Primary, Secondary, System
from support import need

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def refitted(system, data, covariance):
    """The score, and the samples in it. Each run is predicted given all the other samples."""
    design, time = system.design_matrix(data.time)[:, [0, -4, -3, -2, -1]], data.time
    star, disk = design[:, 0], design[:, 1]
    phase = 2 * np.pi * (time - system["b.t_eclipse"]) / system["b.porb"]
    fourier = [disk * wave(order * phase) for wave in (np.cos, np.sin) for order in (1, 2)]
    models = [design, np.column_stack([star, disk, *fourier])]

    def residuals(matrix, kept):
        weighted = np.linalg.solve(covariance[np.ix_(kept, kept)], matrix[kept])
        return data.flux - matrix @ np.linalg.solve(weighted.T @ matrix[kept], weighted.T @ (data.flux[kept]))

    everything = residuals(design, np.arange(len(time)))
    variance = everything @ np.linalg.solve(covariance, everything) / len(time)
    partial = np.flatnonzero((disk > 1e-9) & (disk < 1 - 1e-9))
    gains = []
    for event in np.split(partial, np.flatnonzero(np.diff(partial) > 1) + 1):
        for run in np.array_split(event, 5):
            kept = np.delete(np.arange(len(time)), run)
            follows = np.linalg.solve(covariance[np.ix_(kept, kept)], covariance[np.ix_(kept, run)]).T
            left = variance * (covariance[np.ix_(run, run)] - follows @ covariance[np.ix_(kept, run)])
            errors = [residuals(matrix, kept) for matrix in models]
            mapped, uniform = (one[run] - follows @ one[kept] for one in errors)
            gains.append(uniform @ np.linalg.solve(left, uniform) - mapped @ np.linalg.solve(left, mapped))
    return sum(gains) / 2, len(partial)


def test_the_score_is_that_of_fitting_every_fold(hot_jupiter, observe):
    """To 1e-4, since `fit` takes the product of scale and map to first order."""
    system = hot_jupiter(y=[1, 0.4, 0.35, 0.15])
    data = observe(system, -0.2, 0.2, n=400, error=3e-5, seed=1)
    signal = fit(system, data, nonnegative=False, mapping_signal=True).maps["b"]["mapping_signal"]
    score, samples = refitted(system, data, np.diag(data.error**2))
    assert signal["score"] == pytest.approx(score, rel=1e-4) and signal["samples"] == samples
    assert signal["detected"] and signal["score"] > 2 * signal["error"] > 0

    wrong_errors = LightCurve(data.time, 500 * data.flux, 50 * data.error)
    again = fit(system, wrong_errors, nonnegative=False, mapping_signal=True).maps["b"]["mapping_signal"]
    assert again == pytest.approx(signal, rel=1e-5)


def test_under_correlated_noise_each_run_is_predicted_given_the_rest(hot_jupiter, observe):
    """To 0.5%, since celerite2's Matérn kernel is an approximation."""
    need("celerite2")

    def matern(sigma, rho):
        lag = np.sqrt(3) * np.abs(data.time[:, None] - data.time) / rho
        return sigma**2 * (1 + lag) * np.exp(-lag) + np.diag(data.error**2)

    system = hot_jupiter(y=[1, 0.4, 0.35, 0.15])
    data = observe(system, -0.2, 0.2, n=400, error=3e-5)
    noise = np.linalg.cholesky(matern(6e-5, 0.01)) @ np.random.default_rng(2).standard_normal(400)
    data = data.replace(flux=data.flux + noise)
    result = fit(system, data, nonnegative=False, mapping_signal=True, gp="matern32")
    fitted = matern(*(result.parameters[name]["value"] for name in ("gp_sigma", "gp_rho")))
    score = result.maps["b"]["mapping_signal"]["score"]
    assert score == pytest.approx(refitted(system, data, fitted)[0], rel=5e-3)


def test_a_wrong_time_of_eclipse_is_no_signal_once_it_is_free(hot_jupiter, observe):
    data = observe(hot_jupiter(y=[1, 0, 0, 0], t0=-0.5 + 60 / 86400), -0.1, 0.1, n=800, error=3e-5, seed=3)
    options = {"lmax": 2, "nonnegative": False, "mapping_signal": True}
    held, free = (fit(hot_jupiter(), data, free=names, **options) for names in ([], ["b.t0"]))
    assert held.maps["b"]["mapping_signal"]["detected"] and not free.maps["b"]["mapping_signal"]["detected"]


def test_visits_add_up_and_are_drawn_together(hot_jupiter, observe):
    system = hot_jupiter(y=[1, 0.4, 0.35, 0.15])
    visits = [observe(system, k - 0.2, k + 0.2, n=800, error=3e-5, seed=k, factor=1 + k) for k in (0, 1)]
    both, *each = (fit(system, data, mapping_signal=True, baseline=1) for data in (visits, *visits))
    signals = [result.maps["b"]["mapping_signal"] for result in (both, *each)]
    assert signals[0]["samples"] == signals[1]["samples"] + signals[2]["samples"]
    assert signals[0]["score"] == pytest.approx(signals[1]["score"] + signals[2]["score"], rel=0.1)

    for axes, side in zip(both.plot_mapping_signal().axes, (-1, 1), strict=True):
        model = next(line for line in axes.lines if line.get_label() == "Map")
        minutes, ppm = axes.containers[0][0].get_data()
        assert (np.sign(minutes) == side).all()
        assert np.abs(ppm - np.interp(minutes, *model.get_data())).max() < 45  # 4.5σ of a bin
    assert np.abs(both.plot_mapping_signal().axes[0].containers[0][0].get_ydata()).max() > 100


def test_without_an_ingress_or_egress_nothing_is_claimed(hot_jupiter, observe):
    result = fit(hot_jupiter(), observe(hot_jupiter(), 0.1, 0.9, n=200), mapping_signal=True)
    signal = result.to_dict()["maps"]["b"]["mapping_signal"]
    assert signal == {"score": None, "error": None, "detected": False, "samples": 0}
    assert "not tested" in str(result)
    with pytest.raises(ValueError, match="no mapping signal"):
        result.plot_mapping_signal()


@pytest.mark.long
def test_under_one_in_twenty_uniform_planets_show_a_signal():
    system = System(Primary(r_m=5e8), Secondary(lmax=1, L=3e-3, r=0.15, a=5, inc=84, porb=1, t0=-0.5))
    time = np.linspace(-0.1, 0.1, 400)
    noise = np.random.default_rng(0).normal(0, 1e-4, (200, len(time)))
    results = (
        fit(system, (time, flux, 1e-4), nonnegative=False, mapping_signal=True)
        for flux in system.flux(time) + noise
    )
    assert sum(result.maps["b"]["mapping_signal"]["detected"] for result in results) < 10


@pytest.mark.long
def test_a_map_that_is_smoothed_until_it_is_uniform_shows_no_signal():
    system = System(Primary(r_m=5e8), Secondary(lmax=3, L=3e-3, r=0.15, a=5, inc=84, porb=1, t0=-0.5))
    time = np.linspace(-0.1, 0.9, 1000)
    fluxes = system.flux(time) + np.random.default_rng(0).normal(0, 1e-4, (40, len(time)))
    options = {"smoothing": "auto", "nonnegative": False, "mapping_signal": True}
    maps = [fit(system, (time, flux, 1e-4), **options).maps["b"] for flux in fluxes]
    signals = [one["mapping_signal"] for one in maps if one["smoothing"] < 1.1e-3]
    assert any(signal["score"] > 2 * signal["error"] for signal in signals)
    assert not any(signal["detected"] for signal in signals)
