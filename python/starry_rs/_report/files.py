"""The files of a result."""

from __future__ import annotations

import functools
import json
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._base import atomic
from .._io.system_text import system_text
from .._io.write import ecsv_header, json_text, write_rows
from . import page
from .curves import model_of, process_of, residuals_of
from .orbit_files import write_transit_times, write_velocities
from .records import Content, Report
from .temperature import write_temperatures

_MODEL_COLUMNS = {
    "time": "Days",
    "flux": "As observed",
    "flux_err": "As used in the fit, without any jitter",
    "model": "The best model, with scale and systematics",
    "residual": "flux - model",
    "systematics": "The scale times baseline, ramps, jumps and decorrelation",
    "file": "Which of the files, from 1",
}
_PROCESS_COLUMN = {"process": "The mean of the Gaussian process, which is part of the residual"}


def picture_names(report: Report) -> list[str]:
    """The pictures that are saved with a result."""
    mapped, sampled = any(one["lmax"] for one in report["maps"].values()), "sampling" in report
    maps: list[Any] = list(report["maps"].values())
    wanted = {
        "lightcurve.png": bool(report["files"]),
        "scatter.png": bool(report["files"]),
        "velocities.png": "velocities" in report,
        "anomaly.png": "velocities" in report and bool(report["velocities"]["anomalies"]),
        "transit_times.png": "transit_times" in report,
        "map.png": mapped,
        "mapping_signal.png": any(one.get("mapping_signal", {}).get("samples") for one in maps),
        "temperature.png": any("temperature" in one for one in maps),
        "corner.png": sampled,
        "map_uncertainty.png": mapped and sampled,
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]


def _table_names(report: Report) -> list[str]:
    wanted = {
        "model.ecsv": bool(report["files"]),
        "velocities.ecsv": "velocities" in report,
        "transit_times.ecsv": "transit_times" in report,
        "temperature.ecsv": any("temperature" in one for one in report["maps"].values()),
    }
    return [name for name, is_wanted in wanted.items() if is_wanted]


def draw_pictures(content: Content) -> dict[str, bytes]:
    """The pictures as PNG files, by name."""
    from .plots import FIGURES, style

    return {name: style.png(FIGURES[name], content) for name in picture_names(content.report)}


def save(content: Content, directory: atomic.FilePath, pictures: Mapping[str, bytes]) -> list[Path]:
    """Write everything or nothing, with `result.json` last, and remove an earlier result's other files."""
    folder = atomic.user_path(directory)
    writers = {
        "model.ecsv": write_model,
        "velocities.ecsv": write_velocities,
        "transit_times.ecsv": write_transit_times,
        "temperature.ecsv": write_temperatures,
    }
    files: dict[str, atomic.Content] = {
        **{name: functools.partial(writers[name], content=content) for name in _table_names(content.report)},
        "best_system.toml": (_clock_comment(content.report) + system_text(content.system)).encode(),
        **pictures,
        page.NAME: page.fit_page(content, pictures),
    }
    if content.chain is not None:
        files["chain.npz"] = content.chain.write
    files["result.json"] = json_text(content.report).encode()
    outdated = [name for name in _earlier_files(folder) if name not in files]
    atomic.write_files({folder / name: file for name, file in files.items()})
    for name in outdated:
        (folder / name).unlink(missing_ok=True)
    return [folder / name for name in files]


def _earlier_files(folder: Path) -> list[str]:
    """The pictures and tables of the result that a folder holds now. They would mislead beside a new one."""
    try:
        report = json.loads((folder / "result.json").read_bytes())
        return [*picture_names(report), *_table_names(report)]
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return []


def _clock_comment(report: Report) -> str:
    offset = report.get("time_offset")
    return "" if offset is None else f"# Add {offset:.12g} to the times here for Julian dates.\n"


def write_model(file: IO[bytes], content: Content) -> None:
    report, curves = content.report, content.curves
    descriptions = _MODEL_COLUMNS | _PROCESS_COLUMN if "correlated" in curves[0] else _MODEL_COLUMNS
    meta: dict[str, Any] = {"files": [one["label"] for one in report["files"]]}
    meta |= {"time_offset": report.get("time_offset"), "time_scale": report.get("time_scale")}
    exposures = np.unique(np.hstack([curve["exposure_time"] for curve in curves]))
    if len(exposures) == 1 and exposures[0] > 0:
        meta["exposure_time"] = float(exposures[0])
    known = {key: value for key, value in meta.items() if value is not None}
    file.write(ecsv_header(dict.fromkeys(descriptions, "float64") | {"file": "int64"}, descriptions, known))
    for number, curve in enumerate(curves, 1):
        columns = {
            "time": curve["time"],
            "flux": curve["flux"],
            "flux_err": curve["error"],
            "model": model_of(curve),
            "residual": residuals_of(curve),
            "systematics": curve["systematics"],
            "file": np.full(len(curve["time"]), number),
            "process": process_of(curve),
        }
        write_rows(file, [columns[name] for name in descriptions], " ")
