"""The minimum of a quadratic under linear inequalities."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array


class Projection:
    """The point nearest `centre` in the metric of `factor` that meets inequalities given one batch at a time.

    This is the dual active-set method of Goldfarb and Idnani (1983), in the coordinates u, x = centre +
    factor·u, where the cost is |u|². It goes on from the last solution when an inequality is added, as
    cutting planes need.
    """

    def __init__(self, centre: Array, factor: Array) -> None:
        self.x = centre.copy()
        self.active: list[int] = []
        #: False once the method has run out of steps with an inequality still unmet.
        self.converged = True
        self._factor = factor
        self._multipliers = np.empty(0)
        self.rows = np.empty((0, len(centre)))
        self._limits = np.empty(0)

    def require(self, rows: Array, limits: Array) -> None:
        """Add rows·x ≥ limits, each scaled so that to miss by 1 is just tolerable, and solve again."""
        self.rows = np.vstack([self.rows, rows])
        self._limits = np.concatenate([self._limits, limits])
        for _ in range(200 * len(self.x)):
            shortfall = self._limits - self.rows @ self.x
            shortfall[self.active] = 0
            if not (shortfall > 1).any():
                return
            self._activate(int(shortfall.argmax()))
        self.converged = False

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
