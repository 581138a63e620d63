"""The pipeline Eureka! (Bell et al. 2022): Stage 3's spectra, Stage 4's light curves and Stage 5's tables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array
from ..options import ReadOptions, hint
from ..table import Column, Table
from ..units import in_microns
from .arrays import array_column

# Each mask, in which 1 marks a bad point, with the flux that it belongs to.
_MASKS = {"mask": "data", "mask_white": "flux_white"}
_ALIASES = {"data": "flux", "err": "flux_err", "err_white": "flux_white_err"}
_BAND_ARRAYS = ("wavelength", "wave_mid", "wave_low", "wave_hi", "wave_err")
_PIXEL_AXES = ("x", "y", "order", "wave_1d")
#: The arrays of a Stage 3 file that have three axes where there are several spectral orders.
SPECTRA = {"optspec": "data", "opterr": "err", "optmask": "mask"}


def stage_3_table(
    arrays: Mapping[str, NDArray[Any]], attributes: Mapping[str, Mapping[str, str]], options: ReadOptions
) -> Table | None:
    """A SpecData file, with each column of pixels as a band, or None if these arrays are not one."""
    if not {"time", "wave_1d", "optspec"} <= arrays.keys():
        return None
    wavelength, rows = arrays["wave_1d"].ravel(), arrays["time"].size
    if arrays["optspec"].shape != (rows, *arrays["wave_1d"].shape):
        raise ValueError(
            f"'optspec' has shape {arrays['optspec'].shape}, not one for each time and wavelength"
        )
    lit = np.flatnonzero(np.isfinite(wavelength))
    lit = lit[np.argsort(wavelength[lit], kind="stable")]
    renamed = {new: arrays[old].reshape(rows, -1)[:, lit].T for old, new in SPECTRA.items() if old in arrays}
    # The axes of pixels, and their wavelengths, may by chance be as long as the times.
    renamed |= {name: one for name, one in arrays.items() if one.shape == (rows,) and name not in _PIXEL_AXES}
    described = {**attributes, "data": attributes["optspec"], "wavelength": attributes["wave_1d"]}
    table = stage_4_table(renamed | {"wavelength": wavelength[lit]}, described, options)
    table.format = "a Stage 3 file of Eureka!"
    return table


def is_stage_4(arrays: Mapping[str, NDArray[Any]]) -> bool:
    """Whether these are the arrays of an LCData file, whose `data` have the shape (bands, times)."""
    if not {"time", "wavelength", "data"} <= arrays.keys():
        return False
    return arrays["data"].shape == (arrays["wavelength"].size, arrays["time"].size)


def stage_4_table(
    arrays: Mapping[str, NDArray[Any]], attributes: Mapping[str, Mapping[str, str]], options: ReadOptions
) -> Table:
    """The bands, the white light curve, and the centroids and sky levels to decorrelate against."""
    bands, rows = arrays["data"].shape
    table = Table([], "a Stage 4 file of Eureka!")
    by_time = {
        name: array.T
        for name, array in arrays.items()
        if name not in _BAND_ARRAYS and array.shape in ((rows,), (bands, rows))
    }
    for mask_name, name in _MASKS.items():
        mask = by_time.pop(mask_name, None)
        if mask is not None and name in by_time and mask.any() and options.quality_mask != 0:
            by_time[name] = np.where(mask, np.nan, by_time[name])
            table.notes[:] = [f"Masked points count as missing; {hint('quality_mask', 'none')} keeps them."]
    time_unit = attributes["time"].get("TIME_UNITS") or attributes["data"].get("TIME_UNITS", "")
    for name in sorted(by_time, key=lambda name: name != "time"):
        unit = time_unit if name == "time" else ""
        table.columns.append(replace(array_column(name, by_time[name], unit), alias=_ALIASES.get(name, "")))

    def microns(name: str) -> Array | None:
        if name not in arrays or arrays[name].shape != (bands,):
            return None
        column = array_column(name, arrays[name], attributes[name].get("WAVE_UNITS", ""))
        return in_microns(column, column.values)

    table.wavelengths = microns("wavelength")
    low, high = microns("wave_low"), microns("wave_hi")
    if low is not None and high is not None:
        table.wavelength_ranges = np.column_stack([low, high])
    return table


def annotate(table: Table) -> None:
    """Mark the column `bin_width` of a Stage 5 table as what it is, half of the band's width."""
    columns: dict[str, Column] = {column.name: column for column in table.columns}
    if {"lcdata", "wavelength", "bin_width"} <= columns.keys():
        columns["bin_width"].alias = "half_width"
