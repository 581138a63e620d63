"""NUTS and nested sampling, and what all three samplers share.

Unless a test says otherwise, a tolerance is about four times the scatter that 1000 effective samples leave.
"""

import importlib.util
import math
import pickle

import numpy as np
import pytest
import starry_rs
from fitting.plain import fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import logsumexp
from starry_rs import Primary, System
from support import need

LIBRARIES = {"emcee": "emcee", "nuts": "nutpie", "nested": "dynesty"}
LIVE_POINTS = 300


def sample(system, data, sampler, **options):
    need(LIBRARIES[sampler])
    usual = {"progress": False, "walkers": LIVE_POINTS if sampler == "nested" else None}
    return fit(system, data, sample=True, sampler=sampler, **usual | options)


def assert_drawn_from(estimate, quantiles):
    """`quantiles` gives the true posterior's."""
    low, median, high = quantiles([0.158655, 0.5, 0.841345])
    assert_allclose(
        [estimate["median"], *estimate["interval"]], [median, low, high], atol=0.2 * (high - low) / 2
    )


def tabulated(grid, log_density):
    """The quantile function of a density on a fine grid."""
    density = np.exp(log_density - log_density.max())
    return lambda shares: np.interp(shares, (np.cumsum(density) - density / 2) / density.sum(), grid)


@pytest.fixture
def steady_star():
    time = np.linspace(0, 1, 60)
    flux = 1 + 1e-3 * np.random.default_rng(0).normal(size=60)
    return System(Primary()), (time, flux, 1e-3)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_evidence_is_that_of_the_closed_form(steady_star):
    system, (_, flux, error) = steady_star
    result = sample(system, steady_star[1], "nested", priors={"scale": (1.002, 0.01)})
    exact = stats.multivariate_normal(np.full(60, 1.002), error**2 * np.eye(60) + 0.01**2).logpdf(flux)
    assert 0.05 < result.log_evidence_error < 0.2
    assert result.log_evidence == pytest.approx(exact, abs=3 * result.log_evidence_error)
    assert result.to_dict()["log_evidence"] == result.log_evidence
    assert "evidence" in str(result)


def test_the_evidence_counts_only_the_prior_volume_of_nonnegative_maps(hot_jupiter, observe):
    """Non-negative dipoles fill a ball of radius 1/√3, and the prior is flat in L and in y."""
    system = hot_jupiter()
    data = observe(system, n=100, error=4e-3, seed=1)
    bounds = {"b.L": (0, 6e-3), "scale": (0.995, 1.005)}
    result = sample(system, data, "nested", bounds=bounds, walkers=120)

    rng, count = np.random.default_rng(0), 100_000
    y = rng.normal(size=(count, 3))
    y *= (rng.random(count) ** (1 / 3) / math.sqrt(3) / np.linalg.norm(y, axis=1))[:, None]
    L, scale = 6e-3 * rng.random(count), rng.uniform(0.995, 1.005, count)
    design = system.design_matrix(data.time)[:, system.map_indices["b"]]
    light = system.flux(data.time, {"b.L": 0}) + (L[:, None] * np.c_[np.ones(count), y]) @ design.T
    log_likelihood = stats.norm(scale[:, None] * light, data.error).logpdf(data.flux).sum(axis=1)
    weights = np.exp(log_likelihood - log_likelihood.max())
    direct = log_likelihood.max() + math.log(weights.mean())  # good to 0.02
    assert result.log_evidence == pytest.approx(direct, abs=3 * result.log_evidence_error)
    assert result.samples["b.L"].mean() == pytest.approx(np.average(L, weights=weights), abs=0.15 * L.std())


