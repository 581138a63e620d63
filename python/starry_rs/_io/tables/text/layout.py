"""Where a text file's table starts and what its columns are called, from the first lines."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...names import interpret, is_unit, plain, roles
from ...options import hint
from ...table import quote
from .cells import is_missing, is_value
from .lines import (
    GAPS,
    count_values,
    guess_delimiter,
    is_comment,
    is_content,
    split,
    uncommented,
    usual_width,
)

_SAMPLE = 100
_PROSE = {"against", "and", "are", "for", "from", "in", "is", "of", "the", "versus", "vs", "with"}
_LABEL = re.compile(r"^\s*(columns?|cols|fields|format|header)\s*[:=]\s*", re.I)
# A unit in brackets and an offset such as "- 2450000" belong to the name before them.
_NAME = re.compile(r"[^\s(\[]+(?:\s*\(.*?\)\S*|\s*\[.*?\]\S*|\s*[-−+]\s*24\d{5}\S*|\s+24\d{5}\S*)*")
_PHRASE = re.compile(r"(?:(?:rel|norm)\w*\.? )?\S+(?: (?:err|unc)\w*)?", re.I)  # "Relative flux error"
_LEGEND = re.compile(r"(?:col(?:umn)?\.?\s*)?\(?(\d+)\s*[-:=.)\s]\s*(\S.*)", re.I)


@dataclass
class Layout:
    """How to read the rows of a text file."""

    delimiter: str
    #: The index of the first line that may hold data.
    start: int
    #: One for each cell of a row; empty where the file gives none.
    names: list[str]
    named: bool = True
    units: list[str] = field(default_factory=list)
    #: The format's name, if it is more than delimited text.
    format: str = ""
    #: The index of a column whose dates have the month first, as in 12/31/2007.
    month_first: int | None = None


def spread(lines: list[str]) -> list[str]:
    """A sample of the content of `lines`: the first ones, and others from all over."""
    content = [line for line in lines if is_content(line)]
    half = _SAMPLE // 2
    return content[:half] + content[half :: len(content) // half + 1]


def find_layout(lines: list[str], delimiter: str | None) -> Layout:
    """Work out the layout of delimited or aligned text."""
    sample = spread(lines)
    guess = delimiter or guess_delimiter(sample)
    try:
        return _layout(lines, sample, guess)
    except ValueError:
        # The header may fit once single spaces, as in "HD 209458", count as part of a cell.
        if delimiter is None and guess == " ":
            with contextlib.suppress(ValueError):
                if roles((layout := _layout(lines, sample, GAPS)).names) >= 2:
                    return layout
        raise


def _layout(lines: list[str], sample: list[str], delimiter: str) -> Layout:
    rows = [split(line, delimiter) for line in sample]
    if 2 * sum(len(row) == 1 and is_value(row[0]) for row in rows) > len(rows):
        return _one_column(lines, delimiter)
    width = usual_width(rows)
    if not width:
        if not any(re.search(r"\d[.,]\d|^\s*\d+\s*$", line) for line in sample):
            raise ValueError("it has no data rows")
        raise ValueError(
            f"it needs columns of time and flux, but has lines such as {quote(sample[-1])}: "
            f"if that holds several columns, pass {hint('delimiter')}"
        )
    first = _first_clean_row(lines, delimiter, width, rows)
    body = [split(line, delimiter) for line in spread(lines[first:])]
    layout = Layout(delimiter, first, [""] * width, named=False)

    header = _find_header(lines[:first], delimiter, width, body)
    if header is not None:
        index, layout.names = header
        layout.named = not is_comment(lines[index]) or roles(layout.names) >= 2
        layout.start = index + 1
        _read_units(lines, first, layout)
    else:
        if legend := _legend(lines[:first], width):
            layout.names, layout.named = legend, roles(legend) >= 2
        # Rows with a flawed cell may lead up to the first clean one.
        while layout.start and _resembles_data(lines[layout.start - 1], delimiter, width):
            layout.start -= 1
        if _numbers_the_columns(body):
            layout.start = first + 1
    return layout


def _one_column(lines: list[str], delimiter: str) -> Layout:
    """The layout of a file with one value to a line, below a name if there is one."""
    content = (i for i, line in enumerate(lines) if is_content(line))
    start = next(i for i in content if is_value(cell := split(lines[i], delimiter)[0]) or is_missing(cell))
    above = [uncommented(line).strip(' "') for line in lines[:start] if line.strip()]
    named = bool(above) and roles(above[-1:]) > 0
    return Layout(delimiter, start, [above[-1] if named else ""], named)


def _numbers_the_columns(body: list[list[str]]) -> bool:
    """Whether the first row is 0, 1, 2, ..., the header that pandas gives to unnamed columns.

    A row of just 0 and 1 is more likely a time and a flux, unless the next time is in the thousands.
    """
    cells = [cell for cell in body[0] if cell]
    if len(body) < 2 or cells != [str(i) for i in range(len(cells))]:
        return False
    return len(cells) > 2 or re.match(r"\d{4}", body[1][-2:][0]) is not None


def _first_clean_row(lines: list[str], delimiter: str, width: int, rows: list[list[str]]) -> int:
    """The index of the first line with numbers where most rows have them, and no header below it."""
    rows = [row for row in rows if len(row) == width and count_values(row)]
    numeric = [j for j in range(min(width, 30)) if 2 * sum(is_value(row[j]) for row in rows) >= len(rows)]
    fallback = None
    for i, line in enumerate(lines):
        if is_content(line) and len(row := split(line, delimiter)) == width and count_values(row):
            if all(is_value(row[j]) for j in numeric):
                return i
            fallback = i if fallback is None else fallback
    return fallback or 0


def _resembles_data(line: str, delimiter: str, width: int) -> bool:
    row = split(line, delimiter)
    filled = sum(is_value(cell) or (cell != "" and is_missing(cell)) for cell in row)
    return is_content(line) and (2 * filled > len(row) or (len(row) == width and is_value(row[0])))


def _find_header(
    preamble: list[str], delimiter: str, width: int, body: list[list[str]]
) -> tuple[int, list[str]] | None:
    """The line above the data that names the most of time, flux and error, and its names.

    Ties go to a line that is no comment, then to the lowest, unless that holds the units.
    """
    best: tuple[tuple[int, bool], int, list[str]] | None = None
    misfit = None
    for index in range(max(0, len(preamble) - 500), len(preamble)):
        line = preamble[index]
        if not is_content(uncommented(line)) or _resembles_data(line, delimiter, width):
            continue
        readings = [names for names in _readings(line, delimiter) if _could_be_names(names, is_comment(line))]
        fitting = [fit for names in readings if (fit := _fitted(names, width, body)) is not None]
        if fitting:
            names = max(fitting, key=roles)
            score = (roles(names), not is_comment(line))
            units = 2 * sum(is_unit(name) or is_missing(name) for name in names) > len(names)
            below = best is not None and index == best[1] + 1 and (units or best[0][0] > 0)
            if best is None or score > best[0] or (score == best[0] and not below):
                best = (score, index, names)
        elif named := [names for names in readings if roles(names) >= 2]:
            misfit = (index, named[0])
    if misfit is not None and (best is None or best[0][0] < 2):
        index, names = misfit
        advice = "; numbers with commas need quotes, or another delimiter" if delimiter == "," else ""
        raise ValueError(
            f"the header {quote(preamble[index])} has {len(names)} names but the rows have {width} cells: "
            f"pass {hint('delimiter')} if they are split wrongly, or {hint('skip_lines', index + 1)} to "
            f"ignore the header{advice}"
        )
    return None if best is None else best[1:]


def _readings(line: str, delimiter: str) -> Iterator[list[str]]:
    """The ways in which `line` can be split into names: a header is often written unlike its rows."""
    text = _LABEL.sub("", uncommented(line))
    if delimiter != " ":
        yield split(text, delimiter)
    for other in ",;|":
        if other != delimiter and other in re.sub(r"\(.*?\)|\[.*?\]", "", text):
            yield split(text.strip(" |"), other)
            return
    if delimiter in ",;|" and delimiter in text:
        return
    if '"' not in text:
        yield _NAME.findall(text)
    yield split(text, " ")
    yield split(text, GAPS)
    if roles(phrases := _PHRASE.findall(text)) == 3:
        yield phrases


def _could_be_names(names: list[str], commented: bool) -> bool:
    """Whether `names` are names, rather than a sentence, a keyword and its value, or numbers."""
    filled = [name for name in names if name]
    if len(filled) < 2 or any(name.endswith((":", "=")) for name in filled):
        return False
    if commented and "=" in filled[0]:
        return False
    if any(plain(name) in _PROSE for name in filled) and (commented or roles(names) < 3):
        return False
    return roles(names) > 0 or not (is_value(filled[0]) or 2 * count_values(filled) >= len(filled))


def _fitted(names: list[str], width: int, body: list[list[str]]) -> list[str] | None:
    """`names` with one for each cell of a row, if there is just one way to line them up."""
    if len(names) == width:
        return names
    while not names[-1]:
        names = names[:-1]
    rows = [row for row in body if len(row) == width]
    filled = [j for j in range(width) if any(row[j] for row in rows)]
    if len(names) > width:  # The last columns are optional, as remarks are.
        if any(len(row) == len(names) for row in body):
            return names
    elif filled and filled[-1] < len(names):  # The rows end in delimiters.
        return names + [""] * (width - len(names))
    elif len(names) == width - 1 and _is_index(
        [row[0] for row in rows[:50]]
    ):  # R and pandas number the rows.
        return ["", *names]
    written = [name for name in names if name]
    if len(written) == len(filled):  # Runs of tabs align the columns.
        places = dict(zip(filled, written, strict=True))
        return [places.get(j, "") for j in range(width)]
    return None


def _is_index(cells: list[str]) -> bool:
    return any(cells == [str(i + first) for i in range(len(cells))] for first in (0, 1))


def _read_units(lines: list[str], first: int, layout: Layout) -> None:
    """Take units from a line between the header and the first clean row, and start the data below it."""
    width = len(layout.names)
    for index in range(layout.start, first):
        line = lines[index]
        if not is_content(uncommented(line)):
            continue
        # The header of an IPAC table whose rows are out of line has bars, though the rows have none.
        barred = layout.delimiter == " " and line.startswith("|")
        cells = split(line.strip()[1:-1], "|") if barred else split(uncommented(line), layout.delimiter)
        numbers = [cell for cell in cells if is_value(cell) and cell != "1"]
        if numbers and not is_comment(line):
            return
        if is_content(line) and all(map(is_missing, cells)) and any(cell.isalpha() for cell in cells):
            return
        layout.start = index + 1
        if layout.units or numbers or not any(map(is_unit, cells)):
            continue
        if len(cells) == width or (layout.delimiter.strip(" ") and not is_comment(line)):
            layout.units = (cells + [""] * width)[:width]
        elif all(len(cell.split()) == 1 for cell in cells) and len(cells) < width and _changes_scale(cells):
            raise ValueError(
                f"the units {quote(line)} cannot be matched to the {width} columns: write one for each, "
                f"or pass {hint('skip_lines', index + 1)} with {hint('time_unit')} and {hint('flux_unit')}"
            )


def _changes_scale(units: list[str]) -> bool:
    meanings = [interpret("", unit) for unit in units]
    return any(m.flux_unit or m.time_unit not in (None, "d", "day", "days") for m in meanings)


def _legend(preamble: list[str], width: int) -> list[str] | None:
    """Names from comments that list one column to a line, as in "# Column 2: flux"."""
    entries = (_LEGEND.fullmatch(uncommented(line).strip()) for line in preamble)
    legend = {entry[1]: re.split(r"\s{2,}|\t", entry[2])[0] for entry in entries if entry}
    return [legend.get(str(j + 1), "") for j in range(width)] if {"1", "2"} <= set(legend) else None
