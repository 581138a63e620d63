"""The rows of a text file, a block at a time, so that time and memory grow in step with their number."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...._base.arrays import Array
from ...._data.observations import count
from ...names import Clock, roles, squeezed
from ...options import hint
from ...table import Column, Table, check_size, numbered, quote
from .cells import (
    Parser,
    decimal_marks,
    is_boolean,
    is_date,
    is_missing,
    is_time_of_day,
    is_value,
    parse_dates,
    parse_numbers,
    parse_times_of_day,
)
from .layout import Layout, spread
from .splitting import GAPS, count_values, is_content, joined_quotes, uncommented

_MOST_LABELS = 1000
_SAMPLED_CELLS = 10_000
_DELIMITED = {",": "comma-separated", ";": "semicolon-separated", "\t": "tab-separated", " ": "aligned"}


@dataclass
class _Cells:
    """One column, as it is read."""

    kind: str  # "number", "date", "time of day" or "text"
    parse: Parser
    mark: str
    doubt: str | None
    null: str
    #: Whether its dates end in Z or +00:00.
    utc: bool
    parts: list[Array] = field(default_factory=list)
    labels: list[NDArray[np.str_]] | None = field(default_factory=list)
    unreadable: int = 0
    example: str = ""

    @property
    def holds_values(self) -> bool:
        return self.kind in ("number", "date")

    def add(self, cells: Sequence[str], line_numbers: Sequence[int]) -> None:
        if self.null:
            cells = ["" if cell == self.null else cell for cell in cells]
        if self.kind == "text":
            self._add_text(cells, line_numbers)
            return
        values, unreadable = self.parse(cells)
        self.parts.append(values)
        if unreadable and not self.unreadable:
            self.example = f"{quote(cells[unreadable[0]])} on line {line_numbers[unreadable[0]]}"
        self.unreadable += len(unreadable)

    def _add_text(self, cells: Sequence[str], line_numbers: Sequence[int]) -> None:
        """Text is kept only while it looks like labels to select rows by: few and short."""
        if not self.example:
            words = (i for i, cell in enumerate(cells) if not is_value(cell) and not is_missing(cell))
            if (first := next(words, None)) is not None:
                self.example = f"{quote(cells[first])} on line {line_numbers[first]}"
        if self.labels is not None:
            distinct = set(cells)
            if len(distinct) > _MOST_LABELS or max(map(len, distinct)) > 64:
                self.labels = None
            else:
                # A no-break space, or two spaces, must not make another filter or instrument.
                tidy = {cell: " ".join(cell.split()) for cell in distinct}
                self.labels.append(np.array([tidy[cell] for cell in cells]))

    def column(self, name: str, unit: str, rows: int) -> Column:
        if self.kind == "text":
            labels = np.concatenate(self.labels) if self.labels else None
            flaw = f"holds {self.example}, neither a number nor a date like 2024-03-01T21:30:00"
            return Column(name, np.broadcast_to(np.nan, rows), unit, flaw, labels=labels)
        values = np.concatenate(self.parts)
        self.parts.clear()
        column = Column(name, values, unit, self.doubt, self.unreadable, self.example)
        column.from_dates = self.kind == "date"
        column.time_of_day = self.kind == "time of day"
        if self.utc:
            column.clock = Clock(scale="utc")
        return column


def _kind(sample: list[str]) -> str:
    filled = [cell for cell in sample if not is_missing(cell)]
    if 2 * sum(map(is_date, filled)) > len(filled):
        return "date"
    if 2 * sum(map(is_time_of_day, filled)) > len(filled):
        return "time of day"
    numbers = sum(is_value(cell) or is_boolean(cell) for cell in filled)
    return "number" if 2 * numbers >= len(filled) else "text"


def _filled(text: str, delimiter: str) -> str:
    """`text` with nan in its empty cells, except in the first column: a row that starts so may be no row."""
    empty, filled = delimiter * 2, f"{delimiter}nan{delimiter}"
    text = (text + "\n").replace(f"{delimiter}\n", f"{delimiter}nan\n")
    return text.replace(empty, filled).replace(empty, filled)


class RowReader:
    """Gathers the rows below the header."""

    def __init__(self, layout: Layout, first_lines: list[str], decimal: str | None) -> None:
        self.layout = layout
        self.width = len(layout.names)
        self.line_number = layout.start
        self.rows = 0
        self.broken = 0
        self.first_broken = ""

        rows = [row for row in map(layout.split, spread(first_lines)) if len(row) == self.width]
        rows = [row for row in rows if count_values(row)]
        rows = rows[:: 1 + len(rows) * self.width // _SAMPLED_CELLS]
        samples = [[row[j] for row in rows] for j in range(self.width)]
        marks = [(decimal, None)] * self.width if decimal else decimal_marks(samples, layout.delimiter)
        nulls = layout.nulls or [""] * self.width
        self.columns: list[_Cells] = []
        for j, (sample, (mark, doubt), null) in enumerate(zip(samples, marks, nulls, strict=True)):
            kind = "date" if j in layout.date_parsers else _kind(sample)
            parsers: dict[str, Parser] = {
                "date": layout.date_parsers.get(j, parse_dates),
                "time of day": parse_times_of_day,
            }
            parse = parsers.get(kind, partial(parse_numbers, mark=mark, whole_thousands=bool(decimal)))
            utc = kind == "date" and any(re.search(r"(Z|\+00:?00)$", cell) for cell in sample)
            self.columns.append(_Cells(kind, parse, mark, doubt, null, utc))
        #: Cells past this many hold text or nothing, so a row may leave them out.
        self.needed = max(
            (j + 1 for j, column in enumerate(self.columns) if column.holds_values and any(samples[j])),
            default=self.width,
        )
        marks_used = {column.mark for column in self.columns if column.kind == "number"}
        self.decimal_commas = marks_used == {","}
        self.regular = (
            layout.delimiter not in (GAPS, *marks_used)
            and len(marks_used) == 1
            and not (layout.by_position and any(column.kind != "number" for column in self.columns))
            and not any(column.null and is_value(column.null) for column in self.columns)
        )

    def add(self, lines: list[str]) -> None:
        if not (self.regular and self._add_regular(lines)):
            self._add_cells(lines)
        self.line_number += len(lines)
        check_size(rows=self.rows + self.broken)

    def _add_regular(self, lines: list[str]) -> bool:
        """The quick way, by NumPy, for a block of whole rows whose numbers are all ordinary."""
        text = "\n".join(lines)
        numeric = [column.kind == "number" for column in self.columns]
        if not text.strip() or "#" in text or ('"' in text and not all(numeric)):
            return False
        if not (numeric[0] or all(map(is_content, lines))):
            return False
        if self.decimal_commas:
            if "." in text or not all(numeric):
                return False
            text = text.replace(",", ".")
        delimiter = self.layout.delimiter.strip(" ") or None
        if delimiter and all(numeric):
            text = _filled(text, delimiter)
        fields = np.dtype([("", float if number else object) for number in numeric])
        try:
            block = np.loadtxt(
                text.split("\n"), fields, comments=None, delimiter=delimiter, quotechar='"', ndmin=1
            )
        except ValueError:
            return False
        line_numbers = range(self.line_number + 1, self.line_number + 1 + len(lines))
        if len(block) != len(lines) and not all(numeric):
            return False  # Empty lines were skipped, and messages about text need each row's line.
        for j, column in enumerate(self.columns):
            if numeric[j]:
                column.parts.append(block[f"f{j}"].copy())
            else:
                column.add(list(map(str.strip, block[f"f{j}"])), line_numbers)
        self.rows += len(block)
        return True

    def _add_cells(self, lines: list[str]) -> None:
        rows, numbers = [], []
        for number, line in enumerate(joined_quotes(lines, self.layout.delimiter), self.line_number + 1):
            if not line[:1].isdigit() and (self._is_header(line, number) or not is_content(line)):
                continue
            row = self.layout.split(line)
            if len(row) == self.width or self._mend(row):
                rows.append(row)
                numbers.append(number)
            else:
                self.broken += 1
                self.first_broken = self.first_broken or (
                    f"line {number} has {count(len(row), 'cell')} where the table has {self.width}"
                )
        if rows:
            for column, cells in zip(self.columns, zip(*rows, strict=True), strict=True):
                column.add(cells, numbers)
            self.rows += len(rows)

    def _is_header(self, line: str, number: int) -> bool:
        """Whether `line` repeats the header, as in files joined end to end. Another header is an error."""
        cells = [cell for cell in self.layout.split(uncommented(line)) if cell]
        if any(map(is_value, cells)):
            return False
        if list(map(squeezed, cells)) == [squeezed(name) for name in self.layout.names if name]:
            return True
        # A comment may be a sentence, so it must name every role and each column to pass for a header.
        least = 2 if is_content(line) else min(3, self.width)
        if self.layout.named and roles(cells) >= least and (is_content(line) or len(cells) == self.width):
            raise ValueError(
                f"a second table with other columns starts on line {number}: put each in its own file, "
                f"or pass {hint('skip_lines', number - 1)} to read that one"
            )
        return False

    def _mend(self, row: list[str]) -> bool:
        """Bring `row` to the table's width, if all that it lacks or has in excess is closing text."""
        excess = row[self.width :]
        if len(row) < self.needed or (
            any(excess) and self.needed == self.width and any(map(is_value, excess))
        ):
            return False
        if any(excess) and not self._in_place(row):
            return False
        row[:] = (row + [""] * self.width)[: self.width]
        return True

    def _in_place(self, row: list[str]) -> bool:
        """Whether a long row has numbers and text in the usual columns, so that no cell has been shifted."""
        return all(
            is_missing(cell) or is_value(cell) != (not column.holds_values or j >= self.needed)
            for j, (cell, column) in enumerate(zip(row, self.columns, strict=False))
        )

    def table(self) -> Table:
        layout = self.layout
        if self.broken > max(1, self.rows // 5) or (self.broken and not self.rows):
            raise ValueError(
                f"{count(self.broken, 'row')} cannot be split into the columns ({self.first_broken}): "
                f"write nan in empty cells, or pass {hint('delimiter')} or {hint('skip_lines')}"
            )
        if not self.rows:
            raise ValueError("it has no data rows")
        units = layout.units or [""] * self.width
        columns = [
            cells.column(name or numbered(j), unit, self.rows)
            for j, (cells, name, unit) in enumerate(zip(self.columns, layout.names, units, strict=True))
        ]
        description = layout.format
        if description == "text":
            description = f"{_DELIMITED.get(layout.delimiter[0], 'delimited')} text"
        if any(cells.mark == "," for cells in self.columns):
            description += " with decimal commas"
        table = Table(columns, description, layout.named, broken=self.broken)
        table.declares_units = layout.declares_units
        if self.broken:
            table.notes.append(f"Dropped {count(self.broken, 'row')} of another width: {self.first_broken}.")
        return table
