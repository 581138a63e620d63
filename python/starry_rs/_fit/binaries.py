"""Double-lined binaries: whose velocities each row holds, their shared offsets, and where to start."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._base.messages import listed
from .._data import Velocities
from .._data.rows import Rows
from .._model.internals import set_given, was_given
from .._model.system import System
from .._parameters.physical import dynamical_axis
from .._parameters.quantities import planets_of
from .._parameters.systems import with_settings
from .best_fit import BestFit


def by_body(data: Velocities, body: str | None, system: System) -> Iterator[tuple[str | None, Velocities]]:
    """Each star's rows, under its name, or None for the primary. A `body` takes that star's rows alone."""
    names = system.names
    if body is not None and body not in names:
        raise KeyError(f"body is {body!r}, but the system has {listed(names, 8)}")
    if body is not None and body not in (names[0], *planets_of(system)):
        raise ValueError(f"body is {body!r}, which is a moon: velocities are of the primary or a companion")
    second = data.component == 2
    if body is not None:
        rows = second if body != names[0] else ~second
        yield None if body == names[0] else body, data.subset(rows) if 0 < rows.sum() < len(data) else data
        return
    if not second.all():
        yield None, data.subset(~second) if second.any() else data
    if second.any():
        yield _companion(data, system), data.subset(second).replace(dropped=data.dropped * second.all())


def _companion(data: Velocities, system: System) -> str:
    """The system's second star: its only secondary, or the only one that has a mass ratio."""
    names = planets_of(system)
    stars = [name for name in names if system[f"{name}.mass_ratio"] > 0] or names
    if len(stars) == 1:
        return stars[0]
    remedy = f"give one of {listed(names)} a mass_ratio" if names else "add the second star to the system"
    raise ValueError(f"{data.source or 'the data set'} has the velocities of two stars: {remedy}")


def same_instrument(part: Velocities, others: Sequence[Velocities]) -> int | None:
    """Which of the primary's velocities come from the instrument of a companion's `part`, if that is plain.

    They have its label. Data that name no instrument go by their times, since one spectrum gives both stars.
    """
    label = part.instrument[0]
    alike = [place for place, other in enumerate(others) if other.instrument[0] == label]
    if len(alike) == 1:
        return alike[0]
    unnamed = [place for place, other in enumerate(others) if _is_unnamed(other) and _is_unnamed(part)]
    shared = {place: np.isin(part.time, others[place].time).mean() for place in alike or unnamed}
    best = max(shared, key=shared.__getitem__, default=None)
    return best if best is not None and shared[best] >= 0.5 else None


def _is_unnamed(data: Velocities) -> bool:
    return bool(data.instrument[0] == (Path(data.source).stem if data.source else "rv"))


def amplitudes(datasets: Sequence[Rows], body: str | None) -> float:
    """A rough semi-amplitude of one star from the scatter of its velocities, or 0 if there are none."""
    parts = [
        part.flux for one in datasets if one.is_velocity and one.body == body for part in one.by_source()
    ]
    return math.sqrt(2) * float(np.std(np.concatenate([one - one.mean() for one in parts]))) if parts else 0.0


def with_measured_radius(best: BestFit) -> BestFit:
    """The fit with the light delay of the radius that both stars' orbits give, unless one was given."""
    setup = best.setup
    star, companions = setup.system.names[0], best.posterior.unknowns.companions
    is_stated = was_given(setup.system.primary, "r_m") or f"{star}.r_m" in (setup.options.priors or {})
    if setup.options.plain or is_stated or not (companions and setup.system.primary.r_m):
        return best
    fitted = best.posterior.models[0].system_at(best.solution.x)
    orbit = (fitted[f"{companions[0]}.{name}"] for name in ("K", "mass_ratio", "ecc", "porb", "inc", "a"))
    amplitude, ratio, ecc, porb, inc, a = orbit
    radius = float(dynamical_axis(amplitude, ratio, ecc, porb)) / abs(math.sin(math.radians(inc))) / a
    if radius < 1e6:  # The velocities show no orbit, which the checks report.
        return best
    system = with_settings(setup.system, {f"{star}.r_m": radius})
    set_given(system.primary, "r_m", False)
    return best.adjusted(replace(setup, system=system))
