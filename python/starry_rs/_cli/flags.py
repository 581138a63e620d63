"""Flags and values that several subcommands share."""

from __future__ import annotations

import argparse
import math
import re
from collections.abc import Callable
from typing import Any

from .._io.units import days_in


def add_exposure(group: Any, default: str) -> None:
    group.add_argument(
        "--exposure-time",
        type=duration,
        metavar="TIME",
        help=f"in days, or as 120s, 30min or 1h (default: {default})",
    )


def duration(text: str) -> float:
    """In days, a length of time such as "0.02" or "120s"."""
    number, unit = re.findall(r"(?s)^(.*?)\s*(d|h|min|s|)$", text)[0]
    return amount(number) * days_in(unit or "d")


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
