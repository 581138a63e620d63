"""Finding and fitting spots: when asked, unasked, in a spectrum, and in real light curves."""

import numpy as np
import pytest
from starry_rs import (
    Dataset,
    LightCurve,
    Primary,
    Problem,
    Secondary,
    System,
    fit,
    fit_bands,
    load,
    read_lightcurve,
)
from support import shared_file

pytestmark = pytest.mark.filterwarnings("ignore")
TIME = np.linspace(-0.11, 0.11, 400)
FREE = ["b.r", "b.t0", "A.q"]
CROSSED = (-19.0, 20.0, 7.0, 0.4)


def transiting(spots=(), **star):
    planet = Secondary(r=0.1, a=9.0, porb=3.5, impact=0.3, t0=0.0)
    return System(Primary(q=[0.4, 0.3], spots=spots, **star), planet)


def observed(system, time=TIME, error=2e-4, seed=0):
    return time, system.flux(time) + np.random.default_rng(seed).normal(0, error, time.shape), error


def assert_near(result, name, truth):
    estimate = result.parameters[name]
    assert abs(estimate["value"] - truth) < 3.5 * estimate["error"], estimate


def chosen(result):
    return [choice for choice in result.choices if choice["keyword"] == "spots=0"]


@pytest.mark.parametrize("spot", [CROSSED, (-17.0, -55.0, 10.0, 0.5), (-18.0, -5.0, 8.0, -0.3)])
def test_a_default_fit_gives_a_clear_crossing_its_spot(spot):
    result = fit(transiting(), observed(transiting([spot])), free=FREE, sample=False)
    assert len(chosen(result)) == len(result.system.primary.spots) == 1
    for name, truth in {"A.spot_lon[1]": spot[1], "A.spot_contrast[1]": spot[3], "b.r": 0.1}.items():
        assert_near(result, name, truth)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_process_does_not_hide_a_crossing(seed):
    assert chosen(fit(transiting(), observed(transiting([CROSSED]), seed=seed), free="b.r", sample=False))


def test_crossings_that_hide_one_another_in_a_process_are_found_together():
    spots = [(-22.0, -35.0, 8.0, 0.5), (-14.0, 25.0, 6.0, 0.6)]
    result = fit(transiting(), observed(transiting(spots)), free=FREE, sample=False)
    assert sorted(result.system["A.spot_lon"]) == pytest.approx([-35, 25], abs=1)


@pytest.mark.parametrize("options", [{"plain": True}, {"spots": 0}, {"spots": False}])
def test_no_spot_is_chosen_if_that_is_not_left_to_the_fit(options):
    result = fit(transiting(), observed(transiting([CROSSED])), free=FREE, sample=False, **options)
    assert not result.system.primary.spots.size


@pytest.mark.long
def test_quiet_stars_get_no_spot():
    for seed in range(20):
        time, flux, error = observed(transiting(), seed=seed)
        slow = np.convolve(np.random.default_rng(seed + 99).normal(size=439), np.hanning(40), "valid")
        result = fit(transiting(), (time, flux + seed % 2 * 5e-5 * slow, error), free=FREE, sample=False)
        assert not chosen(result)
        assert not any("bump" in warning for warning in result.warnings)


def test_wrong_limb_darkening_is_no_spot():
    truth = transiting()
    truth["A.q"] = [0.7, 0.5]
    assert not chosen(fit(transiting(), observed(truth, error=5e-5), free="b.r", sample=False))


def test_a_crossing_is_not_clipped_away():
    data = observed(transiting([(-17.5, 20.0, 5.0, 0.9)]))
    result = fit(transiting(), data, free=FREE, gp=None, jitter=False, sample=False)
    assert len(chosen(result)) == 1
    assert result.n == len(TIME)


def test_each_visit_has_its_own_spots():
    visits = {"quiet": observed(transiting(), seed=1), "spotted": observed(transiting([CROSSED]), TIME + 35)}
    result = fit(transiting(), visits, free=FREE, sample=False)
    assert [name for name in result.parameters if "contrast" in name] == ["A.spot_contrast[1]@spotted"]
    assert_near(result, "A.spot_contrast[1]@spotted", 0.4)


