"""Simulated Stage 4 files of Eureka!, with the arrays and attributes that the pipeline writes."""

import h5py
import numpy as np


def write_stage4(path, time, flux, error, wavelength, mask=None, white=True):
    """`time` is in BMJD_TDB and `wavelength` in µm. `flux`, `error` and `mask` are (bands, times)."""
    wavelength = np.asarray(wavelength, dtype=float)
    half = np.full(len(wavelength), np.diff(wavelength).min() / 2 if len(wavelength) > 1 else 0.5)
    error = np.broadcast_to(error, np.shape(flux))
    mask = np.zeros(np.shape(flux)) if mask is None else mask
    drift = np.sin(np.arange(len(time)))
    arrays = {
        "time": np.asarray(time, dtype=">f8"),
        "wavelength": wavelength,
        "wave_low": wavelength - half,
        "wave_hi": wavelength + half,
        "wave_mid": wavelength,
        "wave_err": half,
        "data": flux,
        "err": error,
        "mask": np.asarray(mask, dtype=np.int8),
        "skylev": np.outer(wavelength, drift),
        "centroid_y": 13.7 + 0.01 * drift,
        "centroid_sy": 0.69 + 0.001 * drift**2,
    }
    if white:
        arrays["flux_white"] = np.mean(flux, axis=0)
        arrays["err_white"] = np.sqrt(np.sum(error**2, axis=0)) / len(wavelength)
        arrays["mask_white"] = np.any(mask, axis=0).astype(np.int8)
    with h5py.File(path, "w") as file:
        file.attrs["data_format"] = "eureka"
        for name, array in arrays.items():
            attributes = file.create_dataset(name, data=array).attrs
            attributes.update(time_units="BMJD_TDB", wave_units="microns", flux_units="ELECTRONS")
