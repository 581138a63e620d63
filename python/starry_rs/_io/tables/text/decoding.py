"""From bytes to blocks of lines."""

from __future__ import annotations

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from typing import IO

_BLOCK = 2**19  # Characters read at a time.
_LONGEST_LINE = 2**20
_STRAY_BYTES = re.compile("[\udc80-\udcff]+")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def _guess_encoding(start: bytes) -> str:
    """UTF-8, unless a mark or a pattern of zeros says otherwise."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if 0.9 * len(high_bytes) < high_bytes.count(0) < 0.6 * len(start):
            return encoding
    written = start[:4096].rstrip(b"\0")  # A crash can leave zeros at the end of a file.
    if not written or len(re.findall(rb"[\0-\x08\x0e-\x19]", written)) > 2 + len(written) // 50:
        raise ValueError("it is neither text nor a FITS, HDF5, Excel or NumPy file")
    return "utf-8"


class Lines:
    """A file's text, as lists of whole lines. The first `skip` come out empty, which keeps the numbering."""

    def __init__(self, file: IO[bytes], encoding: str | None, skip: int) -> None:
        if encoding is None:
            encoding = _guess_encoding(file.read(_BLOCK))
            file.seek(0)
        is_utf8 = codecs.lookup(encoding).name == "utf-8"
        self._stream = io.TextIOWrapper(file, encoding, errors="surrogateescape" if is_utf8 else "replace")
        self._skip = skip
        #: Whether some bytes so far were not UTF-8, so that the letters read for them may be wrong.
        self.guessed_letters = False

    def __iter__(self) -> Iterator[list[str]]:
        while text := self._stream.read(_BLOCK):
            rest = self._stream.readline(_LONGEST_LINE)
            if len(rest) == _LONGEST_LINE:
                raise ValueError(
                    f"it has a line of over {_LONGEST_LINE:,} characters: write one sample to a line"
                )
            lines = self._letters(text + rest).removesuffix("\n").split("\n")
            hidden = min(self._skip, len(lines))
            lines[:hidden] = [""] * hidden
            self._skip -= hidden
            yield lines

    def close(self) -> None:
        self._stream.close()

    def _letters(self, text: str) -> str:
        if text.isascii():
            return text
        text, strays = _STRAY_BYTES.subn(_as_cp1252, text)
        self.guessed_letters |= strays > 0
        return unicodedata.normalize("NFC", text).replace("\ufeff", "")


def _as_cp1252(strays: re.Match[str]) -> str:
    """Digits and the usual names are the same in every legacy code page, so any one of them serves."""
    return strays[0].encode("utf-8", "surrogateescape").decode("cp1252", "replace")
