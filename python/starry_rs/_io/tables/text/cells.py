"""What a cell of text holds: a number with either decimal mark, a date, a time of day, or nothing."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np

from ...._base.arrays import Array
from ...options import hint
from ...table import quote

Kind: TypeAlias = Literal["number", "date", "time of day", "text"]

_MISSING = re.compile(
    r"|[-+]?(nan|inf|infinity|∞)|n/?a|nat|null|none|masked|missing|indef|[-–—.?*]+|#[\w/]+[!?]?|#+|<na>"
    r"|\\?nodata|\\[lc]?dots|…|[<>]\s*\d+([.,]\d*)?",  # The last is a limit, such as "fainter than".
    re.I,
)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
# The ways to write a date that leave no doubt. 01/02/2024 is not among them.
_DATE = re.compile(
    rf"(\d{{4}}[-/]\d\d[-/]\d\d|\d\d?\.\d\d?\.\d{{4}}|\d\d?[ -]{_MONTH}[ -]\d{{4}}"
    rf"|\d{{4}}[ -]{_MONTH}[ -]\d\d?|{_MONTH} \d\d?,? \d{{4}})"
    r"([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|\+00:?00)?)?",
    re.I,
)
_TIME_OF_DAY = re.compile(
    r"([01]?\d|2[0-4]):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?|Z)?", re.I
)
_THOUSANDS = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+(?=[{mark}eE]|$)")
    for mark, other in (".,", ",.")
}
# Fortran writes D for E, and leaves the letter out of an exponent of three digits.
_FORTRAN = re.compile(r"(?<=[\d.])[dD]|(?<=\d)(?=[-+]\d{3}$)")
_BOOLEANS = {"true": 1.0, "false": 0.0}
_UNIX_EPOCH = 2440587.5


def number(cell: str, mark: str) -> float | None:
    """The value of `cell` if its decimal mark is `mark`, or None. Thousands may be set apart."""
    if grouped := _THOUSANDS[mark].match(cell):
        cell = re.sub(r"[^-\d]", "", grouped[0]) + cell[grouped.end() :]
    if not (cell[-1:].isdigit() or cell[-1:] == mark) or "_" in cell or (mark == "," and "." in cell):
        return None
    cell = cell.replace(mark, ".")
    try:
        return float(_FORTRAN.sub("e", cell) if "." in cell or "d" in cell.lower() else cell)
    except ValueError:
        return None


def is_missing(cell: str) -> bool:
    """Whether `cell` is empty or one of the usual signs for no value."""
    return _MISSING.fullmatch(cell.strip()) is not None


def is_value(cell: str) -> bool:
    """Whether `cell` is a number, with either decimal mark, or a date."""
    return number(cell, ".") is not None or number(cell, ",") is not None or bool(_DATE.fullmatch(cell))


def kind_of(sample: Sequence[str]) -> Kind:
    """What most of a column's cells hold."""
    filled = [cell for cell in sample if not is_missing(cell)]
    if 2 * sum(bool(_DATE.fullmatch(cell)) for cell in filled) > len(filled):
        return "date"
    if 2 * sum(bool(_TIME_OF_DAY.fullmatch(cell)) for cell in filled) > len(filled):
        return "time of day"
    numbers = sum(is_value(cell) or cell.lower() in _BOOLEANS for cell in filled)
    return "number" if 2 * numbers >= len(filled) else "text"


def decimal_marks(columns: list[list[str]], delimiter: str) -> list[tuple[str, str | None]]:
    """For a sample of each column, its decimal mark and, if that is ambiguous, why.

    A cell such as 0,5 or 1,234.5 settles its column. 1,234 does not: it follows the other columns where
    they agree that its mark is the decimal one, and is ambiguous otherwise. So is 1.234 in a file that has
    decimal commas, or that has semicolons, which go with them, and no sure decimal point.
    """
    votes = []
    for cells in columns:
        vote: dict[str, list[str]] = {".": [], ",": [], "either": []}
        for cell in cells:
            fitting = [mark for mark in ".," if number(cell, mark) is not None]
            if fitting and ("." in cell or "," in cell):
                vote[fitting[0] if len(fitting) == 1 else "either"].append(cell)
        votes.append(vote)
    certain = {mark for vote in votes for mark in ".," if vote[mark]}
    usual = "," if certain == {","} else "."
    open_question = delimiter == ";" and not certain

    marks: list[tuple[str, str | None]] = []
    for vote in votes:
        if vote["."] or vote[","]:
            marks.append((max(".,", key=lambda mark: len(vote[mark])), None))
        elif ambiguous := [cell for cell in vote["either"] if open_question or usual not in cell]:
            reason = (
                f"has {quote(ambiguous[0])}, whose mark may set apart decimals or thousands: "
                f"pass {hint('decimal', ',')} or {hint('decimal', '.')}"
            )
            marks.append((usual, reason))
        else:
            marks.append((usual, None))
    return marks


def parse_numbers(cells: Sequence[str], mark: str = ".", mark_is_given: bool = False) -> Array:
    """The values of `cells`, with NaN for those that are no numbers.

    A cell such as 1,234, with one thousands separator and no decimals, counts only if the user gave the
    mark: among numbers with decimal points it may as well be a slip of the keyboard.
    """
    slip = re.compile(rf"[-+]?\d{{1,3}}[{'.' if mark == ',' else ','}]\d{{3}}")
    values = (None if slip.fullmatch(cell) and not mark_is_given else number(cell, mark) for cell in cells)
    pairs = zip(cells, values, strict=True)
    return np.array([_BOOLEANS.get(cell.lower()) if value is None else value for cell, value in pairs], float)


def parse_dates(cells: Sequence[str], month_first: bool = False) -> Array:
    """Calendar dates as Julian dates, with NaN for other cells. `month_first` allows 12/31/2007."""
    import pandas as pd

    text = pd.Series(cells, dtype=object)
    dates = pd.to_datetime(text, format="ISO8601", utc=True, errors="coerce")
    days = julian_dates(dates.dt.tz_localize(None).to_numpy())
    days[np.fromiter(map(len, cells), int) < len("2024-03-01")] = np.nan  # A bare year is no date.
    others = [i for i in np.flatnonzero(np.isnan(days)).tolist() if month_first or _DATE.fullmatch(cells[i])]
    if others := [i for i in others if not re.match(r"\d{4}[-/]\d", cells[i])]:
        dates = pd.to_datetime(
            text[others], format="mixed", dayfirst=not month_first, utc=True, errors="coerce"
        )
        days[others] = julian_dates(dates.dt.tz_localize(None).to_numpy())
    return days


def parse_times_of_day(cells: Sequence[str]) -> Array:
    """Times such as 21:30:05 or 9:30 p.m. in days, with NaN for other cells."""
    days = np.full(len(cells), np.nan)
    for i, cell in enumerate(cells):
        if match := _TIME_OF_DAY.fullmatch(cell):
            hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups()[:3])
            if match[4]:
                hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
            days[i] = (3600 * hours + 60 * minutes + seconds) / 86400
    return days


PARSERS: dict[Kind, Callable[[Sequence[str]], Array]] = {
    "number": parse_numbers,
    "date": parse_dates,
    "time of day": parse_times_of_day,
}


def julian_dates(dates: np.typing.NDArray[Any]) -> Array:
    """NumPy's dates as Julian dates."""
    days = (dates - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    return np.asarray(days + _UNIX_EPOCH, dtype=np.float64)
