"""`Dataset`: each data set's own systematics, noise and exposure, and what data sets share."""

import inspect
import pickle

import numpy as np
import pytest
import starry_rs
from fitting.plain import fit
from numpy.testing import assert_allclose
from starry_rs import Dataset, LightCurve, Primary, Secondary, System, Velocities
from starry_rs._fit.options import SPECS

pytestmark = pytest.mark.filterwarnings("ignore:chi2 is|the velocities' chi2|the residuals are")
TIME = np.linspace(-0.15, 0.15, 240)
SYSTEM = System(Primary(u=[0.4, 0.2]), Secondary(r=0.1, a=9, impact=0.4, porb=3.5, t0=0, K=40))


def values(result):
    return {name: record["value"] for name, record in result.parameters.items()}


def oscillator(lag, sigma, period, Q):
    """The kernel of a damped oscillator with Q above ½ (Foreman-Mackey et al. 2017, equation 23)."""
    omega, eta = 2 * np.pi / period, np.sqrt(1 - 1 / (4 * Q**2))
    phase = eta * omega * np.abs(lag)
    return sigma**2 * np.exp(-omega * np.abs(lag) / (2 * Q)) * (np.cos(phase) + np.sin(phase) / (2 * eta * Q))


def dense_log_likelihood(residuals, covariance):
    solved = np.linalg.solve(covariance, residuals)
    return -(residuals @ solved + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2


def test_space_and_ground_have_their_own_systematics_exposure_and_limb_darkening():
    airmass = 1.1 + 20 * (TIME - 0.03) ** 2 + 0.1 * np.sin(60 * TIME)
    ground = SYSTEM.flux(TIME, {"A.u": [0.6, 0.1]}) * (1 - 0.004 * (airmass - airmass.mean()))
    data = {
        "space": Dataset((TIME, SYSTEM.flux(TIME, exposure_time=0.02), 1e-4), exposure_time=0.02),
        "ground": Dataset(
            LightCurve(TIME, ground, 1e-4, extra={"airmass": airmass}), decorrelate="airmass", own="A.u"
        ),
    }
    result = fit(SYSTEM, data, free="b.r")
    expected = {"b.r": 0.1, "A.u[1]@ground": 0.6, "A.u[2]@ground": 0.1, "scale@space": 1, "scale@ground": 1}
    assert values(result) == pytest.approx(expected | {"decorrelate[airmass]@ground": -0.004 * airmass.std()})
    for label, model in zip(data, np.split(result.model, 2), strict=True):
        assert_allclose(result.predict(TIME, label), model, rtol=1e-10)


def test_the_keywords_of_fit_are_the_defaults_and_a_dataset_may_turn_one_off():
    columns = (TIME, SYSTEM.flux(TIME) + np.random.default_rng(0).normal(0, 3e-4, TIME.size), 2e-4)
    other = (TIME + 3.5, *columns[1:])
    result = fit(
        SYSTEM, {"a": columns, "b": Dataset(other, jitter=False, baseline=0)}, jitter=True, baseline=1
    )
    assert list(result.parameters) == ["scale@a", "baseline[1]@a", "jitter@a", "scale@b"]


def test_powers_and_products_of_columns():
    x, y = np.random.default_rng(0).normal([[14.2], [15.1]], 0.1, (2, TIME.size))
    response = 1 + 0.01 * (x - 14) - 0.03 * (y - 15) ** 2 + 0.02 * (x - 14) * (y - 15)
    curve = LightCurve(TIME, SYSTEM.flux(TIME) * response, 1e-5, extra={"x": x, "y": y, "x^2": TIME**3})
    result = fit(SYSTEM, curve, free="b.r", decorrelate=["x", "y", "y**2", "x * y"])
    assert result.chi2 < 1e-6
    assert_allclose(result.predict(TIME), curve.flux, rtol=1e-9)
    # A column's own name is never taken apart.
    cubic = fit(SYSTEM, curve.replace(flux=SYSTEM.flux(TIME) * (1 + TIME**3)), decorrelate="x^2")
    assert cubic.chi2 < 1e-6
    with pytest.raises(KeyError, match="no column 'z'"):
        fit(SYSTEM, curve, decorrelate="x*z^2")


def hubble_visit(masked=(), period=0.0669):
    since = np.tile(np.arange(14) * 0.0023, 5)
    orbit = np.repeat(np.arange(5), 14)
    time = since + orbit * period - 0.16
    ramp = np.where(orbit == 0, 4e-3, 1.5e-3) * np.exp(-since / 0.007) + 1e-3 * np.exp(
        (time[0] - time) / 0.05
    )
    flux = SYSTEM.flux(time) * (1 - ramp)
    flux[list(masked)] = np.nan
    return time, flux, 1e-5


@pytest.mark.parametrize("masked", [(), (28, 42), (0, 1, 14, 69), (31, 32, 33, 34, 35, 36, 37)], ids=str)
@pytest.mark.parametrize("period", [0.0661, 0.0669])
def test_hubbles_ramp_counts_from_the_orbit_whatever_is_masked(masked, period):
    found = values(fit(SYSTEM, hubble_visit(masked, period), free="b.r", ramp=["hst", "visit"]))
    expected = {"b.r": 0.1, "ramp": -1.5e-3, "ramp_first": -4e-3, "ramp_time": 0.007, "ramp2_time": 0.05}
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-4)


