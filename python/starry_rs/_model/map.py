"""`Map`: a surface as it is seen from afar. Its methods document, and leave the work to the layers below."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal, NoReturn, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.arrays import Array
from .._base.atomic import FilePath
from .._draw.render import Frames, one_band, render
from .._draw.types import Axes, Colormap, Figure, FuncAnimation
from .._engine import requests, views
from .._engine.coefficients import same_in_all_bands
from .._engine.requests import Rows, squeeze_bands
from .._engine.views import Source, Views
from .sphere import given
from .surface import Coordinate, Surface

Derivatives: TypeAlias = dict[str, Array]
Occultors: TypeAlias = Iterable[Any] | None


class Map(Surface):
    """A sphere of radius 1 with a surface of spherical harmonics, and limb darkening.

    A new map is uniform, with flux 1. `map[l, m]` is a harmonic's coefficient and `map[n]` a
    limb-darkening one. Angles are in degrees, and inputs broadcast as in NumPy.

    Parameters
    ----------
    lmax : int
        The highest degree, up to 200.
    nwav : int
        The number of bands. Above 1, results gain a last axis of that length.
    multi : bool
        Compute in about 32 digits and round the result. It is far slower, and only a check.
    y : array_like, optional
        The (`lmax` + 1)² harmonic coefficients, in the order n = l² + l + m.
    u, q : array_like, optional
        The limb-darkening coefficients, or Kipping's (2013) form of two quadratic ones.
    law : str
        "polynomial", "linear", "quadratic", "squareroot", "logarithmic", "power2" or "nonlinear".
    axis : array_like, optional
        The axis of rotation, (x, y, z) in the map's frame. The default is (0, 1, 0).
    spots : list of (lat, lon, radius, contrast), optional
        Caps with sharp edges, in degrees, which turn with the map. The intensity is multiplied by 1 less the
        contrasts of those that cover a point. A contrast may have a value for each band, and is negative for
        a facula.
    inc, obl : float
        The inclination, and the obliquity on the sky, in degrees.

    Examples
    --------
    >>> star = Map(lmax=1, u=[0.4, 0.26])
    >>> star[1, 0] = 0.3
    >>> star.flux(theta=[0, 90, 180]).round(4)
    array([1.3677, 1.    , 0.6323])
    """

    __slots__ = ()

    #: What the angle of the map on the sky is called.
    _OBLIQUITY = "obl"

    def __init__(
        self,
        lmax: int = 2,
        nwav: int = 1,
        multi: bool = False,
        *,
        y: ArrayLike | None = None,
        u: ArrayLike | None = None,
        q: ArrayLike | None = None,
        law: str = "polynomial",
        axis: ArrayLike | None = None,
        spots: Any = None,
        inc: float = 90.0,
        obl: float = 0.0,
        **settings: NoReturn,
    ) -> None:
        known = given(y=y, u=u, q=q, axis=axis, spots=spots) | {"law": law, "inc": inc, "obl": obl}
        self._start(lmax, nwav, multi, known, unknown=settings)

    # fmt: off
    @overload
    def flux(self, theta: ArrayLike = ..., xo: ArrayLike = ..., yo: ArrayLike = ..., ro: ArrayLike = ...,
             gradient: Literal[False] = ..., *, occultors: Occultors = ...,
             xs: Coordinate = ..., ys: Coordinate = ..., zs: Coordinate = ...) -> Array: ...
    @overload
    def flux(self, theta: ArrayLike = ..., xo: ArrayLike = ..., yo: ArrayLike = ..., ro: ArrayLike = ...,
             gradient: Literal[True] | Iterable[str] = ..., *, occultors: Occultors = ...,
             xs: Coordinate = ..., ys: Coordinate = ..., zs: Coordinate = ...,
             ) -> tuple[Array, Derivatives]: ...
    @overload
    def flux(self, theta: ArrayLike = ..., xo: ArrayLike = ..., yo: ArrayLike = ..., ro: ArrayLike = ...,
             gradient: bool | Iterable[str] = ..., *, occultors: Occultors = ...,
             xs: Coordinate = ..., ys: Coordinate = ..., zs: Coordinate = ...,
             ) -> Array | tuple[Array, Derivatives]: ...
    # fmt: on
    def flux(
        self,
        theta: ArrayLike = 0,
        xo: ArrayLike = 0,
        yo: ArrayLike = 0,
        ro: ArrayLike = 0,
        gradient: bool | Iterable[str] = False,
        *,
        occultors: Occultors = None,
        xs: Coordinate = None,
        ys: Coordinate = None,
        zs: Coordinate = None,
    ) -> Array | tuple[Array, Derivatives]:
        """The flux of the map as it rotates, or behind a dark disc.

        Parameters
        ----------
        theta : array_like
            The angle of rotation about `axis`, in degrees.
        xo, yo, ro : array_like
            The occultor's position on the sky and its radius, in radii of the map.
        gradient : bool or list of str
            True for all derivatives, or the names of some: "theta", "inc", "obl", "xo", "yo", "ro", "y"
            and "u" (or "q"); and "spots", "occultors", "xs", "ys" and "zs" where those are given.
        occultors : list of (xo, yo, ro), optional
            Several occultors, which may overlap, in place of the one.
        xs, ys, zs : array_like, optional
            A point source, in radii of the map. With one, the map is an albedo that reflects its light.

        Returns
        -------
        flux : ndarray
            In the shape that the inputs broadcast to, with a last axis if `nwav` is above 1. Scalars give
            a float.
        derivatives : dict of ndarray
            Only with `gradient`. Those of angles are per degree, and those of "y" and "u" have a first
            axis of coefficients.

        Examples
        --------
        >>> round(Map().flux(xo=0.5, ro=0.1), 12)
        0.99
        >>> flux, derivatives = Map().flux(xo=[0.0, 2.0], ro=0.1, gradient=["ro"])
        >>> abs(derivatives["ro"]).round(12)
        array([0.2, 0. ])
        """
        state = self._record.state
        is_plain = gradient is False and occultors is xs is ys is zs is None
        if is_plain and (quick := _core.quick_map_flux(state, (theta, xo, yo, ro))) is not None:
            return quick
        call = Views(theta, (xo, yo, ro), occultors, Source(xs, ys, zs))
        if not requests.is_asked(gradient):
            flux: Array = squeeze_bands(call.compute(state, [requests.VALUE])[0])
            return flux
        wanted = call.derivatives(state, gradient, self._OBLIQUITY)
        rows = call.compute(state, [requests.VALUE, *wanted.values()])
        # A scalar call's derivatives have one sample.
        derivatives = rows[1:] if call.shape else rows[1:, None]
        return squeeze_bands(rows[0]), requests.split(squeeze_bands(derivatives), wanted)

    def design_matrix(
        self,
        theta: ArrayLike = 0,
        xo: ArrayLike = 0,
        yo: ArrayLike = 0,
        ro: ArrayLike = 0,
        *,
        occultors: Occultors = None,
        xs: Coordinate = None,
        ys: Coordinate = None,
        zs: Coordinate = None,
    ) -> Array:
        """The matrix A for which `flux` with the same arguments is `A @ y`.

        Returns
        -------
        ndarray
            (n, N) for n samples. If the bands differ in limb darkening, luminosity or spots, each has its
            own matrix: (n, N, nwav).

        Examples
        --------
        >>> Map(lmax=2).design_matrix(theta=np.linspace(0, 360, 50)).shape
        (50, 9)
        """
        state, call = self._record.state, Views(theta, (xo, yo, ro), occultors, Source(xs, ys, zs))
        if all(same_in_all_bands(state, name) for name in ("u", "L", "spots")):
            state = state.first_band()
        rows = call.compute(state, [Rows("y", (self.N,))])
        matrix: Array = squeeze_bands(np.moveaxis(rows if call.shape else rows[:, None], 0, -2))
        return matrix

    def __call__(
        self,
        theta: ArrayLike = 0,
        x: ArrayLike = 0,
        y: ArrayLike = 0,
        *,
        xs: Coordinate = None,
        ys: Coordinate = None,
        zs: Coordinate = None,
    ) -> Array:
        """The intensity at (`x`, `y`) on the sky, with limb darkening. It is NaN off the disk.

        `x` and `y` are in radii of the map. The other arguments, and the shape, are as for `flux`.
        """
        values: Array = squeeze_bands(
            views.sky_intensity(self._record.state, theta, x, y, Source(xs, ys, zs))
        )
        return values

    def _flux_digits(
        self, theta: ArrayLike = 0, xo: ArrayLike = 0, yo: ArrayLike = 0, ro: ArrayLike = 0
    ) -> tuple[Array, Array]:
        """For checks of precision: a `multi` map's flux as two parts, whose sum has 32 digits."""
        return Views(theta, (xo, yo, ro), None, Source()).flux_in_two_parts(self._record.state)

    def render(
        self,
        res: int = 300,
        projection: str = "ortho",
        theta: ArrayLike = 0.0,
        *,
        xs: Coordinate = None,
        ys: Coordinate = None,
        zs: Coordinate = None,
        band: int | None = None,
    ) -> Array:
        """An image of the intensity at pixel centres, with its first row at the top and NaN off the map.

        Parameters
        ----------
        res : int
            The number of rows.
        projection : str
            "ortho" is the disk on the sky, with limb darkening. "rect" and "moll" are the whole surface,
            without it, on a latitude-longitude grid or in Mollweide's projection.
        theta : array_like
            The angle of rotation, in degrees. In "rect" and "moll" it moves only the light of a source.
        xs, ys, zs : array_like, optional
            A light source in the sky frame, which leaves the night side at zero.
        band : int, optional
            The one band to draw. Without it, a map with several gains a last axis.

        Returns
        -------
        ndarray
            (res, res) for "ortho", else (res, 2 res). Arrays of angles or of source positions put their
            shape in front.

        Examples
        --------
        >>> Map().render(res=50, projection="rect").shape
        (50, 100)
        """
        frames = Frames.of(theta, xs, ys, zs)
        if band is None:
            return render(self._record.state, res, projection, frames)
        state, luminosity = one_band(self._record.state, band)
        return luminosity * render(state, res, projection, frames)

    def show(
        self,
        res: int = 300,
        projection: str = "ortho",
        theta: float = 0.0,
        *,
        xs: float | None = None,
        ys: float | None = None,
        zs: float | None = None,
        band: int = 0,
        cmap: str | Colormap = "inferno",
        vmin: float | None = None,
        vmax: float | None = None,
        grid: bool = True,
        colorbar: bool = True,
        ax: Axes | None = None,
        file: FilePath | None = None,
    ) -> Figure:
        """Draw what `render` gives. A body whose `L` is 0 shows `y` alone.

        Parameters
        ----------
        res, projection, theta, xs, ys, zs, band
            As for `render`.
        cmap, vmin, vmax
            The colours and their limits, as in Matplotlib.
        grid, colorbar : bool
            Whether to draw a graticule every 30°, and a colour bar.
        ax : matplotlib.axes.Axes, optional
            The axes to draw in.
        file : path, optional
            A file to write, in the format that its suffix names. With neither `ax` nor `file`, the
            picture appears in the notebook or in a window, if there is one.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .._draw import maps

        look = maps.Look(res, projection, band, cmap, vmin, vmax, grid, colorbar)
        return maps.show(self._record.state, Frames.of(theta, xs, ys, zs), look, ax, file)

    def animate(
        self,
        res: int = 200,
        projection: str = "ortho",
        theta: ArrayLike | None = None,
        *,
        frames: int = 48,
        fps: float = 12.5,
        xs: Coordinate = None,
        ys: Coordinate = None,
        zs: Coordinate = None,
        band: int = 0,
        cmap: str | Colormap = "inferno",
        vmin: float | None = None,
        vmax: float | None = None,
        grid: bool = True,
        colorbar: bool = True,
        ax: Axes | None = None,
        file: FilePath | None = None,
    ) -> FuncAnimation:
        """Animate the map as it rotates about `axis`. "rect" and "moll" outline the side in view.

        The options that are not listed here are those of `show`.

        Parameters
        ----------
        theta : array_like, optional
            The angle of each frame, in degrees. Without it, the map rotates once in `frames` steps, or
            stays still if the source moves.
        fps : float
            Frames a second.
        file : path, optional
            A GIF, an HTML page or, with ffmpeg, a video.

        Returns
        -------
        matplotlib.animation.FuncAnimation
        """
        from .._draw import maps

        angles = Frames.turning(frames, xs, ys, zs) if theta is None else Frames.of(theta, xs, ys, zs)
        look = maps.Look(res, projection, band, cmap, vmin, vmax, grid, colorbar)
        return maps.animate(self._record.state, angles, look, fps, ax, file)
