"""Numbers and dates as people write them."""

from __future__ import annotations

import contextlib
import re
import unicodedata
import warnings
from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from ...._base.arrays import Array
from ...options import hint
from ...table import quote

_MISSING = re.compile(
    r"|[-+]?(nan|inf|infinity|∞)|n/?a|nat|null|none|masked|missing|indef|[-–—.?*]+|#[\w/]+[!?]?|#+|<na>"
    r"|\\?nodata|\\[lc]?dots|…|[<>]\s*\d+([.,]\d*)?",  # The last is a limit, such as "fainter than".
    re.I,
)
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|\+00:?00)?)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DAY, _MONTH, _YEAR = r"(?P<day>\d\d?)", rf"(?P<month>{'|'.join(_MONTHS)})[a-z]*\.?", r"(?P<year>\d{4})"
# Other ways to write a date that leave no doubt. 01/02/2024 is not among them.
_OTHER_DATES = [
    re.compile(rf"{date}(?P<time>[T ]\d\d:.*)?", re.I)
    for date in (
        rf"{_DAY}\.(?P<month>\d\d?)\.{_YEAR}",
        rf"{_DAY}[ -]{_MONTH}[ -]{_YEAR}",
        rf"{_YEAR}[ -]{_MONTH}[ -]{_DAY}",
        rf"{_MONTH} {_DAY},? {_YEAR}",
    )
]
_TIME_OF_DAY = re.compile(
    r"([01]?\d|2[0-4]):([0-5]\d)(?::([0-6]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?|Z)?", re.I
)
_BOOLEANS = {"true": 1.0, "false": 0.0}
_UNIX_EPOCH = 2440587.5

#: Gives the values of a column's cells, and the indices of those that it cannot read.
Parser: TypeAlias = Callable[[Sequence[str]], tuple[Array, list[int]]]


