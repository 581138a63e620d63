"""Lines into cells: comments, delimiters, and the guess at which delimiter a file uses."""

from __future__ import annotations

import contextlib
import csv
import re
from collections import Counter
from collections.abc import Callable
from functools import partial

from .cells import is_missing, is_value

Splitter = Callable[[str], list[str]]

#: The delimiter of aligned text whose cells hold single spaces: a tab, or two spaces or more.
GAPS = "  "
_CANDIDATES = ("\t", ";", "|", ",", " ", GAPS)

# A row may begin with a spreadsheet's error value, which is no comment.
_COMMENT = re.compile(
    r"""\s*(?:"?\#(?!N/A|(?:DIV/0|VALUE|REF|NUM|NULL)!|NAME\?|\#{3,}[,;\t] *\d)|%|!|\\|//|```|~~~)[#%!]*"""
)
_BLANK = re.compile(r"""[\s,;|"\0\x1a]*|[\s,;|+:]*[-=_]{3}[-=_\s,;|+:]*""")
_REMARK = re.compile(r" #(?:\s.*|[a-z].*)?$")
_QUOTED_OR_WORD = re.compile(r'"([^"]*)"(?=\s|$)|([^ \t]+)')


def is_comment(line: str) -> bool:
    return _COMMENT.match(line) is not None


def uncommented(line: str) -> str:
    """`line` without the sign that makes it a comment."""
    match = _COMMENT.match(line)
    return line if match is None else '"' * ('"' in match[0]) + line[match.end() :].lstrip(" ")


def is_content(line: str) -> bool:
    """Whether `line` is more than a comment, a rule, or bare delimiters."""
    return line[:1].isdigit() or not (_COMMENT.match(line) or _BLANK.fullmatch(line))


def split(line: str, delimiter: str) -> list[str]:
    """The cells of a line, without quotes, surrounding spaces or a closing remark."""
    if "#" in line and '"' not in line:
        line = _REMARK.sub("", line.replace("\t", " ") if delimiter == " " else line)
    if delimiter == GAPS:
        return re.split(r"\s{2,}|\t", line.strip())
    if delimiter == " ":
        if '"' not in line and line.isascii():
            return line.split()
        words = _QUOTED_OR_WORD.findall(line.strip())
        return [cell for quoted, word in words for cell in _unglued(word or quoted, bool(word))]
    if '"' in line:
        with contextlib.suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if len(cells) > 1:
                return list(map(str.strip, cells))
            line = cells[0]  # A spreadsheet that did not know the delimiter quotes each whole row.
    return list(map(str.strip, line.split(delimiter)))


def _unglued(word: str, bare: bool) -> list[str]:
    """No-break spaces set apart thousands inside a number, and cells anywhere else."""
    return word.split() if bare and not is_value(word) else [word]


def joined_quotes(lines: list[str], delimiter: str) -> list[str]:
    """`lines` with each quoted cell that spans several moved onto its first. The others become empty."""
    opening = re.compile(rf'(?:^|{re.escape(delimiter)}) *"[^"]')
    lines = lines.copy()
    for i, line in enumerate(lines):
        if line.count('"') % 2 and opening.search(line) and not is_comment(line):
            for j, more in enumerate(lines[i + 1 : i + 20], i + 1):
                if count_values(split(more.partition('"')[0], delimiter)) > 1:
                    break  # A row of data: the quote was a stray one.
                if more.count('"') % 2:
                    lines[i : j + 1] = [" ".join(lines[i : j + 1])] + [""] * (j - i)
                    break
    return lines


def splitter(delimiter: str) -> Splitter:
    return partial(split, delimiter=delimiter)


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
            if (width := len(split(line, delimiter))) > 1:
                good = (cell for cell in split(line[:300], delimiter) if is_value(cell) or is_missing(cell))
                totals[width] += sum(len("".join(cell.split())) for cell in good)
        return max(totals.values(), default=0)

    return max(_CANDIDATES, key=score)
