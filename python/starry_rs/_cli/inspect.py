"""Say how a data file is read."""

from __future__ import annotations

import argparse
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from .._base.messages import listed
from .._data import LightCurve, Velocities
from .._io import terminal
from .._io.columns.choose import HoldsVelocities
from .._io.write import json_text
from . import reading

_FORMAT_VERSION = 1
_MOST_NAMES = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", help="a light curve, or radial velocities")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--velocities", action="store_true", help="read it as velocities, whatever its names")
    reading.add_arguments(parser, velocities=False)


def run(arguments: argparse.Namespace) -> None:
    parts = _read(arguments)
    facts = {label: _facts(part) for label, part in parts.items()}
    label, first = next(iter(parts.items()))
    if arguments.json:
        whole = asdict(facts[label]) | _own_facts(first)
        if arguments.read_split is not None and isinstance(first, LightCurve):
            whole["bands"] = {name: asdict(facts[name]) | _own_facts(part) for name, part in parts.items()}
        print(json_text({"format_version": _FORMAT_VERSION} | whole), end="")
        return
    lines = [terminal.printable(arguments.data)]
    if len(parts) > 1:
        lines += [*terminal.table(_band_rows(parts)), "", f"The first, {terminal.printable(label)}"]
    lines += terminal.table(_rows(first, facts[label]))
    print(*lines, *map(terminal.printable, first.notes), sep="\n")


def _read(arguments: argparse.Namespace) -> dict[str, LightCurve | Velocities]:
    if not (arguments.velocities or arguments.read_velocity or arguments.read_velocity_unit):
        try:
            return dict(reading.lightcurves(arguments.data, arguments))
        except HoldsVelocities:
            pass
    return {"": reading.velocities(arguments.data, arguments)}


@dataclass(frozen=True)
class _Facts:
    """What is said of either kind of file. Times are in days."""

    n: int
    dropped: int
    columns: dict[str, str | None]
    time_min: float
    time_max: float
    error_median: float
    cadence: float | None
    time_offset: float | None
    time_scale: str | None
    barycentric: bool | None
    exposure_time: float | None
    other_columns: list[str]
    notes: tuple[str, ...]


def _facts(data: LightCurve | Velocities) -> _Facts:
    steps = np.diff(np.unique(data.time))
    return _Facts(
        n=len(data),
        dropped=data.dropped,
        columns=data.columns,
        time_min=float(data.time.min()),
        time_max=float(data.time.max()),
        error_median=float(np.median(data.error)),
        cadence=float(np.median(steps)) if steps.size else None,
        time_offset=data.time_offset,
        time_scale=data.time_scale,
        barycentric=data.barycentric,
        exposure_time=None if data.exposure_time is None else float(np.median(data.exposure_time)),
        other_columns=list(data.extra),
        notes=data.notes,
    )


def _own_facts(data: LightCurve | Velocities) -> dict[str, Any]:
    instruments = {label: len(part) for label, part in data.by_instrument().items() if label}
    if isinstance(data, LightCurve):
        median = float(np.median(data.flux))
        return {"flux_median": median, "wavelength": data.wavelength, "instruments": instruments}
    second = {"second_star": count} if (count := int(np.sum(data.component == 2))) else {}
    return {"velocity_median": float(np.median(data.velocity)), "instruments": instruments} | second


def _band_rows(parts: dict[str, Any]) -> list[list[str]]:
    rows = [["label", "points", "dropped", "wavelength (um)", "median flux", "median error"]]
    for label, curve in parts.items():
        wavelength = "not stated" if curve.wavelength is None else f"{curve.wavelength:.6g}"
        medians = [f"{np.median(curve.flux):.8g}", f"{np.median(curve.error):.3g}"]
        rows.append([label, str(len(curve)), str(curve.dropped), wavelength, *medians])
    return rows


def _rows(data: LightCurve | Velocities, facts: _Facts) -> list[list[str]]:
    first, last = facts.time_min, facts.time_max
    place = {True: "barycentric", False: "not barycentric", None: ""}[facts.barycentric]
    others = listed(facts.other_columns, _MOST_NAMES)
    return [
        ["points", f"{facts.n} ({facts.dropped} dropped)"],
        *([f"{role} column", name or "none"] for role, name in facts.columns.items()),
        ["times", f"{first:.12g} to {last:.12g} ({last - first:.4g} days)"],
        ["time offset", "not stated" if facts.time_offset is None else f"{facts.time_offset:.12g}"],
        ["clock", ", ".join(filter(None, [(facts.time_scale or "").upper(), place])) or "not stated"],
        ["cadence", "none" if facts.cadence is None else _duration(facts.cadence)],
        ["exposure time", "not stated" if facts.exposure_time is None else _duration(facts.exposure_time)],
        *_measurement_rows(data, facts.error_median),
        ["other columns", others or "none"],
    ]


def _duration(days: float) -> str:
    return f"{days * 86400:.4g} s" if days < 0.1 else f"{days:.4g} days"


def _measurement_rows(data: LightCurve | Velocities, error: float) -> list[list[str]]:
    instruments = listed((f"{label} ({len(part)})" for label, part in data.by_instrument().items()), 12)
    if isinstance(data, Velocities):
        return [
            ["velocities", f"{data.velocity.min():.8g} to {data.velocity.max():.8g} m/s"],
            ["median error", f"{error:.3g} m/s"],
            ["instruments", instruments],
            ["second star", f"{second} of the rows" if (second := int(np.sum(data.component == 2))) else ""],
        ]
    flux = float(np.median(data.flux))
    rows = [
        ["median flux", f"{flux:.8g}"],
        ["median error", f"{error:.3g}" + (f" ({1e6 * error / flux:.0f} ppm)" if flux > 0 else "")],
    ]
    if data.wavelength is not None:
        rows.append(["wavelength", f"{data.wavelength:.6g} um"])
    if data.instrument is not None:
        rows.append(["instruments", instruments])
    return rows
