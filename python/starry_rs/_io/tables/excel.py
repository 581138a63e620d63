"""Excel's workbooks, through openpyxl. A sheet is laid out as freely as text, and so is read as text."""

from __future__ import annotations

import datetime
import tempfile
import warnings
import zipfile
from dataclasses import replace
from typing import IO, Any

from ..names import roles
from ..options import ReadOptions
from ..table import Table, check_size, choose_table, quote
from .plain import read_text

_HEADER_ROWS = 50


def is_workbook(file: IO[bytes]) -> bool:
    """Whether a zip archive is an .xlsx file."""
    with zipfile.ZipFile(file) as archive:
        check_size(size=sum(member.file_size for member in archive.infolist()))
        return "xl/workbook.xml" in archive.namelist()


def read_workbook(file: IO[bytes], options: ReadOptions) -> Table:
    """Read the sheet that holds the observations. A formula gives the value that was saved with it."""
    try:
        import openpyxl
    except ImportError:
        raise ImportError("reading an Excel file needs openpyxl: pip install 'starry-rs[excel]'") from None

    with tempfile.TemporaryFile() as text:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and other parts that we do not read.
            try:
                sheet = _choose_sheet(
                    openpyxl.load_workbook(file, read_only=True, data_only=True), options.hdu
                )
                width = 0
                for row in sheet.iter_rows(values_only=True):
                    width = max(width, len(row))  # A row ends with its last filled cell.
                    text.write(("\t".join(map(_cell, row)) + "\t" * (width - len(row)) + "\n").encode())
                    check_size(size=text.tell())
            except (KeyError, TypeError, IndexError, OSError) as problem:
                raise ValueError(f"this Excel file is damaged ({problem})") from None
        size = text.tell()
        if not size:
            raise ValueError("it has no data rows")
        text.seek(0)
        with open(text.fileno(), "rb", closefd=False) as stream:
            table = read_text(stream, size, replace(options, delimiter="\t", encoding="utf-8"))
    table.format = f"the Excel sheet {quote(sheet.title)}"
    return table


def _choose_sheet(book: Any, wanted: str | int | None) -> Any:
    sheets = dict(enumerate(book.worksheets, 1))
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Some programs state too small a size, which would cut the table short.
    tops = {i: list(sheet.iter_rows(max_row=_HEADER_ROWS, values_only=True)) for i, sheet in sheets.items()}
    named = [i for i, top in tops.items() if any(roles(list(map(_cell, row))) >= 2 for row in top)]
    filled = [i for i, top in tops.items() if any(isinstance(cell, float) for row in top for cell in row)]
    titles = {i: sheet.title for i, sheet in sheets.items()}
    return sheets[choose_table(titles, named or filled, wanted, "sheet")]


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, float):
        return f"{value:.17e}"  # No such number can be taken for one with its thousands set apart.
    return " ".join(str(value).replace('"', "'").split())
