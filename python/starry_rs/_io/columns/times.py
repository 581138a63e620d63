"""Bringing times and exposures to days, and finding what the file says of its clock."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._base.arrays import Array
from ..._data.clock import HELIOCENTRIC
from ..._data.zero_points import JULIAN_DATES
from ..names import Clock, interpret, stated_clock
from ..options import ReadOptions, hint
from ..table import Column, Table, quote
from ..units import days_in, duration, parse_unit, time_unit
from .placeholders import blanked, isolated_suspects

_SECOND = 1 / 86400
_EXPOSURE = re.compile(r"exp(osure)?(time)?|texp|(int|integration)time")
_CLOCK_KEYWORDS = ("TIME_SCALE", "TIMESYS", "TIME_SYSTEM", "TIME_REFERENCE_FRAME")
_PLACE_KEYWORDS = ("BARYCENTRIC", "TIMEREF", "TREFPOS")
# Whether each place that TIMEREF, TREFPOS or BARYCENTRIC can name is the barycentre, by its first letters.
_PLACES = {"SOL": True, "BAR": True, "TRU": True} | dict.fromkeys(["LOC", "TOP", "GEO", "HEL", "FAL"], False)


def clock_of(table: Table, column: Column) -> Clock:
    """The clock of a column of times, from its name, else its description, else the file's header."""
    clock = column.meaning.clock.completed_by(column.clock).completed_by(table.clock)
    for keyword in _CLOCK_KEYWORDS:
        stated = stated_clock(text := table.keywords.get(keyword, ""))
        clock = clock.completed_by(Clock(None, stated.scale, stated.barycentric if "JD" in text else None))
    if clock.offset is None and (offset := duration(table.keywords.get("TIME_OFFSET", ""))):
        clock = replace(clock, offset=offset[0] * (offset[1] or 1))
    if clock.barycentric is None:
        places = (table.keywords.get(keyword, "")[:3].upper() for keyword in _PLACE_KEYWORDS)
        place = next((place for place in places if place in _PLACES), "")
        # astropy writes TOPOCENTER for any time, but nobody keeps TDB at the telescope.
        if place and not (place == "TOP" and clock.scale == "tdb"):
            clock = replace(clock, barycentric=_PLACES[place])
        elif column.from_dates and clock.scale in (None, "utc"):
            clock = replace(clock, barycentric=False)
    return clock


def times(table: Table, column: Column, options: ReadOptions) -> tuple[Array, Clock]:
    """The times in days, and their clock."""
    name, clock = quote(column.name), clock_of(table, column)
    stated = " ".join(
        [column.unit, *(table.keywords.get(key, "") for key in (*_CLOCK_KEYWORDS, *_PLACE_KEYWORDS))]
    )
    if re.search("(?i)hjd|helio", stated) and "jd" not in column.name.lower():
        table.notes.append(HELIOCENTRIC)
    if column.from_dates:
        table.notes.append(f"The dates in {name} became Julian dates, with no barycentric correction.")
        _check_resolution(table, column.values, name)
        return column.values, replace(clock, offset=0.0)

    if _may_be_serial_dates(column, clock) and options.time_offset is None:
        raise ValueError(
            f"dates such as {column.median:.0f} in {name} may be a spreadsheet's serial numbers: save them "
            f"as dates like 2024-03-01T21:30:00, or if they are MJDs pass {hint('time_offset', 2400000.5)}"
        )
    days = _days_per_unit(table, column, options)
    values = blanked(table, column.values, isolated_suspects(column.values, least_gap=1000 / days))
    values *= days
    _check_resolution(table, values, name)

    if JULIAN_DATES[0] < column.median * days + column.time_zero < JULIAN_DATES[1]:
        clock = replace(clock, offset=0.0)
    if not clock.offset or options.time_offset is not None:
        values += column.time_zero
        if clock.offset is None and options.time_offset is None and column.meaning.julian:
            table.notes.append(
                f"{name} holds less than full Julian dates, and the file does not say by how much."
            )
        return values, clock
    offset = clock.offset + column.time_zero
    table.notes.append(f"Times are as stored, JD - {offset:.12g}.")
    return values, replace(clock, offset=offset)


