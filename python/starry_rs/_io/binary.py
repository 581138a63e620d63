"""FITS tables and NumPy's .npy and .npz files."""

from __future__ import annotations

import math
import warnings
import zipfile
from collections import Counter
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .._data.clock import OFFSETS
from .cells import is_date, julian_dates, parse_dates, parse_numbers
from .names import interpret, roles
from .options import Options, hint
from .table import Column, Table, check_size, listing, numbered, quote


def read_fits(file: IO[bytes], options: Options) -> Table:
    """Read the table of a FITS file that holds the light curve."""
    from astropy.io import fits

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Slips in headers are common; a file cut short fails below.
        try:
            with fits.open(file, memmap=False) as hdus:
                kinds = (fits.BinTableHDU, fits.TableHDU)
                index = _choose_hdu(
                    {i: hdu for i, hdu in enumerate(hdus) if isinstance(hdu, kinds)}, options.hdu
                )
                return _fits_table(hdus[index], hdus[0].header, index)
        except (OSError, TypeError, KeyError, IndexError, AssertionError, fits.VerifyError) as problem:
            raise ValueError(f"this FITS file is damaged or cut short ({problem})") from None


def _choose_hdu(tables: dict[int, Any], wanted: str | int | None) -> int:
    if not tables:
        raise ValueError("this FITS file has no table: it is an image or is cut short, and not a light curve")
    if wanted is not None:
        chosen = [i for i, hdu in tables.items() if str(wanted).upper() in (str(i), hdu.name.upper())]
    else:
        chosen = (
            [i for i, hdu in tables.items() if hdu.name.upper() == "LIGHTCURVE"]
            or [i for i, hdu in tables.items() if roles(hdu.columns.names) >= 2]
            or list(tables)
        )
    if len(chosen) != 1:
        problem = "several tables could be the light curve" if chosen else f"it has no table {wanted!r}"
        choices = listing(f"{i} {tables[i].name}".strip() for i in chosen or tables)
        raise ValueError(f"{problem}: pass the number or name of one of {choices} as {hint('hdu')}")
    return chosen[0]


def _fits_table(hdu: Any, primary: Any, index: int) -> Table:
    check_size(size=hdu.size, rows=hdu.header["NAXIS2"])
    try:
        data = hdu.data
    except ValueError as problem:
        raise OSError(problem) from None
    table = Table([], f"FITS table {index}" + (f" ({quote(hdu.name)})" if hdu.name else ""))
    for header in (primary, hdu.header):
        for card in header.cards:
            card.verify("silentfix+ignore")
            table.keywords[card.keyword] = str(card.value)

    for j, spec in enumerate(hdu.columns):
        array, unit = np.asarray(data.field(j)), spec.unit or ""
        if len(array) == 1 and array[0].ndim:  # IDL writes each whole column into one row.
            array = np.asarray(array[0])
        if (
            array.shape[1:] == (2,) and interpret(spec.name).time_rank is not None
        ):  # astropy's two-part dates.
            array, unit = array.sum(axis=1), "JD"
        column = _column(spec.name, array, unit)
        if isinstance(spec.null, int) and column.flaw is None:
            column.values[array == spec.null * (spec.bscale or 1) + (spec.bzero or 0)] = np.nan
        if column.meaning.time_rank is not None and not unit:
            column = _column(spec.name, array, table.keywords.get("TIMEUNIT", ""))
        table.columns.append(column)

    for stem, zero in (("BJDREF", 0.0), ("JDREF", 0.0), ("MJDREF", OFFSETS["MJD"])):
        whole = table.number(stem + "I")
        reference = table.number(stem) if whole is None else whole + (table.number(stem + "F") or 0)
        if reference:
            seconds = table.keywords.get("TIMEUNIT", "d").strip() == "s"
            table.time_offset = zero + reference + (table.number("TIMEZERO") or 0) / (86400 if seconds else 1)
            break
    return _of_one_length(table)


def read_npy(file: IO[bytes], size: int) -> Table:
    """Read a structured array, or a plain one with a column or a row for each quantity."""
    return _array_table(_load(file, size), "a NumPy array")


