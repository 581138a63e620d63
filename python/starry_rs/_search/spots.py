"""Places for free spots that have none yet, and the mirror images of those that do.

A spot that is to be sought starts with no radius. Each in turn is tried at the bumps in the transits,
and at the places whose passage across a turning star best matches what the others leave.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._engine.spots import PARTS
from .._optimize.local import Minimum, local_minimum
from .._optimize.solution import Rival
from .._parameters.chords import Chord, nearest_pass
from .._parameters.unknowns import Indices, joined
from .._posterior.model import DatasetModel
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


def _showing(posterior: Posterior) -> list[DatasetModel]:
    """The data that spots are sought in: light curves and line profiles."""
    return [*posterior.light_models, *posterior.profile_models]


def _spots(posterior: Posterior) -> list[_Spot]:
    """Those of the primary's spots whose places are free."""
    if not _showing(posterior):
        return []
    system, unknowns, found = _showing(posterior)[0].signal.system, posterior.unknowns, []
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
    if len(sought) > 1:
        # One spot alone would grow to stand for all the dips.
        best = _placed(posterior, sought, best)
    for spot in sought:
        best = _placed(posterior, [spot], best)
    return best


def _placed(posterior: Posterior, spots: Sequence[_Spot], best: Minimum) -> Minimum:
    """The lowest of `best` and the minima with these `spots` at other places."""
    without, noise = best.x.copy(), posterior.unknowns.noise
    without[joined(spot.radius for spot in spots)] = 0.0
    at_bumps = _at_bumps(posterior, spots[0], without) if len(spots) == 1 and posterior.light_models else ()
    for start in (*at_bumps, *_at_dips(posterior, spots, without)):
        # The noise has taken up what the spots are to explain, so it starts afresh.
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


def _at_dips(posterior: Posterior, spots: Sequence[_Spot], x: Array) -> Iterator[Array]:
    """The best places of a grid, at the star's period and at those that a free one may have."""
    system = _showing(posterior)[0].system_at(x)
    time = np.concatenate([model.dataset.time for model in _showing(posterior)])
    if np.ptp(time) < _LEAST_TURN * abs(system.primary.prot or math.inf):
        return
    bases = (
        [x] if system.primary.spots[:, 2].any() else [x, *rotation.at_peaks(posterior, x, system.names[0])]
    )
    places = list(itertools.product(_LATITUDES, np.arange(_LONGITUDES) * 360 / _LONGITUDES - 180))
    found = []
    for base in bases:
        trials = np.array([spots[0].put(base, *place, *_PROBE) for place in places])
        found += [(*choice, base) for choice in _selections(*_matched(posterior, x, trials), len(spots))]
    for _, areas, start in sorted(found, key=lambda choice: -choice[0])[:_PLACES]:
        for spot, (index, area) in zip(spots, areas.items(), strict=False):
            start = spot.put(start, *places[index], min(_PROBE[0] * math.sqrt(area), 60.0), _PROBE[1])
        yield start


def _matched(posterior: Posterior, x: Array, trials: Array) -> tuple[Array, Array]:
    """The products of the trials' changes to the model with the residuals of x, and with one another."""
    overlap, gram = np.zeros(len(trials)), np.zeros((len(trials), len(trials)))
    for model in _showing(posterior):
        values, weight = model.signal.values(x), 1 / model.covariance(x).white
        levels = np.linalg.qr((model.instrument.linear_jacobian(x, values) * weight).T)[0]
        changes = np.nan_to_num(model.signal.batch(trials) - values) * (model.instrument.response(x) * weight)
        changes -= (changes @ levels) @ levels.T
        overlap += changes @ (model.residual(x) * weight)
        gram += changes @ changes.T
    return overlap, gram


def _selections(overlap: Array, gram: Array, count: int) -> list[tuple[float, dict[int, float]]]:
    """Sets of up to `count` trials, each with its fall in χ² and the multiple of each trial that gives that.

    Each trial in turn is joined by those that add most to it. Dark spots are the usual kind, so all
    multiples are positive: a spot that is to be bright becomes so on its way downhill.
    """
    found, sizes = {}, gram.diagonal()
    for first in np.flatnonzero(sizes > 1e-6 * sizes.max()).tolist():
        chosen = [first]
        while len(chosen) < count:
            mixes = np.linalg.solve(gram[np.ix_(chosen, chosen)], gram[chosen])
            left, size = overlap - overlap[chosen] @ mixes, sizes - np.sum(gram[chosen] * mixes, axis=0)
            scores = np.where(
                size > 1e-4 * sizes.max(), np.maximum(left, 0) ** 2 / np.maximum(size, 1e-300), 0
            )
            if not scores.any():
                break
            chosen.append(int(scores.argmax()))
        multiples = np.linalg.solve(gram[np.ix_(chosen, chosen)], overlap[chosen])
        if (multiples > 0).all():
            found[frozenset(chosen)] = (
                float(multiples @ overlap[chosen]),
                dict(zip(chosen, multiples, strict=True)),
            )
    return list(found.values())


def mirrored(posterior: Posterior, best: Minimum, within: float) -> tuple[Minimum, list[Rival]]:
    """The lowest of a minimum and its mirror images, with the images that cost `within` so much more."""
    rivals = []
    for spot in _spots(posterior):
        lat, lon, radius, _ = _showing(posterior)[0].system_at(best.x).primary.spots[spot.number]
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
