"""A linearised least-squares problem: its step and its covariance."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array

# Singular values of the scaled Jacobian below this are rounding error: those directions are unconstrained.
NULL = 1e-10
# Under inequalities such directions may be needed, so they are damped at this level and not dropped.
DAMPING = 1e-7


class Quadratic:
    """χ²(δ) = |z − Rδ|², through the singular values of R with its columns divided by `norms`."""

    def __init__(self, R: Array, z: Array, norms: Array) -> None:
        missing = max(R.shape[1] - len(R), 0)
        self.U, self.s, Vt = np.linalg.svd(np.pad(R / norms, ((0, missing), (0, 0))), full_matrices=False)
        self.U = self.U[: len(R)]
        self.norms = norms
        self.V: Array = Vt.T
        self.pull: Array = self.s * (self.U.T @ z)

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.s > NULL))

    def rank_without(self, rows: Array) -> float:
        """The rank less what some rows of R give to it: the trace of the hat matrix over the other rows.

        For the rows of a prior, that is the effective number of parameters (MacKay 1992).
        """
        return self.rank - float(np.sum((rows @ self.factor()) ** 2))

    def factor(self, floor: float = 0.0) -> Array:
        """W, with covariance W Wᵀ. `floor` limits the widest directions; 0 drops the null ones."""
        s = np.hypot(self.s, floor) if floor else np.where(self.s > NULL, self.s, np.inf)
        return np.asarray(self.V / s / self.norms[:, None])

    def step(self, floor: float = 0.0) -> Array:
        """The δ of least χ², with no part along an unconstrained direction."""
        return np.asarray(self.factor(floor) @ (self.pull / np.hypot(self.s, floor or NULL * 1e-8)))

    def deviation(self, gradient: Array) -> float:
        """The standard deviation of gradient·δ: infinite if that changes along an unconstrained direction."""
        parts = (gradient / self.norms) @ self.V
        null = self.s <= NULL
        if np.linalg.norm(parts[null]) > 1e-6 * np.linalg.norm(parts):
            return np.inf
        return float(np.linalg.norm(parts[~null] / self.s[~null]))
