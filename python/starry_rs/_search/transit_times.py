"""Putting each transit that has a free time where the data have it, however early or late.

The matched filter scores every offset of every epoch. The best path through those scores then pays for each
change of offset, so that a faint transit, or one in a gap, follows its neighbours and not the noise.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from .._base.arrays import Array
from .._parameters.events import planets
from .._parameters.named import MOST_OFFSET
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from .._posterior.transits import free_offsets
from .planet import Planet
from .scan import Event, Residuals, Scan

# In χ²: the cost of a change of offset by one duration from one transit to the next, and the most for any.
_STEP_COST, _MOST_STEP_COST = 4.0, 12.0
# The same for the distance from the start, which only decides between places that fit alike.
_DISTANCE_COST = 0.01
# The transits' depths may differ from their median by this factor, since the shape is known only roughly.
_DEPTH_RANGE = 1.25
# A transit within this share of its duration of the best place is left to the local fit.
_NEAR = 0.1


def locate(posterior: Posterior, start: Array) -> Array:
    """`start`, with the free offsets in their best places. Larger planets are placed first."""
    x = start.copy()
    for name in planets(posterior.models[0].signal.system):
        groups: dict[tuple[tuple[int, int], ...], list[DatasetModel]] = {}
        for model in posterior.light_models:
            if by_epoch := free_offsets(model.signal).get(name):
                groups.setdefault(tuple(by_epoch.items()), []).append(model)
        for pairs, models in groups.items():
            _place(posterior, Planet(name, models, x), dict(pairs), x)
    return posterior.unknowns.clipped(x)


def _place(posterior: Posterior, planet: Planet, by_epoch: Mapping[int, int], x: Array) -> None:
    """Change the offsets in x, whose indices are `by_epoch`."""
    sought = planet.transit()
    if not sought:
        return
    event, indices = sought[0], np.array(list(by_epoch.values()))
    bins = len(event.shape)
    shifts = np.arange(-int(MOST_OFFSET * bins), int(MOST_OFFSET * bins) + 1)
    offsets, data = shifts * planet.porb / bins, _by_epoch(planet, event, list(by_epoch))
    distances = np.abs(offsets - x[indices, None]) / planet.duration
    low, high = posterior.unknowns.low[indices, None], posterior.unknowns.high[indices, None]
    # The nearest place to the start is always allowed, however narrow the bounds.
    allowed = ((offsets >= low) & (offsets <= high)) | (distances == distances.min(axis=1, keepdims=True))
    base = np.where(allowed, -_DISTANCE_COST * distances, -np.inf)

    def best(event: Event) -> tuple[Array, Array, Array]:
        """For each epoch: the offset on the best path, and the score and the factor on `event` there."""
        scores, factors = np.zeros((2, *base.shape))
        for row, (epoch, own) in enumerate(data.items()):
            if own:
                scan = Scan(own, [event], planet.t0 + epoch * planet.porb, planet.porb)
                scores[row], factors[row] = (values[shifts] for values in scan.scores(planet.porb))
        path = _best_path(scores + base, _STEP_COST * offsets / planet.duration)
        rows = np.arange(len(path))
        return offsets[path], scores[rows, path], factors[rows, path]

    found, scores, factors = best(event)
    if event.least < event.most and scores.max() > 0:
        # With a depth of its own, each transit could be any dip. The clearer half tell what all should have.
        depth = float(np.median(factors[scores >= np.median(scores[scores > 0])]))
        found = best(Event(event.shape, depth / _DEPTH_RANGE, depth * _DEPTH_RANGE))[0]
    moved = np.abs(found - x[indices]) > _NEAR * planet.duration
    x[indices[moved]] = found[moved]


def _by_epoch(planet: Planet, event: Event, epochs: Sequence[int]) -> dict[int, list[Residuals]]:
    """The data without the planet, within half an orbit of each of these transits."""
    data: dict[int, list[Residuals]] = {epoch: [] for epoch in epochs}
    for time, rows in planet.residuals(event):
        nearest = np.rint((time - planet.t0) / planet.porb)
        order = np.argsort(nearest, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(nearest[order])) + 1):
            data.get(int(nearest[own[0]]), []).append(Residuals(time[own], rows[:, own]))
    return data


def _best_path(scores: Array, costs: Array) -> list[int]:
    """A column for each row of `scores`, with the highest sum less the cost of each step (Viterbi 1967).

    A step costs the difference of its two `costs`, which rise, but no more than `_MOST_STEP_COST`.
    """
    totals = scores.copy()
    for row in range(1, len(totals)):
        before = totals[row - 1]
        from_left = np.maximum.accumulate(before + costs) - costs
        from_right = np.maximum.accumulate((before - costs)[::-1])[::-1] + costs
        totals[row] += np.maximum(np.maximum(from_left, from_right), before.max() - _MOST_STEP_COST)
    path = [int(totals[-1].argmax())]
    for before in totals[-2::-1]:
        path.append(int(np.argmax(before - np.minimum(np.abs(costs - costs[path[-1]]), _MOST_STEP_COST))))
    return path[::-1]
