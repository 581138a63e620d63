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

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import Indices, joined
from .forms import Forms
from .laplace import Gaussian, laplace, triangular
from .marginal import Marginal
from .target import Target

# The attributes that may run along a ridge, in the order in which they are tried.
_ALONG = ("impact", "inc", "w", "ecosw", "esinw", "ecc", "obl", "dilution", "ramp_time", "ramp2_time")
_MOST_RIDGES, _MOST_TRIALS, _REFINEMENTS = 4, 40, 3
_MOST_BENT = 40  # nonlinear unknowns: with more, a trace would cost more than it saves
# There is a ridge if the cost this many σ away differs from the Gaussian's by more than this.
_PROBE, _MISMATCH = 3.0, 2.5
# A trace ends where the logarithm of the marginal density has fallen by this much.
_DEPTH = 11.0
# A step aims to change that logarithm by this much, and to land this many σ from its extrapolation.
_CHANGE, _MISS = 2.5, 4.0


class Trace(NamedTuple):
    """The Gaussians along a ridge, in rising order of the unknown `along`, over the unknowns `rest`."""

    along: int
    rest: Indices
    nodes: Sequence[Gaussian]
    marginal: Marginal

    @property
    def middle(self) -> Gaussian:
        return min(self.nodes, key=lambda node: abs(node.centre[self.along] - self.marginal.median))


class Coordinates:
    """The map from w to the unknowns `order`, which starts with those that run along ridges.

    The other unknowns keep their values in `start`. Without `linear`, the order has only the nonlinear ones.
    """

    def __init__(self, target: Target, start: Array, linear: bool = True) -> None:
        unknowns, forms = target.posterior.unknowns, Forms(target)
        rest = joined([unknowns.nonlinear, unknowns.linear])
        traces: list[Trace] = []
        base = laplace(forms, forms.of(start), rest)
        candidates = joined([forms.directions, target.nonlinear_named(*_ALONG), forms.speeds]).tolist()
        for index in dict.fromkeys(candidates if len(unknowns.nonlinear) <= _MOST_BENT else []):
            if len(traces) < _MOST_RIDGES and (trace := _trace(forms, base, rest, index)):
                traces.append(trace)
                base, rest = trace.middle, trace.rest

        self._forms, self._centre = forms, base.centre
        self.ridges, self.centre = len(traces), forms.unknowns(base.centre)
        order = joined([[trace.along for trace in traces], rest])
        self.order = order if linear else order[: len(unknowns.nonlinear)]
        self._mean, self._factor = _moments(base, rest, self.order[self.ridges :])
        self._inverse = np.linalg.inv(self._factor)
        self._bends = [_Bend(trace, self.order[place + 1 :]) for place, trace in enumerate(traces)]

    def unknowns(self, w: Array) -> tuple[Array, Array]:
        """x[order] for each row of w, and ln |∂x/∂w| up to a constant."""
        some, log_jacobian = self._mean + w[:, self.ridges :] @ self._factor.T, np.zeros(len(w))
        for place, bend in reversed(list(enumerate(self._bends))):
            some, term = bend.forward(w[:, place], some)
            log_jacobian += term
        y = np.tile(self._centre, (len(w), 1))
        y[:, self.order] = some
        return self._forms.unknowns(y)[:, self.order], log_jacobian + self._forms.log_jacobian(y)

    def of(self, x: Array) -> tuple[Array, Array]:
        """The w of each row of x, and ln |∂x/∂w| there."""
        y, scores = self._forms.of(x), []
        some, log_jacobian = y[:, self.order], self._forms.log_jacobian(y)
        for bend in self._bends:
            score, some, term = bend.backward(some)
            scores.append(score)
            log_jacobian += term
        return np.column_stack([*scores, (some - self._mean) @ self._inverse.T]), log_jacobian


def _moments(node: Gaussian, free: Indices, wanted: Indices) -> tuple[Array, Array]:
    """The mean and triangular factor of the `wanted` unknowns, from a Gaussian over the `free` ones."""
    return node.centre[wanted], triangular(node.factor[[free.tolist().index(index) for index in wanted]])


class _Bend:
    """The map that carries points of the Gaussian at the middle of a ridge to those of the Gaussian at s."""

    def __init__(self, trace: Trace, wanted: Indices) -> None:
        from scipy.interpolate import PchipInterpolator

        moments = [_moments(node, trace.rest, wanted) for node in trace.nodes]
        self._marginal = trace.marginal
        self._mean, self._factor = _moments(trace.middle, trace.rest, wanted)
        self._inverse = np.linalg.inv(self._factor)
        self._places = np.array([node.centre[trace.along] for node in trace.nodes])
        self._means = _through(self._places, [mean for mean, _ in moments])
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