def test_a_crossing_in_one_of_many_transits_needs_a_star_that_turns():
    time = (TIME[::2] + 3.5 * np.arange(4)[:, None]).ravel()
    data = observed(transiting([(-19.0, 20.0, 7.0, 0.6)], prot=16.0), time)
    result = fit(transiting(prot=16.0), data, free=FREE, sample=False)
    assert_near(result, "A.spot_lon[1]", 20.0)
    flat = transiting().flux(time)
    flat[:200] = transiting([CROSSED]).flux(time[:200]) / transiting([CROSSED]).flux(1.0)
    result = fit(transiting(), (time, flat + data[1] - result.predict(time), 2e-4), free=FREE, sample=False)
    assert not chosen(result)
    assert any("bump at 0.01" in warning or "bump at 0.02" in warning for warning in result.warnings)


def test_two_crossings_are_found_with_no_start_and_their_mirror_images_said():
    spots = [(-22.0, -35.0, 8.0, 0.5), (-14.0, 25.0, 6.0, 0.6)]
    data = observed(transiting(spots), error=1e-4)
    result = fit(transiting(), data, spots=2, plain=True)
    assert result.chi2 <= np.sum((data[1] - transiting(spots).flux(TIME)) ** 2) / 1e-8
    assert sorted(result.system["A.spot_lon"]) == pytest.approx([-35, 25], abs=1)
    assert any("mirror image of spot" in warning and "chord of b" in warning for warning in result.warnings)


@pytest.mark.long
@pytest.mark.parametrize("options", [{"plain": True}, {"sample": False}])
def test_the_dips_of_a_rotation_are_found_with_a_rough_period(options):
    def star(spots, prot):
        return System(Primary(u=[0.4, 0.2], inc=60, prot=prot, tref=5.0, spots=spots))

    truth = star([(25.0, -100.0, 12.0, 0.5), (-5.0, 40.0, 9.0, 0.5)], 2.3)
    data = observed(truth, np.linspace(0, 10, 600), 3e-4)
    result = fit(star((), 2.0), data, free="A.prot", spots=2, **options)
    assert_near(result, "A.prot", 2.3)
    assert sorted(result.system["A.spot_lon"]) == pytest.approx([-100, 40], abs=1)


def test_a_problem_starts_with_its_spots_found():
    problem = Problem(transiting(), observed(transiting([CROSSED])), spots=1, plain=True)
    assert problem.start[problem.names.index("A.spot_lon[1]")] == pytest.approx(20, abs=0.5)


def test_given_spots_are_held_or_are_starts():
    data, start = observed(transiting([CROSSED])), transiting([(-20.0, 17.0, 5.0, 0.3)])
    assert not any("spot" in name for name in fit(start, data, free="b.r", sample=False).parameters)
    for options in ({"free": "A.spots"}, {"spots": 1}):
        assert_near(fit(start, data, plain=True, **options), "A.spot_lon[1]", 20.0)


@pytest.mark.parametrize(
    ("system", "count", "message"),
    [
        (transiting(), -1, "spots"),
        (transiting([CROSSED] * 2), 1, "from the 2 that the star has"),
        (System(Primary()), 1, r"give A\.prot"),
    ],
)
def test_a_search_for_spots_that_cannot_work_is_refused(system, count, message):
    with pytest.raises(ValueError, match=message):
        fit(system, observed(transiting()), spots=count)


@pytest.mark.long
def test_a_spectrum_holds_the_spot_and_frees_its_contrast():
    contrasts, rng = np.linspace(0.5, 0.2, 8), np.random.default_rng(3)
    flux = np.transpose([transiting([(-17.46, 20, 7, contrast)]).flux(TIME) for contrast in contrasts])
    bands = LightCurve(TIME, flux + rng.normal(0, 3e-4, flux.shape), 3e-4, wavelength=np.linspace(1, 2, 8))
    results = fit_bands(transiting(), bands, free="b.r")
    spectrum = results.spectrum()
    assert [name for name in spectrum.colnames if "spot" in name and name.endswith("]")] == [
        "A.spot_contrast[1]"
    ]
    for name, truth in {"A.spot_contrast[1]": contrasts, "b.r": 0.1}.items():
        assert np.abs((spectrum[name] - truth) / spectrum[f"{name}_error"]).max() < 3.5


@pytest.mark.long
def test_a_result_with_spots_is_drawn_and_saved(tmp_path):
    result = fit(transiting(), observed(transiting([CROSSED])), free=FREE, sample=False)
    (axes,) = result.plot_spots().axes
    assert axes.get_title().startswith("b crosses spot 1")
    # The planet's outline is on the dark part of the picture.
    (x, y), image = axes.patches[0].center, axes.images[0].get_array()
    row, column = (round((1 + place) / 2 * len(image)) for place in (-y, x))
    assert image[row, column] < 0.8 * image[row, len(image) - column]
    result.save(tmp_path)
    assert (tmp_path / "spots.png").is_file()
    np.testing.assert_array_equal(load(tmp_path).system["A.spots"], result.system["A.spots"])


