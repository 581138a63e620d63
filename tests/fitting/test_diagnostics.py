"""R̂ and the effective number of samples, on made-up chains."""

import numpy as np
import pytest
from scipy.signal import lfilter
from starry_rs._sampling import Chain
from starry_rs._sampling.diagnostics import diagnose
from starry_rs._sampling.run import Run
from starry_rs._sampling.sample import convergence_warnings
from support import need


def autoregressive(rho, steps=1000, chains=40):
    """A chain of one unknown, whose autocorrelation time is (1 + rho)/(1 - rho)."""
    noise = np.random.default_rng(0).normal(size=(steps + 200, chains, 1))
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise, axis=0)[200:]


def warnings_of(positions):
    chain = Chain(("x", "y")[: positions.shape[2]], positions, -(positions[:, :, 0] ** 2) / 2, None, "")
    return " ".join(convergence_warnings(Run(chain, 0, diagnose(positions))))


@pytest.mark.parametrize("rho", [-0.3, 0, 0.6])
def test_the_size_is_that_of_the_known_autocorrelation_time(rho):
    found = diagnose(autoregressive(rho))
    assert found.effective_samples[0] == pytest.approx(40_000 * (1 - rho) / (1 + rho), rel=0.07)  # 3σ
    assert found.converged


@pytest.mark.parametrize("rho", [0, 0.9])
def test_arviz_agrees(rho):
    arviz = need("arviz")
    positions = np.exp(3 * autoregressive(rho, 501, 4)).round(1)  # skewed, with ties
    found, theirs = diagnose(positions), positions[:, :, 0].T
    assert found.r_hat[0] == pytest.approx(arviz.rhat(theirs), abs=1e-12)
    assert found.effective_samples[0] == pytest.approx(arviz.ess(theirs), rel=1e-9)
    assert found.tail_samples[0] == pytest.approx(arviz.ess(theirs, method="tail"), rel=1e-9)


def test_a_tail_that_is_seldom_entered_or_left_shows():
    positions = autoregressive(0, chains=4)
    positions[np.arange(1000) % 500 < 30] += 10  # Each half of each chain visits it once.
    found = diagnose(positions)
    assert found.r_hat[0] < 1.01 and found.tail_samples[0] < 400 and not found.converged


@pytest.mark.parametrize("stuck", [1, 10])
def test_walkers_in_another_mode_show(stuck):
    positions = autoregressive(0)
    positions[:, :stuck] += 50
    assert diagnose(positions).r_hat[0] > 1.05
    assert f"{stuck} of 40 walkers are stuck" in warnings_of(positions)


def test_one_frozen_walker_shows():
    positions = autoregressive(0, chains=400)
    positions[:, 0] = 0.67  # too typical a place for R̂ to notice
    assert diagnose(positions).r_hat[0] < 1.01
    assert "1 of 400 walkers are stuck" in warnings_of(positions)


@pytest.mark.parametrize("spread", [0, 1e-9])
def test_a_frozen_unknown_shows(spread):
    frozen = np.broadcast_to(2459000.3 + spread * np.arange(40)[:, None], (1000, 40, 1))
    assert "no walker moved in y" in warnings_of(np.dstack([autoregressive(0), frozen]))


def test_a_drift_and_a_difference_of_spread_show():
    assert not diagnose(autoregressive(0) + np.linspace(0, 1, 1000)[:, None, None]).converged
    assert not diagnose(autoregressive(0) * np.repeat([1, 2], 20)[:, None]).converged
