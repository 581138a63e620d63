"""Bringing the chosen columns to days and to a linear flux."""

from __future__ import annotations

import contextlib
import math
import re

import numpy as np

from .._base.arrays import Array
from .._base.messages import warn
from .names import DAYS_PER_UNIT, FLUX_UNITS, interpret
from .options import Options, hint
from .rows import Mask
from .table import Column, Table, quote

_SECOND = DAYS_PER_UNIT["s"]
_JULIAN_DATES = (2.3e6, 2.6e6)
_MAGNITUDES = ("mag", "mmag")
_EITHER = ("brightness", "diff", "phot", "photometry", "value", "y")  # Names for a flux or a magnitude.
_PLACEHOLDERS = (-9.99, -99, -99.9, -99.99, -99.999, -999, -999.9, -999.99, -999.999, -9999, -99999)
_EXPOSURE = re.compile(r"exp(osure)?(time)?|texp|(int|integration)time")


def times(table: Table, column: Column, rows: Mask, options: Options) -> tuple[Array, float | None]:
    """The times in days, and what to add to them for Julian dates."""
    meaning, name = column.meaning, quote(column.name)
    values = column.values[rows]
    if column.from_dates:
        table.notes.append(f"The dates in {name} became Julian dates, with no barycentric correction.")
        _check_resolution(table, values, name)
        return values, 0.0

    unit = options.time_unit or meaning.time_unit
    if unit is None and abs(column.median) > _JULIAN_DATES[1]:
        raise ValueError(
            f"times such as {column.median:.12g} in {name} are too large for days: pass {hint('time_unit')}"
        )
    days = DAYS_PER_UNIT[unit or "d"]
    if days != 1:
        values = values * days
        table.notes.append(f"Times are converted from {unit} to days.")
    _check_resolution(table, values, name)

    if _JULIAN_DATES[0] < column.median * days < _JULIAN_DATES[1]:
        return values, 0.0
    stated = (meaning.offset, table.time_offset, table.number("TIME_OFFSET"))
    offset = next((offset for offset in stated if offset is not None), None)
    if offset:
        table.notes.append(f"Times are as stored, JD - {offset:.12g}: give t0 in the same system.")
    elif meaning.julian:
        table.notes.append(
            f"{name} holds less than full Julian dates, and the file does not say by how much."
        )
    return values, offset


def _check_resolution(table: Table, values: Array, name: str) -> None:
    """Spreadsheets and single precision round long dates until neighbours coincide."""
    repeats = int(np.count_nonzero(values[1:] == values[:-1]))
    if len(values) > 2 and repeats == len(values) - 1:
        raise ValueError(
            f"every time in {name} is {values[0]:.12g}: save more digits, or pass {hint('time')}"
        )
    if 2 * repeats > len(values):
        _warn(
            table,
            f"Most times in {name} repeat the one before: they may have been saved with too few digits.",
        )


def fluxes(
    table: Table, flux: Column, error: Column | None, rows: Mask, options: Options
) -> tuple[Array, Array | None]:
    """The flux and its error on one linear scale.

    Magnitudes m become 10^(−0.4 (m − median m)), with error 0.4 ln 10 · flux · σ_m. A flux in ppm, ppt or
    percent becomes a fraction, to which 1 is added if it was counted from zero.
    """
    unit = options.flux_unit or flux.meaning.flux_unit or _unstated_unit(table, flux)
    values = flux.values[rows] * FLUX_UNITS[unit]
    placeholders = np.isin(flux.values[rows], _PLACEHOLDERS)
    if unit == "mag":
        placeholders = np.abs(values - 99.5) <= 0.5
        placeholders |= np.isin(values, (*_PLACEHOLDERS[1:], *(-value for value in _PLACEHOLDERS[1:])))
    elif np.any(values[~placeholders] < 0):
        placeholders[:] = False
    if placeholders.any():
        table.notes.append(f"Values such as {flux.values[rows][placeholders][0]:g} are taken as missing.")
        values[placeholders] = np.nan

    values[np.isinf(values)] = np.nan
    level = float(np.nanmedian(values)) if np.isfinite(values).any() else math.nan
    if unit in _MAGNITUDES:
        with np.errstate(over="ignore"):
            values = 10 ** (-0.4 * (values - level))
        table.notes.append(f"Magnitudes are converted to flux, which is 1 at the median, {level:.6g} mag.")
        level = 1.0
    elif unit != "flux":
        from_zero = abs(level) < 0.5
        values += from_zero
        table.notes.append(f"Flux is converted from {unit} to a fraction{', and 1 is added' * from_zero}.")
    elif _about_zero(values):
        _warn(
            table,
            f"The flux in {quote(flux.name)} lies about zero, but a model's star shines at 1: add its level.",
        )
    if error is None:
        return values, None

    error_unit = error.meaning.flux_unit
    if error_unit in (None, flux.meaning.flux_unit) or (
        error_unit == "mag" and unit == "mmag" and not error.unit
    ):
        error_unit = unit
    errors = error.values[rows] * FLUX_UNITS[error_unit or unit]
    if error_unit in _MAGNITUDES:
        errors[errors >= 9.99] = np.nan
        errors *= 0.4 * math.log(10) * np.abs(values)
    elif unit == "flux":
        errors *= _unit_ratio(error.unit, flux.unit) if error_unit == "flux" else abs(level)
    if error_unit != unit:
        table.notes.append(f"Errors are converted from {error_unit}.")
    return values, errors


