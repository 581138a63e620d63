"""A PyMC model in starry's style samples with NUTS, and recovers the truth."""

import runpy

import numpy as np
import pytest
from support import ROOT, need


@pytest.mark.filterwarnings("ignore:QuadPotentialFullAdapt", "error::DeprecationWarning:starry_rs")
def test_the_hot_jupiter_example_recovers_its_truth(tmp_path, monkeypatch):
    """Each mean is within 3 σ, and each σ within 30% of what differences of the numeric flux predict."""
    need("pymc")
    monkeypatch.chdir(tmp_path)
    run = runpy.run_path(str(ROOT / "examples" / "starry_hot_jupiter.py"))
    names, planet = ("amp", "r", "t0", "y"), run["planet"]
    truth = np.hstack([run["truth"][name] for name in names])
    draws = np.column_stack([run["draws"][name] for name in names])

    def flux(x):
        planet.map.amp, planet.r, planet.t0, planet.map[1, :] = *x[:3], x[3:]
        return run["system"].flux(run["time"]).eval() / run["error"]

    slopes = np.array([flux(truth + step) - flux(truth - step) for step in 1e-7 * np.eye(6)]) / 2e-7
    widths = np.sqrt(np.diag(np.linalg.inv(slopes @ slopes.T)))
    assert (np.abs(draws.mean(axis=0) - truth) < 3 * widths).all()
    np.testing.assert_allclose(draws.std(axis=0), widths, rtol=0.3)
    assert (tmp_path / "starry_hot_jupiter.png").exists()
    assert not run["trace"].sample_stats["diverging"].any()
