"""The Virtual Observatory's tables, through astropy."""

from __future__ import annotations

import io
import re
import warnings
from typing import IO, Any

import numpy as np

from ..._data.observations import TIME_SCALES
from ..._data.zero_points import OFFSETS
from ..names import Clock, roles, stated_clock
from ..options import ReadOptions
from ..table import Column, Table, check_size, choose_table
from .arrays import array_column, line_up

_ORIGINS = {"MJD-origin": OFFSETS["MJD"], "JD-origin": 0.0}


def is_votable(start: bytes) -> bool:
    return re.match(rb"(?is)(\xef\xbb\xbf)?\s*(<[?!].*)?<(\w+:)?votable", start) is not None


def read_votable(file: IO[bytes], options: ReadOptions) -> Table:
    """Read the table that holds the observations."""
    from astropy.io import votable

    content = file.read().removeprefix(b"\xef\xbb\xbf").lstrip()
    if re.search(rb"(?i)<(\w+:)?stream\b[^>]*href", content):
        raise ValueError("this VOTable keeps its rows at another address: download them, and read that file")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Few archives keep to every rule of the standard.
        try:
            document = votable.parse(io.BytesIO(content), verify="ignore")
        except (ValueError, TypeError, LookupError, votable.exceptions.VOWarning) as problem:
            raise ValueError(f"this VOTable is damaged or cut short ({problem})") from None
    tables = dict(enumerate(document.iter_tables(), 1))
    if not tables:
        raise ValueError("this VOTable has no table")
    likely = [i for i, one in tables.items() if roles([field.name for field in one.fields]) >= 2]
    chosen = tables[
        choose_table({i: one.name or "" for i, one in tables.items()}, likely, options.hdu, "table")
    ]
    check_size(rows=len(chosen.array))
    clocks = {system.ID: _clock(system) for system in document.iter_timesys()}
    arrays = [chosen.array[name] for name in chosen.array.dtype.names or ()]
    columns = [_column(field, array, clocks) for field, array in zip(chosen.fields, arrays, strict=True)]
    table = Table(columns, "a VOTable", declares_units=True)
    for parameter in chosen.params:
        table.keywords[parameter.name.upper()] = f"{parameter.value} {parameter.unit or ''}".strip()
    line_up(table, time_first=True)
    return table


def _column(field: Any, array: Any, clocks: dict[str, Clock]) -> Column:
    if field.datatype in ("char", "unicodeChar"):
        array = np.ma.filled(array, "").astype(str)
    column = array_column(field.name, array, "" if field.unit is None else str(field.unit))
    column.ucd = field.ucd or ""
    column.clock = clocks.get(field.ref, Clock()).completed_by(stated_clock(field.description or ""))
    return column


def _clock(system: Any) -> Clock:
    """What a TIMESYS element states."""
    origin = _ORIGINS.get(system.timeorigin, system.timeorigin)
    scale, place = str(system.timescale).lower(), str(system.refposition).upper()
    return Clock(
        None if origin is None else float(origin),
        scale if scale in TIME_SCALES else None,
        None if place in ("UNKNOWN", "NONE") else place == "BARYCENTER",
    )