@pytest.mark.long
def test_the_evidence_honours_a_family_of_priors_and_physical_limb_darkening(dark_planet, observe):
    """The reference averages the likelihood over draws of the prior, which is flat in Kipping's q."""
    need("dynesty")
    data = observe(dark_planet(), -0.1, 0.1, 60, error=4e-3, seed=2)
    radius, scale = stats.loguniform(0.05, 0.3), stats.norm(1, 1e-3)
    result = starry_rs.fit(
        dark_planet(),
        data,
        free=["b.r", "A.u"],
        priors={"b.r": radius, "scale": (1, 1e-3)},
        jitter=False,
        gp=None,
        baseline=0,
        clip=None,
        sample=True,
        sampler="nested",
        walkers=150,
        progress=False,
    )

    rng, count = np.random.default_rng(0), 100_000
    root, q2 = np.sqrt(rng.random(count)), rng.random(count)
    x = np.c_[radius.rvs(count, rng), 2 * root * q2, root * (1 - 2 * q2), scale.rvs(count, rng)]
    curve = dark_planet().prepare(data.time, ["b.r", "A.u", "scale"], data.flux, data.error)
    direct = logsumexp(curve.log_likelihood(x)) - math.log(count)
    assert result.log_evidence == pytest.approx(direct, abs=3 * result.log_evidence_error)
    assert result.log_evidence_error < 0.2


def test_nested_sampling_names_what_lacks_a_proper_prior(dark_planet, observe):
    data = observe(dark_planet(), -0.1, 0.1, 100)
    with pytest.raises(ValueError, match=r"there is none on b\.r, scale:"):
        sample(dark_planet(), data, "nested", free=["b.r", "b.a", "A.q"], priors={"b.a": (8, 0.1)})


@pytest.mark.parametrize("sampler", LIBRARIES)
def test_jitter_has_the_posterior_of_direct_integration(sampler, steady_star):
    system, (time, flux, _) = steady_star
    bounds = {"jitter": (1e-4, 1e-2), "scale": (0.999, 1.001)}
    result = sample(system, (time, flux, 8e-4), sampler, jitter=True, bounds=bounds)
    grid = np.linspace(math.log(1e-4), math.log(1e-2), 4001)
    variance = 8e-4**2 + np.exp(2 * grid)
    log_density = -59 / 2 * np.log(variance) - 60 * flux.var() / variance / 2  # with the scale integrated out
    assert_drawn_from(result.parameters["jitter"], tabulated(np.exp(grid), log_density))
    summary = result.to_dict()["sampling"]
    assert summary["converged"] and summary["r_hat"] < 1.01 and summary["effective_samples"] >= 400


@pytest.mark.parametrize("sampler", ["emcee", pytest.param("nuts", marks=pytest.mark.long)])
def test_a_gaussian_process_has_the_posterior_of_a_dense_matrix(sampler, steady_star):
    need("celerite2")
    system, (time, flux, error) = steady_star
    flux = flux + 2e-3 * np.sin(20 * time)
    bounds = {"gp_sigma": (5e-4, 1e-2), "gp_rho": (0.03, 0.3)}
    result = sample(system, (time, flux, error), sampler, gp="matern32", bounds=bounds)

    edges = [np.linspace(*np.log(pair), 41) for pair in bounds.values()]
    sigmas, rhos = (np.exp((ends[1:] + ends[:-1]) / 2) for ends in edges)
    lag = math.sqrt(3) * np.abs(time - time[:, None]) / rhos[:, None, None]
    covariance = sigmas[:, None, None, None] ** 2 * (1 + lag) * np.exp(-lag) + error**2 * np.eye(60)
    columns = np.c_[np.ones(60), flux - 1]
    products = columns.T @ np.linalg.inv(covariance) @ columns
    a, b, c = products[..., 0, 0], products[..., 0, 1], products[..., 1, 1]
    density = np.exp(-(np.linalg.slogdet(covariance)[1] + 800 + c - b**2 / a + np.log(a)) / 2)
    assert_drawn_from(result.parameters["gp_sigma"], tabulated(sigmas, np.log(density.sum(axis=1))))
    assert_drawn_from(result.parameters["gp_rho"], tabulated(rhos, np.log(density.sum(axis=0))))


