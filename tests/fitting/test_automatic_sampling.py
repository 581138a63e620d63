"""The sampling that a fit does unasked, against direct integration.

A share of the draws must be within 4√(p(1 − p)/400) of its true probability p, for 400 effective samples.
"""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from scipy.optimize import least_squares
from scipy.special import logsumexp
from starry_rs import Primary, Secondary, System, Velocities, fit
from starry_rs._sampling.diagnostics import weighted_sizes
from starry_rs._sampling.population import Population
from support import need

ORBIT = ["b.r", "b.a", "b.impact", "b.t0"]
STATED_NOISE = {"jitter": False, "gp": None, "baseline": 0}


def planet(**changes):
    orbit = {"r": 0.1, "a": 9, "impact": 0.4, "porb": 3.5, "t0": 0}
    return System(Primary(u=[0.4, 0.2], r_m=7e8), Secondary(**orbit | changes))


def night(system, n, error, seed, half=0.15):
    time = np.linspace(-half, half, n)
    return time, system.flux(time) + np.random.default_rng(seed).normal(0, error, n), error


def assert_distributed(draws, grid, log_density):
    """The draws have the quantiles of a density that is tabulated on a grid."""
    density = np.exp(log_density - np.max(log_density))
    cumulative = np.r_[0, np.cumsum((density[1:] + density[:-1]) / 2 * np.diff(grid))]
    for share in (0.05, 0.16, 0.5, 0.84, 0.95):
        below = np.mean(draws < np.interp(share, cumulative / cumulative[-1], grid))
        assert below == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / 400))


def integrated(curve, data, held, start, scales):
    """The log-likelihood of a curve's first parameter, integrated on a grid over the other three."""
    cube = np.stack(np.meshgrid(*[np.linspace(-4.5, 4.5, 7)] * 3), -1).reshape(-1, 3)
    found = []
    for value in held:
        best = least_squares(
            lambda x, v=value: (curve([v, *x]) - data[1]) / data[2], start(value), x_scale=scales
        )
        axes = np.linalg.cholesky(np.linalg.inv(best.jac.T @ best.jac))
        rows = np.column_stack([np.full(len(cube), value), best.x + cube @ axes.T])
        found.append(logsumexp(curve.log_likelihood(rows)) + np.log(np.linalg.det(axes)))
    return np.array(found)


@pytest.mark.parametrize(
    ("impact", "error", "seed", "options"),
    [
        (0.93, 3e-4, 4, {}),
        (0.93, 3e-4, 5, {}),
        (0.92, 5e-4, 7, {}),
        (0.93, 3e-4, 5, {"sample": True, "progress": False}),
        pytest.param(
            0.93,
            3e-4,
            4,
            {"sample": True, "sampler": "nuts", "steps": 250, "progress": False},
            marks=pytest.mark.long,
        ),
    ],
    ids=["unasked", "unasked, other noise", "unasked, more noise", "emcee", "nuts"],
)
@pytest.mark.filterwarnings("ignore:.*(too short|diverged)")
def test_a_grazing_transit_has_its_tail_out_to_the_stated_limit(impact, error, seed, options):
    if "sampler" in options:
        need("nutpie")
    system = planet(r=0.12, impact=impact)
    data = night(system, 100, error, seed, half=0.06)
    result = fit(system, data, free=["b.r", "b.impact", "b.a"], **STATED_NOISE, **options)
    assert "kept b.r below 1" in [choice["what"] for choice in result.choices]

    curve, radii = (
        system.prepare(data[0], ["b.r", "b.impact", "b.a", "scale"], *data[1:]),
        np.geomspace(0.095, 1, 40),
    )
    log_density = integrated(curve, data, radii, lambda r: [0.9 + r - 0.006 / r, 8.5, 1], [0.01, 0.3, 1e-4])
    assert_distributed(result.samples["b.r"], radii, log_density)


