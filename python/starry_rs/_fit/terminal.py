"""A result as a short table of plain text."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

_MOST_COEFFICIENTS, _MOST_COMBINATIONS, _MOST_TERMS = 8, 4, 4


def printable(text: str) -> str:
    """Users' text on one line, with no control characters."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def table(rows: Sequence[Sequence[str]], indent: str = "  ") -> list[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [(indent + "  ".join(map(str.ljust, row, widths))).rstrip() for row in cells]


def measurement(value: float, error: float) -> str:
    """A value to the second digit of its error."""
    if not math.isfinite(error):
        return f"{value:.6g} (unconstrained)"
    if error <= 0:
        return f"{value:.6g}"
    decimals = 1 - math.floor(math.log10(error))
    if not -6 < decimals <= 10:
        return f"{value:.10g} +/- {error:.2g}"
    return f"{value:.{max(decimals, 0)}f} +/- {error:.{max(decimals, 0)}f}"


def direction(
    angle: float, ways: str, error: float | None = None, degree: str = " deg", sign: str = "+/-"
) -> str:
    """A latitude (`ways` is "NS") or a longitude ("EW") in words."""
    spread = "" if error is None else f" {sign} {error:.1f}"
    return f"{abs(angle):.1f}{spread}{degree} {ways[round(angle, 1) < 0]}"


def summary(report: Mapping[str, Any]) -> str:
    files = report["files"]
    where = f" in {len(files)} light curves" if len(files) > 1 else ""
    reduced = f" ({report['chi2'] / report['dof']:.3f} per degree of freedom)" if report["dof"] > 0 else ""
    lines = [f"{report['n']} points{where}: chi2 {report['chi2']:.2f}{reduced}, BIC {report['bic']:.2f}"]
    for file in files:
        notes = [f"errors multiplied by {file['error_factor']:.3f}"] * (file["error_factor"] != 1)
        notes += [f"averaged over exposures of {file['exposure_time'] * 86400:.4g} s"] * (
            file["exposure_time"] > 0
        )
        notes += [f"{file['excluded']} points excluded"] * (file["excluded"] > 0)
        if notes:
            lines.append(f"  {printable(file['label']) + ': ' if where else ''}{', '.join(notes)}")

    coefficients = [name for name in report["parameters"] if ".y[" in name]
    hidden = set(coefficients) if len(coefficients) > _MOST_COEFFICIENTS else set()
    rows = [
        [name, measurement(estimate["value"], estimate["error"]), _credible(estimate)]
        for name, estimate in report["parameters"].items()
        if name not in hidden
    ]
    lines += ["", *table(rows)]
    for name, entry in report["maps"].items():
        lines += ["", *_map_lines(name, entry, "sampling" in report)]
    if "degrees" in report:
        least = min(one["bic"] for one in report["degrees"])
        rows = [
            [str(one["lmax"]), f"{one['chi2']:.2f}", f"{one['bic']:.2f}", "chosen" * (one["bic"] == least)]
            for one in report["degrees"]
        ]
        lines += ["", *table([["degree", "chi2", "BIC", ""], *rows])]
    if sampling := report.get("sampling"):
        times = sampling["autocorrelation"].values()
        resumed = f" (resumed at {sampling['resumed_at']})" if sampling["resumed_at"] else ""
        lines += [
            "",
            f"{sampling['walkers']} walkers, {sampling['steps']} steps{resumed}, the first "
            f"{sampling['burn_in']} left out; autocorrelation times {min(times):.0f} to {max(times):.0f}",
        ]
    return "\n".join(lines)


def _credible(estimate: Mapping[str, Any]) -> str:
    if "interval" not in estimate:
        return ""
    low, high = (measurement(end, estimate["error"]).split()[0] for end in estimate["interval"])
    return f"(68% credible: {low} to {high})"


def _map_lines(name: str, entry: Mapping[str, Any], sampled: bool) -> list[str]:
    rows, spot = [], entry["hot_spot"]
    if "eclipse_depth" in entry:
        rows.append(
            [
                "eclipse depth (ppm)",
                measurement(1e6 * entry["eclipse_depth"], 1e6 * entry["eclipse_depth_error"]),
            ]
        )
    places = {
        "lon": "hot spot longitude",
        "lat": "hot spot latitude",
        "meridional_lon": "meridional longitude",
    }
    for key, title in places.items():
        if spot[key] is not None:
            text = direction(spot[key], "NS" if key == "lat" else "EW", spot[f"{key}_error"])
            low, high = spot[f"{key}_interval"]
            rows.append([title, text + f"  (68% credible: {low:+.1f} to {high:+.1f})" * sampled])
    sign = "" if entry["nonnegative"] else ", negative in places"
    lines = [f"Map of {printable(name)}, degree {entry['lmax']}{sign}", *table(rows)]
    if loose := entry["unconstrained"]:
        lines.append("  The data leave these combinations unconstrained (errors above 0.5):")
        for one in loose[:_MOST_COMBINATIONS]:
            terms = [f"{weight:+.2f} {label}" for label, weight in one["weights"].items()]
            lines.append("    " + " ".join(terms[:_MOST_TERMS]) + " ..." * (len(terms) > _MOST_TERMS))
        if len(loose) > _MOST_COMBINATIONS:
            lines.append(f"    and {len(loose) - _MOST_COMBINATIONS} more")
    return lines
