"""starry's usual map: spherical harmonics in emitted light."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._base.arrays import Array
from .._model.map import Map
from . import _features, _grids
from ._base import MapBase
from ._units import Measured
from ._values import finite, fitted, ignore, result, whole


class HarmonicMap(MapBase):
    """A surface of spherical harmonics, which may be limb darkened. `Map` makes one."""

    inc = Measured("angle_unit", "The inclination of the spin axis.")
    obl = Measured("angle_unit", "The angle of the spin axis on the sky, anticlockwise from up.")

    # The value of a uniform map with amp = 1, times π.
    _brightness = 1.0

    def reset(self, **keywords: Any) -> None:
        """Return to a uniform map, or to the `amp`, `inc` and `obl` given, with no data or prior."""
        self.inc = keywords.pop("inc", self._shown("angle_unit", 90.0))
        self.obl = keywords.pop("obl", 0.0)
        super().reset(**keywords)

    def intensity_design_matrix(self, lat: Any = 0, lon: Any = 0) -> Any:
        """The matrix P with intensity = `amp` · P @ `y`, without limb darkening."""
        return result(self._basis(*self._points(lat, lon)))

    def intensity(self, lat: Any = 0, lon: Any = 0, *, limbdarken: bool = True, **keywords: Any) -> Any:
        """The intensity at points of the surface, limb darkened as seen from above the point (0, 0)."""
        keywords.pop("theta", None)
        ignore("intensity", keywords)
        return result(self._surface(*self._points(lat, lon), limbdarken))

    def _points(self, lat: Any, lon: Any) -> tuple[Array, Array]:
        lat, lon = np.broadcast_arrays(np.atleast_1d(self._degrees("lat", lat)), self._degrees("lon", lon))
        return lat.copy(), lon.copy()

    def _basis(self, lat: Array, lon: Array) -> Array:
        return np.asarray(self._brightness * Map(self._ydeg).intensity_design_matrix(lat, lon))

    def _surface(self, lat: Array, lon: Array, limbdarken: bool = False) -> Array:
        values = self._brightness * self._banded(self._native().intensity(lat, lon))
        if limbdarken and self._udeg:
            centre = self._grey()._law_profile(1.0)
            values = (values.T * centre * self._darkening(_grids.normals(lat, lon)[..., 2]).T).T
        return values

    def get_latlon_grid(self, res: int = 300, projection: str = "ortho") -> tuple[Any, Any]:
        """The latitude and longitude of each pixel of `render`."""
        name = _grids.projection_name(projection)
        lat, lon = _grids.on_sky(res, self._grey()) if name == "ortho" else _grids.flat(name, res)
        return self._shown("angle_unit", lat), self._shown("angle_unit", lon)

    def render(self, res: int = 300, projection: str = "ortho", theta: Any = 0.0) -> Any:
        """An image with its first row at the bottom, or one for each `theta` or wavelength bin.

        Only `ortho` is turned, tilted and limb darkened.
        """
        return result(self._render(res, _grids.projection_name(projection), self._degrees("theta", theta)))

    def _render(self, res: int, projection: str, theta: Array) -> Array:
        if projection == "ortho":
            x, y = _grids.square(res)
            frames = self._brightness * self._banded(self._native()(theta[..., None, None], x, y))
        else:
            image = self._surface(*_grids.flat(projection, res))
            frames = np.broadcast_to(image, theta.shape + image.shape).copy()
        if not self._nw:
            return frames
        if theta.size != 1:
            raise ValueError(
                "theta must be one number for a map with nw, whose frames are its wavelength bins"
            )
        return np.moveaxis(frames.reshape(frames.shape[-3:]), -1, 0)

    def show(self, **keywords: Any) -> None:
        """Draw `render`, or `image` if given; several frames make an animation.

        Takes the keywords of `render`, and `ax`, `cmap`, `norm`, `colorbar`, `grid`, `figsize`, `file`,
        `dpi` and `interval`. `bitrate`, `html5_video` and `screen` are accepted and do nothing.
        """
        from ._show import show_map

        show_map(self, **keywords)

    def rotate(self, axis: Any, theta: Any) -> None:
        """Turn the coefficients anticlockwise by `theta` about `axis`."""
        surface = Map(self._ydeg, self._nw or 1, axis=fitted("axis", axis, (3,)))
        surface.y = self._y.reshape(surface.y.shape)
        surface.rotate(self._angle("theta", theta))
        y = np.array(surface.y).reshape(self._y.shape)
        y[0] = 1.0
        self._y = y

    def _angle(self, name: str, value: Any) -> float:
        return float(fitted(name, self._degrees(name, value), ()))

    def spot(
        self,
        *,
        contrast: Any = 1.0,
        radius: Any = None,
        lat: Any = 0.0,
        lon: Any = 0.0,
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
        self._add(zonal, fitted("contrast", contrast, self._bands), lat, lon, blur)

    def add_spot(
        self,
        amp: Any = None,
        intensity: Any = None,
        relative: bool = True,
        sigma: Any = 0.1,
        lat: Any = 0.0,
        lon: Any = 0.0,
    ) -> None:
        """Add starry 1.0's Gaussian spot, by the change in luminosity `amp` or in central `intensity`."""
        if (amp is None) == (intensity is None):
            raise ValueError("give either amp or intensity")
        width = float(fitted("sigma", sigma, ()))
        zonal = _features.gaussian(self._ydeg, width)
        if amp is not None:
            size = fitted("amp", amp, self._bands) / zonal[0]
        else:
            size = fitted("intensity", intensity, self._bands)
            if relative:
                size = size * np.pi * self._surface(*self._points(lat, lon))[0]
        self._add(zonal, size * self._amp if relative else size, lat, lon)

    def _add(self, zonal: Array, size: Array, lat: Any, lon: Any, blur: float = 0.0) -> None:
        feature = _features.placed(zonal, self._angle("lat", lat), self._angle("lon", lon), blur)
        self._adopt(self._weights + np.multiply.outer(finite("the spot", feature), size))

    def load(
        self,
        image: Any,
        extent: Any = (-180, 180, -90, 90),
        smoothing: float | None = None,
        fac: float = 1.0,
        eps: float = 1e-12,
        force_psd: bool = False,
        **keywords: Any,
    ) -> None:
        """Set `amp` and `y` from a picture file, or an array of intensities with the south first.

        `smoothing` is a blur in radians, 1/`ydeg` by default. `force_psd` lowers the contrast until no point
        is negative. Every pixel counts, so `fac` and `eps` are not needed.
        """
        self._require_grey("load")
        ignore("load", {name: None for name in keywords if name not in ("oversample", "ntries")})
        blur = np.degrees(1 / max(self._ydeg, 1) if smoothing is None else smoothing)
        surface, pixels = (
            Map(self._ydeg),
            _features.picture(image, extent, least_rows=max(180, 4 * self._ydeg)),
        )
        surface.load_image(pixels, normalize=False, smoothing=blur, nonnegative=force_psd)
        self._adopt(surface.y / self._brightness**2)  # starry gives an albedo of ones the amp 1/π.

    def minimize(
        self, oversample: int = 1, ntries: int = 1, bounds: Any = None, return_info: bool = False
    ) -> tuple[Any, ...]:
        """Latitude, longitude and intensity where `y` is darkest, without limb darkening.

        `bounds` is ((south, north), (west, east)) in degrees. The search is always thorough, so `oversample`
        and `ntries` are not needed. `return_info` adds a SciPy `OptimizeResult`.
        """
        self._require_grey("minimize")
        surface = Map(self._ydeg, y=self._y)
        lat, lon, value = surface.minimize() if bounds is None else _bounded_minimum(surface, bounds)
        value *= self._brightness
        found = self._shown("angle_unit", lat), self._shown("angle_unit", lon), result(self._amp * value)
        if not return_info:
            return found
        from scipy.optimize import OptimizeResult

        return (*found, OptimizeResult(x=np.radians([lat, lon]), fun=value, success=True, status=0))

    def get_pixel_transforms(
        self, oversample: float = 2, lam: float = 1e-6, eps: float = 1e-6
    ) -> tuple[Any, ...]:
        """`lat, lon, Y2P, P2Y, Dx, Dy`, on a Mollweide grid of about `oversample * Ny` points.

        Y2P takes coefficients to pixels, and P2Y, with the ridge `lam`, takes them back. Dx and Dy give the
        slope per radian of longitude and of latitude of the map that fits the pixels; `eps` is not needed.
        """
        lat, lon = _grids.pixels(oversample * self.Ny)
        to_pixels = self._basis(lat, lon)
        to_harmonics = np.linalg.solve(to_pixels.T @ to_pixels + lam * np.eye(self.Ny), to_pixels.T)
        # Along a meridian or a parallel the map is a trigonometric polynomial of degree ydeg, and the
        # slope of one is exactly a weighted sum of 2 ydeg values (Riesz's formula).
        degree = max(self._ydeg, 1)
        steps = (np.arange(2 * degree) + 0.5) * 180 / degree
        weights = (-1.0) ** np.arange(2 * degree) / (4 * degree * np.sin(np.radians(steps) / 2) ** 2)
        by_lon, by_lat = np.zeros_like(to_pixels), np.zeros_like(to_pixels)
        for step, weight in zip(steps, weights, strict=True):
            by_lon += weight * self._basis(lat, lon + step)
            by_lat += weight * self._basis(lat + step, lon)
        matrices = to_pixels, to_harmonics, by_lon @ to_harmonics, by_lat @ to_harmonics
        return self._shown("angle_unit", lat), self._shown("angle_unit", lon), *map(result, matrices)


def _bounded_minimum(surface: Map, bounds: Any) -> tuple[float, float, float]:
    """Descend from the lowest few dips of a grid that has eight points to the map's shortest wave."""
    from scipy.ndimage import minimum_filter
    from scipy.optimize import minimize

    limits = fitted("bounds", bounds, (2, 2))
    if (limits[:, 0] > limits[:, 1]).any():
        raise ValueError(f"bounds is {bounds}; it must be ((south, north), (west, east))")
    lat, lon = np.meshgrid(*(np.linspace(low, high, 8 * surface.lmax + 2) for low, high in limits))
    values = np.asarray(surface.intensity(lat, lon))
    dips = np.flatnonzero(values == minimum_filter(values, size=3))
    descents = [
        minimize(
            lambda x: surface.intensity(*x),
            [lat.flat[i], lon.flat[i]],
            bounds=limits,
            tol=1e-14,
            jac="3-point",
        )
        for i in dips[np.argsort(values.flat[dips])[:8]]
    ]
    best = min(descents, key=lambda descent: descent.fun)
    return best.x[0], best.x[1], best.fun
