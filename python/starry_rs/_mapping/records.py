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
    """Temperatures in K. One is NaN if its flux is negative or, by default, under two errors."""

    #: The 95% upper limits of those whose flux is under three errors.
    day_upper_limit: float
    night_upper_limit: float
    hot_spot_upper_limit: float
    #: The star's temperature with its error, and whether the star was taken for a black body.
    teff: float
    teff_error: float
    black_body: bool
    day_median: float
    night_median: float
    hot_spot_median: float


class Thermal(TypedDict):
    """What turns a map into temperatures: the band, and the best radius with that of each draw.

    A star that is f times as bright makes the planet as hot as a radius of r/√f does. So the draws of the
    radius carry the error of the star's temperature too.
    """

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
    """The brightest place of a map that was in view.

    Its errors and intervals include what the data cannot see and the choice of model. All values are None for
    a star or a uniform map, and those of the latitude are None if the data do not give it.
    """

    #: The fitted model's own peak, and its error if that model is right.
    lat_this_model: float | None
    lat_error_this_model: float | None
    lon_this_model: float | None
    lon_error_this_model: float | None
    meridional_lon_this_model: float | None
    meridional_lon_error_this_model: float | None
    #: After sampling.
    lat_median: float | None
    lon_median: float
    meridional_lon_median: float
    #: Over the models that fit about as well: the two ends, and half the distance between them.
    lat_range: list[float] | None
    lat_spread: float | None
    lon_range: list[float]
    lon_spread: float
    meridional_lon_range: list[float]
    meridional_lon_spread: float
    #: The change if the eclipse is taken to be a second later.
    lat_per_second: float | None
    lon_per_second: float
    meridional_lon_per_second: float


class _PhaseCurve(TypedDict):
    day: float | None
    day_error: float | None
    night: float | None
    night_error: float | None
    amplitude: float | None
    amplitude_error: float | None
    offset: float | None
    offset_error: float | None


class Sinusoids(_PhaseCurve):
    """The phase curve of a uniform disk whose brightness has two harmonics of the orbit, and its χ²."""

    chi2: float


class PhaseCurve(_PhaseCurve, total=False):
    """A planet's flux at eclipse and at transit, its range, and how many degrees early it peaks.

    A number is None if the data do not cover it.
    """

    #: The 95% upper limits of those that are under three errors.
    day_upper_limit: float
    night_upper_limit: float
    sinusoids: Sinusoids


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
    eclipse_depth_upper_limit: float
    phase_curve: PhaseCurve
    #: The coefficients, with L in them, of the non-negative map that is drawn in place of the fitted one.
    picture: list[float]
    visible_longitudes: list[list[float]]
    eigencurves: Eigencurves
    smoothing: float
    mapping_signal: MappingSignal
    temperature: Temperature


class DegreeRecord(TypedDict):
    lmax: int
    chi2: float
    bic: float


class Picture(TypedDict):
    """The coefficients of the map that is drawn, where that is not the fitted one, and draws about it."""

    best: Array
    draws: Array


class _Surface(TypedDict):
    best: Array
    draws: Array
    places: Array


class Surface(_Surface, total=False):
    """A fitted map's coefficients, draws of them, and the three coordinates of each draw's hot spot."""

    #: The latitude and two longitudes of the picture's hot spot. It is empty if there is none.
    place: Array
    #: Unit vectors to the observer, in the map's frame.
    directions: Array
    #: The fit's basis maps, as `MapBasis` has them, and the rows of the Gaussian prior on their weights.
    shapes: Array
    smoothing: Array
    picture: Picture
    thermal: Thermal
    differences: Differences
