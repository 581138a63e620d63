"""NumPy's .npy and .npz files."""

from __future__ import annotations

import contextlib
import math
import zipfile
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..table import Table, check_size
from .arrays import array_table, named_arrays_table


def read_npy(file: IO[bytes], size: int) -> Table:
    """Read a structured array, or a plain one with a column or a row for each quantity."""
    return array_table(_load(file, size), "a NumPy array")


def read_npz(file: IO[bytes]) -> Table:
    """Read named arrays."""
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if not members or not all(member.filename.endswith(".npy") for member in members):
            raise ValueError("it is a spreadsheet or a zip archive: save it as .xlsx or CSV, or unpack it")
        check_size(size=sum(member.file_size for member in members))
        arrays = {}
        for member in members:
            with archive.open(member) as stream, contextlib.suppress(_Pickled):
                arrays[member.filename.removesuffix(".npy")] = _load(stream, member.file_size)
    return named_arrays_table(arrays, {}, "a NumPy archive")


class _Pickled(ValueError):
    """An array of Python objects, which is never loaded: that could run any code."""


def _load(stream: IO[bytes], size: int) -> NDArray[Any]:
    """One .npy array. Its header is checked first, so that a wrong shape allocates nothing."""
    npy: Any = np.lib.format
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise _Pickled(
            "it holds pickled Python objects, which are not safe to load: save an array of numbers"
        )
    check_size(rows=max(shape, default=0))
    if math.prod(shape) * dtype.itemsize > size:
        raise ValueError(f"it is cut short: too small for an array of shape {shape}")
    stream.seek(0)
    return np.asarray(npy.read_array(stream, allow_pickle=False))