def _grammar(mark: str, separators: str) -> re.Pattern[str]:
    """Numbers with the decimal `mark`, and thousands set apart by one of `separators`.

    Fortran writes D for E, and leaves the letter out of an exponent of three digits.
    """
    return re.compile(
        rf"(?P<whole>[-+]?(?:[1-9]\d{{0,2}}(?P<grouped>(?:[{separators} '’]\d{{3}})+)|\d+|(?=[{mark}]\d)))"
        rf"(?:[{mark}](?P<fraction>\d*))?"
        r"(?:[eEdD](?P<power>[-+]?\d+)|(?(fraction)(?P<bare_power>[-+]\d{3})|))?"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


def _tidy(cell: str) -> str:
    """`cell` with full-width digits, no-break spaces and typographic minus signs made ordinary."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").replace("\ufeff", "")
    return cell.strip()


def is_missing(cell: str) -> bool:
    """Whether `cell` is empty or one of the usual signs for no value."""
    return _MISSING.fullmatch(cell.strip()) is not None


def _iso_date(cell: str) -> str | None:
    """`cell` as an ISO date, if it is a date."""
    cell = cell.strip()
    if not _DATE.fullmatch(cell):
        match = next(filter(None, (form.fullmatch(cell) for form in _OTHER_DATES)), None)
        if match is None:
            return None
        month = (
            int(match["month"]) if match["month"].isdigit() else _MONTHS.index(match["month"].casefold()) + 1
        )
        cell = f"{match['year']}-{month:02}-{match['day']:0>2}{match['time'] or ''}"
    return cell.replace("/", "-") if _DATE.fullmatch(cell) else None


def is_date(cell: str) -> bool:
    return _iso_date(cell) is not None


def is_time_of_day(cell: str) -> bool:
    return _TIME_OF_DAY.fullmatch(cell.strip()) is not None


def is_boolean(cell: str) -> bool:
    return cell.strip().lower() in _BOOLEANS


def is_value(cell: str) -> bool:
    """Whether `cell` is a number, with either decimal mark, or a date."""
    cell = _tidy(cell)
    return bool(_GRAMMARS["."].fullmatch(cell) or _GRAMMARS[","].fullmatch(cell) or is_date(cell))


def decimal_marks(columns: list[list[str]], delimiter: str) -> list[tuple[str, str | None]]:
    """For a sample of each column, its decimal mark and, if that is in doubt, why.

    A cell such as 0,5 or 1,234.5 settles its column. 1,234 does not: it follows the other columns where
    they agree that its mark is the decimal one, and is in doubt otherwise. So is 1.234 in a file that has
    decimal commas, or that has semicolons, which go with them, and no sure decimal point.
    """
    votes = []
    for cells in columns:
        vote: dict[str, list[str]] = {".": [], ",": [], "either": []}
        for cell in map(_tidy, cells):
            if "." in cell or "," in cell:
                fitting = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(cell)]
                if fitting:
                    vote[fitting[0] if len(fitting) == 1 else "either"].append(cell)
        votes.append(vote)
    certain = {mark for vote in votes for mark in ".," if vote[mark]}
    usual = "," if certain == {","} else "."
    open_question = delimiter == ";" and not certain

    marks: list[tuple[str, str | None]] = []
    for vote in votes:
        if vote["."] or vote[","]:
            marks.append((max(".,", key=lambda mark: len(vote[mark])), None))
        elif doubtful := [cell for cell in vote["either"] if open_question or usual not in cell]:
            doubt = (
                f"has {quote(doubtful[0])}, whose mark may set apart decimals or thousands: "
                f"pass {hint('decimal', ',')} or {hint('decimal', '.')}"
            )
            marks.append((usual, doubt))
        else:
            marks.append((usual, None))
    return marks


def parse_numbers(cells: Sequence[str], mark: str, whole_thousands: bool) -> tuple[Array, list[int]]:
    """The values of `cells`, and the indices of those that are neither a number nor a sign for missing.

    A cell such as 1,234, with one thousands separator and no decimals, counts only with `whole_thousands`:
    among numbers with decimal points it may as well be a slip of the keyboard.
    """
    joined = "\n".join(cells)
    if "_" not in joined and (mark == "." or "." not in joined):
        try:
            ordinary = joined.replace(mark, ".").replace("D", "e").replace("d", "e")
            return np.array([cell or "nan" for cell in ordinary.split("\n")], dtype=np.float64), []
        except ValueError:
            pass
    values = np.full(len(cells), np.nan)
    unreadable = []
    for i, cell in enumerate(map(_tidy, cells)):
        match = _GRAMMARS[mark].fullmatch(cell)
        if match is None:
            if is_boolean(cell):
                values[i] = _BOOLEANS[cell.lower()]
            elif not is_missing(cell):
                unreadable.append(i)
            continue
        whole, grouped, fraction, power, bare_power = match.groups()
        if grouped:
            if len(grouped) == 4 and grouped[0] in ".," and fraction is None and not whole_thousands:
                unreadable.append(i)
                continue
            whole = re.sub(r"[^-\d]", "", whole)
        values[i] = float(f"{whole}.{fraction or 0}e{power or bare_power or 0}")
    return values, unreadable


def parse_dates(cells: Sequence[str]) -> tuple[Array, list[int]]:
    """Calendar dates as Julian dates, and the indices of the cells that are neither a date nor missing."""
    dates = np.full(len(cells), "NaT", dtype="datetime64[us]")
    unreadable = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # NumPy warns of the Z for UTC, and of digits below a microsecond.
        for i, cell in enumerate(cells):
            if (date := _iso_date(cell)) is not None:
                with contextlib.suppress(ValueError):  # A 13th month, say.
                    dates[i] = date
                    continue
            if not is_missing(cell):
                unreadable.append(i)
    return julian_dates(dates), unreadable


def parse_times_of_day(cells: Sequence[str]) -> tuple[Array, list[int]]:
    """Times such as 21:30:05 or 9:30 p.m. in days, and the indices of other cells that are not missing."""
    days = np.full(len(cells), np.nan)
    unreadable = []
    for i, cell in enumerate(cells):
        if match := _TIME_OF_DAY.fullmatch(cell.strip()):
            hours, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups()[:3])
            if match[4]:
                hours = hours % 12 + (12 if match[4].lower() == "p" else 0)
            days[i] = (3600 * hours + 60 * minutes + seconds) / 86400
        elif not is_missing(cell):
            unreadable.append(i)
    return days, unreadable


def julian_dates(dates: np.typing.NDArray[np.datetime64]) -> Array:
    days = (dates - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    return np.asarray(days + _UNIX_EPOCH, dtype=np.float64)
