"""Say how a data file is read."""

from __future__ import annotations

import argparse

import numpy as np

from .._fit import output, terminal
from . import flags

_MOST_NAMES = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", help="a light curve")
    parser.add_argument("--json", action="store_true", help="print JSON")
    flags.add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    curve = flags.read(arguments.data, arguments)
    steps = np.diff(np.unique(curve.time))
    cadence = float(np.median(steps)) if steps.size else None
    exposure = None if curve.exposure_time is None else float(np.median(curve.exposure_time))
    first, last, flux, error = map(
        float, (curve.time.min(), curve.time.max(), *map(np.median, (curve.flux, curve.error)))
    )
    if arguments.json:
        facts = {
            "format_version": 1,
            "n": len(curve),
            "dropped": curve.dropped,
            "columns": curve.columns,
            "time_min": first,
            "time_max": last,
            "flux_median": flux,
            "error_median": error,
            "cadence": cadence,
            "time_offset": curve.time_offset,
            "exposure_time": exposure,
            "other_columns": list(curve.extra),
            "notes": curve.notes,
        }
        print(output.json_text(facts), end="")
        return

    others = list(curve.extra)
    more = f" and {len(others) - _MOST_NAMES} more" if len(others) > _MOST_NAMES else ""
    rows = [
        ["points", f"{len(curve)} ({curve.dropped} dropped)"],
        *([f"{role} column", name or "none"] for role, name in curve.columns.items()),
        ["times", f"{first:.12g} to {last:.12g} ({last - first:.4g} days)"],
        ["time offset", "not stated" if curve.time_offset is None else f"{curve.time_offset:.12g}"],
        ["cadence", "none" if cadence is None else f"{cadence * 86400:.4g} s"],
        ["exposure time", "not stated" if exposure is None else f"{exposure * 86400:.4g} s"],
        ["median flux", f"{flux:.8g}"],
        ["median error", f"{error:.3g}" + (f" ({1e6 * error / flux:.0f} ppm)" if flux > 0 else "")],
        ["other columns", ", ".join(others[:_MOST_NAMES]) + more or "none"],
    ]
    print(
        terminal.printable(arguments.data),
        *terminal.table(rows),
        *map(terminal.printable, curve.notes),
        sep="\n",
    )
