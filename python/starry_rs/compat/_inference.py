"""starry's way to state data and priors, in terms of `starry_rs.linalg`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import linalg
from .._base.arrays import Array
from ._values import Stored, fitted, floats, result


class Gaussian(NamedTuple):
    """A mean, and a covariance that is a vector of variances or a matrix."""

    mean: Array
    covariance: Array


def data(flux: Any, C: Any, cho_C: Any) -> Gaussian:
    """A light curve and its noise."""
    mean = np.atleast_1d(floats("flux", flux))
    return Gaussian(mean, _covariance("C", C, cho_C, len(mean)))


def prior(mu: Any, L: Any, cho_L: Any, size: int) -> Gaussian:
    """A prior on `size` coefficients."""
    return Gaussian(fitted("mu", mu, (size,)), _covariance("L", L, cho_L, size))


def joined(priors: Sequence[Gaussian]) -> Gaussian:
    """Independent priors as one."""
    from scipy.linalg import block_diag

    mean, blocks = np.concatenate([each.mean for each in priors]), [each.covariance for each in priors]
    if all(block.ndim == 1 for block in blocks):
        return Gaussian(mean, np.concatenate(blocks))
    return Gaussian(mean, block_diag(*(np.diag(block) if block.ndim == 1 else block for block in blocks)))


def _covariance(name: str, covariance: Any, cholesky: Any, size: int) -> Array:
    if cholesky is not None:
        root = np.tril(fitted(f"cho_{name}", cholesky, (size, size)))
        return root @ root.T
    if covariance is None:
        raise ValueError(f"give either the covariance {name} or its Cholesky factor cho_{name}")
    array = floats(name, covariance)
    if array.size == 1:
        return np.full(size, array.item())
    if array.shape not in ((size,), (size, size)):
        raise ValueError(
            f"{name} has shape {array.shape}; it must be a number, ({size},) or ({size}, {size})"
        )
    return array


class Problem(NamedTuple):
    """A linear model with its data and prior."""

    design: Array
    data: Gaussian
    prior: Gaussian

    def solve(self) -> tuple[Any, Any]:
        mean, cholesky = linalg.solve(self.design, self.data.mean, **self._model())
        return result(mean), result(cholesky)

    def lnlike(self) -> Any:
        return result(linalg.lnlike(self.design, self.data.mean, **self._model()))

    def _model(self) -> dict[str, Array]:
        return {
            "covariance": self.data.covariance,
            "prior_mean": self.prior.mean,
            "prior_covariance": self.prior.covariance,
        }


class Solvable(Stored):
    """A map or a system, which keeps a light curve and the posterior found from it."""

    _data: Gaussian | None = None
    _solution: tuple[Array, Array] | None = None

    def set_data(self, flux: Any, C: Any = None, cho_C: Any = None) -> None:
        """Keep a light curve and its covariance: `C`, a number, vector or matrix, or the factor `cho_C`."""
        self._data = data(flux, C, cho_C)

    @property
    def solution(self) -> tuple[Any, Any]:
        """The posterior mean of `amp * y`, and the lower Cholesky factor of its covariance."""
        if self._solution is None:
            raise ValueError("there is no solution yet; call solve() first")
        return result(self._solution[0].copy()), result(self._solution[1].copy())

    def draw(self) -> None:
        """Set `amp` and `y` to a draw from the posterior. `numpy.random.seed` makes it repeatable."""
        mean, cholesky = self.solution
        self._adopt(np.asarray(mean + cholesky @ np.random.randn(len(mean))))  # noqa: NPY002

    def _observed(self) -> Gaussian:
        if self._data is None:
            raise ValueError("there is no light curve yet; call set_data() first")
        return self._data

    def _solve(self, problem: Problem) -> tuple[Any, Any]:
        mean, cholesky = (np.asarray(part) for part in problem.solve())
        self._adopt(mean)
        self._solution = mean, cholesky
        return self.solution

    def _adopt(self, weights: Array) -> None:
        """Set `amp * y` of whatever was solved for."""
        raise NotImplementedError
