"""Reading a series of line profiles from a table, from named arrays or from a FITS image."""

from __future__ import annotations

import glob
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.atomic import FilePath, user_path
from .._base.messages import nearest
from .._data.profiles import NARROWEST_GRID, LineProfiles
from .columns.times import exposure, times
from .names import SPEEDS, Clock, interpret
from .options import ColumnName, ReadOptions, hint
from .profile_layouts import from_wide, grid_in_header, stacked, summed_row, time_in_header
from .read import naming
from .table import Column, Table, check_size, listing, quote
from .tables.arrays import array_column
from .tables.detect import read_table
from .units import ratio

#: The readers' keywords that a file of profiles takes.
PROFILE_KEYWORDS = (
    *("time", "velocity", "flux", "error", "time_unit", "time_offset", "time_scale", "velocity_unit"),
    *("normalised", "frame", "hdu", "delimiter", "decimal", "encoding", "skip_lines"),
)
_PROFILE = re.compile(r"(line)?profiles?|ccfs?|lsd|(stokes)?i|iic|intensity|(norm)?flux|scidata|primary")
_VELOCITY = re.compile(r"v|vel|velocity|velocities|rvs?|vrad|(v|vel|velocity|rv)grid")
_ERROR = re.compile(r"e|errs?|errors?|errdata|sig|sigma|unc|uncertainty|noise")
# A grid without a unit is in m/s if its steps are above the first and its span is above the second.
_FINEST_IN_METRES, _NARROWEST_IN_METRES = 50.0, 6000.0
# A column is refused if more than this share of its cells are not numbers.
_MOST_UNREADABLE = 0.1
_NEEDED = (("times", "time"), ("velocities", "velocity"), ("profiles", "flux"))
_ANSWERS = {"yes": True, "true": True, "no": False, "false": False}


def read_profiles(path: FilePath | Sequence[FilePath], **options: Any) -> LineProfiles:
    """Read a series of line profiles, such as cross-correlation functions, from one file or from many.

    A file is a table with a row for each point (time, velocity, profile, error), a table with times down one
    side and velocities along the other, or FITS or .npz arrays by those names. The header of a FITS image may
    give its axes, as CRVAL, CDELT and CUNIT, or the time of its one exposure, as HARPS's and ESPRESSO's do.

    Parameters
    ----------
    path
        The file, a list of files, or a pattern such as "night/*_CCF_A.fits".
    **options
        `normalised` and `frame`, as in `LineProfiles`. The others are those of `read_lightcurve`, where
        `flux` is the column or the image of the profiles, and `velocity` and `velocity_unit`.

    Returns
    -------
    LineProfiles
        With `time` in days and `velocity` in m/s.

    Examples
    --------
    >>> from pathlib import Path
    >>> rows = [f"{t},{v},{1 - 0.3 * (v == 0)},0.01" for t in (0.1, 0.2) for v in range(-20, 21, 5)]
    >>> _ = Path("ccf.csv").write_text("\\n".join(["time,velocity (km/s),ccf,error", *rows]))
    >>> data = read_profiles("ccf.csv")
    >>> data.profile.shape, float(data.velocity[0])
    ((2, 9), -20000.0)
    """
    for keyword in sorted(options.keys() - set(PROFILE_KEYWORDS)):
        raise TypeError(f"read_profiles has no keyword {keyword!r}. {nearest(keyword, PROFILE_KEYWORDS)}")
    if isinstance(path, str | bytes | os.PathLike):
        paths, source = matching(path) or [path], os.fsdecode(path)
    elif not (paths := list(path)):
        raise ValueError("the list of files of profiles is empty")
    else:
        source = f"{os.fsdecode(paths[0])} and {len(paths) - 1} more"
    normalised, frame = options.pop("normalised", None), options.pop("frame", None)
    parts = [_read(one, ReadOptions(**options), normalised, frame) for one in paths]
    return parts[0] if len(parts) == 1 else stacked(parts, source)


def matching(path: FilePath) -> list[FilePath]:
    """The files that a pattern names. There are none for the name of a file."""
    pattern = os.fspath(user_path(path))
    return [] if os.path.exists(pattern) else [*sorted(glob.glob(pattern))]


