"""Bumps in the residuals of transits, such as a planet makes when it crosses a spot.

A running sum picks the likeliest bumps of each width. Each of those is then matched under the fitted noise,
less all that a change in the transit's own shape could do. So wrong limb darkening does not pass for a spot.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base.arrays import Array
from .._model.internals import silence_collision_warning, transits_of
from .._model.system import System
from .._parameters.events import planets
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior

# The radii of the spots that are tried, in degrees, and the bumps that are kept of each.
_RADII, _KEPT = (2.0, 7.0, 15.0), 2
# A bump in fewer samples than this is an outlier.
_FEWEST = 3
# The shape of the transit is taken to raise a score by less than this factor.
_MOST_GAIN = 2.5
# A body that is larger than this hides too much at once for a spot to make a bump.
_LARGEST_PLANET = 0.5


class Crossing(NamedTuple):
    """A bump, with the spot that would make it if that lay on the planet's path."""

    #: The fall in the cost that the bump alone would give, under the noise as it is.
    score: float
    #: That of its light curve among the models.
    place: int
    planet: str
    time: float
    #: The days from its middle to its end.
    reach: float
    radius: float
    contrast: float


def crossings(posterior: Posterior, x: Array, least: float = 0.0) -> list[Crossing]:
    """The bumps that score above `least`, the best first."""
    found: list[Crossing] = []
    for place, model in enumerate(posterior.light_models):
        system = model.system_at(x)
        silence_collision_warning(system)
        for planet in planets(system):
            if 0 < system[f"{planet}.r"] < _LARGEST_PLANET:
                found += _in_transits(place, model, x, system, planet, least)
    return sorted(found, key=lambda one: -one.score)


def _in_transits(
    place: int, model: DatasetModel, x: Array, system: System, planet: str, least: float
) -> Iterator[Crossing]:
    time, covariance, residual = model.dataset.time, model.covariance(x), model.residual(x)
    r, impact, transits = system[f"{planet}.r"], abs(system[f"{planet}.impact"]), transits_of(system, planet)
    if impact >= 1 + r:
        return
    speed = 2 * math.sqrt(max((1 + r) ** 2 - impact**2, 0.1)) / transits.duration
    order = model.dataset.order
    is_on_disk = np.abs(time - transits.nearest(time))[order] < (transits.duration - r / speed) / 2
    pulls, weights = covariance.solve(residual)[order], covariance.white[order] ** -2.0
    bumps = []
    for radius in _RADII:
        reach = (r + math.radians(radius)) / speed + float(np.mean(model.dataset.exposure_time)) / 2
        bumps += [
            (middle, reach, radius) for middle in _peaks(time[order], is_on_disk, pulls, weights, reach)
        ]
    if not bumps:
        return

    # A dome falls to zero as the overlap of two discs does.
    domes = np.array([np.maximum(1 - ((time - middle) / reach) ** 2, 0) ** 1.5 for middle, reach, _ in bumps])
    templates, whitened = covariance.whiten(domes * model.instrument.response(x)), covariance.whiten(residual)
    if _MOST_GAIN * np.max((templates @ whitened) ** 2 / np.sum(templates**2, axis=1)) < least:
        return
    shapes = covariance.whiten(_shapes(model, x, system, planet))
    shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-300)
    templates -= np.linalg.lstsq(shapes.T, templates.T, rcond=1e-8)[0].T @ shapes
    for template, (middle, reach, radius) in zip(templates, bumps, strict=True):
        overlap, size = float(template @ whitened), float(template @ template)
        if overlap**2 > least * size:
            contrast = np.clip(overlap / size / min(r, math.radians(radius)) ** 2, -0.9, 0.9)
            yield Crossing(overlap**2 / size, place, planet, middle, reach, radius, float(contrast))


def _peaks(time: Array, is_allowed: Array, pulls: Array, weights: Array, reach: float) -> Iterator[float]:
    """The allowed ones of some rising times about which the `pulls` add up to most, `reach` apart."""
    middles = time[is_allowed]
    first, last = (np.searchsorted(time, middles + side * 0.65 * reach) for side in (-1, 1))
    pull, weight = (np.append(0, np.cumsum(values)) for values in (pulls, weights))
    scores = (pull[last] - pull[first]) ** 2 / np.maximum(weight[last] - weight[first], 1e-300)
    scores[last - first < _FEWEST] = 0
    for _ in range(_KEPT):
        if not scores.any():
            return
        yield (middle := float(middles[scores.argmax()]))
        scores[np.abs(middles - middle) < reach] = 0


def _shapes(model: DatasetModel, x: Array, system: System, planet: str) -> Array:
    """The changes in the data that the level, the instrument and the transit's own shape can make."""
    star, dataset = system.names[0], model.dataset
    names = [f"{planet}.{name}" for name in ("r", "a", "impact", "t0")]
    law = {f"{star}.u": [0.3, 0.2]} if system.primary.udeg < 2 and system.primary.law == "polynomial" else {}
    _, rows = system.flux(
        dataset.time, law, gradient=[*names, f"{star}.u"], exposure_time=dataset.exposure_time
    )
    of_transit = np.vstack(list(rows.values())) * model.instrument.response(x)
    return np.vstack([of_transit, model.instrument.linear_jacobian(x, model.signal.values(x))])
