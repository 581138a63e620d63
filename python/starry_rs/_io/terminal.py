"""Text for a terminal."""

from __future__ import annotations

from collections.abc import Sequence


def printable(text: str) -> str:
    """Users' text on one line, with no control characters."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


class TableLine(str):
    """A line of a table. It keeps its cells, so that a web page can lay the same table out in its own way."""

    cells: Sequence[str]
    is_header: bool


def table(rows: Sequence[Sequence[str]], indent: str = "  ", header: bool = False) -> list[str]:
    """The lines of a table whose columns are aligned on the left. With `header`, the first row names them."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines: list[str] = []
    for row in cells:
        line = TableLine((indent + "  ".join(map(str.ljust, row, widths))).rstrip())
        line.cells, line.is_header = row, header and not lines
        lines.append(line)
    return lines
