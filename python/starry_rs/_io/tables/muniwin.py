"""Differential photometry as Muniwin (C-Munipack) and Siril save it: V-C is a difference of magnitudes."""

from __future__ import annotations

import re

from ..names import Clock, plain
from ..table import Table
from .text.layout import Layout, find_layout

# The line of settings that Muniwin puts between the names and the rows.
_SETTINGS = re.compile(r"\W*Aperture:\s*\d", re.I)
# V is the variable, C a comparison star, and K or C1, C2, ... a check star.
_DIFFERENCE = re.compile(r"([vck]\d*)\s*-\s*([ck]\d*)(?:\s*[(\[]mag[)\]])?")
_ERROR = re.compile(r"s\d*|(?:v\s*-\s*c\W?_?)?err(?:or)?\+?")


def layout(lines: list[str], delimiter: str | None) -> Layout | None:
    index = next((i for i, line in enumerate(lines[:10]) if _SETTINGS.match(line)), None)
    if index is None:
        return None
    found = find_layout([*lines[:index], "", *lines[index + 1 :]], delimiter)
    found.start = max(found.start, index + 1)
    return found


def annotate(table: Table) -> None:
    """Make the target's first difference the magnitude, and the column after it the error."""
    matches = [_DIFFERENCE.fullmatch(plain(column.name)) for column in table.columns]
    targets = [j for j, match in enumerate(matches) if match and match[1] == "v"]
    if not targets:
        return
    table.named = True
    # Muniwin's times are those of the camera's clock unless their name says otherwise.
    table.clock = table.clock.completed_by(Clock(barycentric=False))
    for j, match in enumerate(matches):
        if match is None:
            continue
        alias = "dmag" if j == targets[0] else f"check_{j}_dmag"
        table.columns[j].alias = alias
        if j + 1 < len(matches) and _ERROR.fullmatch(plain(table.columns[j + 1].name)):
            table.columns[j + 1].alias = f"{alias}_err"
