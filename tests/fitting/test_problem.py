"""What samplers see of a fit. Each quick way to the likelihood must agree with the plain one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls
from starry_rs._fit import assemble, observations
from starry_rs._fit.best_fit import Setup
from starry_rs._fit.options import Options
from starry_rs._optimize.active_set import Projection
from starry_rs._search import best_fit
from support import need

CASES = {
    "linear": {"baseline": 1, "jumps": [0.2], "priors": {"b.y[1,1]": (0.1, 0.05)}},
    "orbit": {"free": ["b.r", "b.t0", "A.q"]},
    "jitter": {"free": ["b.inc"], "jitter": True, "priors": {"jitter": (1e-4, 2e-5)}},
    "star and albedo": {"free": ["b.r"], "maps": ["A", "b.albedo"], "lmax": 1, "nonnegative": False},
    "instrument": {"free": ["b.a", "dilution"], "dilution": 0.1, "ramp": True, "baseline": 1},
    "process": {"free": ["b.r"], "gp": "sho", "jitter": True},
    "process alone": {"gp": "matern32"},
}


@pytest.mark.parametrize("case", CASES)
def test_the_posterior_and_its_gradient(hot_jupiter, observe, case):
    """Values agree to 1e-6, and slopes with central differences to 1e-4 of their largest."""
    if "gp" in CASES[case]:
        need("celerite2")
    system, options = hot_jupiter(), Options(**CASES[case])
    curves = [observe(system, n=150, error=2e-4, seed=seed).replace(error=1.5e-4) for seed in (1, 2)]
    datasets = [observations.as_dataset(str(n), one, system, options)[0] for n, one in enumerate(curves)]
    terms = [assemble.terms_for(dataset, options) for dataset in datasets]
    problem = Setup(system, datasets, terms, assemble.choose_maps(system, options), options).posterior()
    unknowns, best = problem.unknowns, best_fit(problem, problem.unknowns.start, search=False)

    # Each entry's error with the others held, but within its range.
    widths = np.minimum(1 / problem.norms(best.R), np.where(unknowns.low > -np.inf, 0.01, np.inf))
    x = best.x + widths * np.random.default_rng(0).uniform(0.2, 1, len(widths)) * np.where(
        best.x + widths < unknowns.high, 1, -1
    )
    value, gradient = problem.log_posterior_gradient(x)
    assert value == pytest.approx(problem.log_normalisation - problem.cost(x) / 2, abs=1e-6)
    assert_allclose(problem.log_posterior(np.array([x, x])), value, atol=1e-6, rtol=0)
    differences = [
        (problem.cost(x - step) - problem.cost(x + step)) / 0.04 for step in 0.01 * np.diag(widths)
    ]
    assert_allclose(gradient * widths, differences, atol=1e-4 * np.abs(differences).max(), rtol=0)

    if "b.r" in unknowns.names:
        x[unknowns.names.index("b.r")] = -0.1
        assert problem.log_likelihood(x[None]) == [-np.inf] == [problem.log_likelihood_gradient(x)[0]]
        assert problem.log_posterior(x[None]) == [-np.inf]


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
