"""The linear solve, with starry's keywords.

The data's covariance is `C`, a number, vector or matrix, or else its lower Cholesky factor `cho_C`. The
prior has the mean `mu` and the covariance `L` or `cho_L`. `N`, `lazy` and `woodbury` are not needed.
"""

from __future__ import annotations

from typing import Any

from . import _inference
from ._values import floats as _floats

__all__ = ["lnlike", "solve"]


def solve(
    design_matrix: Any,
    data: Any,
    *,
    C: Any = None,
    cho_C: Any = None,
    mu: Any = 0.0,
    L: Any = None,
    cho_L: Any = None,
    N: int | None = None,
    lazy: bool | None = None,
) -> tuple[Any, Any]:
    """The posterior mean of the coefficients, and the lower Cholesky factor of their covariance."""
    return _problem(design_matrix, _inference.data(data, C, cho_C), mu, L, cho_L).solve()


def lnlike(
    design_matrix: Any,
    data: Any,
    *,
    C: Any = None,
    cho_C: Any = None,
    mu: Any = 0.0,
    L: Any = None,
    cho_L: Any = None,
    N: int | None = None,
    woodbury: bool = True,
    lazy: bool | None = None,
) -> Any:
    """The log likelihood with the coefficients integrated out."""
    return _problem(design_matrix, _inference.data(data, C, cho_C), mu, L, cho_L).lnlike()


def _problem(
    design_matrix: Any, data: _inference.Gaussian, mu: Any, L: Any, cho_L: Any
) -> _inference.Problem:
    design = _floats("design_matrix", design_matrix)
    if design.ndim != 2:
        raise ValueError(f"design_matrix has shape {design.shape}; it must be a matrix")
    return _inference.Problem(design, data, _inference.prior(mu, L, cho_L, design.shape[1]))