def read_npz(file: IO[bytes]) -> Table:
    """Read named arrays. A single number is an error for every row, or else a header keyword."""
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if not members or not all(member.filename.endswith(".npy") for member in members):
            raise ValueError("it is a spreadsheet or a zip archive: save the table as CSV, or unpack it")
        check_size(size=sum(member.file_size for member in members))
        arrays = {}
        for member in members:
            with archive.open(member) as stream:
                try:
                    arrays[member.filename.removesuffix(".npy")] = _load(stream, member.file_size)
                except _Pickled:
                    continue
    keywords = {name.upper(): str(array) for name, array in arrays.items() if array.ndim == 0}
    errors = {name: a for name, a in arrays.items() if not a.ndim and interpret(name).error_of is not None}
    arrays = {name: array for name, array in arrays.items() if array.ndim}
    if not arrays:
        raise ValueError("it holds no arrays of numbers")
    if len(arrays) == 1:
        table = _array_table(arrays.popitem()[1], "a NumPy archive")
    else:
        named = not all(name.startswith("arr_") for name in arrays)
        table = _of_one_length(Table([_column(*item) for item in arrays.items()], "a NumPy archive", named))
    table.columns += [_column(name, np.full(len(table.columns[0].values), a)) for name, a in errors.items()]
    table.keywords = keywords
    return table


class _Pickled(ValueError):
    """An array of Python objects, which is never loaded: that could run any code."""


def _load(stream: IO[bytes], size: int) -> NDArray[Any]:
    """One .npy array. Its header is checked first, so that a wrong shape allocates nothing."""
    npy: Any = np.lib.format
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise _Pickled(
            "it holds pickled Python objects, which are not safe to load: save an array of numbers"
        )
    check_size(rows=max(shape, default=0))
    if math.prod(shape) * dtype.itemsize > size:
        raise ValueError(f"it is cut short: too small for an array of shape {shape}")
    stream.seek(0)
    return np.asarray(npy.read_array(stream, allow_pickle=False))


def _array_table(array: NDArray[Any], description: str) -> Table:
    if array.dtype.names and array.ndim == 1:
        names = array.dtype.names
        columns = [_column(name, array[name]) for name in names]
        return Table(columns, description, named=names != tuple(f"f{j}" for j in range(len(names))))
    if array.ndim != 2 or min(array.shape) < 2:
        raise ValueError(
            f"its array has shape {array.shape}; it needs a column or a row each of time and flux"
        )
    by_row = array.shape[0] < array.shape[1]
    columns = [_column(numbered(j), values) for j, values in enumerate(array if by_row else array.T)]
    return Table(
        columns, f"{description} with one quantity to a {'row' if by_row else 'column'}", named=False
    )


def _column(name: str, array: NDArray[Any], unit: str = "") -> Column:
    if array.ndim > 1 and math.prod(array.shape[1:]) == 1:
        array = array.reshape(-1)
    column = Column(name, np.broadcast_to(np.nan, len(array)), unit)
    if array.ndim != 1:
        column.flaw = (
            f"has shape {array.shape}, not one number to a row: pixels need photometry first, and bands "
            "can be passed to LightCurve as arrays"
        )
    elif array.dtype.kind in "biuf":
        with np.errstate(invalid="ignore"):  # Signalling NaNs.
            column.values = array.astype(np.float64)
    elif array.dtype.kind == "M":
        column.values, column.from_dates = julian_dates(array), True
    elif array.dtype.kind in "SU" and len(array):
        text = np.char.strip(np.char.decode(array, "latin-1") if array.dtype.kind == "S" else array)
        column.from_dates = is_date(text[0])
        cells = text.tolist()
        values, unreadable = parse_dates(cells) if column.from_dates else parse_numbers(cells, ".", False)
        if unreadable:
            column.flaw, column.labels = f"holds text, such as {quote(cells[unreadable[0]])}", text
        else:
            column.values = values
    else:
        column.flaw = f"holds values of type {array.dtype}, not real numbers"
    return column


def _of_one_length(table: Table) -> Table:
    """Mark the columns that are not as long as the times, or as most columns if no name says time."""
    times = [column for column in table.columns if column.meaning.time_rank is not None]
    lengths = Counter(len(column.values) for column in times or table.columns)
    rows = max(lengths, key=lambda length: (lengths[length], length), default=0)
    for column in table.columns:
        if len(column.values) != rows:
            column.flaw = column.flaw or f"has {len(column.values)} values for {rows} times"
            column.values, column.labels = np.broadcast_to(np.nan, rows), None
    return table
