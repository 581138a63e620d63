"""Bringing fluxes, magnitudes and their errors to one linear scale."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..._base.arrays import Array
from ..._data.observations import Mask, count
from ..names import FLUX_UNITS, interpret
from ..options import ReadOptions, hint
from ..table import Column, Table, finite_sample, quote
from ..units import parse_unit, ratio
from .choose import IF_VELOCITIES
from .placeholders import blanked, is_nines, isolated_suspects

_EITHER = ("brightness", "diff", "phot", "photometry", "value", "y")  # Names for a flux or a magnitude.
_OUTLYING_MAGNITUDES = 5.0


@dataclass(frozen=True)
class _Unit:
    #: "flux" for any linear scale, "fraction" for one in which the star is 1, or "mag".
    kind: str
    scale: float
    name: str


_UNITS = {
    name: _Unit("flux" if name == "flux" else "mag" if "mag" in name else "fraction", scale, name)
    for name, scale in FLUX_UNITS.items()
}
_LINEAR = _UNITS["flux"]


def fluxes(
    table: Table, flux: Column, error: Column | None, options: ReadOptions
) -> tuple[Array, Array | None]:
    """The flux and its error on one linear scale.

    Magnitudes m become 10^(−0.4 (m − median m)), with error 0.4 ln 10 · flux · σ_m. A flux in ppm, ppt or
    percent becomes a fraction, to which 1 is added if it was counted from zero.
    """
    stated = _stated_unit(table, flux)
    unit = _UNITS[options.flux_unit] if options.flux_unit else stated or _unstated_unit(table, flux)
    values = blanked(table, flux.values, _placeholders(flux.values, unit))
    values *= unit.scale
    # Only a conversion needs the exact level.
    known = (
        finite_sample(values) if unit.kind == "flux" and not (error and error.meaning.flux_unit) else values
    )
    level = float(np.nanmedian(known)) if np.isfinite(known).any() else math.nan
    if unit.kind == "mag":
        if far := int(np.count_nonzero(np.abs(values - level) > _OUTLYING_MAGNITUDES)):
            table.warn(
                f"{quote(flux.name)} has {count(far, 'value')} over {_OUTLYING_MAGNITUDES:g} mag from the "
                "median: if that stands for a missing value, write nan."
            )
        with np.errstate(over="ignore"):
            values = 10 ** (-0.4 * (values - level))
        table.notes.append(f"Magnitudes are converted to flux, which is 1 at the median, {level:.6g} mag.")
    elif unit.kind == "fraction":
        from_zero = abs(level) < 0.5
        if from_zero:
            values += 1
        added = ", and 1 is added" if from_zero else ""
        table.notes.append(f"Flux is converted from {unit.name} to a fraction{added}.")
    elif _about_zero(values):
        table.warn(
            f"The flux in {quote(flux.name)} lies about zero, but a model's star shines at 1: add its level."
        )
    if error is None:
        return values, None

    error_unit = _error_unit(table, error, stated, unit)
    errors = error.values * error_unit.scale
    if error_unit.kind == "mag":
        errors[errors >= 9.99] = np.nan
        errors *= 0.4 * math.log(10) * np.abs(values)
    elif unit.kind == "flux" and error_unit.kind == "flux":
        errors *= _error_ratio(table, error, flux)
    elif unit.kind == "flux" and (error_unit.name in FLUX_UNITS or flux.unit):
        errors *= abs(level)  # A share of the flux. But 1e-3 beside a flux with no unit is a plain factor.
    if error_unit != unit:
        table.notes.append(f"Errors are converted from {error_unit.name}.")
    return values, errors


def _stated_unit(table: Table, column: Column) -> _Unit | None:
    """The unit that the format declares, as astropy reads it, or else the one in the column's words."""
    declared = table.declares_units and column.unit.lower() not in FLUX_UNITS and column.unit != "%"
    if declared and (unit := parse_unit(column.unit)) is not None:
        if hasattr(unit, "function_unit"):  # mag(AB) and the like.
            return _Unit("mag", ratio(str(unit.function_unit), "mag") or 1.0, column.unit)
        if (scale := ratio(column.unit, "mag")) is not None:
            return _Unit("mag", scale, column.unit)
        scale = ratio(column.unit, "1")
        if scale is None or not 1e-7 < scale <= 1:
            # The name may still say more, as MAG does with the unit N/A.
            return _UNITS[interpret(column.alias or column.name).flux_unit or "flux"]
        if scale != 1:
            return _Unit("fraction", scale, f"units of {column.unit}")
    return _UNITS.get(column.meaning.flux_unit or "")