def _may_be_serial_dates(column: Column, clock: Clock) -> bool:
    """Whether a column called a date holds what a spreadsheet makes of the years 2000 to 2036."""
    says_no_more = (
        column.meaning.key.startswith("date") and not column.meaning.julian and clock.offset is None
    )
    return says_no_more and 36_526 < column.median < 50_000


def _days_per_unit(table: Table, column: Column, options: ReadOptions) -> float:
    name = quote(column.name)
    unit = (options.time_unit, days_in(options.time_unit)) if options.time_unit else None
    unit = unit or time_unit(table, column)
    if unit is not None:
        if unit[1] != 1:
            table.notes.append(f"Times are converted from {unit[0]} to days.")
        return unit[1]
    if abs(column.median) > JULIAN_DATES[1]:
        raise ValueError(
            f"times such as {column.median:.12g} in {name} are too large for days: pass {hint('time_unit')}"
        )
    if table.declares_units and not column.meaning.julian and str(parse_unit(column.unit) or ""):
        table.warn(
            f"The unit of {name}, {quote(column.unit)}, is no unit of time. Days are assumed; "
            f"{hint('time_unit')} settles it."
        )
    return 1.0


def _check_resolution(table: Table, values: Array, name: str) -> None:
    """Refuse or warn of times that a spreadsheet or single precision has rounded until they coincide."""
    repeats = int(np.count_nonzero(values[1:] == values[:-1]))
    if len(values) > 2 and repeats == len(values) - 1:
        raise ValueError(
            f"every time in {name} is {values[0]:.12g}: save more digits, or pass {hint('time')}"
        )
    if 2 * repeats > len(values):
        table.warn(
            f"Most times in {name} repeat the one before: they may have been saved with too few digits."
        )


def exposure(table: Table, time: Array) -> float | Array | None:
    """The exposure time in days, from a column or a header keyword."""
    columns = [c for c in table.columns if _EXPOSURE.fullmatch(c.meaning.key) and c.median > 0]
    columns = [c for c in columns if not np.all(np.diff(c.values) == 1)]  # Exposures may be numbered.
    if columns:
        column = columns[0]
        values = np.where(np.isfinite(column.values) & (column.values >= 0), column.values, column.median)
        unit = time_unit(table, column)
        values = values * (_unstated_unit(column.median, _cadence(time)) if unit is None else unit[1])
        _note_exposure(table, float(np.median(values)), column.name)
        return float(values[0]) if np.all(values == values[0]) else values

    for source, value, days in _exposure_keywords(table):
        if days is None:
            days = _unstated_unit(value, cadence := _cadence(time))
            if value * days > 3 * cadence:
                table.notes.append(f"{quote(source)} is far longer than the step in time, and is not used.")
                continue
        _note_exposure(table, value * days, source)
        return value * days
    return None


def _cadence(time: Array) -> float:
    steps = np.abs(np.diff(time[np.isfinite(time)]))
    return float(np.median(steps[steps > 0])) if np.any(steps > 0) else math.inf


def _unstated_unit(typical: float, cadence: float) -> float:
    """The days in an exposure's unit: seconds, unless it is a small number that fills much of the step."""
    return 1.0 if typical < 0.1 and 0.05 * cadence < typical < 1.5 * cadence else _SECOND


def _note_exposure(table: Table, days: float, source: str) -> None:
    table.notes.append(f"The exposure time is {days / _SECOND:.6g} s, from {quote(source)}.")


def _exposure_keywords(table: Table) -> Iterator[tuple[str, float, float | None]]:
    """Each keyword's name, value, and the days in its unit if it has one, best first.

    Where frames are stacked, as on CHEOPS, EXPTIME is that of one and TEXPTIME that of the stack. EXPOSURE is
    left out, since missions use it for the total time on source.
    """
    if (step := table.number("TIMEDEL")) and step > 0:
        unit = interpret("", table.keywords.get("TIMEUNIT", "d")).time_unit
        yield "TIMEDEL", step, days_in(unit) if unit else None
    frames = table.number("NEXP") or 1
    for keyword in ("EXPOSURE_TIME", "TEXPTIME", "EXPTIME", "EXP_TIME", "TEXP"):
        value, days = duration(table.keywords.get(keyword, "")) or (0, None)
        if value > 0:
            if keyword == "EXPTIME" and frames > 1:
                yield "NEXP x EXPTIME", frames * value, days
            yield keyword, value, days
