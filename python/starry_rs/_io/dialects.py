"""Text formats that declare their own layout: ECSV, IPAC, the journals' tables and AAVSO reports."""

from __future__ import annotations

import re
from functools import partial
from itertools import pairwise, takewhile
from typing import Any

import numpy as np

from .layout import Layout, find_layout
from .names import stated_offset
from .splitting import is_comment, is_content, splitter, uncommented
from .table import Table, quote

_KEYWORD = re.compile(r"\s*([A-Za-z][\w -]{0,40}?)\s*[=:]\s*(.*)")
_JULIAN_OFFSET = re.compile(r"JD[\w()]{0,8}\s*[-−]\s*24\d{5}(?:\.\d+)?", re.I)
_BYTES = re.compile(
    r"\s*(\d+)(?:\s*-\s*(\d+))?\s+[AIFE][\d.]+\s+(\S+)\s+(\S+)\s*(?:\[.*?\])?(?:\?=(\S+))?(.*)"
)
_PARTS = "__serialized_columns__"
_AAVSO_NAMES = {
    "EXOPLANET": "DATE DIFF ERR DETREND_1 DETREND_2 DETREND_3 DETREND_4",
    "EXTENDED": "NAME DATE MAG MERR FILT TRANS MTYPE CNAME CMAG KNAME KMAG AMASS GROUP CHART NOTES",
}


def layout_of(lines: list[str], delimiter: str | None) -> Layout:
    """The layout that the first lines declare, or else the one that they show."""
    if _is_ecsv(lines):
        return _ecsv_layout(lines, delimiter)
    if declared := _ipac_layout(lines) or _journal_layout(lines):
        return declared
    layout = find_layout(lines, delimiter)
    if report := _AAVSO_NAMES.get(_keywords(lines[: layout.start]).get("TYPE", "").upper()):
        layout.format = "an AAVSO report"
        if not layout.named:
            layout.names = (report.split() + [""] * len(layout.names))[: len(layout.names)]
            layout.named = True
    return layout


def annotate(table: Table, preamble: list[str]) -> None:
    """Add to `table` what the lines above its rows say."""
    if _is_ecsv(preamble):
        _annotate_ecsv(table, _ecsv_header(preamble)["meta"])
        return
    table.keywords = _keywords(preamble)
    remarks = preamble[:-1] if table.named else preamble
    offsets = {stated_offset(match) for line in remarks for match in _JULIAN_OFFSET.findall(line)}
    if len(offsets) == 1:
        table.time_offset = offsets.pop()
    for column in table.columns:
        if column.meaning.key == "date" and not column.unit:
            column.unit = table.keywords.get("DATE_TYPE") or table.keywords.get("DATE", "")
        elif column.meaning.key == "diff" and (kind := table.keywords.get("MEASUREMENT_TYPE")):
            column.unit = "mag" if "mag" in kind.lower() else "flux"


def _keywords(preamble: list[str]) -> dict[str, str]:
    matches = (_KEYWORD.match(uncommented(line).lstrip('"')) for line in preamble)
    return {m[1].upper().replace(" ", "_"): m[2].strip(" \t,;\"'") for m in matches if m}


def _is_ecsv(lines: list[str]) -> bool:
    return any(re.match(r"#\s*%ECSV", line) for line in lines[:3])


def _ecsv_header(lines: list[str]) -> dict[str, Any]:
    from astropy.table.meta import YamlParseError, get_header_from_yaml

    comments = takewhile(lambda line: not is_content(line), lines)
    text = [line[2:] for line in comments if line.startswith("# ") and "%ECSV" not in line]
    try:
        header: dict[str, Any] = get_header_from_yaml(text)
        header["datatype"] = {
            str(column["name"]): str(column.get("unit", "")) for column in header["datatype"]
        }
        meta = header["meta"] = dict(header.get("meta") or {})
        meta[_PARTS] = {name: dict(info) for name, info in dict(meta.get(_PARTS, {})).items()}
    except (YamlParseError, KeyError, TypeError, ValueError):
        raise ValueError("its ECSV header is damaged: it is not YAML with a name for each column") from None
    return header


