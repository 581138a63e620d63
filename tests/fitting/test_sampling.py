"""The posterior by emcee. Tolerances are about four times the scatter of 2000 effective samples."""

import numpy as np
import pytest
from fitting.plain import fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp
from starry_rs import Map, Primary, System
from starry_rs._optimize.gaussian import truncated_draws
from starry_rs._sampling.target import Target

short = pytest.mark.filterwarnings("ignore:the chain is too short")


def assert_gaussian(result, best):
    for name, estimate in result.parameters.items():
        value, error = best.parameters[name].values()
        assert estimate["median"] == pytest.approx(value, abs=0.12 * error), name
        assert estimate["error"] == pytest.approx(error, rel=0.1), name


@pytest.mark.filterwarnings("error")
def test_a_linear_posterior_is_the_gaussian_of_the_best_fit(hot_jupiter, observe):
    data = [observe(hot_jupiter(), seed=seed, error=3e-5, factor=seed) for seed in (1, 2)]
    options = {"baseline": 1, "priors": {"b.y[1,-1]": (0.1, 0.01)}}
    best = fit(hot_jupiter(), data, **options)
    result = fit(hot_jupiter(), data, sample=True, progress=False, **options)
    assert_gaussian(result, best)
    chain = result.to_dict()["sampling"]
    assert chain["steps"] - chain["burn_in"] >= 50 * max(chain["autocorrelation"].values())
    low, high = result.hot_spot["lon_interval"]
    assert low < result.hot_spot["lon"] < high
    assert (high - low) / 2 == pytest.approx(best.hot_spot["lon_error"], rel=0.12)


@short
def test_named_parameters_are_sampled(dark_planet, observe):
    data = observe(dark_planet(), -0.1, 0.1, 150, seed=3)
    result = fit(dark_planet(), data, free=["b.r", "b.t0"], sample=True, steps=200, progress=False)
    assert_gaussian(result, fit(dark_planet(), data, free=["b.r", "b.t0"]))


@short
@pytest.mark.filterwarnings("ignore:.*ends at its bound")
def test_samples_are_nonnegative_and_within_bounds(hot_jupiter, observe):
    data = observe(hot_jupiter(y=[1, 0.1, 0.55, 0.2]), seed=4)
    result = fit(
        hot_jupiter(), data, lmax=2, bounds={"scale": (1, 2)}, sample=True, steps=300, progress=False
    )
    y = np.column_stack([values for name, values in result.samples.items() if ".y[" in name])[::10]
    assert min(Map(2, y=np.append(1, row)).minimize()[2] for row in y) >= -1e-15
    assert len(np.unique(y[:, 0])) > 100
    assert result.samples["scale"].min() >= 1


@short
@pytest.mark.filterwarnings("ignore:.*ends at its bound")
def test_walkers_start_within_a_range_that_is_narrower_than_the_error(dark_planet, observe):
    data = observe(dark_planet({"u": [0.0, 0.0]}), -0.1, 0.1, 100, seed=1)
    result = fit(dark_planet(), data, free="A.q", sample=True, steps=20, progress=False)
    assert 0 <= result.samples["A.q[2]"].min() < result.samples["A.q[2]"].max() - 0.3 < 0.7


def test_a_short_chain_warns_and_shows_progress(hot_jupiter, observe, capsys):
    with pytest.warns(UserWarning, match="too short"):
        result = fit(hot_jupiter(), observe(hot_jupiter()), sample=True, steps=40)
    assert not result.to_dict()["sampling"]["converged"]
    assert "40/40" in capsys.readouterr().err


@short
def test_an_interrupted_run_resumes_to_the_same_chain(hot_jupiter, observe, tmp_path, monkeypatch):
    def run(**more):
        return fit(
            hot_jupiter(), observe(hot_jupiter(), seed=5), sample=True, steps=120, progress=False, **more
        )

    whole = run(seed=7)
    assert not np.array_equal(whole.samples["b.L"], run(seed=8).samples["b.L"])
    calls, original = iter(range(101)), Target.__call__

    def interrupted(self, x):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return original(self, x)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Target, "__call__", interrupted)
        run(seed=7, checkpoint=tmp_path / "chain.npz")
    resumed = run(seed=7, checkpoint=tmp_path / "chain.npz")
    assert 40 < resumed.to_dict()["sampling"]["resumed_at"] < 101  # a step makes one call or two
    assert_array_equal(resumed.samples["b.L"], whole.samples["b.L"])

    with pytest.warns(UserWarning, match="other data or settings"):
        assert run(seed=8, checkpoint=tmp_path / "chain.npz").to_dict()["sampling"]["resumed_at"] == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["chain-old1.npz", "chain.npz"]


def test_a_foreign_checkpoint_is_left_alone(hot_jupiter, observe, tmp_path):
    (path := tmp_path / "chain.npz").write_text("my notes")
    with pytest.raises(ValueError, match="not a chain"):
        fit(hot_jupiter(), observe(hot_jupiter()), sample=True, checkpoint=path)
    assert path.read_text() == "my notes"


