"""Places for free spots that have none yet, and the mirror images of those that do.

A spot that is to be sought starts with no radius. Each in turn is tried at the bumps in the transits,
and at the places whose passage across a turning star best matches what the others leave.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._engine.spots import PARTS
from .._optimize.local import Minimum, local_minimum
from .._optimize.solution import Rival
from .._parameters.chords import Chord, nearest_pass
from .._parameters.unknowns import Indices, joined
from .._posterior.posterior import Posterior
from . import rotation
from .crossings import crossings

_TRIAL_STEPS = 40
# The bumps, and the places on a turning star, that are followed downhill for each spot.
_BUMPS, _PLACES = 3, 4
# A start beside the planet's path is this share of the spot's radius off it.
_ASIDE = 0.4
# The places that are matched, and the radius in degrees and the contrast of the spot that is put there.
_LATITUDES, _LONGITUDES, _PROBE = (-60.0, -30.0, -8.0, 12.0, 35.0, 65.0), 18, (10.0, 0.5)
# The star must turn by this share of a turn for its spots to show outside transits.
_LEAST_TURN = 0.05
# Two minima whose spots are closer than this share of their radius are the same one.
_SAME = 0.05


class _Spot(NamedTuple):
    """The entries of x for each part of one of the primary's spots. Light curves may each have their own."""

    number: int
    lat: Indices
    lon: Indices
    radius: Indices
    contrast: Indices

    def put(self, x: Array, *values: float) -> Array:
        moved = x.copy()
        for where, value in zip(self[1:], values, strict=False):
            moved[where] = value
        return moved


def _spots(posterior: Posterior) -> list[_Spot]:
    """Those of the primary's spots whose places are free."""
    if not posterior.light_models:
        return []
    system, unknowns, found = posterior.light_models[0].signal.system, posterior.unknowns, []
    for number in range(len(system.primary.spots)):
        parts = [
            joined(
                index
                for index in unknowns.nonlinear_of(system.names[0], part)
                if unknowns.derived[unknowns.names[index]].name.index == (number + 1,)
            )
            for part in PARTS
        ]
        found += [_Spot(number, *parts)] if parts[0].size and parts[1].size else []
    return found


def placed(posterior: Posterior, start: Array, best: Minimum) -> Minimum:
    """The `best` minimum, with a place for each spot that had no radius at the `start`."""
    system, first = posterior.models[0].signal.system, posterior.unknowns.clipped(posterior.unknowns.start)
    sought = [
        spot
        for spot in _spots(posterior)
        if spot.radius.size
        and not system.primary.spots[spot.number, 2]
        and (start[spot.radius] == first[spot.radius]).all()
    ]
    for spot in sought:
        best = _placed(posterior, spot, best)
    # An early spot may have grown to stand for several.
    for spot in sought if len(sought) > 1 else ():
        best = _placed(posterior, spot, best)
    return best


def _placed(posterior: Posterior, spot: _Spot, best: Minimum) -> Minimum:
    without = best.x.copy()
    without[spot.radius] = 0.0
    noise = posterior.unknowns.noise
    for start in (*_at_bumps(posterior, spot, without), *_at_dips(posterior, spot, without)):
        # The noise has taken up what the spot is to explain, so it starts afresh.
        start[noise] = posterior.unknowns.start[noise]
        with contextlib.suppress(ValueError):
            minimum = local_minimum(posterior, posterior.unknowns.clipped(start), most_steps=_TRIAL_STEPS)
            best = minimum if minimum.cost < best.cost - 0.01 else best
    return best if best.converged else local_minimum(posterior, best.x)


def _at_bumps(posterior: Posterior, spot: _Spot, x: Array) -> Iterator[Array]:
    """Starts on each side of the planet's path, which is itself a ridge between two mirror images."""
    bumps = crossings(posterior, x)
    for bump in (one for one in bumps[:_BUMPS] if one.score > bumps[0].score / 2):
        chord = Chord.at(posterior.light_models[bump.place].system_at(x), bump.planet, bump.time)
        for side in (-1, 1):
            yield spot.put(x, *chord.place(side * _ASIDE * bump.radius), bump.radius, bump.contrast)


