"""The best fit: the lowest of the minima that lie downhill from the start, and from better starts.

`events` finds where the transits and eclipses are, with the matched filter of `scan`, and `phases` does
so for moons. `shapes` mends values from which a local fit cannot move, and `durations` tries other orbits
with the same transits. `transit_times` places single transits, and `orbits` reads radial velocities.
`rotation` seeks periods of rotation, and `aliases` the other numbers of orbits between far events.
`silhouettes` turns a flattened or ringed planet, and `tilts` an oblate star.
`shadows` finds a planet's trail in line profiles, and `trails` is their periodogram.
`spots` places spots, at the bumps that `crossings` finds and at the dips of a rotation.
"""

from __future__ import annotations

import contextlib
import math
from collections.abc import Iterable
from dataclasses import replace

from .._base.arrays import Array
from .._optimize.local import Minimum, local_minimum
from .._optimize.solution import Rival, Solution
from .._posterior.posterior import Posterior
from . import (
    aliases,
    durations,
    events,
    orbits,
    periodic,
    phases,
    rotation,
    shadows,
    shapes,
    silhouettes,
    spots,
    tilts,
    transit_times,
)

# The steps that a start is given to show that it leads somewhere.
_TRIAL_STEPS = 50
# Another minimum must be lower by this to be preferred to an earlier one, such as the user's own.
_CLEARLY_LOWER = 0.01
# A minimum whose cost is higher by less than this is over a hundredth as likely as the best.
_RIVAL = 2 * math.log(100)
# Minima are distinct if they are this many standard deviations apart.
_DISTINCT = 5.0


def best_fit(posterior: Posterior, start: Array, search: bool) -> Solution:
    """The lowest minimum that is found. Without `search`, the one that is downhill from `start`."""
    start = posterior.unknowns.clipped(periodic.near_priors(posterior, start))
    if not (search and posterior.unknowns.nonlinear.size):
        best = spots.placed(posterior, start, local_minimum(posterior, start))
        return Solution.at(posterior, periodic.wrapped(posterior, best))

    minima = _Minima(posterior, start)
    visible = shapes.visible(posterior, start)
    # Most starts are good, and one scan about their own minimum shows it.
    settled = events.settled(posterior, minima.best.x) if minima.best.converged else None
    placed, alternatives, warnings = settled or events.locate(posterior, visible)
    minima.follow([*orbits.starts(posterior, transit_times.locate(posterior, placed)), *alternatives])
    minima.follow(rotation.starts(posterior, visible if settled is None else placed))
    minima.follow(events.exchanged(posterior, minima.best.x, visible))
    minima.follow([transit_times.locate(posterior, minima.best.x)])
    minima.follow(orbits.spins(posterior, minima.best.x))
    minima.follow(shadows.starts(posterior, minima.best.x))
    minima.follow(shadows.twins(posterior, minima.best.x))
    # A fraction of a wrong period may be a fraction of the right one too.
    earlier = None
    while earlier is not minima.best:
        earlier = minima.best
        minima.follow(events.harmonics(posterior, earlier.x))
    if settled is None and events.can_move(posterior):
        minima.follow(events.fainter(posterior, shapes.visible(posterior, minima.best.x)))
    minima.follow(phases.starts(posterior, minima.best.x, visible))
    minima.follow(durations.starts(posterior, minima.best))
    minima.follow(silhouettes.starts(posterior, minima.best.x))
    minima.follow(tilts.starts(posterior, minima.best.x))
    minima.follow(tilts.images(posterior, minima.best.x))
    for other, first in shapes.restarts(posterior, minima.best.x, visible):
        with contextlib.suppress(ValueError):
            minima.descend(local_minimum(posterior, other, first, _TRIAL_STEPS).x)
    aliases.walk(posterior, minima.best, minima.descend, _RIVAL)

    best = minima.best if minima.best.converged else local_minimum(posterior, minima.best.x)
    spotted, images = spots.mirrored(posterior, spots.placed(posterior, start, best), _RIVAL)
    solution = Solution.at(posterior, periodic.wrapped(posterior, spotted))
    rivals = _rivals(posterior, solution, minima.found) if spotted is best else []
    return replace(solution, rivals=[*images, *rivals], warnings=warnings)


class _Minima:
    """The minima that have been `found`. The first is downhill from the user's start, and wins a tie."""

    def __init__(self, posterior: Posterior, start: Array) -> None:
        self._posterior = posterior
        self.found = [local_minimum(posterior, start, most_steps=_TRIAL_STEPS)]
        self._tried = {start.tobytes(), self.found[0].x.tobytes()}

    @property
    def best(self) -> Minimum:
        least = min(minimum.cost for minimum in self.found)
        return next(minimum for minimum in self.found if minimum.cost <= least + _CLEARLY_LOWER)

    def descend(self, start: Array) -> Minimum | None:
        """Add the minimum below a start. There is none outside a range that ties parameters together."""
        try:
            minimum = local_minimum(
                self._posterior, start, most_steps=_TRIAL_STEPS, to_beat=self.best.cost + _RIVAL
            )
        except ValueError:
            return None
        self._tried.update([start.tobytes(), minimum.x.tobytes()])
        self.found.append(minimum)
        return minimum

    def follow(self, starts: Iterable[Array]) -> None:
        for start in starts:
            if start.tobytes() not in self._tried:
                self.descend(start)


def _rivals(posterior: Posterior, best: Solution, minima: list[Minimum]) -> list[Rival]:
    """The distinct minima that fit nearly as well, allowing for errors that are stated too small."""
    if len(minima) == 1:
        return []
    unknowns = posterior.unknowns
    variance = max(sum(model.chi2(best.x) for model in posterior.models) / posterior.n, 1.0)
    errors = {index: best.deviation(unknowns.derived[unknowns.names[index]]) for index in unknowns.nonlinear}

    def differing(x: Array, other: Array) -> list[int]:
        apart = abs(periodic.difference(posterior, x, other))
        return [index for index, error in errors.items() if apart[index] > _DISTINCT * error * variance**0.5]

    # The solution's own cost is that of noise which allows for bias, so the minima are compared as found.
    rivals, seen, least = [], [best.x], min(minimum.cost for minimum in minima)
    for minimum in sorted(minima, key=lambda minimum: minimum.cost):
        excess = minimum.cost - least
        if minimum.converged and excess < _RIVAL * variance and all(differing(minimum.x, x) for x in seen):
            seen.append(minimum.x)
            values = {
                unknowns.names[index]: float(minimum.x[index]) for index in differing(minimum.x, best.x)
            }
            rivals.append(Rival(values, max(excess, 0.0)))
    return rivals
