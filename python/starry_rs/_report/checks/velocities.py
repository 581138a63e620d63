"""Whether the radial velocities have the orbits and the anomaly that were fitted to them."""

from __future__ import annotations

from collections.abc import Iterator

from ..._base.messages import listed
from ..._parameters import events
from ..numbers import measurement
from .outcome import Outcome

# In σ. A search over periods and phases finds a signal nearly this strong in noise.
_DETECTED = 4.0


def undetected_orbits(outcome: Outcome) -> Iterator[str]:
    """Planets whose period or phase only the velocities could tell, and whose K may be 0."""
    posterior = outcome.posterior
    if not posterior.velocity_models:
        return
    system = posterior.velocity_models[0].system_at(outcome.solution.x)
    for planet in system.names[1:]:
        names = [
            posterior.unknowns.names[index] for index in posterior.unknowns.nonlinear_of(planet, "porb", "t0")
        ]
        names = [name for name in names if name not in posterior.priors.gaussian]
        amplitude = outcome.parameters.get(f"{planet}.K")
        if not names or amplitude is None or amplitude["value"] > _DETECTED * amplitude["error"]:
            continue
        if not any(
            events.has_event(system, planet, one["time"], one["exposure_time"]) for one in outcome.curves
        ):
            yield (
                f"the velocities do not detect {planet}: {planet}.K is "
                f"{measurement(amplitude['value'], amplitude['error'])}, so {listed(names)} may fit only "
                "noise"
            )


def missing_anomaly(outcome: Outcome) -> Iterator[str]:
    """A `vsini` that is fitted to velocities in which nothing hides the star."""
    if not outcome.posterior.velocity_models or outcome.posterior.profile_models:
        return
    model = outcome.posterior.velocity_models[0]
    system, time = model.system_at(outcome.solution.x), outcome.posterior.times_of(None)
    for body in outcome.posterior.unknowns.companions:
        is_eclipsed = events.in_eclipse(system, body, outcome.posterior.times_of(body)).any()
        if f"{body}.vsini" in model.signal.parameters and not is_eclipsed:
            yield f"no velocity of {body} is within its eclipse, so nothing measures {body}.vsini"
    name = f"{system.names[0]}.vsini"
    if name not in model.signal.parameters or system.primary.y[1:].any():
        return
    if not any(events.in_transit(system, planet, time).any() for planet in system.names[1:]):
        yield (
            f"no velocity is within a transit, so nothing measures {name}: check t0 and porb against their "
            "times"
        )
