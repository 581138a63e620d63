"""The law's part in `is_physical`."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.polynomial import polynomial
from starry_rs import Map

LAWS = {
    "polynomial": (5, lambda u, mu: 1 - sum(c * (1 - mu) ** n for n, c in enumerate(u, 1))),
    "squareroot": (2, lambda u, mu: 1 - u[0] * (1 - mu) - u[1] * (1 - mu**0.5)),
    "logarithmic": (2, lambda u, mu: 1 - u[0] * (1 - mu) - u[1] * mu * np.log(mu)),
    "power2": (2, lambda u, mu: 1 - u[0] * (1 - mu ** u[1])),
    "nonlinear": (4, lambda u, mu: 1 - sum(c * (1 - mu ** (k / 2)) for k, c in enumerate(u, 1))),
}


def is_sound(u, law="polynomial"):
    return Map(0, law=law, u=u).is_physical()


@given(st.floats(-0.5, 2), st.floats(-1.2, 1.2))
def test_a_quadratic_law_obeys_kippings_triangle(u1, u2):
    assume(abs(1 - u1 / 3 - u2 / 6) > 1e-3)
    a, b = Fraction(u1), Fraction(u2)
    assert is_sound([u1, u2]) is (a + b <= 1 and a >= 0 and a + 2 * b >= 0)


@pytest.mark.parametrize("law", LAWS)
def test_each_law_agrees_with_its_sampled_profile(law):
    order, profile = LAWS[law]
    mu = np.r_[np.geomspace(1e-12, 1e-3, 200, endpoint=False), np.linspace(1e-3, 1, 2000)]
    verdicts = []
    # Coarse values keep every violation large enough for the samples to show.
    for u in np.random.default_rng(0).integers(-3, 11, (150, order)) / (4 * order + 0.7):
        if law == "power2":
            u[1] = abs(u[1]) + 0.3
        values = profile(u, mu)
        verdicts.append(bool(values.min() >= 0 and np.diff(values).min() > -1e-15))
        assert is_sound(u, law) is verdicts[-1], u
    assert 10 < sum(verdicts) < 140


@pytest.mark.parametrize("roots", [[1, 1], [1, 1, 2, 2], [1, 1, 1, 1]])
def test_a_slope_that_touches_zero_is_told_from_one_that_crosses(roots):
    # The slope Π(3t − root) touches zero at t = 1/3, which no halving reaches. Its integral is exact.
    slope = np.round(polynomial.polyfromroots(roots) * 3.0 ** np.arange(len(roots) + 1)) * 60
    u = slope / np.arange(1, len(slope) + 1) / 4096
    assert is_sound(u)
    assert is_sound([np.nextafter(u[0], 1), *u[1:]])
    assert not is_sound([np.nextafter(u[0], 0), *u[1:]])


def test_the_limb_may_be_black_but_not_negative():
    assert is_sound([0.5, 0.25, 0.25])
    assert not is_sound([0.5, 0.25, 0.25, 1e-300])


def test_the_border_of_kippings_square_is_sound():
    assert all(Map(0, q=[1, q2]).is_physical() for q2 in np.linspace(0, 1, 11))


def test_a_law_of_the_highest_order():
    u = np.random.default_rng(0).uniform(-0.002, 0.004, 200)
    u[:3] = 0.1
    assert is_sound(u)
    u[-1] = -0.5
    assert not is_sound(u)


def test_every_band_must_be_sound():
    assert Map(0, nwav=2).is_physical()
    assert Map(0, nwav=2, u=[[0.4, 0.5], [0.2, 0.1]]).is_physical()
    assert not Map(0, nwav=2, u=[[0.4, 0.5], [0.2, -0.3]]).is_physical()
