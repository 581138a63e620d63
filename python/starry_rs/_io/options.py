"""The readers' keywords: what each means, its flag, and how it is checked."""

from __future__ import annotations

import contextlib
import math
import operator
import os
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from .._base.atomic import FilePath
from .._data.observations import TIME_SCALES
from .names import FLUX_UNITS, SPEEDS, TIME_UNITS, speed_unit

ColumnName: TypeAlias = str | int

QUALITY_MASKS = ("none", "default", "hard", "hardest")
#: The value of `split` that leaves it to the reader to find what divides the file.
AUTOMATIC = "auto"
_COLUMNS = ("time", "flux", "velocity", "error")
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def flag(keyword: str) -> str:
    """The command's flag for a keyword."""
    return "--" + keyword.replace("_", "-") + ("-column" if keyword in _COLUMNS else "")


def hint(keyword: str, value: object = "...") -> str:
    """A keyword as Python and as the command line spell it."""
    if value == "...":
        return f"{keyword}= ({flag(keyword)})"
    return f"{keyword}={value!r} ({flag(keyword)} {value if str(value).isalnum() else repr(value)})"


class Keyword(NamedTuple):
    """What the command's help says of a keyword."""

    metavar: str
    meaning: str
    #: "flux", "velocity" or "profile", if only that kind of file takes it.
    only: str | None = None


KEYWORDS = {
    "time": Keyword("COLUMN", "the column of times: a name, or a number from 1"),
    "flux": Keyword("COLUMN", "the column of fluxes, or one for each band with commas between", "flux"),
    "velocity": Keyword(
        "COLUMN", "the column of radial velocities, or both stars' as in rv1,rv2", "velocity"
    ),
    "error": Keyword("COLUMN", "the column of errors, or 'none' to estimate them from the scatter"),
    "time_unit": Keyword("UNIT", "d, h, min or s"),
    "time_offset": Keyword("DAYS", "what to add to the times for a Julian date, such as 2457000"),
    "time_scale": Keyword("SCALE", "the scale of the times, such as utc or tdb"),
    "flux_unit": Keyword("UNIT", ", ".join(FLUX_UNITS), "flux"),
    "velocity_unit": Keyword("UNIT", ", ".join(SPEEDS), "velocity"),
    "normalised": Keyword("YES|NO", "whether line profiles are divided by the star's flux", "profile"),
    "frame": Keyword("FRAME", "of the velocities of line profiles: star or barycentre", "profile"),
    "select": Keyword("COLUMN=VALUE", "keep only these rows, such as one filter's"),
    "split": Keyword("COLUMN", "take the file's bands or instruments apart, by this column if one is named"),
    "quality_mask": Keyword(
        "MASK", f"the quality bits that drop a row: a number, {', '.join(QUALITY_MASKS)}"
    ),
    "time_file": Keyword("FILE", "the times, if they are in a file of their own"),
    "error_file": Keyword("FILE", "the errors, if they are in a file of their own"),
    "hdu": Keyword("HDU", "the FITS extension, sheet, table or HDF5 group, by name or number"),
    "delimiter": Keyword("CHAR", "what separates columns: a character, 'tab' or 'space'"),
    "decimal": Keyword("CHAR", "the decimal mark, '.' or ','"),
    "encoding": Keyword("NAME", "the text's encoding, such as cp1252"),
    "skip_lines": Keyword("N", "lines to pass over at the top"),
}


def keywords_for(quantity: str) -> list[str]:
    """The keywords that apply to a file of "flux" or of "velocity"."""
    return [name for name, keyword in KEYWORDS.items() if keyword.only in (None, quantity)]


