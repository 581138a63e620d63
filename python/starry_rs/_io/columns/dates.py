"""Times that are spread over several columns: a date and a time of day, or a year, month and day."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..._base.arrays import Array
from ..table import Column, Table, quote
from ..tables.text.cells import julian_dates

_TIME_OF_DAY = re.compile(r"(obs|mid)?(time|ut|utc|tt)(obs|mid|ut|utc)?|hms|hhmmss|clock")
_DECIMAL_HOURS = re.compile(r"utc?(hours?|hrs?)?|hours?")
_CALENDAR = ("year|yr|yyyy", "month|mon|mo", "day|dd")
_CLOCK = {"hour|hr|hh|ut|utc": 24, "minute|min": 1440, "second|sec|ss": 86400}


def join_dates(table: Table) -> None:
    """Put a column of whole Julian dates in the place of those that hold their parts."""
    _join_calendar(table)
    for j, date in enumerate(table.columns):
        days = date.values[np.isfinite(date.values)] if date.from_dates else np.empty(0)
        if days.size and np.all(days % 1 == 0.5) and (time := _time_of_day(table, j)):
            fraction = time.values if time.time_of_day else time.values / 24
            table.columns[j] = _joined(date, time, fraction)
            return
        whole_numbers = date.meaning.key == "date" and date.has_numbers and not np.any(date.values % 1 > 0)
        if whole_numbers and (time := _time_of_day(table, j)):
            flaw = f"holds whole numbers beside the times in {quote(time.name)}: write dates like 2024-03-01"
            table.columns[j] = replace(date, flaw=flaw)


def _time_of_day(table: Table, date: int) -> Column | None:
    """The column that goes with the dates. A right ascension looks like one, so its name must fit too."""
    for j, column in enumerate(table.columns):
        key = column.meaning.key
        if column.time_of_day and (_TIME_OF_DAY.fullmatch(key) or (j == date + 1 and not table.named)):
            return column
        if column.has_numbers and _DECIMAL_HOURS.fullmatch(key) and 0 <= column.median <= 24:
            return column
    following = table.columns[date + 1 : date + 2]
    return next(
        (c for c in following if c.time_of_day and not re.match("ra|dec|lst|ha|exp", c.meaning.key)), None
    )


def _joined(date: Column, time: Column, fraction: Array) -> Column:
    joined = replace(
        date,
        values=date.values + fraction,
        alias="timestamp",
        unreadable=date.unreadable + time.unreadable,
        example=date.example or time.example,
        clock=date.meaning.clock.completed_by(time.meaning.clock).completed_by(date.clock),
        notes=(f"The times of day in {quote(time.name)} are added to the dates.",),
    )
    _set_aside(time)
    # A night's log may keep the evening's date after midnight.
    known = np.flatnonzero(np.isfinite(joined.values))
    same_date = np.diff(date.values[known]) == 0
    past_midnight = same_date & (np.diff(fraction[known]) < -0.5)
    if past_midnight.any():
        night = np.cumsum(~same_date)
        last_crossing = np.maximum.accumulate(np.where(past_midnight, night, -1))
        mended = joined.values.copy()
        mended[known[1:]] += last_crossing == night
        if np.all(np.diff(mended[known]) > 0):
            joined.values = mended
            joined.warnings = (f"{quote(time.name)} passes midnight while the date stays: a day is added.",)
    return joined


def _join_calendar(table: Table) -> None:
    year, month, day = (_called(table, names) for names in _CALENDAR)
    if year is None or month is None or day is None:
        return
    known = (year.values >= 1800) & (year.values <= 2500) & (month.values >= 1) & (month.values <= 12)
    months = np.where(known, 12 * (year.values - 1970) + month.values - 1, 0).astype("datetime64[M]")
    values = np.where(known, julian_dates(months.astype("datetime64[D]")) + day.values - 1, np.nan)
    parts = [year, month, day]
    for names, per_day in _CLOCK.items():
        if (part := _called(table, names)) is not None:
            values = values + part.values / per_day
            parts.append(part)
    name = " + ".join(part.name for part in parts)
    table.columns.append(Column(name, values, from_dates=True, alias="timestamp", clock=year.clock))
    for part in parts:
        _set_aside(part)


def _called(table: Table, names: str) -> Column | None:
    numeric = (column for column in table.columns if column.has_numbers and not column.time_of_day)
    return next((column for column in numeric if re.fullmatch(names, column.meaning.key)), None)


def _set_aside(part: Column) -> None:
    """Give a column that has been joined an alias that fits no role, but keeps its unit."""
    part.alias = f"part ({part.name})"
