"""Maps from line profiles: what the data cannot see, finer detail, the inclination and the period."""

import numpy as np
import pytest
from astropy.io import fits
from numpy.testing import assert_allclose
from starry_rs import LineProfiles, Primary, System, fit, load, read_analysis
from starry_rs._cli.main import main
from starry_rs._fit.analysis import Analysis
from starry_rs._fit.dataset import Request
from starry_rs._fit.options import Options

TIME, GRID = np.arange(14) / 70, np.linspace(-4e4, 4e4, 41)


def dwarf(*clouds, lmax=4, inc=65, smoothing=None):
    star = Primary(lmax=lmax, u=[0.5], vsini=2.6e4, prot=0.2, inc=inc)
    for lat, lon, radius, contrast in clouds:
        star.spot(contrast=contrast, radius=radius, lat=lat, lon=lon, smoothing=smoothing)
    return star


def cloudy():
    return dwarf((30, 40, 25, 0.5), (0, -90, 25, 0.4))


def observed(star, error=1e-3, time=TIME):
    line = System(star).line_profile(time, GRID, 3e3) / System(star).flux(time)[:, None]
    noise = np.random.default_rng(0).normal(0, error, line.shape)
    return LineProfiles(time, GRID, 1 - 8e3 * line + noise, error, exposure_time=0)


def start(**changes):
    return System(Primary(**{"lmax": 4, "u": [0.5], "prot": 0.2} | changes))


def worst_miss(result, star):
    found = result.maps["A"]
    return np.abs((found["y"] - star.y[: len(found["y"])])[1:] / found["y_error"][1:]).max()


def miss(result, name, truth):
    return abs(result.parameters[name]["value"] - truth) / result.parameters[name]["error"]


def test_clouds_that_are_out_of_view_are_within_the_errors():
    star = dwarf((-70, -135, 30, 0.3), (-65, 50, 30, 0.25))
    result = fit(start(), profiles=observed(star, 2e-3))
    assert worst_miss(result, star) < 4
    assert miss(result, "A.inc", 65) < 2 and 10 < result.parameters["A.inc"]["error"] < 40


def test_a_band_that_a_light_curve_cannot_show_is_within_the_errors():
    star, time = dwarf(lmax=2), np.linspace(0, 0.6, 200)
    star[2, 0], star[2, 2] = -0.015, -0.015 * np.sqrt(3)
    assert np.ptp(System(star).flux(time)) < 1e-12
    flux = System(star).flux(time) + np.random.default_rng(0).normal(0, 1e-4, 200)
    assert worst_miss(fit(start(lmax=2, inc=65), (time, flux, 1e-4), exposure_time=0), star) < 4


def test_a_star_that_is_seen_edge_on_has_a_finite_error():
    result = fit(start(), profiles=observed(dwarf((0, 40, 25, 0.5), (5, -90, 25, 0.4), inc=90)))
    assert result.parameters["A.inc"]["error"] < 20 and miss(result, "A.inc", 90) < 2.5


def test_detail_above_the_degree_is_fitted_and_not_reported(tmp_path):
    star = dwarf((30, 40, 18, 0.7), (0, -80, 14, 0.7), lmax=6, smoothing=0)
    result = fit(start(lmax=3), profiles=observed(star, 5e-4))
    assert any("to degree 6, and gave it to degree 3" in choice["what"] for choice in result.choices)
    assert worst_miss(result, star) < 3.5 and miss(result, "A.inc", 65) < 3 and not result.warnings
    result.save(tmp_path)
    for one in (result, load(tmp_path)):
        assert one.system.primary.lmax == one.maps["A"]["lmax"] == 3 and "A.y[4,0]" not in one.parameters
        assert_allclose(one.system.primary.y, one.maps["A"]["y"])
        assert len(one.covariance) == len(one.parameters)


def test_the_gradient_of_the_prior_on_a_stars_contrast():
    best = Analysis(Request.of(start(inc=65), None, None, Options(), observed(cloudy()))).solve()
    posterior, x = best.posterior, best.solution.x.copy()
    x[posterior.maps[0].indices] += 0.002
    gradient = posterior.log_posterior_gradient(x)[1]
    for index in posterior.maps[0].indices[:4]:
        step = 1e-6 * np.eye(len(x))[index]
        rise = np.diff(posterior.log_posterior(np.array([x - step, x + step])))[0]
        assert rise / 2e-6 == pytest.approx(gradient[index], rel=1e-5)


@pytest.mark.long
@pytest.mark.parametrize("guess", [0.11, 0.9])
def test_a_period_is_found_from_a_wrong_start(guess):
    nights = np.concatenate([1.03 * night + np.arange(8) / 40 for night in (0, 1, 3)])
    result = fit(start(prot=guess), profiles=observed(cloudy(), time=nights), free="A.prot")
    assert miss(result, "A.prot", 0.2) < 3.5 and result.parameters["A.prot"]["error"] < 1e-4


@pytest.mark.long
def test_the_period_of_a_blank_star_is_warned_of():
    with pytest.warns(UserWarning) as caught:
        fit(start(lmax=2, inc=65), profiles=observed(dwarf()), free="A.prot")
    assert any("rotation of A is not detected" in str(one.message) for one in caught)


def test_estimated_errors_do_not_follow_the_clouds():
    data = observed(cloudy())
    assert np.ptp(np.log(LineProfiles(TIME, GRID, data.profile).error)) < 0.3


@pytest.mark.long
def test_files_of_counts_for_each_exposure_are_one_series(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data, names = observed(cloudy()), [f"ccf_{number:02}.fits" for number in range(len(TIME))]
    for name, time, profile, level in zip(names, TIME, data.profile, np.linspace(1e5, 3e5, 14), strict=True):
        header = fits.Header({"CRVAL1": -40.0, "CDELT1": 2.0, "BJD": 2459000 + time, "EXPTIME": 1})
        fits.writeto(name, level * profile, header)
    text = "[star]\nlmax = 4\nu = [0.5]\nprot = 0.2\ninc = 65\ntref = 2459000\n"
    (tmp_path / "star.toml").write_text(text)
    (tmp_path / "whole.toml").write_text(text + '[[data]]\nfile = "ccf_*.fits"\n')
    assert not main(["fit", "--system", "star.toml", "--profiles", *names, "--out", "out"])
    result = load("out")
    assert list(result.profiles) == ["profiles"] and worst_miss(result, cloudy()) < 3.5
    assert result.parameters["profile_continuum"]["value"] == pytest.approx(1, abs=1e-3)
    for file in ("whole.toml", "out/analysis.toml"):
        assert_allclose(fit(**read_analysis(file)).maps["A"]["y"], result.maps["A"]["y"], atol=1e-6)
