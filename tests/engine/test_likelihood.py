"""`System.log_likelihood` against the Gaussian written out."""

import numpy as np
import pytest
from reference.cases import QUADRATIC
from reference.systems import SYSTEMS
from scipy.stats import norm
from starry_rs import Primary, Secondary, System

from engine import build, close, difference, identical

TIME = np.concatenate([np.linspace(0.22, 0.38, 40), np.linspace(0.5, 1.9, 61)])


def observed(system, time=TIME):
    random = np.random.default_rng(1)
    model = system.flux(time)
    error = 1e-3 * random.uniform(0.5, 2, model.shape)
    return model + error * random.normal(size=model.shape), error


@pytest.mark.parametrize("exposure", [0, 0.02])
@pytest.mark.parametrize(
    "name", ["circular", "forms", "binary, delay", "reflection, moon, delay", "nonlinear"]
)
def test_value_and_gradient(name, exposure):
    system, _ = build(SYSTEMS[name], exposure_time=exposure)
    time = TIME[:: 4 if exposure else 1]
    flux, error = observed(system, time)
    parameters = {"b.a": 6.01, "scale": 1.001, "jitter": 4e-4}
    model, slopes = system.flux(time, {"b.a": 6.01}, gradient=True)
    sigma = np.hypot(error, 4e-4)
    expected = norm.logpdf(flux, 1.001 * model, sigma).sum()
    value, gradient = system.log_likelihood(time, flux, error, parameters, gradient=True)
    close(
        [value, system.log_likelihood(time, flux, error, parameters)],
        [expected] * 2,
        1e-5 if exposure else 1e-9,
    )
    pull = 1.001 * (flux - 1.001 * model) / sigma**2
    for key in slopes.keys() - {"time"}:
        close(gradient[key], slopes[key] @ pull, 1e-11 * (1 + np.abs(slopes[key]) @ np.abs(pull)))
    for key in ("scale", "jitter"):

        def changed(value, key=key):
            trial = parameters | {key: value}
            return norm.logpdf(flux, trial["scale"] * model, np.hypot(error, trial["jitter"])).sum()

        close(gradient[key] / difference(changed, parameters[key], 1e-6), 1.0, 1e-7)


def test_named_gradients_and_one_error_for_all():
    system, _ = build(SYSTEMS["transit time"])
    flux, _ = observed(system)
    value, everything = system.log_likelihood(TIME, flux, 1e-3, gradient=True)
    close(value, norm.logpdf(flux, system.flux(TIME), 1e-3).sum(), 1e-9)
    _, some = system.log_likelihood(TIME, flux, 1e-3, gradient=["b.r", "A.u[2]", "b.y[1,1]"])
    assert list(some) == ["b.r", "A.u[2]", "b.y[1,1]"]
    close(list(some.values()), [everything["b.r"], everything["A.u"][1], everything["b.y"][2]], 1e-8)


def test_samples_that_are_not_finite_are_skipped():
    system, _ = build(SYSTEMS["transit time"])
    time, (flux, error) = TIME.copy(), observed(system)
    time[3], time[4], flux[20], flux[21], error[30], error[31] = (
        np.nan,
        np.inf,
        np.nan,
        -np.inf,
        np.nan,
        np.inf,
    )
    masked = np.ma.array(flux, mask=np.arange(len(time)) == 40)
    keep = np.isfinite(time + flux + error) & ~masked.mask
    value, gradient = system.log_likelihood(time, masked, error, gradient=["b.r", "A.u"])
    expected, slopes = system.log_likelihood(time[keep], flux[keep], error[keep], gradient=["b.r", "A.u"])
    close([value, gradient["b.r"], *gradient["A.u"]], [expected, slopes["b.r"], *slopes["A.u"]], 1e-8)
    assert system.log_likelihood([], [], []) == 0


@pytest.mark.parametrize(
    "parameters",
    [{"b.r": -0.1}, {"b.a": 0}, {"b.porb": -1}, {"b.ecosw": 0.99}, {"b.impact": 50}, {"A.q": [-0.1, 0.3]}],
    ids=str,
)
def test_values_out_of_range_give_minus_infinity(parameters):
    system, _ = build(SYSTEMS["forms"])
    data = (TIME, *observed(system))
    before = system.log_likelihood(*data)
    assert system.log_likelihood(*data, parameters) == -np.inf
    value, gradient = system.log_likelihood(*data, parameters, gradient=["b.r"])
    assert (value, list(gradient)) == (-np.inf, ["b.r"])
    identical(system.log_likelihood(*data), before)


def test_mistakes_are_errors_and_not_minus_infinity():
    system, _ = build(SYSTEMS["circular"])
    flux, error = observed(system)
    with pytest.raises(KeyError, match=r"b\.ecc"):
        system.log_likelihood(TIME, flux, error, {"b.ec": 0.1})
    with pytest.raises(ValueError, match="flux"):
        system.log_likelihood(TIME, flux[:-1], error)
    with pytest.raises(ValueError, match="error"):
        system.log_likelihood(TIME, flux, -error)
    with pytest.raises(ValueError, match="error"):
        system.log_likelihood(TIME, flux, 0)
    with pytest.raises(ValueError, match=r"y"):
        system.log_likelihood(TIME, flux, error, {"b.y": [0.1, 0.2]})


def test_bands_add():
    radii, star = [0.1, 0.11, 0.12], Primary(u=QUADRATIC)
    orbit = {"a": 6, "porb": 1.9, "t0": 0.3, "inc": 87}
    system = System(star, Secondary(nwav=3, r=radii, **orbit))
    flux, error = observed(system)
    flux[5, 1] = np.nan
    value, gradient = system.log_likelihood(TIME, flux, error, gradient=["b.r", "b.a"])
    bands = [
        System(star, Secondary(r=r, **orbit)).log_likelihood(
            TIME, flux[:, i], error[:, i], gradient=["b.r", "b.a"]
        )
        for i, r in enumerate(radii)
    ]
    close(value, sum(band[0] for band in bands), 1e-9)
    close(gradient["b.r"], [band[1]["b.r"] for band in bands], 1e-7)
    close(np.sum(gradient["b.a"]), sum(band[1]["b.a"] for band in bands), 1e-7)
