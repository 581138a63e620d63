"""Putting each planet's transits and eclipses where the data have them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from ..._base.arrays import Array
from ..._problem.events import planets
from ..._problem.model import DatasetModel
from ..._problem.problem import Problem
from ..linear import solve_linear
from ..noise import fit_noise
from .eclipse import EclipseScan
from .ephemeris import EphemerisScan
from .planet import Candidate, Planet

# An event within this share of its duration of the best place is left to the local fit.
_NEAR = 0.2
# The scan knows an event's shape only roughly. A runner-up is tried if its score is lower by less than this
# share of the best, or by less than this much.
_CLOSE_SHARE, _CLOSE_SCORE = 0.2, 20.0
_MOST_ALTERNATIVES = 5


class Located(NamedTuple):
    """The start with each event in its best place, and other starts with one of them elsewhere."""

    x: Array
    alternatives: list[Array]
    warnings: list[str]


def locate(problem: Problem, start: Array) -> Located:
    """Scan the planets in turn, the largest first, so that each is sought in what the others leave."""
    x, warnings = start.copy(), []
    runners_up: list[tuple[float, Candidate]] = []

    def choose(candidates: list[Candidate], stay: bool) -> None:
        best, *others = candidates
        if not stay and best.score > 0:
            x[:] = _changed(problem, x, best)
        for other in others:
            behind = (best.score - other.score) / max(_CLOSE_SHARE * best.score, _CLOSE_SCORE)
            if behind < 1 and other.score > 0:
                runners_up.append((behind, other))

    for name in planets(problem.models[0].signal.system):
        groups = list(_sharing(problem, name, "t0", "porb"))
        for models in groups:
            scan = EphemerisScan(problem, Planet(name, models, _with_noise(problem, x)))
            # A period that other data sets share cannot be judged from these alone.
            if candidates := scan.candidates(scan_period=len(groups) == 1):
                choose(candidates, stay=scan.is_near(candidates[0], None, _NEAR))
            warnings += scan.warnings
        for models in _sharing(problem, name, "ecosw", "ecc", "w"):
            eclipse = EclipseScan(problem, Planet(name, models, _with_noise(problem, x)), x)
            if candidates := eclipse.candidates():
                choose(candidates, stay=eclipse.is_near(candidates[0], _NEAR))

    runners_up.sort(key=lambda entry: entry[0])
    return Located(x, [_changed(problem, x, other) for _, other in runners_up[:_MOST_ALTERNATIVES]], warnings)


def _sharing(problem: Problem, planet: str, *attributes: str) -> Iterator[list[DatasetModel]]:
    """The data sets, grouped by the entries that they have for these attributes. None if none is free."""
    groups: dict[tuple[int, ...], list[DatasetModel]] = {}
    for model in problem.models:
        entries = (model.signal.parameters.get(f"{planet}.{attribute}") for attribute in attributes)
        groups.setdefault(tuple(int(entry) for entry in entries if entry is not None), []).append(model)
    return (models for entries, models in groups.items() if entries)


def _with_noise(problem: Problem, x: Array) -> Array:
    """x with the noise that suits it. The scan fits the linear entries by itself."""
    if problem.unknowns.noise.size:
        return fit_noise(problem, solve_linear(problem, x).x, explore=True)
    return x


def _changed(problem: Problem, x: Array, candidate: Candidate) -> Array:
    changed = x.copy()
    changed[list(candidate.values)] = list(candidate.values.values())
    return problem.unknowns.clipped(changed)
