"""`Problem`, and what samplers see of a fit. Each quick way to the likelihood must match the plain one."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize, nnls
from starry_rs import Dataset, Problem, fit
from starry_rs._optimize.active_set import Projection
from starry_rs._search import best_fit

CASES = {
    "linear": {"baseline": 1, "jumps": [0.2], "priors": {"b.y[1,1]": (0.1, 0.05)}},
    "orbit": {"free": ["b.r", "b.t0", "A.q"]},
    "jitter": {"free": ["b.inc"], "jitter": True, "priors": {"jitter": (1e-4, 2e-5)}},
    "star and albedo": {"free": ["b.r"], "maps": ["A", "b.albedo"], "lmax": 1, "nonnegative": False},
    "instrument": {"free": ["b.a", "dilution"], "dilution": 0.1, "ramp": True, "baseline": 1},
    "process": {"free": ["b.r"], "gp": "sho", "jitter": True},
    "process alone": {"gp": "matern32"},
    "shared": {"gp": "rotation", "ramp": True, "shared": ["gp_period", "ramp_time"]},
    "tides": {"free": ["b.t0"], "ellipsoidal": True, "beaming": True},
}


@pytest.mark.parametrize("case", CASES)
def test_the_posterior_and_its_gradient(hot_jupiter, observe, case):
    """Values agree to 1e-6, and gradients with central differences to 1e-4 of their largest."""
    system = hot_jupiter()
    curves = [observe(system, n=150, error=2e-4, seed=seed).replace(error=1.5e-4) for seed in (1, 2)]
    problem = Problem(system, curves, plain=True, **{"nonnegative": False} | CASES[case])._posterior
    unknowns, best = problem.unknowns, best_fit(problem, problem.unknowns.start, search=False)

    # Each entry's error with the others held, but within its range.
    widths = np.minimum(1 / problem.norms(best.R), np.where(unknowns.low > -np.inf, 0.01, np.inf))
    x = best.x + widths * np.random.default_rng(0).uniform(0.2, 1, len(widths)) * np.where(
        best.x + widths < unknowns.high, 1, -1
    )

    def cost(x):
        return problem.cost(x) - 2 * problem.priors.log_measure(x)

    value, gradient = problem.log_posterior_gradient(x)
    assert value == pytest.approx(problem.log_normalisation - cost(x) / 2, abs=1e-6)
    assert_allclose(problem.log_posterior(np.array([x, x])), value, atol=1e-6, rtol=0)
    differences = [(cost(x - step) - cost(x + step)) / 0.04 for step in 0.01 * np.diag(widths)]
    assert_allclose(gradient * widths, differences, atol=1e-4 * np.abs(differences).max(), rtol=0)

    if "b.r" in unknowns.names:
        x[unknowns.names.index("b.r")] = -0.1
        assert problem.log_likelihood(x[None]) == [-np.inf] == [problem.log_likelihood_gradient(x)[0]]
        assert problem.log_posterior(x[None]) == [-np.inf]


def test_a_problem_is_the_likelihood_of_light_and_velocities_with_the_priors(dark_planet, observe):
    system, time = dark_planet(K=30), np.linspace(0, 9, 15)
    curve = observe(system, -0.2, 0.2, 100, seed=1)
    velocity = system.velocity(time) + np.random.default_rng(0).normal(0, 3, 15)
    problem = Problem(
        system,
        curve,
        free=["b.r", "b.K"],
        velocities={"x": Dataset((time, velocity, 2.0), jitter=True)},
        priors={"b.K": (25, 5)},
        bounds={"b.r": (0.1, 0.2), "scale": (0.9, 1.1)},
        plain=True,
    )
    assert problem.names == ("b.r", "b.K", "scale", "rv_offset@x", "ln rv_jitter@x")
    assert problem.bounds[0] == (0.1, 0.2) and problem.bounds[2] == (0.9, 1.1)

    def expected(r, K, scale, offset, ln_jitter):
        models = scale * system.flux(curve.time, {"b.r": r}), system.velocity(time, {"b.K": K}) + offset
        variance = np.r_[curve.error**2, np.full(15, 4 + np.exp(2 * ln_jitter))]
        squares = (np.r_[curve.flux, velocity] - np.concatenate(models)) ** 2 / variance
        return -np.sum(squares + np.log(2 * np.pi * variance)) / 2 - (K - 25) ** 2 / 50

    x = np.array([[0.1201, 28, 1.00001, 0.5, 0.7], [0.1199, 33, 0.99999, -1, 1.1]])
    found = problem.log_probability(x)
    assert found[1] - found[0] == pytest.approx(expected(*x[1]) - expected(*x[0]), abs=1e-8)
    value, gradient = pickle.loads(pickle.dumps(problem)).log_probability(x[0], gradient=True)
    steps = np.diag([1e-8, 1e-4, 1e-8, 1e-4, 1e-4])
    differences = [(expected(*x[0] + step) - expected(*x[0] - step)) / (2 * step.sum()) for step in steps]
    assert value == pytest.approx(found[0], abs=1e-8)
    assert_allclose(gradient, differences, rtol=1e-4)
    outside = [0.3, *x[0, 1:]]
    assert problem.log_probability(outside) == problem.log_probability(outside, gradient=True)[0] == -np.inf
    assert problem.system(x[0])["b.K"] == 28 and problem.model(x[0]).shape == (115,)
    with pytest.raises(ValueError, match=r"must be \(5,\)"):
        problem.log_probability(x[0, :4])


def test_scipy_finds_the_maximum_of_a_problem_that_fit_does(dark_planet, observe):
    curve = observe(dark_planet(r=0.121), -0.2, 0.2, 200, error=1e-3, seed=1)
    problem = Problem(dark_planet(), curve, free=["b.r", "b.a"], plain=True)
    found = minimize(lambda x: -problem.log_probability(x), problem.start, method="Nelder-Mead", tol=1e-8)
    result = fit(dark_planet(), curve, free=["b.r", "b.a"], plain=True)
    assert_allclose(found.x, [result.parameters[name]["value"] for name in problem.names], rtol=1e-6)
    assert problem.fit().parameters == result.parameters


def test_a_default_problem_starts_inside_its_bounds(dark_planet, observe):
    problem = Problem(dark_planet(), observe(dark_planet(), -0.2, 0.2, 200, seed=1), free="b.r")
    assert "ln gp_rho" in problem.names and problem.choices[0]["keyword"] == "jitter"
    assert np.isfinite(problem.log_probability(problem.start))


@pytest.mark.parametrize("seed", range(5))
def test_the_active_set_method_agrees_with_nonnegative_least_squares(seed):
    rng = np.random.default_rng(seed)
    matrix, data = rng.normal(size=(30, 12)), rng.normal(size=30)
    factor = np.linalg.inv(np.linalg.qr(matrix, mode="r"))
    projection = Projection(np.linalg.lstsq(matrix, data, rcond=None)[0], factor)
    for rows in np.split(1e12 * np.eye(12), 3):
        projection.require(rows, np.zeros(4))
    assert projection.converged
    assert_allclose(projection.x, nnls(matrix, data)[0], atol=1e-10)
