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
from .laplace import Gaussian, cost_at, laplace
from .marginal import Marginal
from .target import Target

# The attributes that may run along a ridge, in the order in which they are tried.
_ALONG = ("impact", "inc", "w", "ecosw", "esinw", "ecc", "obl")
# These are products of functions of the others, so that ridges add in their logarithms.
_LOGARITHMIC = ("a", "density")
_MOST_RIDGES, _MOST_TRIALS = 4, 40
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
        self._logarithmic = np.zeros(len(start), dtype=bool)
        self._logarithmic[target.nonlinear_named(*_LOGARITHMIC)] = True
        rest, traces = joined([unknowns.nonlinear, unknowns.linear]), []
        base = laplace(target, start, rest)
        for index in target.nonlinear_named(*_ALONG).tolist():
            if len(traces) < _MOST_RIDGES and (trace := _trace(target, base, rest, index)):
                traces.append(trace)
                base, rest = trace.middle, trace.rest

        self.ridges = len(traces)
        order = joined([[trace.index for trace in traces], rest])
        self.order = order if linear else order[: len(unknowns.nonlinear)]
        self.centre = base.centre
        self._base = self._moments(base, rest, self.order[self.ridges :])
        self._bends = []
        for place, trace in enumerate(traces):
            later = self.order[place + 1 :]
            moments = [self._moments(node, trace.rest, later) for node in trace.nodes]
            self._bends.append(_Bend(trace, moments, self._moments(trace.middle, trace.rest, later)))

    def unknowns(self, w: Array) -> tuple[Array, Array]:
        """x[order] for each row of w, and ln |∂x/∂w| up to a constant."""
        (mean, factor), log_jacobian = self._base, np.zeros(len(w))
        y = mean + w[:, self.ridges :] @ factor.T
        for place, bend in reversed(list(enumerate(self._bends))):
            y, term = bend.forward(w[:, place], y)
            log_jacobian += term
        logarithmic = self._logarithmic[self.order]
        log_jacobian += y[:, logarithmic].sum(axis=1)
        y[:, logarithmic] = np.exp(np.minimum(y[:, logarithmic], 100))
        return y, log_jacobian

    def of(self, values: Array) -> Array:
        """The w that gives each row of `values` as x[order]."""
        y, scores = values.copy(), []
        logarithmic = self._logarithmic[self.order]
        y[:, logarithmic] = np.log(np.maximum(y[:, logarithmic], 1e-300))
        for bend in self._bends:
            score, y = bend.backward(y)
            scores.append(score)
        mean, factor = self._base
        return np.column_stack([*scores, np.linalg.solve(factor, (y - mean).T).T])

    def _moments(self, node: Gaussian, free: Indices, wanted: Indices) -> tuple[Array, Array]:
        """The mean and triangular factor of the `wanted` unknowns, with some as their logarithms."""
        mean, logarithmic = node.centre[wanted], self._logarithmic[wanted]
        factor = node.factor[[free.tolist().index(index) for index in wanted]]
        factor[logarithmic] /= mean[logarithmic, None]
        mean[logarithmic] = np.log(mean[logarithmic])
        lower = np.linalg.qr(factor.T, mode="r").T
        return mean, lower * np.sign(np.diag(lower))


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
        """s and then the rest, and the logarithm of the Jacobian."""
        s = self._marginal.value(score)
        mean, factor = self._at(s)
        rest = mean + np.einsum("kij,kj->ki", factor, (y - self._mean) @ self._inverse.T)
        log_volume = np.log(np.diagonal(factor, axis1=1, axis2=2) / np.diag(self._factor)).sum(axis=1)
        return np.column_stack([s, rest]), log_volume + self._marginal.log_jacobian(score)

    def backward(self, y: Array) -> tuple[Array, Array]:
        mean, factor = self._at(y[:, 0])
        u = np.linalg.solve(factor, (y[:, 1:] - mean)[:, :, None])[:, :, 0]
        return self._marginal.normal(y[:, 0]), self._mean + u @ self._factor.T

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
    step = min(sigma, target.widths[index] / 8)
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
        step /= min(max(strain, 0.5), 2.0)