def hatp11():
    planet = {"r": 0.05866, "a": 14.17, "inc": 89.17915, "porb": 4.8878026, "t0": 726.01298}
    system = System(Primary(u=[0.652, 0.038]), Secondary(ecosw=0.216, esinw=0.133, **planet))
    time, flux = np.loadtxt(shared_file("data/stars/hatp11_kepler_transit.csv"), delimiter=",", skiprows=1).T
    return system, (time, flux, 9e-5)


def test_hatp11b_crosses_a_spot_whose_mirror_image_fits_nearly_as_well():
    result = fit(*hatp11(), spots=1, plain=True)
    assert result.chi2 == pytest.approx(398.89, abs=0.01)
    assert result.system["A.spots"][0] == pytest.approx([-12.2, 22.4, 5.8, 0.45], abs=0.05)
    assert result.to_dict()["rivals"][0]["delta_chi2"] == pytest.approx(400.95 - 398.89, abs=0.02)


@pytest.mark.long
def test_hatp11b_gets_its_spot_unasked():
    result = fit(*hatp11(), free="b.r", sample=False)
    assert len(chosen(result)) == 1
    assert_near(result, "A.spot_lon[1]", 22.4)
    assert_near(result, "b.r", 0.05866)


def hatp18():
    system = System(Primary(), Secondary(porb=5.508029, t0=59743.353))
    return system, shared_file("data/spectra/hatp18b_o1_white.csv")


def test_hatp18b_with_a_spot_held_on_its_chord():
    system, data = hatp18()
    system["A.q"], system["b.r"], system["b.a"], system["b.impact"] = [0.2, 0.3], 0.137, 16.0, 0.37
    system["A.spots"] = [(-np.degrees(np.arcsin(0.4)), 5.0, 5.0, 0.1)]
    free = ["b.r", "b.a", "b.impact", "b.t0", "A.q", "A.spot_lon", "A.spot_radius", "A.spot_contrast"]
    for _ in range(3):
        result = fit(system, data, free=free, baseline=1, plain=True)
        system = result.system
        system["A.spot_lat[1]"] = -np.degrees(np.arcsin(system["b.impact"]))
    assert result.chi2 == pytest.approx(462.1, abs=0.1)
    assert system["b.r"] == pytest.approx(0.13720, abs=2e-5)
    assert system["A.spots"][0, 1:] == pytest.approx([5.6, 5.6, 0.08], abs=0.05)


@pytest.mark.long
def test_hatp18b_gets_its_spot_unasked():
    result = fit(*hatp18(), free="b.t0", sample=False)
    assert len(chosen(result)) == 1
    assert result.parameters["b.r"]["value"] == pytest.approx(0.13720, abs=0.0004)
    assert_near(result, "A.spot_lon[1]", 5.6)


@pytest.mark.long
def test_the_spectrum_of_hatp18b_holds_its_spot():
    bands, white = shared_file("data/spectra/hatp18b_niriss_o1.fits"), ["b.t0", "b.a", "b.impact"]
    results = fit_bands(
        hatp18()[0], bands, white=white, free=["b.r", "A.q"], resolution=10, rescale_errors=True
    )
    assert results.white.system["b.r"] == pytest.approx(0.13720, abs=0.0004)
    assert results.white.system["A.spot_lon"] == pytest.approx([5.6], abs=0.6)
    # The spot is cooler than the star, and so darker in the blue.
    contrasts = results.spectrum()["A.spot_contrast[1]"]
    assert contrasts[:3].mean() > contrasts[-3:].mean() > 0


@pytest.mark.long
def test_gj1243_has_two_spots():
    tref = 2456518.75
    system = System(Primary(inc=32, u=[0.3, 0.3], prot=0.6, tref=tref))
    flares = [(tref + 0.27, tref + 0.35), (tref + 1.06, tref + 1.09)]
    data = Dataset(read_lightcurve(shared_file("data/stars/gj1243_tess.csv")), exclude=flares)
    result = fit(system, data, free="A.prot", spots=2, priors={"A.spot_contrast": (0.5, 1e-4)}, plain=True)
    assert result.chi2 == pytest.approx(1195.68, abs=0.02)
    assert result.parameters["A.prot"]["value"] == pytest.approx(0.5934, abs=1e-4)
    assert result.parameters["A.prot"]["error"] == pytest.approx(0.0014, abs=2e-4)
