"""What a result holds of the analysis of its maps. Like those of `records`, these are plain dicts."""

from __future__ import annotations

from typing import TypedDict

from .._base.arrays import Array
from .mapping_signal import Differences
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


class _HotSpot(TypedDict):
    lat: float | None
    lat_error: float | None
    lat_interval: list[float] | None
    lon: float | None
    lon_error: float | None
    lon_interval: list[float] | None
    meridional_lon: float | None
    meridional_lon_error: float | None
    meridional_lon_interval: list[float] | None


class HotSpot(_HotSpot, total=False):
    """The brightest place of a map. All values are None for a uniform one."""

    lat_median: float
    lon_median: float
    meridional_lon_median: float
    #: Over the models that fit about as well: the two ends, and half the distance between them.
    lat_range: list[float]
    lat_spread: float
    lon_range: list[float]
    lon_spread: float
    meridional_lon_range: list[float]
    meridional_lon_spread: float
    #: The change if the eclipse is taken to be a second later.
    lat_per_second: float
    lon_per_second: float
    meridional_lon_per_second: float


class Combination(TypedDict):
    """A combination of a map's coefficients that the data leave open."""

    weights: dict[str, float]
    error: float


class _MapRecord(TypedDict):
    lmax: int
    y: list[float]
    y_error: list[float]
    hot_spot: HotSpot
    nonnegative: bool
    unconstrained: list[Combination]


class MapRecord(_MapRecord, total=False):
    """An albedo has no `L`, and only a planet has a depth, a mapping signal and temperatures."""

    L: float
    L_error: float
    eclipse_depth: float
    eclipse_depth_error: float
    visible_longitudes: list[list[float]]
    eigencurves: Eigencurves
    smoothing: float
    mapping_signal: MappingSignal
    temperature: Temperature


class DegreeRecord(TypedDict):
    lmax: int
    chi2: float
    bic: float


class _Surface(TypedDict):
    best: Array
    draws: Array
    places: Array


class Surface(_Surface, total=False):
    """A map's coefficients, draws of them, and the latitude and two longitudes of each draw's hot spot."""

    #: The same of the best map.
    place: Array
    #: Unit vectors to the observer, in the map's frame.
    directions: Array
    #: Those of the map's `MapBasis`, and the `prior_rows` of its `MapForm`.
    shapes: Array
    smoothing: Array
    thermal: Thermal
    differences: Differences
