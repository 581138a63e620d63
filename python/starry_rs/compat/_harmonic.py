"""starry's usual map: spherical harmonics in emitted light."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._adapters.variables import has_variables
from .._base.arrays import Array
from .._model.map import Map
from . import _features, _grids, _images, _minimum, _tensors
from ._arguments import fitted, ignore, parameter, whole
from ._base import MapBase, require_one_band
from ._rotations import RADIANS_PER_DEGREE, Harmonics, harmonics, rotation_matrix
from ._tensors import Value
from ._units import Measured, to_shown_unit

# Keywords of `load`, in starry 1.0 or 1.2, that tune searches and samplings which are exact here.
_NOT_NEEDED_BY_LOAD = ("oversample", "ntries", "sampling_factor", "nside", "max_iter")


class HarmonicMap(MapBase):
    """A surface of spherical harmonics, which may be limb darkened. `Map` makes one."""

    inc = Measured("angle_unit", "The inclination of the spin axis.")
    obl = Measured("angle_unit", "The angle of the spin axis on the sky, anticlockwise from up.")

    def reset(self, **keywords: Any) -> None:
        """Return to a uniform map, or to the `amp`, `inc` and `obl` given, with no data or prior."""
        self.inc = keywords.pop("inc", to_shown_unit(self, "angle_unit", 90.0))
        self.obl = keywords.pop("obl", 0.0)
        super().reset(**keywords)

    def intensity_design_matrix(self, lat: object = 0, lon: object = 0) -> Value:
        """The matrix P with intensity = `amp` · P @ `y`, without limb darkening."""
        return self._result(self._surface().brightness * harmonics(self._ydeg, *self._points(lat, lon)))

    def intensity(
        self, lat: object = 0, lon: object = 0, *, limbdarken: bool = True, **keywords: Any
    ) -> Value:
        """The intensity at points of the surface, limb darkened as seen from above the point (0, 0)."""
        keywords.pop("theta", None)
        ignore("intensity", keywords)
        return self._result(_images.intensity(self._surface(), *self._points(lat, lon), limbdarken))

    def _points(self, lat: object, lon: object) -> tuple[Value, Value]:
        angles = self._degrees("lat", lat), self._degrees("lon", lon)
        xp = _tensors.namespace(*angles)
        lats, lons = xp.broadcast_arrays(xp.atleast_1d(angles[0]), angles[1])
        return lats, lons

    def get_latlon_grid(self, res: int = 300, projection: str = "ortho") -> tuple[Value, Value]:
        """The latitude and longitude of each pixel of `render`."""
        name = _grids.projection_name(projection)
        lat, lon = _grids.on_sky(res, self._surface().globe()) if name == "ortho" else _grids.flat(name, res)
        return self._in_angle_unit(lat), self._in_angle_unit(lon)

    def render(self, res: int = 300, projection: str = "ortho", theta: object = 0.0) -> Value:
        """An image with its first row at the bottom, or one for each `theta` or wavelength bin.

        Only `ortho` is turned, tilted and limb darkened.
        """
        name = _grids.projection_name(projection)
        return self._result(_images.render(self._surface(), res, name, self._degrees("theta", theta)))

    def show(self, **keywords: Any) -> None:
        """Draw `render`, or `image` if given; several frames make an animation.

        Takes the keywords of `render`, and `ax`, `cmap`, `norm`, `colorbar`, `grid`, `figsize`, `file`,
        `dpi` and `interval`. `bitrate`, `html5_video` and `screen` are accepted and do nothing. A map that
        holds variables is drawn at a `point` of a PyMC `model`.
        """
        from ._show import show_map

        show_map(self, **keywords)

    def rotate(self, axis: object, theta: object) -> None:
        """Turn the coefficients anticlockwise by `theta` about `axis`."""
        direction, angle = parameter("axis", axis, (3,)), self._angle("theta", theta)
        if has_variables(self._y, direction, angle):
            self._set_relief(_tensors.dot(rotation_matrix(self._ydeg, direction, angle), self._y)[1:])
            return
        turned = Map(self._ydeg, self._nw or 1, axis=direction)
        turned.y = self._y.reshape(turned.y.shape)
        turned.rotate(angle)
        self._set_relief(turned.y.reshape(self._y.shape)[1:])

    def _angle(self, name: str, value: object) -> Value:
        return parameter(name, self._degrees(name, value), ())

    def spot(
        self,
        *,
        contrast: object = 1.0,
        radius: object = None,
        lat: object = 0.0,
        lon: object = 0.0,
        spot_pts: int = 1000,
        spot_eps: float = 1e-9,
        spot_smoothing: float | None = None,
        spot_fac: float = 300.0,
        **keywords: Any,
    ) -> None:
        """Add a round spot, of 20° by default, whose centre is darker by `contrast`/π whatever `amp` is.

        Its edge has the steepness `spot_fac`, is fitted at `spot_pts` points with the ridge `spot_eps`,
        and is blurred by `spot_smoothing` radians: by default 2/`ydeg`, and at most 0.5.
        """
        ignore("spot", keywords)
        size = 20.0 if radius is None else self._angle("radius", radius)
        zonal = _features.top_hat(self._ydeg, size, whole("spot_pts", spot_pts, 2), spot_eps, spot_fac)
        blur = 2 / max(self._ydeg, 4) if spot_smoothing is None else spot_smoothing
        self._add(zonal, parameter("contrast", contrast, self._bands), lat, lon, blur)

    def add_spot(
        self,
        amp: object = None,
        intensity: object = None,
        relative: bool = True,
        sigma: object = 0.1,
        lat: object = 0.0,
        lon: object = 0.0,
    ) -> None:
        """Add starry 1.0's Gaussian spot, by the change in luminosity `amp` or in central `intensity`."""
        if (amp is None) == (intensity is None):
            raise ValueError("give either amp or intensity")
        zonal = _features.gaussian(self._ydeg, parameter("sigma", sigma, ()))
        if amp is not None:
            size = parameter("amp", amp, self._bands) / zonal[0]
        else:
            size = parameter("intensity", intensity, self._bands)
            if relative:
                size = size * np.pi * _images.intensity(self._surface(), *self._points(lat, lon), False)[0]
        self._add(zonal, size * self._amp if relative else size, lat, lon)

    def _add(self, zonal: Value, size: Value, lat: object, lon: object, blur: float = 0.0) -> None:
        feature = _features.placed(self._ydeg, zonal, self._angle("lat", lat), self._angle("lon", lon), blur)
        feature = parameter("the spot", feature, (self.Ny,))
        self._adopt(self._surface().weights + _tensors.outer(feature, size))

    def load(
        self,
        image: object,
        extent: object = (-180, 180, -90, 90),
        smoothing: float | None = None,
        fac: float = 1.0,
        eps: float = 1e-12,
        force_psd: bool = False,
        *,
        sigma: float | None = None,
        **keywords: Any,
    ) -> None:
        """Set `amp` and `y` from a picture file, "earth", or an array of intensities with the south first.

        `smoothing`, which starry 1.0 calls `sigma`, is a blur in radians, 1/`ydeg` by default. `force_psd`
        lowers the contrast until no point is negative. Every pixel counts, so `fac` and `eps` are not needed.
        """
        require_one_band(self, "load")
        ignore("load", {name: None for name in keywords if name not in _NOT_NEEDED_BY_LOAD})
        if smoothing is None:
            smoothing = 1 / max(self._ydeg, 1) if sigma is None else sigma
        elif sigma is not None:
            raise ValueError("smoothing and sigma are two names for the same blur: give only one of them")
        loaded = Map(self._ydeg)
        pixels = _features.picture(image, extent, least_rows=max(180, 4 * self._ydeg))
        loaded.load_image(pixels, normalize=False, smoothing=np.degrees(smoothing), nonnegative=force_psd)
        # starry gives an albedo of ones the amp 1/π.
        self._adopt(loaded.y / self._surface().brightness ** 2)

    def minimize(
        self, oversample: int = 1, ntries: int = 1, bounds: object = None, return_info: bool = False
    ) -> tuple[Any, ...]:
        """Latitude, longitude and intensity where `y` is darkest, without limb darkening.

        `bounds` is ((south, north), (west, east)) in degrees. The search is always thorough, so `oversample`
        and `ntries` are not needed. `return_info` adds a SciPy `OptimizeResult`.
        """
        require_one_band(self, "minimize")
        limits = None if bounds is None else fitted("bounds", bounds, (2, 2))
        if limits is not None and (limits[:, 0] > limits[:, 1]).any():
            raise ValueError(f"bounds is {bounds}; it must be ((south, north), (west, east))")
        place = _minimum.darkest_place(self._y, limits)
        # A minimum's value has the derivative of the intensity at a place that is held still.
        still = _tensors.held_still(place)
        value = _images.intensity(self._surface()._replace(amp=1.0), still[:1], still[1:], False)[0]
        found = self._in_angle_unit(place[0]), self._in_angle_unit(place[1]), self._result(self._amp * value)
        if not return_info:
            return found
        from scipy.optimize import OptimizeResult

        return (*found, OptimizeResult(x=place * RADIANS_PER_DEGREE, fun=value, success=True, status=0))

    def get_pixel_transforms(
        self, oversample: float = 2, lam: float = 1e-6, eps: float = 1e-6
    ) -> tuple[Array, ...]:
        """`lat, lon, Y2P, P2Y, Dx, Dy`, on a Mollweide grid of about `oversample * Ny` points.

        Y2P takes coefficients to pixels, and P2Y, with the ridge `lam`, takes them back. Dx and Dy give the
        change per radian of longitude and of latitude of the map that fits the pixels; `eps` is not needed.
        """
        lat, lon = _grids.pixels(oversample * self.Ny)
        basis = Harmonics(self._ydeg).linearised({"lat": lat, "lon": lon}, ["lon", "lat"])
        to_pixels, *derivatives = (self._surface().brightness * matrix for matrix in basis)
        to_harmonics = np.linalg.solve(to_pixels.T @ to_pixels + lam * np.eye(self.Ny), to_pixels.T)
        matrices = (
            to_pixels,
            to_harmonics,
            *(derivative @ to_harmonics / RADIANS_PER_DEGREE for derivative in derivatives),
        )
        return self._in_angle_unit(lat), self._in_angle_unit(lon), *map(self._result, matrices)
