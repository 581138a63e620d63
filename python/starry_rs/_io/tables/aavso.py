"""The AAVSO's exoplanet and extended reports."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..._base.arrays import Array
from ..names import Clock
from ..table import Table
from .text.cells import parse_dates, parse_times_of_day
from .text.layout import Layout, find_layout
from .text.preamble import keywords
from .text.splitting import is_content

FORMAT = "an AAVSO report"
_LONGEST_HEADER = 200
_NAMES = {
    "EXOPLANET": "DATE DIFF ERR DETREND_1 DETREND_2 DETREND_3 DETREND_4",
    "EXTENDED": "NAME DATE MAG MERR FILT TRANS MTYPE CNAME CMAG KNAME KMAG AMASS GROUP CHART NOTES",
}


def layout(lines: list[str], delimiter: str | None) -> Layout | None:
    header = keywords(lines[:_LONGEST_HEADER])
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
        found.date_parsers[found.names.index("DATE")] = _parse_excel_dates
    return found


def _parse_excel_dates(cells: Sequence[str]) -> tuple[Array, list[int]]:
    """Dates such as 12/31/2007 12:59:59 a.m., which the format gives with the month first."""
    dates, times = [], []
    for cell in cells:
        date, _, time = cell.strip().partition(" ")
        month, day, year = (date.split("/") + [""] * 2)[:3]
        dates.append(f"{year}-{month:0>2}-{day:0>2}" if year else date)
        times.append(time or "00:00")
    (days, bad_dates), (fractions, bad_times) = parse_dates(dates), parse_times_of_day(times)
    return days + fractions, sorted({*bad_dates, *bad_times})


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
