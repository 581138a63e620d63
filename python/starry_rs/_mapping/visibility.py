"""Which sides of a body were turned to the observer."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .._engine.views import sky_positions
from .._model.assembly import track
from .._model.internals import core_system, standalone, state_of
from .._model.system import System
from .._parameters.maps.block import MapBlock
from .._parameters.maps.regions import facing
from .._posterior.posterior import Posterior

# Directions that differ by less than about this, in radians, see much the same.
_CELL = 0.05
_LONGITUDES = np.arange(-180.0, 180.0, 0.5)


def seen_from(posterior: Posterior, block: MapBlock, x: Array) -> Array:
    """Unit vectors to the observer in the map's frame, (k, 3), over its data.

    A secondary also gets the equator's direction at each of those longitudes. A longitude then counts as
    seen from pole to pole, as is usual in eclipse mapping.
    """
    models = posterior.models_of(block)
    directions = np.vstack(
        [_directions(one.system_at(x), block.body, np.unique(one.dataset.time)) for one in models]
    )
    if not block.is_star:
        level = directions * [1.0, 0.0, 1.0]
        lengths = np.linalg.norm(level, axis=1, keepdims=True)
        tilted = lengths[:, 0] > 1e-6
        directions = np.vstack([directions, level[tilted] / lengths[tilted]])
    return _thinned(directions)


def visible_longitudes(directions: Array) -> list[list[float]]:
    """The ranges of the equator that were in view, each from its west end to its east end."""
    seen = facing(directions, np.zeros_like(_LONGITUDES), _LONGITUDES) >= 0
    if seen.all():
        return [[-180.0, 180.0]]
    west, east = _LONGITUDES[seen & ~np.roll(seen, 1)], _LONGITUDES[seen & ~np.roll(seen, -1)]
    if seen[0] and seen[-1]:  # one range runs through 180°
        east = np.roll(east, -1)
    return [[float(first), float(last)] for first, last in zip(west, east, strict=True)]


def _directions(system: System, body: str, time: Array) -> Array:
    place = system.names.index(body)
    X, Y, Z, theta = track(core_system(system), len(system.names), time)
    hidden = (Z[place] < Z[0]) & (np.hypot(X[place] - X[0], Y[place] - Y[0]) < 1 - system[f"{body}.r"])
    angles = theta[place] if hidden.all() else theta[place, ~hidden]
    # The heights of the map's own x, y and z axes above the plane of the sky.
    lat, lon = np.array([0.0, 90.0, 0.0]), np.array([90.0, 0.0, 0.0])
    return np.asarray(sky_positions(state_of(standalone(system, place)), angles[:, None], lat, lon)[2])


def _thinned(directions: Array) -> Array:
    """In each small cell, the two that are furthest apart, so that the ends of an arc are kept exactly."""
    cells = np.rint(directions / _CELL) @ np.array([1.0, 100.0, 10_000.0])
    order = np.argsort(cells, kind="stable")
    kept = []
    for near in np.split(directions[order], np.flatnonzero(np.diff(cells[order])) + 1):
        along = near[:, np.ptp(near, axis=0).argmax()]
        kept += [near[along.argmin()], near[along.argmax()]]
    return np.unique(kept, axis=0)
