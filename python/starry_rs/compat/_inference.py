"""starry's way to state data and priors, in terms of `starry_rs.linalg`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import _linear_model, _tensors
from ._arguments import floats_or_variable, parameter
from ._stored import Stored
from ._tensors import Value
from ._values import result


class Gaussian(NamedTuple):
    """A mean, and a covariance that is a vector of variances or a matrix."""

    mean: Value
    covariance: Value


def data(flux: object, C: object, cho_C: object) -> Gaussian:
    """A light curve and its noise."""
    mean = floats_or_variable("flux", flux)
    mean = _tensors.namespace(mean).atleast_1d(mean)
    return Gaussian(mean, _covariance("C", C, cho_C, mean))


def prior(mu: object, L: object, cho_L: object, size: int) -> Gaussian:
    """A prior on `size` coefficients."""
    mean = parameter("mu", mu, (size,))
    return Gaussian(mean, _covariance("L", L, cho_L, mean))


def joined(priors: Sequence[Gaussian]) -> Gaussian:
    """Independent priors as one."""
    means, blocks = [each.mean for each in priors], [each.covariance for each in priors]
    mean, xp = _tensors.namespace(means).concatenate(means), _tensors.namespace(blocks)
    if all(block.ndim == 1 for block in blocks):
        return Gaussian(mean, xp.concatenate(blocks))
    sizes, rows = [_tensors.shape_of(each)[0] for each in means], []
    for k, block in enumerate(blocks):
        before, after = (np.zeros((sizes[k], sum(others))) for others in (sizes[:k], sizes[k + 1 :]))
        rows.append(xp.concatenate([before, xp.diag(block) if block.ndim == 1 else block, after], axis=1))
    return Gaussian(mean, xp.concatenate(rows))


def _covariance(name: str, covariance: object, cholesky: object, mean: Value) -> Value:
    size = _tensors.shape_of(mean)[0]
    if cholesky is not None:
        root = floats_or_variable(f"cho_{name}", cholesky)
        if size is not None:
            root = parameter(f"cho_{name}", root, (size, size))
        root = _tensors.namespace(root).tril(root)
        return _tensors.dot(root, root.T)
    if covariance is None:
        raise ValueError(f"give either the covariance {name} or its Cholesky factor cho_{name}")
    given = floats_or_variable(name, covariance)
    shape = _tensors.shape_of(given)
    if all(length == 1 for length in shape):
        return given.reshape(()) * (
            _tensors.namespace(mean).ones_like(mean) if size is None else np.ones(size)
        )
    if len(shape) > 2 or len({size, *shape} - {None}) > 1:
        raise ValueError(f"{name} has shape {shape}; it must be a number, ({size},) or ({size}, {size})")
    return given


class Problem(NamedTuple):
    """A linear model with its data and prior."""

    design: Value
    data: Gaussian
    prior: Gaussian

    def solve(self) -> tuple[Value, Value]:
        """The posterior's mean, and the lower Cholesky factor of its covariance."""
        return _linear_model.solve(self.design, *self.data, *self.prior)

    def lnlike(self) -> Value:
        """The log likelihood with the coefficients integrated out."""
        return _linear_model.lnlike(self.design, *self.data, *self.prior)


class Solvable(Stored):
    """A map or a system, which keeps a light curve and the posterior found from it."""

    _data: Gaussian | None = None
    _solution: tuple[Value, Value] | None = None

    def set_data(self, flux: object, C: object = None, cho_C: object = None) -> None:
        """Keep a light curve and its covariance: `C`, a number, vector or matrix, or the factor `cho_C`."""
        self._data = data(flux, C, cho_C)

    @property
    def solution(self) -> tuple[Value, Value]:
        """The posterior mean of `amp * y`, and the lower Cholesky factor of its covariance."""
        if self._solution is None:
            raise ValueError("there is no solution yet; call solve() first")
        return self._result(self._solution[0].copy()), self._result(self._solution[1].copy())

    def draw(self) -> None:
        """Set `amp` and `y` to a draw from the posterior. `numpy.random.seed` makes it repeatable."""
        mean, cholesky = (floats_or_variable("the solution", part) for part in self.solution)
        normal = np.random.randn(_tensors.shape_of(mean)[0])  # noqa: NPY002
        self._adopt(mean + _tensors.dot(cholesky, normal))

    def _observed(self) -> Gaussian:
        if self._data is None:
            raise ValueError("there is no light curve yet; call set_data() first")
        return self._data

    def _solve(self, problem: Problem) -> tuple[Value, Value]:
        mean, cholesky = problem.solve()
        self._adopt(mean)
        self._solution = mean, cholesky
        return self.solution

    def _result(self, value: Value) -> Value:
        return result(value, self._is_lazy())

    def _is_lazy(self) -> bool:
        raise NotImplementedError

    def _adopt(self, weights: Value) -> None:
        """Set `amp * y` of whatever was solved for."""
        raise NotImplementedError
