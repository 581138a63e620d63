"""What a fit chooses when it is given no option, and whether its errors then hold the truth."""

import re
import warnings

import numpy as np
import pytest
from starry_rs import Dataset, LightCurve, Primary, Secondary, System, Velocities, fit
from support import need

TIME, SIGMA = np.linspace(-0.16, 0.16, 300), 4e-4
SHAPE = {"r": 0.11, "a": 9.0, "impact": 0.5}
SYSTEM = System(Primary(u=[0.4, 0.2]), Secondary(porb=3.4, t0=0, **SHAPE))
FREE = ["b.r", "b.t0"]


def slow(rng, time, sigma, rho):
    lag = np.sqrt(3) * np.abs(time - time[:, None]) / rho
    return (
        sigma
        * np.linalg.cholesky((1 + lag) * np.exp(-lag) + 1e-8 * np.eye(len(time)))
        @ rng.normal(size=len(time))
    )


def night(seed=0, system=SYSTEM, time=TIME, sigma=SIGMA):
    return time, system.flux(time) + np.random.default_rng(seed).normal(0, sigma, time.size), sigma


def pull(result, name, truth):
    record = result.parameters[name]
    return (record.get("median", record["value"]) - truth) / record["error"]


def chosen(result):
    return " ".join(choice["what"] for choice in result.choices)


SPOILERS = {
    "clean": lambda rng: 0,
    "errors too small": lambda rng: rng.normal(0, 2 * SIGMA, TIME.size),
    "mild slow noise": lambda rng: slow(rng, TIME, 0.35 * SIGMA, 0.02),
    "strong slow noise": lambda rng: slow(rng, TIME, 1.5 * SIGMA, 0.015),
    "a drift": lambda rng: rng.normal(0, 10 * SIGMA) * TIME,
    "outliers": lambda rng: (rng.random(TIME.size) < 0.02) * rng.normal(0, 30 * SIGMA, TIME.size),
}


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("spoiler", SPOILERS)
def test_68_percent_intervals_hold_the_truth(spoiler):
    """Chance moves the share of 120 intervals by 4.3 points, so it is held to 68 ± 13%."""
    pulls = []
    for seed in range(60):
        time, flux, error = night(seed)
        result = fit(
            SYSTEM, (time, flux + SPOILERS[spoiler](np.random.default_rng([1, seed])), error), free=FREE
        )
        pulls += [pull(result, name, SYSTEM[name]) for name in FREE]
    assert 0.55 < np.mean(np.abs(pulls) < 1) < 0.81 and np.mean(np.abs(pulls) > 3) < 0.03


@pytest.mark.long
def test_on_clean_data_the_errors_grow_by_under_15_percent_and_nothing_warns():
    ratios = []
    for seed in range(40):
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)
            default, plain = (fit(SYSTEM, night(seed), free=FREE, plain=plain) for plain in (False, True))
        ratios.append([default.parameters[name]["error"] / plain.parameters[name]["error"] for name in FREE])
    assert np.mean(ratios, axis=0).max() < 1.15


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
def test_velocities_with_a_jitter_a_drift_and_an_outlier():
    system, pulls = System(Primary(), Secondary(porb=3.4, t0=0, K=20)), []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        time = np.sort(rng.uniform(0, 90, 40))
        velocity = system.velocity(time) + rng.normal(0, 3, 40) + 0.3 * time + 150 * (np.arange(40) == seed)
        result = fit(
            system, velocities=Velocities(time, velocity, 1.0, rng.choice(["a", "b"], 40)), free="b.K"
        )
        assert result.n == 39 and result.parameters["b.K"]["error"] < 1.5
        pulls.append(pull(result, "b.K", 20))
    assert 0.65 < np.sqrt(np.mean(np.square(pulls))) < 1.35


def test_a_process_has_a_white_term():
    time, flux, _ = night()
    data = (time, flux + slow(np.random.default_rng(2), time, SIGMA, 0.02), SIGMA / 3)
    found = fit(SYSTEM, data, free="b.r", gp="matern32").parameters
    assert found["jitter"]["value"] == pytest.approx(SIGMA * np.sqrt(8 / 9), rel=0.15)
    assert 0.01 < found["gp_rho"]["value"] < 0.05


