"""A value out of range gives a sampler the same keys and shapes as one in range."""

import numpy as np
import pytest
from starry_rs import Map, Primary, Secondary, System

TIME = np.linspace(-0.05, 0.6, 7)


def shapes(derivatives):
    return {name: np.shape(value) for name, value in derivatives.items()}


@pytest.mark.parametrize(
    ("good", "bad", "gradient"),
    [
        ({"b.ecosw": 0.2}, {"b.ecosw": 2.0}, True),
        ({"b.impact": 0.2, "b.t0": 0.0}, {"b.impact": 20.0}, True),
        ({"A.q[1]": 0.3}, {"A.q[1]": 3.0}, True),
        ({"A.u": [0.1, 0.1, 0.1]}, {"b.r": -1.0}, True),
        ({"A.u[3]": 0.1}, {"A.u[3]": np.nan}, ["A.u[3]"]),
        ({"A.law": "nonlinear", "A.u": [0.1] * 4}, {"b.a": 0.0}, ["A.u"]),
        ({"b.albedo": 0.1}, {"b.r": -1.0}, True),
        ({"b.albedo": Map(1), "b.albedo[1,0]": 0.1}, {"b.r": -1.0}, True),
        ({"b.prot": None}, {"b.ecc": 1.0}, True),
        ({"b.prot": 2.0, "b.y": [1, 0, 0.1, 0], "scale": 1.0}, {"scale": np.nan}, True),
    ],
    ids=str,
)
def test_a_rejected_step_has_the_derivatives_of_an_accepted_one(good, bad, gradient):
    system = System(Primary(u=[0.4, 0.2]), Secondary(lmax=1, L=1e-3, a=9))
    value, accepted = system.log_likelihood(TIME, np.ones(7), 1e-3, good, gradient)
    assert np.isfinite(value)
    value, rejected = system.log_likelihood(TIME, np.ones(7), 1e-3, good | bad, gradient)
    assert value == -np.inf
    assert shapes(rejected) == shapes(accepted)
    assert not any(np.any(slope) for slope in rejected.values())


def test_bands_that_only_an_albedo_has():
    system = System(Primary(), Secondary(a=9, albedo=Map(1, nwav=3)))
    data = TIME, np.ones((7, 3)), 1e-3
    accepted = system.log_likelihood(*data, {"b.r": 0.1}, ["b.albedo"])[1]
    rejected = system.log_likelihood(*data, {"b.r": -0.1}, ["b.albedo"])[1]
    assert shapes(rejected) == shapes(accepted) == {"b.albedo": (4, 3)}
