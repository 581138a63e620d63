"""The methods of `Map` that build and examine its surface."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from .. import _core
from .._base.arrays import Array, as_floats, number
from .._base.messages import warn

if TYPE_CHECKING:
    import os

    from numpy.typing import ArrayLike

    from .._model.map import Map
    from .grid import PixelTransforms


class SurfaceMethods:
    """The methods of `Map` that build and examine its surface."""

    __slots__ = ()

    def load_image(
        self,
        array_or_path: ArrayLike | str | os.PathLike[str],
        *,
        normalize: bool = True,
        smoothing: float | None = None,
        nonnegative: bool = False,
    ) -> None:
        """Replace the coefficients with the expansion of a latitude-longitude image.

        The first row is at the north, the first column at 180° W, and values sit at pixel centres.

        Args:
            array_or_path: Intensities of shape (rows, columns) or (rows, columns, nwav), or a picture:
                a PNG or JPEG file, or an RGB or RGBA array. Colour becomes grey, and transparency dark.
            normalize: Scale each band to Y(0,0) = 1. If false, the values are intensities as they stand.
            smoothing: The standard deviation, in degrees, of a Gaussian blur that damps ringing.
            nonnegative: Lower the contrast just enough that the map is nowhere negative.
        """
        from .images import image_bands

        this = cast("Map", self)
        images = image_bands(array_or_path, this.nwav)
        bands = [_core.expand_image(image.ravel(), image.shape[1], this.lmax) for image in images]
        _load(this, bands, normalize, smoothing, nonnegative)

    def load_healpix(
        self,
        array: ArrayLike,
        *,
        nested: bool = False,
        normalize: bool = True,
        smoothing: float | None = None,
        nonnegative: bool = False,
    ) -> None:
        """Replace the coefficients with those that best fit a HEALPix map.

        `array` has shape (12 nside²,) or (12 nside², nwav), in ring order unless `nested`. Its φ is our
        longitude. The other options are those of `load_image`.
        """
        from .images import healpix_bands

        this = cast("Map", self)
        pixels = healpix_bands(array, this.nwav)
        bands = [_core.expand_healpix(band, bool(nested), this.lmax) for band in pixels]
        _load(this, bands, normalize, smoothing, nonnegative)

    def add_gaussian(
        self, sigma: float = 10.0, amp: ArrayLike = 1.0, lat: float = 0.0, lon: float = 0.0
    ) -> None:
        """Add a Gaussian of standard deviation `sigma` degrees, centred on (`lat`, `lon`).

        Its peak is `amp` times the intensity of a uniform map, 1/π: a number, or one for each band.
        """
        this = cast("Map", self)
        sigma = number("sigma", sigma, "deg")
        shape = _core.expand_gaussian(this.lmax, sigma, number("lat", lat, "deg"), number("lon", lon, "deg"))
        if sigma < 1 and sigma * (this.lmax + 1) < 20:
            message = f"sigma is in degrees, and {sigma:g}° is far too narrow for lmax = {this.lmax} to show"
            warn(message)
        this._store(this._table("y") + np.outer(shape, _strength("amp", amp, this.nwav)))

    def spot(
        self,
        contrast: ArrayLike = 1.0,
        radius: float = 20.0,
        lat: float = 0.0,
        lon: float = 0.0,
        *,
        smoothing: float | None = None,
    ) -> None:
        """Add a round spot that reaches `radius` degrees from (`lat`, `lon`).

        Args:
            contrast: The share of a uniform map's intensity that the spot takes away: 1 is black, and a
                negative value is bright. A number, or one for each band.
            smoothing: The standard deviation, in degrees, of the blur that keeps the edge from ringing.
                The default is 2/`lmax` radians, and 0 gives the plain expansion of the disc.
        """
        this = cast("Map", self)
        place = number("lat", lat, "deg"), number("lon", lon, "deg")
        disc = _core.expand_cap(this.lmax, number("radius", radius, "deg"), *place)
        if smoothing is None:
            smoothing = math.degrees(2 / max(this.lmax, 1))
        shape = _core.smoothed(disc, number("smoothing", smoothing, "deg"))
        this._store(this._table("y") - np.outer(shape, _strength("contrast", contrast, this.nwav)))

    def minimize(self) -> tuple[Any, Any, Any]:
        """The `(lat, lon, intensity)` of the dimmest place on the surface, without limb darkening.

        They are floats, or arrays over the bands. Of several equal places, any one is given.
        """
        return _extreme(cast("Map", self), brightest=False)

    def maximize(self) -> tuple[Any, Any, Any]:
        """The `(lat, lon, intensity)` of the brightest place on the surface. See `minimize`."""
        return _extreme(cast("Map", self), brightest=True)

    def is_physical(self) -> bool:
        """Whether, in every band, the surface is nowhere negative and the law is sound.

        A sound law is nowhere negative, and never brightens towards the limb.
        """
        from .laws import is_sound

        this = cast("Map", self)
        # Kipping's q gives only sound laws, though on its border the rounding of u might not.
        sound = this.udeg == 0 or (this._state.holds_q and this.law == "polynomial")
        laws = () if sound else set(map(tuple, this._table("u").T.tolist()))
        return (
            min(this._luminosities()) >= 0
            and all(is_sound(this.law, u) for u in laws)
            and all(_core.extreme(y, False)[2] >= -_rounding(y) for y in this._table("y").T)
        )

    def pixel_transforms(self, oversample: float = 2) -> PixelTransforms:
        """An equal-area grid with `oversample` points for each coefficient, and the matrices to and from it.

        Returns `(lat, lon, to_pixels, to_harmonics)`. `to_pixels @ y` is the intensity at each point,
        without a body's `L`, and `to_harmonics` is the least-squares inverse.
        """
        from .grid import pixel_transforms

        return pixel_transforms(cast("Map", self).lmax, number("oversample", oversample))


def _rounding(y: Array) -> float:
    """A bound on the rounding error of an intensity, which is at most |y|(lmax + 1)/π."""
    return math.hypot(*(1e-15 * y).tolist()) * math.isqrt(y.size)


def _strength(name: str, value: ArrayLike, nwav: int) -> Array:
    values = as_floats(name, value)
    if values.shape not in ((), (1,), (nwav,)) or not np.isfinite(values).all():
        allowed = "a finite number" + (f", or {nwav} of them" if nwav > 1 else "")
        raise ValueError(f"{name} = {value!r} is not allowed: it must be {allowed}")
    return values


def _load(
    surface: Map, bands: list[Array], normalize: bool, smoothing: float | None, nonnegative: bool
) -> None:
    """Apply the options of a loader to each band's coefficients, and store them."""
    from .._model.bodies import Body

    normalize = normalize or isinstance(surface, Body)
    sigma = 0.0 if smoothing is None else number("smoothing", smoothing, "deg")
    columns = np.empty((surface.N, len(bands)))
    for column, band in zip(columns.T, bands, strict=True):
        y = _core.smoothed(band, sigma)
        if (normalize or nonnegative) and y[0] <= _rounding(y):
            aim = "made non-negative" if nonnegative else "scaled to Y(0,0) = 1; a Map takes normalize=False"
            raise ValueError(f"the image's mean is {y[0] / math.pi:.3g}, not above 0, so it cannot be {aim}")
        if normalize:
            y /= y[0]
        if nonnegative and (lowest := _core.extreme(y, False)[2]) < 0:
            mean = y[0] / math.pi
            y[1:] *= mean / (mean - lowest + _rounding(y))
        column[:] = y
    surface._store(np.broadcast_to(columns, (surface.N, surface.nwav)))


def _extreme(surface: Map, brightest: bool) -> tuple[Any, Any, Any]:
    found = []
    for y, scale in zip(surface._table("y").T, surface._luminosities(), strict=True):
        lat, lon, intensity = _core.extreme(y, brightest == (scale >= 0))
        found.append((lat, lon, scale * intensity + 0.0))
    if surface.nwav == 1:
        return found[0]
    lats, lons, intensities = np.transpose(found)
    return lats, lons, intensities
