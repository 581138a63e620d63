"""The linear solve, with starry's keywords.

The data's covariance is `C`, a number, vector or matrix, or else its lower Cholesky factor `cho_C`. The
prior has the mean `mu` and the covariance `L` or `cho_L`. `woodbury` is not needed, nor is `N` if the design
matrix has a known number of columns.
"""

from __future__ import annotations

from . import _arguments, _inference, _tensors, _values
from ._config import config as _config
from ._tensors import Value

__all__ = ["lnlike", "solve"]


def solve(
    design_matrix: object,
    data: object,
    *,
    C: object = None,
    cho_C: object = None,
    mu: object = 0.0,
    L: object = None,
    cho_L: object = None,
    N: int | None = None,
    lazy: bool | None = None,
) -> tuple[Value, Value]:
    """The posterior mean of the coefficients, and the lower Cholesky factor of their covariance."""
    mean, cholesky = _problem(design_matrix, _inference.data(data, C, cho_C), mu, L, cho_L, N).solve()
    return _result(mean, lazy), _result(cholesky, lazy)


def lnlike(
    design_matrix: object,
    data: object,
    *,
    C: object = None,
    cho_C: object = None,
    mu: object = 0.0,
    L: object = None,
    cho_L: object = None,
    N: int | None = None,
    woodbury: bool = True,
    lazy: bool | None = None,
) -> Value:
    """The log likelihood with the coefficients integrated out."""
    return _result(_problem(design_matrix, _inference.data(data, C, cho_C), mu, L, cho_L, N).lnlike(), lazy)


def _problem(
    design_matrix: object, data: _inference.Gaussian, mu: object, L: object, cho_L: object, N: int | None
) -> _inference.Problem:
    design = _arguments.floats_or_variable("design_matrix", design_matrix)
    shape = _tensors.shape_of(design)
    if len(shape) != 2:
        raise ValueError(f"design_matrix has shape {shape}; it must be a matrix")
    size = N if shape[1] is None else shape[1]
    if size is None:
        raise ValueError("design_matrix is a variable whose number of columns is not known; give it as N")
    return _inference.Problem(design, data, _inference.prior(mu, L, cho_L, size))


def _result(value: Value, lazy: bool | None) -> Value:
    return _values.result(value, _config.lazy if lazy is None else lazy)
