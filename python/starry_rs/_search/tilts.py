"""Starts for the tilt of an oblate star.

A transit shows which side of its chord is brighter, and several tilts do that about equally well. The same
star spinning the other way gives just the same light.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

from .._base.arrays import Array
from .._parameters.unknowns import Indices
from .._posterior.posterior import Posterior

_INCLINATIONS, _OBLIQUITIES = (70.0, 110.0), (-70.0, -20.0, 20.0, 70.0)
# The least oblateness with which the angles show.
_OBLATENESS = 0.01


def starts(posterior: Posterior, best: Array) -> Iterator[Array]:
    """The `best` fit with the star tilted in several ways."""
    if _can_tilt(posterior):
        yield from _tilted(posterior, best, itertools.product(_INCLINATIONS, _OBLIQUITIES))


def images(posterior: Posterior, best: Array) -> Iterator[Array]:
    """The `best` fit with the star's spin reversed, and both of those mirrored in the planet's path."""
    if _can_tilt(posterior):
        star = posterior.models[0].system_at(best).primary
        inc, obl = star.inc, star.obl
        yield from _tilted(posterior, best, [(180 - inc, obl + 180), (inc, 180 - obl), (180 - inc, -obl)])


def _entries(posterior: Posterior, *attributes: str) -> Indices:
    return posterior.unknowns.nonlinear_of(posterior.models[0].signal.system.names[0], *attributes)


def _can_tilt(posterior: Posterior) -> bool:
    is_round = posterior.models[0].signal.system.primary.oblateness == 0
    return bool(
        (not is_round or _entries(posterior, "oblateness").size) and _entries(posterior, "inc", "obl").size
    )


def _tilted(posterior: Posterior, best: Array, tilts: Iterable[tuple[float, float]]) -> Iterator[Array]:
    inc, obl, oblateness = (_entries(posterior, name) for name in ("inc", "obl", "oblateness"))
    for tilt in tilts:
        x = best.copy()
        x[inc], x[obl] = tilt
        x[oblateness] = x[oblateness].clip(min=_OBLATENESS)
        yield posterior.unknowns.clipped(x)
