"""The rows below a text file's header, which pandas reads a block at a time."""

from __future__ import annotations

import contextlib
import io
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from ...._base.arrays import Array
from ...._data.observations import Mask, count
from ...names import Clock, roles, squeezed
from ...options import hint
from ...table import Column, Table, check_size, numbered, quote
from . import cells
from .layout import Layout, spread
from .lines import (
    as_row,
    count_values,
    is_content,
    is_plain,
    join_quoted_lines,
    separator,
    split,
    uncommented,
)

_MOST_LABELS = 500
# Other signs for a missing value are known too, but are read more slowly.
_USUAL_MISSING = ["", "nan", "NaN", "NAN", "NA", "N/A", "n/a", "na", "null", "NULL", "None", "--", "#N/A"]
_SAMPLED_CELLS = 2000
_DELIMITED = {",": "comma-separated", ";": "semicolon-separated", "\t": "tab-separated", " ": "aligned"}


@dataclass
class _Gathered:
    """One column, as it is read. A column of text gathers each row's index among its `labels`."""

    kind: cells.Kind
    parse: Callable[[Sequence[str]], Array]
    mark: str
    flaw: str | None
    clock: Clock
    parts: list[Array] = field(default_factory=list)
    labels: dict[str, int] | None = field(default_factory=dict)
    unreadable: int = 0
    example: str = ""

    def dtype(self, decimal: str) -> str | None:
        """How pandas is to read the column: as numbers (None), as labels, as text, or hardly at all."""
        if self.kind == "text":
            return "S1" if self.labels is None else "category"
        return None if self.kind == "number" and self.mark == decimal else "object"

    def convert(self, series: Any) -> tuple[Array, Mask | None]:
        """The values of a block's cells, and which cells are neither a value nor a sign for missing."""
        if series.dtype.kind in "fiub":
            return series.to_numpy(float), None
        if self.labels is None:
            return np.full(len(series), np.nan), None
        index, distinct = series.factorize()
        texts = [*map(str.strip, map(str, distinct.tolist())), ""]
        if self.kind == "text":
            # Two spaces in place of one must not make another filter or instrument.
            numbers = [
                self.labels.setdefault(" ".join(text[:64].split()), len(self.labels)) for text in texts
            ]
            # Text that differs from row to row, such as a frame's name, labels nothing.
            if len(texts) > max(_MOST_LABELS, len(series) // 2):
                self.labels = None
            return np.array(numbers, float)[index], None
        values = self.parse(texts)
        unreadable = np.isnan(values)
        unreadable[unreadable] = [not cells.is_missing(texts[i]) for i in np.flatnonzero(unreadable)]
        return values[index], unreadable[index]

    def column(self, name: str, unit: str) -> Column:
        values = np.concatenate(self.parts)
        self.parts.clear()
        if self.kind != "text":
            column = Column(name, values, unit, self.flaw, self.unreadable, self.example, clock=self.clock)
            column.from_dates, column.time_of_day = self.kind == "date", self.kind == "time of day"
            return column
        flaw = f"holds {self.example}, neither a number nor a date like 2024-03-01T21:30:00"
        column = Column(name, np.broadcast_to(np.nan, len(values)), unit, flaw)
        if self.labels is not None:
            column.set_labels(list(self.labels), values.astype(np.intp))
        return column


def read_rows(layout: Layout, first_lines: list[str], blocks: Iterable[str], decimal: str | None) -> Table:
    """The table in `blocks` of whole lines. `first_lines` tell what each column holds."""
    reader = _Reader(layout, first_lines, decimal)
    for block in blocks:
        reader.add(block)
    return reader.table()


class _Reader:
    """Gathers the rows below the header, and counts those that do not fit the columns."""

    def __init__(self, layout: Layout, first_lines: list[str], decimal: str | None) -> None:
        self.layout, self.width = layout, len(layout.names)
        self.lines_read, self.rows, self.broken, self.first_broken = layout.start, 0, 0, ""
        self.comments: list[tuple[int, str]] = []

        rows = [split(line, layout.delimiter) for line in spread(first_lines)]
        rows = [row for row in rows if len(row) == self.width and count_values(row)]
        rows = rows[:: 1 + min(len(rows) * self.width // _SAMPLED_CELLS, len(rows) // 20)]
        samples = [[row[j] for row in rows] for j in range(self.width)]
        marks = [(decimal, None)] * self.width if decimal else cells.decimal_marks(samples, layout.delimiter)
        self.columns = []
        for j, (sample, (mark, flaw)) in enumerate(zip(samples, marks, strict=True)):
            kind = "date" if j == layout.month_first else cells.kind_of(sample)
            parse: Any = partial(cells.parse_numbers, mark=mark, mark_is_given=bool(decimal))
            if kind != "number":
                parse = partial(cells.parse_dates, month_first=j == layout.month_first)
                parse = parse if kind == "date" else cells.parse_times_of_day
            utc = kind == "date" and any(re.search(r"(Z|\+00:?00)$", cell) for cell in sample)
            self.columns.append(_Gathered(kind, parse, mark, flaw, Clock(scale="utc" if utc else None)))
        #: The indices of the columns that hold numbers or dates.
        self.valued = [j for j, one in enumerate(self.columns) if one.kind != "text" and any(samples[j])]
        #: Cells past this many hold text or nothing, so a row may leave them out.
        self.needed = self.valued[-1] + 1 if self.valued else self.width
        commas = any(one.mark == "," for one in self.columns)
        self.decimal = "," if commas and layout.delimiter != "," else "."

    def add(self, block: str) -> None:
        """Gather the rows of a block, without its comments, rules, repeated headers and broken rows."""
        import pandas as pd

        delimiter, text = self.layout.delimiter, block
        if not is_plain(block, delimiter):
            lines = block.split("\n")
            join_quoted_lines(lines, delimiter)
            block = "\n".join(lines)
            text = "\n".join([as_row(line, delimiter) if is_content(line) else "" for line in lines])
        frame = None
        with contextlib.suppress(pd.errors.ParserError):
            frame = self._frame(text)
        if frame is None or ('"' in text and len(frame) != text.count("\n")):
            raise ValueError(
                f"the rows below line {self.lines_read} cannot be split, as when a quote that opens a cell "
                f"is not closed: close it, or pass {hint('delimiter')}"
            )
        converted = [column.convert(frame[j]) for j, column in enumerate(self.columns)]

        # Only rows that lack a value or have too many cells need a look at their lines.
        odd = frame[self.width].notna().to_numpy() | np.isnan(converted[self.needed - 1][0])
        if odd.any() and self._all_rows_are_whole(text, frame, converted):
            odd[:] = False
        keep = np.ones(len(frame), dtype=bool)
        lines = block.split("\n") if odd.any() else []
        left_out = 0
        for i in np.flatnonzero(odd).tolist():
            keep[i] = self._is_row(lines[i], self.lines_read + i + 1)
            if lines[i].startswith("#"):
                self.comments.append((self.rows + i - left_out, lines[i]))
            left_out += not keep[i]

        for j, (column, (values, unreadable)) in enumerate(zip(self.columns, converted, strict=True)):
            column.parts.append(values[keep] if lines else values)
            if column.kind == "text" and not column.example:
                words = [not (cells.is_value(text) or cells.is_missing(text)) for text in column.labels or ()]
                unreadable = np.array(words)[values.astype(int)] if words else frame[j].notna().to_numpy()
            if unreadable is not None and (bad := np.flatnonzero(unreadable & keep)).size:
                column.unreadable += len(bad)
                where = f"{quote(str(frame[j][bad[0]]))} on line {self.lines_read + bad[0] + 1}"
                column.example = column.example or where
        self.rows += int(np.count_nonzero(keep))
        self.lines_read += len(frame)
        check_size(rows=self.rows + self.broken)

    def _frame(self, text: str) -> Any:
        """A row for each line of `text`, with one more column than the table, for any cell in excess."""
        import pandas as pd

        between, width = separator(self.layout.delimiter), self.width + 1
        types = {j: one.dtype(self.decimal) for j, one in enumerate(self.columns)}
        # From version 3.1 pandas rounds numbers correctly by default.
        is_exact = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # A column of mixed types is sorted out by `convert`.
            frame = pd.read_csv(
                io.BytesIO((between.join("x" * width) + "\n" + text).encode()),
                sep=r"\s+" if between == " " else between,
                header=0,
                names=range(width),
                usecols=range(width),
                index_col=False,
                dtype={j: dtype for j, dtype in types.items() if dtype},
                decimal=self.decimal,
                keep_default_na=False,
                na_values={j: [""] if types.get(j, "excess") else _USUAL_MISSING for j in range(width)},
                skip_blank_lines=False,
                skipinitialspace=between != " ",
                low_memory=False,
                **({} if is_exact else {"float_precision": "round_trip"}),
            )
        return frame

    def _all_rows_are_whole(self, text: str, frame: Any, converted: list[tuple[Array, Mask | None]]) -> bool:
        """Whether the gaps in a block are only missing values, so that their lines need no look."""
        if not self.valued or np.isnan(converted[self.valued[0]][0]).any() or frame[self.width].notna().any():
            return False
        if self.layout.delimiter == " ":
            filled = np.frombuffer(text.encode(), np.uint8) > ord(" ")
            return bool(np.count_nonzero(filled[:-1] > filled[1:]) == len(frame) * self.width)
        return text.count(separator(self.layout.delimiter)) == len(frame) * (self.width - 1)

    def _is_row(self, line: str, number: int) -> bool:
        """Whether `line` is a row of the table. One that has lost or gained a cell is counted as broken."""
        if (not line[:1].isdigit() and self._is_header(line, number)) or not is_content(line):
            return False
        row = split(line, self.layout.delimiter)
        excess = row[self.width :]
        # Closing text may be left out, or run over several cells, as long as no value has been shifted.
        shifted = any(excess) and (
            (self.needed == self.width and any(map(cells.is_value, excess)))
            or any(
                not cells.is_missing(cell) and cells.is_value(cell) != (j in self.valued)
                for j, cell in enumerate(row[: self.width])
            )
        )
        if len(row) >= self.needed and not shifted:
            return True
        self.broken += 1
        if not self.first_broken:
            self.first_broken = (
                f"line {number} has {count(len(row), 'cell')} where the table has {self.width}"
            )
        return False

    def _is_header(self, line: str, number: int) -> bool:
        """Whether `line` repeats the header, as in files joined end to end. Another header is an error."""
        names = [cell for cell in split(uncommented(line), self.layout.delimiter) if cell]
        if any(map(cells.is_value, names)):
            return False
        if list(map(squeezed, names)) == [squeezed(name) for name in self.layout.names if name]:
            return True
        # A comment may be a sentence, so it must name every role and each column to pass for a header.
        least = 2 if is_content(line) else min(3, self.width)
        if self.layout.named and roles(names) >= least and (is_content(line) or len(names) == self.width):
            raise ValueError(
                f"a second table with other columns starts on line {number}: put each in its own file, "
                f"or pass {hint('skip_lines', number - 1)} to read that one"
            )
        return False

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
            gathered.column(name or numbered(j), unit)
            for j, (gathered, name, unit) in enumerate(zip(self.columns, layout.names, units, strict=True))
        ]
        description = layout.format or f"{_DELIMITED.get(layout.delimiter[0], 'delimited')} text"
        if any(gathered.mark == "," for gathered in self.columns):
            description += " with decimal commas"
        table = Table(columns, description, layout.named, broken=self.broken, comments=self.comments)
        if self.broken:
            table.notes.append(f"Dropped {count(self.broken, 'row')} of another width: {self.first_broken}.")
        return table
