"""Gaussians and spots, as the coefficients that they add to a map: (N, 1) or (N, nwav)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import _core
from .._base.arrays import Array, as_floats, number
from .._base.messages import warn


def gaussian(lmax: int, nwav: int, sigma: Any, amp: Any, lat: Any, lon: Any) -> Array:
    """The coefficients of `Map.add_gaussian`."""
    sigma = number("sigma", sigma, "deg")
    shape = _core.expand_gaussian(lmax, sigma, number("lat", lat, "deg"), number("lon", lon, "deg"))
    if sigma < 1 and sigma * (lmax + 1) < 20:
        warn(f"sigma is in degrees, and {sigma:g}° is far too narrow for lmax = {lmax} to show")
    return np.outer(shape, _strength("amp", amp, nwav))


def spot(lmax: int, nwav: int, contrast: Any, radius: Any, lat: Any, lon: Any, smoothing: Any) -> Array:
    """The coefficients of `Map.spot`."""
    place = number("lat", lat, "deg"), number("lon", lon, "deg")
    disc = _core.expand_cap(lmax, number("radius", radius, "deg"), *place)
    if smoothing is None:
        smoothing = math.degrees(2 / max(lmax, 1))
    shape = _core.smoothed(disc, number("smoothing", smoothing, "deg"))
    return -np.outer(shape, _strength("contrast", contrast, nwav))


def _strength(name: str, value: Any, nwav: int) -> Array:
    values = as_floats(name, value)
    if values.shape not in ((), (1,), (nwav,)) or not np.isfinite(values).all():
        allowed = "a finite number" + (f", or {nwav} of them" if nwav > 1 else "")
        raise ValueError(f"{name} = {value!r} is not allowed: it must be {allowed}")
    return values
