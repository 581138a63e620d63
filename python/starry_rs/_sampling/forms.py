"""Other forms y of some unknowns, in which a transit's posterior is nearer a Gaussian. Each keeps its index.

| Unknowns | Forms | Why |
|---|---|---|
| `a`, `density` | Their logarithms | A transit's duration is a product of powers. |
| Kipping's q₁, q₂ | √q₁, q₂√q₁ | These are linear in the coefficients, and have a constant Jacobian. |
| A loose eccentricity | ln g, φ | A transit measures only the planet's speed, g times a circular orbit's. |

Here g = (1 + e sin w)/√(1 − e²) (Winn 2010, equation 16). The orbits of one g lie on an ellipse in
(e cos w, e sin w) through (0, −1), and φ is the direction from that point: tan φ = e cos w/(1 + e sin w).
"""

from __future__ import annotations

import math

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import joined
from .target import Eccentricity, Target

# An eccentricity is loose if its error, or that of w in turns, is above this.
_LOOSE = 0.1
# About how far ln g, φ and a logarithm range under a flat prior.
_SPEED_WIDTH, _DIRECTION_WIDTH, _LOG_WIDTH = 0.6, 0.6, 1.0
_STEP = 1e-7


class Forms:
    """The posterior as a function of y. `low`, `high` and `widths` are as a `Target`'s, but for y."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self._logarithms = target.nonlinear_named("a", "density")
        self._q1, self._q2 = target.kipping_pairs()
        self._orbits = [one for one in target.eccentricities if _is_loose(target, one)]
        #: The indices of each ln g and of each φ.
        self.speeds = joined(one.first for one in self._orbits)
        self.directions = joined(one.second for one in self._orbits)
        self._changed = joined([self._logarithms, self._q1, self._q2, self.speeds, self.directions])

        self.low, self.high, self.widths = target.low.copy(), target.high.copy(), target.widths.copy()
        self.low[self._changed], self.high[self._changed] = -math.inf, math.inf
        self.low[self._q1], self.high[self._q1] = (
            np.sqrt(target.low[self._q1]),
            np.sqrt(target.high[self._q1]),
        )
        self.low[self.directions], self.high[self.directions] = -math.pi / 2, math.pi / 2
        self.widths[self._logarithms] = _LOG_WIDTH
        self.widths[self.speeds], self.widths[self.directions] = _SPEED_WIDTH, _DIRECTION_WIDTH

    def of(self, x: Array) -> Array:
        """y for each x along the last axis."""
        y = x.copy()
        y[..., self._logarithms] = np.log(np.maximum(x[..., self._logarithms], 1e-300))
        y[..., self._q1] = np.sqrt(np.abs(x[..., self._q1]))
        y[..., self._q2] *= y[..., self._q1]
        for orbit in self._orbits:
            h, k = orbit.components(x)
            y[..., orbit.first] = np.log(np.maximum(1 + k, 1e-9) / np.sqrt(np.maximum(1 - h**2 - k**2, 1e-9)))
            y[..., orbit.second] = np.arctan2(h, 1 + k)
        return y

    def unknowns(self, y: Array) -> Array:
        """The inverse of `of`. A y that no x has gives an x that the posterior refuses."""
        x = y.copy()
        x[..., self._logarithms] = np.exp(np.minimum(y[..., self._logarithms], 100))
        x[..., self._q2] /= np.abs(y[..., self._q1]) + 1e-300
        x[..., self._q1] *= np.abs(y[..., self._q1])
        for orbit in self._orbits:
            direction, rise = y[..., orbit.second], _rise(y, orbit)
            h = np.where(np.abs(direction) < math.pi / 2, rise * np.tan(direction), 2.0)
            if orbit.polar:
                lowest = self.target.low[orbit.second]
                x[..., orbit.first] = np.hypot(h, rise - 1)
                x[..., orbit.second] = lowest + (np.degrees(np.arctan2(rise - 1, h)) - lowest) % 360
            else:
                x[..., orbit.first], x[..., orbit.second] = h, rise - 1
        return x

    def log_jacobian(self, y: Array, softening: float = 0.0) -> Array:
        """ln |∂x/∂y|, up to a constant.

        With `softening`, it has the factor 1/√(e² + softening²) of a prior flat in e, for either form of e.
        """
        total = y[..., self._logarithms].sum(axis=-1)
        for orbit in self._orbits:
            direction, rise = y[..., orbit.second], _rise(y, orbit)
            total = total + 3 * np.log(rise) - 2 * np.log(np.abs(np.cos(direction))) - 2 * y[..., orbit.first]
            if orbit.polar or softening:
                total -= np.log((rise * np.tan(direction)) ** 2 + (rise - 1) ** 2 + softening**2) / 2
        return np.asarray(total)

    def inside(self, y: Array) -> Array:
        """One y, moved if need be to just within the ranges of the unknowns."""
        target, x = self.target, self.unknowns(y)
        margin = np.zeros(len(x))
        margin[self._changed] = _STEP * np.minimum(target.widths[self._changed], 1.0) * 100
        within = np.clip(x, target.low + margin, target.high - margin)
        return y if (within == x).all() else self.of(within)

    def cost(self, y: Array) -> float:
        """The cost of one y, which is infinite where the model has no value."""
        try:
            cost = self.target.posterior.cost(self.unknowns(y))
        except ValueError:
            return math.inf
        return math.inf if math.isnan(cost) else cost

    def linearise(self, y: Array) -> tuple[Array, Array, Array, Array]:
        """R and z as `Posterior.linearise` has them, and the constraints' rows and slack, for steps in y."""
        x, changed = self.unknowns(y), self._changed
        R, z = self.target.posterior.linearise(x, nonlinear=True)
        polar = joined([one.first, one.second] for one in self._orbits if one.polar)
        rows, slack = self.target.linearised_constraints(x, unranged=polar)
        if changed.size:
            moved = self.of(x + _STEP * np.vstack([np.zeros(len(x)), np.eye(len(x))[changed]]))[:, changed]
            by_forms = np.linalg.inv((moved[1:] - moved[0]).T / _STEP)
            R[:, changed], rows[:, changed] = R[:, changed] @ by_forms, rows[:, changed] @ by_forms
        return R, z, rows, slack


def _rise(y: Array, orbit: Eccentricity) -> Array:
    """1 + e sin w = 2/(1/g² + 1/cos² φ)."""
    return np.asarray(
        2 / (np.exp(-2 * np.clip(y[..., orbit.first], -50, 50)) + np.cos(y[..., orbit.second]) ** -2)
    )


def _is_loose(target: Target, orbit: Eccentricity) -> bool:
    """Whether a light curve is fitted, and neither the data nor bounds narrow the eccentricity."""
    posterior, names = target.posterior, [target.names[orbit.first], target.names[orbit.second]]
    if not posterior.light_models or posterior.priors.given_bounds.intersection(names):
        return False
    # The errors are small at the far end of a ridge, so they count only if more than transits may speak.
    body = posterior.unknowns.derived[names[0]].name.body
    shines = (
        any(block.body == body for block in posterior.maps) or posterior.unknowns.nonlinear_of(body, "L").size
    )
    if not (posterior.velocity_models or shines or np.any(posterior.models[0].signal.system[f"{body}.L"])):
        return True
    first, second = (target.best.deviation(posterior.unknowns.derived[name]) for name in names)
    return max(first, second / 360 if orbit.polar else second) > _LOOSE
