"""The best fit, with the Gaussian that approximates the posterior around it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from .._base.arrays import Array
from .._parameters.unknowns import Derived
from .._posterior.posterior import Posterior
from .local import Minimum
from .noise import noise_rows
from .quadratic import Quadratic


@dataclass(frozen=True)
class Rival:
    """Another minimum: the parameters in which it differs, and how much higher its cost is."""

    values: dict[str, float]
    excess: float
    #: What it is, if it has a name.
    name: str = ""


@dataclass(frozen=True)
class Solution:
    """cost(x + δ) ≈ |z − Rδ|² + a constant, over all unknowns. `warnings` are those of the search."""

    x: Array
    cost: float
    converged: bool
    R: Array
    z: Array
    quadratic: Quadratic
    edges: dict[int, float]
    rivals: list[Rival] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def at(cls, posterior: Posterior, minimum: Minimum) -> Solution:
        R, z = posterior.linearise(minimum.x, nonlinear=True)
        if posterior.unknowns.noise.size:
            rows = noise_rows(posterior, minimum.x)
            R, z = np.vstack([R, rows]), np.append(z, np.zeros(len(rows)))
        quadratic = Quadratic(R, z, posterior.norms(R))
        return cls(minimum.x, minimum.cost, minimum.converged, R, z, quadratic, posterior.unknowns.edges)

    def deviation(self, derived: Derived) -> float:
        """The standard deviation of a reported number. It is infinite if the data do not constrain it."""
        if derived.divisor is not None and self.x[derived.divisor] == 0:
            return math.inf  # the shape of a map with no light
        linear = self.quadratic.deviation(derived.gradient(self.x))
        if len(derived.indices) != 1 or derived.indices[0] not in self.edges or linear == math.inf:
            return linear
        # Near an edge the data measure the squared distance d² from it, to ±2dσ. That tells how large d can
        # be, whereas σ itself grows without limit as d goes to 0.
        distance = abs(self.x[derived.indices[0]] - self.edges[derived.indices[0]])
        return min(linear, math.sqrt(2 * distance * linear))
