"""The best fit: the lowest of the minima that lie downhill from the start, and from better starts.

`events` finds where the transits and eclipses are, with the matched filter of `scan`, and `phases` does
so for moons. `shapes` mends values from which a local fit cannot move, and `durations` tries other orbits
with the same transits. `transit_times` places single transits, and `orbits` reads radial velocities.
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
from . import durations, events, orbits, periodic, phases, shapes, transit_times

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
        return Solution.at(posterior, periodic.wrapped(posterior, local_minimum(posterior, start)))

    visible = shapes.visible(posterior, start)
    placed, alternatives, warnings = events.locate(posterior, visible)
    placed, *other_orbits = orbits.starts(posterior, transit_times.locate(posterior, placed))
    minima: list[Minimum] = []
    tried = {start.tobytes()}

    def descend(x: Array) -> Minimum:
        to_beat = min((minimum.cost for minimum in minima), default=math.inf) + _RIVAL
        minimum = local_minimum(posterior, x, most_steps=_TRIAL_STEPS, to_beat=to_beat)
        tried.update([x.tobytes(), minimum.x.tobytes()])
        return minimum

    def follow(starts: Iterable[Array]) -> None:
        for other in starts:
            if other.tobytes() not in tried:
                with contextlib.suppress(ValueError):  # out of a range that ties parameters together
                    minima.append(descend(other))

    # The likeliest start goes first, so that hopeless ones can be given up. The user's own wins a tie.
    follow([placed])
    minima.insert(0, descend(start))
    follow([*alternatives, *other_orbits])
    follow(events.exchanged(posterior, _lowest(minima).x, visible))
    follow([transit_times.locate(posterior, _lowest(minima).x)])
    follow(orbits.spins(posterior, _lowest(minima).x))
    follow(events.harmonics(posterior, _lowest(minima).x))
    follow(events.fainter(posterior, shapes.visible(posterior, _lowest(minima).x)))
    follow(phases.starts(posterior, _lowest(minima).x, visible))
    follow(durations.starts(posterior, _lowest(minima)))
    for other, first in shapes.restarts(posterior, _lowest(minima).x, visible):
        with contextlib.suppress(ValueError):
            minima.append(descend(local_minimum(posterior, other, first, _TRIAL_STEPS).x))

    best = _lowest(minima)
    if not best.converged:
        best = local_minimum(posterior, best.x)
    solution = Solution.at(posterior, periodic.wrapped(posterior, best))
    return replace(solution, rivals=_rivals(posterior, solution, minima), warnings=warnings)


def _lowest(minima: list[Minimum]) -> Minimum:
    least = min(minimum.cost for minimum in minima)
    return next(minimum for minimum in minima if minimum.cost <= least + _CLEARLY_LOWER)


def _rivals(posterior: Posterior, best: Solution, minima: list[Minimum]) -> list[Rival]:
    """The distinct minima that fit nearly as well, allowing for errors that are stated too small."""
    unknowns = posterior.unknowns
    variance = max(sum(model.chi2(best.x) for model in posterior.models) / posterior.n, 1.0)
    errors = {index: best.deviation(unknowns.derived[unknowns.names[index]]) for index in unknowns.nonlinear}

    def differing(x: Array, other: Array) -> list[int]:
        apart = abs(periodic.difference(posterior, x, other))
        return [index for index, error in errors.items() if apart[index] > _DISTINCT * error * variance**0.5]

    rivals, seen = [], [best.x]
    for minimum in sorted(minima, key=lambda minimum: minimum.cost):
        excess = minimum.cost - best.cost
        if minimum.converged and excess < _RIVAL * variance and all(differing(minimum.x, x) for x in seen):
            seen.append(minimum.x)
            values = {
                unknowns.names[index]: float(minimum.x[index]) for index in differing(minimum.x, best.x)
            }
            rivals.append(Rival(values, max(excess, 0.0)))
    return rivals
