"""Starts for a planet's flattening and rings.

A transit shows only their outline on the sky. It has no derivative by the angles of a sphere, and none by
rings that are edge-on, and its mirror image fits almost as well. So a local fit needs several starts.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from .._base.arrays import Array
from .._parameters.events import planets
from .._posterior.posterior import Posterior

_ANGLES = {"obliquity": (-55.0, -20.0, 20.0, 55.0), "azimuth": (-50.0, 50.0)}
# The least values with which the angles show. The outer radius is over the inner.
_OBLATENESS, _RING_RATIO, _OPACITY = 0.05, 1.3, 0.5
_SIZES = ("oblateness", "elongation", "ring_inner", "ring_outer", "ring_opacity")


def starts(posterior: Posterior, best: Array) -> Iterator[Array]:
    """The `best` fit, with each planet's free shape made visible and turned in several ways."""
    unknowns, model = posterior.unknowns, posterior.models[0]
    for planet in planets(model.signal.system):
        if not unknowns.nonlinear_of(planet, *_SIZES, *_ANGLES).size:
            continue
        system, x = model.system_at(best), best.copy()
        least = {
            "oblateness": _OBLATENESS,
            "ring_outer": _RING_RATIO * system[f"{planet}.ring_inner"],
            "ring_opacity": _OPACITY,
        }
        for name, value in least.items():
            own = unknowns.nonlinear_of(planet, name)
            x[own] = x[own].clip(min=value)
        free = {name: own for name in _ANGLES if (own := unknowns.nonlinear_of(planet, name)).size}
        for angles in itertools.product(*(_ANGLES[name] for name in free)):
            # With both free, a negative obliquity looks like a positive one at another azimuth.
            if len(free) < 2 or angles[0] > 0:
                for own, angle in zip(free.values(), angles, strict=True):
                    x[own] = angle
                yield unknowns.clipped(x.copy())
