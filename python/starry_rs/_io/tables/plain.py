"""Text files: delimited or aligned, or in one of the formats that astropy reads."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from itertools import chain
from typing import IO

from ..options import ReadOptions, hint
from ..table import Table, check_size
from ..typography import ordinary
from . import aavso, astropy_formats, eureka, muniwin
from .text.layout import find_layout
from .text.lines import is_content
from .text.preamble import keywords, remarked_clock
from .text.rows import read_rows

# A file may fit several encodings, and the first of these is then the likeliest. Digits and the usual names
# are the same in every legacy code page, so any one of those serves.
_ENCODINGS = ["utf_32", "utf_16", "utf_8", "cp1252", "latin_1", "utf_16_le", "utf_16_be", "utf_32_le"]
_LEGACY = ("cp1252", "latin_1")
_SAMPLE = 2**18  # The bytes that tell the encoding.
_FIRST_BLOCK, _BLOCK = 2**16, 2**22  # Characters.
_LONGEST_LINE = 2**20
_LONGEST_PREAMBLE = 50_000
#: Each explains the columns that one program names in its own way, whatever the layout.
_CONVENTIONS = (aavso.annotate, muniwin.annotate, eureka.annotate)


def read_text(file: IO[bytes], size: int, options: ReadOptions) -> Table:
    """Read any of the text formats."""
    encoding = options.encoding or _encoding(file)
    with io.TextIOWrapper(file, encoding, errors="replace") as stream:
        table = _table(_blocks(stream), size, options)
    if options.encoding is None and encoding in _LEGACY:
        sentence = f"The file is not UTF-8. If its names look wrong, pass {hint('encoding')}."
        table.notes.append(sentence)
        for column in table.columns:
            if column.labels is not None and not all(map(str.isascii, column.labels)):
                column.warnings += (sentence,)
    return table


def _encoding(file: IO[bytes]) -> str:
    from charset_normalizer import from_bytes

    sample = file.read(_SAMPLE)
    file.seek(0)
    if len(sample) == _SAMPLE:  # The sample must not end inside a letter.
        sample = sample.rstrip(bytes(range(128, 256)))
    fitting = [match.encoding for match in from_bytes(sample, cp_isolation=_ENCODINGS, threshold=2)]
    if not fitting:
        raise ValueError("it is neither text nor a FITS, HDF5, Excel or NumPy file")
    return min(fitting, key=_ENCODINGS.index)


def _blocks(stream: IO[str]) -> Iterator[str]:
    """The text in blocks of whole lines. The first is short, since it is split into lines for the header."""
    size = _FIRST_BLOCK
    while text := stream.read(size):
        rest, size = stream.readline(_LONGEST_LINE), _BLOCK
        if len(rest) == _LONGEST_LINE:
            raise ValueError(
                f"it has a line of over {_LONGEST_LINE:,} characters: write one sample to a line"
            )
        yield text + rest + "\n" * (not (rest or text).endswith("\n"))


def _table(blocks: Iterator[str], size: int, options: ReadOptions) -> Table:
    head: list[str] = []
    skip = options.skip_lines or 0
    for block in blocks:
        head += block.removeprefix("\ufeff").split("\n")[:-1]
        head[:skip] = [""] * min(skip, len(head))  # Empty lines keep the numbering.
        if sum(map(is_content, head[-200:])) > 100 or len(head) > _LONGEST_PREAMBLE + skip:
            break
    if reader := astropy_formats.reader_for(head):
        table = reader(head + "".join(blocks).split("\n")[:-1])
    elif astropy_formats.is_latex(head):
        rows = astropy_formats.latex_rows(ordinary("\n".join([*head, *blocks])))
        table = _delimited_table(rows, iter(()), 0, "\t", options.decimal)
        table.format = "a LaTeX table"
    else:
        head = [ordinary(line) for line in head]
        delimiter = options.delimiter or _excel_delimiter(head)
        table = _delimited_table(head, map(ordinary, blocks), size, delimiter, options.decimal)
    for annotate in _CONVENTIONS:
        annotate(table)
    return table


def _delimited_table(
    head: list[str], blocks: Iterator[str], size: int, delimiter: str | None, decimal: str | None
) -> Table:
    layout = aavso.layout(head, delimiter) or muniwin.layout(head, delimiter) or find_layout(head, delimiter)
    body = head[layout.start :]
    first = "\n".join(body) + "\n"
    if len(body) > 500:  # Later rows may be longer, or wider in bytes, so only a clear excess is refused.
        check_size(rows=size / len(first) * len(body) / 2)
    table = read_rows(layout, body, chain([first], blocks), decimal)
    table.preamble = head[: layout.start]
    table.keywords = keywords(table.preamble)
    table.clock = remarked_clock(table.preamble[:-1] if table.named else table.preamble)
    return table


def _excel_delimiter(lines: list[str]) -> str | None:
    """The delimiter that a first line such as "sep=;" declares. That line is blanked."""
    declared = re.fullmatch(r'(?i)"?sep=(.)"?', lines[0]) if lines else None
    if declared:
        lines[0] = ""
    return declared[1] if declared else None
