"""The sections of one fit's result, in the order in which they are printed."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from .._base.messages import listed
from .._engine.names import split_name
from .map_text import map_sections, model_lines
from .numbers import plus_minus, rounded
from .orbit_text import data_notes, timing_section, velocity_section
from .records import DerivedEstimate, Estimate, Report
from .sampling_text import sampling_lines
from .sections import Section, Table, terminal_text
from .table import Row, rows_of, stellar_unit, unit_text

_MOST_COEFFICIENTS = 8
# More parameters of noise and systematics than the first number stand in two columns, and more than the
# second are left to the page.
_MOST_IN_ONE_COLUMN, _MOST_NUISANCES = 4, 40
_MOST_DATA_NOTES = 6

# A derived quantity's interval is printed if its middle is this many errors from the median.
_LOPSIDED = 0.15


def summary(report: Report, bodies: Sequence[str], spell: Callable[[str], str] = str) -> str:
    """What a result prints. `spell` gives each keyword of `fit` as the reader would type it."""
    return terminal_text(sections_of(report, bodies, spell))


def sections_of(report: Report, bodies: Sequence[str], spell: Callable[[str], str] = str) -> list[Section]:
    """The sections, for the terminal and for `report.html`. `bodies` are the names of the system's bodies."""
    meanings = {row.name: _meaning(row) for row in rows_of(report, bodies)}
    physical, nuisance, others = _parameter_sections(report, bodies, meanings)
    derived, exact = _derived_sections(report, meanings)
    sections = [_headline(report), physical, derived]
    sections += [section for name in report["maps"] for section in map_sections(name, report)]
    sections += [timing_section(planet, times) for planet, times in report.get("transit_times", {}).items()]
    if "models" in report:
        sections.append(model_lines(report))
    sections.append(nuisance)
    if "velocities" in report:
        sections.append(velocity_section(report["velocities"], report))
    if "sampling" in report:
        run = sampling_lines(report["sampling"])
        if "log_evidence" in report:
            evidence = f"ln evidence {plus_minus(report['log_evidence'], report['log_evidence_error'])}"
            run = Section(run.title, [*run.parts, evidence])
        sections.append(run)
    return [*sections, choice_section(report.get("choices", []), spell), exact, others]


def choice_section(choices: Sequence[Mapping[str, Any]], spell: Callable[[str], str] = str) -> Section:
    """What a fit chose unasked, a line for each choice, after the keyword that overrides it."""
    rows = [(spell(one["keyword"]), ": ".join(filter(None, (one["what"], one["why"])))) for one in choices]
    return Section("What the fit chose, and what overrides it", _tables(list(dict.fromkeys(rows))))


def _headline(report: Report) -> Section:
    files = report["files"]
    where = f" in {len(files)} light curves" if len(files) > 1 else ""
    if "velocities" in report:
        count = sum(one["n"] for one in report["velocities"]["instruments"])
        where = f", {count} of them velocities" if files else " of velocity"
    if count := sum(one["n"] for one in report.get("profiles", ())):
        where = " of line profiles" if count == report["n"] else f"{where}, {count} in line profiles"
    reduced = f" ({report['chi2'] / report['dof']:.3f} per degree of freedom)" if report["dof"] > 0 else ""
    line = f"{report['n']} points{where}: χ² {report['chi2']:.2f}{reduced}, BIC {report['bic']:.2f}"
    labels: dict[str, list[str]] = {}
    for file in (*files, *report.get("profiles", ())):
        labels.setdefault(", ".join(data_notes(file)), []).append(file["label"])
    rows = [
        [notes if len(labels) == 1 else f"{listed(some)}: {notes}"] for notes, some in labels.items() if notes
    ]
    if (more := len(rows) - _MOST_DATA_NOTES) > 0:
        rows[_MOST_DATA_NOTES:] = [[f"and {more} more, in result.json"]]
    return Section("", [f"{line}, ln L {report['log_likelihood']:.2f}", *_tables(rows)])


