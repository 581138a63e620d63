"""Putting each planet's transits and eclipses where the data have them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from .._base.arrays import Array
from .._model.internals import silence_collision_warning
from .._optimize.linear import solve_linear
from .._optimize.noise import fit_noise
from .._parameters.events import planets
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior
from .eclipse import EclipseScan
from .ephemeris import EphemerisScan
from .planet import Candidate, Planet, orbit_sizes

# The attributes that set the times of transits, and those that set only the times of eclipses.
_EPHEMERIS, _ECLIPSE = ("t0", "porb"), ("ecosw", "ecc", "w", "t_eclipse")
# An event within this share of its duration of the best place is left to the local fit.
_NEAR = 0.2
# The scan knows an event's shape only roughly. A runner-up is tried if its score is lower by less than this
# share of the best, or by less than this much.
_CLOSE_SHARE, _CLOSE_SCORE = 0.2, 20.0
_MOST_ALTERNATIVES = 5
_BEYOND_DOUBT = 100.0  # the score of an event of 10σ
# Factors on the starting duration. The filter loses half its score at a factor of 2.
_DURATIONS = (0.25, 0.4, 0.63, 1.6, 2.5, 4.0)
# Factors on the period that keep every transit, or every second or third one.
_HARMONICS = (2.0, 1 / 2, 3.0, 1 / 3)


class Located(NamedTuple):
    """The start with each event in its best place, and other starts with one of them elsewhere."""

    x: Array
    alternatives: list[Array]
    warnings: list[str]


class _RunnerUp(NamedTuple):
    """`behind` is how far its score is below the best, as a share of the most that is allowed."""

    behind: float
    values: dict[int, float]
    #: The planet, if it is its transits that lie elsewhere.
    moved: str | None


def locate(posterior: Posterior, start: Array) -> Located:
    """The starts that the scans find.

    Noise that is fitted to a misplaced model can take up the very event that is sought, whereas the stated
    errors let a star's variability pass for one. So with fitted noise the scans are made under each.
    """
    stated = _Locator(posterior, start, refit_noise=False).run()
    if not posterior.unknowns.noise.size:
        return stated
    fitted = _Locator(posterior, start, refit_noise=True).run()
    return fitted._replace(alternatives=[stated.x, *fitted.alternatives, *stated.alternatives[:1]])


def can_move(posterior: Posterior) -> bool:
    """Whether any free parameter sets the time of a planet's transits or eclipses."""
    names = posterior.models[0].signal.system.names[1:]
    return any(posterior.unknowns.nonlinear_of(name, *_EPHEMERIS, *_ECLIPSE).size for name in names)


def settled(posterior: Posterior, minimum: Array) -> Located | None:
    """A minimum as the only start, if a scan about it finds every event beyond doubt and in its place."""
    locator = _Locator(posterior, minimum, refit_noise=False, other_durations=False)
    located = locator.run()
    beyond_doubt = min(locator.scores, default=0.0) > _BEYOND_DOUBT
    return located if beyond_doubt and located.x is minimum and not located.alternatives else None


def fainter(posterior: Posterior, best: Array) -> list[Array]:
    """Starts from scanning again for all but the largest planet's transits, which are now fitted.

    At the first scan, what a rough shape left of those may have outweighed the fainter events.
    """
    located = _Locator(posterior, best, refit_noise=False).run(skip_largest=True)
    return [located.x, *located.alternatives[:1]]


def exchanged(posterior: Posterior, best: Array, start: Array) -> Iterator[Array]:
    """Starts with a transit in place of each eclipse that is the deeper, as few real ones are."""
    for name in planets(posterior.models[0].signal.system):
        for models in _sharing(posterior, name, "t0"):
            if not _may_shine(posterior, name):
                continue
            planet = Planet(name, models, best)
            radius, depth = (float(planet.system[f"{name}.{key}"]) for key in ("r", "eclipse_depth"))
            if depth <= radius**2 or (t0 := planet.index("t0")) is None:
                continue
            eclipse = float(planet.system[f"{name}.t_eclipse"])
            values = {t0: start[t0] + math.remainder(eclipse - start[t0], planet.porb)}
            if (porb := planet.index("porb")) is not None:
                values[porb] = planet.porb
            yield _changed(posterior, start, values)


def harmonics(posterior: Posterior, best: Array) -> Iterator[Array]:
    """Starts at any multiple or fraction of a free period that fits clearly better than `best`."""
    unknowns = posterior.unknowns
    for name in planets(posterior.models[0].signal.system):
        periods = unknowns.nonlinear_of(name, "porb")
        if len(periods) != 1 or len(groups := list(_sharing(posterior, name, *_EPHEMERIS))) != 1:
            continue
        index, planet = int(periods[0]), Planet(name, groups[0], best)
        present, *others = (
            _best_phase(posterior, planet, 1.0, {index: factor * best[index]})
            for factor in (1.0, *_HARMONICS)
            if unknowns.low[index] <= factor * best[index] <= unknowns.high[index]
        )
        for other in others:
            if present and other and other.score > present.score + _CLOSE_SCORE:
                yield _changed(posterior, best, other.values)


