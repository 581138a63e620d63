"""What the checks of a fit look at."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..._model.system import System
from ..._problem.problem import Problem
from ..._solve.solution import Solution
from ..records import Curve, Estimate, Goodness


@dataclass(frozen=True)
class Outcome:
    """A best fit. `curves` and `systems` have an entry for each of the problem's models."""

    problem: Problem
    solution: Solution
    goodness: Goodness
    parameters: Mapping[str, Estimate]
    curves: Sequence[Curve]
    systems: Sequence[System]
