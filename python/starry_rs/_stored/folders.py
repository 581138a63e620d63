"""The manifest of a result's folder, and what stands for it in the folders of releases that wrote none."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from .format import Format, State

#: `identity` names the fit, `files` has the digests that each may have, and `folders` lists the bands.
MANIFEST = Format()

_DEMO_POINTS = 6000


def released_manifest(folder: Path) -> State | None:
    """The manifest of a folder from starry-rs 0.1.0, or None if it is not one. No digest is known."""
    report = _released_report(folder)
    if report is None:
        return None
    folders = []
    if "bands" in report:
        names = ["bands.ecsv", *(["spectrum.ecsv", "spectrum.png"] if report.get("wavelengths") else [])]
        inner = ((path.name, _released_report(path)) for path in sorted(folder.iterdir()))
        folders = [name for name, band in inner if band and not name.startswith("earlier-")]
    else:
        names = _files_of_fit(report)
    files: State = dict.fromkeys((*names, "report.html", "result.json"))
    return {"identity": None, "files": files, "folders": folders}


def _released_report(folder: Path) -> Any:
    try:
        report = json.loads((folder / "result.json").read_bytes())
    except (OSError, ValueError):
        return None
    keys = report.keys() if isinstance(report, dict) else set()
    is_ours = keys >= {"format_version", "n", "chi2"} and ("bands" in keys or keys >= {"maps", "files"})
    return report if is_ours else None


def _files_of_fit(report: State) -> list[str]:
    maps, sampled = report["maps"].values(), "sampling" in report
    is_demo = [(file["source"], file["n"]) for file in report["files"]] == [(None, _DEMO_POINTS)]
    written = {
        "best_system.toml": True,
        "model.ecsv lightcurve.png scatter.png": report["files"],
        "velocities.ecsv velocities.png anomaly.png": "velocities" in report,
        "transit_times.ecsv transit_times.png": "transit_times" in report,
        "map.png": maps,
        "mapping_signal.png": any("mapping_signal" in one for one in maps),
        "temperature.ecsv temperature.png": any("temperature" in one for one in maps),
        "corner.png": sampled,
        "map_uncertainty.png": maps and sampled,
        "simulated.csv system.toml": is_demo and maps,
    }
    return [name for names, was in written.items() if was for name in names.split()]
