"""The readers: from a file to its table, to the chosen columns and rows, to light curves or velocities."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.atomic import FilePath
from .._base.messages import nearest, warn
from .._data import LightCurve, Velocities
from .._data.observations import count
from .columns import bands, components, groups
from .columns.choose import HoldsVelocities
from .columns.dates import join_dates
from .columns.fluxes import fluxes
from .columns.join import join_files
from .columns.quality import unflagged
from .columns.selection import Selection
from .columns.times import clock_of, exposure, times
from .columns.velocities import check_instruments, velocities
from .names import Clock
from .options import ColumnName, ReadOptions, keywords_for
from .table import Table, listing
from .tables import surveys
from .tables.detect import read_table


def read_lightcurve(
    path: FilePath,
    time: ColumnName | None = None,
    flux: ColumnName | None = None,
    error: ColumnName | None = None,
    *,
    time_unit: str | None = None,
    time_offset: float | None = None,
    time_scale: str | None = None,
    flux_unit: str | None = None,
    select: str | None = None,
    quality_mask: int | str | None = None,
    time_file: FilePath | None = None,
    error_file: FilePath | None = None,
    hdu: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_lines: int | None = None,
) -> LightCurve:
    """Read a light curve from text, ECSV, IPAC, LaTeX, FITS, VOTable, HDF5, Excel, .npy or .npz.

    The format is told by content and the columns by their usual names. The keywords are needed only where a
    guess would be wrong or a message asks for one. Of a Stage 4 file of Eureka! it reads the white light
    curve; `read_lightcurves` reads the bands.

    Parameters
    ----------
    path
        The file, which may be compressed.
    time, flux, error
        A column's name, in any letter case, or its number from 1. `error="none"` estimates the errors.
    time_unit
        "d", "h", "min" or "s". Times are converted to days.
    time_offset, time_scale
        What to add to the times for a Julian date, and their scale, such as "utc" or "tdb". Each overrides
        what the file states.
    flux_unit
        "flux", "mag", "mmag", "ppm", "ppt" or "percent".
    select
        The rows to read, as "COLUMN=VALUE" or several with commas between. The value * takes all.
    quality_mask
        The bits of a quality column that drop a row: a number, "none", "default", "hard" or "hardest", as in
        lightkurve. Files of Kepler, K2 and TESS get "default", and in others every flag drops a row.
    time_file, error_file
        Files with the times and the errors, row for row, where `path` holds only fluxes.
    hdu
        The name or number of a FITS extension, a sheet, a VOTable's table or an HDF5 group.
    delimiter, decimal, encoding, skip_lines
        For text: a character, "tab" or "space"; "." or ","; a codec's name; how many first lines to ignore.

    Returns
    -------
    LightCurve
        Its `notes` say what was chosen, converted and dropped. Times are days in the file's own system:
        `time_offset` is not added. Its `instrument` labels the rows, if the file has several instruments,
        nights or scan directions.

    Raises
    ------
    OSError
        The file cannot be opened.
    ValueError
        It is ambiguous, damaged, not a light curve, or over 4 GiB or 50 million rows.

    Examples
    --------
    >>> from pathlib import Path
    >>> text = "BTJD,flux,flux_err\\n1545.20,1.001,0.002\\n1545.21,0.975,0.002\\n"
    >>> _ = Path("night.csv").write_text(text)
    >>> curve = read_lightcurve("night.csv")
    >>> len(curve), curve.time_offset, curve.time_scale
    (2, 2457000.0, 'tdb')
    """
    options = ReadOptions(
        time=time,
        flux=flux,
        error=error,
        time_unit=time_unit,
        time_offset=time_offset,
        time_scale=time_scale,
        flux_unit=flux_unit,
        select=select,
        quality_mask=quality_mask,
        time_file=time_file,
        error_file=error_file,
        hdu=hdu,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        skip_lines=skip_lines,
    )
    with naming(path) as source:
        table, options = _open(source, "flux", options)
        (selection,) = _selected(table, [bands.one_band(table, "flux", options)], options)
        return _lightcurve(selection, groups.settled_columns(table, options), options, source)


def read_lightcurves(
    path: FilePath,
    time: ColumnName | None = None,
    flux: ColumnName | Sequence[ColumnName] | None = None,
    error: ColumnName | Sequence[ColumnName] | None = None,
    *,
    split: ColumnName | None = None,
    **options: Any,
) -> dict[str, LightCurve]:
    """Read a light curve for each band or instrument in a file.

    Bands may lie side by side, in columns such as flux_1 and flux_2 or along an array's axis as in the
    Stage 4 files of Eureka!. Or a column such as filter, wavelength or instrument may divide the rows.

    Parameters
    ----------
    path
        The file, which may be compressed.
    time, flux, error
        As for `read_lightcurve`. `flux` and `error` may also list a column for each band.
    split
        The name or number of the column that divides the rows. The default is to find it by its name.
    **options
        The other keywords of `read_lightcurve`, which apply to every band.

    Returns
    -------
    dict of str to LightCurve
        By label, such as "g", "1" or "2.875um", each with its `wavelength` in µm if the file gives it. A file
        with one light curve gives that, under the file's name without its ending. A band that has no usable
        row is left out, with a warning.

    Examples
    --------
    >>> from pathlib import Path
    >>> text = "time,flux_g,flux_r\\n0.20,1.001,0.998\\n0.21,0.975,0.977\\n"
    >>> _ = Path("night.csv").write_text(text)
    >>> list(read_lightcurves("night.csv"))
    ['g', 'r']
    """
    columns: dict[str, Any] = {"time": time, "flux": flux, "error": error}
    checked = _options("read_lightcurves", "flux", {**options, **columns, "split": split})
    with naming(path) as source:
        table, checked = _open(source, "flux", checked)
        by, settled = groups.splitting_column(table, checked), groups.settled_columns(table, checked)
        whole = _selected(table, bands.all_bands(table, checked), checked)
        parts = [part for band in whole for part in groups.split_rows(band, by, settled)]
        curves: dict[str, LightCurve] = {}
        failures: dict[str, ValueError] = {}
        for part in parts:
            if curves:  # The rows that could not be split belong to no band, and are counted once.
                part.table.broken = 0
            try:
                curves[part.label or Path(source).stem] = _lightcurve(part, settled, checked, source)
            except ValueError as problem:
                failures[part.label] = problem
        if not curves:
            raise next(iter(failures.values()))
    if failures:
        warn(f"{source}: left out {listing(failures, 6)} ({next(iter(failures.values()))})")
    return curves


def read_velocities(
    path: FilePath,
    time: ColumnName | None = None,
    velocity: ColumnName | Sequence[ColumnName] | None = None,
    error: ColumnName | Sequence[ColumnName] | None = None,
    *,
    velocity_unit: str | None = None,
    split: ColumnName | None = None,
    **options: Any,
) -> Velocities:
    """Read radial velocities, from any format that `read_lightcurve` reads.

    A double-lined binary may have a column for each star, such as rv1 and rv2, or a column named component
    that tells their rows apart.

    Parameters
    ----------
    path
        The file, which may be compressed.
    time, velocity, error
        A column's name, in any letter case, or its number from 1. `error="none"` estimates the errors.
        `velocity` and `error` may also list two columns, for the first star and the second.
    velocity_unit
        "m/s", "km/s" or "cm/s". It is needed where the file gives no unit, and its numbers would suit
        both m/s and km/s.
    split
        The name or number of the column of instruments. The default is to find it by its name.
    **options
        The other keywords of `read_lightcurve`, apart from `flux_unit`.

    Returns
    -------
    Velocities
        With `time` in days, `velocity` and `error` in m/s, and the `instrument` and `component` of each row.

    Examples
    --------
    >>> from pathlib import Path
    >>> text = "BJD,RV (km/s),e_RV,inst\\n2459000.5,0.25,0.002,A\\n2459001.5,-0.5,0.002,B\\n"
    >>> _ = Path("rv.csv").write_text(text)
    >>> data = read_velocities("rv.csv")
    >>> data.velocity.tolist(), data.instrument.tolist()
    ([250.0, -500.0], ['A', 'B'])
    """
    columns: dict[str, Any] = {"time": time, "velocity": velocity, "error": error}
    given = {**options, **columns, "velocity_unit": velocity_unit, "split": split}
    checked = _options("read_velocities", "velocity", given)
    with naming(path) as source:
        table, checked = _open(source, "velocity", checked)
        by, settled = groups.splitting_column(table, checked), groups.settled_columns(table, checked)
        stars = _selected(table, components.each_star(table, checked), checked)
        # A unit that one star's column states holds for the other's too.
        units = {one.value.meaning.velocity_unit for one in stars}
        if None in units and len(units) == 2 and checked.velocity_unit is None:
            checked = replace(checked, velocity_unit=next(filter(None, units)))
        first, *second = (_velocities(one, by, settled, checked, source) for one in stars)
        return components.joined(first, *second) if second else first


def _velocities(
    selection: Selection, by: str | None, settled: set[str], options: ReadOptions, source: str
) -> Velocities:
    selection = groups.without_indicators(_usable(selection, options), settled)
    table, component = selection.table, None
    if marked := components.labelled_components(selection, settled | {by or ""}):
        settled, component = settled | {marked[0]}, marked[1]
    labels = groups.instruments(selection, by, settled, options)
    days, timing = _timing(selection, options)
    values, errors = velocities(table, selection.value, selection.error, labels, options)
    check_instruments(table, errors, labels)
    return Velocities(days, values, errors, labels, component=component, **timing, **selection.record(source))


def _options(reader: str, quantity: str, given: dict[str, Any]) -> ReadOptions:
    known = keywords_for(quantity)
    for keyword in given:
        if keyword not in known:
            raise TypeError(f"{reader} has no keyword {keyword!r}. {nearest(keyword, known)}")
    return ReadOptions(**given)


@contextlib.contextmanager
def naming(path: FilePath) -> Iterator[str]:
    """Put the file's name before any complaint about it."""
    source = os.fsdecode(path)
    try:
        yield source
    except ValueError as problem:
        kind = HoldsVelocities if isinstance(problem, HoldsVelocities) else ValueError
        raise kind(" ".join(f"{source}: {problem}".splitlines())) from None


