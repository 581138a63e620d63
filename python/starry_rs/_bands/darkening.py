"""The limb darkening of each band, from a stellar model's table or function."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._base.arrays import Array, as_floats
from .._io.options import ReadOptions
from .._io.tables.detect import read_table
from .._io.units import in_microns
from .stacks import Stack

_WAVELENGTH = re.compile(r"(?i)wav|wl|lam|micron|um\b|µm|bin|band")
_NOT_A_COEFFICIENT = re.compile(r"(?i)err|sig|unc|std|width|^e_|^unnamed|^index")


def darkening_of(given: Any) -> Callable[[Stack], Array]:
    """What gives the coefficients u of each band of a stack, (k, order). A table is read and checked now."""
    table = None if callable(given) else _table(given)

    def of_stack(stack: Stack) -> Array:
        if np.isnan(stack.microns[:, 0]).any():
            raise ValueError("limb_darkening is by wavelength, so each band needs its `wavelength`, in µm")
        return _called(given, stack) if table is None else _interpolated(*table, stack)

    return of_stack


def _called(function: Callable[[float, float], Any], stack: Stack) -> Array:
    found = [as_floats("limb_darkening", function(*ends)).ravel() for ends in stack.ends().tolist()]
    for label, u in zip(stack.labels, found, strict=True):
        if not (0 < len(u) == len(found[0]) and np.isfinite(u).all()):
            raise ValueError(
                f"limb_darkening gave {u.tolist()} for {label}; it must give as many finite coefficients for "
                "every band"
            )
    return np.array(found)


def _interpolated(wavelength: Array, u: Array, stack: Stack) -> Array:
    """The mean of the rows within each band if there are several, and else the value at its centre."""
    centres, (low, high) = stack.microns[:, 0], stack.ends().T
    margins = np.diff(wavelength)[[0, -1]] / 2 if len(wavelength) > 1 else np.zeros(2)
    outside = (high < wavelength[0] - margins[0]) | (low > wavelength[-1] + margins[1])
    if outside.any():
        raise ValueError(
            f"limb_darkening covers {wavelength[0]:g} to {wavelength[-1]:g} µm, and the band "
            f"{stack.labels[outside.argmax()]} is at {centres[outside][0]:g} µm"
        )
    first, last = np.searchsorted(wavelength, low), np.searchsorted(wavelength, high)
    sums, counts = np.vstack([np.zeros(u.shape[1]), np.cumsum(u, axis=0)]), (last - first)[:, None]
    at_centres = np.column_stack([np.interp(centres, wavelength, column) for column in u.T])
    return np.where(counts > 2, (sums[last] - sums[first]) / np.maximum(counts, 1), at_centres)


def _table(given: Any) -> tuple[Array, Array]:
    """Rising wavelengths in µm, and a row of u for each. Two columns of wavelength are the ends of bins."""
    columns = _columns(given)
    names = [name for name in columns if not _NOT_A_COEFFICIENT.search(name)]
    of_wavelength = [name for name in names if _WAVELENGTH.match(name)] or names[:1]
    others = [name for name in names if name not in of_wavelength]
    # Numbered columns such as u1 and u2 may stand beside others, such as the star's temperature.
    numbered = sorted(name for name in others if re.fullmatch(r"(?i)([a-z]|ldc?|gamma)[_\[]?\d\]?", name))
    others = numbered or others
    if not others or len({re.sub(r"\d", "", name) for name in numbered}) > 1:
        raise ValueError(
            f"limb_darkening has the columns {', '.join(columns)}; it needs a wavelength, and the "
            "coefficients of one law, such as u1 and u2"
        )
    wavelength = np.mean([as_floats("a wavelength", columns[name], "um") for name in of_wavelength], axis=0)
    u = np.column_stack([as_floats("limb_darkening", columns[name]) for name in others])
    if len(u) != len(wavelength) or not (len(u) and np.isfinite(u).all() and (wavelength > 0).all()):
        raise ValueError("limb_darkening needs a positive wavelength and finite coefficients in every row")
    if len(others) == 2 and all(name.lower().startswith("q") for name in others):
        u = np.sqrt(u[:, :1]) * np.column_stack([2 * u[:, 1], 1 - 2 * u[:, 1]])  # Kipping (2013)
    order = np.argsort(wavelength, kind="stable")
    return wavelength[order], u[order]


def _columns(given: Any) -> dict[str, Any]:
    if isinstance(given, str | os.PathLike):
        found = {}
        for column in read_table(os.fspath(given), ReadOptions()).columns:
            if column.has_numbers:
                microns = in_microns(column, column.values) if _WAVELENGTH.match(column.name) else None
                found[column.name] = column.values if microns is None else microns
        return found
    if hasattr(given, "columns"):  # astropy's or pandas's
        return {str(name): given[name] for name in given.columns}
    if isinstance(given, Mapping) and all(isinstance(name, str) for name in given):
        return dict(given)
    if isinstance(given, Mapping):
        given = list(given), list(given.values())
    if isinstance(given, tuple) and len(given) == 2 and np.ndim(given[1]) == 2:
        wavelength, rest = given[0], as_floats("limb_darkening", given[1]).T
    else:
        rows = as_floats("limb_darkening", given)
        if rows.ndim != 2:
            raise ValueError(
                "limb_darkening must be a table of wavelength and coefficients, its path, or a function of a "
                "band's two ends: one law for all bands is the star's u"
            )
        rows = rows if isinstance(given, tuple) else rows.T
        wavelength, rest = rows[0], rows[1:]
    return {"wavelength": wavelength} | {f"u{number}": one for number, one in enumerate(rest, 1)}
