"""Fits of radial velocities and of transit times: simulated, and real ones against independent fits."""

import json

import numpy as np
import pytest
from fitting.plain import fit
from starry_rs import LightCurve, Primary, Secondary, System, Velocities, read_system
from starry_rs._cli import main
from support import need, shared_file

ORBIT = {"r": 0.1, "a": 8.0, "porb": 3.0, "impact": 0.4, "t0": 0.0}
U = [0.4, 0.2]


def measured(system, time, error=3.0, seed=0, offsets=(-20.0, 5000.0), jitter=0.0, **record):
    """Velocities from two instruments in turn, called "a" and "b"."""
    which, random = np.arange(len(time)) % 2, np.random.default_rng(seed)
    velocity = system.velocity(time, exposure_time=record.get("exposure_time")) + np.array(offsets)[which]
    noise = random.normal(0, np.hypot(error, jitter), len(time))
    return Velocities(time, velocity + noise, error, np.array(["a", "b"])[which], **record)


def nights(count, days, seed=1):
    return np.sort(np.random.default_rng(seed).uniform(0, days, count))


def assert_within_4_sigma(result, truth):
    for name, value in truth.items():
        found = result.parameters[name]
        assert abs(found["value"] - value) < 4 * found["error"] < np.inf, name


def test_two_orbits_are_found_from_rough_periods_and_wrong_phases():
    truth = {"b.K": 40.0, "b.porb": 11.3, "b.t0": 204.0, "c.K": 12.0, "c.porb": 47.0, "c.t0": 185.0}
    truth |= {"b.ecosw": 0.3, "b.esinw": -0.2}
    system = System(Primary(), Secondary(porb=12.0, t0=200.0), Secondary(porb=50.0, t0=200.0))
    time = nights(150, 400)
    true = System(
        Primary(), Secondary(K=40, porb=11.3, t0=204, ecosw=0.3, esinw=-0.2), Secondary(K=12, porb=47, t0=185)
    )
    data = measured(true, time, jitter=4.0)
    data = data.replace(velocity=data.velocity + 0.05 * (time - (time[0] + time[-1]) / 2))
    result = fit(system, velocities=data, free=list(truth), jitter=True, rv_trend=1)
    assert_within_4_sigma(
        result, truth | {"rv_offset@a": -20, "rv_offset@b": 5000, "rv_trend[1]": 0.05, "rv_jitter@b": 4}
    )
    assert not result.warnings


@pytest.mark.parametrize(("angle", "impact"), [(40.0, 0.4), (-150.0, 0.4), (40.0, -0.4)])
def test_a_joint_fit_finds_lambda_in_any_quadrant_from_a_star_at_rest(angle, impact, observe, tmp_path):
    orbit = ORBIT | {"impact": impact}
    true = System(Primary(u=U, vsini=6000.0, obl=-angle * np.sign(impact)), Secondary(K=80.0, **orbit))
    time = np.append(np.linspace(-0.1, 0.1, 50), nights(20, 30))
    start = System(Primary(u=U), Secondary(**orbit | {"r": 0.09, "t0": 0.01}))
    curve, data = observe(true, -0.15, 0.15, 300, 3e-4, seed=0), measured(true, time, exposure_time=0.004)
    result = fit(start, curve, velocities=data, free=["b.r", "b.t0", "b.K", "A.vsini", "A.obl"])
    assert_within_4_sigma(result, {"b.lambda": angle, "A.vsini": 6000, "b.K": 80, "b.r": 0.1})
    assert not result.warnings
    if impact < 0:
        assert {"velocities.png", "anomaly.png", "velocities.ecsv"} <= {
            path.name for path in result.save(tmp_path)
        }
        assert read_system(tmp_path / "best_system.toml").velocity(0.02) == result.system.velocity(0.02)


@pytest.mark.parametrize(
    ("sampler", "module"), [("emcee", "emcee"), ("nuts", "nutpie"), ("nested", "dynesty")]
)
def test_each_sampler_gives_the_error_of_a_linear_amplitude_to_15_percent(sampler, module):
    need(module)
    system, time = System(Primary(), Secondary(K=30.0, **ORBIT)), nights(40, 100)
    data = Velocities(
        time, system.velocity(time) + np.random.default_rng(0).normal(0, 3, 40), 3.0, ["x"] * 40
    )
    bounds = {"b.K": (20, 40), "rv_offset": (-10, 10)}
    result = fit(system, velocities=data, free="b.K", bounds=bounds, sample=True, sampler=sampler, seed=1)
    error = 3 / np.sqrt(40 * np.var(np.sin(2 * np.pi * time / 3)))
    assert np.std(result.samples["b.K"]) == pytest.approx(error, rel=0.15)


