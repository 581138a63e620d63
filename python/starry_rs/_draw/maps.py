"""Pictures and animations of one map."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.patches import Ellipse

from .._base.arrays import Array, as_floats
from .._engine.views import longest_radius, to_outline
from . import movies
from .figure import figure_to_show, present, save_picture
from .projections import HALF_SIZES, graticule, limb
from .render import Frames, one_band, render

if TYPE_CHECKING:
    from collections.abc import Iterable

    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure
    from matplotlib.image import AxesImage

    from .. import _core
    from .._base.atomic import FilePath

INK = "#22252e"

# The figure's size in inches, and the map's place in it as fractions. Automatic layout would draw every
# frame twice, and let the map shift between frames.
_LAYOUTS = {
    "ortho": ((4.8, 3.6), (0.03, 0.04, 0.69, 0.92)),
    "rect": ((7.4, 3.4), (0.095, 0.15, 0.735, 0.8)),
    "moll": ((7.4, 3.2), (0.02, 0.04, 0.8, 0.92)),
}


class Look(NamedTuple):
    """The options that `show` and `animate` share."""

    res: int
    projection: str
    band: int
    cmap: str | Colormap
    vmin: float | None
    vmax: float | None
    grid: bool
    colorbar: bool


def show(state: _core.Body, frames: Frames, look: Look, ax: Axes | None, file: FilePath | None) -> Figure:
    if frames.theta.size != 1:
        raise ValueError(f"show draws one view, and was given {frames.theta.size}: use animate for several")
    panel = _Panel(state, frames, look, ax, file)
    if file is not None:
        save_picture(panel.figure, file)
    elif ax is None:
        present(panel.figure, panel.figure)
    return panel.figure


def animate(
    state: _core.Body, frames: Frames, look: Look, fps: float, ax: Axes | None, file: FilePath | None
) -> movies.Movie:
    if frames.theta.size == 0:
        raise ValueError("there is nothing to animate: theta or the source position is empty")
    panel = _Panel(state, frames, look, ax, file)
    panel.outlined = look.projection != "ortho"
    return movies.play(panel.figure, panel.draw, frames.theta.size, fps, file, alone=ax is None)


def colour_limits(images: Array) -> tuple[float, float]:
    """The range of the values. For a uniform map it starts at zero, so that rounding stays unseen."""
    values = images[np.isfinite(images)]
    low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 0.0)
    if high - low > 1e-10 * abs(high):
        return low, high
    return (min(0.0, 1.5 * high), max(0.0, 1.5 * high)) if high else (0.0, 1.0)


def draw_image(
    ax: Axes, values: Array, projection: str, half_size: tuple[float, float] | None = None, **colours: Any
) -> AxesImage:
    """Fill the axes with one image. A round one is cut to its outline, which hides the pixels' corners.

    `half_size` replaces the projection's own half-width and half-height.
    """
    width, height = half_size or HALF_SIZES[projection]
    extent = (-width, width, -height, height)
    image = ax.imshow(values, extent=extent, origin="upper", aspect="equal", **colours)
    if projection == "rect":
        ax.set(xlabel="Longitude", ylabel="Latitude")
        for axis, ticks in ((ax.xaxis, range(-180, 181, 60)), (ax.yaxis, range(-90, 91, 30))):
            axis.set_ticks(ticks, [f"{tick}°".replace("-", "−") for tick in ticks])
    else:
        outline = Ellipse((0, 0), 2 * width, 2 * height, fill=False, color=INK, linewidth=1.2, zorder=3)
        ax.add_patch(outline).set_clip_on(False)
        # The paper would show through the gaps that coarse pixels leave along the edge.
        ax.add_patch(Ellipse((0, 0), 2 * width, 2 * height, color=INK, linewidth=0, zorder=-1))
        image.set_clip_path(outline)
        ax.set(xlim=(-1.01 * width, 1.01 * width), ylim=(-1.02 * height, 1.02 * height))
        ax.set_axis_off()
    return image


def fit_outline(outlines: Iterable[Any], state: _core.Body, theta: float) -> None:
    """Give the ellipses that `draw_image` put round a disk the outline of this body."""
    axes, radii, _ = np.linalg.svd(to_outline(state, theta) / longest_radius(state))
    for outline in outlines:
        outline.set(
            width=2 * radii[0], height=2 * radii[1], angle=np.degrees(np.arctan2(axes[1, 0], axes[0, 0]))
        )


class _Panel:
    """A map in its axes, which can be set to any of the frames. Later changes to the map do not reach it."""

    def __init__(
        self, state: _core.Body, frames: Frames, look: Look, ax: Axes | None, file: FilePath | None
    ) -> None:
        self.state, luminosity = one_band(state, look.band)
        images = render(self.state, look.res, look.projection, frames)
        images *= luminosity or 1.0
        self.images, self.theta = images.reshape(-1, *images.shape[-2:]), frames.theta.ravel()
        self.look, self.outlined = look, False

        own_axes = ax is None
        if ax is None:
            size, (left, bottom, width, height) = _LAYOUTS[look.projection]
            if not look.colorbar:
                # The map takes half of the room that the colour bar leaves.
                left += (1 - left - width - min(left, 0.03)) / 2
            ax = figure_to_show(*size, file).add_axes((left, bottom, width, height))
        self.figure = ax.figure.figure
        low, high = colour_limits(images)
        if look.vmin is not None:
            low = float(as_floats("vmin", look.vmin))
        if look.vmax is not None:
            high = float(as_floats("vmax", look.vmax))
        self.image = draw_image(ax, self.images[0], look.projection, cmap=look.cmap, vmin=low, vmax=high)
        (self.grid,) = ax.plot([], [], color="#9aa0ab", alpha=0.6, linewidth=0.5, visible=look.grid)
        (self.limb,) = ax.plot([], [], color="#4fd8ff", linewidth=1.2, linestyle="dashed")
        if look.colorbar:
            thickness = 0.045 if look.projection == "ortho" else 0.025
            place: dict[str, Any] = {"ax": ax, "fraction": thickness, "pad": thickness}
            if own_axes:
                place = {"cax": ax.inset_axes((1 + 1.2 * thickness, 0.05, thickness, 0.9))}
            ax.figure.colorbar(self.image, label="Intensity", **place)
        self.edges: list[Artist] = [*ax.spines.values()] if ax.axison else [*ax.patches]
        self.draw(0)

    def draw(self, frame: int) -> list[Artist]:
        self.image.set_data(self.images[frame])
        self.grid.set_data(*graticule(self.state, self.look.projection, self.theta[frame]))
        if self.state.is_ellipsoid and self.look.projection == "ortho":
            fit_outline(self.image.axes.patches[-2:], self.state, self.theta[frame])
            self.image.set_clip_path(self.image.axes.patches[-2])
        if self.outlined:
            self.limb.set_data(*limb(self.state, self.look.projection, self.theta[frame]))
        return [self.image, self.grid, self.limb, *self.edges]
