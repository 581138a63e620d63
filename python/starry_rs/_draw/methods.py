"""The methods of `Map` and `System` that draw them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

if TYPE_CHECKING:
    import os
    from collections.abc import Mapping

    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure
    from numpy.typing import ArrayLike

    from .._base.arrays import Array
    from .._model.map import Map
    from .._model.system import System

    File = str | os.PathLike[str]


class PictureMethods:
    """The methods of `Map` that draw it."""

    __slots__ = ()

    def render(
        self,
        res: int = 300,
        projection: str = "ortho",
        theta: ArrayLike = 0.0,
        *,
        xs: ArrayLike | None = None,
        ys: ArrayLike | None = None,
        zs: ArrayLike | None = None,
        band: int | None = None,
    ) -> Array:
        """An image of the intensity at pixel centres, with its first row at the top and NaN off the map.

        Args:
            res: The number of rows.
            projection: "ortho" is the disk on the sky, with limb darkening: (res, res). "rect" and "moll"
                are the whole surface, without it, on a latitude-longitude grid or in Mollweide's
                projection: (res, 2 res).
            theta: The spin angle. In "rect" and "moll" it moves only the light of a source. Arrays of
                angles or of source positions put their shape in front.
            xs, ys, zs: A light source in the sky frame, which leaves the night side at zero.
            band: The one band to draw. Without it, a map with several gains a last axis.
        """
        from .render import Frames, one_band, render

        this, views = cast("Map", self), Frames.of(theta, xs, ys, zs)
        if band is None:
            return render(this, res, projection, views)
        surface, luminosity = one_band(this, band)
        return luminosity * render(surface, res, projection, views)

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
        file: File | None = None,
    ) -> Figure:
        """Draw what `render` gives, with a graticule every 30° and a colour bar, and return the figure.

        The picture goes into `ax`, and to `file` in the format that its suffix names. With neither, it
        appears in the notebook or in a window, if there is one. A body whose `L` is 0 shows `y` alone.
        """
        from .maps import Look, show
        from .render import Frames

        look = Look(res, projection, band, cmap, vmin, vmax, grid, colorbar)
        return show(cast("Map", self), Frames.of(theta, xs, ys, zs), look, ax, file)

    def animate(
        self,
        res: int = 200,
        projection: str = "ortho",
        theta: ArrayLike | None = None,
        *,
        frames: int = 48,
        fps: float = 12.5,
        xs: ArrayLike | None = None,
        ys: ArrayLike | None = None,
        zs: ArrayLike | None = None,
        band: int = 0,
        cmap: str | Colormap = "inferno",
        vmin: float | None = None,
        vmax: float | None = None,
        grid: bool = True,
        colorbar: bool = True,
        ax: Axes | None = None,
        file: File | None = None,
    ) -> FuncAnimation:
        """Animate the map as it turns about `axis`, and return the animation.

        There is a frame for each `theta` and source position. Without `theta`, the map turns once in
        `frames` steps, or stays still if the source moves. "rect" and "moll" outline the side in view.
        `file` is a GIF, an HTML page or, with ffmpeg, a video. The other options are those of `show`.
        """
        from .maps import Look, animate
        from .render import Frames

        views = Frames.turning(frames, xs, ys, zs) if theta is None else Frames.of(theta, xs, ys, zs)
        look = Look(res, projection, band, cmap, vmin, vmax, grid, colorbar)
        return animate(cast("Map", self), views, look, fps, ax, file)


class SystemPictures:
    """The methods of `System` that draw it."""

    __slots__ = ()

    def show(
        self,
        time: ArrayLike,
        file: File | None = None,
        *,
        parameters: Mapping[str, Any] | None = None,
        exposure_time: ArrayLike | None = None,
        frames: int = 60,
        fps: float = 12.5,
        res: int = 100,
        band: int = 0,
        cmap: str | Colormap = "inferno",
    ) -> FuncAnimation:
        """Animate the orbits on the sky and a close-up of each body, beside the light curve.

        The light curve has every sample of `time`, and the animation at most `frames` of them, evenly
        picked. `file` is a GIF, an HTML page or, with ffmpeg, a video. Without it, the animation plays in
        the notebook or in a window, if there is one. Returns the animation.
        """
        from .scene import animate, scene

        system = cast("System", self)
        return animate(scene(system, time, parameters, exposure_time, frames, res, band), cmap, fps, file)
