"""What a result holds. These are plain dicts, which `result.json` and pickles store.

Keys that a `total=False` class adds are there only for some fits. A change to a key needs a step in
`_stored/results.py`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from .._base.arrays import Array
from .._mapping.mapping_signal import Differences
from .._model.system import System
from .._noise import Process
from .._posterior.signals.tides import FittedTide
from .._sampling import Chain, Summary
from .map_records import Eigencurves, MappingSignal, ModelRecord, Temperature, Thermal


class _Estimate(TypedDict):
    value: float
    error: float


class Estimate(_Estimate, total=False):
    """The best value of a parameter. After sampling it has a median, and a central 68% interval."""

    median: float
    interval: list[float]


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


class _FileRecord(TypedDict):
    label: str
    source: str | None
    n: int
    dropped: int
    excluded: int
    chi2: float
    error_factor: float
    exposure_time: float


class FileRecord(_FileRecord, total=False):
    clipped: int
    notes: list[str]


class InstrumentRecord(FileRecord):
    """One instrument's velocities. `rms` is that of the residuals."""

    rms: float
    assumed_unit: str | None


class PeakRecord(TypedDict):
    """The strongest sinusoid that is left in the velocities."""

    period: float
    amplitude: float
    false_alarm: float


class VelocityRecord(TypedDict):
    instruments: list[InstrumentRecord]
    trend_epoch: float
    #: The planets that transit the spinning star during the velocities.
    anomalies: list[str]
    residual_peak: PeakRecord | None


class Ephemeris(TypedDict):
    """The line t0 + epoch · porb through some transits, the covariance of those two, and χ² about it."""

    t0: float
    t0_error: float
    porb: float
    porb_error: float
    covariance: float
    chi2: float
    dof: int


class TransitTimes(TypedDict):
    """A planet's transits, in days. With fewer than two there is no ephemeris, and `o_minus_c` is NaN."""

    epoch: list[int]
    time: list[float]
    error: list[float]
    o_minus_c: list[float]
    ephemeris: Ephemeris | None


class DegreeRecord(TypedDict):
    lmax: int
    chi2: float
    bic: float


class RivalRecord(TypedDict):
    """Another minimum: the parameters in which it differs, and by how much its −2 ln posterior is higher."""

    parameters: dict[str, float]
    delta_chi2: float


class Goodness(TypedDict):
    n: int
    chi2: float
    dof: int
    bic: float


class _Report(Goodness):
    format_version: int
    parameters: dict[str, Estimate]
    maps: dict[str, MapRecord]
    nonnegative: bool
    converged: bool
    files: list[FileRecord]
    warnings: list[str]


class Report(_Report, total=False):
    """The content of `result.json`."""

    version: str
    log_likelihood: float
    time_offset: float | None
    time_scale: str | None
    options: dict[str, Any]
    priors: dict[str, dict[str, float]]
    bounds: dict[str, dict[str, float]]
    noise_ranges: dict[str, list[float]]
    rivals: list[RivalRecord]
    degrees: list[DegreeRecord]
    models: list[ModelRecord]
    velocities: VelocityRecord
    transit_times: dict[str, TransitTimes]
    sampling: Summary
    log_evidence: float
    log_evidence_error: float


class FittedTerm(TypedDict):
    """A systematic term as `stored_term` gives it, with the best values of its unknowns."""

    term: dict[str, Any]
    amplitudes: Array
    shapes: Array


class Response(TypedDict):
    """What gives an instrument's response at any time."""

    scale: float
    terms: list[FittedTerm]
    extra: dict[str, Array]


class CorrelatedNoise(TypedDict):
    """A fitted process. At each sample: its `mean`, C⁻¹ · residuals, and the residuals `whitened`."""

    process: Process
    mean: Array
    weights: Array
    whitened: Array


class _Curve(TypedDict):
    time: Array
    flux: Array
    error: Array
    exposure_time: float | Array
    systematics: Array
    light: Array
    white: Array
    dilution: float
    response: Response


class Curve(_Curve, total=False):
    """One fitted light curve. The model is `systematics` · `light`, and `white` is the error with jitter."""

    tides: list[FittedTide]
    correlated: CorrelatedNoise


class VelocityCurve(TypedDict):
    """One instrument's velocities. `drift` has its offset and then the trend, which `model` includes."""

    label: str
    time: Array
    velocity: Array
    error: Array
    white: Array
    exposure_time: float | Array
    model: Array
    drift: Array
    trend_epoch: float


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


@dataclass(frozen=True)
class Content:
    """All that a `FitResult` holds."""

    report: Report
    system: System
    systems: list[System]
    curves: list[Curve]
    surfaces: dict[str, Surface]
    covariance: Array
    samples: dict[str, Array]
    chain: Chain | None
    velocities: Sequence[VelocityCurve] = ()
