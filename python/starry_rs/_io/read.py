"""`read_lightcurve`: from a file to its table, to the chosen rows and columns, to a `LightCurve`."""

from __future__ import annotations

import os

from .._data.lightcurve import LightCurve
from . import units
from .choose import choose_columns
from .formats import read_table
from .options import Options
from .rows import selected_rows, unflagged_rows
from .table import Table, quote


def read_lightcurve(
    path: str | os.PathLike[str],
    time: str | int | None = None,
    flux: str | int | None = None,
    error: str | int | None = None,
    *,
    time_unit: str | None = None,
    flux_unit: str | None = None,
    select: str | None = None,
    quality_mask: int | None = None,
    hdu: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_lines: int | None = None,
) -> LightCurve:
    """Read a light curve from delimited or aligned text, ECSV, IPAC, AAVSO, AstroImageJ, FITS, .npy or .npz.

    The format is told by content and the columns by their usual names. The result's `notes` say what was
    chosen, converted and dropped. Times stay in the file's own system: `time_offset` is not added. The
    keywords are needed only where a guess would be wrong or a message asks for one.

    Parameters
    ----------
    time, flux, error
        A column's name, in any letter case, or its number from 1. `error="none"` estimates the errors.
    time_unit
        "d", "h", "min" or "s". Times are converted to days.
    flux_unit
        "flux", "mag", "mmag", "ppm", "ppt" or "percent".
    select
        The rows to read, as "COLUMN=VALUE" or several with commas between. The value * takes all.
    quality_mask
        The bits of a quality column that drop a row. The default is all, and 0 keeps every row.
    hdu
        The name or number of a FITS table.
    delimiter, decimal, encoding, skip_lines
        For text: a character, "tab" or "space"; "." or ","; a codec's name; how many first lines to ignore.

    Raises
    ------
    OSError
        The file cannot be opened.
    ValueError
        It is ambiguous, damaged, not a light curve, or over 4 GiB or 50 million rows.
    """
    source = os.fsdecode(path)
    options = Options(
        time,
        flux,
        error,
        time_unit,
        flux_unit,
        select,
        quality_mask,
        hdu,
        delimiter,
        decimal,
        encoding,
        skip_lines,
    )
    try:
        return _lightcurve(read_table(os.path.expanduser(source), options), options, source)
    except ValueError as problem:
        raise ValueError(" ".join(f"{source}: {problem}".splitlines())) from None


def _lightcurve(table: Table, options: Options, source: str) -> LightCurve:
    if not table.columns or not len(table.columns[0].values):
        raise ValueError("it has no data rows")
    time, flux, error = choose_columns(table, options)
    chosen = {"time": time, "flux": flux, "error": error}
    summary = ", ".join(f"{role} from {quote(column.name)}" for role, column in chosen.items() if column)

    selected = selected_rows(table, options)
    rows = unflagged_rows(table, selected, options)
    days, offset = units.times(table, time, rows, options)
    values, errors = units.fluxes(table, flux, error, rows, options)
    exposure = units.exposure(table, days, rows)

    extra = {}
    for number, column in enumerate(table.columns, 1):
        if column.has_numbers and column not in chosen.values():
            name = f"{column.name}_{number}" if column.name in extra else column.name
            extra[name] = column.values if rows.all() else column.values[rows]
    return LightCurve(
        days,
        values,
        errors,
        time_offset=offset,
        exposure_time=exposure,
        extra=extra,
        columns={role: column.name if column else None for role, column in chosen.items()},
        notes=[f"Read as {table.format}: {summary}.", *table.notes],
        source=source,
        dropped=table.broken + int(selected.sum() - rows.sum()),
    )