def _open(source: str, quantity: str, options: ReadOptions) -> tuple[Table, ReadOptions]:
    table = read_table(source, options)
    if not table.rows:
        raise ValueError("it has no data rows")
    surveys.annotate(table)
    join_dates(table)
    return table, join_files(table, quantity, options)


def _selected(table: Table, selections: list[Selection], options: ReadOptions) -> list[Selection]:
    """Each selection with only the rows that `select` asks for."""
    for selection in selections:
        selection.check()
    rows = groups.selected_rows(table, options)
    if rows is None:
        return selections
    note = f"Selected {count(int(rows.sum()), 'row')} of {len(rows)} by {options.select!r}."
    for selection in selections:
        selection.table.notes.append(note)
    return [selection.take(rows) for selection in selections]


def _usable(selection: Selection, options: ReadOptions) -> Selection:
    return unflagged(selection, options, clock_of(selection.table, selection.time).offset)


def _timing(selection: Selection, options: ReadOptions) -> tuple[Array, dict[str, Any]]:
    """The times in days, and the keywords that describe them."""
    days, clock = times(selection.table, selection.time, options)
    clock = Clock(options.time_offset, options.time_scale).completed_by(clock)
    return days, {
        "time_offset": clock.offset,
        "time_scale": clock.scale,
        "barycentric": clock.barycentric,
        "exposure_time": exposure(selection.table, days),
    }


def _lightcurve(selection: Selection, settled: set[str], options: ReadOptions, source: str) -> LightCurve:
    selection = bands.with_wavelength(_usable(selection, options))
    labels = groups.row_labels(selection, settled, options)
    days, timing = _timing(selection, options)
    flux = selection.value
    if (timeless := np.isnan(days)).any():  # A closing row of totals must not move the median magnitude.
        flux = replace(flux, values=np.where(timeless, np.nan, flux.values))
    values, errors = fluxes(selection.table, flux, selection.error, options)
    return LightCurve(
        days,
        values,
        errors,
        instrument=labels,
        wavelength=selection.wavelength,
        wavelength_range=selection.wavelength_range,
        **timing,
        **selection.record(source),
    )
