"""Whether errors from the curvature at the best fit describe the values that fit nearly as well.

A fit samples where they do not, so this speaks only for one that may not sample, or whose draws failed.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..._optimize import profile
from ..numbers import measurement, rounded
from .outcome import Outcome

# These trade against one another along curved valleys. The error of a size is large beside its value, and
# that of an eccentricity beside a typical one.
_SIZES, _ECCENTRICITIES, _TYPICAL_ECCENTRICITY = ("r", "a", "porb", "density"), ("ecc", "ecosw", "esinw"), 0.3
# Only the few largest errors above this share are tested, since each test takes some local fits.
_LARGE_ERROR, _MOST_TESTED = 0.1, 3
# A value this many errors away should raise χ² by the square of it, and not by under a quarter of that.
_REACH = 4.0


def understated_errors(outcome: Outcome) -> Iterator[str]:
    posterior, solution = outcome.posterior, outcome.solution
    if outcome.sampled or not solution.converged:
        return
    for index in _poorly_known(outcome)[:_MOST_TESTED]:
        name = posterior.unknowns.names[index]
        best, error = outcome.parameters[name]["value"], outcome.parameters[name]["error"]
        for value in (best + _REACH * error, best - _REACH * error):
            if not posterior.unknowns.low[index] < value < posterior.unknowns.high[index]:
                continue
            if (rise := profile.rise(posterior, solution, index, value, _REACH**2 / 4)) is not None:
                yield (
                    f"the error of {name} = {measurement(best, error)} is too small: {rounded(value, error)} "
                    f"fits nearly as well (chi2 higher by {rise:.1f}), since other free parameters make up "
                    "for it. Hold some or give them priors, or take the errors from sample=True (--sample)"
                )
                return


def _poorly_known(outcome: Outcome) -> list[int]:
    """The indices of the unknowns to test, the worst first."""
    unknowns, shares = outcome.posterior.unknowns, {}
    for index in unknowns.nonlinear.tolist():
        name = unknowns.names[index]
        attribute, estimate = unknowns.derived[name].name.attribute, outcome.parameters[name]
        scale = _TYPICAL_ECCENTRICITY if attribute in _ECCENTRICITIES else estimate["value"]
        if (
            attribute in (*_SIZES, *_ECCENTRICITIES)
            and 0 < _LARGE_ERROR * scale < estimate["error"] < math.inf
        ):
            shares[index] = estimate["error"] / scale
    return sorted(shares, key=lambda index: -shares[index])
