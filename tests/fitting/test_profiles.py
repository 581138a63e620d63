"""Fits of line profiles: a planet's shadow, a star's map, and the noise that velocities share."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d
from starry_rs import Dataset, LineProfiles, Primary, Problem, Secondary, System, fit, load, read_analysis
from starry_rs._cli.main import main
from starry_rs._data.line import EXPOSURE, VELOCITY
from starry_rs._fit.options import Options
from starry_rs._fit.profiles import profile_rows
from starry_rs._noise.profiles import ProfileNoise

TIME, GRID, ERROR = np.linspace(-0.1, 0.1, 21), np.linspace(-9e4, 9e4, 46), 3e-4
ORBIT = {"r": 0.1, "a": 6, "porb": 2.5, "impact": 0.4, "t0": 0}


def system(orbit=None, **star):
    return System(Primary(**{"u": [0.4, 0.2]} | star), Secondary(**ORBIT | (orbit or {})))


def observed(true, time=TIME, smoothing=0.0, divided=True, centres=5e3, seed=0, **keywords):
    """Absorption below a continuum of 1, with noise that is smoothed over so many velocities."""
    centres = np.broadcast_to(centres, len(time))
    lines = np.array(
        [true.line_profile(t, GRID - centre, 5e3) for t, centre in zip(time, centres, strict=True)]
    )
    lines /= true.flux(time)[:, None] if divided else 1
    noise = np.random.default_rng(seed).normal(size=lines.shape)
    noise = gaussian_filter1d(noise, smoothing, axis=1, mode="wrap") if smoothing else noise
    values = 1 - 6e3 * lines + ERROR * noise / noise.std()
    return LineProfiles(time, GRID, values, ERROR, **{"exposure_time": 0.0} | keywords)


def assert_found(result, truths):
    for name, truth in truths.items():
        assert abs(result.parameters[name]["value"] - truth) < 3.5 * result.parameters[name]["error"], name


def chosen(result):
    return " ".join(choice["what"] for choice in result.choices)


@pytest.mark.parametrize("angle", [70, -160])
def test_the_shadow_gives_lambda_with_nothing_asked(angle):
    result = fit(system(), profiles=observed(system(vsini=6e4, obl=-angle), smoothing=1.2))
    truths = {"profile_width": 5e3, "profile_centre": 5e3, "profile_area": 6e3, "profile_continuum": 1}
    assert_found(result, {"b.lambda": angle, "A.vsini": 6e4} | truths)
    assert result.parameters["b.lambda"]["error"] < 2 and not result.warnings
    assert result.residuals.shape == result.time.shape == (result.n,)
    assert result.residuals.std() == pytest.approx(ERROR, rel=0.05)


def test_the_shadow_on_an_oblate_star_gives_the_true_obliquity():
    shape = {"oblateness": 0.08, "gravity_darkening": 0.6, "inc": 50}
    data = observed(system(vsini=6e4, obl=-70, **shape), smoothing=1.2)
    result = fit(system(**shape | {"inc": 70}), profiles=data, free=["A.inc"])
    assert_found(result, {"b.lambda": 70, "A.vsini": 6e4, "A.inc": 50})
    assert result.parameters["A.inc"]["error"] < 5 and result.derived["b.psi"]["error"] < 2


def test_shared_noise_widens_the_errors():
    data = observed(system(vsini=6e4, obl=40), smoothing=1.5)
    errors = [
        fit(system(), profiles=data, **more).parameters["A.vsini"]["error"] for more in ({}, {"gp": None})
    ]
    assert errors[0] > 1.3 * errors[1]


def test_a_level_for_each_exposure_and_a_line_of_another_shape_are_allowed_for():
    data = observed(system(vsini=6e4, obl=40))
    levels = np.random.default_rng(1).normal(0, 3e-3, (len(TIME), 1))
    blend = 2e-3 * np.exp(-0.5 * ((GRID - 3e4) / 8e3) ** 2)
    result = fit(system(), profiles=data.replace(profile=data.profile + levels - blend))
    assert_found(result, {"b.lambda": -40, "A.vsini": 6e4})
    assert result.parameters["b.lambda"]["error"] < 2
    assert min(result.parameters[f"profile_{name}"]["value"] for name in ("level", "pattern")) > 5


def test_the_fit_finds_how_the_profiles_were_reduced():
    true = system({"K": 5e3}, vsini=6e4, obl=40)
    orbit = true.velocity(TIME, {"A.vsini": 0})
    for data, words in (
        (observed(true, divided=False), ["not divided", "own frame"]),
        (observed(true, centres=orbit), ["as divided", "follow the star's orbit"]),
    ):
        result = fit(system({"K": 5e3}), profiles=data)
        assert all(word in chosen(result) for word in words)
        assert_found(result, {"b.lambda": -40, "A.vsini": 6e4})


def test_a_plain_fit_of_the_engines_own_profiles_is_exact():
    true = system(vsini=6e4, obl=40, shear=0.2, inc=70)
    data = (TIME, GRID, true.line_profile(TIME, GRID, 5e3), 1e-8)
    start = system(vsini=5e4, obl=0, shear=0.1, inc=70)
    result = fit(start, profiles=data, free=["A.vsini", "A.obl", "A.shear"], plain=True)
    found = [result.parameters[name]["value"] for name in ("A.vsini", "A.obl", "A.shear", "profile_width")]
    assert_allclose(found, [6e4, 40, 0.2, 5e3], rtol=1e-4)


def test_holes_and_an_outlier():
    data = observed(system(vsini=6e4, obl=40), smoothing=1.0)
    values = data.profile.copy()
    values[3, 7] = values[:, 0] = values[5] = np.nan
    values[10, 20] += 100 * ERROR
    result = fit(system(), profiles=data.replace(profile=values))
    assert_found(result, {"b.lambda": -40, "A.vsini": 6e4})
    assert result.n == 20 * 45 - 2 and "dropped 1 outlier" in chosen(result)


@pytest.mark.long
def test_a_map_is_recovered():
    true = Primary(lmax=4, u=[0.5], vsini=6e4, prot=0.2, inc=65)
    true.spot(contrast=0.6, radius=35, lat=30, lon=40)
    data = observed(System(true), np.linspace(0, 0.2, 14, endpoint=False), smoothing=1.0)
    result = fit(System(Primary(lmax=4, u=[0.5], prot=0.2)), profiles=data)
    assert_found(result, {"A.vsini": 6e4, "A.inc": 65})
    found = result.maps["A"]
    assert np.abs((found["y"] - true.y)[1:] / found["y_error"][1:]).max() < 3.5
    assert np.corrcoef(found["y"][1:], true.y[1:])[0, 1] > 0.8


@pytest.mark.long
def test_spots_are_found():
    star, spots = {"u": [0.5], "prot": 0.2, "inc": 65, "tref": 0}, [(35, 40, 18, 0.6), (-5, -100, 14, 0.5)]
    data = observed(System(Primary(vsini=6e4, spots=spots, **star)), np.arange(12) / 60, smoothing=1.0)
    result = fit(System(Primary(**star)), profiles=data, spots=2, sample=False)
    order = np.argsort(-result.system.primary.spots[:, 0]) + 1
    for number, spot in zip(order, spots, strict=True):
        names = [f"A.spot_{part}[{number}]" for part in ("lat", "lon", "radius", "contrast")]
        assert_found(result, dict(zip(names, spot, strict=True)))
    assert np.ptp(result.profiles["profiles"]["plain"], axis=0).max() < 1e-12


@pytest.mark.long
def test_with_a_light_curve_and_velocities():
    true, rng = system({"K": 300}, vsini=6e4, obl=40), np.random.default_rng(2)
    time, nights = np.linspace(-0.15, 0.15, 200), np.linspace(0.4, 2.1, 12)
    light = Dataset((time, true.flux(time) + rng.normal(0, 3e-4, 200), 3e-4), exposure_time=0)
    velocities = (nights, true.velocity(nights) + rng.normal(0, 10, 12), 10.0)
    start = System(Primary(u=[0.4, 0.2]), Secondary(porb=2.5, t0=0))
    result = fit(start, light, velocities=velocities, profiles=observed(true), sample=False)
    assert_found(result, {"b.lambda": -40, "b.r": 0.1, "b.impact": 0.4, "b.K": 300, "A.vsini": 6e4})


def test_the_gradient_of_a_problem():
    true = system({"K": 5e3}, lmax=1, y=[1, 0.05, 0.1, -0.05], prot=1.0, vsini=6e4, obl=40, inc=70)
    data = observed(
        true, centres=true.velocity(TIME, {"A.vsini": 0}), frame="barycentre", exposure_time=0.004
    )
    free = ["A.vsini", "A.obl", "A.u", "b.r", "b.t0", "b.K"]
    problem = pickle.loads(pickle.dumps(Problem(true, profiles=data, free=free, plain=True)))
    x = problem.start
    gradient = problem.log_probability(x, gradient=True)[1]
    for index, name in enumerate(problem.names):
        step = np.eye(len(x))[index] * 1e-6 * max(abs(x[index]), 0.1)
        rise = problem.log_probability(x + step) - problem.log_probability(x - step)
        assert 2 * step[index] * gradient[index] == pytest.approx(rise, rel=1e-4, abs=1e-8), name


@pytest.mark.parametrize("holes", [0, 9])
def test_the_noise_is_that_of_a_dense_matrix(holes):
    rng, data = np.random.default_rng(3), observed(system(vsini=6e4), TIME[:5])
    by_time, by_velocity = rng.uniform(1, 2, 5), rng.uniform(1, 2, len(GRID))
    whole = profile_rows("1", data.replace(error=ERROR * np.outer(by_time, by_velocity)), Options(), system())
    rows = whole.subset(np.sort(rng.permutation(len(whole))[holes:]))
    rows = replace(rows, error=rows.error if not holes else np.full(len(rows), ERROR))
    values = white, smooth, rough, length, *amplitudes, pattern = [0.7, 0.9, 0.5, 6e3, 2.0, 3.0, 1.5, 4.0]
    covariance, line = ProfileNoise(rows, True, True).covariance(np.array(values)), rows.line

    if holes:
        by_time, by_velocity = np.ones(5), np.ones(len(GRID))
    exposure, column = (rows.extra[key].astype(int) for key in (EXPOSURE, VELOCITY))
    apart = np.abs(GRID - GRID[:, None])
    own = white**2 * np.eye(len(GRID)) + smooth**2 * np.exp(-0.5 * (apart / length) ** 2)
    own += rough**2 * np.exp(-apart / length)
    for amplitude, change in zip(amplitudes, (1, line.shape, line.gradient), strict=True):
        unit = change / by_velocity / np.linalg.norm(change / by_velocity)
        own += amplitude**2 * np.outer(unit, unit)
    scaled = np.sqrt(3) * apart / np.sqrt(line.width * np.hypot(line.width, line.vsini))
    size = pattern * ERROR / np.mean(1 / by_velocity) / np.linalg.norm(1 / by_time)
    dense = (exposure == exposure[:, None]) * own[column][:, column] * np.outer(rows.error, rows.error)
    dense += size**2 * ((1 + scaled) * np.exp(-scaled))[column][:, column]

    vectors = rng.normal(0, ERROR, (3, len(rows)))
    solved, whitened = np.linalg.solve(dense, vectors.T).T, covariance.whiten(vectors)
    assert_allclose(covariance.solve(vectors), solved, rtol=0, atol=1e-9 * np.abs(solved).max())
    assert_allclose(whitened @ whitened.T, vectors @ solved.T, rtol=1e-9)
    assert covariance.log_det == pytest.approx(np.linalg.slogdet(dense)[1], rel=1e-12)


@pytest.mark.long
def test_the_command_saves_a_result_that_loads_and_runs_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    data = observed(system(vsini=6e4, obl=40))
    cells = np.broadcast_arrays(TIME[:, None], GRID / 1e3, data.profile, data.error)
    np.savetxt("ccf.txt", np.column_stack([one.ravel() for one in cells]), header="time velocity ccf error")
    text = "[star]\nu = [0.4, 0.2]\n[[planet]]\n" + "".join(f"{key} = {one}\n" for key, one in ORBIT.items())
    (tmp_path / "star.toml").write_text(text)
    flags = ["--profiles", "ccf.txt", "--exposure-time", "0", "--normalised", "yes", "--out", "out"]
    assert not main(["fit", "--system", "star.toml", *flags])
    assert "Read ccf.txt: 966 points" in capsys.readouterr().out
    assert "Line profiles" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert {"profiles.png", "profiles.ecsv"} <= {path.name for path in (tmp_path / "out").iterdir()}

    result = pickle.loads(pickle.dumps(load("out")))
    assert_allclose(result.profiles["ccf"]["profile"], data.profile)
    (tmp_path / "whole.toml").write_text(text + '[[data]]\nfile = "ccf.txt"\nexposure_time = 0\n')
    for file in ("out/analysis.toml", "whole.toml"):
        assert fit(**read_analysis(file)).parameters["A.obl"] == pytest.approx(
            result.parameters["A.obl"], rel=1e-3
        )


@pytest.mark.parametrize(
    ("start", "options", "message"),
    [
        (System(Primary(u=[0.4]), Secondary(porb=2.5, t0=0)), {}, "b.r, b.a, b.impact must be given"),
        (System(Primary(u=[0.4]), Secondary(porb=2.5)), {}, "b.t0 must be given"),
        (System(Primary(lmax=2)), {}, "A.prot must be given"),
        (system(), {"baseline": 2}, "baseline is for light curves"),
        (system(), {"maps": "b"}, "only the star"),
    ],
)
def test_what_profiles_cannot_tell_is_refused(start, options, message):
    with pytest.raises(ValueError, match=message):
        fit(start, profiles=observed(system(vsini=6e4)), **options)


def test_a_shadow_that_is_lost_in_the_noise_is_warned_of():
    faint = {"r": 0.008}
    with pytest.warns(UserWarning) as caught:
        fit(system(faint), profiles=observed(system(faint, vsini=6e4, obl=40)), sample=False)
    assert any("shadow of b is not detected" in str(one.message) for one in caught)


def test_a_trail_that_the_model_lacks_is_warned_of():
    data = observed(system(vsini=6e4, obl=90), np.linspace(-0.1, 0.1, 40))
    with pytest.warns(UserWarning, match="from one exposure to the next"):
        fit(System(Primary(u=[0.4, 0.2])), profiles=data, sample=False)


def test_profiles_without_a_line_are_refused():
    noise = np.random.default_rng(0).normal(1, ERROR, (len(TIME), len(GRID)))
    with pytest.raises(ValueError, match="shows no line"):
        fit(system(), profiles=(TIME, GRID, noise, ERROR))
