"""The tables that a result prints, laid out for a page."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from ..._engine.attributes import ATTRIBUTES
from ..._engine.names import split_name
from ..._io.terminal import TableLine, printable
from .. import text
from ..numbers import digits, measurement
from ..records import Report
from ..spectrum import typical
from .elements import element, folded, table

#: What the parameters that are no attribute of a body mean.
_MEANINGS = {
    "scale": "the star's flux, in the data's units",
    "jitter": "added white noise, in the data's units",
    "gp_sigma": "the amplitude of correlated noise, in the data's units",
    "gp_rho": "the time scale of correlated noise, in days",
    "gp_Q": "the quality factor of correlated noise",
    "ellipsoidal": "the star's ellipsoidal variation, as a share of its light",
    "beaming": "the star's Doppler beaming, as a share of its light",
    "dilution": "the share of the light that comes from other stars",
}
# A terminal's plain letters, and the signs that they stand for. None is inside a name such as chi2_a.
_SIGNS = {r"(?<=\d )\+/-(?= \d)": "±", r"(?<=\d) deg\b": "°", r"(?<!\S)chi2(?![^\s,])": "χ²"}
_MEASUREMENT = re.compile(r"[-+\d.e]+( ± [-+\d.e]+)?(° [NSEW])?")


def result_tables(report: Report, bodies: Sequence[str]) -> list[Element]:
    """Each section of the printed result, and then any parameters that it leaves out."""
    meanings = {printable(name): _meaning(name, bodies) for name in report["parameters"]}
    parts, shown = [], set()
    for lines in text.sections_of(report):
        names = [line.cells[0] for line in lines if isinstance(line, TableLine)]
        if lines and isinstance(lines[0], TableLine) and names[0] in meanings:
            lines = ["Best values, with 1σ errors", *lines]
        parts += printed_section(lines, meanings)
        shown.update(names)
    others: list[list[Element | str]] = [
        [name, _cell(measurement(typical(estimate), estimate["error"]))]
        for name, estimate in report["parameters"].items()
        if printable(name) not in shown
    ]
    if others:
        parts.append(folded(f"The other parameters ({len(others)})", table(others)))
    return parts


def printed_section(lines: Sequence[str], meanings: Mapping[str, str]) -> list[Element]:
    """Lines for a terminal as tables and paragraphs. A line that comes before a table is its title."""
    parts = []
    if lines and not isinstance(lines[0], TableLine) and any(isinstance(line, TableLine) for line in lines):
        parts.append(element("h3", lines[0]))
        lines = lines[1:]
    for is_table, run in itertools.groupby(lines, key=lambda line: isinstance(line, TableLine)):
        if is_table:
            parts.append(_printed_table([line for line in run if isinstance(line, TableLine)], meanings))
        else:
            parts += map(_paragraph, run)
    return parts


def _paragraph(line: str) -> Element:
    return element("p", _typeset(line.strip()), kind="indented" if line.startswith("   ") else "")


def _printed_table(lines: Sequence[TableLine], meanings: Mapping[str, str]) -> Element:
    header = [_typeset(name) for name in lines[0].cells] if lines[0].is_header else []
    rows = []
    for name, *cells in (line.cells for line in lines[bool(header) :]):
        meaning = meanings.get(name)
        label = element("span", name, element("span", f" {meaning}", kind="faint")) if meaning else name
        rows.append([label, *map(_cell, cells)])
    return table(rows, header)


def column_table(columns: Mapping[str, Sequence[Any]], units: Mapping[str, str]) -> Element:
    """Columns by name, the first of them labels. One whose name ends in `_error` joins its value's."""
    first, *others = columns
    names = [name for name in others if not (name.endswith("_error") and name[: -len("_error")] in columns)]
    rows = []
    for row, label in enumerate(columns[first]):
        cells = []
        for name in names:
            value, errors = columns[name][row], columns.get(f"{name}_error")
            shown = digits(value) if errors is None else measurement(value, errors[row])
            cells.append("" if math.isnan(value) else _cell(shown))
        rows.append([label, *cells])
    return table(rows, [first, *(f"{name} ({units[name]})" if name in units else name for name in names)])


def _cell(cell: str) -> Element:
    """A cell whose leading value and error stay on one line."""
    cell = _typeset(cell)
    found = _MEASUREMENT.match(cell)
    if found is None:
        return element("span", cell)
    return element("span", element("span", found[0], kind="number"), cell[found.end() :])


def _typeset(line: str) -> str:
    for letters, sign in _SIGNS.items():
        line = re.sub(letters, sign, line)
    return line


def _meaning(parameter: str, bodies: Sequence[str]) -> str:
    name = split_name(parameter, bodies)
    if not name.body or name.attribute in _MEANINGS:
        return _MEANINGS.get(name.attribute, "")
    # The table describes a vector as a whole.
    return ATTRIBUTES[name.attribute].description if name.attribute in ATTRIBUTES and not name.index else ""
