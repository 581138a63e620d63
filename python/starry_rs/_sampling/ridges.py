"""Coordinates that follow the curved ridges of a posterior, so that it is nearly a standard normal in them.

A transit fixes its depth and its duration far better than its impact parameter b. So the posterior is a thin
ridge, along which a falls as √(1 − b²), and on which r grows with b once the planet grazes. Eccentric orbits
have such ridges too. A ridge is traced by holding one unknown s at a row of values, and taking Laplace's
approximation of the rest at each (Tierney & Kadane 1986). That gives the marginal density of s, and the mean
μ(s) and factor L(s) of the rest. The coordinates are the normal score of s, and L(s)⁻¹(rest − μ(s)).

A further ridge is traced with the earlier ones held at their medians, and its change of coordinates is
applied inside theirs. Any such change is exact, with its Jacobian: a poor trace costs time and not accuracy.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import Indices, joined
from .laplace import Gaussian, cost_at, laplace, triangular
from .marginal import Marginal
from .target import Target

# The attributes that may run along a ridge, in the order in which they are tried.
_ALONG = ("impact", "inc", "w", "ecosw", "esinw", "ecc", "obl", "dilution", "ramp_time", "ramp2_time")
# These are products of functions of the others, so that ridges add in their logarithms.
_LOGARITHMIC = ("a", "density")
_MOST_RIDGES, _MOST_TRIALS = 4, 40
_MOST_BENT = 40  # nonlinear unknowns: with more, a trace would cost more than it saves
# There is a ridge if the cost this many σ away differs from the Gaussian's by more than this.
_PROBE, _MISMATCH = 3.0, 2.5
# A trace ends where the logarithm of the marginal density has fallen by this much.
_DEPTH = 11.0
# A step aims to change that logarithm by this much, and to land this many σ from its extrapolation.
_CHANGE, _MISS = 2.5, 4.0


class Trace(NamedTuple):
    """The Gaussians along a ridge, in rising order of the unknown `index`, over the unknowns `rest`."""

    index: int
    rest: Indices
    nodes: Sequence[Gaussian]
    marginal: Marginal

    @property
    def middle(self) -> Gaussian:
        return min(self.nodes, key=lambda node: abs(node.centre[self.index] - self.marginal.median))


class Coordinates:
    """The map from w to the unknowns `order`, which starts with those that run along ridges.

    Without `linear`, it covers only the nonlinear unknowns, whose coordinates do not depend on the others.
    """

    def __init__(self, target: Target, start: Array, linear: bool = True) -> None:
        unknowns = target.posterior.unknowns
        rest, traces = joined([unknowns.nonlinear, unknowns.linear]), []
        base = laplace(target, start, rest)
        candidates = target.nonlinear_named(*_ALONG).tolist() if len(unknowns.nonlinear) <= _MOST_BENT else []
        for index in candidates:
            if len(traces) < _MOST_RIDGES and (trace := _trace(target, base, rest, index)):
                traces.append(trace)
                base, rest = trace.middle, trace.rest

        self.ridges, self.centre = len(traces), base.centre
        order = joined([[trace.index for trace in traces], rest])
        self.order = order if linear else order[: len(unknowns.nonlinear)]
        self._forms = _Forms(target, self.order)
        self._mean, self._factor = self._moments(base, rest, self.ridges)
        self._inverse = np.linalg.inv(self._factor)
        self._bends = []
        for place, trace in enumerate(traces):
            moments = [self._moments(node, trace.rest, place + 1) for node in trace.nodes]
            self._bends.append(_Bend(trace, moments, self._moments(trace.middle, trace.rest, place + 1)))

    def unknowns(self, w: Array) -> tuple[Array, Array]:
        """x[order] for each row of w, and ln |∂x/∂w| up to a constant."""
        y, log_jacobian = self._mean + w[:, self.ridges :] @ self._factor.T, np.zeros(len(w))
        for place, bend in reversed(list(enumerate(self._bends))):
            y, term = bend.forward(w[:, place], y)
            log_jacobian += term
        return self._forms.unknowns(y), log_jacobian + self._forms.log_jacobian(y)

    def of(self, values: Array) -> tuple[Array, Array]:
        """The w that gives each row of `values` as x[order], and ln |∂x/∂w| there."""
        y, scores = self._forms.of(values), []
        log_jacobian = self._forms.log_jacobian(y)
        for bend in self._bends:
            score, y, term = bend.backward(y)
            scores.append(score)
            log_jacobian += term
        return np.column_stack([*scores, (y - self._mean) @ self._inverse.T]), log_jacobian

    def _moments(self, node: Gaussian, free: Indices, first: int) -> tuple[Array, Array]:
        """The mean and triangular factor of the forms of order[first:], from a Gaussian over `free`."""
        factor = np.zeros((len(node.centre), len(free)))
        factor[free] = node.factor
        mean, factor = self._forms.of_gaussian(node.centre[self.order], factor[self.order])
        return mean[first:], triangular(factor[first:])


class _Forms:
    """Forms y of the unknowns `order` that are nearer to Gaussian, each with the unknown's own place.

    Some are logarithms. Kipping's (q₁, q₂) bend the posterior of a transit into a funnel, so they become
    (√q₁, q₂√q₁), which are linear in the limb-darkening coefficients and have a constant Jacobian.
    """

    def __init__(self, target: Target, order: Indices) -> None:
        place = {index: number for number, index in enumerate(order.tolist())}
        groups = (target.nonlinear_named(*_LOGARITHMIC), *target.kipping_pairs())
        self._logarithms, self._q1, self._q2 = ([place[index] for index in group] for group in groups)

    def of(self, x: Array) -> Array:
        y = x.copy()
        y[..., self._logarithms] = np.log(np.maximum(x[..., self._logarithms], 1e-300))
        y[..., self._q1] = np.sqrt(np.abs(x[..., self._q1]))
        y[..., self._q2] *= y[..., self._q1]
        return y

    def unknowns(self, y: Array) -> Array:
        """The inverse of `of`. A negative root gives a negative q₁, which the posterior refuses."""
        x = y.copy()
        x[:, self._logarithms] = np.exp(np.minimum(y[:, self._logarithms], 100))
        x[:, self._q2] /= y[:, self._q1]
        x[:, self._q1] *= np.abs(y[:, self._q1])
        return x

    def log_jacobian(self, y: Array) -> Array:
        """ln |∂x/∂y|, up to a constant."""
        return np.asarray(y[:, self._logarithms].sum(axis=1))

    def of_gaussian(self, mean: Array, factor: Array) -> tuple[Array, Array]:
        """The mean and factor of y, to first order."""
        y, changed = self.of(mean), factor.copy()
        changed[self._logarithms] /= mean[self._logarithms, None]
        # The root is steep near 0, so its slope is taken a little way in.
        roots = np.sqrt(mean[self._q1] + np.linalg.norm(factor[self._q1], axis=1) / 4)[:, None]
        changed[self._q1] /= 2 * roots
        changed[self._q2] = roots * factor[self._q2] + mean[self._q2, None] * changed[self._q1]
        return y, changed


class _Bend:
    """The map that carries points of the Gaussian at the middle of a ridge to those of the Gaussian at s."""

    def __init__(
        self, trace: Trace, moments: Sequence[tuple[Array, Array]], middle: tuple[Array, Array]
    ) -> None:
        from scipy.interpolate import CubicSpline, PchipInterpolator

        self._marginal, (self._mean, self._factor) = trace.marginal, middle
        self._inverse = np.linalg.inv(self._factor)
        self._places = np.array([node.centre[trace.index] for node in trace.nodes])
        self._means = CubicSpline(self._places, [mean for mean, _ in moments])
        # This interpolant stays between its nodes, so each diagonal stays positive.
        self._factors = PchipInterpolator(self._places, [factor for _, factor in moments])

    def forward(self, score: Array, y: Array) -> tuple[Array, Array]:
        """Rows of s and then the rest, and the logarithm of the Jacobian."""
        s = self._marginal.value(score)
        mean, factor = self._at(s)
        rest = mean + np.einsum("kij,kj->ki", factor, (y - self._mean) @ self._inverse.T)
        return np.column_stack([s, rest]), self._log_jacobian(score, factor)

    def backward(self, y: Array) -> tuple[Array, Array, Array]:
        """The score and the points that `forward` takes to y, and the logarithm of its Jacobian."""
        score, (mean, factor) = self._marginal.normal(y[:, 0]), self._at(y[:, 0])
        u = np.linalg.solve(factor, (y[:, 1:] - mean)[:, :, None])[:, :, 0]
        return score, self._mean + u @ self._factor.T, self._log_jacobian(score, factor)

    def _log_jacobian(self, score: Array, factor: Array) -> Array:
        log_volume = np.log(np.diagonal(factor, axis1=1, axis2=2)).sum(axis=1)
        return np.asarray(log_volume + self._marginal.log_jacobian(score))

    def _at(self, s: Array) -> tuple[Array, Array]:
        """Beyond the ends of the trace, the mean goes straight on and the factor stays."""
        inside = np.clip(s, self._places[0], self._places[-1])
        return self._means(inside) + (s - inside)[:, None] * self._means(inside, 1), self._factors(inside)


def _trace(target: Target, whole: Gaussian, free: Indices, index: int) -> Trace | None:
    """The ridge along one of the `free` unknowns, unless their Gaussian, `whole`, already describes it."""
    row = whole.factor[free.tolist().index(index)]
    sigma = float(np.linalg.norm(row))
    tangent = np.zeros(len(whole.centre))
    tangent[free] = whole.factor @ row / sigma**2
    ends = whole.centre + np.outer([-_PROBE, _PROBE], sigma * tangent)
    if ((ends >= target.low) & (ends <= target.high)).all():
        rises = np.array([cost_at(target, end) for end in ends]) - cost_at(target, whole.centre)
        if (np.abs(rises - _PROBE**2) < _MISMATCH).all():
            return None

    rest = free[free != index]
    first = laplace(target, whole.centre, rest)
    step = min(sigma, target.widths[index] / 4)
    below, above = (list(_walk(target, first, index, rest, tangent, sign * step)) for sign in (-1, 1))
    nodes = [*reversed(below), first, *above]
    if len(nodes) < 3:
        return None
    places = np.array([node.centre[index] for node in nodes])
    return Trace(index, rest, nodes, Marginal(places, np.array([node.log_mass for node in nodes])))


def _walk(
    target: Target, last: Gaussian, index: int, rest: Indices, tangent: Array, step: float
) -> Iterator[Gaussian]:
    """The Gaussians on one side of `last`, out to the end of the range or to where the density is negligible.

    `tangent` is the derivative of the centre by the held unknown.
    """
    end = target.high[index] if step > 0 else target.low[index]
    end -= 1e-4 * step  # the model may have no value at the very end
    top, shortest = last.log_mass, abs(step) / 30
    for _ in range(_MOST_TRIALS):
        room = end - last.centre[index]
        if room / step < 1e-3 or abs(step) < shortest:
            return
        if room / step < 1.3:
            step = room
        guess = last.centre + step * tangent
        try:
            node = laplace(target, guess, rest)
        except ValueError:
            step /= 3
            continue
        miss = float(np.linalg.norm(np.linalg.solve(node.factor, (node.centre - guess)[rest])))
        # Far down, the density may fall faster between nodes, since little depends on it there.
        allowed = _CHANGE + (top - max(last.log_mass, node.log_mass)) / 2
        strain = max(abs(node.log_mass - last.log_mass) / max(allowed, _CHANGE), math.sqrt(miss / _MISS))
        if not strain < 2.5 and abs(step) > 3 * shortest:
            step /= 2.5
            continue
        if not math.isfinite(strain):
            return
        yield node
        top = max(top, node.log_mass)
        if node.log_mass < top - _DEPTH:
            return
        tangent, last = (node.centre - last.centre) / step, node
        step = math.copysign(max(abs(step) / min(max(strain, 0.5), 2.0), 2 * shortest), step)
