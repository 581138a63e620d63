"""The tables that are saved with a result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import IO, Any

import numpy as np

from .._io.write import Quoted, as_text, write_ecsv
from .curves import model_of, process_of, residuals_of
from .latex import latex
from .records import Content, Report
from .table import ecsv_table
from .velocities import velocity_table

_MODEL_COLUMNS = {
    "time": "Days",
    "flux": "As observed",
    "flux_err": "As used in the fit, without any jitter",
    "model": "The best model, with scale and systematics",
    "residual": "flux - model",
    "systematics": "The scale times baseline, ramps, jumps and decorrelation",
    "file": "Which of the files, from 1",
    "process": "The mean of the Gaussian process, which is part of the residual",
}
_VELOCITY_COLUMNS = {
    "time": "As fitted",
    "velocity": "As observed",
    "velocity_err": "As used in the fit, without any jitter",
    "model": "The best model, with the drift",
    "residual": "velocity - model",
    "drift": "The instrument's offset, the trend and any regressors",
    "component": "1 for the primary, and 2 for a companion",
    "instrument": "Its label in the names of parameters",
    "process": _MODEL_COLUMNS["process"],
}
_TIMING_COLUMNS = {
    "planet": "Its name in the system",
    "epoch": "Orbits since t0",
    "time": "Mid-transit",
    "error": "Of the time",
    "o_minus_c": "The time less that of the best linear ephemeris",
}


def write_model(file: IO[bytes], content: Content) -> None:
    """Write `model.ecsv`, with a row for each sample of each light curve."""
    report, curves = content.report, content.curves
    meta: dict[str, Any] = {"files": [Quoted(one["label"]) for one in report["files"]], **_clock(report)}
    exposures = np.unique(np.hstack([curve["exposure_time"] for curve in curves]))
    if len(exposures) == 1 and exposures[0] > 0:
        meta["exposure_time"] = float(exposures[0])
    parts = [
        {
            "time": curve["time"],
            "flux": curve["flux"],
            "flux_err": curve["error"],
            "model": model_of(curve),
            "residual": residuals_of(curve),
            "systematics": curve["systematics"],
            "file": np.full(len(curve["time"]), number),
            "process": process_of(curve),
        }
        for number, curve in enumerate(curves, 1)
    ]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in _MODEL_COLUMNS}
    if not any("correlated" in curve for curve in curves):
        del columns["process"]
    write_ecsv(file, columns, meta, _MODEL_COLUMNS)


def write_velocities(file: IO[bytes], content: Content) -> None:
    """Write `velocities.ecsv`, with a row for each velocity."""
    columns = velocity_table(content.velocities)
    units = {name: "m / s" for name in columns if name not in ("instrument", "component")} | {"time": "d"}
    write_ecsv(file, columns, _clock(content.report), _VELOCITY_COLUMNS, units)


def write_transit_times(file: IO[bytes], content: Content) -> None:
    """Write `transit_times.ecsv`, with a row for each transit of each planet."""
    planets: Mapping[str, Any] = content.report["transit_times"]
    columns: dict[str, list[Any]] = {name: [] for name in _TIMING_COLUMNS}
    for planet, times in planets.items():
        for name, values in columns.items():
            values += [planet] * len(times["epoch"]) if name == "planet" else times[name]
    meta = {"ephemerides": {planet: times["ephemeris"] for planet, times in planets.items()}}
    units = dict.fromkeys(["time", "error", "o_minus_c"], "d")
    write_ecsv(file, columns, meta | _clock(content.report), _TIMING_COLUMNS, units)


def write_parameters(file: IO[bytes], content: Content) -> None:
    """Write `table.ecsv`, with a row for each fitted and derived quantity."""
    with as_text(file) as text:
        ecsv_table(content.report, content.system.names).write(text, format="ascii.ecsv")


def write_latex(file: IO[bytes], content: Content) -> None:
    """Write `table.tex`, the same table for a paper."""
    file.write(latex(content.report, content.system.names).encode())


def _clock(report: Report) -> dict[str, Any]:
    clock = {"time_offset": report.get("time_offset"), "time_scale": report.get("time_scale")}
    return {key: value for key, value in clock.items() if value is not None}
