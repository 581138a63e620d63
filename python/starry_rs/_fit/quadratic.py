"""A linearised least-squares problem: its step, its covariance, and its minimum under linear inequalities."""

from __future__ import annotations

import numpy as np

from .common import Floats

# Singular values of the scaled Jacobian below this are rounding error: those directions are unconstrained.
NULL = 1e-10
# Under inequalities such directions may be needed, so they are damped at this level and not dropped.
DAMPING = 1e-7
_WARM_UP = 40  # sweeps of the truncated sampler


class Quadratic:
    """χ²(δ) = |z − Rδ|², through the singular values of R with its columns divided by `norms`."""

    def __init__(self, R: Floats, z: Floats, norms: Floats) -> None:
        missing = max(R.shape[1] - len(R), 0)
        self.U, self.s, Vt = np.linalg.svd(np.pad(R / norms, ((0, missing), (0, 0))), full_matrices=False)
        self.U = self.U[: len(R)]
        self.norms = norms
        self.V: Floats = Vt.T
        self.pull: Floats = self.s * (self.U.T @ z)

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.s > NULL))

    def factor(self, floor: float = 0.0) -> Floats:
        """W, with covariance W Wᵀ. `floor` limits the widest directions; 0 drops the null ones."""
        s = np.hypot(self.s, floor) if floor else np.where(self.s > NULL, self.s, np.inf)
        return np.asarray(self.V / s / self.norms[:, None])

    def step(self, floor: float = 0.0) -> Floats:
        """The δ of least χ², with no part along an unconstrained direction."""
        return np.asarray(self.factor(floor) @ (self.pull / np.hypot(self.s, floor or NULL * 1e-8)))

    def deviation(self, gradient: Floats) -> float:
        """The standard deviation of gradient·δ: infinite if that changes along an unconstrained direction."""
        parts = (gradient / self.norms) @ self.V
        null = self.s <= NULL
        if np.linalg.norm(parts[null]) > 1e-6 * np.linalg.norm(parts):
            return np.inf
        return float(np.linalg.norm(parts[~null] / self.s[~null]))


class Projection:
    """The point nearest `centre` in the metric of `factor` that meets inequalities given one batch at a time.

    This is the dual active-set method of Goldfarb and Idnani (1983), in the coordinates u, x = centre +
    factor·u, where the cost is |u|². It goes on from the last solution when an inequality is added, as
    cutting planes need.
    """

    def __init__(self, centre: Floats, factor: Floats) -> None:
        self.x = centre.copy()
        self.active: list[int] = []
        self._factor = factor
        self._multipliers = np.empty(0)
        self.rows = np.empty((0, len(centre)))
        self._limits = np.empty(0)

    def require(self, rows: Floats, limits: Floats) -> None:
        """Add rows·x ≥ limits, each scaled so that to miss by 1 is just tolerable, and solve again."""
        self.rows = np.vstack([self.rows, rows])
        self._limits = np.concatenate([self._limits, limits])
        for _ in range(200 * len(self.x)):
            shortfall = self._limits - self.rows @ self.x
            shortfall[self.active] = 0
            if not (shortfall > 1).any():
                return
            self._activate(int(shortfall.argmax()))

    def _activate(self, new: int) -> None:
        """Move until inequality `new` is just met, releasing active ones whose multipliers fall to zero."""
        normal = self.rows[new] @ self._factor
        multiplier = 0.0
        while True:
            Q, R = np.linalg.qr((self.rows[self.active] @ self._factor).T, mode="complete")
            held = len(self.active)
            parts = Q.T @ normal
            release = np.linalg.solve(R[:held], parts[:held]) if held else np.empty(0)
            rate = parts[held:] @ parts[held:]
            independent = rate > 1e-28 * (normal @ normal)
            full = (self._limits[new] - self.rows[new] @ self.x) / rate if independent else np.inf
            partial = np.full(held + 1, np.inf)
            np.divide(self._multipliers, release, out=partial[:held], where=release > 0)
            length = min(full, partial.min())
            if length == np.inf:
                raise ValueError("the bounds contradict each other, or leave no non-negative map")
            if independent:
                self.x += length * self._factor @ (Q[:, held:] @ parts[held:])
            self._multipliers = np.maximum(self._multipliers - length * release, 0)
            multiplier += length
            if length == full:
                self.active.append(new)
                self._multipliers = np.append(self._multipliers, multiplier)
                return
            del self.active[partial.argmin()]
            self._multipliers = np.delete(self._multipliers, partial.argmin())


def normal_draws(rng: np.random.Generator, count: int, size: int) -> Floats:
    """Standard normal rows in opposite pairs, with exactly unit covariance, for steadier quantiles."""
    half = np.linalg.qr(rng.standard_normal((max(count // 2, size), size)))[0]
    return np.asarray(np.vstack([half, -half]) * np.sqrt(len(half)))


def truncated_draws(
    rng: np.random.Generator, count: int, rows: Floats, limits: Floats, inside: Floats
) -> Floats:
    """About `count` draws of a standard normal u with rows·u ≥ limits, given one u `inside` that region.

    Plain rejection serves where most draws pass. Otherwise many short chains run side by side, each step a
    slice sample along one axis, where the allowed stretch is known exactly. While they warm up, the axes turn
    to the principal ones of the region.
    """
    draws = normal_draws(rng, count, len(inside))
    allowed = draws[(draws @ rows.T >= limits).all(axis=1)]
    if 2 * len(allowed) >= count:
        return np.asarray(allowed)
    chains = count // 20
    u = np.tile(inside, (chains, 1))
    axes, past = np.eye(len(inside)), []
    for sweep in range(_WARM_UP + 20):
        slack = u @ rows.T - limits
        for axis, column in zip(axes, axes @ rows.T, strict=True):
            closing = column / np.maximum(slack, 1e-200)
            now = u @ axis
            reach = np.sqrt(now**2 + 2 * rng.standard_exponential(chains))
            low = np.maximum(-reach - now, -1 / np.maximum(closing.max(axis=1), 1e-200))
            high = np.minimum(reach - now, 1 / np.maximum(-closing.min(axis=1), 1e-200))
            move = (low + (high - low) * rng.random(chains))[:, None]
            u = u + move * axis
            slack += move * column
        past.append(u)
        recent = np.concatenate(past[sweep // 2 :])
        if sweep < _WARM_UP and len(recent) > 2 * len(axes):
            axes = np.linalg.svd(recent - recent.mean(axis=0), full_matrices=False)[2]
    return np.concatenate(past[_WARM_UP:])
