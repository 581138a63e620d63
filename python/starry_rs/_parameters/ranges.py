"""The ranges that a fit gives its unknowns unasked, where they depend on the rest of the model."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

import numpy as np

from .._base.arrays import Array
from .._engine.names import Name
from .._model.internals import was_given
from .._model.system import System
from .darkening import physical_region
from .targets import Targets
from .unknowns import Unknowns


def keep_darkening_physical(
    unknowns: Unknowns, targets: Targets, exempt: Collection[Name]
) -> tuple[list[str], Array, Array]:
    """Narrow the box of each free law, unless a name in `exempt` is one of its coefficients in either form.

    Returns the bodies whose laws are held, and `rows` and `constants`, with rows·x + constants ≥ 0.
    """
    laws: dict[tuple[str, str | None], dict[int, int]] = {}
    for one in unknowns.derived.values():
        if one.name.attribute == "u":
            laws.setdefault((one.name.body, one.name.dataset), {})[one.name.index[0] - 1] = int(
                one.indices[0]
            )
    stated = {(name.body, name.dataset) for name in exempt if name.attribute in ("u", "q")}
    bodies, rows, constants = [], [np.empty((0, len(unknowns)))], [np.empty(0)]
    for (body, label), free in laws.items():
        if label is not None:
            free = laws.get((body, None), {}) | free
        elif any(
            other == body and own is not None and free.keys().isdisjoint(laws[other, own])
            for other, own in laws
        ):
            continue  # each data set's law includes these
        system = targets.quantities_of(label).system
        surface = system.bodies[system.names.index(body)]
        if (body, label) in stated or not (
            region := physical_region(surface.law, np.asarray(surface.u), free)
        ):
            continue
        indices = list(free.values())
        unknowns.low[indices], unknowns.high[indices] = np.transpose(region.box)
        rows.append(np.zeros((len(region.rows), len(unknowns))))
        rows[-1][:, indices] = region.rows
        constants.append(region.constants)
        bodies.append(body)
    return list(dict.fromkeys(bodies)), np.vstack(rows), np.concatenate(constants)


def keep_amplitudes_positive(unknowns: Unknowns, system: System, widths: Mapping[Name, float]) -> None:
    """Hold K at or above 0 where its sign is the same as half an orbit in a phase that is free.

    Elsewhere K may be negative, so that it is unbiased when faint. `widths` has those of priors and bounds.
    """
    for one in unknowns.derived.values():
        if one.name.attribute == "K" and _has_free_phase(unknowns, system, one.name.body, widths):
            index = one.indices[0]
            unknowns.low[index], unknowns.start[index] = 0.0, abs(unknowns.start[index])


def _has_free_phase(unknowns: Unknowns, system: System, planet: str, widths: Mapping[Name, float]) -> bool:
    body = system.bodies[system.names.index(planet)]
    has_size = unknowns.nonlinear_of(planet, "r").size or (
        was_given(body, "r") and np.any(system[f"{planet}.r"])
    )
    crosses = unknowns.nonlinear_of(planet, "inc", "impact").size or np.any(system[f"{planet}.duration"] > 0)
    if unknowns.has_light_curve and has_size and crosses:
        return False
    for index in unknowns.nonlinear_of(planet, "t0", "tref", "lambda0"):
        name = unknowns.derived[unknowns.names[index]].name
        turn = 360.0 if name.attribute == "lambda0" else system[f"{planet}.porb"]
        # Half a turn is then more than four widths away.
        if not widths.get(name, math.inf) < turn / 8:
            return True
    return False
