"""A result as a short table of plain text."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .._io.terminal import printable, table
from .file_notes import file_notes
from .maps import place_of
from .numbers import direction, measurement, rounded
from .orbit_text import timing_lines, velocity_lines
from .records import Combination, DegreeRecord, Estimate, MapRecord, Report
from .sampling_text import sampling_lines

_MOST_COEFFICIENTS, _MOST_COMBINATIONS, _MOST_TERMS = 8, 4, 4
_PLACES = {"lon": "hot spot longitude", "lat": "hot spot latitude", "meridional_lon": "meridional longitude"}


def summary(report: Report) -> str:
    """What a result prints."""
    return "\n\n".join("\n".join(lines) for lines in sections_of(report))


def sections_of(report: Report) -> list[list[str]]:
    """The lines of each section, for the terminal and for `report.html`. A first line may be a title.

    After sampling they give medians. The best fit lies on any wall that holds it, which is untypical.
    """
    sections = [_headline(report), _parameter_lines(report)]
    sections += [_map_lines(name, record, report) for name, record in report["maps"].items()]
    if "velocities" in report:
        sections.append(velocity_lines(report["velocities"], report))
    sections += [timing_lines(planet, times) for planet, times in report.get("transit_times", {}).items()]
    if "degrees" in report:
        sections.append(_degree_lines(report["degrees"]))
    if "sampling" in report:
        sections.append(sampling_lines(report["sampling"]))
    if "log_evidence" in report:
        sections[-1].append(
            f"ln evidence {measurement(report['log_evidence'], report['log_evidence_error'])}"
        )
    return sections


def _headline(report: Report) -> list[str]:
    files = report["files"]
    where = f" in {len(files)} light curves" if len(files) > 1 else ""
    if "velocities" in report:
        count = sum(one["n"] for one in report["velocities"]["instruments"])
        where = f", {count} of them velocities" if files else " of velocity"
    reduced = f" ({report['chi2'] / report['dof']:.3f} per degree of freedom)" if report["dof"] > 0 else ""
    line = f"{report['n']} points{where}: chi2 {report['chi2']:.2f}{reduced}, BIC {report['bic']:.2f}"
    if "log_likelihood" in report:
        line += f", ln L {report['log_likelihood']:.2f}"
    lines = [line]
    for file in files:
        if notes := file_notes(file):
            label = f"{printable(file['label'])}: " if len(files) > 1 else ""
            lines.append(f"  {label}{', '.join(notes)}")
    return lines


def _parameter_lines(report: Report) -> list[str]:
    coefficients = [name for name in report["parameters"] if ".y[" in name]
    offsets = [name for name in report["parameters"] if ".ttv[" in name]  # they have a table of their own
    hidden = {name for names in (coefficients, offsets) if len(names) > _MOST_COEFFICIENTS for name in names}
    rows = []
    for name, estimate in report["parameters"].items():
        if name not in hidden:
            remarks = []
            if "interval" in estimate:
                low, high = (rounded(end, estimate["error"]) for end in estimate["interval"])
                remarks.append(f"68% credible: {low} to {high}")
            if searched := report.get("noise_ranges", {}).get(name):
                remarks.append(f"prior flat in the logarithm from {searched[0]:.2g} to {searched[1]:.2g}")
            rows.append([name, _shown(estimate), f"({'; '.join(remarks)})" if remarks else ""])
    return ["Medians of the posterior", *table(rows)] if "sampling" in report else table(rows)


def _shown(estimate: Estimate, unit: float = 1.0) -> str:
    return measurement(estimate.get("median", estimate["value"]) / unit, estimate["error"] / unit)


def _map_lines(name: str, record: MapRecord, report: Report) -> list[str]:
    rows = []
    if "eclipse_depth" in record:
        # The map "b@visit" has the depth "b.eclipse_depth@visit".
        depth = next(
            estimate
            for key, estimate in report["parameters"].items()
            if ".eclipse_depth" in key and key.replace(".eclipse_depth", "", 1) == name
        )
        rows.append(["eclipse depth (ppm)", _shown(depth, unit=1e-6)])
    spot: Mapping[str, Any] = record["hot_spot"]
    for key, title in _PLACES.items():
        if spot[key] is not None:
            text = direction(place_of(spot, key), "NS" if key == "lat" else "EW", spot[f"{key}_error"])
            if "sampling" in report:
                low, high = spot[f"{key}_interval"]
                text += f"  (68% credible: {low:+.1f} to {high:+.1f})"
            rows.append([title, text])
    sign = "" if record["nonnegative"] else ", negative in places"
    title = f"Map of {printable(name)}, degree {record['lmax']}{sign}"
    return [title, *table(rows), *_combination_lines(record["unconstrained"])]


def _combination_lines(combinations: list[Combination]) -> list[str]:
    if not combinations:
        return []
    lines = ["  The data leave these combinations unconstrained (errors above 0.5):"]
    for combination in combinations[:_MOST_COMBINATIONS]:
        terms = [f"{weight:+.2f} {label}" for label, weight in combination["weights"].items()]
        more = " ..." if len(terms) > _MOST_TERMS else ""
        lines.append(f"    {' '.join(terms[:_MOST_TERMS])}{more}")
    if len(combinations) > _MOST_COMBINATIONS:
        lines.append(f"    and {len(combinations) - _MOST_COMBINATIONS} more")
    return lines


def _degree_lines(degrees: list[DegreeRecord]) -> list[str]:
    least = min(one["bic"] for one in degrees)
    rows = [
        [str(one["lmax"]), f"{one['chi2']:.2f}", f"{one['bic']:.2f}", "chosen" if one["bic"] == least else ""]
        for one in degrees
    ]
    return table([["degree", "chi2", "BIC", ""], *rows], header=True)