@pytest.mark.filterwarnings("error")
def test_a_small_planet_is_sampled_silently_and_repeatably(capsys):
    system = planet(r=0.04)
    data = night(system, 300, 4e-4, seed=1)
    result = fit(system, data, free=["b.r", "b.a", "b.impact"], **STATED_NOISE)
    assert capsys.readouterr() == ("", "")
    assert result.to_dict()["sampling"]["converged"] and "Importance sampling" in str(result)
    assert "sample=False" in [choice["keyword"] for choice in result.choices]
    again = fit(system, data, free=["b.r", "b.a", "b.impact"], **STATED_NOISE)
    assert_array_equal(again.samples["b.a"], result.samples["b.a"])

    curve, impacts = (
        system.prepare(data[0], ["b.impact", "b.r", "b.a", "scale"], *data[1:]),
        np.linspace(0, 0.96, 33),
    )
    log_density = integrated(
        curve, data, impacts, lambda b: [0.04, 9.8 * np.sqrt(1 - b**2), 1], [1e-3, 0.1, 1e-5]
    )
    assert_distributed(result.samples["b.impact"], impacts, log_density)


@pytest.mark.parametrize("form", [["b.ecosw", "b.esinw"], ["b.ecc", "b.w"]], ids=str)
def test_a_transit_alone_gives_the_whole_arc_of_eccentric_orbits(form):
    """The duration fixes only the planet's speed. The prior is flat in e and w, in either form."""
    system = planet(ecosw=0.1, esinw=0.2)
    data = night(system, 100, 2e-3, seed=0)
    samples = fit(system, data, free=form, **STATED_NOISE).samples
    first, second = (samples[name] for name in form)

    ecc, w = np.linspace(0, 0.95, 191), np.arange(0, 360, 2.0)
    curve = system.prepare(data[0], ["b.ecc", "b.w"])
    models = np.array([curve([e, angle]) for e in ecc for angle in w]) / data[2]
    norms, flux = np.sum(models**2, axis=1), data[1] / data[2]
    log_density = np.nan_to_num((models @ flux) ** 2 / norms / 2 - np.log(norms) / 2, nan=-np.inf)
    drawn = first if form[0] == "b.ecc" else np.hypot(first, second)
    assert_distributed(drawn, ecc, logsumexp(log_density.reshape(len(ecc), -1), axis=1))


def test_few_velocities_have_their_jitters_integrated_out():
    rng, system = np.random.default_rng(3), planet(K=20)
    time, labels = np.sort(rng.uniform(0, 90, 14)), rng.permutation(["a"] * 10 + ["b"] * 4)
    velocity = system.velocity(time) + rng.normal(0, 5, 14)
    bounds = {"rv_jitter": (0.01, 40)}
    result = fit(system, velocities=Velocities(time, velocity, 1.0, labels), free="b.K", bounds=bounds)

    # The prior is flat in each jitter, and each offset is integrated exactly.
    amplitudes, jitters, shape = (
        np.linspace(0, 40, 401),
        np.linspace(0.01, 40, 800),
        system.velocity(time) / 20,
    )
    log_density = np.zeros(len(amplitudes))
    for own in (labels == "a", labels == "b"):
        scatter = np.var(velocity[own] - amplitudes[:, None] * shape[own], axis=1)[:, None]
        variance = 1 + jitters**2
        log_density += logsumexp(
            -own.sum() * scatter / variance / 2 - (own.sum() - 1) * np.log(variance) / 2, axis=1
        )
    assert_distributed(result.samples["b.K"], amplitudes, log_density)


