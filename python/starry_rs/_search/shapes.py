"""Starts that avoid the traps in a transit's shape: no overlap, no depth, and wild limb darkening."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._base.arrays import Array
from .._parameters.events import planets
from .._parameters.unknowns import Indices, joined
from .._posterior import limb_darkening
from .._posterior.model import DatasetModel
from .._posterior.posterior import Posterior

_TYPICAL_IMPACT, _TYPICAL_RADIUS = 0.5, 0.05
# A smaller planet blocks under a part per million.
_INVISIBLE_RADIUS = 1e-3
# Limb darkening that is physical and ordinary. The first coefficient of any other law is about this.
_TYPICAL_DARKENING = {"power2": (0.6, 0.6)}
_TYPICAL_FIRST_COEFFICIENT = 0.5
# The change in impact parameter or inclination that leaves the edge-on orbit for its other side.
_PAST_EDGE = 0.01


def visible(posterior: Posterior, start: Array) -> Array:
    """`start`, with free values replaced by ordinary ones where they would hide or distort a transit."""
    x = start.copy()
    for model in posterior.models:
        for planet in planets(model.signal.system):
            radius = model.signal.parameters.get(f"{planet}.r")
            if radius is not None and x[radius] < _INVISIBLE_RADIUS:
                x[radius] = _TYPICAL_RADIUS
            _leave_limb(model, planet, x, margin=0.0)
        _darken_ordinarily(model, x)
    return posterior.unknowns.clipped(x)


def restarts(posterior: Posterior, best: Array, start: Array) -> Iterator[tuple[Array, Indices]]:
    """Starts to try where `best` may be a trap, each with the unknowns to move before the others."""
    unknowns = posterior.unknowns
    darkening = joined(limb_darkening.free_coefficients(model) for model in posterior.models)

    # A planet that grazes or vanishes, or a star with no physical surface, can mimic a misplaced transit.
    x = best.copy()
    for model in posterior.models:
        for planet in planets(model.signal.system):
            radius = model.signal.parameters.get(f"{planet}.r")
            grazing = _leave_limb(model, planet, x, margin=1.0)
            if radius is not None and (grazing or x[radius] < _INVISIBLE_RADIUS):
                x[radius] = start[radius]
        _darken_ordinarily(model, x)
    if (x != best).any():
        star, *others = posterior.models[0].signal.system.names
        sizes = [
            unknowns.nonlinear_of(star, "density"),
            *(unknowns.nonlinear_of(name, "a") for name in others),
        ]
        x[joined([darkening, *sizes])] = start[joined([darkening, *sizes])]
        yield unknowns.clipped(x), np.setdiff1d(unknowns.nonlinear, darkening)

    # A planet that passes through its star makes a jump in the light curve, which a local fit cannot cross.
    for planet in planets(posterior.models[0].signal.system):
        shape = unknowns.nonlinear_of(planet, "ecc", "w", "ecosw", "esinw", "t_eclipse")
        if not shape.size:
            continue
        system = posterior.models[0].system_at(best)
        if system[f"{planet}.a"] * (1 - system[f"{planet}.ecc"]) < 1 + system[f"{planet}.r"]:
            x = best.copy()
            x[shape] = start[shape]
            yield x, np.setdiff1d(unknowns.nonlinear, shape)

    # A local fit stays on one side of an edge-on orbit. With other bodies about, the sides differ.
    for index, edge in unknowns.edges.items():
        beyond = edge - math.copysign(_PAST_EDGE, best[index] - edge)
        if abs(best[index] - edge) < _PAST_EDGE and unknowns.low[index] < beyond < unknowns.high[index]:
            x = best.copy()
            x[index] = beyond
            yield x, joined([index])


def _leave_limb(model: DatasetModel, planet: str, x: Array, margin: float) -> bool:
    """Give a typical impact parameter to a planet whose centre passes within `margin` radii of the limb.

    That is so, too, if it passes outside. x is changed in place, and only if the tilt is free.
    """
    signal = model.signal
    for attribute in ("impact", "inc"):
        index = signal.parameters.get(f"{planet}.{attribute}")
        if index is None:
            continue
        radius = signal.parameters.get(f"{planet}.r")
        reach = 1 - margin * float(signal.system[f"{planet}.r"] if radius is None else x[radius])
        if attribute == "impact" and abs(x[index]) <= reach:
            return False
        system = model.system_at(x)
        impact = system[f"{planet}.impact"]
        if abs(impact) > max(reach, _TYPICAL_IMPACT):
            system[f"{planet}.impact"] = math.copysign(_TYPICAL_IMPACT, impact)
            x[index] = system[f"{planet}.{attribute}"]
            return True
    return False


def _is_plainly_physical(model: DatasetModel, u: Array) -> bool:
    """Whether all the coefficients of a polynomial law are in `u`, positive, and together below 1."""
    star = model.signal.system.primary
    return bool(star.law == "polynomial" and len(u) == len(star.u) and u.min() >= 0 and u.sum() <= 1)


def _darken_ordinarily(model: DatasetModel, x: Array) -> None:
    """Replace free limb darkening that is unphysical, in place."""
    indices = limb_darkening.free_coefficients(model)
    if not indices.size or _is_plainly_physical(model, x[indices]):
        return
    if limb_darkening.violation(model, x) > 0:
        typical = _TYPICAL_DARKENING.get(model.signal.system.primary.law, (_TYPICAL_FIRST_COEFFICIENT,))
        x[indices] = np.pad(typical, (0, len(indices)))[: len(indices)]
