"""A map in latitude and longitude: its intensity, images and spots to paint on it, and its extremes."""

from __future__ import annotations

import math
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from .._base.arrays import Array, number
from .._base.atomic import FilePath
from .._engine import views
from .._engine.coefficients import read_table, same_in_all_bands
from .._engine.requests import squeeze_bands
from .._engine.spots import require_no_spots, spot_count, spots_alone
from .._engine.views import Source
from .._surface import features, grid
from .._surface.grid import PixelTransforms
from .sphere import Sphere

Coordinate: TypeAlias = ArrayLike | None


class Surface(Sphere):
    """The methods of a map that work on its surface, wherever it is seen from."""

    __slots__ = ()

    def intensity(
        self,
        lat: ArrayLike = 0,
        lon: ArrayLike = 0,
        *,
        theta: ArrayLike = 0,
        xs: Coordinate = None,
        ys: Coordinate = None,
        zs: Coordinate = None,
    ) -> Array:
        """The intensity on the surface, without limb darkening.

        Parameters
        ----------
        lat, lon : array_like
            Latitude and longitude, in degrees. Longitude 0 faces the observer before any rotation.
        theta, xs, ys, zs : array_like, optional
            With a source, the result is the light reflected there when the map has rotated by `theta`.

        Returns
        -------
        ndarray
            Shaped as the result of `flux` is. A uniform map has intensity 1/π.

        Examples
        --------
        >>> round(np.pi * Map().intensity(lat=30, lon=45), 12)
        1.0
        """
        source = Source(xs, ys, zs)
        values: Array = squeeze_bands(views.surface_intensity(self._record.state, theta, lat, lon, source))
        return values

    def intensity_design_matrix(self, lat: ArrayLike = 0, lon: ArrayLike = 0) -> Array:
        """The matrix P for which `intensity(lat, lon)` is `P @ y`.

        Returns
        -------
        ndarray
            (n, N) for n places. If the bands differ in `L` or spots, each has its own: (n, N, nwav).
        """
        state = self._record.state
        rows = views.harmonics(self.lmax, lat, lon)[..., None]
        if not (same_in_all_bands(state, "L") and same_in_all_bands(state, "spots")):
            rows = rows.repeat(self.nwav, axis=-1)
        if spot_count(state):
            dimming = math.pi * views.surface_intensity(spots_alone(state), 0.0, lat, lon)
            rows = rows * dimming[..., None, : rows.shape[-1]]
        matrix: Array = squeeze_bands(views.times_luminosity(state, rows))
        return matrix

    def load_image(
        self,
        array_or_path: ArrayLike | FilePath,
        *,
        normalize: bool = True,
        smoothing: float | None = None,
        nonnegative: bool = False,
    ) -> None:
        """Replace the coefficients with the expansion of a latitude-longitude image.

        The top row is at the north, the first column at 180° W, and values sit at pixel centres.

        Parameters
        ----------
        array_or_path : array_like or path
            Intensities of shape (rows, columns) or (rows, columns, nwav); a FITS image; or a picture: a
            PNG or JPEG file, or an RGB or RGBA array. Colour becomes grey, and transparency dark.
        normalize : bool
            Scale each band to Y(0,0) = 1. If false, the values are intensities as they stand.
        smoothing : float, optional
            The standard deviation, in degrees, of a Gaussian blur that damps ringing.
        nonnegative : bool
            Lower the contrast just enough that the map is nowhere negative.

        Examples
        --------
        >>> image = np.ones((90, 180))
        >>> image[:, 90:] = 2  # The eastern hemisphere.
        >>> planet = Map(lmax=1)
        >>> planet.load_image(image)
        >>> round(planet.maximize()[1])
        90
        """
        from .._surface.expansion import Adjustments, expand_image

        adjustments = Adjustments(normalize or self._KIND != "map", smoothing, nonnegative)
        self._record.assign_surface(expand_image(array_or_path, self.lmax, self.nwav, adjustments))

    def load_healpix(
        self,
        array: ArrayLike | FilePath,
        *,
        nested: bool = False,
        column: str | None = None,
        normalize: bool = True,
        smoothing: float | None = None,
        nonnegative: bool = False,
    ) -> None:
        """Replace the coefficients with those that best fit a HEALPix map, whose φ is our longitude.

        Parameters
        ----------
        array : array_like or path
            Pixels of shape (12 nside²,) or (12 nside², nwav), or a FITS file such as healpy writes.
        nested : bool
            Whether the pixels are in nested order, and not in ring order. A file states its own.
        column : str, optional
            The column of a file that has several.
        normalize, smoothing, nonnegative
            As for `load_image`.
        """
        from .._surface.expansion import Adjustments, expand_healpix

        adjustments = Adjustments(normalize or self._KIND != "map", smoothing, nonnegative)
        self._record.assign_surface(expand_healpix(array, nested, column, self.lmax, self.nwav, adjustments))

    def add_gaussian(
        self, sigma: float = 10.0, amp: ArrayLike = 1.0, lat: float = 0.0, lon: float = 0.0
    ) -> None:
        """Add a Gaussian to the surface.

        Parameters
        ----------
        sigma : float
            Its standard deviation, in degrees.
        amp : array_like
            Its peak, over the intensity of a uniform map, 1/π: a number, or one for each band.
        lat, lon : float
            Its centre, in degrees.
        """
        self._add(features.gaussian(self.lmax, self.nwav, sigma, amp, lat, lon))

    def spot(
        self,
        contrast: ArrayLike = 1.0,
        radius: float = 20.0,
        lat: float = 0.0,
        lon: float = 0.0,
        *,
        smoothing: float | None = None,
    ) -> None:
        """Add a round spot to the harmonics. For one with a sharp edge, set `spots`.

        Parameters
        ----------
        contrast : array_like
            The share of a uniform map's intensity that the spot takes away: 1 is black, and a negative
            value is bright. A number, or one for each band.
        radius, lat, lon : float
            Its angular radius and its centre, in degrees.
        smoothing : float, optional
            The standard deviation, in degrees, of the blur that keeps the edge from ringing. The default
            is 115°/`lmax`, and 0 gives the plain expansion of the disc.

        Examples
        --------
        >>> star = Map(lmax=20)
        >>> star.spot(contrast=0.5, radius=10, lat=30, lon=-40)
        >>> [round(angle) for angle in star.minimize()[:2]]
        [30, -40]
        """
        self._add(features.spot(self.lmax, self.nwav, contrast, radius, lat, lon, smoothing))

    def _add(self, y: Array) -> None:
        self._record.assign_surface(read_table(self._record.state, "y") + y)

    def minimize(self) -> tuple[Any, Any, Any]:
        """The dimmest place on the surface, without limb darkening. Of equal places, any one is given.

        Returns
        -------
        lat, lon, intensity : float
            The angles are in degrees. With `nwav` above 1, each is an array over the bands.
        """
        from .._surface.extremes import extreme

        return extreme(self._record.state, brightest=False)

    def maximize(self) -> tuple[Any, Any, Any]:
        """The `(lat, lon, intensity)` of the brightest place on the surface. See `minimize`."""
        from .._surface.extremes import extreme

        return extreme(self._record.state, brightest=True)

    def is_physical(self) -> bool:
        """Whether, in every band, the surface is nowhere negative and the limb darkening is sound.

        Sound limb darkening is nowhere negative, and never brightens towards the limb.
        """
        from .._surface.extremes import is_physical

        return is_physical(self._record.state)

    def pixel_transforms(self, oversample: float = 2) -> PixelTransforms:
        """An equal-area grid with `oversample` points for each coefficient, and the matrices to and from it.

        Returns
        -------
        lat, lon : ndarray
            The points, in degrees.
        to_pixels, to_harmonics : ndarray
            `to_pixels @ y` is the intensity at each point, without a body's `L`. `to_harmonics` is its
            least-squares inverse.
        """
        require_no_spots(self._record.state, "pixel_transforms")
        return grid.pixel_transforms(self.lmax, number("oversample", oversample))
