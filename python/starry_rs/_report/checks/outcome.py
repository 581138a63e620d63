"""What the checks of a fit look at."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..._model.system import System
from ..._optimize.solution import Solution
from ..._posterior.posterior import Posterior
from ..._search.periodogram import Peak, highest_peak, whitened
from ..records import Curve, Estimate, Goodness


@dataclass(frozen=True)
class Outcome:
    """A best fit. `curves` and `systems` have an entry for each of the problem's light curves."""

    posterior: Posterior
    solution: Solution
    goodness: Goodness
    parameters: Mapping[str, Estimate]
    curves: Sequence[Curve]
    systems: Sequence[System]
    #: Whether the errors that are reported come from a sampler, and not from `parameters`.
    sampled: bool

    @functools.cached_property
    def residual_peak(self) -> Peak | None:
        """The strongest sinusoid that the model leaves in the velocities, of which there must be some."""
        models, x = self.posterior.velocity_models, self.solution.x
        residual = np.concatenate([model.residual(x) for model in models])
        return highest_peak(whitened(models, x, residual, orbits=True))
