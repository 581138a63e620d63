"""Whether the model has anything in it that the data could measure."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..._base.messages import listed
from ..._data.clock import far_epoch
from ..._model.system import System
from ..._parameters import events
from ..._posterior.dips import dip_in_process
from ..._posterior.signals.velocity import ORBIT_IN_VELOCITIES
from ..numbers import digits
from .outcome import Outcome

# The fall in χ² that noise alone can offer to a search for an event.
_SIGNIFICANT = 20.0
# A radius that blocks a hundredth of a part per million.
_NO_RADIUS = 1e-4
_MAGNITUDES = 'if the values are magnitudes, read them with flux_unit="mag" (--flux-unit mag)'


def missing_planets(outcome: Outcome) -> list[str]:
    """The fitted planets of which nothing is in the data. If none is fitted, those of a flat model."""
    if not outcome.curves:
        return []
    system, planets = outcome.systems[0], events.planets(outcome.systems[0])
    fitted = [planet for planet in planets if _is_searched(outcome, planet) or _is_mapped(outcome, planet)]
    if fitted or any(np.ptp(curve["light"]) > 1e-12 for curve in outcome.curves):
        return [planet for planet in fitted if not _shows(outcome, planet)]
    # A `t0` in another time system has been warned of already.
    span = (float(outcome.curves[0]["time"].min()), float(outcome.curves[0]["time"].max()))
    return [planet for planet in planets if far_epoch(span, system[f"{planet}.t0"], planet, "") is None]


def missing_events(outcome: Outcome) -> Iterator[str]:
    """Planets with no transit or eclipse in the data, and models that hardly differ from a constant."""
    if not outcome.curves:
        return
    system, missing = outcome.systems[0], missing_planets(outcome)
    for planet in missing:
        names = [name for name, one in outcome.posterior.unknowns.derived.items() if one.name.body == planet]
        effect = f", which therefore do not constrain {listed(names)}" if names else ""
        cause = f"check {planet}.t0 = {digits(system[f'{planet}.t0'])} and {planet}.porb against their times"
        if abs(impact := system[f"{planet}.impact"]) > 1 + system[f"{planet}.r"]:
            cause = f"at an impact parameter of {impact:.3g} it misses the star"
        yield f"the model has no transit or eclipse of {planet} in the data{effect}: {cause}"
    nonlinear = any(_is_searched(outcome, planet) for planet in events.planets(system))
    if nonlinear and not missing and (significance := _significance(outcome)) < _SIGNIFICANT:
        yield (
            f"the model has no significant transit or eclipse in the data (it changes chi2 by "
            f"{significance:.1f}), so its parameters are not measured: check t0 and porb against the times"
        )


def events_in_noise(outcome: Outcome) -> Iterator[str]:
    """Dips that the model lacks, which a process has taken up."""
    for model in outcome.posterior.light_models:
        if dip := dip_in_process(model, outcome.solution.x):
            yield (
                f"the slow noise of {model.dataset.title} has dips that the model lacks, such as one of "
                f"{1e6 * dip.depth:.0f} ppm at {digits(dip.time)}, so the fit may be wrong: check t0 and "
                "porb, add a planet, or model the systematics"
            )


def vanished_planets(outcome: Outcome) -> Iterator[str]:
    unknowns = outcome.posterior.unknowns
    for body in outcome.posterior.models[0].signal.system.names[1:]:
        for index in unknowns.nonlinear_of(body, "r"):
            if outcome.solution.x[index] < _NO_RADIUS:
                yield (
                    f"{unknowns.names[index]} ends at its bound, 0: the data have no dip where the model has "
                    f"its transit; {_MAGNITUDES}"
                )


def _is_searched(outcome: Outcome, planet: str) -> bool:
    """Whether anything of a planet is free that the light curves must measure."""
    unknowns = outcome.posterior.unknowns
    names = (unknowns.derived[unknowns.names[index]].name for index in unknowns.nonlinear)
    in_velocities = ORBIT_IN_VELOCITIES if outcome.posterior.velocity_models else ()
    elsewhere = (*in_velocities, *(["Omega"] if outcome.posterior.profile_models else []))
    return any(name.body == planet and name.attribute not in elsewhere for name in names)


def _is_mapped(outcome: Outcome, planet: str) -> bool:
    return any(block.body == planet for block in outcome.posterior.maps)


def _shows(outcome: Outcome, planet: str) -> bool:
    """Whether a planet has an event in any data set, or else a phase curve."""
    return any(
        _has_phases(system, planet) or events.has_event(system, planet, curve["time"], curve["exposure_time"])
        for system, curve in zip(outcome.systems, outcome.curves, strict=True)
    )


def _has_phases(system: System, planet: str) -> bool:
    glows_unevenly = system[f"{planet}.L"] != 0 and np.any(system[f"{planet}.y"])
    return bool(glows_unevenly) or system[f"{planet}.albedo"] is not None


def _significance(outcome: Outcome) -> float:
    """The χ² between the system's light and a constant."""
    total = 0.0
    for model, curve in zip(outcome.posterior.light_models, outcome.curves, strict=True):
        change = curve["systematics"] * (curve["light"] - curve["light"].mean())
        total += float(np.sum(model.covariance(outcome.solution.x).whiten(change) ** 2))
    return total
