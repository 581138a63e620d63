"""The linear model flux = A x + noise, with Gaussian noise and a Gaussian prior on x.

Write the noise covariance as K Kᵀ and the prior as x = μ + S z, with z standard normal. The posterior of z is
then the least-squares problem

    | K⁻¹ A S |       | K⁻¹ (flux − A μ) |
    |    I    | z  ≈  |        0         |

which we solve by QR. The normal equations would square a condition number that is already 1e8 at ppm noise,
and the prior is never inverted, so that a variance may be zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._base.arrays import Array, as_floats

__all__ = ["lnlike", "solve"]

_EPSILON = float(np.finfo(np.float64).eps)


def solve(
    A: ArrayLike,
    flux: ArrayLike,
    *,
    covariance: ArrayLike,
    prior_mean: ArrayLike = 0.0,
    prior_covariance: ArrayLike,
) -> tuple[Array, Array]:
    """The posterior of the coefficients x in flux = A x + noise.

    Parameters
    ----------
    A
        The design matrix, of shape (n, N).
    flux
        The n samples. One whose flux, variance or row of `A` is masked or not finite is left out.
    covariance
        Of the noise: one variance, n of them, or an (n, n) matrix.
    prior_mean
        One number or N of them.
    prior_covariance
        One variance, N of them, or an (N, N) matrix. A variance of 0 fixes that coefficient at its prior
        mean. Outside a matrix, `inf` gives it a flat prior.

    Returns
    -------
    mean, cholesky
        The posterior mean, and the lower triangle whose `cholesky @ cholesky.T` is the posterior covariance.
        A draw is `mean + cholesky @ rng.standard_normal(N)`.

    Examples
    --------
    >>> A = Map(lmax=1).design_matrix(theta=np.linspace(0, 360, 50))
    >>> mean, cholesky = solve(A, A @ [1, 0, 0.3, 0.1], covariance=1e-8, prior_covariance=1.0)
    >>> abs(mean).round(4)
    array([1. , 0. , 0.3, 0.1])
    """
    from scipy.linalg import solve_triangular

    problem = _reduce(A, flux, covariance, prior_mean, prior_covariance)
    _require_constrained(problem)
    cholesky = solve_triangular(problem.triangle, problem.prior.root.T, lower=True, trans="T").T
    mean = problem.prior.mean + problem.prior.root @ solve_triangular(
        problem.triangle, problem.target, lower=True
    )
    # The usual factor has no negative diagonal entry. Adding zero turns −0 into 0.
    return mean, cholesky * np.where(np.diag(cholesky) < 0, -1.0, 1.0) + 0.0


def lnlike(
    A: ArrayLike,
    flux: ArrayLike,
    *,
    covariance: ArrayLike,
    prior_mean: ArrayLike = 0.0,
    prior_covariance: ArrayLike,
) -> float:
    """The log likelihood of `flux` with the coefficients integrated out.

    This is the log density of N(A μ, C + A Λ Aᵀ), for the noise covariance C and the prior N(μ, Λ). The
    arguments are those of `solve`, except that a flat prior has no such likelihood.
    """
    problem = _reduce(A, flux, covariance, prior_mean, prior_covariance)
    if problem.prior.flat.any():
        raise ValueError(
            "prior_covariance holds inf, but a marginal likelihood needs a finite prior variance"
        )
    return float(problem.log_peak - np.log(np.abs(np.diag(problem.triangle))).sum())


class _Prior(NamedTuple):
    """x = mean + root z, with `root` lower triangular and z standard normal, or free where `flat`."""

    mean: Array
    root: Array
    flat: NDArray[np.bool_]


class _Problem(NamedTuple):
    """The log density of the data and z is log_peak − |triangle z − target|²/2 − (N/2) log 2π."""

    prior: _Prior
    triangle: Array
    target: Array
    log_peak: float


def _reduce(
    A: ArrayLike, flux: ArrayLike, covariance: ArrayLike, prior_mean: ArrayLike, prior_covariance: ArrayLike
) -> _Problem:
    """Check the arguments, and reduce the least-squares problem to a lower triangle."""
    design, data = as_floats("A", A), as_floats("flux", flux)
    if design.ndim != 2 or data.shape != design.shape[:1]:
        raise ValueError(f"A has shape {design.shape} and flux {data.shape}; they must be (n, N) and (n,)")
    size = design.shape[1]
    prior = _prior(prior_mean, prior_covariance, size)
    rows, log_norm = _whiten(design, data, _covariance("covariance", covariance, len(data)), prior.mean)

    # The data rows outweigh the prior's, and Householder QR is accurate row by row when those come first.
    reduced = _triangle(rows)
    stacked = np.zeros((len(reduced) + size + 1, size + 1))
    stacked[: len(reduced)] = np.column_stack([reduced[:, :-1] @ prior.root, reduced[:, -1]])
    stacked[len(reduced) : -1, :-1] = np.diag(~prior.flat)
    # With z in reverse order the triangle comes out lower, and S times its inverse is the Cholesky factor.
    stacked[:, :-1] = stacked[:, :-1][:, ::-1]
    upper = _triangle(stacked)
    if not np.isfinite(upper).all():
        raise ValueError("A, flux and the covariances overflow when combined; give them in other units")
    return _Problem(
        prior, upper[:-1, :-1][::-1, ::-1], upper[:-1, -1][::-1], log_norm - upper[-1, -1] ** 2 / 2
    )


def _triangle(matrix: Array) -> Array:
    """R of the QR decomposition."""
    return np.asarray(np.linalg.qr(matrix, mode="r")) if len(matrix) else matrix


def _whiten(design: Array, flux: Array, covariance: Array, mean: Array) -> tuple[Array, float]:
    """K⁻¹ [A, flux − A μ] over the usable samples, and the log of the noise density's normalisation."""
    from scipy.linalg import solve_triangular

    variance = covariance if covariance.ndim == 1 else np.diag(covariance)
    usable = np.isfinite(flux) & np.isfinite(variance) & np.isfinite(design).all(axis=1)
    if len(flux) and not usable.any():
        raise ValueError("no sample has a finite flux, covariance and row of A")
    if (variance[usable] <= 0).any():
        raise ValueError(f"covariance holds the variance {variance[usable].min()}; each must be above 0")
    rows = np.column_stack([design, flux])[usable]
    rows[:, -1] -= rows[:, :-1] @ mean
    if covariance.ndim == 1:
        scale = np.sqrt(variance[usable])
        rows /= scale[:, None]
    else:
        try:
            root = np.linalg.cholesky(_symmetric("covariance", covariance[np.ix_(usable, usable)]))
        except np.linalg.LinAlgError:
            raise ValueError("covariance must be positive definite") from None
        rows, scale = solve_triangular(root, rows, lower=True), np.diag(root)
    return rows, float(-np.log(scale).sum() - len(rows) * np.log(2 * np.pi) / 2)


