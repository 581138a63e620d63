"""HDF5 and netCDF-4 files, through h5py."""

from __future__ import annotations

import contextlib
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..names import roles
from ..options import ReadOptions
from ..table import Table, check_size, choose_table, quote
from . import eureka
from .arrays import array_table, named_arrays_table


def read_hdf5(file: IO[bytes], options: ReadOptions) -> Table:
    """Read the group of arrays, or the table, that holds the observations."""
    import h5py

    try:
        with h5py.File(file, "r") as root:
            # What could be a table: each group with its arrays, and each array that has named fields.
            places: dict[str, dict[str, Any]] = {}

            def visit(path: str, item: Any) -> None:
                if isinstance(item, h5py.Dataset) and item.shape is not None and _is_stored_here(item):
                    place = path if item.dtype.names else path.rpartition("/")[0]
                    places.setdefault(place, {})[path.rpartition("/")[2]] = item

            root.visititems(visit)
            if not places:
                raise ValueError("it holds no arrays of numbers")
            paths = dict(enumerate(places, 1))
            likely = [i for i, path in paths.items() if roles(_names(places[path])) >= 2]
            wanted = options.hdu.strip("/") if isinstance(options.hdu, str) else options.hdu
            path = paths[choose_table(paths, likely, wanted, "group")]
            table = _table(places[path], f"HDF5 group {quote(path)}" if path else "an HDF5 file", options)
            table.keywords = _attributes(root) | _attributes(root[path or "/"]) | table.keywords
            table.declares_units = True
            return table
    except (OSError, KeyError) as problem:
        raise ValueError(f"this HDF5 file is damaged or cut short ({problem})") from None


def _is_stored_here(dataset: Any) -> bool:
    """Whether an array is in this file. It may point at others, which the user has not asked us to read."""
    return not dataset.is_virtual and not dataset.external


def _names(datasets: dict[str, Any]) -> list[str]:
    return [field for name, dataset in datasets.items() for field in dataset.dtype.names or [name]]


def _table(datasets: dict[str, Any], description: str, options: ReadOptions) -> Table:
    datasets = {
        name: dataset for name, dataset in datasets.items() if dataset.ndim <= 2 or name in eureka.SPECTRA
    }
    check_size(
        size=sum(dataset.nbytes for dataset in datasets.values()),
        rows=max((max(dataset.shape, default=0) for dataset in datasets.values()), default=0),
    )
    arrays = {name: _array(dataset) for name, dataset in datasets.items()}
    attributes = {name: _attributes(dataset) for name, dataset in datasets.items()}
    if spectra := eureka.stage_3_table(arrays, attributes, options):
        return spectra
    if eureka.is_stage_4(arrays):
        return eureka.stage_4_table(arrays, attributes, options)
    if len(arrays) == 1:
        return array_table(next(iter(arrays.values())), description)
    units = {name: found.get("UNITS") or found.get("UNIT", "") for name, found in attributes.items()}
    return named_arrays_table(arrays, units, description)


def _array(dataset: Any) -> NDArray[Any]:
    """The values, unpacked as netCDF's attributes say."""
    import h5py

    if h5py.check_string_dtype(dataset.dtype):
        return np.asarray(dataset.asstr(errors="replace")[()], dtype=str)
    array = np.asarray(dataset[()])
    if array.dtype.kind in "iuf" and array.ndim:
        attributes = dataset.attrs
        if "_FillValue" in attributes:
            array = np.where(array == attributes["_FillValue"], np.nan, array)
        if "scale_factor" in attributes or "add_offset" in attributes:
            array = array * attributes.get("scale_factor", 1.0) + attributes.get("add_offset", 0.0)
    return array


def _attributes(item: Any) -> dict[str, str]:
    """The attributes that are one number or text, by their names in capitals."""
    found = {}
    for name in item.attrs:
        with contextlib.suppress(OSError, TypeError, ValueError):
            value = np.asarray(item.attrs[name]).item()
            found[name.upper()] = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return found
