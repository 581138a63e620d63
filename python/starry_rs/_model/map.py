"""A surface map of spherical harmonics: its light curves and its intensity."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _core
from .._base.arrays import Array, as_floats
from .._draw import PictureMethods
from .._engine import requests
from .._engine import views as _viewing
from .._engine.attributes import same_in_all_bands
from .._engine.requests import Rows, squeeze_bands
from .._engine.views import Views
from .._surface import SurfaceMethods
from .sphere import Sphere

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Map(Sphere, SurfaceMethods, PictureMethods):
    """A sphere of radius 1 with a surface of spherical harmonics, and limb darkening.

    `map[l, m]` is a harmonic's coefficient and `map[n]` a limb-darkening one. A new map is uniform,
    with flux 1. Angles are in degrees, and inputs broadcast as in NumPy.

    Args:
        lmax: The highest degree, up to 200.
        nwav: The number of bands. Above 1, results gain a last axis of that length.
        multi: Compute in about 32 digits and round the result. It is far slower, and only a check.
        **settings: Any attribute that can be set.
    """

    __module__ = "starry_rs"
    __slots__ = ()

    #: What the angle of the map on the sky is called.
    _OBLIQUITY = "obl"

    def flux(
        self,
        theta: ArrayLike = 0,
        xo: ArrayLike = 0,
        yo: ArrayLike = 0,
        ro: ArrayLike = 0,
        gradient: bool | Iterable[str] = False,
        *,
        occultors: Iterable[Any] | None = None,
        xs: ArrayLike | None = None,
        ys: ArrayLike | None = None,
        zs: ArrayLike | None = None,
    ) -> Any:
        """The flux at the angle of spin `theta`, behind a disc of radius `ro` at (`xo`, `yo`).

        Args:
            gradient: True, or a list of names, to return `(flux, derivatives)`. The names are
                `theta`, `inc`, `obl`, `xo`, `yo`, `ro`, `y` and `u`; and `occultors`, `xs`, `ys`
                and `zs` where those are given. Those of angles are per degree.
            occultors: Several `(xo, yo, ro)`, which may overlap, in place of the one.
            xs, ys, zs: A point source. With one, the map is an albedo that reflects its light.
        """
        state, views = self._state, Views(theta, (xo, yo, ro), occultors, (xs, ys, zs))
        asked = requests.is_asked(gradient)
        wanted = views.derivatives(state, gradient, self._OBLIQUITY) if asked else {}
        rows = self._shining(views.compute(state, [Rows("flux"), *wanted.values()]))
        if not asked:
            return squeeze_bands(rows[0])
        return squeeze_bands(rows[0]), requests.split(
            squeeze_bands(rows[1:] if views.shape else rows[1:, None]), wanted
        )

    def design_matrix(
        self,
        theta: ArrayLike = 0,
        xo: ArrayLike = 0,
        yo: ArrayLike = 0,
        ro: ArrayLike = 0,
        *,
        occultors: Iterable[Any] | None = None,
        xs: ArrayLike | None = None,
        ys: ArrayLike | None = None,
        zs: ArrayLike | None = None,
    ) -> Array:
        """The matrix A of shape (n, N) for which `flux` with the same arguments is `A @ y`.

        If the bands differ in limb darkening or luminosity, each has its own: (n, N, nwav).
        """
        state, views = self._state, Views(theta, (xo, yo, ro), occultors, (xs, ys, zs))
        if same_in_all_bands(state, "u") and same_in_all_bands(state, "L"):
            state = state.first_band()
        rows = self._shining(views.compute(state, [Rows("y", (self.N,))]))
        matrix: Array = squeeze_bands(np.moveaxis(rows if views.shape else rows[:, None], 0, -2))
        return matrix

    def __call__(
        self,
        theta: ArrayLike = 0,
        x: ArrayLike = 0,
        y: ArrayLike = 0,
        *,
        xs: ArrayLike | None = None,
        ys: ArrayLike | None = None,
        zs: ArrayLike | None = None,
    ) -> Any:
        """The intensity at (`x`, `y`) on the sky, with limb darkening. It is NaN off the disk."""
        values = _viewing.sample(self._state, "intensity", theta, {"x": x, "y": y}, (xs, ys, zs))
        return squeeze_bands(self._shining(values))

    def intensity(
        self,
        lat: ArrayLike = 0,
        lon: ArrayLike = 0,
        *,
        theta: ArrayLike = 0,
        xs: ArrayLike | None = None,
        ys: ArrayLike | None = None,
        zs: ArrayLike | None = None,
    ) -> Any:
        """The intensity on the surface, without limb darkening.

        With a source, it is the light reflected there when the map has spun by `theta`.
        """
        values = _viewing.sample(self._state, "intensity", theta, {"lat": lat, "lon": lon}, (xs, ys, zs))
        return squeeze_bands(self._shining(values))

    def intensity_design_matrix(self, lat: ArrayLike = 0, lon: ArrayLike = 0) -> Array:
        """The matrix P of shape (n, N) for which `intensity` is `P @ y`.

        If the bands differ in luminosity, each has its own: (n, N, nwav).
        """
        rows = _viewing.sample(self._state, "harmonics", 0.0, {"lat": lat, "lon": lon})
        rows = np.moveaxis(rows if rows.ndim > 1 else rows[:, None], 0, -1)[..., None]
        bands = 1 if same_in_all_bands(self._state, "L") else self.nwav
        matrix: Array = squeeze_bands(self._shining(rows if bands == 1 else rows.repeat(bands, axis=-1)))
        return matrix

    def _shining(self, values: Array) -> Array:
        """`values`, whose last axis is the first bands, times the luminosity. Works in place."""
        luminosity = self._state.get("L")
        if luminosity != [1.0]:
            values *= luminosity[: values.shape[-1]]
        return values

    def _plain(self) -> Map:
        """The map alone, tilted as this one is seen, and without a luminosity."""
        plain = Map(0)
        plain._state = self._state.plain()
        return plain

    def _to_sky(self, lat: ArrayLike, lon: ArrayLike, theta: ArrayLike = 0) -> tuple[Array, Array, Array]:
        """Where points of the surface are on the sky."""
        x, y, z = _viewing.sample(self._state, "positions", theta, {"lat": lat, "lon": lon})
        return x, y, z

    def _law_profile(self, mu: ArrayLike) -> Any:
        """D(μ)/⟨D⟩."""
        values = as_floats("mu", mu)
        return squeeze_bands(
            _core.map_darkening(self._state, values.ravel()).reshape(*values.shape, self.nwav)
        )

    def _flux_digits(
        self, theta: ArrayLike = 0, xo: ArrayLike = 0, yo: ArrayLike = 0, ro: ArrayLike = 0
    ) -> tuple[Any, Any]:
        """The flux of a `multi` map before it is rounded, as two parts whose sum has 32 digits."""
        views = Views(theta, (xo, yo, ro), None, (None, None, None))
        high = np.empty((*views.shape, self.nwav))
        low = _core.map_flux(self._state, views.series, False, requests.runs([Rows("flux")]), high, True)
        if low is None:
            raise ValueError("only a map with multi=True has 32 digits")
        return squeeze_bands(high), squeeze_bands(low.reshape(high.shape))
