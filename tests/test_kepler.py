"""`starry_rs.kepler.solve`, backwards from chosen answers and against mpmath."""

import doctest

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from starry_rs import _core, kepler
from support import need

EPSILON = np.finfo(float).eps
ECCENTRICITIES = np.array([0, 1e-17, 1e-9, 0.3, 0.6, 0.9, 0.999, 1 - 1e-9])


@pytest.fixture(params=_core.vector_levels())
def level(request):
    _core.set_vector_level(request.param)
    yield
    _core.set_vector_level(None)


def test_the_example_in_the_docstring():
    failed, attempted = doctest.testmod(kepler)
    assert (failed, attempted > 0) == (0, True)


def test_chosen_anomalies_are_found(level):
    # To four roundings of M and E, over the slope of Kepler's equation.
    anomaly = np.concatenate([np.linspace(-20, 20, 1001), 0.3 ** np.arange(1, 12)])[:, None]
    found = kepler.solve(anomaly - ECCENTRICITIES * np.sin(anomaly), ECCENTRICITIES)
    assert np.all(abs(found - anomaly) <= 4 * EPSILON * abs(anomaly) / (1 - ECCENTRICITIES * np.cos(anomaly)))


def test_the_equation_holds_to_rounding_in_many_digits(level):
    # To four roundings of E, for M from 1e-300 to many turns.
    mp = need("mpmath").mp
    mean = np.concatenate([10.0 ** np.arange(-300, 1, 20), np.logspace(-12, 6, 37), [np.pi, 2 * np.pi]])
    with mp.workdps(50):
        for ecc in [*ECCENTRICITIES, 1 - EPSILON / 2]:
            for M, E in zip(mean.tolist(), kepler.solve(mean, ecc).tolist(), strict=True):
                assert abs(E - float(ecc) * mp.sin(E) - M) <= 4 * EPSILON * E, (M, ecc)


def test_a_sample_does_not_depend_on_its_neighbours(level):
    rng = np.random.default_rng(0)
    mean, ecc = rng.uniform(-10, 10, 67), rng.uniform(0, 1, 67)
    assert_array_equal(kepler.solve(mean, ecc), [kepler.solve(*pair) for pair in zip(mean, ecc, strict=True)])


def test_shapes_and_values_that_are_not_finite():
    assert type(kepler.solve(1, 0)) is float
    assert kepler.solve([], 0.5).shape == (0,)
    assert kepler.solve(np.zeros((2, 1)), [0.1, 0.2, 0.3]).shape == (2, 3)
    assert_array_equal(kepler.solve([np.nan, np.inf, 0, -1e300], 0.5), [np.nan, np.nan, 0, -1e300])


def test_an_angle_with_a_unit_is_converted():
    degrees = need("astropy.units").deg
    assert kepler.solve(180 * degrees, 0.5) == pytest.approx(np.pi, abs=1e-15)


@pytest.mark.parametrize("ecc", [-0.1, 1, np.nan, [0.5, 2]])
def test_an_eccentricity_out_of_range_is_refused(ecc):
    with pytest.raises(ValueError, match=r"ecc = .* at least 0 and below 1"):
        kepler.solve(1.0, ecc)


def test_shapes_that_do_not_broadcast_are_refused():
    with pytest.raises(ValueError, match=r"M \(2,\), ecc \(3,\)"):
        kepler.solve([1, 2], [0.1, 0.2, 0.3])