def test_velocities_that_cannot_be_believed_say_so():
    system, time = (
        System(Primary(vsini=3e3), Secondary(**ORBIT)),
        0.5 + 3 * np.arange(40) + nights(40, 2)[::-1],
    )
    with pytest.warns(UserWarning) as caught:
        fit(system, velocities=measured(system, time, jitter=9.0), free=["b.K", "A.vsini"])
        fit(system, velocities=measured(system, nights(40, 100)), free=["b.K", "b.porb"])
    text = "\n".join(str(one.message) for one in caught)
    assert (
        "too high for chance" in text
        and "no velocity is within a transit" in text
        and "do not detect b" in text
    )


def late_transits(late, error, time=None):
    """A light curve of transits that last 0.12 days, and the system without their offsets."""
    system = System(Primary(u=U), Secondary(**ORBIT))
    time = np.arange(-1, 3 * max(late) + 1, 0.01) if time is None else time
    flux = system.flux(time, {"b.ttv": late}) + np.random.default_rng(0).normal(0, error, time.size)
    return system, LightCurve(time, flux, error)


def test_transits_are_found_five_durations_late_and_one_in_a_gap_has_no_time(tmp_path):
    late = dict(enumerate([0.0, 0.6, -0.45, 0.3, 0.02, 0.5]))
    time = np.arange(-1, 17, 0.005)
    system, curve = late_transits(late, 1e-3, time[(time < 11.7) | (time > 12.3)])
    system["b.r"] = 0.08
    result = fit(system, curve, free=["b.ttv", "b.r"])
    times = result.to_dict()["transit_times"]["b"]
    assert times["epoch"] == [0, 1, 2, 3, 5] and not result.warnings
    expected = [3 * epoch + late[epoch] for epoch in times["epoch"]]
    assert (np.abs(np.subtract(times["time"], expected)) < 4 * np.array(times["error"])).all()
    slope, start = np.polyfit(times["epoch"], times["time"], 1, w=1 / np.array(times["error"]))
    assert (times["ephemeris"]["porb"], times["ephemeris"]["t0"]) == pytest.approx((slope, start), abs=1e-9)
    assert {"transit_times.png", "transit_times.ecsv"} <= {path.name for path in result.save(tmp_path)}
    assert read_system(tmp_path / "best_system.toml")["b.ttv"] == result.system["b.ttv"]


def test_many_faint_transits_follow_their_neighbours():
    late = dict(enumerate(0.3 * np.sin(np.arange(40) / 6)))
    system, curve = late_transits(late, 6e-3)
    with pytest.warns(UserWarning, match="fitted without ttv and then held"):
        result = fit(system, curve, free=["b.ttv", "b.t0"])
    times = result.to_dict()["transit_times"]["b"]
    truth = [3 * epoch + days for epoch, days in late.items()]
    assert np.abs(np.subtract(times["time"], truth)).max() < 0.06  # half a duration


def test_the_iterative_steps_of_many_transits_reach_the_minimum():
    """Each time is within 0.02σ of that from a fit of its transit alone, which takes exact steps."""
    late = dict(enumerate(0.2 * np.sin(np.arange(120) / 5)))
    system, curve = late_transits(
        late, 1e-3, (3 * np.arange(120)[:, None] + np.linspace(-0.4, 0.4, 200)).ravel()
    )
    result = fit(system, curve, free="b.ttv")
    assert not result.warnings
    for name in ("b.ttv[0]", "b.ttv[50]", "b.ttv[119]"):
        alone, found = fit(result.system, curve, free=name, search=False), result.parameters[name]
        assert found["value"] == pytest.approx(alone.parameters[name]["value"], abs=0.02 * found["error"])
        assert found["error"] == pytest.approx(alone.parameters[name]["error"], rel=0.01)