@dataclass
class ReadOptions:
    """What the user settled. None leaves the choice to the reader. Values may be a command line's strings."""

    time: ColumnName | None = None
    flux: ColumnName | list[ColumnName] | None = None
    velocity: ColumnName | list[ColumnName] | None = None
    error: ColumnName | list[ColumnName] | None = None
    time_unit: str | None = None
    time_offset: float | None = None
    time_scale: str | None = None
    flux_unit: str | None = None
    velocity_unit: str | None = None
    select: str | None = None
    split: ColumnName | None = None
    quality_mask: int | str | None = None
    time_file: FilePath | None = None
    error_file: FilePath | None = None
    hdu: str | int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_lines: int | None = None

    def __post_init__(self) -> None:
        if self.split is True:
            self.split = AUTOMATIC
        for keyword in (*_COLUMNS, "split", "hdu"):
            value = getattr(self, keyword)
            if keyword in ("flux", "velocity", "error") and isinstance(value, list | tuple) and value:
                setattr(self, keyword, [_name_or_number(keyword, item) for item in value])
            else:
                setattr(self, keyword, _name_or_number(keyword, value))
        if isinstance(self.quality_mask, str) and self.quality_mask.lower() in QUALITY_MASKS:
            self.quality_mask = 0 if self.quality_mask.lower() == "none" else self.quality_mask.lower()
        else:
            allowed = f"a whole number from 0 up, or one of {', '.join(QUALITY_MASKS)}"
            self.quality_mask = _whole("quality_mask", self.quality_mask, allowed)
        self.skip_lines = _whole("skip_lines", self.skip_lines, "a whole number from 0 up")
        self._check_units()
        self._check_text()
        if self.select is not None and not all("=" in part for part in str(self.select).split(",")):
            raise _refusal("select", self.select, "COLUMN=VALUE, or several with commas between")
        for keyword in ("time_file", "error_file"):
            if not isinstance(value := getattr(self, keyword), str | os.PathLike | None):
                raise _refusal(keyword, value, "the path of a file")

    def _check_units(self) -> None:
        self.time_unit = _one_of("time_unit", self.time_unit, TIME_UNITS, "d, h, min or s")
        self.time_scale = _one_of("time_scale", self.time_scale, TIME_SCALES, ", ".join(TIME_SCALES))
        if self.time_offset is not None:
            self.time_offset = _days("time_offset", self.time_offset)
        self.flux_unit = _one_of("flux_unit", self.flux_unit, FLUX_UNITS, ", ".join(FLUX_UNITS))
        if self.velocity_unit is not None:
            unit = speed_unit(str(self.velocity_unit)) or self.velocity_unit
            self.velocity_unit = _one_of("velocity_unit", unit, SPEEDS, ", ".join(SPEEDS))

    def _check_text(self) -> None:
        self.decimal = _one_of("decimal", self.decimal, (".", ","), "'.' or ','")
        if self.delimiter is not None:
            self.delimiter = _DELIMITER_NAMES.get(str(self.delimiter).lower(), str(self.delimiter))
            if len(self.delimiter) != 1 or self.delimiter.isalnum() or self.delimiter in '".+-#\r\n':
                raise _refusal("delimiter", self.delimiter, "one character such as ';', or 'tab' or 'space'")
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError, UnicodeError):
                raise _refusal("encoding", self.encoding, "an encoding such as utf-8 or cp1252") from None

    @property
    def estimates_errors(self) -> bool:
        return isinstance(self.error, str) and self.error.lower() == "none"


def _refusal(keyword: str, value: object, allowed: str) -> ValueError:
    return ValueError(f"{hint(keyword)} is {' '.join(repr(value).split())[:60]}; it must be {allowed}")


def _name_or_number(keyword: str, value: Any) -> ColumnName | None:
    return value if isinstance(value, str) else _whole(keyword, value, "a name or a whole number from 0 up")


def _whole(keyword: str, value: Any, allowed: str) -> int | None:
    if value is None:
        return None
    try:
        number = int(value, 0) if isinstance(value, str) else operator.index(value)
    except (TypeError, ValueError):
        raise _refusal(keyword, value, allowed) from None
    if isinstance(value, bool) or not 0 <= number < 2**63:
        raise _refusal(keyword, value, allowed)
    return number


def _days(keyword: str, value: Any) -> float:
    with contextlib.suppress(TypeError, ValueError):
        if not isinstance(value, bool) and math.isfinite(float(value)):
            return float(value)
    raise _refusal(keyword, value, "a number of days")


def _one_of(keyword: str, value: object, choices: Collection[str], allowed: str) -> str | None:
    if value is None:
        return None
    if str(value).lower() not in choices:
        raise _refusal(keyword, value, allowed)
    return str(value).lower()