def test_each_choice_is_printed_and_its_keyword_overrides_it():
    time, flux, error = night()
    data = (time, flux + 0.02 * (np.arange(len(time)) == 17), error)
    result = fit(SYSTEM, data, free="b.r")
    assert [choice["keyword"] for choice in result.choices] == ["jitter", "gp", "baseline", "clip"]
    assert all(choice["why"] in str(result) for choice in result.choices)
    assert result.n == 299
    with pytest.warns(UserWarning):
        plain = fit(SYSTEM, data, free="b.r", plain=True)
        obeyed = fit(SYSTEM, data, free="b.r", jitter=False, gp=None, baseline=0, clip=None, sample=False)
    assert plain.choices == obeyed.choices == [] and plain.n == 300
    assert obeyed.parameters == plain.parameters


def test_values_that_were_left_out_are_fitted():
    result = fit(System(Primary(), Secondary(porb=3.4)), night(3, time=TIME + 340))
    assert "b.t0, b.r, b.a, b.impact, A.q" in chosen(result)
    for name, truth in {"b.t0": 340, **{f"b.{key}": value for key, value in SHAPE.items()}}.items():
        assert abs(pull(result, name, truth)) < 3


def test_values_that_were_given_are_held_even_if_they_are_the_defaults():
    system = System(Primary(u=[]), Secondary(r=0.1, a=50, inc=90, porb=20, t0=0))
    assert [name for name in fit(system, night(0, system)).parameters if "." in name] == []


def test_what_the_data_cannot_tell_is_asked_for():
    with pytest.raises(ValueError, match=r"b\.porb was not given"):
        fit(System(Primary(), Secondary(r=0.1, a=9, t0=0)), night(), free="b.r")
    with pytest.raises(ValueError, match=r"b\.a, b\.impact must be given.*no transit"):
        fit(System(Primary(), Secondary(lmax=0, r=0.1, porb=3.4, t0=1.7)), night())
    with pytest.raises(ValueError, match=r"b\.w must be given"):
        fit(System(SYSTEM.primary, Secondary(porb=3.4, t0=0, ecc=0.3, **SHAPE)), night(), free="b.r")


def test_a_value_with_an_error_is_free_under_that_prior():
    result = fit(SYSTEM, night(), free="b.r", priors={"b.a": (9, 0.05), "b.t0": (0, 1e-3)})
    assert "freed b.a, b.t0" in chosen(result) and result.parameters["b.a"]["error"] < 0.05
    pair = {"one": night(), "two": night(1, time=TIME + 3.4)}
    assert "b.a@two" in fit(SYSTEM, pair, priors={"b.a@two": (9, 0.05)}).parameters


@pytest.mark.parametrize("with_transit", [False, True])
def test_an_eclipse_gets_its_depth_though_no_light_was_given(with_transit):
    truth = System(Primary(u=[0.4, 0.2], r_m=7e8), Secondary(porb=3.4, t0=0, eclipse_depth=2e-3, **SHAPE))
    time = np.r_[TIME[: 300 * with_transit], TIME + 1.7]
    result = fit(System(truth.primary, SYSTEM.secondaries[0]), night(0, truth, time))
    assert abs(pull(result, "b.eclipse_depth", 2e-3)) < 3


@pytest.mark.parametrize(("mass", "radius"), [(0.45, 0.44), (0.8, 0.77), (1.2, 1.3), (1.5, 3.0)])
def test_an_eclipse_is_delayed_by_a_radius_from_the_density(mass, radius):
    a = 4.2083 * (mass * 3**2) ** (1 / 3) / radius
    planet = {
        "r": 0.1,
        "a": a,
        "impact": 0.3,
        "porb": 3.0,
        "t0": 0,
        "ecosw": 0,
        "esinw": 0,
        "eclipse_depth": 4e-3,
    }
    time = 1.5 + np.linspace(-1, 1, 3000) * 2 / a
    data = night(0, System(Primary(r_m=radius * 6.957e8), Secondary(**planet)), time, 2e-5)
    result = fit(System(Primary(), Secondary(lmax=0, **planet)), data, free="b.ecosw", exposure_time=0)
    assert abs(pull(result, "b.ecosw", 0)) < 1.5 and "b.radius" not in result.derived
    plain = fit(System(Primary(), Secondary(lmax=0, **planet)), data, free="b.ecosw", plain=True)
    assert pull(plain, "b.ecosw", 0) > 5


