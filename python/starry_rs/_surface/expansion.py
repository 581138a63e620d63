"""Images and HEALPix maps as coefficients, of shape (N, nwav)."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from .._base.arrays import Array, number
from .extremes import lowest_intensity, rounding_error
from .images import healpix_bands, image_bands


class Adjustments(NamedTuple):
    """The options that `load_image` and `load_healpix` share."""

    normalize: bool
    smoothing: float | None
    nonnegative: bool


def expand_image(source: Any, lmax: int, nwav: int, adjustments: Adjustments) -> Array:
    """The coefficients of a latitude-longitude image, in an array or a file."""
    bands = [_core.expand_image(image.ravel(), image.shape[1], lmax) for image in image_bands(source, nwav)]
    return _adjusted(bands, nwav, adjustments)


def expand_healpix(
    source: Any, nested: bool, column: str | None, lmax: int, nwav: int, adjustments: Adjustments
) -> Array:
    """The coefficients that best fit a HEALPix map, in an array or a file."""
    pixels, nested = healpix_bands(source, nested, column, nwav)
    return _adjusted([_core.expand_healpix(band, nested, lmax) for band in pixels], nwav, adjustments)


def _adjusted(bands: list[Array], nwav: int, adjustments: Adjustments) -> Array:
    normalize, smoothing, nonnegative = adjustments
    sigma = 0.0 if smoothing is None else number("smoothing", smoothing, "deg")
    columns = []
    for band in bands:
        y = _core.smoothed(band, sigma)
        if (normalize or nonnegative) and y[0] <= rounding_error(y):
            aim = "made non-negative" if nonnegative else "scaled to Y(0,0) = 1; a Map takes normalize=False"
            raise ValueError(f"the image's mean is {y[0] / math.pi:.3g}, not above 0, so it cannot be {aim}")
        if normalize:
            y /= y[0]
        if nonnegative and (lowest := lowest_intensity(y)) < 0:
            mean = y[0] / math.pi
            y[1:] *= mean / (mean - lowest + rounding_error(y))
        columns.append(y)
    return np.broadcast_to(np.column_stack(columns), (len(bands[0]), nwav))
