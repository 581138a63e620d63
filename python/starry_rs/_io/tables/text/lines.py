"""The lines of a text file: which are comments, and which delimiter sets their cells apart."""

from __future__ import annotations

import csv
import re
from collections import Counter

import numpy as np

from .cells import is_missing, is_value

#: The delimiter of aligned text whose cells hold single spaces: a tab, or two spaces or more.
GAPS = "  "
# A block of lines with none of these characters has no comment, remark or end-of-file mark.
_SPECIAL = "#%!\\/`~\0\x1a"
_CANDIDATES = ("\t", ";", "|", ",", " ", GAPS)

# A row may begin with a spreadsheet's error value, which is no comment.
_COMMENT = re.compile(
    r"""\s*(?:"?\#(?!N/A|(?:DIV/0|VALUE|REF|NUM|NULL)!|NAME\?|\#{3,}[,;\t] *\d)|%|!|\\|//|```|~~~)[#%!]*"""
)
_BLANK = re.compile(r"""[\s,;|"\0\x1a]*|[\s,;|+:]*[-=_]{3}[-=_\s,;|+:]*""")
_REMARK = re.compile(r" #(?:\s.*|[a-z].*)?$")


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def uncommented(line: str) -> str:
    """`line` without the sign that makes it a comment."""
    match = _COMMENT.match(line)
    return line if match is None else '"' * ('"' in match[0]) + line[match.end() :].lstrip(" ")


def is_content(line: str) -> bool:
    """Whether `line` is more than a comment, a rule, or bare delimiters."""
    return line[:1].isdigit() or not (_COMMENT.match(line) or _BLANK.fullmatch(line))


def is_plain(block: str, delimiter: str) -> bool:
    """Whether each line of `block` is a row as it stands, so that it needs no `as_row`."""
    if delimiter == GAPS or any(character in block for character in _SPECIAL):
        return False
    if '"' not in block:
        return True
    characters = np.frombuffer(block.encode(), np.uint8)
    quotes, ends = (np.flatnonzero(characters == ord(character)) for character in '"\n')
    first = block[: block.index("\n")]
    return as_row(first, delimiter) == first and not np.any(np.searchsorted(quotes, ends) % 2)


def as_row(line: str, delimiter: str) -> str:
    """`line` without a closing remark or stray quotes, and with tabs where the delimiter is `GAPS`."""
    line = line.rstrip("\0\x1a")
    quotes = line.count('"')
    if quotes % 2:  # An open quote would swallow the rows below.
        line = line.replace('"', "″")
    elif quotes == 2 and line[0] == '"' == line[-1]:
        line = line[1:-1]  # A spreadsheet that did not know the delimiter quotes each whole row.
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    if "#" in line and not quotes:
        line = _REMARK.sub("", line)
    return re.sub(r"\s{2,}", "\t", line.strip()) if delimiter == GAPS else line


def separator(delimiter: str) -> str:
    """The character between the cells of what `as_row` returns."""
    return "\t" if delimiter == GAPS else delimiter


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line, as the search for the header and the delimiter sees them."""
    row = as_row(line, delimiter).replace("\0", "")
    try:
        cells = next(csv.reader([row], delimiter=separator(delimiter), skipinitialspace=True), [])
    except csv.Error:  # The cell is too long, since this is not the file's delimiter.
        return [row]
    return [cell.strip() for cell in cells] or [""]


def join_quoted_lines(lines: list[str], delimiter: str) -> None:
    """Move each quoted cell that spans several lines onto its first, and leave the others empty."""
    opening = re.compile(rf'(?:^|{re.escape(delimiter)}) *"[^"]')
    for i, line in enumerate(lines):
        if line.count('"') % 2 and opening.search(line) and not is_comment(line):
            for j, more in enumerate(lines[i + 1 : i + 20], i + 1):
                if count_values(split(more.partition('"')[0], delimiter)) > 1:
                    break  # A row of data: the quote was a stray one.
                if more.count('"') % 2:
                    lines[i : j + 1] = [" ".join(lines[i : j + 1])] + [""] * (j - i)
                    break


def usual_width(rows: list[list[str]]) -> int:
    """The commonest number of cells among the rows that look most like data, or 0 if none do."""
    for least in (2, 1):
        widths = Counter(len(row) for row in rows if len(row) > 1 and count_values(row) >= least)
        if widths:
            return max(widths, key=lambda width: (widths[width], width))
    return 0


def count_values(cells: list[str]) -> int:
    """How many of the first cells are numbers or dates. A wide table shows its nature early."""
    return sum(map(is_value, cells[:30]))


def guess_delimiter(lines: list[str]) -> str:
    """The delimiter that turns the most characters of `lines` into numbers, in rows of one width."""

    def score(delimiter: str) -> int:
        totals: Counter[int] = Counter()
        for line in lines:
            if (delimiter in line or delimiter.isspace()) and len(cells := split(line, delimiter)) > 1:
                cells, width = cells if len(line) <= 300 else split(line[:300], delimiter), len(cells)
                good = (cell for cell in cells if is_value(cell) or is_missing(cell))
                totals[width] += sum(len("".join(cell.split())) for cell in good)
        return max(totals.values(), default=0)

    return max(_CANDIDATES, key=score)
