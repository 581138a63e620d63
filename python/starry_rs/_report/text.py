"""A result as a short table of plain text."""

from __future__ import annotations

from .._io.terminal import printable, table
from .file_notes import file_notes
from .map_text import map_sections, model_lines
from .numbers import measurement, rounded
from .orbit_text import timing_lines, velocity_lines
from .records import Report
from .sampling_text import sampling_lines
from .spectrum import typical

_MOST_COEFFICIENTS = 8


def summary(report: Report) -> str:
    """What a result prints."""
    return "\n\n".join("\n".join(lines) for lines in sections_of(report))


def sections_of(report: Report) -> list[list[str]]:
    """The lines of each section, for the terminal and for `report.html`. A first line may be a title.

    After sampling they give medians. The best fit lies on any wall that holds it, which is untypical.
    """
    sections = [_headline(report), _parameter_lines(report)]
    sections += [lines for name in report["maps"] for lines in map_sections(name, report)]
    if "velocities" in report:
        sections.append(velocity_lines(report["velocities"], report))
    sections += [timing_lines(planet, times) for planet, times in report.get("transit_times", {}).items()]
    if "models" in report:
        sections.append(model_lines(report))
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
            if nonlinear := report.get("noise_ranges", {}).get(name):
                remarks.append(f"prior flat in the logarithm from {nonlinear[0]:.2g} to {nonlinear[1]:.2g}")
            rows.append(
                [
                    name,
                    measurement(typical(estimate), estimate["error"]),
                    f"({'; '.join(remarks)})" if remarks else "",
                ]
            )
    return ["Medians of the posterior", *table(rows)] if "sampling" in report else table(rows)
