"""Text files: delimited or aligned, or in one of the formats that declare their own layout."""

from __future__ import annotations

import contextlib
from itertools import chain
from typing import IO

import numpy as np

from ..options import ReadOptions, hint
from ..table import Table, check_size
from . import aavso, ecsv, eureka, ipac, mrt, muniwin
from .text.decoding import Lines
from .text.layout import Layout, find_layout
from .text.preamble import keywords, remarked_clock
from .text.rows import RowReader
from .text.splitting import is_content

_LONGEST_PREAMBLE = 50_000
#: Each gives the layout of a file from its first lines and the user's delimiter, or None if it is not theirs.
_LAYOUTS = (ecsv.layout, ipac.layout, mrt.layout, aavso.layout, muniwin.layout)
#: Each explains the columns that one program names in its own way, whatever the layout.
_CONVENTIONS = (aavso.annotate, muniwin.annotate, eureka.annotate)


def read_text(file: IO[bytes], size: int, options: ReadOptions) -> Table:
    """Read any of the text formats."""
    with contextlib.closing(Lines(file, options.encoding, options.skip_lines or 0)) as lines:
        blocks = iter(lines)
        head: list[str] = []
        for block in blocks:
            head += block
            if sum(map(is_content, head)) > 20 or len(head) > _LONGEST_PREAMBLE + (options.skip_lines or 0):
                break
        layout = _layout(head, options.delimiter or _excel_delimiter(head))
        body = head[layout.start :]
        if len(body) > 1000:  # Later rows may be longer than these, so only a clear excess is refused here.
            check_size(rows=size / file.tell() * len(body) / 2)
        reader = RowReader(layout, body, options.decimal)
        for block in chain([body], blocks):
            reader.add(block)
    table = reader.table()
    table.preamble = head[: layout.start]
    table.keywords = keywords(table.preamble)
    table.clock = remarked_clock(table.preamble[:-1] if table.named else table.preamble)
    for annotate in filter(None, (layout.annotate, *_CONVENTIONS)):
        annotate(table)
    if lines.guessed_letters:
        sentence = f"The file is not UTF-8. If its names look wrong, pass {hint('encoding')}."
        table.notes.append(sentence)
        for column in table.columns:
            if column.labels is not None and not all(map(str.isascii, np.unique(column.labels))):
                column.warnings += (sentence,)
    return table


def _layout(lines: list[str], delimiter: str | None) -> Layout:
    declared = (layout(lines, delimiter) for layout in _LAYOUTS)
    return next(filter(None, declared), None) or find_layout(lines, delimiter)


def _excel_delimiter(lines: list[str]) -> str | None:
    """The delimiter that a first line such as "sep=;" declares. That line is blanked."""
    first = lines[0].strip('"') if lines else ""
    if len(first) != 5 or not first.lower().startswith("sep="):
        return None
    lines[0] = ""
    return first[4]