def _unstated_unit(table: Table, flux: Column) -> str:
    """Flux, unless nothing says so and the values are those of a star's magnitude or of a difference."""
    if flux.unit == "flux" or (flux.meaning.flux_rank is not None and flux.meaning.key not in _EITHER):
        return "flux"
    if not (
        3 < flux.median < 25 or flux.median < 0 or _about_zero(flux.values) or flux.meaning.key == "diff"
    ):
        return "flux"
    doubt = f"{quote(flux.name)}, about {flux.median:.4g}, may be magnitudes or fluxes"
    choice = f"{hint('flux_unit', 'mag')} or {hint('flux_unit', 'flux')}"
    if table.named and flux.meaning.flux_rank is None:  # The user has called this column the flux.
        _warn(table, f"The values in {doubt}. They are taken as fluxes; {choice} settles it.")
        return "flux"
    raise ValueError(f"the values in {doubt}: pass {choice}")


def _about_zero(values: Array) -> bool:
    finite = values[np.isfinite(values)]
    return int(np.count_nonzero(finite < 0)) > max(1, 0.1 * len(finite))


def _unit_ratio(unit: str, to: str) -> float:
    """The factor between units such as mJy and Jy; 1 unless astropy knows both."""
    if unit and to and unit != to:
        from astropy.units import Unit

        with contextlib.suppress(ValueError, TypeError):
            return float(Unit(unit).to(Unit(to)))
    return 1.0


def exposure(table: Table, time: Array, rows: Mask) -> float | Array | None:
    """The exposure time in days, from a column or a header keyword."""
    value: float | Array
    columns = [c for c in table.columns if _EXPOSURE.fullmatch(c.meaning.key) and c.median > 0]
    columns = [c for c in columns if not np.all(np.diff(c.values) == 1)]  # Exposures may be numbered.
    if columns:
        source, unit = columns[0].name, columns[0].meaning.time_unit
        value = columns[0].values[rows]
        value = np.where(np.isfinite(value) & (value >= 0), value, columns[0].median)
        value = float(value[0]) if np.all(value == value[0]) else value
    elif stated := _exposure_keyword(table):
        source, value, unit = stated
    else:
        return None

    steps = np.abs(np.diff(time[np.isfinite(time)]))
    cadence = float(np.median(steps[steps > 0])) if np.any(steps > 0) else math.inf
    typical = float(np.median(value))
    if unit is None:
        # Observers write seconds. A small number that fills much of the step in time is days.
        unit = "d" if typical < 0.1 and 0.05 * cadence < typical < 1.5 * cadence else "s"
        if unit == "s" and typical * _SECOND > 3 * cadence and not columns:
            table.notes.append(f"{quote(source)} is far longer than the step in time, and is not used.")
            return None
    table.notes.append(
        f"The exposure time is {typical * DAYS_PER_UNIT[unit] / _SECOND:.6g} s, from {quote(source)}."
    )
    return value * DAYS_PER_UNIT[unit]


def _exposure_keyword(table: Table) -> tuple[str, float, str | None] | None:
    """A keyword's name, value and unit. Not EXPOSURE, which missions use for the total time on source."""
    if (step := table.number("TIMEDEL")) and step > 0:
        return "TIMEDEL", step, interpret("", table.keywords.get("TIMEUNIT", "d")).time_unit
    for keyword in ("EXPOSURE_TIME", "EXPTIME", "EXP_TIME", "TEXP"):
        match = re.fullmatch(
            r"(\d*\.?\d+(?:e[-+]?\d{1,2})?)\.?\s*([a-z]*)", table.keywords.get(keyword, "").lower()
        )
        if match and float(match[1]) > 0 and (not match[2] or match[2] in DAYS_PER_UNIT):
            return keyword, float(match[1]), match[2] or ("s" if "AAVSO" in table.format else None)
    return None


def _warn(table: Table, sentence: str) -> None:
    table.notes.append(sentence)
    warn(sentence)
