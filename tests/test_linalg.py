"""The Gaussian posterior and marginal likelihood, against the textbook formulas in 60 digits."""

import numpy as np
import pytest
from starry_rs import linalg
from support import need

FORMS = ["scalar", "diagonal", "full"]


def as_matrix(covariance, size):
    return covariance if np.ndim(covariance) == 2 else np.eye(size) * covariance


def exact(A, flux, covariance, prior_mean, prior_covariance):
    """Mean, covariance and likelihood by conditioning the joint Gaussian, which inverts no prior."""
    mp = need("mpmath")
    n, size = A.shape
    with mp.workdps(60):
        noise, prior = mp.matrix(as_matrix(covariance, n)), mp.matrix(as_matrix(prior_covariance, size))
        design, mean = mp.matrix(A), mp.matrix(np.broadcast_to(prior_mean, size).tolist())
        total, residual = noise + design * prior * design.T, mp.matrix(flux) - design * mean
        inverse = total**-1
        gain = prior * design.T * inverse
        value = -((residual.T * inverse * residual)[0] + mp.log(mp.det(2 * mp.pi * total))) / 2
        return (
            np.array((mean + gain * residual).tolist(), dtype=float)[:, 0],
            np.array((prior - gain * design * prior).tolist(), dtype=float),
            float(value),
        )


def check(A, flux, tolerance, **model):
    """Errors are in posterior standard deviations, and absolute for the log likelihood."""
    true_mean, true_covariance, true_value = exact(A, flux, **model)
    mean, cholesky = linalg.solve(A, flux, **model)
    sigma = np.sqrt(np.diag(true_covariance))
    assert np.array_equal(cholesky, np.tril(cholesky)) and (np.diag(cholesky) >= 0).all()
    assert (np.abs(mean - true_mean) <= tolerance * sigma).all()
    assert (np.abs(cholesky @ cholesky.T - true_covariance) <= tolerance * np.outer(sigma, sigma)).all()
    assert abs(linalg.lnlike(A, flux, **model) - true_value) <= tolerance
    return mean, cholesky


def random_covariance(rng, form, size):
    root = rng.normal(size=(size, size))
    return {"scalar": 0.7, "diagonal": rng.uniform(0.5, 2, size), "full": root @ root.T + np.eye(size)}[form]


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def problem(rng):
    return rng.normal(size=(12, 4)), rng.normal(size=12)


@pytest.mark.parametrize("noise", FORMS)
@pytest.mark.parametrize("prior", FORMS)
@pytest.mark.parametrize("n", [2, 12])
def test_every_form_of_covariance(rng, noise, prior, n):
    check(
        rng.normal(size=(n, 4)),
        rng.normal(size=n),
        1e-12,
        covariance=random_covariance(rng, noise, n),
        prior_mean=rng.normal(size=4),
        prior_covariance=random_covariance(rng, prior, 4),
    )


def test_ppm_noise_with_columns_in_the_null_space(rng):
    x = np.linspace(-1, 1, 30)
    A = np.column_stack([x**0, x, x**2, 0 * x, 2 * x, x**0 + x**2])
    flux = 1 + 1e-3 * x + 1e-6 * rng.normal(size=30)
    # The flux is 1e6 standard deviations from zero, so its own rounding is 1e-10 of one.
    mean, cholesky = check(A, flux, 1e-7, covariance=1e-12, prior_mean=0.25, prior_covariance=1.0)
    assert mean[3] == pytest.approx(0.25, abs=1e-15) and cholesky[3, 3] == pytest.approx(1, abs=1e-15)


@pytest.mark.parametrize("form", [np.array, np.diag])
def test_zero_variance_fixes_a_coefficient(problem, form):
    prior = form([0.0, 1.0, 0.0, 2.0])
    mean, cholesky = check(*problem, 1e-12, covariance=0.1, prior_mean=[1, 2, 3, 4], prior_covariance=prior)
    assert mean[[0, 2]].tolist() == [1, 3] and not cholesky[[0, 2]].any()


