"""Arrays as columns: what the binary formats share."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array
from ..names import interpret
from ..table import Column, Table, numbered, quote
from ..units import in_microns, is_wavelength
from .text.cells import PARSERS, is_missing, julian_dates, kind_of


def array_column(name: str, array: NDArray[Any], unit: str = "") -> Column:
    """A column of numbers, dates or text. One with two axes has a row for each time."""
    if array.ndim > 1 and math.prod(array.shape[1:]) == 1:
        array = array.reshape(-1)
    column = Column(name, np.broadcast_to(np.nan, len(array)), unit)
    real = array.dtype.kind in "biuf"
    if array.ndim == 2 and real:
        return matrix_column(name, _floats(array), unit)
    if array.ndim != 1:
        column.flaw = f"has shape {array.shape}, not one number to a row: pixels need photometry first"
    elif real:
        column.values = _floats(array)
    elif array.dtype.kind == "M":
        column.values, column.from_dates = julian_dates(array), True
    elif array.dtype.kind in "SU" and len(array):
        _read_text(column, np.char.decode(array, "latin-1") if array.dtype.kind == "S" else array)
    else:
        column.flaw = f"holds values of type {array.dtype}, not real numbers"
    return column


def matrix_column(name: str, matrix: Array, unit: str = "") -> Column:
    """A column with a value for each time and band."""
    flaw = f"has {matrix.shape[1]} bands: read them with read_lightcurves, or pass --split or --bands"
    return Column(name, np.broadcast_to(np.nan, len(matrix)), unit, flaw, matrix=matrix)


def _floats(array: NDArray[Any]) -> Array:
    with np.errstate(invalid="ignore"):  # Signalling NaNs.
        return np.ma.filled(array.astype(np.float64), np.nan)


def _read_text(column: Column, text: NDArray[np.str_]) -> None:
    labels, index = np.unique(np.char.strip(np.ma.filled(text, "")), return_inverse=True)
    cells = labels.tolist()
    kind = kind_of(cells[:: len(cells) // 100 + 1])
    values = np.full(len(cells), np.nan) if kind == "text" else PARSERS[kind](cells)
    words = (
        cell for cell, value in zip(cells, values, strict=True) if np.isnan(value) and not is_missing(cell)
    )
    if (word := next(words, None)) is not None:
        column.flaw = f"holds text, such as {quote(word)}"
        column.set_labels(labels, index)
    else:
        column.values, column.from_dates, column.time_of_day = (
            values[index],
            kind == "date",
            kind == "time of day",
        )


def array_table(array: NDArray[Any], description: str) -> Table:
    """A structured array, or a plain one whose longer axis is time."""
    if array.dtype.names and array.ndim == 1:
        names = array.dtype.names
        columns = [array_column(name, array[name]) for name in names]
        return Table(columns, description, named=names != tuple(f"f{j}" for j in range(len(names))))
    if array.ndim not in (1, 2):
        raise ValueError(f"its array has shape {array.shape}; it needs a column or a row for each quantity")
    array = np.atleast_2d(array)
    by_row = array.shape[0] < array.shape[1]
    columns = [array_column(numbered(j), values) for j, values in enumerate(array if by_row else array.T)]
    description += f" with one quantity to a {'row' if by_row else 'column'}"
    return Table(columns, description, named=False)


def named_arrays_table(
    arrays: Mapping[str, NDArray[Any]], units: Mapping[str, str], description: str
) -> Table:
    """Arrays by name. A single number is an error for every row, or else a header keyword."""
    numbers = {name: array for name, array in arrays.items() if not array.ndim}
    arrays = {name: array for name, array in arrays.items() if array.ndim}
    if not arrays:
        raise ValueError("it holds no arrays of numbers")
    if len(arrays) == 1:
        table = array_table(next(iter(arrays.values())), description)
    else:
        columns = [array_column(name, array, units.get(name, "")) for name, array in arrays.items()]
        table = Table(columns, description, named=not all(name.startswith("arr_") for name in arrays))
        line_up(table, time_first=False)
    for name, number in numbers.items():
        table.keywords[name.upper()] = str(number)
        if interpret(name).error_of is not None:
            table.columns.append(array_column(name, np.full(table.rows, number), units.get(name, "")))
    return table


def line_up(table: Table, time_first: bool) -> None:
    """Give every column a row for each time, or mark it. Wavelengths go to the bands that they describe.

    Where no name says time, most columns decide how many rows there are. `time_first` says that the format
    puts time on an array's first axis.
    """
    times = [column for column in table.columns if column.meaning.time_rank is not None]
    lengths = Counter(len(column.values) for column in times or table.columns)
    rows = max(lengths, key=lambda length: (lengths[length], length), default=0)
    if not time_first:
        table.columns = [_with_time_first(column, rows) for column in table.columns]
    widths = {column.matrix.shape[1] for column in table.columns if column.matrix is not None}
    for column in filter(is_wavelength, table.columns):
        values = column.values if column.matrix is None or not rows else column.matrix[0]
        if len(values) in widths:
            table.wavelengths = in_microns(column, values)
    for column in table.columns:
        if len(column.values) != rows:
            column.flaw = f"has {len(column.values)} values for {rows} times"
            column.values, column.labels, column.matrix = np.broadcast_to(np.nan, rows), None, None


def _with_time_first(column: Column, rows: int) -> Column:
    if column.matrix is None or column.matrix.shape[1] != rows:
        return column
    if len(column.matrix) == rows:
        flaw = f"has shape {column.matrix.shape}, so its times cannot be told from its bands"
        return Column(column.name, column.values, column.unit, flaw)
    return array_column(column.name, column.matrix.T, column.unit)
