"""astropy's ECSV. astropy reads the header and the times; its reader of rows is too slow for millions."""

from __future__ import annotations

import re
import warnings
from collections.abc import Sequence
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np

from ..._base.arrays import Array
from ..._data.observations import TIME_SCALES
from ..names import Clock
from ..table import Column, Table, quote
from .text.cells import is_missing
from .text.layout import Layout
from .text.splitting import is_content, splitter

# Where the header says how astropy's own kinds of column were taken apart.
_PARTS = "__serialized_columns__"
_TIMES_AS_TEXT = ("yday", "byear_str", "jyear_str")
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")


def layout(lines: list[str], delimiter: str | None) -> Layout | None:
    if not any(re.match(r"#\s*%ECSV", line) for line in lines[:3]):
        return None
    units, meta, parts = _header(lines)
    index = next((i for i, line in enumerate(lines) if is_content(line)), None)
    if index is None:
        raise ValueError("it has no data rows")
    for candidate in delimiter or " ,\t;":
        names = splitter(candidate)(lines[index])
        if sorted(names) == sorted(units):
            break
    else:
        raise ValueError(
            f"the names {quote(lines[index])} differ from those in its ECSV header: make them agree"
        )
    return Layout(
        "ECSV",
        splitter(candidate),
        candidate,
        index + 1,
        names,
        units=[units[name] for name in names],
        declares_units=True,
        date_parsers={
            j: partial(_parse_times, info=parts[name])
            for j, name in enumerate(names)
            if parts.get(name, {}).get("format") in _TIMES_AS_TEXT
        },
        annotate=partial(_annotate, meta=meta, parts=parts),
    )


def _header(lines: list[str]) -> tuple[dict[str, str], dict[str, Any], dict[str, dict[str, Any]]]:
    """Each column's unit, the metadata, and the description of each column that was taken apart."""
    from astropy.table.meta import YamlParseError, get_header_from_yaml

    comments = takewhile(lambda line: not is_content(line), lines)
    text = [line[2:] for line in comments if line.startswith("# ") and "%ECSV" not in line]
    try:
        header = get_header_from_yaml(text)
        units = {_as_in_rows(column["name"]): str(column.get("unit", "")) for column in header["datatype"]}
        meta = dict(header.get("meta") or {})
        parts = {_as_in_rows(name): dict(info) for name, info in dict(meta.pop(_PARTS, {})).items()}
    except (YamlParseError, KeyError, TypeError, ValueError):
        raise ValueError("its ECSV header is damaged: it is not YAML with a name for each column") from None
    return units, meta, parts


def _as_in_rows(name: object) -> str:
    """A name as the line of names gives it, from which byte-order marks and outer spaces are gone."""
    return str(name).replace("\ufeff", "").strip()


def _annotate(table: Table, meta: dict[str, Any], parts: dict[str, dict[str, Any]]) -> None:
    """Keep the keywords, and put together the columns that astropy writes in parts."""
    table.keywords = {str(key).upper(): _keyword(value) for key, value in meta.items()}
    if "format_version" in meta and table.number("EXPOSURE_TIME"):  # Our own files give it in days.
        table.keywords["EXPOSURE_TIME"] += " d"
    table.clock = Clock()  # The comments of this format are no free text.
    columns = {column.name: column for column in table.columns}
    for name, info in parts.items():
        if name in columns and (mask := columns.pop(f"{name}.mask", None)):
            columns[name].values = np.where(mask.values == 1, np.nan, columns[name].values)
        kind = str(info.get("__class__")).rpartition(".")[2]
        if kind in ("Time", "TimeDelta") and (column := _time_column(name, columns, info, kind == "Time")):
            column.name = name
            if kind == "Time" and info.get("scale") in TIME_SCALES:
                column.clock = Clock(scale=info["scale"])
    table.columns = list(columns.values())


def _keyword(value: Any) -> str:
    """A value as text, with a Time as its Julian date and a length of time in days."""
    if hasattr(value, "jd1"):
        return f"{value.jd} d"
    if hasattr(value, "unit") and value.unit.is_equivalent("d"):
        return f"{value.to_value('d')} d"
    return str(value)


def _time_column(name: str, columns: dict[str, Column], info: dict[str, Any], dates: bool) -> Column | None:
    """The column of a Time, if `dates`, or of a TimeDelta, with its unit. Its further parts are removed."""
    form = str(info.get("format"))
    if f"{name}.jd1" in columns and f"{name}.jd2" in columns:
        column = columns[f"{name}.jd1"]
        column.values = column.values + columns.pop(f"{name}.jd2").values
        column.unit = "JD" if dates else "d"
        return column
    if all(f"{name}.{part}" in columns for part in _CALENDAR):
        for part in _CALENDAR:  # Under these names they are joined as any calendar's columns are.
            columns[f"{name}.{part}"].alias = part
            columns[f"{name}.{part}"].clock = Clock(scale=info.get("scale"))
        return None
    found = columns.get(name)
    if found is None or found.from_dates or found.flaw:
        return found
    if not dates:
        found.unit = "s" if form == "sec" else "d"
    elif "jd" in form:
        found.unit = form
    else:
        known = np.isfinite(found.values)
        found.values[known] = _julian_dates(found.values[known], info)
        found.from_dates = True
    return found


def _parse_times(cells: Sequence[str], info: dict[str, Any]) -> tuple[Array, list[int]]:
    known = np.array([not is_missing(cell) for cell in cells])
    dates = np.full(len(cells), np.nan)
    dates[known] = _julian_dates(np.array(cells)[known], info)
    return dates, []


def _julian_dates(values: Any, info: dict[str, Any]) -> Any:
    from astropy.time import Time

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ERFA doubts the leap seconds of years to come.
        return Time(values, format=info.get("format"), scale=info.get("scale")).jd