def test_one_named_transit_is_sampled_beside_a_free_ephemeris():
    system, curve = late_transits({0: 0.0, 1: 0.2, 3: 0.0}, 1e-3)
    result = fit(system, curve, free=["b.ttv[1]", "b.t0"], sample=True, seed=0)
    assert_within_4_sigma(result, {"b.ttv[1]": 0.2, "b.t0": 0.0})
    assert result.to_dict()["transit_times"]["b"]["time"] == pytest.approx([3.2], abs=0.004)


def command(tmp_path, system, *arguments):
    (tmp_path / "system.toml").write_text(system)
    assert (
        main(
            [
                "fit",
                "--plain",
                *map(str, arguments),
                "--system",
                str(tmp_path / "system.toml"),
                "--out",
                str(tmp_path / "out"),
            ]
        )
        == 0
    )
    return json.loads((tmp_path / "out" / "result.json").read_text())


def assert_figures(result, figures):
    """Each is a value, its error and the last digit of both."""
    for name, (value, error, digit) in figures.items():
        found = result["parameters"][name]
        assert (found["value"], found["error"]) == pytest.approx((value, error), abs=digit), name


XO_3 = """
[[planet]]
porb = 3.1915239
t0 = 2454449.86816
ecc = 0.2884
w = 346.3
inc = 84.2
a = 7.07
r = 0.09057
[star]
u = [0.32, 0.36]
"""


@pytest.mark.parametrize(
    ("lines", "chi2", "vsini", "angle", "K"),
    [
        ("", 166.3, (21590, 680), (41.7, 2.9), (1491, 20)),
        ("line_width = 6200", 129.3, (15080, 420), (28.0, 1.8), (1414, 17)),
    ],
)
def test_xo_3(lines, chi2, vsini, angle, K, tmp_path):
    data = shared_file("data/velocities/xo3_winn2009.csv")
    result = command(tmp_path, XO_3 + lines, "--velocities", data, "--free", "A.vsini", "A.obl", "b.K")
    assert result["chi2"] == pytest.approx(chi2, abs=0.1)
    assert_figures(result, {"A.vsini": (*vsini, 10), "b.lambda": (*angle, 0.1), "b.K": (*K, 1)})


def test_hd_164922(tmp_path):
    system = "[[planet]]\nporb = 1200\nt0 = 2456700\n[[planet]]\nporb = 75.7\nt0 = 2456280\n"
    free = [f"{planet}.{name}" for planet in "bc" for name in ("K", "porb", "t0")]
    data = shared_file("data/velocities/hd164922.txt")
    result = command(tmp_path, system, "--velocities", data, "--jitter", "--free", *free)
    assert result["log_likelihood"] == pytest.approx(-1002.35, abs=0.01)
    assert_figures(result, {"b.K": (7.18, 0.25, 0.01), "c.K": (2.02, 0.21, 0.01)})
    periods = [result["parameters"][f"{planet}.porb"] for planet in "bc"]
    assert [round(periods[0]["value"], 1), round(periods[1]["value"], 3)] == [1195.2, 75.748]
    # The reference's errors are from the whole Hessian. Ours leave out its term in the residuals, whose mean
    # is zero, and which here is worth 3%.
    assert [period["error"] for period in periods] == pytest.approx([4.4, 0.054], rel=0.05)
    jitters = [result["parameters"][f"rv_jitter@{label}"]["value"] for label in "ajk"]
    assert jitters == pytest.approx([1.22, 2.92, 2.77], abs=0.01)


def test_toi_216_agrees_with_published_times_to_1_5_of_their_errors(tmp_path):
    planet = "[[planet]]\nr = {}\na = {}\nimpact = {}\nporb = {}\nt0 = {}\n".format
    system = (
        "[star]\nu = [0.45, 0.2]\n"
        + planet(0.08, 34, 0.93, 17.0723, 1342.45)
        + planet(0.12, 54, 0.15, 34.5541, 1331.27)
    )
    files = [shared_file(f"data/timing/toi216_tess_s{sector}.dat") for sector in (1, 2, 3)]
    free = [f"{planet}.{name}" for planet in "bc" for name in ("ttv", "r", "a", "impact")]
    times = command(tmp_path, system, *files, "--free", *free)["transit_times"]
    assert times["b"]["time"] == pytest.approx([1342.4307, 1359.5391, 1376.6313, 1393.7232], abs=0.003)
    assert times["c"]["time"] == pytest.approx([1331.2851, 1365.8245, 1400.3685], abs=0.0009)
