"""Reasons not to believe a best fit. Each check yields its warnings, with their likely cause.

A good fit should pass them all, so each statistical one is set to fail about one good fit in a thousand.
"""

from __future__ import annotations

from . import binaries, curvature, events, minimum, outliers, parameters, profiles, residuals, velocities
from .outcome import Outcome

__all__ = ["Outcome", "outcome_warnings"]

# The causes come before their symptoms.
_CHECKS = (
    events.missing_events,
    events.events_in_noise,
    events.vanished_planets,
    binaries.exchanged_stars,
    binaries.close_pairs,
    velocities.undetected_orbits,
    velocities.missing_anomaly,
    profiles.undetected_shadows,
    profiles.undetected_rotation,
    outliers.event_of_stray_points,
    outliers.stray_points,
    minimum.unconverged,
    minimum.rivals,
    residuals.improbable_chi2,
    residuals.improbable_velocities,
    profiles.unexplained_profiles,
    residuals.large_rescaling,
    residuals.heavy_clipping,
    residuals.correlation,
    parameters.unconstrained,
    curvature.understated_errors,
    parameters.at_bounds,
    parameters.far_from_priors,
    parameters.set_by_priors,
)


def outcome_warnings(outcome: Outcome) -> list[str]:
    return [warning for check in _CHECKS for warning in check(outcome)]
