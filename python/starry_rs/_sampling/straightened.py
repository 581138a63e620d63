"""The coordinates in which chains move: offsets from the best fit, with ridges and funnels made straight."""

from __future__ import annotations

import numpy as np

from .._base.arrays import Array
from .funnel import Funnels
from .noise import noise_groups, noise_indices
from .offsets import Offsets
from .ridges import Coordinates
from .target import Target

_SWEEPS = 8


class Straightened:
    """Coordinates v for rows of all the unknowns. Each conversion also gives ln |∂x/∂v|, up to a constant.

    A map's coefficients stay as `Offsets` has them, since the ridges know nothing of non-negativity.
    """

    def __init__(self, target: Target) -> None:
        self._target, self._offsets = target, Offsets(target)
        self._coordinates = Coordinates(target, target.best.x, linear=not target.has_map)
        self._order = self._coordinates.order
        self._funnels = Funnels(target)
        #: Groups of coordinates that are nearly independent: each data set's noise, and all the rest.
        uncertain, held = noise_groups(target.posterior)
        self.blocks = [np.setdiff1d(np.arange(len(target.names)), target.posterior.unknowns.noise)]
        self.blocks += [noise_indices(group) for group in (uncertain, *held) if group]
        #: The unknowns that run along ridges. The coordinate of each is nearly a standard normal.
        self.ridges = self._order[: self._coordinates.ridges]

    def of(self, x: Array) -> tuple[Array, Array]:
        v, widths = self._offsets.of(x), self._funnels.widths(x)
        v[:, self._order], log_jacobian = self._coordinates.of(x)
        return v / widths, log_jacobian + self._offsets.log_jacobian(x) + np.log(widths).sum(axis=1)

    def unknowns(self, v: Array) -> tuple[Array, Array]:
        x = self._offsets.unknowns(v)
        widths = self._funnels.widths(x)
        x[:, self._order], log_jacobian = self._coordinates.unknowns((v * widths)[:, self._order])
        return x, log_jacobian + self._offsets.log_jacobian(x) + np.log(widths).sum(axis=1)

    def jump(self, x: Array, random: np.random.Generator | np.random.RandomState) -> tuple[Array, Array]:
        """A proposal of a new place anywhere along one ridge, and the logarithm of Hastings's ratio."""
        v, before = self.of(x)
        ridge = random.choice(self.ridges)
        old, v[:, ridge] = v[:, ridge].copy(), random.standard_normal(len(x))
        new, after = self.unknowns(v)
        return new, after - before + (v[:, ridge] ** 2 - old**2) / 2

    def spread(self, x: Array, rng: np.random.Generator) -> Array:
        """The rows of x after some Metropolis jumps along the ridges, which keep the posterior as it is."""
        if not self.ridges.size:
            return x
        x, values = x.copy(), self._target(x)
        for _ in range(_SWEEPS * len(self.ridges)):
            new, log_ratio = self.jump(x, rng)
            found = self._target(new)
            accepted = found - values + log_ratio > -rng.standard_exponential(len(x))
            x[accepted], values[accepted] = new[accepted], found[accepted]
        return x
