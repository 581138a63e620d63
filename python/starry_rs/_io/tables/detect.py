"""Opening a file and telling its format, by content and never by name."""

from __future__ import annotations

import bz2
import gzip
import lzma
import os
import re
import stat
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from tokenize import TokenError
from typing import IO, Any

from ..._base.atomic import user_path
from ..options import ReadOptions
from ..table import Table, check_size
from .excel import is_workbook, read_workbook
from .fits import read_fits
from .hdf5 import read_hdf5
from .npy import read_npy, read_npz
from .plain import read_text
from .votable import is_votable, read_votable

_COMPRESSED: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
# zipfile raises RuntimeError for a password or an unknown method, and NumPy the next two for a broken header.
_DAMAGE = (
    EOFError,
    RuntimeError,
    SyntaxError,
    TokenError,
    gzip.BadGzipFile,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
)
_FOREIGN = {
    rb"\xd0\xcf\x11\xe0": "a spreadsheet in Excel's old format: save it as .xlsx or CSV",
    rb"PAR1": "a Parquet file: save the table as CSV",
    rb"\x80[\x02-\x05]": "a pickle, which is not safe to load: save the arrays as .npz",
    rb"\x89PNG|\xff\xd8\xff|%PDF": "a picture or a document, not a table",
    rb"(?i)\s*<(!doctype|html)": "a web page, not a table: the download may have failed",
    rb"(?i)\s*<\?xml": "XML, but no VOTable: save the table as CSV, ECSV or FITS",
    rb'\s*(\{\s*"|\[\s*[\[{])': "JSON: save the table as CSV",
}


def read_table(path: str, options: ReadOptions) -> Table:
    """The columns of the file at `path`."""
    with open(user_path(path), "rb") as file:
        status = os.fstat(file.fileno())
        if stat.S_ISREG(status.st_mode):
            return _read(file, status.st_size, options)
        if stat.S_ISCHR(status.st_mode):
            raise ValueError("it is a device, not a file")
        return _read_copy(file, options, unpack=True)


def _read_copy(stream: IO[bytes], options: ReadOptions, unpack: bool) -> Table:
    """Read a pipe or a decompressed stream through a temporary file, which has a size and can be rewound."""
    with tempfile.TemporaryFile() as copy:
        while block := stream.read(2**20):
            copy.write(block)
            check_size(size=copy.tell())
        size = copy.tell()
        copy.seek(0)
        with open(copy.fileno(), "rb", closefd=False) as file:
            return _read(file, size, options, unpack)


def _read(file: IO[bytes], size: int, options: ReadOptions, unpack: bool = True) -> Table:
    check_size(size=size)
    if not size:
        raise ValueError("the file is empty")
    start = file.read(4096)
    file.seek(0)
    if is_votable(start):
        return read_votable(file, options)
    for pattern, what in _FOREIGN.items():
        if re.match(pattern, start):
            raise ValueError(f"it is {what}")
    try:
        for magic, decompress in _COMPRESSED.items():
            if unpack and start.startswith(magic):
                with decompress(file) as stream:
                    return _read_copy(stream, options, unpack=False)
        if start.startswith(b"SIMPLE  ="):
            return read_fits(file, options)
        if start.startswith(b"\x89HDF"):
            return read_hdf5(file, options)
        if start.startswith(b"\x93NUMPY"):
            return read_npy(file, size)
        if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return read_workbook(file, options) if is_workbook(file) else read_npz(file)
    except _DAMAGE as problem:
        raise ValueError(f"it is damaged or cut short ({problem})") from None
    return read_text(file, size, options)
