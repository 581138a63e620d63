"""Bumps in the residuals of transits, such as a planet makes when it crosses a spot.

A running sum picks the likeliest bumps of each width. Each of those is then matched under the fitted noise,
less all that a change in the transit's own shape could do. So wrong limb darkening does not pass for a spot.
A process takes up much of a bump that the model lacks, so weaker ones are tried too.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._model.internals import silence_collision_warning, transits_of
from .._model.system import System
from .._noise import Covariance
from .._parameters.events import planets
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior

# The radii of the spots that are tried, in degrees, and the bumps that are kept of each.
_RADII, _KEPT = (2.0, 7.0, 15.0), 3
# A bump in fewer samples than this is an outlier.
_FEWEST = 3
# The shape of the transit is taken to raise a score by less than this factor.
_MOST_GAIN = 2.5
# A process that adds this much to the cost is also tried at these shares of its amplitude.
_LEAST_PROCESS, _WEAKER = 6.0, (0.4, 0.1)
# Under those, a bump may have so many terms: its exact form counts where little else can take it up.
_FORMS = 5
# What a second bump must lower χ² by, to count toward the first's score, and this share of its gain.
_PRICE, _PRICE_SHARE = 20.0, 0.1
# A body that is larger than this hides too much at once for a spot to make a bump.
_LARGEST_PLANET = 0.5


class Crossing(NamedTuple):
    """A bump, with the spot that would make it if that lay on the planet's path."""

    #: The fall in the cost that the bump alone would give.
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
    """The bumps that score above `least`, the best first. No two of them overlap by half."""
    found: list[Crossing] = []
    for place, model in enumerate(posterior.light_models):
        system = model.system_at(x)
        silence_collision_warning(system)
        for planet in planets(system):
            r = system[f"{planet}.r"]
            if 0 < r < _LARGEST_PLANET and abs(system[f"{planet}.impact"]) < 1 + r:
                found += _Transits(place, model, x, system, planet).bumps(least)
    apart: list[Crossing] = []
    for bump in sorted(found, key=lambda one: -one.score):
        if not any(one.place == bump.place and abs(one.time - bump.time) < one.reach / 2 for one in apart):
            apart.append(bump)
    return apart


