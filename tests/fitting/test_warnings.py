"""Each reason not to believe a fit is given with its cause, and a good fit gives none."""

import warnings

import numpy as np
import pytest
from fitting.plain import fit
from starry_rs import LightCurve, Primary, System
from starry_rs._fit import analysis

EPOCH = 2459000.3


def warned(*arguments, **options):
    """The result, and its warnings as one text. They must be those that were raised, in order."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = fit(*arguments, **options)
    assert [str(warning.message) for warning in caught] == result.warnings
    assert {warning.filename for warning in caught} <= {__file__}
    return result, "\n".join(result.warnings)


@pytest.fixture
def transit(dark_planet, observe):
    """A system, and the columns of its transit at a Julian date."""
    system = dark_planet(t0=EPOCH)
    data = observe(system, EPOCH - 0.15, EPOCH + 0.15, 400, error=1e-3, seed=1)
    return system, data.time, data.flux


@pytest.mark.parametrize("seed", range(8))
def test_a_good_fit_is_quiet(dark_planet, observe, seed):
    """Half of these end at an impact parameter of 0, or at an end of the range of q."""
    system = dark_planet({"q": [0.36, 0.3]}, inc=89.5)
    data = observe(system, -0.12, 0.12, 200, error=1.5e-3, seed=seed)
    free = ["b.r", "b.a", "b.impact", "b.t0", "A.q"]
    assert warned(system, (data.time, data.flux) if seed % 2 else data, free=free, baseline=1)[1] == ""


@pytest.mark.parametrize(
    ("error", "words"), [(8e-4, "too high for chance"), (1.3e-3, "too low"), (1e3, "too low")]
)
def test_an_improbable_chi2(transit, error, words):
    system, time, flux = transit
    assert words in warned(system, (time, flux, error))[1]


def test_one_bad_file_among_good_ones_is_named(dark_planet, observe):
    good = observe(dark_planet(), n=5000, error=1e-3, seed=1)
    bad = observe(dark_planet(), -0.1, 0.1, 60, error=1e-3, seed=2).replace(error=6e-4)
    assert "in light curve second, too high" in warned(dark_planet(), {"first": good, "second": bad})[1]


def test_a_large_rescaling(transit):
    system, time, flux = transit
    assert warned(system, (time, flux, 7e-4), rescale_errors=True)[1] == ""
    assert "rescaled by a large factor" in warned(system, (time, flux, 2e-4), rescale_errors=True)[1]


def test_correlated_residuals_are_seen_even_after_rescaling(transit):
    system, time, flux = transit
    wobbling = flux + 7e-4 * np.sin((time - EPOCH) * 90)
    assert "residuals are correlated" in warned(system, (time, wobbling, 1e-3), rescale_errors=True)[1]


def test_priors_are_not_returned_as_a_measurement_of_a_flat_model(transit):
    system, time, flux = transit
    system["b.t0"] += 0.5
    options = {"free": ["b.r", "b.t0"], "priors": {"b.r": (0.1, 0.01), "b.t0": (EPOCH + 0.5, 0.05)}}
    text = warned(system, (time, flux, 1e-3), search=False, **options)[1]
    assert "no transit or eclipse of b in the data" in text and "set by priors alone" in text
    result, text = warned(system, (time, flux, 1e-3), **options)
    assert result.system["b.t0"] == pytest.approx(EPOCH, abs=1e-3)
    assert len(result.warnings) == 1 and "far from its prior, 2459000.800" in text and "half a day" in text


def test_a_planet_that_misses_the_star(transit):
    system, time, flux = transit
    system["b.impact"] = 1.4
    assert "it misses the star" in warned(system, (time, flux, 1e-3), free="b.t0")[1]


def test_noise_is_not_taken_for_a_transit(dark_planet, observe):
    data = observe(dark_planet(r=0.0), -0.5, 0.5, 500, error=1e-3, seed=3)
    assert "no significant transit" in warned(dark_planet(), data, free=["b.r", "b.t0"])[1]


def test_magnitudes_taken_for_flux(transit):
    system, time, flux = transit
    text = warned(system, (time, 0.85 - 2.5 * np.log10(flux), 1e-3), free="b.r")[1]
    assert "b.r ends at its bound, 0" in text and "--flux-unit mag" in text


def test_a_tight_prior_that_the_data_contradict(transit):
    """The result stays within the prior's own width, so only the data's pull shows it."""
    system, time, flux = transit
    result, text = warned(system, (time, flux, 1e-3), free="b.r", priors={"b.r": (0.1225, 5e-5)})
    assert abs(result.system["b.r"] - 0.1225) < 2 * 5e-5
    assert "far from its prior" in text


def test_a_prior_at_another_epoch(transit):
    system, time, flux = transit
    result, text = warned(system, (time, flux, 1e-3), free="b.t0", priors={"b.t0": (EPOCH - 300, 1e-3)})
    assert "at another epoch" in text and "100 orbits" in text
    assert result.system["b.t0"] == pytest.approx(EPOCH - 300, abs=1e-3)
    stale = {"b.t0": (EPOCH - 300.004, 1e-4)}
    assert "free b.porb" in warned(system, (time, flux, 1e-3), free="b.t0", priors=stale)[1]


def test_bounds_on_a_julian_date(transit):
    system, time, flux = transit
    text = warned(system, (time, flux, 1e-3), free="b.t0", bounds={"b.t0": (EPOCH + 0.002, EPOCH + 0.1)})[1]
    assert text.count("at its bound") == 1 and "at its bound, 2459000.302," in text
    system["b.t0"] += 1
    result, text = warned(
        system, (time, flux, 1e-3), free="b.t0", bounds={"b.t0": (EPOCH + 0.7, EPOCH + 1.3)}
    )
    assert "bound" not in text and "no transit" in text and "2459001.3 (unconstrained)" in str(result)


@pytest.mark.filterwarnings("ignore:.*no physical")
def test_repeated_rows_are_fitted_once(transit):
    system, time, flux = transit
    once = fit(system, (time, flux), free="b.r")
    twice, text = warned(system, (np.tile(time, 2), np.tile(flux, 2)), free="b.r")
    assert "400 repeated rows" in text and twice.to_dict()["files"][0]["dropped"] == 400
    assert twice.parameters["b.r"] == pytest.approx(once.parameters["b.r"], rel=1e-9)
    assert "have the same rows" in warned(system, [(time, flux), (time, flux)])[1]


def test_rounded_rows_that_agree_by_chance_are_kept(transit):
    system, time, flux = transit
    assert warned(system, (time.round(2), flux.round(3), 2e-3))[0].n == 400


def test_clocks_that_differ(transit):
    system, time, flux = transit
    first = LightCurve(time[::2], flux[::2], 1e-3, time_scale="tdb", barycentric=True)
    second = LightCurve(time[1::2], flux[1::2], 1e-3, time_scale="utc", barycentric=False)
    text = warned(system, [first, second])[1]
    assert "different time scales" in text and "not barycentric" in text


def test_an_exposure_in_the_wrong_unit(dark_planet, observe):
    with pytest.raises(ValueError, match=r"1800 days.*its unit is days"):
        fit(dark_planet(), observe(dark_planet(), n=100), exposure_time=1800)
    assert "its unit is days" in warned(dark_planet(), observe(dark_planet(), n=100), exposure_time=0.5)[1]


def test_warnings_about_the_input_come_before_the_work(transit, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(analysis, "best_model", interrupted)
    system, time, flux = transit
    with pytest.warns(UserWarning, match="b.a is not free"), pytest.raises(KeyboardInterrupt):
        fit(system, (time, flux, 1e-3), priors={"b.a": (8, 1)})


def test_a_spinning_star_has_finite_errors_and_no_warning(observe):
    y = [1, 0, 0.01, 0.01, 0.003, 0, 0, 0, 0.004]
    star = System(Primary(lmax=2, y=y, prot=5, inc=70, u=[0.4, 0.2]))
    result, text = warned(star, observe(star, 0, 15, 300, error=3e-4, seed=0))
    assert text == "" and result.maps["A"]["unconstrained"]
    assert all(0 < estimate["error"] < 1 for estimate in result.parameters.values())
