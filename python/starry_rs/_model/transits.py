"""When a planet's transits fall, and which of them some samples cover."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .. import _core
from .._base.arrays import Array
from .._engine.offsets import MOST_EPOCH

# A transit is covered if an exposure reaches into this middle share of it.
_MIDDLE = 0.9


class Transits(NamedTuple):
    """One planet's ephemeris, in days."""

    t0: float
    porb: float
    duration: float
    offsets: Mapping[int, float]

    @classmethod
    def of(cls, core: _core.System, state: _core.Body, place: int) -> Transits:
        """Of the body at `place`. The duration is Winn's (2010), eqs. 14 and 16, or more if it grazes."""
        t0, porb, r, a, impact, ecc, esinw = (
            max(core.get(place, name)) for name in ("t0", "porb", "r", "a", "impact", "ecc", "esinw")
        )
        chord = math.sqrt(max((1 + r) ** 2 - impact**2, 0.3**2))
        share = min(chord / (math.pi * a) * math.sqrt(1 - ecc**2) / (1 + esinw), 0.25)
        return cls(t0, porb, porb * share, dict(state.ttv()))

    def orbits(self, time: Array) -> Array:
        """The orbits from `t0` to each time. The nearest whole number is the epoch of the nearest transit."""
        return np.asarray((time - self.t0) / self.porb)

    def nearest(self, time: Array) -> Array:
        """The middle of the transit that is nearest to each time, with its offset."""
        epochs, which = np.unique(np.rint(self.orbits(time)), return_inverse=True)
        late = np.array([self.offsets.get(int(epoch), 0.0) for epoch in epochs])
        return np.asarray(self.t0 + (epochs * self.porb + late)[which])

    def covered(self, time: Array, exposure_time: float | Array, reach: float = 0.0) -> list[int]:
        """The epochs of the transits that the exposures see, or could if each moved by `reach` days."""
        usable = np.abs(self.orbits(time)) < MOST_EPOCH
        time, exposure = time[usable], np.broadcast_to(exposure_time, usable.shape)[usable]
        seen = np.abs(time - self.nearest(time)) < (_MIDDLE * self.duration + exposure) / 2 + reach
        return [int(epoch) for epoch in np.unique(np.rint(self.orbits(time[seen])))]