def _at_dips(posterior: Posterior, spot: _Spot, x: Array) -> Iterator[Array]:
    """The best places of a grid, at the star's period and at those that a free one may have."""
    system = posterior.light_models[0].system_at(x)
    time = np.concatenate([model.dataset.time for model in posterior.light_models])
    if np.ptp(time) < _LEAST_TURN * abs(system.primary.prot or math.inf):
        return
    bases = [x]
    if not system.primary.spots[:, 2].any():
        bases += rotation.at_peaks(posterior, x, system.names[0])
    longitudes = np.arange(_LONGITUDES) * 360 / _LONGITUDES - 180
    trials = np.array(
        [spot.put(base, lat, lon, *_PROBE) for base in bases for lat in _LATITUDES for lon in longitudes]
    )
    overlap, size = _matched(posterior, x, trials)
    # Dark spots are the usual kind. One that is to be bright becomes so on its way downhill.
    scores = np.maximum(overlap, 0) ** 2 / size
    for _ in range(_PLACES):
        if not scores.any():
            return
        top = int(scores.argmax())
        start = trials[top].copy()
        start[spot.radius] = min(_PROBE[0] * math.sqrt(overlap[top] / size[top]), 60.0)
        yield start
        apart = (trials[:, spot.lon[0]] - trials[top, spot.lon[0]] + 180) % 360 - 180
        is_alike = np.isclose(np.delete(trials, spot.lon, axis=1), np.delete(trials[top], spot.lon)).all(
            axis=1
        )
        scores[is_alike & (np.abs(apart) < 50)] = 0


def _matched(posterior: Posterior, x: Array, trials: Array) -> tuple[Array, Array]:
    """For each trial, the product of its change to the model with the residuals of x, and with itself."""
    overlap, size = np.zeros(len(trials)), np.full(len(trials), 1e-300)
    for model in posterior.light_models:
        values, weight = model.signal.values(x), 1 / model.covariance(x).white
        levels = np.linalg.qr((model.instrument.linear_jacobian(x, values) * weight).T)[0]
        residual, scale = model.residual(x) * weight, model.instrument.response(x) * weight
        for rows in np.array_split(np.arange(len(trials)), len(trials) // _LONGITUDES):
            changes = np.nan_to_num(model.signal.batch(trials[rows]) - values) * scale
            changes -= (changes @ levels) @ levels.T
            overlap[rows] += changes @ residual
            size[rows] += np.sum(changes**2, axis=1)
    return overlap, size


def mirrored(posterior: Posterior, best: Minimum, within: float) -> tuple[Minimum, list[Rival]]:
    """The lowest of a minimum and its mirror images, with the images that cost `within` so much more."""
    rivals = []
    for spot in _spots(posterior):
        lat, lon, radius, _ = posterior.light_models[0].system_at(best.x).primary.spots[spot.number]
        mirror, place = _reflection(posterior, best.x, spot.number, lat, lon)
        start = spot.put(best.x, place[0], lon + (place[1] - lon + 180) % 360 - 180)
        try:
            image = local_minimum(posterior, posterior.unknowns.clipped(start), to_beat=best.cost + within)
        except ValueError:
            continue
        if image.cost < best.cost - 0.01:
            best, image = image, best
        where = joined([spot.lat, spot.lon])
        if image.cost - best.cost < within and np.abs(image.x - best.x)[where].max() > _SAME * max(radius, 1):
            values = {posterior.unknowns.names[index]: float(image.x[index]) for index in where}
            name = f"the mirror image of spot {spot.number + 1} across {mirror}"
            rivals.append(Rival(values, max(image.cost - best.cost, 0.0), name))
    return best, rivals


def _reflection(
    posterior: Posterior, x: Array, number: int, lat: float, lon: float
) -> tuple[str, tuple[float, float]]:
    """A spot's mirror, the path of a planet that crosses it or else the equator, and its image there."""
    for model in posterior.light_models:
        system = model.system_at(x)
        if found := nearest_pass(system, number, model.dataset.time):
            return f"the chord of {found[0]}", Chord.at(system, *found).mirrored(lat, lon)
    return "the equator", (-lat, lon)
