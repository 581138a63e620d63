"""FITS tables, with the time keywords of the standard (Rots et al. 2015, A&A 574, A36)."""

from __future__ import annotations

import warnings
from typing import IO, Any

import numpy as np

from ..._data.observations import TIME_SCALES
from ..._data.zero_points import OFFSETS
from ..names import Clock, interpret, roles, stated_clock
from ..options import ReadOptions, hint
from ..table import Column, Table, check_size, choose_table, quote
from ..units import days_in, time_unit
from . import exoiris
from .arrays import array_column, line_up, named_arrays_table

# What the missions, and K2SFF, call the table to use.
_USUAL_EXTENSIONS = ("LIGHTCURVE", "BESTAPER")
_SECOND = 1 / 86400
_MJD_OF_1900 = 15020


def read_fits(file: IO[bytes], options: ReadOptions) -> Table:
    """Read the table of a FITS file that holds the observations."""
    from astropy.io import fits

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Slips in headers are common; a file cut short fails below.
        try:
            with fits.open(file, memmap=False) as hdus:
                kinds = (fits.BinTableHDU, fits.TableHDU)
                tables = {i: hdu for i, hdu in enumerate(hdus) if isinstance(hdu, kinds)}
                if exoiris.data_sets(hdus):
                    table = exoiris.read_exoiris(hdus, options)
                elif tables:
                    index = _choose_hdu(tables, options.hdu)
                    table = _table(hdus[index], hdus[0].header, index)
                else:
                    table = _images_table(hdus)
                _apply_time_keywords(table, options)
                return table
        except (OSError, TypeError, KeyError, IndexError, AssertionError, fits.VerifyError) as problem:
            raise ValueError(f"this FITS file is damaged or cut short ({problem})") from None


def _choose_hdu(tables: dict[int, Any], wanted: str | int | None) -> int:
    usual = [i for i, hdu in tables.items() if hdu.name.upper() in _USUAL_EXTENSIONS]
    likely = usual or [i for i, hdu in tables.items() if roles(hdu.columns.names) >= 2]
    return choose_table({i: hdu.name for i, hdu in tables.items()}, likely, wanted, "table")


def _table(hdu: Any, primary: Any, index: int) -> Table:
    check_size(size=hdu.size, rows=hdu.header["NAXIS2"])
    try:
        data = hdu.data
    except ValueError as problem:
        raise OSError(problem) from None
    name = f" ({quote(hdu.name)})" if hdu.name else ""
    table = Table([], f"FITS table {index}{name}", declares_units=True)
    table.keywords = _keywords(primary) | _keywords(hdu.header)
    for number, spec in enumerate(hdu.columns, 1):
        column = _column(spec, np.asarray(data.field(number - 1)))
        ucds = (table.keywords.get(f"{stem}{number}") for stem in ("TUCD", "TBUCD", "UCD__", "UCD"))
        column.ucd = next(filter(None, ucds), "")
        # Catalogues put "BJD-2450000" in the comment on the column's name.
        remarks = [hdu.header.comments[f"TTYPE{number}"], table.keywords.get(f"TCOMM{number}", "")]
        column.clock = column.clock.completed_by(stated_clock(" ".join(remarks)))
        table.columns.append(column)
    line_up(table, time_first=len(data) > 1)
    return table


def _images_table(hdus: Any) -> Table:
    """The table of a file that has an image extension for each quantity: TIME, FLUX, WAVE and so on."""
    images = {hdu.name: hdu for hdu in hdus[1:] if 0 < hdu.header.get("NAXIS", 0) <= 2}
    if not any(interpret(name).time_rank is not None for name in images):
        raise ValueError("this FITS file has no table: it is an image or is cut short, and not a light curve")
    units = {name: str(hdu.header.get("BUNIT", hdu.header.get("UNITS", ""))) for name, hdu in images.items()}
    table = named_arrays_table(
        {name: np.asarray(hdu.data) for name, hdu in images.items()}, units, "FITS images"
    )
    table.keywords, table.declares_units = _keywords(hdus[0].header), True
    return table


def _keywords(header: Any) -> dict[str, str]:
    for card in header.cards:
        card.verify("silentfix+ignore")
    return {card.keyword: str(card.value) for card in header.cards}


def _column(spec: Any, array: np.typing.NDArray[Any]) -> Column:
    unit = spec.unit or spec.coord_unit or ""
    if spec.format.endswith("X") and array.ndim == 2:  # Bits, with the most significant first.
        array = array @ 2.0 ** np.arange(array.shape[1])[::-1]
    elif len(array) == 1 and array[0].ndim:  # IDL writes each whole column into one row.
        array = np.asarray(array[0])
    if array.shape[1:] == (2,) and interpret(spec.name).time_rank is not None:
        # astropy writes a Time as a Julian date in two parts.
        array, unit = array.sum(axis=1), "JD"
    if isinstance(spec.null, int) and array.dtype.kind in "iuf":
        array = np.ma.masked_equal(array, spec.null * (spec.bscale or 1) + (spec.bzero or 0))
    column = array_column(spec.name, array, unit)
    if str(spec.coord_type).lower() in TIME_SCALES:
        at_barycentre = str(spec.time_ref_pos).upper().startswith("BARY")
        column.clock = Clock(scale=spec.coord_type.lower(), barycentric=at_barycentre or None)
    return column


