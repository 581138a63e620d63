"""What the rows of some line profiles know of their grid and of their line."""

from __future__ import annotations

from dataclasses import dataclass

from .._base.arrays import Array

#: The keys in `Rows.extra` of each row's place among the exposures, and among the velocities.
EXPOSURE, VELOCITY = " exposure", " velocity"


@dataclass(frozen=True, eq=False)
class Line:
    """The grid of some profiles, and a first fit of their mean: continuum + sign · area · profile."""

    #: One of each for every exposure, in days.
    time: Array
    #: In m/s.
    velocity: Array
    continuum: float
    #: −1 for a line in absorption, and 1 for a peak.
    sign: float
    #: In the data's unit times m/s.
    area: float
    #: In m/s.
    centre: float
    width: float
    vsini: float
    #: That fit's line at each velocity, and its derivative by velocity, each on any scale.
    shape: Array
    gradient: Array
    #: Whether each profile is divided by the star's flux, and whether the line follows the star's orbit.
    normalised: bool
    follows_orbit: bool
    #: The names of those two that the user left for the fit to find.
    unstated: tuple[str, ...]
