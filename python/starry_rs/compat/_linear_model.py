"""`starry_rs.linalg` for numbers or variables.

The model is flux = A x + noise, where the noise has the covariance C, and x the mean μ and the covariance L.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from .. import linalg
from .._adapters.function import Function, Inputs, Shape
from .._base.arrays import Array
from . import _tensors
from ._arguments import check_shape
from ._tensors import Value


def solve(A: Value, flux: Value, C: Value, mu: Value, L: Value) -> tuple[Value, Value]:
    """The posterior's mean, and the lower Cholesky factor of its covariance. They have no derivatives."""
    size = _tensors.shape_of(mu)[0]
    both = _tensors.call(_tensors.WithoutSlopes(_posterior, (1 + size, size)), _inputs(A, flux, C, mu, L))
    return both[0], both[1:]


def lnlike(A: Value, flux: Value, C: Value, mu: Value, L: Value) -> Value:
    """The log likelihood with x integrated out."""
    return _tensors.call(MarginalLikelihood(), _inputs(A, flux, C, mu, L))


def _inputs(A: Value, flux: Value, C: Value, mu: Value, L: Value) -> dict[str, Value]:
    check_shape("the design matrix", A, (*_tensors.shape_of(flux), *_tensors.shape_of(mu)))
    return {"A": A, "flux": flux, "C": C, "mu": mu, "L": L}


def _model(inputs: Inputs) -> dict[str, Array]:
    return {"covariance": inputs["C"], "prior_mean": inputs["mu"], "prior_covariance": inputs["L"]}


def _posterior(inputs: Inputs) -> Array:
    return np.vstack(linalg.solve(inputs["A"], inputs["flux"], **_model(inputs)))


class MarginalLikelihood(Function):
    """The log density of the flux under N(A μ, K), with K = C + A L Aᵀ."""

    out_of_range = ValueError

    def shape(self, shapes: Mapping[str, Shape]) -> Shape:
        return ()

    def value(self, inputs: Inputs) -> Array:
        return np.array(linalg.lnlike(inputs["A"], inputs["flux"], **_model(inputs)))

    def linearised(self, inputs: Inputs, wanted: Sequence[str]) -> list[Array]:
        value, C = self.value(inputs), inputs["C"]
        # A sample that `linalg` leaves out has derivatives of zero.
        variances = C if C.ndim == 1 else np.diag(C)
        used = np.isfinite(inputs["flux"]) & np.isfinite(variances) & np.isfinite(inputs["A"]).all(axis=1)
        rows = {"A": used, "flux": used, "C": used if C.ndim == 1 else np.ix_(used, used)}
        found = _derivatives({name: array[rows.get(name, ...)] for name, array in inputs.items()}, wanted)
        derivatives = {name: np.zeros_like(inputs[name]) for name in wanted}
        for name in wanted:
            derivatives[name][rows.get(name, ...)] = found[name]
        return [value, *derivatives.values()]


def _derivatives(inputs: Inputs, wanted: Sequence[str]) -> dict[str, Array]:
    """The derivatives of the log density, from the posterior's mean x and covariance Σ.

    With α = K⁻¹ (flux − A μ) = C⁻¹ (flux − A x), they are −α by the flux, α xᵀ − C⁻¹ A Σ by A,
    (α αᵀ − K⁻¹)/2 by C, g = Aᵀ α by μ, and (g gᵀ − Aᵀ K⁻¹ A)/2 by L.
    """
    from scipy.linalg import solve_triangular

    A, flux, C, L = inputs["A"], inputs["flux"], inputs["C"], inputs["L"]
    root = np.sqrt(C) if C.ndim == 1 else np.linalg.cholesky(C)

    def over_root(values: Array, transposed: bool = False) -> Array:
        if C.ndim == 1:
            return np.asarray((values.T / root).T)
        return np.asarray(solve_triangular(root, values, lower=True, trans=int(transposed)))

    mean, cholesky = linalg.solve(A, flux, **_model(inputs))
    alpha = over_root(over_root(flux - A @ mean), transposed=True)
    spread = over_root(over_root(A @ cholesky), transposed=True)
    derivatives = {"flux": -alpha, "A": np.outer(alpha, mean) - spread @ cholesky.T}
    if "C" in wanted and C.ndim == 1:
        derivatives["C"] = (alpha**2 - 1 / C + (spread**2).sum(axis=1)) / 2
    elif "C" in wanted:
        derivatives["C"] = (np.outer(alpha, alpha) - np.linalg.inv(C) + spread @ spread.T) / 2
    if "mu" in wanted or "L" in wanted:
        # With the whitened A = Q R, Aᵀ K⁻¹ = Rᵀ (I + R L Rᵀ)⁻¹ Qᵀ, which takes no difference of large terms.
        Q, R = np.linalg.qr(over_root(A))
        gain = np.linalg.solve(np.eye(len(R)) + (R * L if L.ndim == 1 else R @ L) @ R.T, R).T
        derivatives["mu"] = gain @ (Q.T @ over_root(flux - A @ inputs["mu"]))
        by_L = (np.outer(derivatives["mu"], derivatives["mu"]) - gain @ R) / 2
        derivatives["L"] = np.diag(by_L) if L.ndim == 1 else by_L
    return derivatives
