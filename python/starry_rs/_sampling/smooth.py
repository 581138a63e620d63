"""The posterior without its sharp edges, as a sampler that follows gradients needs it."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import expit

from .._base.arrays import Array
from .funnel import Funnels
from .offsets import Offsets, Whitening
from .target import Target

_BEND = 0.5  # σ over which a range is mapped to the whole line
_EDGE = 0.2  # σ over which the density falls beyond a constraint
_STEP = 1e-6  # of differences in the logarithm of a parameter of the noise


class SmoothTarget:
    """A density over all z, the coordinates in which the `earlier` draws have the unit covariance.

    A nonlinear unknown has no likelihood outside its range, so the range is stretched to the whole line:
    offset = t + w·softplus((low − t)/w) − w·softplus((t − high)/w). Unlike a logit this is the identity away
    from the ends, and keeps linear correlations linear.

    Beyond the other constraints, such as non-negativity, the density falls as a narrow Gaussian in the
    distance. Within them it is the posterior exactly, so dropping the draws beyond them leaves no bias.

    A prior that is flat in e has a spike at e = 0 over (e cos w, e sin w), so √e takes the place of e there.
    """

    def __init__(self, target: Target, offsets: Offsets, earlier: Array) -> None:
        self._target, self._offsets = target, offsets
        bounded = target.posterior.priors.given_bounds
        self._pairs = [
            list(pair)
            for pair in target.posterior.priors.eccentric_pairs
            if bounded.isdisjoint(target.names[index] for index in pair)
        ]
        self._funnels = Funnels(target)
        v = self._narrowed(earlier)
        self._low, self._high = target.low - target.best.x, target.high - target.best.x
        self._bend = _BEND * v.std(axis=0)
        self._whitening = Whitening(self._to_unconstrained(v))

        rows, limits = offsets.constraints(*target.inequalities())
        depths = _EDGE * np.linalg.norm(rows @ self._whitening.factor, axis=1)
        self._rows, self._limits = rows / depths[:, None], limits / depths
        # How many draws to make for each that is wanted, before it is known how many are dropped.
        self.surplus = 1.5 if len(rows) or target.posterior.priors.limits else 1.0

    def of(self, x: Array) -> Array:
        return self._whitening.whiten(self._to_unconstrained(self._narrowed(x[None])[0]))

    def unknowns(self, z: Array) -> Array:
        v = self._from_unconstrained(z)[0]
        return self._radial_power(self._within_range(v * self._funnels.widths(self._target.best.x + v)), 2.0)

    def log_density(self, z: Array) -> tuple[float, Array]:
        """Its value, up to a constant, and its gradient."""
        narrow, below, above = self._from_unconstrained(z)
        widths, log_derivatives = self._widths(narrow)
        v = narrow * widths
        roots = self._within_range(v)
        x = self._radial_power(roots, 2.0)
        value, gradient_x = self._target.posterior.log_posterior_gradient(x)
        # ∂v/∂t is proportional to the product of these two.
        from_low, from_high = expit(-below), expit(-above)
        jacobian = from_low * from_high * -np.expm1(below + above)
        if not (np.isfinite(value) and np.isfinite(gradient_x).all() and jacobian.all()):
            return -np.inf, np.zeros(len(z))
        value += np.log(jacobian).sum() + self._offsets.log_jacobian(x)
        if self._target.posterior.priors.limits:
            fall, gradient_fall = self._beyond_curved(x)
            value, gradient_x = value - fall, gradient_x - gradient_fall
        for pair in self._pairs:
            # With x = s|s|, ∂x/∂s is |s| + s sᵀ/|s|, whose determinant is 2|s|².
            root, along = roots[pair], gradient_x[pair]
            length = math.hypot(*root)
            value += 2 * math.log(length)
            gradient_x[pair] = length * along + root * (root @ along) / length + 2 * root / length**2
        gradient_v = self._offsets.gradient(x, gradient_x)
        beyond = self._limits - self._rows @ v
        if beyond.size and beyond[worst := beyond.argmax()] > 0:
            value -= beyond[worst] ** 2 / 2
            gradient_v += beyond[worst] * self._rows[worst]
        value += np.log(widths).sum()
        by_noise = log_derivatives @ (gradient_v * v + 1)
        gradient_v = gradient_v * widths
        gradient_v[self._funnels.noise] += by_noise
        return float(value), (
            gradient_v * jacobian + (from_high - from_low) / self._bend
        ) @ self._whitening.factor

    def _narrowed(self, x: Array) -> Array:
        """The offsets of each row of x, with the funnels made straight."""
        return self._offsets.of(self._radial_power(x, 0.5)) / self._funnels.widths(x)

    def _widths(self, v: Array) -> tuple[Array, Array]:
        """The funnels' widths at one v, and a row of the derivatives of their logarithms for each noise."""
        steps = _STEP * np.eye(len(v))[self._funnels.noise]
        widths = self._funnels.widths(self._target.best.x + v + np.vstack([np.zeros(len(v)), steps]))
        return widths[0], np.log(widths[1:] / widths[0]) / _STEP

    def _radial_power(self, x: Array, power: float) -> Array:
        """x with each pair (e cos w, e sin w) made (eᵖ cos w, eᵖ sin w), along the last axis."""
        changed = x.copy()
        for pair in self._pairs:
            changed[..., pair] *= (np.linalg.norm(x[..., pair], axis=-1, keepdims=True) + 1e-300) ** (
                power - 1
            )
        return changed

    def _beyond_curved(self, x: Array) -> tuple[float, Array]:
        """The fall in log-density beyond the constraints that may be curved, and its gradient."""
        rows, slack = self._target.posterior.priors.constraints(x)
        depths = _EDGE * np.linalg.norm(rows @ self._whitening.factor, axis=1) + 1e-300
        beyond = np.maximum(-slack, 0) / depths
        return float(beyond @ beyond) / 2, -(beyond / depths) @ rows

    def _from_unconstrained(self, z: Array) -> tuple[Array, Array, Array]:
        """The offsets v, and how far t is below `low` and above `high`, in units of w."""
        t = self._whitening.colour(z)
        below, above = (self._low - t) / self._bend, (t - self._high) / self._bend
        return t + self._bend * (np.logaddexp(0, below) - np.logaddexp(0, above)), below, above

    def _to_unconstrained(self, v: Array) -> Array:
        """The t that is squeezed to v. A v at the very end of its range is taken to be just inside."""
        from_low, from_high = (np.maximum(gap / self._bend, 1e-9) for gap in (v - self._low, self._high - v))
        return np.asarray(v + self._bend * np.log(np.expm1(-from_low) / np.expm1(-from_high)))

    def _within_range(self, v: Array) -> Array:
        """The unknowns, clipped against rounding."""
        return np.minimum(np.maximum(self._offsets.unknowns(v), self._target.low), self._target.high)
