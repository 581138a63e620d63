"""From bytes to blocks of lines."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from typing import IO

BLOCK = 2**19  # Characters read at a time.
_LONGEST_LINE = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def guess_encoding(start: bytes) -> str:
    """Digits and the usual names are the same in every legacy code page, so any one of them serves."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 0.9 * len(high_bytes) < high_bytes.count(0) < 0.6 * len(start):
            return encoding
    written = start[:4096].rstrip(b"\0")  # A crash can leave zeros at the end of a file.
    if not written or len(re.findall(rb"[\0-\x08\x0e-\x19]", written)) > 2 + len(written) // 50:
        raise ValueError("it is neither text nor a FITS, HDF5, Excel or NumPy file")
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def blocks_of_lines(stream: IO[str], skip: int) -> Iterator[list[str]]:
    """Lists of whole lines. The first `skip` lines come out empty, which keeps the numbering."""
    while text := stream.read(BLOCK):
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
