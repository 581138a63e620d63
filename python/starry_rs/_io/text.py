"""Reading a text file a block at a time, so that time and memory grow in step with its rows."""

from __future__ import annotations

import codecs
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import IO

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._data.observations import count
from .cells import decimal_marks, is_boolean, is_date, is_missing, is_value, parse_dates, parse_numbers
from .dialects import annotate, layout_of
from .layout import Layout, spread
from .names import roles, squeezed
from .options import Options, hint
from .splitting import GAPS, count_values, is_content, joined_quotes, uncommented
from .table import Column, Table, check_size, numbered, quote

_BLOCK = 2**19  # Characters read at a time.
_LONGEST_LINE = 2**20
_LONGEST_PREAMBLE = 50_000
_MOST_LABELS = 1000
_SAMPLED_CELLS = 10_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_DELIMITED = {",": "comma-separated", ";": "semicolon-separated", "\t": "tab-separated", " ": "aligned"}


def read_text(file: IO[bytes], size: int, options: Options) -> Table:
    """Read any of the text formats."""
    encoding = options.encoding or _encoding(file.read(_BLOCK))
    file.seek(0)
    with io.TextIOWrapper(file, encoding, errors="replace") as stream:
        blocks = _blocks(stream, options.skip_lines or 0)
        head: list[str] = []
        for block in blocks:
            head += block
            if sum(map(is_content, head)) > 20 or len(head) > _LONGEST_PREAMBLE + (options.skip_lines or 0):
                break
        delimiter = options.delimiter or _excel_delimiter(head)
        layout = layout_of(head, delimiter)
        body = head[layout.start :]
        if len(body) > 1000:  # Later rows may be longer than these, so only a clear excess is refused here.
            check_size(rows=size / file.tell() * len(body) / 2)
        reader = _Reader(layout, body, options.decimal)
        for block in chain([body], blocks):
            reader.add(block)
    table = reader.table()
    annotate(table, head[: layout.start])
    if encoding == "cp1252" and not options.encoding:
        table.notes.append(f"The file is not UTF-8. If its names look wrong, pass {hint('encoding')}.")
    return table


def _encoding(start: bytes) -> str:
    """Digits and the usual names are the same in every legacy code page, so any one of them serves."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 0.9 * len(high_bytes) < high_bytes.count(0) < 0.6 * len(start):
            return encoding
    written = start[:4096].rstrip(b"\0")  # A crash can leave zeros at the end of a file.
    if not written or len(re.findall(rb"[\0-\x08\x0e-\x19]", written)) > 2 + len(written) // 50:
        raise ValueError("it is neither text nor a FITS, .npy or .npz file")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _blocks(stream: IO[str], skip: int) -> Iterator[list[str]]:
    """Lists of whole lines. The first `skip` lines come out empty, which keeps the numbering."""
    while text := stream.read(_BLOCK):
        rest = stream.readline(_LONGEST_LINE)
        if len(rest) == _LONGEST_LINE:
            raise ValueError(
                f"it has a line of over {_LONGEST_LINE:,} characters: write one sample to a line"
            )
        lines = (text + rest).replace("\ufeff", "").removesuffix("\n").split("\n")
        hidden = min(skip, len(lines))
        lines[:hidden] = [""] * hidden
        skip -= hidden
        yield lines


def _excel_delimiter(lines: list[str]) -> str | None:
    """The delimiter that a first line such as "sep=;" declares. That line is blanked."""
    first = lines[0].strip('"') if lines else ""
    if len(first) != 5 or not first.lower().startswith("sep="):
        return None
    lines[0] = ""
    return first[4]


@dataclass
class _Cells:
    """One column, as it is read."""

    kind: str  # "number", "date" or "text"
    mark: str
    doubt: str | None
    whole_thousands: bool
    null: str
    parts: list[Array] = field(default_factory=list)
    labels: list[NDArray[np.str_]] | None = None
    unreadable: int = 0
    example: str = ""

    def add(self, cells: Sequence[str], line_numbers: Sequence[int]) -> None:
        if self.null:
            cells = ["" if cell == self.null else cell for cell in cells]
        if self.kind == "text":
            self._add_text(cells, line_numbers)
            return
        if self.kind == "date":
            values, unreadable = parse_dates(cells)
        else:
            values, unreadable = parse_numbers(cells, self.mark, self.whole_thousands)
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
                self.labels.append(np.array(cells))

    def column(self, name: str, unit: str, rows: int) -> Column:
        if self.kind == "text":
            labels = np.concatenate(self.labels) if self.labels else None
            flaw = f"holds {self.example}, neither a number nor a date like 2024-03-01T21:30:00"
            return Column(name, np.broadcast_to(np.nan, rows), unit, flaw, labels=labels)
        values = np.concatenate(self.parts)
        self.parts.clear()
        return Column(
            name, values, unit, self.doubt, self.unreadable, self.example, from_dates=self.kind == "date"
        )


def _kind(sample: list[str]) -> str:
    filled = [cell for cell in sample if not is_missing(cell)]
    if 2 * sum(map(is_date, filled)) > len(filled):
        return "date"
    return (
        "number" if 2 * sum(is_value(cell) or is_boolean(cell) for cell in filled) >= len(filled) else "text"
    )


def _filled(text: str, delimiter: str) -> str:
    """`text` with nan in its empty cells, except in the first column: a row that starts so may be no row."""
    empty, filled = delimiter * 2, f"{delimiter}nan{delimiter}"
    text = (text + "\n").replace(f"{delimiter}\n", f"{delimiter}nan\n")
    return text.replace(empty, filled).replace(empty, filled)


class _Reader:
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
        self.columns = [
            _Cells(_kind(sample), mark, doubt, bool(decimal), null, labels=[])
            for sample, (mark, doubt), null in zip(samples, marks, nulls, strict=True)
        ]
        #: Cells past this many hold text or nothing, so a row may leave them out.
        self.needed = max(
            (j + 1 for j, column in enumerate(self.columns) if column.kind != "text" and any(samples[j])),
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
            is_missing(cell) or is_value(cell) != (column.kind == "text" or j >= self.needed)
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
        if self.broken:
            table.notes.append(f"Dropped {count(self.broken, 'row')} of another width: {self.first_broken}.")
        return table