def test_hubbles_period_may_be_given():
    result = fit(SYSTEM, hubble_visit((14, 28, 42, 13, 27, 69)), ramp=["hst", "visit"], orbit_period=0.0669)
    assert result.chi2 < 1e-3


def test_visits_share_a_ramps_time_and_a_processs_timescale():
    rng, lag = np.random.default_rng(1), np.sqrt(3) * np.abs(TIME - TIME[:, None]) / 0.02
    noise = np.linalg.cholesky((1 + lag) * np.exp(-lag) + np.eye(TIME.size)) @ rng.normal(size=(TIME.size, 2))
    ramp = np.exp((TIME[0] - TIME) / 0.02)
    data = {
        label: (TIME + 3.5 * k, SYSTEM.flux(TIME) * (1 - size * ramp) + 2e-4 * noise[:, k], 2e-4)
        for k, (label, size) in enumerate([("a", 0.01), ("b", 0.02)])
    }
    result = fit(SYSTEM, data, ramp=True, gp="matern32", shared=["ramp_time", "gp_rho"])
    found = values(result)
    assert sorted(found) == [
        *("gp_rho", "gp_sigma@a", "gp_sigma@b", "ramp@a", "ramp@b", "ramp_time", "scale@a", "scale@b")
    ]

    def log_likelihood(rho):
        shape = (1 + lag * 0.02 / rho) * np.exp(-lag * 0.02 / rho)
        parts = zip("ab", np.split(result.residuals, 2), strict=True)
        white = 4e-8 * np.eye(TIME.size)
        return sum(
            dense_log_likelihood(own, found[f"gp_sigma@{key}"] ** 2 * shape + white) for key, own in parts
        )

    assert result.log_likelihood == pytest.approx(log_likelihood(found["gp_rho"]), abs=1e-5)
    assert result.log_likelihood > max(log_likelihood(found["gp_rho"] * factor) for factor in (0.97, 1.03))


def test_a_name_that_cannot_be_shared_is_refused():
    columns = (TIME, SYSTEM.flux(TIME), 1e-4)
    with pytest.raises(KeyError, match="shared names 'gp_rho'"):
        fit(SYSTEM, columns, shared="gp_rho")
    with pytest.raises(KeyError, match="shared already"):
        fit(SYSTEM, columns, free="b.r", shared="b.r")


@pytest.mark.long
def test_one_rotation_process_spans_the_instruments_of_a_dataset():
    rng = np.random.default_rng(3)
    time = np.sort(rng.uniform(0, 80, 120))
    labels, lag = rng.choice(["HARPS", "HIRES"], 120), time - time[:, None]

    def covariance(gp_sigma, gp_period, gp_Q0, gp_dQ, gp_f):
        """The rotation kernel as celerite2's manual defines it."""
        total = np.eye(120)
        for share, cycles, Q in ((1, 1, 0.5 + gp_Q0 + gp_dQ), (gp_f, 2, 0.5 + gp_Q0)):
            undamped = gp_period / cycles * np.sqrt(1 - 1 / (4 * Q**2))
            total = total + oscillator(lag, gp_sigma * np.sqrt(share / (1 + gp_f)), undamped, Q)
        return total

    activity = np.linalg.cholesky(covariance(15, 11.0, 10, 2, 0.5)) @ rng.normal(size=120)
    data = Velocities(time, SYSTEM.velocity(time) + activity + 500 * (labels == "HIRES"), 1.0, labels)
    result = fit(SYSTEM, velocities={"star": Dataset(data, gp="rotation")}, free="b.K")
    found = values(result)
    noise = {name.removesuffix("@star"): value for name, value in found.items() if name.startswith("gp_")}
    residuals = result.velocities["residual"][np.argsort(result.velocities["time"])]
    assert result.log_likelihood == pytest.approx(
        dense_log_likelihood(residuals, covariance(**noise)), abs=1e-5
    )
    assert noise["gp_period"] == pytest.approx(11, rel=0.05)
    assert abs(found["b.K"] - 40) < 3 * result.parameters["b.K"]["error"] < 3
    own = labels == "HIRES"
    assert np.std(result.predict_velocity(time[own], "HIRES") - data.velocity[own]) < 1.2


