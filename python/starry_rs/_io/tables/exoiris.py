"""The spectroscopic light curves of ExoIris: FITS images called TIME_name, WAVE_name, DATA_name and so on."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..options import ReadOptions, hint
from ..table import Table, check_size, choose_table, quote
from ..units import in_microns
from .arrays import array_column


def data_sets(hdus: Any) -> dict[int, str]:
    """The name of each data set in a FITS file, by the number of its extension of fluxes."""
    names = {i: hdu.name.removeprefix("DATA_") for i, hdu in enumerate(hdus) if hdu.name.startswith("DATA_")}
    return {i: name for i, name in names.items() if f"TIME_{name}" in hdus and f"WAVE_{name}" in hdus}


def read_exoiris(hdus: Any, options: ReadOptions) -> Table:
    """Read one data set. Its cube holds the fluxes and then the errors, each as (bands, times)."""
    names = data_sets(hdus)
    name = names[choose_table(names, [], options.hdu, "data set")]
    check_size(size=hdus[f"DATA_{name}"].size)
    time, wavelength, cube = (np.asarray(hdus[f"{part}_{name}"].data) for part in ("TIME", "WAVE", "DATA"))
    if cube.shape != (2, wavelength.size, time.size):
        raise ValueError(
            f"DATA_{name} has shape {cube.shape}; it must hold a flux and an error for each of "
            f"{wavelength.size} wavelengths and {time.size} times"
        )
    flux, error = cube
    table = Table([], f"the data set {quote(name)} of ExoIris")
    # The mask is 1 for a good point.
    if f"MASK_{name}" in hdus and options.quality_mask != 0 and not hdus[f"MASK_{name}"].data.all():
        flux = np.where(hdus[f"MASK_{name}"].data, flux, np.nan)
        table.notes.append(f"Masked points count as missing; {hint('quality_mask', 'none')} keeps them.")
    table.columns = [array_column("time", time), array_column("flux", flux.T), array_column("error", error.T)]
    centres = array_column("wavelength", wavelength)
    table.wavelengths = in_microns(centres, centres.values)
    return table
