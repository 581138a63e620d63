"""The Earth's continents, from the land mask of the package global-land-mask.

The mask comes from NOAA's GLOBE elevation model (Hastings & Dunbar 1999), and counts most lakes as land.
"""

from __future__ import annotations

import functools
import importlib.util
import zipfile
from pathlib import Path

import numpy as np

from .._base.arrays import Array, read_only

_ROWS, _COLUMNS = 21600, 43200
#: The side of one of our pixels, half a degree, in the mask's.
_BLOCK = 60
#: One in this many of the mask's rows and columns is counted.
_STRIDE = 4


@functools.cache
def land_fraction() -> Array:
    """The share of each pixel that is land, with the north in the first row and 180° W at the left."""
    package = importlib.util.find_spec("global_land_mask")
    if package is None or package.origin is None:
        raise ImportError("load('earth') needs a land mask: pip install 'starry-rs[earth]'")
    # Importing the package would unpack the whole mask, 930 MB, and keep it. So its file is read in strips.
    path = Path(package.origin).with_name("globe_combined_mask_compressed.npz")
    rows = []
    with zipfile.ZipFile(path) as archive, archive.open("mask.npy") as file:
        np.lib.format.read_magic(file)
        if np.lib.format.read_array_header_1_0(file) != ((_ROWS, _COLUMNS), False, np.dtype(bool)):
            raise ValueError(f"{path} is not the mask of global-land-mask 1.0")
        for _ in range(_ROWS // _BLOCK):
            is_sea = np.frombuffer(file.read(_BLOCK * _COLUMNS), bool).reshape(_BLOCK, -1, _BLOCK)
            rows.append(1 - is_sea[_STRIDE // 2 :: _STRIDE, :, _STRIDE // 2 :: _STRIDE].mean(axis=(0, 2)))
    return read_only(np.array(rows))
