"""Surface maps in FITS files: latitude-longitude images, and HEALPix tables."""

from __future__ import annotations

import contextlib
import gzip
import io
import warnings
import zlib
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from .._base.arrays import Array, as_floats
from .._base.messages import describe, nearest, warn

_SIGNATURE = b"SIMPLE  ="
#: What gzip and astropy raise for a damaged file.
_DAMAGE = (OSError, ValueError, TypeError, LookupError, AttributeError, EOFError, zlib.error)
#: In pixels: how far a stated coordinate may lie from the centre that we take it for.
_GRID_TOLERANCE = 1e-3


def is_fits(file: IO[bytes]) -> bool:
    """Whether this is a FITS file, gzipped or not. It is left at its start."""
    start = file.read(4096)
    file.seek(0)
    with contextlib.suppress(OSError, EOFError, zlib.error):
        start = gzip.GzipFile(fileobj=io.BytesIO(start)).read(len(_SIGNATURE))
    return start.startswith(_SIGNATURE)


@contextlib.contextmanager
def _opened(content: bytes, label: str) -> Iterator[Any]:
    """The file's parts, with all of their data read."""
    from astropy.io import fits

    with contextlib.ExitStack() as stack:
        try:
            # Whatever is wrong with the data raises an error. The warnings are about headers' style.
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                plain = content if content.startswith(_SIGNATURE) else gzip.decompress(content)
                parts = stack.enter_context(fits.open(io.BytesIO(plain)))
                with_data = [part for part in parts if part.data is not None]
        except (*_DAMAGE, fits.VerifyError) as error:
            raise ValueError(f"{label} is damaged: {describe(error)}") from None
        try:
            yield with_data
        except fits.VerifyError as error:
            # A card is parsed only when it is read.
            raise ValueError(f"{label} is damaged: {describe(error)}") from None


def _is_healpix(part: Any) -> bool:
    header = part.header
    return str(header.get("PIXTYPE", "")).strip().upper() == "HEALPIX" or "NSIDE" in header


def read_image(content: bytes, label: str, nwav: int) -> Array:
    """The first image, as (rows, columns) or (rows, columns, nwav), north first and from 180° W."""
    with _opened(content, label) as parts:
        if any(map(_is_healpix, parts)):
            raise ValueError(f"{label} holds a HEALPix map, not an image: read it with load_healpix")
        image = next((part for part in parts if part.is_image), None)
        if image is None:
            raise ValueError(f"{label} is a FITS file with no image in it")
        values = as_floats("the image", np.array(image.data))
        if values.ndim < 2 or values[..., 0, 0].size not in (1, nwav):
            bands = f", or a cube of {nwav} of them" if nwav > 1 else ""
            raise ValueError(f"{label} has an image of shape {values.shape}: it must have two axes{bands}")
        planes = values.reshape(-1, *values.shape[-2:])
        rows, columns = _pixel_order(image.header, planes.shape[1], planes.shape[2], label)
    planes = planes[:, rows][:, :, columns]
    return np.asarray(planes[0] if len(planes) == 1 else np.moveaxis(planes, 0, -1))


def _pixel_order(header: Any, rows: int, columns: int, label: str) -> tuple[Any, Any]:
    """The rows from north to south, and the columns from 180° W eastward."""
    if not any(key in header for key in ("CDELT1", "CD1_1")):
        # FITS counts rows from the bottom of the picture.
        return np.arange(rows)[::-1], np.arange(columns)

    from astropy.wcs import WCS

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            coordinates = WCS(header, naxis=2)
        except ValueError as error:
            reason = str(error).strip().rpartition("\n")[2]
            raise ValueError(f"the coordinates in {label} cannot be read: {reason}") from None
    lon, lat = coordinates.wcs_pix2world(*np.meshgrid(np.arange(columns), np.arange(rows)), 0)
    # Where each pixel belongs. On our grid, these are whole numbers.
    row = (90 - lat) * rows / 180 - 0.5
    column = ((lon + 180) % 360) * columns / 360 - 0.5
    row_order, column_order = np.argsort(row[:, 0]), np.argsort(column[0])
    if not (
        np.all(np.abs(row[row_order] - np.arange(rows)[:, None]) < _GRID_TOLERANCE)
        and np.all(np.abs(column[:, column_order] - np.arange(columns)) < _GRID_TOLERANCE)
    ):
        raise ValueError(
            f"the coordinates in {label} are not an even grid of longitude and latitude over the whole "
            "sphere, with pixels' edges at the poles and at 180°: resample it, and pass the array"
        )
    return row_order, column_order


def read_healpix(
    content: bytes, label: str, nested: bool, column: str | None, nwav: int
) -> tuple[Array, bool]:
    """The pixels, as (12 nside², 1) or (12 nside², nwav), and whether their order is the nested one."""
    with _opened(content, label) as parts:
        table = next((part for part in parts if _is_healpix(part) and hasattr(part, "columns")), None)
        if table is None:
            raise ValueError(f"{label} has no HEALPix table: read a latitude-longitude image with load_image")
        header, names = table.header, list(table.columns.names)
        # An explicit index numbers the pixels in the first column.
        index = names.pop(0) if str(header.get("INDXSCHM", "")).strip().upper() == "EXPLICIT" else None
        chosen = _columns(names, column, nwav, label)
        pixels = np.column_stack([as_floats(name, np.ravel(table.data[name])) for name in chosen])
        numbers = np.arange(len(pixels)) if index is None else np.ravel(table.data[index]).astype(np.int64)
        nside, nested = header.get("NSIDE"), _is_nested(header, nested, label)
    count = 12 * nside**2 if isinstance(nside, int) else len(pixels)
    if len(numbers) != count or not np.array_equal(np.sort(numbers), np.arange(count)):
        raise ValueError(f"{label} does not have each of its {count} pixels once: the map must be whole")
    return pixels[np.argsort(numbers)], nested


def _columns(names: list[str], column: str | None, nwav: int, label: str) -> list[str]:
    """The column that was asked for; else one for each band, if they are as many; else the first."""
    if column is not None:
        if column not in names:
            raise KeyError(f"{label} has no column {column!r}. {nearest(column, names)}")
        return [column]
    if not names:
        raise ValueError(f"{label} has no column of values")
    if len(names) not in (1, nwav):
        warn(f"{label} has the columns {', '.join(names)}, and the first is taken: choose one with column=")
        return names[:1]
    return names


def _is_nested(header: Any, nested: bool, label: str) -> bool:
    ordering = str(header.get("ORDERING", "")).strip().upper()
    if ordering in ("NESTED", "NEST"):
        return True
    if ordering == "RING":
        if nested:
            raise ValueError(f"{label} says that it is in ring order, but nested=True was given")
        return False
    if ordering:
        raise ValueError(f"{label} has ORDERING = {ordering!r}, and only RING and NESTED can be read")
    if not nested:
        warn(f"{label} does not state its ORDERING, and is taken to be in ring order: else pass nested=True")
    return nested
