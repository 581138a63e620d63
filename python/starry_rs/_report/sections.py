"""The sections of a result. They are built once as data, and laid out for a terminal or for a page."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from .._io.terminal import printable, table

# Not every terminal or log file can show these signs.
_IN_ASCII = {"±": "+/-", "°": " deg", "χ²": "chi2"}


@dataclass(frozen=True)
class Table:
    """Rows of text, whose first cell names the row. Only a page shows the `meanings` of those names."""

    rows: Sequence[Sequence[str]]
    header: Sequence[str] = ()
    meanings: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Section:
    """A title, which may be empty, above tables and sentences. A page hides a `folded` one until asked."""

    title: str
    parts: Sequence[Table | str]
    folded: bool = False


def terminal_text(sections: Iterable[Section]) -> str:
    """The sections as plain text, without those that are folded or empty."""
    return "\n\n".join("\n".join(terminal_lines(one)) for one in sections if one.parts and not one.folded)


def terminal_lines(section: Section, indent: str = "  ") -> list[str]:
    """The lines of one section. Sentences are indented only under a title."""
    lines = [_in_ascii(section.title)] if section.title else []
    for part in section.parts:
        if isinstance(part, Table):
            rows = [part.header, *part.rows] if part.header else part.rows
            lines += table([[_in_ascii(cell) for cell in row] for row in rows], indent)
        else:
            lines.append((indent if section.title else "") + _in_ascii(part))
    return lines


def _in_ascii(text: str) -> str:
    for sign, letters in _IN_ASCII.items():
        text = text.replace(sign, letters)
    return printable(text)
