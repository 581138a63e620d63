"""Bands that are solved together give what `fit` gives for each alone."""

import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from astropy import units
from fitting.spectra import ORBIT, planet, transits
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from starry_rs import LightCurve, Primary, Secondary, System, fit, fit_bands
from starry_rs._bands import jobs

FREE = ["b.r", "A.u"]


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    """The labels of the bands that took the path of `fit`."""
    labels, run = [], jobs.SingleJob.run
    monkeypatch.setattr(jobs.SingleJob, "run", lambda job: labels.extend(job.plan.stack.labels) or run(job))
    return labels


def compare(results, expected, values=0.01, errors=0.01, names=None):
    """`values` is in errors, and `errors` relative. Both the table and each band's own result must agree."""
    table = results.to_dict()["bands"]
    for label, result in expected.items():
        assert table[label]["n"] == results[label].n == result.n
        for name in names or result.parameters:
            wanted = result.parameters[name]
            for found in (table[label]["parameters"][name], results[label].parameters[name]):
                assert found["value"] == pytest.approx(wanted["value"], abs=values * wanted["error"]), name
                assert found["error"] == pytest.approx(wanted["error"], rel=errors), name
        assert table[label]["chi2"] == pytest.approx(results[label].chi2, abs=0.01)


def each(system, curve, **options):
    return {str(number): fit(system, band, **options) for number, band in enumerate(curve.bands(), 1)}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"free": FREE, "baseline": 1},
        {"free": ["b.r", "A.q", "b.t0", "b.impact"], "baseline": 2, "exclude": [(0.0, 0.02)]},
        {"free": "b.r", "rescale_errors": True, "dilution": 0.1, "jumps": [0.1], "exposure_time": 0.004},
        {"free": FREE, "priors": {"A.q": ([0.25, 0.3], [0.02, 0.05])}, "rescale_errors": True},
        {"free": FREE, "bounds": {"b.r": (0.1, 0.12), "baseline[1]": (0, 1)}, "baseline": 1},
    ],
)
def test_plain_bands_are_those_of_fit(options, alone):
    curve, _ = transits(4)
    results = fit_bands(planet(r=0.11), curve, plain=True, **options)
    compare(results, each(planet(r=0.11), curve, plain=True, **options))
    assert not alone


def test_a_ramp_has_its_own_time_in_each_band(alone):
    curve, _ = transits(4)
    ramps = 1 - 4e-3 * np.exp(-np.outer(curve.time - curve.time[0], [50, 80, 100, 150]))
    curve, options = curve.replace(flux=curve.flux * ramps), {"free": "b.r", "ramp": True, "plain": True}
    compare(fit_bands(planet(), curve, baseline=1, **options), each(planet(), curve, baseline=1, **options))
    assert not alone


@pytest.mark.filterwarnings("ignore:.*ends at its bound")
def test_default_bands_are_those_of_fit(alone):
    """The errors are too small, the noise is slow, two bands have outliers, and two stars are unphysical."""
    curve, _ = transits(5, 400, 3e-4, white=5e-4, slow=4e-4, u=lambda w: np.outer(1.9 - 0.6 * w, [0.4, 0.3]))
    flux = curve.flux.copy()
    flux[100, 0], flux[[200, 333], 1] = 1.01 * flux[100, 0], 0.5 * flux[[200, 333], 1]
    curve = curve.replace(flux=flux)
    results = fit_bands(planet(), curve, free=FREE, common_mode=False)
    expected = each(planet(), curve, free=FREE, sample=False)
    compare(results, expected, 0.1, 0.05, ["b.r", "A.u[1]", "A.u[2]", "scale", "baseline[1]"])
    compare(results, expected, 0.25, 0.6, ["jitter", "gp_sigma", "gp_rho"])
    assert not alone and [results[label].n for label in "123"] == [399, 398, 400]
    assert results.spectrum()["A.u[1]"][-1] == pytest.approx(0, abs=1e-9)
    assert "dropped 3 outliers" in str(results)


def test_bands_may_lack_samples_and_a_bad_one_loses_no_other(alone):
    bands = dict(zip("abcdef", transits(6)[0].bands(), strict=True))
    bands["b"], bands["c"] = bands["b"].subset(np.arange(300) % 7 > 0), bands["c"].subset(slice(20, None))
    bands["f"] = bands["f"].replace(flux=-bands["f"].flux)
    options = {"free": FREE, "baseline": 1, "plain": True}
    with pytest.warns(UserWarning, match="1 of 6 bands failed"):
        results = fit_bands(planet(), bands, **options)
    expected = {label: fit(planet(), bands[label], **options) for label in "abcde"}
    compare(results, expected, names=["b.r", "A.u[1]"])
    assert alone == ["f"] and "f" not in results and "must be positive" in results.failures["f"]


def test_a_transit_at_another_time_is_searched_for():
    bands = transits(6)[0].bands()
    late = planet(t0=0.07, a=40).flux(bands[0].time)
    bands = [band.replace(flux=planet(a=40).flux(band.time) + band.error * 0, error=5e-4) for band in bands]
    noise = np.random.default_rng(0).normal(0, 5e-4, (6, 300))
    bands = [band.replace(flux=(late if k == 2 else band.flux) + noise[k]) for k, band in enumerate(bands)]
    spectrum = fit_bands(planet(a=40), bands, free=["b.r", "b.t0"]).spectrum()
    assert_allclose(spectrum["b.t0"], [0, 0, 0.07, 0, 0, 0], atol=5e-4)