@pytest.mark.filterwarnings("ignore:.*ends at its bound")
@pytest.mark.parametrize("sampler", ["emcee", "nuts"])
def test_a_constraint_cuts_the_posterior_and_leaves_the_rest_as_it_is(sampler, hot_jupiter, observe):
    """At inc = 90 the data are blind to y[1,-1], which is flat out to where the map turns negative."""
    system = hot_jupiter(inc=90.0)
    result = sample(system, observe(system), sampler, bounds={"scale": (1, 2)})
    reach = math.sqrt(1 / 3 - 0.35**2 - 0.15**2)
    assert_drawn_from(result.parameters["b.y[1,-1]"], stats.uniform(-reach, 2 * reach).ppf)
    error = fit(system, observe(system)).parameters["scale"]["error"]
    assert_drawn_from(result.parameters["scale"], stats.halfnorm(1, error).ppf)
    assert result.samples["scale"].min() >= 1


@pytest.mark.filterwarnings("ignore:the chain is too short")
@pytest.mark.parametrize("sampler", LIBRARIES)
def test_seed_progress_and_a_finished_checkpoint(sampler, steady_star, tmp_path, capsys):
    length = {"walkers": 40} if sampler == "nested" else {"steps": 20}

    def run(**options):
        return sample(*steady_star, sampler, bounds={"scale": (0.999, 1.001)}, **length, **options)

    first = run(seed=1, checkpoint=tmp_path / "chain.npz")
    assert capsys.readouterr() == ("", "")
    assert_array_equal(run(seed=1).samples["scale"], first.samples["scale"])
    assert not np.array_equal(run(seed=2, progress=True).samples["scale"], first.samples["scale"])
    assert "Sampling" in capsys.readouterr().err
    again = pickle.loads(pickle.dumps(run(seed=1, checkpoint=tmp_path / "chain.npz")))
    assert again.to_dict()["sampling"]["resumed_at"] == first.to_dict()["sampling"]["steps"]
    assert again.parameters == first.parameters
    assert again.log_evidence == first.log_evidence


@pytest.mark.filterwarnings("ignore:the chain is too short")
def test_nuts_resumes_to_the_chain_of_an_unbroken_run(steady_star, tmp_path):
    sample(*steady_star, "nuts", steps=250, checkpoint=tmp_path / "chain.npz")
    resumed = sample(*steady_star, "nuts", steps=270, checkpoint=tmp_path / "chain.npz")
    assert resumed.to_dict()["sampling"]["resumed_at"] == 250
    assert_array_equal(resumed.samples["scale"], sample(*steady_star, "nuts", steps=270).samples["scale"])


@pytest.mark.parametrize("sampler", ["nuts", "nested"])
def test_a_missing_library_names_its_pip_line(sampler, steady_star, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name: None if name == LIBRARIES[sampler] else find(name)
    )
    with pytest.raises(ImportError, match=rf"pip install 'starry-rs\[{sampler}\]'"):
        fit(*steady_star, sample=True, sampler=sampler)


def test_an_unknown_sampler_is_refused(steady_star):
    with pytest.raises(ValueError, match="'emcee', 'nuts', 'nested'"):
        fit(*steady_star, sample=True, sampler="dynesty")


def test_arviz_gets_every_step_of_every_reported_parameter(hot_jupiter, observe):
    arviz = need("arviz")
    result = sample(hot_jupiter(), observe(hot_jupiter(), n=200, seed=1), "emcee", jitter=True)
    summary, posterior = result.to_dict()["sampling"], result.to_arviz().posterior
    assert list(posterior.data_vars) == list(result.parameters)
    for name, estimate in result.parameters.items():
        assert posterior[name].shape == (summary["walkers"], summary["steps"] - summary["burn_in"])
        assert float(posterior[name].median()) == pytest.approx(
            estimate["median"], abs=0.1 * estimate["error"]
        )
    assert float(arviz.rhat(posterior)["scale"]) <= summary["r_hat"] + 1e-12
    with pytest.raises(ValueError, match="sample=True"):
        fit(hot_jupiter(), observe(hot_jupiter(), n=200)).to_arviz()