def _read(path: FilePath, checked: ReadOptions, normalised: Any, frame: str | None) -> LineProfiles:
    with naming(path) as source:
        table = from_wide(_open(source, checked))
        stamp = time_in_header(table, checked.time)
        time = (checked.time and stamp) or _column(table, "time", checked.time) or stamp
        grid = _column(table, "velocity", checked.velocity)
        profile, error = _column(table, "flux", checked.flux), _column(table, "error", checked.error)
        if grid is None and profile is not None:
            grid = grid_in_header(table, _cells(profile).shape[-1])
        if time is None or grid is None or profile is None:
            noun, keyword = _NEEDED[[time, grid, profile].index(None)]
            raise ValueError(f"it has no {noun} among {_names(table)}: pass {hint(keyword)}")
        values, errors = _cells(profile), None if error is None else _cells(error)
        velocity = _cells(grid)
        if time is stamp:
            row = summed_row(np.atleast_2d(values))
            values = np.atleast_2d(values)[[row]]
            errors = errors[[row]] if errors is not None and errors.ndim == 2 else errors
        if values.ndim == 1:
            rows, velocity, values, errors = _pivoted(_cells(time), velocity, values, errors)
        else:
            rows, velocity = np.arange(len(_cells(time))), _one_grid(velocity)
            if values.shape != (len(rows), len(velocity)):
                values, errors = values.T, None if errors is None else errors.T
            errors = errors[0] if errors is not None and errors.size == 1 else errors
        velocity = velocity * _metres_per_second(table, grid, velocity, checked)
        days, clock = times(table, time.take(rows), checked)
        of_times = [one.take(rows) for one in table.columns if len(one.values) == len(time.values)]
        lengths = exposure(replace(table, columns=of_times), days)
        clock = Clock(checked.time_offset, checked.time_scale).completed_by(clock)
        return LineProfiles(
            days,
            velocity,
            values,
            errors,
            normalised=_ANSWERS.get(str(normalised).lower(), normalised),
            frame=frame,
            time_offset=clock.offset,
            time_scale=clock.scale,
            barycentric=clock.barycentric,
            exposure_time=lengths,
            columns={
                "time": time.name,
                "velocity": grid.name,
                "profile": profile.name,
                "error": None if error is None else error.name,
            },
            notes=[
                f"Read {len(rows)} profiles of {len(velocity)} velocities from {table.format}.",
                *table.notes,
            ],
            warnings=[note for note in table.notes if note in table.warned],
            source=source,
        )


def holds_profiles(path: FilePath, options: Mapping[str, Any]) -> bool:
    """Whether a file reads as profiles, which no light curve or table of radial velocities does."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            read_profiles(path, **options)
    except (TypeError, ValueError):
        return False
    return True


def _open(source: str, options: ReadOptions) -> Table:
    """A table whose columns may differ in length, as the times and the velocities of an image do."""
    with open(user_path(source), "rb") as file:
        is_fits = file.read(9) == b"SIMPLE  ="
    if is_fits and options.hdu is None:
        return _fits_arrays(source)
    if source.lower().endswith(".npz"):
        with np.load(user_path(source)) as arrays:
            columns = [array_column(name, np.atleast_1d(arrays[name])) for name in arrays]
        return Table(columns, "named arrays")
    return read_table(source, options)


def _fits_arrays(source: str) -> Table:
    """Every image and every column of a FITS file, with the axes that the first image's header gives."""
    from astropy.io import fits

    table = Table([], "FITS arrays", declares_units=True)
    axes: list[Column] = []
    try:
        with warnings.catch_warnings(), fits.open(user_path(source), memmap=False) as hdus:
            warnings.simplefilter("ignore")  # Slips in headers are common; a file cut short fails below.
            for hdu in hdus:
                check_size(size=hdu.size)
                table.keywords = {key: str(value) for key, value in hdu.header.items()} | table.keywords
                if hdu.data is None:
                    continue
                if hdu.is_image:
                    table.columns.append(array_column(hdu.name, hdu.data, str(hdu.header.get("BUNIT", ""))))
                    axes = axes or _axes(hdu.header)
                else:
                    cells = ((one, np.asarray(hdu.data[one.name])) for one in hdu.columns)
                    table.columns += [array_column(one.name, own, one.unit or "") for one, own in cells]
    except (OSError, TypeError, KeyError, IndexError, fits.VerifyError) as problem:
        raise ValueError(f"this FITS file is damaged or cut short ({problem})") from None
    table.columns += axes
    return table


def _axes(header: Any) -> list[Column]:
    """The linear axes of an image. Unless their types say otherwise, the first is of velocity."""
    found = []
    for axis, usual in ((1, "velocity"), (2, "time"))[: header["NAXIS"]]:
        step = header.get(f"CDELT{axis}", header.get(f"CD{axis}_{axis}"))
        if step is None or f"CRVAL{axis}" not in header:
            continue
        pixels = np.arange(1.0, header[f"NAXIS{axis}"] + 1) - header.get(f"CRPIX{axis}", 1.0)
        kind, unit = (str(header.get(f"{key}{axis}", "")).strip() for key in ("CTYPE", "CUNIT"))
        if interpret("", kind).velocity_unit:  # HARPS's pipeline gives the unit as the type
            kind, unit = "", unit or kind
        name = (
            "velocity"
            if kind.upper().startswith(("V", "RV"))
            else kind
            if kind not in ("", "LINEAR")
            else usual
        )
        if name == "time" and not kind and (header[f"CRVAL{axis}"], step) in ((0, 1), (1, 1)):
            continue  # it only numbers the rows
        found.append(Column(name, header[f"CRVAL{axis}"] + step * pixels, unit))
    return found