def _parameter_sections(
    report: Report, bodies: Sequence[str], meanings: Mapping[str, str]
) -> tuple[Section, Section, Section]:
    """The parameters of the bodies, those of noise and systematics, and any that are too many to print.

    After sampling they give medians. The best fit may lie on a bound, which is untypical of the posterior.
    """
    parameters = report["parameters"]
    names = {name: split_name(name, bodies) for name in parameters}
    nuisances = [name for name in parameters if not names[name].body]
    hidden = nuisances if len(nuisances) > _MOST_NUISANCES else []
    for vector in (".y[", ".ttv["):
        entries = [name for name in parameters if vector in name]
        hidden = [*hidden, *(entries if len(entries) > _MOST_COEFFICIENTS else ())]

    physical = [name for name in parameters if names[name].body and name not in hidden]
    rows = [[name, _value(parameters[name]), _remarks(parameters[name])] for name in physical]
    title = "Medians of the posterior" if "sampling" in report else "Best values, with their errors"

    pairs = [[name, _nuisance(name, parameters[name])] for name in nuisances]
    if len(pairs) > _MOST_IN_ONE_COLUMN:
        half = (len(pairs) + 1) // 2
        beside = itertools.zip_longest(pairs[:half], pairs[half:], fillvalue=["", ""])
        pairs = [[*left, "", *right] for left, right in beside]
    too_many = f"{len(nuisances)} parameters, which are in result.json and report.html"
    others = [[name, _value(parameters[name])] for name in hidden]
    return (
        Section(title, _tables(rows, meanings)),
        Section("Noise and systematics", [too_many] if len(nuisances) > _MOST_NUISANCES else _tables(pairs)),
        Section(f"The other parameters ({len(others)})", _tables(others), folded=True),
    )


def _derived_sections(report: Report, meanings: Mapping[str, str]) -> tuple[Section, Section]:
    """What follows from the fit, and apart from that what follows from values that were held."""
    measured: list[list[str]] = []
    exact: list[list[str]] = []
    for name, one in report.get("derived", {}).items():
        if name not in report["parameters"]:
            low, high = one.get("interval", (0.0, 0.0))
            is_lopsided = abs((low + high) / 2 - one.get("median", 0.0)) > _LOPSIDED * one["error"]
            if stellar := stellar_unit(report, name):
                one = _in_unit(one, *stellar)
            value = f"{_value(one)} {unit_text(one['unit'])}".rstrip()
            remarks = _remarks(one, is_lopsided)
            if one.get("covariance") and ".depth_evening" in name:
                remarks = f"{remarks} (covariance with the morning's {one['covariance']:.3g})".lstrip()
            (measured if one["error"] else exact).append([name, value, remarks])
    return Section("Derived", _tables(measured, meanings)), Section(
        "Derived from held values", _tables(exact), True
    )


def _in_unit(estimate: DerivedEstimate, unit: str, size: float) -> DerivedEstimate:
    """An estimate in a `unit` that is `size` times its own."""
    given: dict[str, Any] = {key: value for key, value in estimate.items() if key != "unit"}
    numbers = {key: np.divide(value, size).tolist() for key, value in given.items()}
    return cast(DerivedEstimate, numbers | {"unit": unit})


def _value(estimate: Estimate) -> str:
    return plus_minus(estimate.get("median", estimate["value"]), estimate["error"])


def _nuisance(name: str, estimate: Estimate) -> str:
    """A time scale or a quality that the data hardly tell would be rounded to 0, so it gets its range."""
    value, error = estimate.get("median", estimate["value"]), estimate["error"]
    if not name.startswith("gp_") or name.startswith("gp_sigma") or error < value:
        return _value(estimate)
    if "interval" in estimate:
        return "{:.2g} to {:.2g}".format(*estimate["interval"])
    return f"{value:.2g} (unconstrained)"


def _remarks(estimate: Estimate, with_interval: bool = True) -> str:
    remarks = []
    if with_interval and "interval" in estimate:
        low, high = (rounded(end, estimate["error"]) for end in estimate["interval"])
        remarks.append(f"68% credible: {low} to {high}")
    if "upper_limit" in estimate:
        remarks.append(f"below {rounded(estimate['upper_limit'], estimate['error'])} at 95%")
    return f"({'; '.join(remarks)})" if remarks else ""


def _meaning(row: Row) -> str:
    """The words for a quantity, with the unit of one that is printed without it."""
    return f"{row.meaning} ({unit_text(row.unit)})" if row.unit and row.kind == "fitted" else row.meaning


def _tables(rows: Sequence[Sequence[str]], meanings: Mapping[str, str] | None = None) -> list[Table]:
    """One table of these rows, or none if there are none."""
    return [Table(rows, meanings=meanings or {})] if rows else []
