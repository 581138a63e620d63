"""What the lines above a text file's rows say."""

from __future__ import annotations

import re

from ...names import Clock, stated_clock
from .lines import uncommented

_KEYWORD = re.compile(r"\s*([A-Za-z][\w -]{0,40}?)\s*[=:]\s*(.*)")
# "BJD_TDB - 2457000", or Siril's "JD_UT (+ 2460000)".
_JULIAN_OFFSET = re.compile(r"[BH]?JD[\w()]{0,8}\s*(?:[-−]|\(\s*\+)\s*24\d{5}(?:\.\d+)?", re.I)


def keywords(lines: list[str]) -> dict[str, str]:
    """The lines such as "# FILTER = V", with the names in capitals."""
    matches = (_KEYWORD.match(uncommented(line).lstrip('"')) for line in lines)
    return {m[1].upper().replace(" ", "_"): m[2].strip(" \t,;\"'") for m in matches if m}


def remarked_clock(lines: list[str]) -> Clock:
    """The clock that remarks such as "Times are BJD_TDB - 2457000" agree on."""
    clocks = [stated_clock(match) for line in lines for match in _JULIAN_OFFSET.findall(line)]
    if len({clock.offset for clock in clocks}) != 1:
        return Clock()
    return clocks[0] if len(set(clocks)) == 1 else Clock(clocks[0].offset)