def _column(table: Table, role: str, wanted: ColumnName | list[ColumnName] | None) -> Column | None:
    """The column that was asked for by name or number, or else the first whose name suits the role."""
    if role == "error" and isinstance(wanted, str) and wanted.lower() == "none":
        return None
    if wanted is None and not table.named and len(table.columns) in (3, 4):
        return dict(zip(("time", "velocity", "flux", "error"), table.columns, strict=False)).get(role)
    if wanted is not None:
        for number, column in enumerate(table.columns, 1):
            if str(wanted).casefold() in (column.name.casefold(), str(number)):
                return column
        raise ValueError(f"it has no column {quote(str(wanted))} among {_names(table)}")
    if role == "time":
        ranked = [(one.meaning.time_rank, one) for one in table.columns if one.meaning.time_rank is not None]
        return min(ranked, key=lambda pair: pair[0])[1] if ranked else None
    pattern = {"velocity": _VELOCITY, "flux": _PROFILE, "error": _ERROR}[role]
    found = [
        one
        for one in table.columns
        if pattern.fullmatch(one.meaning.key) or (role == "error" and _is_error_of_profile(one))
    ]
    if role == "velocity" and len(found) > 1:
        # Beside the grid, a file may have each exposure's own radial velocity.
        found = [one for one in found if not one.meaning.key.startswith("rv")] or found
    if role == "flux" and len(found) > 1:
        raise ValueError(
            f"{listing(one.name for one in found)} could each hold the profiles: pass {hint('flux')}"
        )
    return next(iter(found), None)


def _is_error_of_profile(column: Column) -> bool:
    of = column.meaning.error_of
    return of is not None and (not of or bool(_PROFILE.fullmatch(of)))


def _names(table: Table) -> str:
    return listing(one.name for one in table.columns) or "no columns"


def _cells(column: Column) -> Array:
    if column.matrix is None and column.flaw is not None:
        raise ValueError(f"{quote(column.name)} {column.flaw}")
    if column.unreadable > _MOST_UNREADABLE * len(column.values) + 1:
        raise ValueError(
            f"{quote(column.name)} has many cells with no plain number, such as {column.example}"
        )
    return column.values if column.matrix is None else column.matrix


def _pivoted(
    days: Array, velocity: Array, values: Array, errors: Array | None
) -> tuple[Any, Array, Array, Array | None]:
    """From a row for each point: each exposure's first row, the grid, and the values and errors."""
    if not len(days) == len(velocity) == len(values) or (
        errors is not None and errors.size not in (1, len(days))
    ):
        raise ValueError("its times, velocities, profiles and errors differ in length")
    placed = np.flatnonzero(np.isfinite(days) & np.isfinite(velocity))
    _, first, row = np.unique(days[placed], return_index=True, return_inverse=True)
    grid, column = np.unique(velocity[placed], return_inverse=True)
    if len(first) * len(grid) > 2 * len(placed):
        raise ValueError("its exposures differ in their velocities: put them on one grid")
    if len(np.unique(row * len(grid) + column)) < len(placed):
        raise ValueError("some rows have the same time and velocity: save more digits, or remove the copies")
    cells = np.full((2, len(first), len(grid)), np.nan)
    cells[0, row, column] = values[placed]
    if errors is not None:
        cells[1, row, column] = np.broadcast_to(errors, len(days))[placed]
    return placed[first], grid, cells[0], None if errors is None else cells[1]


def _one_grid(velocity: Array) -> Array:
    if velocity.ndim == 2 and (velocity != velocity[0]).any():
        raise ValueError("its exposures differ in their velocities: put them on one grid")
    return np.asarray(velocity[0] if velocity.ndim == 2 else velocity)


def _metres_per_second(table: Table, column: Column, grid: Array, options: ReadOptions) -> float:
    """The m/s in the unit of the velocities: as given, as stated, or the only one that their size allows."""
    name = options.velocity_unit or column.meaning.velocity_unit
    factor = SPEEDS[name] if name else ratio(column.unit, "m/s") if column.unit else None
    if factor is None and column.unit and table.declares_units:
        raise ValueError(f"the unit of {quote(column.name)}, {quote(column.unit)}, is no speed")
    if factor is None:
        span, step = np.ptp(grid), np.ptp(grid) / max(len(grid) - 1, 1)
        if span >= NARROWEST_GRID and (span < _NARROWEST_IN_METRES or step < _FINEST_IN_METRES):
            raise ValueError(f"the velocities may be in m/s or in km/s: pass {hint('velocity_unit')}")
        factor = 1e3 if span < NARROWEST_GRID else 1.0
        table.notes.append(f"The grid has no unit, and only {'km/s' if factor > 1 else 'm/s'} suits it.")
    elif factor != 1:
        table.notes.append(f"Velocities are converted from {name or column.unit} to m/s.")
    return factor