def test_an_uncertain_process_is_integrated_out():
    """Twelve velocities hardly tell the process from the orbit."""
    rng, system, time = np.random.default_rng(3), planet(K=20), np.linspace(0, 4, 12)

    def kernel(sigma, rho):
        lag = np.sqrt(3) * np.abs(time - time[:, None]) / rho
        return sigma**2 * (1 + lag) * np.exp(-lag) + 4 * np.eye(12)

    velocity = system.velocity(time) + np.linalg.cholesky(kernel(6, 1.0)) @ rng.normal(size=12)
    bounds = {"gp_sigma": (0.1, 100), "gp_rho": (0.3, 30)}
    result = fit(
        system, velocities=(time, velocity, 2.0), free="b.K", gp="matern32", jitter=False, bounds=bounds
    )

    sigmas, rhos = (np.geomspace(*ends, 50) for ends in bounds.values())
    covariances = np.array([kernel(sigma, rho) for sigma in sigmas for rho in rhos])
    columns = np.c_[system.velocity(time) / 20, np.ones(12), velocity]
    gram = columns.T @ np.linalg.solve(covariances, columns[None])
    covariance = np.linalg.inv(gram[:, :2, :2])
    mean = (covariance @ gram[:, :2, 2:])[:, :, 0]
    chi2 = gram[:, 2, 2] - np.sum(mean * gram[:, :2, 2], axis=1)
    log_weights = (np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(covariances)[1] - chi2) / 2
    log_weights += np.log(np.outer(sigmas, rhos**-0.5)).ravel()  # the default prior, over the logarithms
    amplitudes = np.linspace(0, 80, 801)
    conditional = stats.norm(mean[:, 0], np.sqrt(covariance[:, 0, 0])).logpdf(amplitudes[:, None])
    assert_distributed(result.samples["b.K"], amplitudes, logsumexp(conditional + log_weights, axis=1))
    drawn = np.log(next(values for name, values in result.samples.items() if name.startswith("gp_sigma")))
    assert_distributed(drawn, np.log(sigmas), logsumexp(log_weights.reshape(50, 50), axis=1))


def test_held_noise_still_has_its_error():
    system = planet(r=0.04)
    time, flux, _ = night(system, 400, 5e-4, seed=2)
    result = fit(system, (time, flux, 3e-4), free=ORBIT, gp=None, ramp=True)
    jitter = result.parameters["jitter"]
    assert jitter["median"] == pytest.approx(jitter["value"], rel=0.03)
    # The variance s² = error² + jitter² is known to s²·√(2/n).
    variance = 3e-4**2 + jitter["value"] ** 2
    assert jitter["error"] == pytest.approx(variance / np.sqrt(2 * 400) / jitter["value"], rel=0.35)


@pytest.mark.parametrize(
    ("system", "options"),
    [
        (planet(), {"free": ["b.r", "A.u"]}),
        (planet(impact=0.7), {"free": ORBIT}),
        (planet(), {"free": ["b.t0"], "ramp": True}),
        (planet(r=0.03), {"free": ORBIT, "sample": False}),
        (planet(r=0.03), {"free": ORBIT, "plain": True}),
    ],
    ids=["limb darkening", "orbit", "a ramp that is not there", "declined", "plain"],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_there_is_no_sampling_unless_it_is_needed_and_allowed(system, options):
    assert "sampling" not in fit(system, night(system, 1500, 2e-4, seed=0), **options).to_dict()


def test_the_best_fit_stands_where_there_is_no_posterior():
    """No transit is observed, so nothing limits its time."""
    system = planet(t0=1.5)
    with pytest.warns(UserWarning):
        result = fit(system, night(system, 200, 5e-4, seed=0), free=["b.t0", "b.a"], search=False)
    assert "sampling" not in result.to_dict() and result.parameters["b.t0"]["error"] == np.inf


def test_a_population_follows_a_banana_and_knows_its_own_precision():
    """The weighted median of a standard normal errs by no more than the effective size says."""

    def evaluate(w):
        return -(w[:, 0] ** 2 + (w[:, 1] - w[:, 0] ** 2 / 2) ** 2 / 0.1) / 2, w

    pulls = []
    for seed in range(20):
        population = Population(evaluate, 2, 2, np.random.default_rng(seed))
        for _ in range(4):
            population.extend(400)
        size = weighted_sizes(population.kept, population.weights)[0][0]
        assert size > 300
        pulls.append((population.weights @ (population.kept[:, 0] < 0) - 0.5) / np.sqrt(0.25 / size))
    assert np.sqrt(np.mean(np.square(pulls))) < 1.5