def test_each_band_has_its_own_priors_and_held_values(alone):
    u = np.array([[0.1, 0.2, 0.3, 0.4, 0.5], [0.2] * 5])
    curve, _ = transits(5, u=lambda _: u.T)
    priors = {f"A.u@{k + 1}": (u[:, k], [0.02, 0.01]) for k in range(4)} | {"b.r": (0.12, 0.01)}
    results = fit_bands(planet(), curve, free=FREE, priors=priors, baseline=1, plain=True)
    for k, band in enumerate(curve.bands()):
        own = {"b.r": (0.12, 0.01)} | ({"A.u": (u[:, k], [0.02, 0.01])} if k < 4 else {})
        compare(results, {str(k + 1): fit(planet(), band, free=FREE, priors=own, baseline=1, plain=True)})
    assert alone == ["5"]
    with pytest.raises(KeyError, match="no band 'red'"):
        fit_bands(planet(), curve, free=FREE, priors={"A.u@red": (0.1, 0.1)})

    banded = System(Primary(nwav=5, u=u), Secondary(r=0.1, **ORBIT))
    results = fit_bands(banded, curve, free="b.r", baseline=1, plain=True)
    for k, band in enumerate(curve.bands()):
        compare(results, {str(k + 1): fit(planet(u[:, k]), band, free="b.r", baseline=1, plain=True)})
    assert alone == ["5"]


def test_an_exposure_that_matters_is_asked_for():
    time = np.linspace(-0.15, 0.15, 25)
    flux = planet().flux(time, exposure_time=0.0125)[:, None] + np.random.default_rng(0).normal(
        0, 5e-5, (25, 6)
    )
    unstated = System(Primary(u=[0.3, 0.2]), Secondary(r=0.12, **ORBIT))
    with pytest.raises(ValueError, match="exposure time"):
        fit_bands(unstated, LightCurve(time, flux, 5e-5), free=FREE)


@pytest.mark.parametrize("sample", [False, True])
def test_a_faint_eclipse_has_no_bias(sample, alone):
    """Noise comes in opposite pairs, so the mean of unbiased depths is the truth."""
    time, noise = np.linspace(1.85, 2.15, 300), np.random.default_rng(0).normal(0, 6e-4, (300, 12))
    truth = System(Primary(r_m=5e8), Secondary(r=0.05, eclipse_depth=20e-6, **ORBIT))
    curve = LightCurve(
        time, truth.flux(time)[:, None] + np.hstack([noise, -noise]), 6e-4, wavelength=range(1, 25)
    )
    system = System(Primary(r_m=5e8), Secondary(r=0.05, lmax=0, **ORBIT))
    depths = fit_bands(system, curve, sample=sample).spectrum()["b.eclipse_depth"]
    assert depths.mean() == pytest.approx(20e-6, abs=2e-6) and depths.min() < 0 and not alone
    assert fit_bands(system, curve, nonnegative=True).spectrum()["b.eclipse_depth"].min() == pytest.approx(0)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_faint_transit_has_no_bias():
    time, noise = np.linspace(-0.14, 0.14, 300), np.random.default_rng(0).normal(0, 6e-4, (300, 12))
    flux = planet(r=20e-6**0.5).flux(time)[:, None] + np.hstack([noise, -noise])
    spectrum = fit_bands(
        planet(r=0.01), LightCurve(time, flux, 6e-4, wavelength=range(1, 25)), free="b.r"
    ).spectrum()
    assert spectrum["b.transit_depth"].mean() == pytest.approx(20e-6, abs=2e-6) and spectrum["b.r"].min() >= 0


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:the chain is too short")
def test_posteriors_are_those_of_a_chain(alone):
    curve, _ = transits(4, 200, 1e-3, slow=5e-4, u=lambda w: np.outer(0 * w + 1, [0.05, 0.05]))
    # Part of this posterior lies along the ridge of a strong, slow process, and widens the intervals.
    runs = [fit_bands(planet(), curve, free=FREE, sample=True, common_mode=False, seed=n) for n in range(24)]
    chain = fit(planet(), curve.bands()[0], free=FREE, sample=True, steps=10_000, walkers=20, progress=False)
    rows = [results.spectrum()[0] for results in runs]
    row, own = rows[0], runs[0]["1"]
    assert not alone and own.to_dict()["sampling"]["effective_samples"] >= 400
    for name in ("b.r", "A.u[1]", "A.u[2]", "baseline[1]"):
        wanted = chain.parameters[name]
        found = np.array([[one[name + part] for part in ("", "_low", "_high")] for one in rows])
        offsets = (found - [wanted["median"], *wanted["interval"]]) / wanted["error"]
        assert np.abs(offsets.mean(axis=0)).max() < 0.2 and offsets.std(axis=0).max() < 0.3, name
        assert own.parameters[name]["median"] == pytest.approx(row[name], rel=1e-12)
    assert row["A.u[1]_high"] - row["A.u[1]"] > 1.3 * (row["A.u[1]"] - row["A.u[1]_low"])


def test_processes_and_pickles_give_the_same_numbers():
    curve, _ = transits(12, shared=5e-4)
    options = {"free": [*FREE, "b.t0"], "white": "b.a", "priors": {"b.r": stats.loguniform(0.01, 0.3)}}
    options["bounds"] = {"b.t0": (-1 * units.h, 1 * units.h)}
    results = fit_bands(planet(), curve, **options)
    with ProcessPoolExecutor(1) as pool:
        others = pickle.loads(pickle.dumps(fit_bands(planet(), curve, pool, **options)))
    assert others.to_dict() == results.to_dict() and others["3"].to_dict() == results["3"].to_dict()
    assert_array_equal(others.covariance("b.r"), results.covariance("b.r"))
