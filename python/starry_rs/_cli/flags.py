"""Flags and values that several subcommands share."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Callable
from typing import Any

from .._data import LightCurve
from .._io import read_lightcurve

_READING = {
    "time_column": ("COLUMN", "the column of times: a name, or a number from 1"),
    "flux_column": ("COLUMN", "the column of fluxes"),
    "error_column": ("COLUMN", "the column of errors, or 'none' to estimate them from the scatter"),
    "time_unit": ("UNIT", "d, h, min or s"),
    "flux_unit": ("UNIT", "flux, mag, mmag, ppm, ppt or percent"),
    "select": ("COLUMN=VALUE", "keep only these rows, such as one filter's"),
    "quality_mask": ("BITS", "the quality bits that drop a row (default: all; 0 keeps every row)"),
    "hdu": ("HDU", "the FITS extension, by name or number"),
    "delimiter": ("CHAR", "what separates columns: a character, 'tab' or 'space'"),
    "decimal": ("CHAR", "the decimal mark, '.' or ','"),
    "encoding": ("NAME", "the text's encoding, such as cp1252"),
    "skip_lines": ("N", "lines to pass over at the top"),
}
_PER_DAY = {"": 1, "d": 1, "h": 24, "min": 1440, "s": 86400}


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading the data (each is guessed unless given)")
    for name, (metavar, meaning) in _READING.items():
        group.add_argument("--" + name.replace("_", "-"), metavar=metavar, help=meaning)


def read(path: str, arguments: argparse.Namespace, **overrides: Any) -> LightCurve:
    options = {name.removesuffix("_column"): getattr(arguments, name) for name in _READING}
    return read_lightcurve(path, **options | overrides)


def band_columns(band: int) -> tuple[str, str]:
    """The flux and error columns of a band, from 0, in a table of several."""
    return f"flux_{band + 1}", f"flux_err_{band + 1}"


def add_exposure(group: Any, default: str) -> None:
    group.add_argument(
        "--exposure-time",
        type=_duration,
        metavar="TIME",
        help=f"in days, or as 120s, 30min or 1h (default: {default})",
    )


def _duration(text: str) -> float:
    number, unit = re.findall(r"(?s)^(.*?)\s*(d|h|min|s|)$", text)[0]
    return amount(number) / _PER_DAY[unit]


def amount(text: str) -> float:
    """A finite number, at least 0."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of at least 0")
    return value


def whole(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
        return int(text)

    return convert