@short
def test_an_improper_posterior_is_refused_unless_nonnegativity_bounds_it(hot_jupiter, observe):
    system = hot_jupiter(inc=90.0)
    with pytest.raises(ValueError, match=r"nothing constrains b.L\*y\[1,-1\]"):
        fit(system, observe(system), nonnegative=False, sample=True)
    y = fit(system, observe(system), sample=True, steps=300, progress=False).samples["b.y[1,-1]"]
    reach = np.sqrt(1 / 3 - 0.35**2 - 0.15**2)  # flat out to the edge of the cone of non-negative dipoles
    assert_allclose([y.min(), y.std(), y.max()], [-reach, reach / np.sqrt(3), reach], rtol=0.1)


@short
def test_a_flat_direction_does_not_freeze_a_julian_date(dark_planet, observe):
    """The best `impact` is 0, where the curvature says nothing of its width."""
    t0, free = 2459000.3, ["b.r", "b.a", "b.impact", "b.t0"]
    system = dark_planet(inc=90.0, t0=t0)
    data = observe(system, t0 - 0.1, t0 + 0.1, 100, error=3e-4)
    best = fit(system, data, free=free)
    assert best.system["b.impact"] < 1e-2
    result = fit(system, data, free=free, sample=True, steps=120, progress=False)
    assert result.parameters["b.t0"]["error"] == pytest.approx(best.parameters["b.t0"]["error"], rel=0.15)
    assert result.parameters["b.impact"]["error"] > 0.03


@pytest.mark.filterwarnings("error")
def test_a_rotating_spotted_star_converges_to_the_direct_integral(observe):
    """The dipole along the spin axis only changes the mean flux, so it trades against the scale."""
    star = System(Primary(lmax=1, y=[1, 0, 0.1, 0.05], prot=5, inc=60))
    data = observe(star, 0, 10, 50, error=3e-2, seed=1)
    result = fit(star, data, sample=True, progress=False)
    assert result.to_dict()["sampling"]["converged"]

    # The prior is flat in the ball of non-negative dipoles, and the scale can be integrated exactly.
    y = np.random.default_rng(0).uniform(-1, 1, (400_000, 3)) * [3**-0.5, 0.2, 0.2]
    y = y[np.sum(y**2, axis=1) < 1 / 3]
    design = star.design_matrix(data.time) / data.error[:, None]
    c, flux = np.c_[np.ones(len(y)), y], data.flux / data.error
    norm, product = np.sum(c @ (design.T @ design) * c, axis=1), c @ (design.T @ flux)
    log_weights = product**2 / norm / 2 - np.log(norm) / 2
    weights = np.exp(log_weights - logsumexp(log_weights))
    drawn = np.column_stack([result.samples[f"A.y[1,{m}]"] for m in (-1, 0, 1)])
    spread = np.sqrt(weights @ (y - weights @ y) ** 2)
    assert spread.max() > 0.2
    assert_allclose((drawn.mean(axis=0) - weights @ y) / spread, 0, atol=0.1)
    assert_allclose(drawn.std(axis=0), spread, rtol=0.07)


@short
def test_limb_darkening_keeps_its_flat_prior_where_the_data_say_nothing(dark_planet, observe):
    system = dark_planet({"q": [0.3, 0.3]})
    data = observe(system, -0.1, 0.1, 20, error=1.0)
    with pytest.warns(UserWarning):
        result = fit(system, data, free="A.q", sample=True, steps=250, progress=False)
    for name in ("A.q[1]", "A.q[2]"):
        assert_allclose(np.percentile(result.samples[name], [10, 50, 90]), [0.1, 0.5, 0.9], atol=0.045)


@pytest.mark.parametrize(
    ("options", "flag"),
    [
        ({"steps": 10**12}, "--steps"),
        ({"walkers": 10**9}, "--walkers"),
        ({"walkers": 10**7, "steps": 10}, "--walkers"),
    ],
)
def test_a_chain_that_cannot_be_stored_is_refused(options, flag, hot_jupiter, observe, tmp_path):
    with pytest.raises(ValueError, match=flag):
        fit(hot_jupiter(), observe(hot_jupiter()), sample=True, checkpoint=tmp_path / "chain.npz", **options)
    assert not list(tmp_path.iterdir())


def test_truncated_draws_have_the_moments_of_a_normal_tail():
    u = truncated_draws(
        np.random.default_rng(0), 4000, np.array([[1.0, 0.0]]), np.array([2.0]), np.array([2.1, 0])
    )
    assert u[:, 0].min() >= 2
    assert_allclose([u[:, 0].mean(), u[:, 0].std()], [2.3732, 0.3381], atol=0.03)  # φ(2)/Q(2), and its spread
    assert u[:, 1].std() == pytest.approx(1, abs=0.06)
