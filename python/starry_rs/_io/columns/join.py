"""Files that hold one quantity each: the measurements, with their times and errors beside them."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from ..._base.arrays import Array
from ..._base.atomic import FilePath
from ..options import ReadOptions, hint
from ..table import Column, Table, listing, quote
from ..tables.arrays import matrix_column
from ..tables.detect import read_table
from .choose import by_name, find, looks_like_errors
from .dates import join_dates


def join_files(table: Table, quantity: str, options: ReadOptions) -> ReadOptions:
    """Add the columns of `time_file` and `error_file` to `table`. Returns options that choose them."""
    if options.time_file is None and options.error_file is None:
        return options
    _check_whole(table)
    time = None
    if options.time_file is not None:
        time = _time_column(_side_table(options.time_file, "time_file", options), options)
        options = replace(options, time=None)
    if not table.named or not any(column.meaning.rank(quantity) is not None for column in table.columns):
        _name_by_position(table, quantity, time, options)
    if time is not None:
        _check_rows(table.rows, len(time.values), "time_file")
        for column in table.columns:
            if column.meaning.time_rank is not None:
                column.alias = "other"
        table.columns.append(time)
        options = replace(options, time=len(table.columns))
    if options.error_file is not None:
        errors = _values(_side_table(options.error_file, "error_file", options), table.rows, "error_file")
        table.columns.append(replace(errors, name=os.path.basename(options.error_file), alias=errors.name))
        options = options if options.estimates_errors else replace(options, error=len(table.columns))
    return options


def _side_table(path: FilePath, keyword: str, options: ReadOptions) -> Table:
    try:
        table = read_table(os.fsdecode(path), replace(options, hdu=None))
        _check_whole(table)
    except ValueError as problem:
        raise ValueError(f"{hint(keyword)} {quote(os.fsdecode(path))}: {problem}") from None
    return table


def _check_whole(table: Table) -> None:
    """Refuse a table that lost rows or may be split at decimal commas, since rows are matched by place."""
    if table.broken:
        raise ValueError("it has rows of another width, so its rows cannot be matched with another file's")
    whole_numbers = all(column.has_numbers and not np.any(column.values % 1 > 0) for column in table.columns)
    if table.format.startswith("comma") and len(table.columns) == 2 and whole_numbers and not table.named:
        raise ValueError(
            f"it may be one column with decimal commas: if so, pass {hint('decimal', ',')} and "
            f"{hint('delimiter', 'tab')}"
        )


def _check_rows(rows: int, found: int, keyword: str) -> None:
    if rows != found:
        raise ValueError(
            f"it has {rows} rows, and {hint(keyword)} has {found}: write nan for a missing value"
        )


def _filled(table: Table) -> list[Column]:
    return [column for column in table.columns if column.has_numbers or column.matrix is not None]


def _time_column(side: Table, options: ReadOptions) -> Column:
    join_dates(side)
    filled = [column for column in _filled(side) if not column.time_of_day]
    if options.time is not None:
        column = find(side, options.time, "time")
    elif len(filled) == 1:
        column = filled[0]
    elif side.rows == 1 and filled:  # All the times are on one line.
        column = Column("time", np.array([one.values[0] for one in filled]))
    else:
        column = by_name(side, "time", [])
    name = column.name if side.named else os.path.basename(options.time_file or "")
    alias = column.alias or (column.name if side.named else "time")
    return replace(column, name=name, alias=alias, clock=column.clock.completed_by(side.clock))


def _values(table: Table, rows: int, keyword: str) -> Column:
    """All the numbers of a table as one column of so many rows: with several, each is a band."""
    filled = _filled(table)
    if not filled:
        raise ValueError(
            f"there are no numbers for {hint(keyword)} among {listing(c.name for c in table.columns)}"
        )
    if len(filled) == 1 and table.rows == rows:
        return filled[0]
    matrix: Array = np.column_stack([column.values for column in filled])
    if len(matrix) != rows and matrix.shape[1] == rows:
        matrix = matrix.T
    _check_rows(rows, len(matrix), keyword)
    return (
        Column(filled[0].name, matrix[:, 0])
        if matrix.shape[1] == 1
        else matrix_column(filled[0].name, matrix)
    )


def _name_by_position(table: Table, quantity: str, time: Column | None, options: ReadOptions) -> None:
    """Name the columns beside the times as measurements, or as one measurement and its error."""
    if getattr(options, quantity) is not None or not _filled(table):
        return
    own_time = [] if time is not None else [replace(_filled(table)[0], alias="time")]
    rest = _filled(table)[len(own_time) :]
    labels = [column for column in table.columns if column.labels is not None]
    rows = table.rows if time is None else len(time.values)
    errors = []
    if len(rest) == 2 and table.rows == rows and options.error_file is None:
        errors = [replace(rest.pop(), alias="error")] if looks_like_errors(rest[1], rest[0], quantity) else []
    if table.rows != rows and len(rest) != rows:
        _check_rows(table.rows, rows, "time_file")
    value = _values(replace(table, columns=rest), rows, quantity)
    # "value" leaves it open whether these are fluxes or magnitudes.
    table.columns = [*own_time, replace(value, alias="value"), *errors, *labels]
    table.named = True
