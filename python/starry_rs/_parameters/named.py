"""Adding a parameter of the system, such as "b.r" or "A.u", to the unknowns."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .._base.arrays import Array
from .._engine.attributes import ATTRIBUTES
from .._engine.names import Name, split_name
from .._engine.record import record_of
from .._model.system import System
from .maps.basis import harmonic_indices
from .unknowns import Indices, Unknowns, joined

#: The share of an orbit by which a transit can be early or late. The engine's limit is a quarter.
MOST_OFFSET = 0.245
# The engine takes an asymmetry or an oblateness up to 1, but not 1 itself.
_MOST_SHAPE = 1 - 1e-6
#: The least `r_m` that the engine takes, in metres.
LEAST_RADIUS = 1000.0


def add_parameter(unknowns: Unknowns, system: System, text: str, dataset: str | None) -> Indices:
    """The new entries of x, in the shape of the parameter."""
    name = replace(split_name(text, system.names), dataset=dataset)
    attribute = ATTRIBUTES[name.attribute]
    orbits = name.body != system.names[0]
    idle = ("r", "L", "teff") if system.primary.oblateness is None else ("r", "L", "teff", "mass")
    if not attribute.gradient or (not orbits and name.attribute in idle):
        raise ValueError(f"{text} cannot be fitted")

    values = _starting_values(system, text, name)
    low, high = attribute.range
    if name.attribute in ("asymmetry", "oblateness"):
        low, high = max(low, -_MOST_SHAPE), _MOST_SHAPE
    if name.attribute == "r_m":
        low = LEAST_RADIUS
    # A cap beyond a hemisphere is its complement with the other sign, and a facula cannot outshine all.
    if name.attribute == "spot_radius":
        high = max(90.0, values.max())
    if name.attribute == "spot_contrast":
        low = min(-1.0, values.min())
    if name.attribute == "ttv":
        high = MOST_OFFSET * system[f"{name.body}.porb"]
        low = -high
    if name.attribute == "inc" and not orbits:
        # An inclination beyond these is one within them, with the star turned by 180° on the sky.
        low, high, values = 0.0, 180.0, np.abs(values - 360 * np.round(values / 360))
    is_periodic = attribute.periodic
    if name.attribute == "obliquity" and abs(values) <= 90 and _has_no_map(system, name.body):
        # A silhouette is the same with its axis reversed.
        low, high, is_periodic = -90.0, 90.0, False
    indices = [
        unknowns.add_nonlinear(single, float(start), low, high, angle=is_periodic)
        for single, start in zip(_single_names(name, values), values.ravel(), strict=True)
    ]
    if orbits and name.attribute == "r":
        unknowns.edges[indices[0]] = 0.0
    if orbits and name.attribute in ("inc", "impact"):
        _leave_edge_on(unknowns, indices[0], name, system)
    return joined(indices).reshape(values.shape)


def _has_no_map(system: System, name: str) -> bool:
    """Whether a body has no features, and no degree that asks a fit to find some."""
    body = system.bodies[system.names.index(name)]
    is_mapped = body.lmax > 0 and record_of(body).lmax_given
    return not (is_mapped or body.y[1:].any() or system[f"{name}.albedo"] is not None)


def _starting_values(system: System, text: str, name: Name) -> Array:
    value = system[text]
    if value is None and name.attribute == "prot":
        value = system[f"{name.body}.porb"]
    elif value is None and name.attribute == "albedo":
        value = 0.0
    values = np.asarray(value, dtype=np.float64)
    if not (values.size and np.isfinite(values).all()):
        shown = np.asarray(value).tolist()
        raise ValueError(f"{text} is {shown}: give it a starting value, so that it can be fitted")
    return values


def _single_names(name: Name, values: Array) -> list[Name]:
    """A name for each number in a parameter."""
    if not values.ndim:
        return [name]
    if ATTRIBUTES[name.attribute].indices == 1:
        return [replace(name, index=(n + 1,)) for n in range(values.size)]
    first = 1 if name.attribute == "y" else 0
    return [replace(name, index=index) for index in harmonic_indices(first + values.size)[first:]]


def _leave_edge_on(unknowns: Unknowns, index: int, name: Name, system: System) -> None:
    """An edge-on orbit is a stationary point between two mirror images: start beside it.

    For a single planet the two fit equally well, so it stays on the side where it starts.
    """
    if name.attribute == "inc":
        edge, unit_impact = 90.0, -math.degrees(1 / system[f"{name.body}.a"])
    else:
        edge, unit_impact = 0.0, 1.0
    unknowns.edges[index] = edge
    if unknowns.start[index] == edge:
        unknowns.start[index] += 0.1 * unit_impact
    if len(system.secondaries) == 1:
        side = unknowns.low if unknowns.start[index] > edge else unknowns.high
        side[index] = edge