def test_everything_fixed(problem):
    check(*problem, 1e-12, covariance=1.0, prior_mean=0.5, prior_covariance=0.0)
    check(*problem, 1e-12, covariance=1.0, prior_mean=0.5, prior_covariance=np.zeros((4, 4)))


def test_singular_prior_ties_coefficients_together(problem):
    root = np.array([[1.0, 0], [1, 0], [2, 1], [0, 2.0**-20]])
    mean, _ = check(*problem, 1e-12, covariance=0.1, prior_mean=0.0, prior_covariance=root @ root.T)
    assert mean[0] == pytest.approx(mean[1], abs=1e-14)


def test_flat_prior_is_least_squares(problem):
    A, flux = problem
    mean, cholesky = linalg.solve(A, flux, covariance=4.0, prior_covariance=np.inf)
    np.testing.assert_allclose(mean, np.linalg.lstsq(A, flux, rcond=None)[0], rtol=0, atol=1e-14)
    np.testing.assert_allclose(cholesky @ cholesky.T, 4 * np.linalg.inv(A.T @ A), rtol=0, atol=1e-14)
    with pytest.raises(ValueError, match="finite prior"):
        linalg.lnlike(A, flux, covariance=4.0, prior_covariance=np.inf)
    with pytest.raises(ValueError, match="do not constrain"):
        linalg.solve(A[:, [0, 1, 1]], flux, covariance=4.0, prior_covariance=np.inf)


@pytest.mark.parametrize("form", ["diagonal", "full"])
def test_unusable_samples_are_left_out(rng, problem, form):
    A, flux = problem
    covariance = random_covariance(rng, form, 12)
    kept = covariance[3:] if form == "diagonal" else covariance[3:, 3:]
    expected = linalg.lnlike(A[3:], flux[3:], covariance=kept, prior_covariance=1)
    A[0, 1], flux[1] = np.nan, np.inf
    masked = np.ma.array(flux, mask=np.arange(12) == 2)
    assert linalg.lnlike(A, masked, covariance=covariance, prior_covariance=1) == expected


def test_no_data_gives_the_prior():
    model = {"covariance": 1, "prior_mean": [1, 2], "prior_covariance": [4, 9]}
    mean, cholesky = linalg.solve(np.empty((0, 2)), [], **model)
    assert mean.tolist() == [1, 2] and cholesky.tolist() == [[2, 0], [0, 3]]
    assert linalg.lnlike(np.empty((0, 2)), [], **model) == 0


def test_arguments_are_not_changed(problem):
    A, flux = problem
    variance = np.ones(12)
    for array in (A, flux, variance):
        array.flags.writeable = False
    mean, _ = linalg.solve(A, flux, covariance=variance, prior_covariance=1)
    assert np.array_equal(mean, linalg.solve(A.tolist(), list(flux), covariance=1, prior_covariance=1)[0])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"flux": [1.0, 2.0, 3.0]}, r"A has shape \(2, 2\) and flux \(3,\)"),
        ({"flux": [np.nan, np.nan]}, "no sample"),
        ({"covariance": 0}, "above 0"),
        ({"covariance": [1, 1, 1]}, "covariance has shape"),
        ({"covariance": [[1, 2], [2, 1]]}, "positive definite"),
        ({"covariance": [[1, 0], [0.5, 1]]}, "symmetric"),
        ({"prior_mean": [1, 2, 3]}, "prior_mean has shape"),
        ({"prior_mean": np.nan}, "prior_mean is nan"),
        ({"prior_covariance": -1}, "at least 0"),
        ({"prior_covariance": np.nan}, "at least 0"),
        ({"prior_covariance": [[1, 2], [2, 1]]}, "semidefinite"),
        ({"prior_covariance": [[0, 1], [1, 1]]}, "semidefinite"),
        ({"prior_covariance": [[np.inf, 0], [0, 1]]}, "finite"),
    ],
)
@pytest.mark.parametrize("function", [linalg.solve, linalg.lnlike])
def test_bad_input(function, change, message):
    arguments = {"A": np.eye(2), "flux": [1.0, 2.0], "covariance": 1, "prior_covariance": 1}
    with pytest.raises(ValueError, match=message):
        function(**arguments | change)