def _apply_time_keywords(table: Table, options: ReadOptions) -> None:
    """Apply the header's keywords to the column TIME. A column such as BJD has its own zero point."""
    times = [
        column for column in table.columns if column.meaning.time_rank is not None and column.has_numbers
    ]
    for column in times:
        column.unit = column.unit or table.keywords.get("TIMEUNIT", "")
    described = [column for column in times if not interpret(column.name).julian] or times
    table.clock = Clock(offset=_reference_date(table, described))
    if not described:
        return
    first = described[0]
    steps = np.abs(np.diff(first.values[np.isfinite(first.values)]))
    step = float(np.median(steps)) if steps.size else 0.0
    if not first.unit and options.time_unit is None and _counts_seconds(table, first, step):
        first.unit = "s"
        first.warnings += (
            f"{quote(first.name)} has no unit, and is taken in seconds as the FITS standard says: "
            f"if it is in days, pass {hint('time_unit', 'd')}.",
        )
    in_column = days_in(options.time_unit) if options.time_unit else _days_in(table, first)
    in_header = _header_unit(table, in_column, step)

    zero = sum(
        _in_two_parts(table, *names) or 0 for names in (("TIMEZERO", "TIMEZERI", "TIMEZERF"), ("TIMEOFFS",))
    )
    width = (table.number("TIMEDEL") or 0) * in_header
    place = table.number("TIMEPIXR")
    if width > 0:
        table.keywords["TIMEDEL"], table.keywords["TIMEUNIT"] = repr(width), "d"
    elif place is not None:  # The standard's other keywords for an exposure are in seconds.
        frames = (table.number("NEXP") or 1) * (table.number("EXPTIME") or 0)
        width = (table.number("TEXPTIME") or frames) * _SECOND
        width = width if width < 3 * step * in_column else (table.number("EXPTIME") or 0) * _SECOND
    for column in described:
        column.time_zero = zero * in_header
        column.clock = table.clock.completed_by(column.clock)
        if place is not None and 0 <= place <= 1 and place != 0.5 and width > 0:
            shift = (0.5 - place) * width
            column.values = column.values + shift / (
                in_column if column is first else _days_in(table, column)
            )
            column.notes += (
                f"Times are moved by {shift / _SECOND:+.6g} s to mid-exposure, since TIMEPIXR is {place:g}.",
            )


def _days_in(table: Table, column: Column) -> float:
    unit = time_unit(table, column)
    return 1.0 if unit is None else unit[1]


def _counts_seconds(table: Table, column: Column, step: float) -> bool:
    """Whether times without a unit follow the standard. Many files leave "days" unsaid, and step finely."""
    standard = any(table.number(keyword) for keyword in ("MJDREF", "MJDREFI", "JDREF", "JDREFI"))
    standard = standard or "DATEREF" in table.keywords
    return standard and step >= 0.5 and not column.meaning.julian and column.meaning.time_unit is None


def _header_unit(table: Table, in_column: float, step: float) -> float:
    """The days in the unit of TIMEDEL and TIMEZERO.

    Without TIMEUNIT the standard says seconds, but most files mean the unit of their times. Those that do
    not have a TIMEDEL far longer than their step in time.
    """
    if stated := time_unit(table, Column("", np.empty(0), table.keywords.get("TIMEUNIT", ""))):
        return stated[1]
    return _SECOND if (table.number("TIMEDEL") or 0) > 100 * step > 0 else in_column


def _in_two_parts(table: Table, single: str, whole: str = "", fraction: str = "") -> float | None:
    """A number that may be split into two keywords for precision. Those come before the single one."""
    if (days := table.number(whole)) is not None:
        return days + (table.number(fraction) or 0)
    return table.number(single)


def _reference_date(table: Table, times: list[Column]) -> float | None:
    """The Julian date that times count from. The missions' BJDREF comes first, then the standard's order."""
    bjd, mjd, jd = (
        _in_two_parts(table, name, name + "I", name + "F") for name in ("BJDREF", "MJDREF", "JDREF")
    )
    if bjd:
        return bjd
    # Software also writes MJDREF = 0 where it knows of no date. Then the times are too small for MJDs.
    if mjd or (mjd == 0 and any(column.median > _MJD_OF_1900 for column in times)):
        return OFFSETS["MJD"] + mjd
    if jd or "DATEREF" not in table.keywords:
        return jd or None
    from astropy.time import Time

    try:
        date = Time(table.keywords["DATEREF"], format="fits", scale="tai")  # A scale with no leap seconds.
    except ValueError:
        return None
    return float(date.jd) if date.mjd else None
