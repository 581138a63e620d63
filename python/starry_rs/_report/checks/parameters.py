"""Whether each parameter was measured by the data, and not set by a prior or a bound."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..._parameters.unknowns import Derived
from ..._posterior import limb_darkening
from ..._posterior.model import DatasetModel
from ..numbers import digits, listed, measurement
from .events import missing_planets
from .outcome import Outcome

# In σ.
_TENSION, _PRESSED = 3.3, 3.0
# If the variance is above this share of the prior's, the data have added nothing.
_PRIOR_ALONE = 0.99
# Limb darkening this far from physical, in units of the central intensity, is wrong whatever its error.
_WILD_DARKENING = 2.0


def unconstrained(outcome: Outcome) -> Iterator[str]:
    """Of a map, only the eclipse depth counts: its open combinations are normal, and are listed with it."""
    posterior, explained = outcome.posterior, missing_planets(outcome)
    expected = {int(index) for block in posterior.maps for index in block.indices}
    for block in posterior.maps:
        if block.is_star:  # the part of a star's map that does not turn looks like the scale
            expected.update(model.instrument.scale for model in posterior.models_of(block))
    names = [
        name
        for name, derived in posterior.unknowns.derived.items()
        if outcome.parameters[name]["error"] == math.inf
        and derived.name.body not in explained
        and (derived.name.attribute == "eclipse_depth" or not expected.issuperset(derived.indices.tolist()))
    ]
    if names:
        yield (
            f"the data do not constrain {', '.join(names)}: the model has no event at their times, or other "
            "free parameters have the same effect. Hold them, or give them priors"
        )


def at_bounds(outcome: Outcome) -> Iterator[str]:
    """The end of a natural range, as of `impact` or `q`, counts only if the data pull hard beyond it."""
    priors, derived = outcome.posterior.priors, outcome.posterior.unknowns.derived
    for name, (low, high) in priors.bounds.items():
        value, error = outcome.parameters[name]["value"], outcome.parameters[name]["error"]
        if error == math.inf or not (name in priors.given_bounds or _is_pressed(outcome, derived[name])):
            continue
        for bound in (low, high):
            if abs(value - bound) <= 1e-3 * min(error, high - low):
                yield f"{name} ends at its bound, {digits(bound)}, so its value and error are only a limit"


def _is_pressed(outcome: Outcome, derived: Derived) -> bool:
    solution, index = outcome.solution, int(derived.indices[0])
    if derived.logarithmic or derived.name.attribute == "r":  # no noise is no news; no radius has its own
        return False
    pull = abs(solution.R[:, index] @ solution.z) * solution.quadratic.deviation(derived.gradient(solution.x))
    return bool(pull > _PRESSED)


def far_from_priors(outcome: Outcome) -> Iterator[str]:
    """If both are right, the shift from a prior's mean has the prior's variance less the result's."""
    for name, (mean, sigma) in outcome.posterior.priors.gaussian.items():
        value, error = outcome.parameters[name]["value"], outcome.parameters[name]["error"]
        tension = abs(value - mean) / math.sqrt(max(sigma**2 - error**2, 1e-4 * sigma**2))
        if tension > _TENSION and error < math.inf:
            cause = _why_far(outcome, outcome.posterior.unknowns.derived[name], mean)
            yield (
                f"{name} = {measurement(value, error)} is far from its prior, {measurement(mean, sigma)}: "
                f"the data disagree with it by {tension:.1f} sigma. {cause}"
            )


def _why_far(outcome: Outcome, derived: Derived, mean: float) -> str:
    body = derived.name.body
    if derived.name.attribute != "t0":
        return "Check the prior and its unit, and the rest of the model"
    time = np.concatenate([model.dataset.time for model in outcome.posterior.models])
    orbits = np.abs(time - mean).min() / outcome.posterior.models[0].signal.system[f"{body}.porb"]
    if orbits > 2 and not outcome.posterior.unknowns.nonlinear_of(body, "porb").size:
        return (
            f"The prior is at another epoch, {orbits:.0f} orbits from the data, and takes the period as "
            f"exact: free {body}.porb with its own prior"
        )
    return "Check that both are in one time system: MJD and JD - 2400000 differ by half a day"


def set_by_priors(outcome: Outcome) -> Iterator[str]:
    names = [
        name
        for name, (_, sigma) in outcome.posterior.priors.gaussian.items()
        if _PRIOR_ALONE * sigma**2 < outcome.parameters[name]["error"] ** 2 < math.inf
        and not outcome.posterior.unknowns.derived[name].logarithmic
    ]
    if names:
        subject = (
            f"{names[0]} is set by its prior" if len(names) == 1 else f"{listed(names)} are set by priors"
        )
        yield f"{subject} alone: the data add nothing to that, so do not quote it as their measurement"


def unphysical_limb_darkening(outcome: Outcome) -> Iterator[str]:
    """Noise alone often takes a free law a little outside what is physical, and that does no harm."""
    for model in outcome.posterior.models:
        if not limb_darkening.free_coefficients(model).size:
            continue
        violation = limb_darkening.violation(model, outcome.solution.x)
        if violation > 0 and violation > min(_PRESSED * _violation_error(outcome, model), _WILD_DARKENING):
            star = model.signal.system.names[0]
            yield (
                f"the fitted limb darkening of {star} is not physical, being negative or brighter toward the "
                f"limb, which biases the radius: free {star}.q in place of {star}.u, or give it a prior"
            )
            return


def _violation_error(outcome: Outcome, model: DatasetModel) -> float:
    x, step = outcome.solution.x, 1e-6
    here, gradient = limb_darkening.violation(model, x), np.zeros(len(x))
    for index in limb_darkening.free_coefficients(model):
        moved = x.copy()
        moved[index] += step
        gradient[index] = (limb_darkening.violation(model, moved) - here) / step
    return outcome.solution.quadratic.deviation(gradient)
