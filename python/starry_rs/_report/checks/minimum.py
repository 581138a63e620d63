"""Whether the minimum was reached, and is the only one."""

from __future__ import annotations

from collections.abc import Iterator

from ..numbers import digits
from .outcome import Outcome

_MOST_VALUES, _MOST_RIVALS = 3, 3


def unconverged(outcome: Outcome) -> Iterator[str]:
    yield from outcome.solution.warnings
    if not outcome.solution.converged:
        yield (
            "the search stopped before it converged: the data may not separate the free parameters, so give "
            "some of them priors or hold them, or try other starting values"
        )


def rivals(outcome: Outcome) -> Iterator[str]:
    described = []
    for rival in outcome.solution.rivals:
        values = [f"{name} = {digits(value)}" for name, value in rival.values.items()]
        name = f"{rival.name}, at " if rival.name else ""
        described.append(f"{name}{', '.join(values[:_MOST_VALUES])} (chi2 higher by {rival.excess:.1f})")
    if (more := len(described) - _MOST_RIVALS) > 0:
        described[_MOST_RIVALS:] = [f"and {more} more"]
    if described:
        subject = "a rival minimum fits" if len(described) == 1 else "rival minima fit"
        yield (
            f"{subject} nearly as well, which the errors do not allow for: {'; '.join(described)}. "
            "More data, a prior or bounds can decide between them"
        )
