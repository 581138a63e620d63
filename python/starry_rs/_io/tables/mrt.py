"""The machine-readable tables of the AAS journals and the CDS, whose header gives each column's bytes."""

from __future__ import annotations

import re

from ..names import stated_clock
from ..table import Table
from .text.layout import Layout

# The first and last byte, the unit, the name, the null value, and the explanation.
_FIELD = re.compile(
    r"\s*(\d+)(?:\s*-\s*(\d+))?\s+[AIFE][\d.]+\s+(\S+)\s+(\S+)\s*(?:\[.*?\])?(?:\?=(\S+))?(.*)"
)


def layout(lines: list[str], delimiter: str | None) -> Layout | None:
    if not any(line.startswith("Byte-by-byte Description") for line in lines[:200]):
        return None
    rules = [i for i, line in enumerate(lines) if line.startswith(("------", "======"))]
    start = rules[-1] + 1 if rules else 0
    fields = [match for match in map(_FIELD.match, lines[:start]) if match]
    if not fields:
        return None
    spans = [slice(int(field[1]) - 1, int(field[2] or field[1])) for field in fields]

    def annotate(table: Table) -> None:
        for column, field in zip(table.columns, fields, strict=True):
            column.clock = stated_clock(field[6])

    return Layout(
        "a machine-readable table",
        lambda line: [line[span].strip() for span in spans],
        " ",
        start,
        [field[4] for field in fields],
        units=["" if not field[3].strip("-") else field[3] for field in fields],
        nulls=[field[5] or "" for field in fields],
        by_position=True,
        declares_units=True,
        annotate=annotate,
    )