class _Transits:
    """Those of one planet in one light curve."""

    def __init__(self, place: int, model: DatasetModel, x: Array, system: System, planet: str) -> None:
        self._place, self._model, self._x, self._system, self._planet = place, model, x, system, planet
        self._r = r = system[f"{planet}.r"]
        time, transits = model.dataset.time, transits_of(system, planet)
        self._speed = (
            2 * math.sqrt(max((1 + r) ** 2 - system[f"{planet}.impact"] ** 2, 0.1)) / transits.duration
        )
        self._is_on_disk = np.abs(time - transits.nearest(time)) < (transits.duration - r / self._speed) / 2
        self._residual = model.residual(x)

    def bumps(self, least: float) -> Iterator[Crossing]:
        noises, least_cost = list(self._noises()), math.inf
        for covariance in noises:
            if not (bumps := self._likeliest(covariance)):
                return
            forms = self._forms(bumps, 1 if covariance is noises[0] else _FORMS)
            rows = covariance.whiten(np.vstack([self._residual, *forms]))
            if (
                len(noises) == 1
                and _MOST_GAIN * np.max((rows[1:] @ rows[0]) ** 2 / np.sum(rows[1:] ** 2, 1)) < least
            ):
                return
            shapes = covariance.whiten(self._shapes)
            shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1e-300)
            rows -= np.linalg.lstsq(shapes.T, rows.T, rcond=1e-8)[0].T @ shapes
            cost = float(rows[0] @ rows[0]) + covariance.log_det
            # A weaker process may gain from the transit's shape alone, which is no credit to a bump.
            least_cost = min(least_cost, cost)
            left, forms = rows[0], rows[1:].reshape(forms.shape)
            gains, others = _gains(forms, left), np.zeros(len(forms))
            if covariance is not noises[0]:
                # The best bump alone may be a wide one that spans two, so each dark one may lead a group.
                for first in np.flatnonzero((gains > _PRICE) & (forms[:, 0] @ left > 0)).tolist():
                    others[first] = _gain_of_others(forms, left, first, gains[first])
            if (gains + others).max() + least_cost - cost <= least:
                continue
            # With all its forms, a wide bump can match a narrow one beside its middle. Its dome cannot.
            domes = _gains(forms[:, :1], left)
            best = float((gains + others).max()) + least_cost - cost
            ranks = domes + others * domes / np.maximum(gains, domes + 1e-300)
            for own, rank, (middle, reach, radius) in zip(forms, ranks, bumps, strict=True):
                contrast = (
                    own[0] @ left / (own[0] @ own[0] + 1e-300) / min(self._r, math.radians(radius)) ** 2
                )
                spot = (radius, float(np.clip(contrast, -0.9, 0.9)))
                if (score := best * float(rank / ranks.max())) > least:
                    yield Crossing(score, self._place, self._planet, middle, reach, *spot)

    def _forms(self, bumps: Sequence[tuple[float, float, float]], count: int) -> Array:
        """For each bump: a dome, which ends as an overlap of discs does, times `count` powers of time."""
        middles, reaches, _ = np.transpose(bumps)[..., None, None]
        offsets = np.clip((self._model.dataset.time - middles) / reaches, -1, 1)
        domes = (1 - offsets**2) ** 1.5 * self._model.instrument.response(self._x)
        return np.concatenate([domes * offsets**power for power in range(count)], axis=1)

    def _noises(self) -> Iterator[Covariance]:
        """The fitted noise and then, if its process may have taken up a bump, the same with weaker ones."""
        noise, fitted = self._model.noise, self._model.covariance(self._x)
        yield fitted
        if fitted.log_det - 2 * np.log(fitted.white).sum() > _LEAST_PROCESS:
            values = np.exp(self._x[self._model.noise_indices])
            is_amplitude = np.array([one.name == "gp_sigma" for one in noise.parameters])
            yield from (noise.covariance(np.where(is_amplitude, share * values, values)) for share in _WEAKER)

    def _likeliest(self, covariance: Covariance) -> list[tuple[float, float, float]]:
        """The middle, the reach and the spot's radius of some bumps."""
        dataset = self._model.dataset
        order, exposure = dataset.order, float(np.mean(dataset.exposure_time))
        pulls, weights = covariance.solve(self._residual)[order], covariance.white[order] ** -2.0
        bumps = []
        for radius in _RADII:
            reach = (self._r + math.radians(radius)) / self._speed + exposure / 2
            middles = _peaks(dataset.time[order], self._is_on_disk[order], pulls, weights, reach)
            bumps += [(middle, reach, radius) for middle in middles]
        return bumps

    @functools.cached_property
    def _shapes(self) -> Array:
        """The changes in the data that the level, the instrument and the transit's own shape can make."""
        model, x, star = self._model, self._x, self._system.primary
        darkening, dataset = f"{self._system.names[0]}.u", model.dataset
        names = [darkening, *(f"{self._planet}.{name}" for name in ("r", "a", "impact", "t0"))]
        law = {darkening: [0.3, 0.2]} if star.udeg < 2 and star.law == "polynomial" else {}
        _, rows = self._system.flux(dataset.time, law, gradient=names, exposure_time=dataset.exposure_time)
        of_transit = np.vstack(list(rows.values())) * model.instrument.response(x)
        return np.vstack([of_transit, model.instrument.linear_jacobian(x, model.signal.values(x))])


def _gains(forms: Array, residual: Array) -> Array:
    """The fall in χ² from each bump's whitened `forms`, less 2 for each form beyond its first."""
    overlaps = forms @ residual
    inverses = np.linalg.pinv(forms @ forms.transpose(0, 2, 1), 1e-10, hermitian=True)
    return np.asarray(np.einsum("ki,kij,kj->k", overlaps, inverses, overlaps) - 2 * (forms.shape[1] - 1))


def _gain_of_others(forms: Array, residual: Array, first: int, most: float) -> float:
    """What further dark bumps add to the `first`, beyond their price. A process stays until all are gone.

    It is zero if one adds much more than the first's own gain, `most`: that one should lead the group.
    """
    total, price = 0.0, _PRICE + _PRICE_SHARE * most
    for _ in range(_KEPT):
        taken, inverse = forms[first], np.linalg.pinv(forms[first], 1e-5)
        residual, forms = residual - residual @ inverse @ taken, forms - forms @ inverse @ taken
        forms[first] = 0.0
        gains = np.where(forms[:, 0] @ residual > 0, _gains(forms, residual), 0.0)
        if gains[first := int(gains.argmax())] < price:
            break
        if gains[first] > 3 * most:
            return 0.0
        total += float(gains[first]) - price
    return total


def _peaks(
    time: Array, is_allowed: NDArray[np.bool_], pulls: Array, weights: Array, reach: float
) -> Iterator[float]:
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
