"""Pictures and pixel arrays, as one array of intensities for each band."""

from __future__ import annotations

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from typing import IO, TYPE_CHECKING, Any

import numpy as np

from .._base.arrays import Array, as_floats
from .._base.atomic import user_path
from . import fits

if TYPE_CHECKING:
    from PIL.Image import Image

# The share of red, green and blue in grey, from ITU-R BT.601.
_LUMA = (0.299, 0.587, 0.114)

# The value by which HEALPix marks a pixel without data.
_UNSEEN = -1.6375e30


def image_bands(source: Any, nwav: int) -> list[Array]:
    """One image for each band, or one for all."""
    if _is_file(source):
        with _opened(source) as (file, label):
            if not fits.is_fits(file):
                return [_decode_file(file, label)]
            source = fits.read_image(file.read(), label, nwav)
    pillow = sys.modules.get("PIL.Image")
    if pillow and isinstance(source, pillow.Image):
        return [_decode(source)]

    values = _finite("the image", source)
    if values.size and values.ndim == 2:
        return [values]
    if values.size and values.ndim == 3 and values.shape[2] == nwav:
        return list(np.moveaxis(values, 2, 0))
    if values.size and values.ndim == 3 and values.shape[2] <= 4:
        return [_grey(values)]
    bands = f", or {nwav} bands" if nwav > 1 else ""
    raise ValueError(
        f"the image has shape {values.shape}: it must be (rows, columns), "
        f"with a last axis only for 3 or 4 colour channels{bands}"
    )


def healpix_bands(source: Any, nested: bool, column: str | None, nwav: int) -> tuple[list[Array], bool]:
    """One row of pixels for each band, or one for all; and whether their order is the nested one."""
    if _is_file(source):
        with _opened(source) as (file, label):
            if not fits.is_fits(file):
                raise ValueError(
                    f"{label} is not a FITS file: pass the pixels as an array, or use load_image"
                )
            source, nested = fits.read_healpix(file.read(), label, nested, column, nwav)
    elif column is not None:
        raise ValueError("column chooses among a FITS file's columns, and an array has none")
    values = _finite("the HEALPix map", source)
    if values.ndim == 0 or values.shape[1:] not in ((), (1,), (nwav,)):
        bands = f" or (12 nside², {nwav})" if nwav > 1 else ""
        raise ValueError(f"the HEALPix map has shape {values.shape}: it must be (12 nside²,){bands}")
    if unseen := np.count_nonzero(np.abs(values / _UNSEEN - 1) < 1e-6):
        raise ValueError(f"the HEALPix map has {unseen} UNSEEN pixels: fill them, since every one counts")
    return [np.ascontiguousarray(band) for band in np.atleast_2d(values.T)], bool(nested)


def _finite(name: str, source: Any) -> Array:
    values = as_floats(name, source)
    if missing := values.size - np.count_nonzero(np.isfinite(values)):
        raise ValueError(
            f"{name} has {missing} values that are NaN, infinite or masked: fill them, since every one counts"
        )
    return values


def _is_file(source: Any) -> bool:
    return isinstance(source, str | bytes | os.PathLike) or hasattr(source, "read")


@contextlib.contextmanager
def _opened(source: Any) -> Iterator[tuple[IO[bytes], str]]:
    """A path or an open file, as a file that is at its start and can return there; and what to call it."""
    if hasattr(source, "read"):
        yield _rewound(source), str(getattr(source, "name", "the file"))
    else:
        with user_path(source).open("rb") as file:
            yield _rewound(file), os.fsdecode(source)


def _rewound(file: IO[bytes]) -> IO[bytes]:
    try:
        file.seek(0)
    except (AttributeError, OSError):
        return io.BytesIO(file.read())
    return file


def _decode_file(file: IO[bytes], label: str) -> Array:
    from PIL import Image, UnidentifiedImageError

    try:
        with Image.open(file) as image:
            return _decode(image)
    except UnidentifiedImageError:
        raise ValueError(f"{label} is not a picture in a known format, such as PNG, JPEG or FITS") from None
    except Image.DecompressionBombError as error:
        raise ValueError(f"{label} is too large to read: {error}") from None
    except (OSError, SyntaxError) as error:
        raise ValueError(f"{label} is damaged: {error}") from None


def _decode(image: Image) -> Array:
    """A picture's brightness, from 0 for black to 1 for white, turned as its EXIF orientation says."""
    from PIL import ImageOps

    if image.format == "FITS":
        raise ValueError("Pillow misreads most FITS files: pass the file's path instead")
    image = ImageOps.exif_transpose(image)
    if image.mode == "F":
        return _finite("the image", np.asarray(image))
    if image.mode.startswith("I"):
        return as_floats("the image", np.asarray(image) / 65535)
    transparent = image.mode[-1] in "Aa" or "transparency" in image.info
    mode = ("L" if image.mode in ("1", "L", "LA") else "RGB") + "A" * transparent
    return _grey(np.atleast_3d(np.asarray(image.convert(mode))) / 255)


def _grey(channels: Array) -> Array:
    """The brightness of grey, grey and alpha, RGB or RGBA channels, seen against black."""
    depth = channels.shape[2]
    grey = channels[..., :3] @ _LUMA if depth > 2 else channels[..., 0]
    if depth % 2:
        return grey
    alpha = channels[..., -1]
    opaque = 1 if alpha.max() <= 1 else 255 if alpha.max() <= 255 else 65535
    return np.asarray(grey * (alpha / opaque), dtype=np.float64)