def test_an_exposure_is_asked_for_only_where_it_matters():
    time, free = np.arange(0.3, 60, 0.0204), ["b.r", "b.a", "b.impact"]
    noise = np.random.default_rng(0).normal(0, 1e-4, time.size)
    data = (time, SYSTEM.flux(time, exposure_time=0.0204) + noise, 1e-4)
    with pytest.raises(ValueError, match=r"exposure time.*--exposure-time 1763s"):
        fit(SYSTEM, data, free=free)
    assert abs(pull(fit(SYSTEM, data, free=free, exposure_time=0.0204), "b.impact", 0.5)) < 3
    # With the orbit held, samples that are instants show it.
    assert abs(pull(fit(SYSTEM, (time, SYSTEM.flux(time) + noise, 1e-4), free="b.r"), "b.r", 0.11)) < 3


def test_a_dropped_row_takes_its_exposure_with_it():
    exposure = np.where(TIME < 0, 0.004, 0.001)
    system = System(*SYSTEM.bodies, exposure_time=exposure)
    flux = np.where(np.arange(300) == 7, np.nan, system.flux(TIME))
    assert fit(system, (TIME, flux, SIGMA), free="b.r", plain=True).chi2 < 1e-6
    with pytest.raises(ValueError, match="1 of them were dropped"):
        fit(system, LightCurve(TIME, flux, SIGMA), free="b.r")


def test_the_width_of_the_lines_is_asked_for():
    system = System(Primary(u=[0.4, 0.2], vsini=6000, obl=20), Secondary(porb=3.4, t0=0, K=50, **SHAPE))
    time, free = TIME[::6], ["A.vsini", "A.obl"]
    velocity = system.velocity(time, {"A.line_width": 4000}) + np.random.default_rng(0).normal(0, 1, 50)
    data = Velocities(time, velocity, 1, exposure_time=0)
    with pytest.raises(ValueError, match="--line-width"):
        fit(system, velocities=data, free=free)
    assert abs(pull(fit(system, velocities=data, free=free, line_width=4000), "A.vsini", 6000)) < 3
    assert fit(system, velocities=data, free=free, line_width=None).system["A.line_width"] is None


def test_with_vsini_held_the_width_is_asked_for_only_if_it_matters():
    system = System(Primary(u=[0.4, 0.2], vsini=6000, obl=20), Secondary(porb=3.4, t0=0, K=50, **SHAPE))
    time, noise = TIME[::3], np.random.default_rng(0).normal(0, 1, 100)
    of_the_light = Velocities(time, system.velocity(time) + noise, 1, exposure_time=0)
    assert abs(pull(fit(system, velocities=of_the_light, free="A.obl"), "A.obl", 20)) < 3
    of_lines = Velocities(time, system.velocity(time, {"A.line_width": 4000}) + noise, 1, exposure_time=0)
    with pytest.raises(ValueError, match="--line-width"):
        fit(system, velocities=of_lines, free="A.obl")


def test_transits_that_the_process_takes_up_are_warned_of():
    time = np.arange(0, 20, 0.007)
    other = Secondary(porb=5.3, t0=1.3, r=0.08, a=12, impact=0.2)
    data = night(system=System(*SYSTEM.bodies, other), time=time)
    with pytest.warns(UserWarning, match="has dips that the model lacks") as caught:
        fit(SYSTEM, data, free="b.r")
    when = float(re.search(r"ppm at ([\d.]+),", str(caught[0].message))[1])
    assert abs((when - 1.3 + 2) % 5.3 - 2) < 0.07


