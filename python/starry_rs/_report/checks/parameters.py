"""Whether each parameter was measured by the data, and not set by a prior or a bound."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator

import numpy as np

from ..._base.messages import listed
from ..._optimize.local import local_minimum
from ..._parameters.distributions import Normal
from ..._parameters.targets import Prior, Quantity
from ..._parameters.unknowns import Derived
from ..numbers import digits, measurement
from .events import missing_planets
from .outcome import Outcome

# In σ.
_TENSION, _PRESSED = 3.3, 3.0
# If the variance is above this share of the prior's, the data have added nothing.
_PRIOR_ALONE = 0.99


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
    for quantity, low, high, _ in priors.limits:
        value, error = _estimate(outcome, quantity)
        for bound in (low, high):
            if abs(value - bound) <= 1e-3 * min(error, high - low) < math.inf:
                yield f"{quantity.name} ends at its bound, {digits(bound)}, so it is only a limit"


def _is_pressed(outcome: Outcome, derived: Derived) -> bool:
    solution, index = outcome.solution, int(derived.indices[0])
    if derived.logarithmic or derived.name.attribute == "r":  # no noise is no news; no radius has its own
        return False
    pull = abs(solution.R[:, index] @ solution.z) * solution.quadratic.deviation(derived.gradient(solution.x))
    return bool(pull > _PRESSED)


def far_from_priors(outcome: Outcome) -> Iterator[str]:
    """The data's disagreement with each prior, in σ, where it is too large to be chance."""
    for term in outcome.posterior.priors.terms:
        quantity, stated = term
        value, error = _estimate(outcome, quantity)
        if error < math.inf and (tension := _tension(outcome, term, value, error)) > _TENSION:
            yield (
                f"{quantity.name} = {measurement(value, error)} is far from its prior, "
                f"{measurement(stated.centre, stated.width)}: the data disagree with it by "
                f"{tension:.1f} sigma. {_why_far(outcome, quantity, stated.centre)}"
            )


def _estimate(outcome: Outcome, quantity: Quantity) -> tuple[float, float]:
    """The best value of a number, and its error from the curvature."""
    if isinstance(quantity, Derived):
        estimate = outcome.parameters[str(quantity.name)]
        return estimate["value"], estimate["error"]
    x = outcome.solution.x
    return float(quantity(x)), outcome.solution.quadratic.deviation(quantity.gradient(x))


def _tension(outcome: Outcome, term: Prior, value: float, error: float) -> float:
    """If the data and a Gaussian prior are both right, the shift has the prior's variance less the result's.

    The result's variance ignores bounds, as at an impact parameter of 0. So a shift that looks too large is
    tried again without the prior: the fall in the cost is the square of the tension.
    """
    if not isinstance(term.distribution, Normal):
        return term.distribution.surprise(value)
    mean, sigma = term.distribution
    tension = abs(value - mean) / math.sqrt(max(sigma**2 - error**2, 1e-4 * sigma**2))
    if tension <= _TENSION:
        return tension
    posterior, solution = copy.copy(outcome.posterior), outcome.solution
    posterior.priors = posterior.priors.without(term)
    return math.sqrt(max(solution.cost - local_minimum(posterior, solution.x).cost, 0.0))


def _why_far(outcome: Outcome, derived: Quantity, mean: float) -> str:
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
    """Those that are free only so that their errors count are expected to stay as their priors are."""
    priors = outcome.posterior.priors
    names = [
        name
        for name, stated in priors.stated.items()
        if isinstance(stated, Normal)
        and name not in priors.incidental
        and _PRIOR_ALONE * stated.width**2 < outcome.parameters[name]["error"] ** 2 < math.inf
        and not outcome.posterior.unknowns.derived[name].logarithmic
    ]
    if names:
        subject = (
            f"{names[0]} is set by its prior" if len(names) == 1 else f"{listed(names)} are set by priors"
        )
        yield f"{subject} alone: the data add nothing to that, so do not quote it as their measurement"
