"""The keywords of `read_lightcurve`, checked once, and how messages refer to them."""

from __future__ import annotations

import operator
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from .names import DAYS_PER_UNIT, FLUX_UNITS

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def hint(keyword: str, value: object = "...") -> str:
    """A keyword as Python and as the command line spell it."""
    flag = "--" + keyword.replace("_", "-") + ("-column" if keyword in ("time", "flux", "error") else "")
    if value == "...":
        return f"{keyword}= ({flag})"
    return f"{keyword}={value!r} ({flag} {value if str(value).isalnum() else repr(value)})"


@dataclass
class Options:
    """What the user settled. None leaves the choice to the reader. Values may be a command line's strings."""

    time: str | int | None
    flux: str | int | None
    error: str | int | None
    time_unit: str | None
    flux_unit: str | None
    select: str | None
    quality_mask: int | None
    hdu: str | int | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None
    skip_lines: int | None

    def __post_init__(self) -> None:
        for keyword in ("time", "flux", "error", "hdu"):
            if not isinstance(value := getattr(self, keyword), str):
                setattr(self, keyword, _whole(keyword, value, "a name or a whole number from 0 up"))
        self.quality_mask = _whole("quality_mask", self.quality_mask)
        self.skip_lines = _whole("skip_lines", self.skip_lines)
        self.time_unit = _one_of("time_unit", self.time_unit, DAYS_PER_UNIT, "d, h, min or s")
        self.flux_unit = _one_of("flux_unit", self.flux_unit, FLUX_UNITS, ", ".join(FLUX_UNITS))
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
        if self.select is not None and not all("=" in part for part in str(self.select).split(",")):
            raise _refusal("select", self.select, "COLUMN=VALUE, or several with commas between")


def _refusal(keyword: str, value: object, allowed: str) -> ValueError:
    return ValueError(f"{hint(keyword)} is {' '.join(repr(value).split())[:60]}; it must be {allowed}")


def _whole(keyword: str, value: Any, allowed: str = "a whole number from 0 up") -> int | None:
    if value is None:
        return None
    try:
        number = int(value, 0) if isinstance(value, str) else operator.index(value)
    except (TypeError, ValueError):
        raise _refusal(keyword, value, allowed) from None
    if isinstance(value, bool) or not 0 <= number < 2**63:
        raise _refusal(keyword, value, allowed)
    return number


def _one_of(keyword: str, value: object, choices: Collection[str], allowed: str) -> str | None:
    if value is None:
        return None
    if str(value).lower() not in choices:
        raise _refusal(keyword, value, allowed)
    return str(value).lower()
