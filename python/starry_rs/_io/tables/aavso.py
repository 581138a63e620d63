"""The AAVSO's exoplanet and extended reports."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..names import Clock
from ..table import Column, Table, listing, quote
from .text.layout import Layout, find_layout
from .text.lines import is_content
from .text.preamble import keywords

FORMAT = "an AAVSO report"
_LONGEST_HEADER = 200
_FIXED = ("DATE", "DATE_TYPE", "MEASUREMENT_TYPE", "STAR_NAME", "FILTER")
_NAMES = {
    "EXOPLANET": "DATE DIFF ERR DETREND_1 DETREND_2 DETREND_3 DETREND_4",
    "EXTENDED": "NAME DATE MAG MERR FILT TRANS MTYPE CNAME CMAG KNAME KMAG AMASS GROUP CHART NOTES",
}


def layout(lines: list[str], delimiter: str | None) -> Layout | None:
    """The layout of a report that starts with these lines, or None if it is no report."""
    header = keywords(lines[:_LONGEST_HEADER][::-1])  # Of a keyword that is repeated, the first counts.
    names = _NAMES.get(header.get("TYPE", "").upper())
    if names is None:
        return None
    # The usual delimiters are left to be found, since a spreadsheet changes them and not this keyword.
    declared = header.get("DELIM", "")
    if delimiter is None and len(declared) == 1 and declared not in ",;|":
        delimiter = declared if any(declared in line for line in filter(is_content, lines)) else None
    found = find_layout(lines, delimiter)
    found.format = FORMAT
    if not found.named:
        found.names = (names.split() + [""] * len(found.names))[: len(found.names)]
        found.named = True
    if header.get("DATE", "").upper() == "EXCEL" and "DATE" in found.names:
        found.month_first = found.names.index("DATE")
    return found


def annotate(table: Table) -> None:
    """Say what the columns DATE, DIFF and DETREND_1, ... hold, as the report's keywords do."""
    detrending = [name.strip() for name in table.keywords.get("DETREND_PARAMETERS", "").split(",")]
    further_names = {f"detrend{number}": name for number, name in enumerate(detrending, 1) if name}
    for column in table.columns.copy():
        key = column.meaning.key
        if key == "date" and not column.unit:
            column.unit = table.keywords.get("DATE_TYPE") or table.keywords.get("DATE", "")
            if table.format == FORMAT and column.unit.upper() in ("JD", "EXCEL"):
                column.clock = Clock(scale="utc", barycentric=False)
        elif key == "diff" and (kind := table.keywords.get("MEASUREMENT_TYPE")):
            column.unit = "mag" if "mag" in kind.lower() else "flux"
        elif key == "name" and table.format == FORMAT:
            column.alias = "star_name"
        elif key in further_names:
            table.columns.append(replace(column, name=further_names[key], alias=column.name))
    if table.format == FORMAT and table.number("EXPOSURE_TIME"):
        table.keywords["EXPOSURE_TIME"] += " s"
    if table.format == FORMAT:
        _apply_later_keywords(table)


def _apply_later_keywords(table: Table) -> None:
    """Label the rows by an OBSCODE that changes among them, and refuse a change of clock, star or band."""
    observers, index = [table.keywords.get("OBSCODE", "")], np.zeros(table.rows, dtype=np.intp)
    for row, line in table.comments:
        for name, value in keywords([line]).items():
            if name == "OBSCODE":
                observers += [value] * (value not in observers)
                index[row:] = observers.index(value)
            elif (
                name in _FIXED and row < table.rows and value.upper() != table.keywords.get(name, "").upper()
            ):
                raise ValueError(
                    f"#{name} changes to {quote(value)} after row {row}, so its rows cannot be read as one "
                    "table: put each part in its own file"
                )
    if index.any():
        column = Column("OBSCODE", np.broadcast_to(np.nan, table.rows), flaw="holds the observers' codes")
        column.set_labels(observers, index)
        column.warnings = (f"The report joins the rows of the observers {listing(observers)}.",)
        table.columns.append(column)