def _trace(forms: Forms, whole: Gaussian, free: Indices, index: int) -> Trace | None:
    """The ridge along one of the `free` unknowns, unless their Gaussian, `whole`, already describes it."""
    row = whole.factor[free.tolist().index(index)]
    sigma = float(np.linalg.norm(row))
    tangent = np.zeros(len(whole.centre))
    tangent[free] = whole.factor @ row / sigma**2
    probes = whole.centre + np.outer([-_PROBE, _PROBE], sigma * tangent)
    within = ((probes >= forms.low) & (probes <= forms.high)).all()
    if within and all(abs(forms.cost(probe) - whole.cost - _PROBE**2) < _MISMATCH for probe in probes):
        return None

    rest = free[free != index]
    first = laplace(forms, whole.centre, rest)
    step = min(sigma, forms.widths[index] / 4)
    below, above = (list(_walk(forms, first, index, rest, tangent, sign * step)) for sign in (-1, 1))
    nodes = [*reversed(below), first, *above]
    if len(nodes) < 3:
        return None
    nodes = _refined(forms, nodes, index, rest)
    table = {node.centre[index]: node.log_mass for node in nodes}
    # A walk can end early where its fits fail, so the table goes on at least as far as the probes.
    lowest, highest = np.clip(probes[:, index], forms.low[index], forms.high[index])
    if lowest < min(table) - step / 10:
        table[lowest] = nodes[0].log_mass - 1
    if highest > max(table) + step / 10:
        table[highest] = nodes[-1].log_mass - 1
    places, log_masses = np.array(sorted(table.items())).T
    return Trace(
        index, rest, nodes, Marginal(places, np.maximum(log_masses, log_masses.max() - 1.5 * _DEPTH))
    )


def _through(places: Array, means: Sequence[Array]) -> Any:
    """Akima's interpolant. A cubic spline would ring about the kink where a constraint starts to bind."""
    from scipy.interpolate import Akima1DInterpolator

    return Akima1DInterpolator(places, np.array(means))


def _refined(forms: Forms, nodes: list[Gaussian], index: int, rest: Indices) -> list[Gaussian]:
    """The nodes, with a new one wherever the interpolant has left the ridge halfway between two."""
    for _ in range(_REFINEMENTS):
        places = np.array([node.centre[index] for node in nodes])
        halfway = _through(places, [node.centre for node in nodes])((places[1:] + places[:-1]) / 2)
        floor, added = max(node.log_mass for node in nodes) - _DEPTH / 1.5, []
        for guess, pair in zip(halfway, itertools.pairwise(nodes), strict=True):
            matters = max(node.log_mass for node in pair) > floor
            if matters and forms.cost(guess) > max(node.cost for node in pair) + 1:
                with contextlib.suppress(ValueError):
                    added.append(laplace(forms, guess, rest))
        if not added:
            break
        by_place = {node.centre[index]: node for node in (*nodes, *added)}
        nodes = [by_place[place] for place in sorted(by_place)]
    return nodes


def _walk(
    forms: Forms, last: Gaussian, index: int, rest: Indices, tangent: Array, step: float
) -> Iterator[Gaussian]:
    """The Gaussians on one side of `last`, out to the end of the range or to where the density is negligible.

    `tangent` is the derivative of the centre by the held unknown.
    """
    end = forms.high[index] if step > 0 else forms.low[index]
    end -= 1e-4 * step  # the model may have no value at the very end
    top, least, shortest = last.log_mass, last.cost, abs(step) / 30
    for _ in range(_MOST_TRIALS):
        room = end - last.centre[index]
        if room / step < 1e-3 or abs(step) < shortest:
            return
        if room / step < 1.3:
            step = room
        guess = last.centre + step * tangent
        try:
            node = laplace(forms, guess, rest)
        except ValueError:
            node = None
        if node is None or abs(node.centre[index] - guess[index]) > abs(step) / 2:
            step /= 3
            continue
        miss = float(np.linalg.norm(np.linalg.solve(node.factor, (node.centre - guess)[rest])))
        # Far down, the density may fall faster between nodes, since little depends on it there.
        allowed = _CHANGE + max(top - max(last.log_mass, node.log_mass), 0.0) / 2
        strain = max(abs(node.log_mass - last.log_mass) / allowed, math.sqrt(miss / _MISS))
        if not strain < 2.5 and abs(step) > 3 * shortest:
            step /= 2.5
            continue
        # Where the cost is high and the mass is not, the signal is lost and nothing limits the rest.
        lost = node.cost > least + 2 * _DEPTH and node.log_mass > last.log_mass
        if lost or not math.isfinite(strain):
            return
        yield node
        top, least = max(top, node.log_mass), min(least, node.cost)
        if node.log_mass < top - _DEPTH or node.cost > least + 3 * _DEPTH:
            return
        tangent, last = (node.centre - last.centre) / step, node
        step = math.copysign(max(abs(step) / min(max(strain, 0.5), 2.0), 2 * shortest), step)
