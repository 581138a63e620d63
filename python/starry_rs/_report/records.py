"""What a result holds. These are plain dicts, which `result.json` and pickles store.

Keys that a `total=False` class adds are there only for some fits. A change to a key needs a step in
`_stored/results.py`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from .._base.arrays import Array
from .._base.choices import Choice
from .._mapping.records import Combination as Combination
from .._mapping.records import DegreeRecord as DegreeRecord
from .._mapping.records import HotSpot as HotSpot
from .._mapping.records import MapRecord as MapRecord
from .._mapping.records import ModelRecord
from .._mapping.records import Surface as Surface
from .._model.system import System
from .._noise import Process
from .._sampling import Chain, Summary


class _Estimate(TypedDict):
    value: float
    error: float


class Estimate(_Estimate, total=False):
    """The best value of a parameter. After sampling it has a median, and a central 68% interval."""

    median: float
    interval: list[float]
    #: The 95% limit of a quantity that cannot be negative, and that the data do not tell from zero.
    upper_limit: float


class _OfLimb(TypedDict, total=False):
    #: That of the depth of one limb with the other's.
    covariance: float


class DerivedEstimate(Estimate, _OfLimb):
    """A quantity that follows from the parameters. Its `unit` is text that astropy reads."""

    unit: str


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
    #: The centre and the ends of a light curve's band in µm, where they are known.
    wavelength: float
    wavelength_range: list[float]


class _OfCompanion(TypedDict, total=False):
    #: The companion whose velocities they are. The primary's have no such key.
    body: str


class InstrumentRecord(FileRecord, _OfCompanion):
    """One instrument's velocities. `rms` is that of the residuals."""

    rms: float
    assumed_unit: str | None


class PeakRecord(TypedDict):
    """The strongest sinusoid that is left in the velocities."""

    period: float
    amplitude: float
    false_alarm: float


class _OfCompanions(TypedDict, total=False):
    #: The spinning companions that are eclipsed during their own velocities, if there are any.
    own_anomalies: list[str]


class VelocityRecord(_OfCompanions):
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
    choices: list[Choice]
    derived: dict[str, DerivedEstimate]
    priors: dict[str, dict[str, Any]]
    bounds: dict[str, dict[str, float]]
    noise_ranges: dict[str, list[float]]
    rivals: list[RivalRecord]
    degrees: list[DegreeRecord]
    models: list[ModelRecord]
    velocities: VelocityRecord
    profiles: list[FileRecord]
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


class _CorrelatedNoise(TypedDict):
    process: Process
    mean: Array
    weights: Array
    whitened: Array


class CorrelatedNoise(_CorrelatedNoise, total=False):
    """A fitted process. At each sample: its `mean`, C⁻¹ · residuals, and the residuals `whitened`."""

    #: The times of the `weights`, where the process spans several instruments.
    time: Array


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

    correlated: CorrelatedNoise


class _VelocityCurve(TypedDict):
    label: str
    time: Array
    velocity: Array
    error: Array
    white: Array
    exposure_time: float | Array
    model: Array
    drift: Array
    trend_epoch: float


class VelocityCurve(_VelocityCurve, total=False):
    """One instrument's velocities. `drift` has its offset and then the trend, which `model` includes."""

    regressors: Response
    correlated: CorrelatedNoise
    #: The companion whose velocities they are, and the label of the primary's that have the same offset.
    body: str
    partner: str


def data_records(report: Report) -> list[Any]:
    """The record of each light curve, of each instrument's velocities, and of each series of profiles."""
    instruments = report["velocities"]["instruments"] if "velocities" in report else ()
    return [*report["files"], *instruments, *report.get("profiles", ())]


class ProfileSeries(TypedDict):
    """One series of line profiles, in days and m/s. The last four arrays are (times, velocities)."""

    label: str
    time: Array
    velocity: Array
    #: The planets that cross the star at some of the times.
    transits: list[str]
    #: Both are NaN at a point that was not fitted.
    profile: Array
    error: Array
    model: Array
    #: The model without any planet, spot or map.
    plain: Array


class GivenData(TypedDict):
    """One data set as a user gave it: a path, a tuple of columns, a `LightCurve` or a `Velocities`."""

    kind: str
    #: None for velocities whose instruments go by their own names.
    label: str | None
    data: Any
    #: The keywords of its `Dataset`.
    keys: dict[str, Any]


class Analysis(TypedDict):
    """What a user gave a fit, from which it can be run again. `options` are the keywords of `fit`."""

    system: System
    data: list[GivenData]
    options: dict[str, Any]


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
    analysis: Analysis | None = None
    profiles: Sequence[ProfileSeries] = ()
