"""Functions of wavelength as users give them: an instrument's passband, and a star's spectrum."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arrays import Array, as_floats
from .options import ReadOptions
from .tables.detect import read_table
from .units import in_microns, is_wavelength, parse_unit

RADIANCE = "W / (m2 sr um)"
# In µm. A passband outside this range is in another unit.
_SHORTEST, _LONGEST = 0.01, 200.0


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Values at rising wavelengths in µm, with straight lines between them. `given` is for the record."""

    wavelength: Array
    values: Array
    given: float | list[float] | str


def as_passband(passband: Any) -> Spectrum:
    """The throughput of one wavelength, of a flat band between two, or of a table or its file."""
    if isinstance(passband, Spectrum):
        return passband
    if _is_table(passband):
        table = _table("passband", passband)
        lit = np.flatnonzero(table.values)
        if not lit.size:
            raise ValueError("passband has no throughput at any wavelength")
        kept = slice(max(lit[0] - 1, 0), lit[-1] + 2)
        found = Spectrum(table.wavelength[kept], table.values[kept], table.given)
    else:
        ends = np.atleast_1d(as_floats("passband", passband, "um"))
        if len(ends) not in (1, 2) or not np.isfinite(ends).all():
            raise ValueError(
                f"passband is {passband!r}; it must be a wavelength in µm, a pair of them, or a table of "
                "wavelength and throughput"
            )
        ends = np.unique(ends)
        found = Spectrum(ends, np.ones(len(ends)), ends.tolist() if len(ends) > 1 else float(ends[0]))
    if found.wavelength[0] < _SHORTEST or found.wavelength[-1] > _LONGEST:
        raise ValueError(
            f"passband has wavelengths from {found.wavelength[0]:g} to {found.wavelength[-1]:g}; they must "
            f"be in µm, between {_SHORTEST:g} and {_LONGEST:g}"
        )
    return found


def as_star_spectrum(spectrum: Any) -> Spectrum:
    """The star's spectral radiance, averaged over its disk, in W m⁻² sr⁻¹ µm⁻¹ as Planck's B is."""
    if isinstance(spectrum, Spectrum):
        return spectrum
    if not _is_table(spectrum):
        raise ValueError("star_spectrum must be a table of wavelength and radiance, or the path of one")
    return _table("star_spectrum", spectrum)


def _is_table(given: Any) -> bool:
    if isinstance(given, list | tuple):
        return any(np.ndim(item) for item in given)
    return isinstance(given, str | os.PathLike) or hasattr(given, "columns") or np.ndim(given) > 1


def _table(name: str, given: Any) -> Spectrum:
    is_file = isinstance(given, str | os.PathLike)
    first, second, unit = _read(name, os.fspath(given)) if is_file else _columns(name, given)
    wavelength = as_floats(f"the wavelength of {name}", first, "um")
    values = as_floats(name, second if unit is None else getattr(second, "value", second))
    if wavelength.ndim != 1 or wavelength.shape != values.shape or len(np.unique(wavelength)) < 2:
        raise ValueError(f"{name} must have two columns of one length, with at least two wavelengths")
    if not (np.isfinite(wavelength + values).all() and wavelength.min() > 0):
        raise ValueError(f"{name} has a value that is not finite, or a wavelength that is not positive")
    # Measured throughputs dip just below zero in their wings.
    if values.min() < -0.01 * values.max():
        raise ValueError(f"{name} has negative values, down to {values.min():g}")
    if unit is not None and name == "star_spectrum":
        values = _as_radiance(wavelength, values, unit)
    order = np.argsort(wavelength, kind="stable")
    described = os.fspath(given) if is_file else f"a table of {len(order)} rows"
    return Spectrum(wavelength[order], np.maximum(values[order], 0.0), described)


def _columns(name: str, given: Any) -> tuple[Any, Any, Any]:
    """Wavelengths, values and any unit of those, from a pair of columns, from rows, or from a table."""
    if hasattr(given, "columns"):  # astropy's or pandas's
        columns = [given[column] for column in given.columns]
    elif (isinstance(given, tuple) and len(given) == 2) or (len(given) == 2 and np.size(given[0]) != 2):
        columns = list(given)
    else:
        columns = list(as_floats(name, given).T)
    if len(columns) != 2:
        raise ValueError(f"{name} has {len(columns)} columns; it must have two, with wavelength the first")
    return columns[0], columns[1], getattr(columns[1], "unit", None)


def _read(name: str, path: str) -> tuple[Array, Array, Any]:
    """The wavelengths, the values and any unit of those, from a file with two columns of numbers."""
    try:
        table = read_table(path, ReadOptions())
    except ValueError as problem:
        raise ValueError(f"cannot read the {name} in {path}: {problem}") from None
    columns = sorted(
        (one for one in table.columns if one.has_numbers), key=lambda one: not is_wavelength(one)
    )
    if len(columns) != 2:
        raise ValueError(f"{path} has {len(columns)} columns of numbers; the {name} needs two")
    wavelength, values = columns
    rows = np.isfinite(wavelength.values + values.values)
    # A column that states no unit is in µm.
    microns = in_microns(wavelength, wavelength.values[rows])
    unit = parse_unit(values.unit)
    if unit is None and values.unit and name == "star_spectrum":
        raise ValueError(
            f"{path} has the unit {values.unit!r}, which is unknown: write it as {RADIANCE!r} is"
        )
    return wavelength.values[rows] if microns is None else microns, values.values[rows], unit


def _as_radiance(wavelength: Array, values: Array, unit: Any) -> Array:
    """A radiance, or a flux at the star's surface, which is π times it; by wavelength or by frequency."""
    from astropy import units

    by_wavelength = units.spectral_density(wavelength * units.um)
    for wanted, share in ((RADIANCE, 1.0), ("W / (m2 um)", 1 / math.pi)):
        if unit.is_equivalent(wanted, by_wavelength):
            return np.asarray(share * unit.to(wanted, values, by_wavelength))
    raise ValueError(f"star_spectrum has the unit {unit}, but must be a spectral radiance or flux density")