def _ecsv_layout(lines: list[str], delimiter: str | None) -> Layout:
    """astropy reads the header. Its reader of rows is not used, being too slow and large for millions."""
    header = _ecsv_header(lines)
    units = header["datatype"]
    index = next((i for i, line in enumerate(lines) if is_content(line)), None)
    if index is None:
        raise ValueError("it has no data rows")
    for candidate in delimiter or " ,\t;":
        names = splitter(candidate)(lines[index])
        if sorted(names) == sorted(units):
            return Layout(
                "ECSV", splitter(candidate), candidate, index + 1, names, units=[units[n] for n in names]
            )
    raise ValueError(f"the names {quote(lines[index])} differ from those in its ECSV header: make them agree")


def _annotate_ecsv(table: Table, meta: dict[str, Any]) -> None:
    """Keep the keywords, and put together the columns that astropy writes in parts."""
    table.keywords = {str(key).upper(): str(value) for key, value in meta.items()}
    columns = {column.name: column for column in table.columns}
    for name, info in meta[_PARTS].items():
        if name in columns and (mask := columns.pop(f"{name}.mask", None)):
            columns[name].values[mask.values == 1] = np.nan
        if not str(info.get("__class__")).endswith(".Time"):
            continue
        if f"{name}.jd1" in columns and f"{name}.jd2" in columns:
            column = columns[f"{name}.jd1"]
            column.values += columns.pop(f"{name}.jd2").values
            column.name, column.unit = name, "JD"
        elif name in columns and not (column := columns[name]).from_dates:
            clock = str(info.get("format"))
            if "jd" in clock:
                column.unit = clock
            elif column.flaw is None:
                from astropy.time import Time

                known = np.isfinite(column.values)
                column.values[known] = Time(column.values[known], format=clock, scale=info.get("scale")).jd
                column.from_dates = True
    table.columns = list(columns.values())


def _ipac_layout(lines: list[str]) -> Layout | None:
    """Up to four lines between bars give names, types, units and null values. The rows have no bars."""
    content = [i for i, line in enumerate(lines) if line.strip() and not is_comment(line)]
    heads = list(takewhile(lambda i: lines[i].startswith("|"), content))
    if not 0 < len(heads) <= 4 or len(heads) == len(content):
        return None
    names, _, units, nulls, *_ = [lines[i].rstrip().strip("|").split("|") for i in heads] + [[]] * 3
    bars = [i for i, character in enumerate(lines[heads[0]]) if character == "|"]
    if any(part and len(part) != len(names) for part in (units, nulls)):
        raise ValueError("the lines of its IPAC header have different numbers of columns")
    return Layout(
        "an IPAC table",
        partial(_split_under_bars, bars=bars),
        " ",
        heads[-1] + 1,
        [name.strip(" -") for name in names],
        units=[unit.strip(" -") for unit in units],
        nulls=[null.strip() for null in nulls],
        by_position=True,
    )


def _split_under_bars(line: str, bars: list[int]) -> list[str]:
    """By position, since cells may be blank or hold spaces, unless that would cut through a value."""
    if any(line[bar : bar + 1].strip() for bar in bars) or line[bars[-1] :].strip() or "\t" in line:
        return line.split()
    cells = [line[start:stop].strip() for start, stop in pairwise(bars)]
    return words if len(words := line.split()) == len(cells) and all(cells) else cells


def _journal_layout(lines: list[str]) -> Layout | None:
    """The machine-readable tables of the AAS journals, whose header gives each column's bytes."""
    if not any(line.startswith("Byte-by-byte Description") for line in lines[:200]):
        return None
    rules = [i for i, line in enumerate(lines) if line.startswith(("------", "======"))]
    start = rules[-1] + 1 if rules else 0
    fields = [match for match in map(_BYTES.match, lines[:start]) if match]
    if not fields:
        return None
    spans = [slice(int(field[1]) - 1, int(field[2] or field[1])) for field in fields]
    return Layout(
        "a machine-readable table",
        lambda line: [line[span].strip() for span in spans],
        " ",
        start,
        [field[4] for field in fields],
        units=[" ".join([field[3].strip("-"), *_JULIAN_OFFSET.findall(field[6])]) for field in fields],
        nulls=[field[5] or "" for field in fields],
        by_position=True,
    )
