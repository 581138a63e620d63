"""Whether spheres can describe a pair of stars, and whether each star has its own velocities."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._model.system import System
from ..._parameters import events
from ..numbers import measurement
from .outcome import Outcome

#: Past this stretch, spheres can miss a radius by over 0.3%, as the manual's page on binaries shows.
MOST_STRETCH = 0.01
# A companion that shines is a star if it is this large, in radii of the primary.
_STELLAR_RADIUS = 0.3


def stretch(radius: float, pull: float, ecc: float) -> float:
    """By how much a star is longer toward its companion than along its axis, at periastron.

    `radius` is over the semi-major axis, and `pull` is the companion's mass over its own. To first order in
    the Roche potential the tide gives 3q/2 and a synchronous spin (1 + q)/2, each times the radius cubed.
    """
    return (1.5 * pull / (1 - ecc) ** 3 + (1 + pull) / 2) * radius**3


def close_pairs(outcome: Outcome) -> Iterator[str]:
    """Two stars whose light curve is fitted, and of which one is far from round."""
    for system in outcome.systems[: bool(outcome.curves)]:
        for name in events.planets(system):
            r, a, ecc = (float(system[f"{name}.{attribute}"]) for attribute in ("r", "a", "ecc"))
            is_star = r > _STELLAR_RADIUS and np.any(system[f"{name}.L"])
            if not (is_star or name in outcome.posterior.unknowns.companions):
                continue
            ratio, assumed = _mass_ratio(system, name, r)
            own = {system.names[0]: stretch(1 / a, ratio, ecc), name: stretch(r / a, 1 / ratio, ecc)}
            worst = max(own, key=own.__getitem__)
            if own[worst] > MOST_STRETCH:
                yield (
                    f"{system.names[0]} and {name} are too close to be spheres: tides stretch {worst} by "
                    f"{own[worst]:.1%}{assumed}, and past {MOST_STRETCH:.0%} the radii and the light ratio "
                    "are biased, which their errors do not include. Use a model of Roche lobes"
                )


def _mass_ratio(system: System, name: str, r: float) -> tuple[float, str]:
    """The mass ratio, and words for one that had to be assumed. A dwarf's mass goes nearly as its radius."""
    if ratio := system[f"{name}.mass_ratio"]:
        return ratio, ""
    return min(r, 1.0), f" for a mass_ratio of {min(r, 1.0):.2g}"


def exchanged_stars(outcome: Outcome) -> Iterator[str]:
    """Velocities that move against the orbit, as when each star was given the other's."""
    for name in outcome.posterior.unknowns.companions:
        amplitude = outcome.parameters.get(f"{name}.K")
        if amplitude is not None and amplitude["value"] <= 0:
            yield (
                f"{name}.K is {measurement(amplitude['value'], amplitude['error'])}, so the two stars' "
                f"velocities may be exchanged, and no mass is derived: the first star is the one that is "
                f"eclipsed at {name}.t0"
            )