def test_a_fraction_of_a_wrong_period_leads_on_to_the_right_one():
    start = System(Primary(u=[0.4, 0.2]), Secondary(porb=5.15, t0=0, **SHAPE))
    result = fit(start, night(time=np.arange(-1, 26, 0.007)), free=[*FREE, "b.porb"], exposure_time=0)
    assert abs(pull(result, "b.porb", 3.4)) < 3 and abs(pull(result, "b.r", 0.11)) < 3


def test_a_time_scale_that_the_data_cannot_tell_is_not_printed_as_zero():
    shown = re.search(r"gp_rho +(\S+) \(unconstrained\)", str(fit(SYSTEM, night(), free=FREE)))
    assert float(shown[1]) > 0


def test_a_column_that_is_a_line_in_time_stands_for_the_slope():
    time, flux, error = night()
    curve = LightCurve(time, flux * (1 + 0.01 * time), error, extra={"frame": np.arange(len(time))})
    result = fit(SYSTEM, curve, free=FREE, decorrelate="frame")
    assert "baseline[1]" not in result.parameters and not result.warnings
    assert abs(pull(result, "b.r", 0.11)) < 3


def test_nested_sampling_needs_no_prior_on_what_the_fit_chose():
    need("dynesty")
    options = {"sampler": "nested", "walkers": 60, "progress": False, "exposure_time": 0}
    bounds = {"b.r": (0.05, 0.2), "scale": (0.99, 1.01)}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the chain is too short")
        result = fit(SYSTEM, night(time=TIME[::5]), free="b.r", bounds=bounds, sample=True, **options)
    assert np.isfinite(result.to_dict()["log_evidence"]) and abs(pull(result, "b.r", 0.11)) < 3


def test_labelled_instruments_get_their_own_scales_and_noise():
    time, flux, _ = night()
    second = time > 0.03
    noise = second * np.random.default_rng(5).normal(0, 3 * SIGMA, 300)
    curve = LightCurve(
        time, (flux + noise) * (1 + 0.004 * second), SIGMA, instrument=np.where(second, "B", "A")
    )
    result = fit(SYSTEM, curve, free=FREE)
    assert abs(pull(result, "b.r", 0.11)) < 3 and abs(pull(result, "scale@B", 1.004)) < 3
    assert result.parameters["jitter@B"]["value"] > 2 * SIGMA > 2 * result.parameters["jitter@A"]["value"]


def test_scan_directions_get_their_own_levels_and_share_the_rest():
    time, flux, _ = night()
    reverse = np.arange(300) % 2
    curve = LightCurve(
        time, flux * (1 - 0.006 * reverse), SIGMA, instrument=reverse, extra={"scandir": reverse}
    )
    result = fit(SYSTEM, curve, free="b.r")
    assert result.n == 300 and result.chi2 < 340 and abs(pull(result, "level[1]", -0.006)) < 3
    assert result.predict(time, process=False) == pytest.approx(result.model, rel=1e-10)
    assert "level[1]" not in fit(SYSTEM, Dataset(curve, decorrelate="scandir")).parameters


def test_stated_clocks_are_converted_and_an_unknown_zero_point_is_asked_for():
    system = System(SYSTEM.primary, Secondary(porb=3.4, t0=2459000.0, K=30, **SHAPE))
    time, flux, error = night(sigma=3e-5)
    utc = time + 2000 - 69.184 / 86400
    curve = LightCurve(
        utc, flux, error, time_offset=2457000, time_scale="utc", barycentric=True, exposure_time=0
    )
    result = fit(system, curve, free="b.t0")
    assert abs(pull(result, "b.t0", 2459000)) < 3 and result.parameters["b.t0"]["error"] < 5 / 86400
    assert "UTC to TDB" in chosen(result)
    with pytest.raises(ValueError, match="different time systems"):
        fit(SYSTEM, night(time=TIME + 1700), velocities=(np.linspace(8710, 8790, 20), np.zeros(20), 2))
