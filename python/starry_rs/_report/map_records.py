"""What a result holds of the analysis of its maps. Like those of `records`, these are plain dicts."""

from __future__ import annotations

from typing import TypedDict

from .._base.arrays import Array
from .radiometry import Band


class Eigencurves(TypedDict):
    """How many were fitted, and the singular values of all that the map's degree has."""

    count: int
    singular_values: list[float]


class MappingSignal(TypedDict):
    """The numbers are NaN if no ingress or egress was observed. `samples` counts those in them."""

    score: float
    error: float
    detected: bool
    samples: int


class Profile(TypedDict):
    """Temperatures along a line of places, with the ends of their 68% intervals."""

    lat: list[float]
    lon: list[float]
    kelvin: list[float]
    low: list[float]
    high: list[float]
    seen: list[bool]


class _Temperature(TypedDict):
    day: float
    day_error: float
    day_interval: list[float]
    night: float
    night_error: float
    night_interval: list[float]
    hot_spot: float
    hot_spot_error: float
    hot_spot_interval: list[float]
    #: Those of "day" and "night" that were not observed, and follow only from the model.
    unobserved: list[str]
    longitude_profile: Profile
    latitude_profile: Profile


class Temperature(_Temperature, total=False):
    """In K. One is NaN where the best map is negative."""

    day_median: float
    night_median: float
    hot_spot_median: float


class Thermal(TypedDict):
    """What turns a map into temperatures: the band, and the best radius with that of each draw."""

    band: Band
    r: float
    r_draws: Array


class Place(TypedDict):
    lat: float
    lon: float
    meridional_lon: float


class ModelRecord(TypedDict):
    """One of the models that were compared. Its `hot_spots` are by map, and None for a uniform one."""

    lmax: int
    eigencurves: int | None
    chi2: float
    bic: float
    hot_spots: dict[str, Place | None]
