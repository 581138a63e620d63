"""Asking for the width of the star's lines, where an anomaly's result depends on it.

Measured velocities have an anomaly that is larger than that of the mean velocity of the light, by an amount
that depends on the lines (Hirano et al. 2010). A free `vsini` takes that up, so its fit always asks. With
`vsini` held, the data may tell the two forms apart, or the angle may be the same under both.
"""

from __future__ import annotations

from dataclasses import replace

from .._parameters.systems import with_settings
from .best_fit import BestFit

QUESTION = (
    "the anomaly depends on the width of the star's lines, which was not given: give line_width in m/s "
    "(--line-width), which is 1.41 times their standard deviation, or line_width=None (--line-width none) "
    "for the mean velocity of the light"
)
# The widths of most stars' lines in most spectrographs are between these, in m/s.
_ORDINARY = (3000.0, 6500.0)
# The width matters if it moves an angle by this share of its error.
_MATTERS = 0.5
# The data choose between the two forms if their costs differ by this much.
_DECISIVE = 12.0


def check_unstated_line_width(best: BestFit) -> None:
    """Refuse a fit of an angle if lines of an ordinary width fit better, or as well with another angle."""
    setup, solution = best.setup, best.solution
    unstated = setup.options.is_auto("line_width") and setup.system.primary.line_width is None
    if setup.options.plain or not (unstated and any(one.is_velocity for one in setup.datasets)):
        return
    angles = {
        name: one
        for name, one in best.posterior.unknowns.derived.items()
        if one.name.attribute in ("obl", "Omega")
    }
    for width in _ORDINARY if angles and setup.system.primary.vsini else ():
        system = with_settings(setup.system, {f"{setup.system.names[0]}.line_width": width})
        other = best.adjusted(replace(setup, system=system))
        rise = other.solution.cost - solution.cost
        if rise > _DECISIVE:
            continue
        for name, angle in angles.items():
            moved = other.posterior.unknowns.derived[name](other.solution.x) - angle(solution.x)
            error = solution.quadratic.deviation(angle.gradient(solution.x))
            if rise < -_DECISIVE or abs((moved + 180) % 360 - 180) > _MATTERS * error:
                raise ValueError(QUESTION)
