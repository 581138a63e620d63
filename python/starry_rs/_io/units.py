"""A column's unit: as astropy reads it where the format declares units, and otherwise from its words."""

from __future__ import annotations

import contextlib
import re
import warnings
from functools import lru_cache
from typing import Any

import numpy as np

from .._base.arrays import Array
from .names import TIME_UNITS, plain
from .table import Column, Table

_MICRONS = {
    name: microns
    for names, microns in (("um μm mum micron microns", 1.0), ("nm", 1e-3), ("å aa angstrom angstroms", 1e-4))
    for name in names.split()
}
_LENGTH = "|".join(sorted(_MICRONS, key=len, reverse=True))
_WAVELENGTH = re.compile(rf"(?:wave(?:length)?s?|wl|wvl|lambda|λ)(?:mid|cent(?:er|re)|1d|eff)?({_LENGTH})?")
# Light curves are taken between these wavelengths in µm. In any other usual unit the numbers lie outside.
_USUAL_MICRONS = (0.1, 50.0)


@lru_cache(maxsize=256)
def parse_unit(text: str) -> Any:
    """The astropy unit that `text` spells, or None."""
    if not text.strip() or len(text) > 200:
        return None
    from astropy.units import Unit

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Units that a standard frowns on still mean what they say.
        for standard in ("generic", "cds"):
            with contextlib.suppress(ValueError, TypeError, ArithmeticError):
                return Unit(text, format=standard)
    return None


def ratio(unit: str, to: str) -> float | None:
    """How many of `to` are in one `unit`. None unless astropy knows both, and they measure one thing."""
    first, second = parse_unit(unit), parse_unit(to)
    if first is None or second is None or not first.is_equivalent(second):
        return None
    return float(first.to(second))


def days_in(unit: str) -> float:
    """The days in one of `TIME_UNITS`. Days themselves need no import of astropy, which takes a while."""
    name = re.sub("^sec$", "s", unit.removesuffix("s") if len(unit) > 2 else unit)
    return 1.0 if name in ("d", "day") else float(parse_unit(name).to("d"))


def time_unit(table: Table, column: Column) -> tuple[str, float] | None:
    """The name of a column's unit of time, and the days in it."""
    if table.declares_units and column.unit and column.unit not in TIME_UNITS:
        days = ratio(column.unit, "d")
        if days is not None:
            return column.unit, days
    name = column.meaning.time_unit
    return None if name is None else (name, days_in(name))


def duration(text: str) -> tuple[float, float | None] | None:
    """The number in a keyword's value such as "120 s", and the days in its unit if it has one."""
    match = re.fullmatch(r"([-+]?\d*\.?\d+(?:e[-+]?\d{1,2})?)\.?\s*([a-z]*)", text.strip().lower())
    if match is None or (match[2] and match[2] not in TIME_UNITS):
        return None
    return float(match[1]), days_in(match[2]) if match[2] else None


def is_wavelength(column: Column) -> bool:
    return _WAVELENGTH.fullmatch(column.meaning.key) is not None


def in_microns(column: Column, values: Array) -> Array | None:
    """`values` of a column of wavelengths in µm, or None if their unit cannot be told."""
    words = re.findall(r"[^\W_]+", plain(f"{column.unit} {column.name}"))
    factor = next((_MICRONS[word] for word in words if word in _MICRONS), None) or ratio(column.unit, "um")
    if factor is None and np.all((values > _USUAL_MICRONS[0]) & (values < _USUAL_MICRONS[1])):
        factor = 1.0
    if factor is None or not np.all(np.isfinite(values) & (values > 0)):
        return None
    return values if factor == 1 else np.round(values * factor, 12)


def stated_wavelength(text: str) -> float | None:
    """In µm, the one wavelength in words such as "320.1nm (STIS)" or "flux_4.5um"."""
    words = plain(text)
    found = re.findall(rf"(?<![\d.-])(\d+(?:\.\d+)?)[ _]?({_LENGTH})(?![a-z])", words)
    if len(found) != 1 or not float(found[0][0]):
        return None
    return round(float(found[0][0]) * _MICRONS[found[0][1]], 12)