def _error_unit(table: Table, error: Column, flux_states: _Unit | None, flux_has: _Unit) -> _Unit:
    """The unit of an error, which is that of its flux unless it states another."""
    unit = _stated_unit(table, error)
    if unit is None or unit in (flux_states, _LINEAR):
        return flux_has
    # Beside "dmag (mmag)", the name mag_err says nothing of the scale.
    return flux_has if unit.kind == flux_has.kind == "mag" and unit.scale == 1 and not error.unit else unit


def _error_ratio(table: Table, error: Column, flux: Column) -> float:
    """The factor between units such as mJy and Jy; 1 unless astropy knows both."""
    if not error.unit or not flux.unit or error.unit == flux.unit:
        return 1.0
    factor = ratio(error.unit, flux.unit)
    if factor is None and parse_unit(error.unit) is not None and parse_unit(flux.unit) is not None:
        table.warn(
            f"The errors are in {quote(error.unit)} and the flux in {quote(flux.unit)}, and one cannot be "
            "converted to the other: the numbers are used as they are."
        )
    return factor or 1.0


def _placeholders(values: Array, unit: _Unit) -> Mask:
    """Which values stand for a missing one: those that are impossible, and usual ones far from the rest."""
    if unit == _UNITS["mag"]:
        impossible = (np.abs(values - 99.5) <= 0.5) | (is_nines(values) & (np.abs(values) >= 99))
    else:
        impossible = is_nines(values) & (values < 0)
        if np.any(values[~impossible] < 0):
            impossible[:] = False
    others = np.where(impossible, np.nan, values) if impossible.any() else values
    if unit.kind == "mag":
        return impossible | isolated_suspects(others, least_gap=3 / unit.scale)
    if unit.kind == "fraction":  # It may be counted from zero, which is then the star's own level.
        others = np.where(others == 0, np.nan, others)
    return impossible | isolated_suspects(others, least_gap=0, relative_gap=0.5)


def _unstated_unit(table: Table, flux: Column) -> _Unit:
    """Flux, unless nothing says so and the values are those of a star's magnitude or of a difference."""
    if flux.unit == "flux" or (flux.meaning.flux_rank is not None and flux.meaning.key not in _EITHER):
        return _LINEAR
    if not (
        3 < flux.median < 25 or flux.median < 0 or _about_zero(flux.values) or flux.meaning.key == "diff"
    ):
        # Differences of magnitudes can be anywhere below 3, but seldom just where a normalised flux is.
        if flux.median <= 3 and abs(flux.median - 1) > 0.03:
            table.notes.append(
                f"The values in {quote(flux.name)}, about {flux.median:.4g}, are taken as fluxes. If they "
                f"are differences of magnitudes, pass {hint('flux_unit', 'mag')}."
            )
        return _LINEAR
    either = f"{quote(flux.name)}, about {flux.median:.4g}, may be magnitudes or fluxes"
    choice = f"{hint('flux_unit', 'mag')} or {hint('flux_unit', 'flux')}"
    if table.named and flux.meaning.flux_rank is None:  # The user has called this column the flux.
        table.warn(f"The values in {either}. They are taken as fluxes; {choice} settles it.")
        return _LINEAR
    raise ValueError(f"the values in {either}: pass {choice}" + ("" if table.named else f". {IF_VELOCITIES}"))


def _about_zero(values: Array) -> bool:
    finite = finite_sample(values)
    return int(np.count_nonzero(finite < 0)) > max(1, 0.1 * len(finite))