class _Locator:
    """One pass of scans over the planets. `scores` has the best score of each scan."""

    def __init__(
        self, posterior: Posterior, start: Array, refit_noise: bool, other_durations: bool = True
    ) -> None:
        self._other_durations = other_durations
        self.scores: list[float] = []
        self._posterior, self._x, self._refit_noise = posterior, start, refit_noise
        self._warnings: list[str] = []
        self._runners_up: list[_RunnerUp] = []

    def run(self, skip_largest: bool = False) -> Located:
        """Scan the planets in turn, the largest first, so that each is sought in what the others leave."""
        for place, name in enumerate(planets(self._posterior.models[0].signal.system)):
            if place or not skip_largest:
                self._place_ephemeris(name)
            self._place_eclipse(name)
        closest = sorted(self._runners_up, key=lambda other: other.behind)[:_MOST_ALTERNATIVES]
        return Located(self._x, [self._start_with(other) for other in closest], self._warnings)

    def _start_with(self, other: _RunnerUp) -> Array:
        """An eclipse was placed from the best transits, so it is sought again from any others."""
        locator = _Locator(
            self._posterior, _changed(self._posterior, self._x, other.values), self._refit_noise
        )
        if other.moved is not None:
            locator._place_eclipse(other.moved)
        return locator._x

    def _place_ephemeris(self, name: str) -> None:
        groups = list(_sharing(self._posterior, name, *_EPHEMERIS))
        for models in groups:
            noisy = self._with_noise()
            scan = EphemerisScan(self._posterior, Planet(name, models, noisy))
            # A period or a duration that other data sets share cannot be judged from these alone.
            candidates = scan.candidates(scan_period=len(groups) == 1)
            self._warnings += scan.warnings
            self.scores.append(candidates[0].score if candidates else 0.0)
            if candidates:
                self._choose(candidates, stay=scan.is_near(candidates[0], None, _NEAR), moved=name)
                if len(groups) == 1 and self._other_durations:
                    placed = _changed(self._posterior, noisy, candidates[0].values)
                    self._try_durations(name, models, placed, candidates[0], scan)

    def _place_eclipse(self, name: str) -> None:
        for models in _sharing(self._posterior, name, *_ECLIPSE):
            scan = EclipseScan(self._posterior, Planet(name, models, self._with_noise()), self._x)
            if candidates := scan.candidates():
                self.scores.append(candidates[0].score)
                self._choose(candidates, stay=scan.is_near(candidates[0], _NEAR), moved=None)

    def _choose(self, candidates: list[Candidate], stay: bool, moved: str | None) -> None:
        best, *others = candidates
        if not stay and best.score > 0:
            self._x = _changed(self._posterior, self._x, best.values)
        for other in others:
            if (behind := _behind(best, other)) < 1 and other.score > 0:
                self._runners_up.append(_RunnerUp(behind, other.values, moved))

    def _try_durations(
        self, name: str, models: list[DatasetModel], x: Array, best: Candidate, scan: EphemerisScan
    ) -> None:
        """If the duration is free, add the longer or shorter events that beat `best`, or are elsewhere."""
        if not orbit_sizes(self._posterior, name):
            return
        planet = Planet(name, models, x)
        trials = (_best_phase(self._posterior, planet, factor, {}) for factor in _DURATIONS)
        found = sorted((one for one in trials if one is not None), key=lambda one: -one.score)
        kept = [best] if not found or found[0].score <= best.score else []
        for other in found:
            close = _behind(max(best, found[0], key=lambda one: one.score), other) < 1
            if close and not any(scan.is_near(other, one, _NEAR) for one in kept):
                kept.append(other)
                self._runners_up.append(_RunnerUp(_behind(best, other), other.values, name))

    def _with_noise(self) -> Array:
        """x with the noise that suits it. A scan fits the linear unknowns by itself."""
        if not self._refit_noise:
            return self._x
        return fit_noise(self._posterior, solve_linear(self._posterior, self._x).x, explore=True)


def _best_phase(
    posterior: Posterior, present: Planet, stretch: float, period: dict[int, float]
) -> Candidate | None:
    """The best place for events that last `stretch` times as long, at any new `period`, by its index.

    What is not free stays as it is. There is none if the orbit is impossible, or would pass for outliers.
    """
    name, models, x = present.name, present.models, present.x
    # The duration goes as porb/a, and a as the cube root of porb² times the density.
    longer = math.prod(value / x[index] for index, value in period.items())
    sizes = {index: x[index] * longer / stretch**power for index, power in orbit_sizes(posterior, name)}
    values = period | sizes
    try:
        if (tilt := present.index("inc")) is not None:
            system = models[0].system_at(_changed(posterior, x, values))
            silence_collision_warning(system)
            system[f"{name}.impact"] = present.system[f"{name}.impact"]
            values[tilt] = system[f"{name}.inc"]
        planet = Planet(name, models, _changed(posterior, x, values))
    except ValueError:
        return None
    candidates = EphemerisScan(posterior, planet).candidates(scan_period=False)
    if not candidates or (present.is_resolved and not planet.is_resolved):
        return None
    return Candidate(values | candidates[0].values, candidates[0].score)


def _changed(posterior: Posterior, x: Array, values: dict[int, float]) -> Array:
    changed = x.copy()
    changed[list(values)] = list(values.values())
    return posterior.unknowns.clipped(changed)


def _may_shine(posterior: Posterior, planet: str) -> bool:
    system = posterior.models[0].signal.system
    fitted = posterior.unknowns.nonlinear_of(planet, "L", "eclipse_depth").size
    return bool(fitted or system[f"{planet}.L"] or any(block.body == planet for block in posterior.maps))


def _behind(best: Candidate, other: Candidate) -> float:
    return (best.score - other.score) / max(_CLOSE_SHARE * best.score, _CLOSE_SCORE)


def _sharing(posterior: Posterior, planet: str, *attributes: str) -> Iterator[list[DatasetModel]]:
    """The data sets, grouped by the unknowns that they have for these attributes. None if none is free."""
    groups: dict[tuple[int, ...], list[DatasetModel]] = {}
    for model in posterior.light_models:
        indices = (model.signal.parameters.get(f"{planet}.{attribute}") for attribute in attributes)
        groups.setdefault(tuple(int(index) for index in indices if index is not None), []).append(model)
    return (models for indices, models in groups.items() if indices)
