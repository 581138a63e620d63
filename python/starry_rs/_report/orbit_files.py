"""The tables of radial velocities and of transit times that are saved with a result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import IO, Any

from .._io.write import ecsv_header, quoted
from .records import Content, Report
from .velocities import velocity_table

# Each column's type, unit and description.
_VELOCITY_COLUMNS = {
    "time": ("float64", "d", "As fitted"),
    "velocity": ("float64", "m / s", "As observed"),
    "velocity_err": ("float64", "m / s", "As used in the fit, without any jitter"),
    "model": ("float64", "m / s", "The best model, with the drift"),
    "residual": ("float64", "m / s", "velocity - model"),
    "drift": ("float64", "m / s", "The instrument's offset plus the trend"),
    "instrument": ("string", "", "Its label in the names of parameters"),
}
_TIMING_COLUMNS = {
    "planet": ("string", "", "Its name in the system"),
    "epoch": ("int64", "", "Orbits since t0"),
    "time": ("float64", "d", "Mid-transit"),
    "error": ("float64", "d", "Of the time"),
    "o_minus_c": ("float64", "d", "The time less that of the best linear ephemeris"),
}


def write_velocities(file: IO[bytes], content: Content) -> None:
    columns = {name: values.tolist() for name, values in velocity_table(content.velocities).items()}
    file.write(_ecsv(_VELOCITY_COLUMNS, columns, content.report, {}))


def write_transit_times(file: IO[bytes], content: Content) -> None:
    planets: Mapping[str, Any] = content.report["transit_times"]
    columns: dict[str, list[Any]] = {name: [] for name in _TIMING_COLUMNS}
    for planet, times in planets.items():
        for name, values in columns.items():
            values += [planet] * len(times["epoch"]) if name == "planet" else times[name]
    meta = {"ephemerides": {planet: times["ephemeris"] for planet, times in planets.items()}}
    file.write(_ecsv(_TIMING_COLUMNS, columns, content.report, meta))


def _ecsv(
    forms: Mapping[str, tuple[str, str, str]],
    columns: Mapping[str, list[Any]],
    report: Report,
    meta: dict[str, Any],
) -> bytes:
    clock = {"time_offset": report.get("time_offset"), "time_scale": report.get("time_scale")}
    header = ecsv_header(
        {name: kind for name, (kind, _, _) in forms.items()},
        {name: description for name, (_, _, description) in forms.items()},
        meta | {key: value for key, value in clock.items() if value is not None},
        {name: unit for name, (_, unit, _) in forms.items() if unit},
    )
    cells = [map(quoted if kind == "string" else repr, columns[name]) for name, (kind, _, _) in forms.items()]
    return header + "".join(" ".join(row) + "\n" for row in zip(*cells, strict=True)).encode()
