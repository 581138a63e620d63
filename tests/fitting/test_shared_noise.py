"""Simultaneous light curves in one fit, with noise that they share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from starry_rs import Primary, Secondary, System, fit
from starry_rs._fit.analysis import Analysis
from starry_rs._fit.dataset import Request
from starry_rs._fit.options import Options
from starry_rs._noise import batch

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SYSTEM = System(Primary(u=[0.3, 0.2]), Secondary(r=0.13, a=15, impact=0.3, porb=5, t0=0), exposure_time=0)
TIME = np.linspace(-0.12, 0.12, 300)
WHITE_NOISE = {"gp": None, "baseline": 0, "free": "b.t0", "per_file": "b.r"}


def observed(own, shared, count=6, seed=0):
    rng = np.random.default_rng(seed)
    flux = SYSTEM.flux(TIME) + rng.normal(0, shared, TIME.size) + rng.normal(0, own, (count, TIME.size))
    return {str(band): (TIME, one, own) for band, one in enumerate(flux)}


def dense_errors(own, shared, count):
    """The errors of t0, of one radius and of the difference of two, from the whole covariance matrix."""
    flux, gradient = SYSTEM.flux(TIME, gradient=["b.t0", "b.r"])
    unit = np.eye(count)
    design = np.vstack(
        [np.tile(gradient["b.t0"], count), np.kron(unit, gradient["b.r"]), np.kron(unit, flux)]
    )
    weights = np.kron(np.linalg.inv(own**2 * unit + shared**2), np.eye(TIME.size))
    covariance = np.linalg.inv(design @ weights @ design.T)
    return np.sqrt([covariance[0, 0], covariance[1, 1], 2 * (covariance[1, 1] - covariance[1, 2])])


def errors_of(result):
    first, second = (list(result.parameters).index(name) for name in ("b.r@0", "b.r@1"))
    difference = (
        result.covariance[[first, second], [first, second]].sum() - 2 * result.covariance[first, second]
    )
    return [result.parameters["b.t0"]["error"], result.parameters["b.r@0"]["error"], difference**0.5]


@pytest.mark.parametrize(("shared", "count"), [(0.0, 6), (6e-4, 6), (2e-3, 2)])
def test_errors_are_those_of_the_whole_covariance(shared, count):
    result = fit(SYSTEM, observed(1e-3, shared, count), sample=False, **WHITE_NOISE)
    assert_allclose(errors_of(result), dense_errors(1e-3, shared, count), rtol=0.15)
    assert any("share" in choice["what"] for choice in result.choices) == bool(shared)


@pytest.mark.long
def test_samples_allow_for_it_too():
    options = WHITE_NOISE | {"jitter": False, "rescale_errors": True, "progress": False}
    result = fit(SYSTEM, observed(1e-3, 2e-3, 2), sample=True, steps=600, **options)
    assert_allclose(errors_of(result), dense_errors(1e-3, 2e-3, 2), rtol=0.2)


def test_cameras_with_different_cadences_share_it_too():
    rng = np.random.default_rng(1)
    slow = np.convolve(rng.normal(0, 2.5e-4, TIME.size), np.hanning(15), "same")
    times = {str(count): np.linspace(-0.119, 0.119, count) for count in (110, 170, 240, 300)}
    data = {
        label: (time, SYSTEM.flux(time) + np.interp(time, TIME, slow) + rng.normal(0, 5e-4, time.size), 5e-4)
        for label, time in times.items()
    }
    apart = fit(SYSTEM, data, plain=True, jitter=True, gp="matern32", free="b.t0")
    together = fit(SYSTEM, data, free="b.t0", baseline=0, sample=False)
    assert together.parameters["b.t0"]["error"] > 1.3 * apart.parameters["b.t0"]["error"]


def test_the_gradient_is_that_of_the_likelihood():
    analysis = Analysis(
        Request.of(SYSTEM, observed(1e-3, 1e-3, 2), None, Options(sample=False, **WHITE_NOISE))
    )
    analysis.run()
    posterior, solution = analysis.best.posterior, analysis.best.solution
    steps = np.linalg.norm(solution.quadratic.factor(), axis=1)
    x = solution.x + steps
    rises = posterior.log_likelihood(x + 1e-3 * np.diag(steps)) - posterior.log_likelihood(
        x - 1e-3 * np.diag(steps)
    )
    assert_allclose(posterior.log_likelihood_gradient(x)[1] * steps, rises / 2e-3, atol=1e-4)


@pytest.mark.parametrize("settings", [1, 3, 8])
def test_the_filter_agrees_with_dense_algebra(settings):
    rng = np.random.default_rng(settings)
    time, rows = np.sort(rng.uniform(0, 1, 61)), rng.normal(size=(5, 3, 61))
    weights = rng.uniform(0.5, 2, (5, 61)) * (rng.random((5, 61)) > 0.1)
    noise = np.exp(rng.uniform([-3, -3, -6], [1, 3, 2], (5, settings, 3)))
    products, log_det = batch.products(time, weights, noise, rows)
    solved = batch.solved(time, weights, noise[:, 0], rows[:, 0])
    for series, setting in np.ndindex(5, settings):
        (jitter, sigma, rho), there = noise[series, setting], weights[series] > 0
        lag = 3**0.5 * np.abs(time[there, None] - time[there]) / rho
        C = sigma**2 * (1 + lag) * np.exp(-lag) + np.diag(1 / weights[series, there] + jitter**2)
        own = rows[series][:, there]
        assert_allclose(products[series, setting], own @ np.linalg.solve(C, own.T), rtol=0, atol=1e-10)
        stated = np.log(weights[series, there]).sum()
        assert log_det[series, setting] == pytest.approx(np.linalg.slogdet(C)[1] + stated, abs=1e-10)
        if not setting:
            assert_allclose(solved[series, there], np.linalg.solve(C, own[0]), rtol=0, atol=1e-11)