def _prior(prior_mean: ArrayLike, prior_covariance: ArrayLike, size: int) -> _Prior:
    mean = as_floats("prior_mean", prior_mean)
    if mean.shape not in ((), (size,)):
        raise ValueError(f"prior_mean has shape {mean.shape}; it must be a number or ({size},)")
    if not np.isfinite(mean).all():
        raise ValueError(f"prior_mean is {mean}; it must be finite")
    covariance = _covariance("prior_covariance", prior_covariance, size)
    variance = covariance if covariance.ndim == 1 else np.diag(covariance)
    if not (variance >= 0).all():
        raise ValueError(f"prior_covariance holds the variance {variance.min()}; each must be at least 0")
    flat = np.isinf(variance)
    if covariance.ndim == 1:
        root = np.diag(np.where(flat, 1.0, np.sqrt(variance)))
    else:
        root = _semidefinite_root(_symmetric("prior_covariance", covariance))
    return _Prior(np.broadcast_to(mean, size), root, flat)


def _semidefinite_root(covariance: Array) -> Array:
    """A lower triangle S with S Sᵀ = `covariance`, which may be singular."""
    free = np.ix_(*2 * [covariance.any(axis=1)])
    root, block = np.zeros_like(covariance), covariance[free]
    try:
        root[free] = np.linalg.cholesky(block)
    except np.linalg.LinAlgError:
        # Scaled to correlations, so that a small variance is not lost beside a large one.
        scale = np.sqrt(np.diag(block))
        scale[scale == 0] = 1.0
        values, vectors = np.linalg.eigh(block / np.outer(scale, scale))
        rounding = 8 * len(block) * _EPSILON * values[-1]
        if values[0] < -rounding:
            raise ValueError("prior_covariance must be positive semidefinite") from None
        factor = scale[:, None] * vectors * np.sqrt(np.where(values > rounding, values, 0.0))
        root[free] = _triangle(factor.T).T
    return root


def _require_constrained(problem: _Problem) -> None:
    """Refuse a flat prior on a combination of coefficients that the data do not see."""
    flat = problem.prior.flat
    if not flat.any():
        return
    rounding = 100 * len(flat) * _EPSILON * np.abs(problem.triangle[:, flat]).max()
    unseen = np.flatnonzero(flat & (np.abs(np.diag(problem.triangle)) <= rounding))
    if len(unseen):
        raise ValueError(
            f"the data do not constrain the coefficients {unseen.tolist()}, alone or in combination with "
            "others; give them a finite prior_covariance"
        )


def _covariance(name: str, value: ArrayLike, size: int) -> Array:
    """A covariance as its diagonal, or as a matrix if it was given as one."""
    array = as_floats(name, value)
    if array.shape not in ((), (size,), (size, size)):
        raise ValueError(
            f"{name} has shape {array.shape}; it must be a number, ({size},) or ({size}, {size})"
        )
    return array if array.ndim else np.full(size, array)


def _symmetric(name: str, matrix: Array) -> Array:
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be finite when it is a matrix")
    scale = np.sqrt(np.diag(matrix))
    if (np.abs(matrix - matrix.T) > 1e-6 * np.outer(scale, scale)).any():
        raise ValueError(f"{name} must be symmetric; for a Cholesky factor K, pass K @ K.T")
    return matrix