@pytest.mark.parametrize("shared", [(), "decorrelate"])
def test_velocities_take_regressors(shared):
    rng = np.random.default_rng(0)
    time, width, labels = rng.uniform(0, 50, 40), rng.normal(7, 0.1, 40), np.repeat(["a", "b"], 20)
    slopes = np.where(labels == "a", 30, 30 if shared else -10)
    data = Velocities(
        time, SYSTEM.velocity(time) + slopes * width + 0.1 * time, 1, labels, extra={"fwhm": width}
    )
    result = fit(SYSTEM, velocities=data, free="b.K", decorrelate="fwhm", rv_trend=1, shared=shared)
    assert result.chi2 < 1e-9 and values(result)["b.K"] == pytest.approx(40)
    assert sum(name.startswith("decorrelate") for name in result.parameters) == (1 if shared else 2)
    assert_allclose(result.predict_velocity(time[20:], "b"), data.velocity[20:], atol=1e-6)


def test_a_dataset_passes_keywords_to_the_reader_and_pickles(tmp_path):
    time = np.linspace(0, 10, 12)
    np.savetxt(tmp_path / "rv.txt", np.c_[time, SYSTEM.velocity(time) / 1000, np.full(12, 0.002)])
    dataset = pickle.loads(pickle.dumps(Dataset(tmp_path / "rv.txt", velocity_unit="km/s", jitter=False)))
    assert dataset.given() == {"jitter": False, "velocity_unit": "km/s"} and "jitter=False" in repr(dataset)
    assert values(fit(SYSTEM, velocities=dataset, free="b.K"))["b.K"] == pytest.approx(40)


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"ramp": {"a": True, "b": False}}, TypeError, "Dataset"),
        ({"jitter": {"a": False}}, TypeError, "Dataset"),
        ({"ramp": [False, False]}, ValueError, "Dataset"),
        ({"rescale_errors": [False]}, TypeError, "True or False"),
        ({"jitter": "no"}, TypeError, "True or False"),
        ({"jitter": 0.001}, TypeError, "True or False"),
        ({"baseline": True}, TypeError, "whole number"),
        ({"gp": True}, ValueError, "matern32"),
        ({"decorrelate": 3}, TypeError, "name"),
        ({"jiter": True}, TypeError, "'jitter'"),
    ],
)
def test_an_option_of_the_wrong_type_is_refused(keywords, error, message):
    columns = (TIME, SYSTEM.flux(TIME), 1e-4)
    with pytest.raises(error, match=message):
        fit(SYSTEM, columns, **keywords)
    with pytest.raises(error, match=message):
        Dataset(columns, **keywords)


def test_what_a_dataset_cannot_hold_is_refused():
    columns = (TIME, SYSTEM.flux(TIME), 1e-4)
    with pytest.raises(TypeError, match="one path"):
        Dataset([columns, columns])
    with pytest.raises(TypeError, match="needs a path"):
        Dataset(columns, time_offset=0)
    with pytest.raises(ValueError, match="rv_trend"):
        fit(SYSTEM, velocities=Dataset(columns, baseline=1))


def test_the_signature_of_fit_is_written_out_and_agrees_with_the_options():
    parameters = inspect.signature(starry_rs.fit).parameters
    assert "__signature__" not in vars(starry_rs.fit)
    assert set(parameters) == {"system", "lightcurve", "velocities", "profiles", "unknown", *SPECS}
    for name, spec in SPECS.items():
        assert repr(parameters[name].default) == ("AUTO" if spec.chosen else repr(spec.plain))
