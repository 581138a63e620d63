"""starry's pictures of maps and systems, with its keywords."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.patches import Circle

from .._base.arrays import Array
from .._draw import figure as output
from .._draw import movies
from .._draw.maps import colour_limits, draw_image
from .._draw.projections import graticule
from . import _grids, _orbits
from ._values import floats, ignore

if TYPE_CHECKING:
    from ._bodies import Body
    from ._system import System


def show_map(
    surface: Any,
    *,
    image: Any = None,
    ax: Any = None,
    cmap: Any = "plasma",
    norm: Any = None,
    colorbar: bool = False,
    grid: bool = True,
    figsize: tuple[float, float] | None = None,
    file: Any = None,
    dpi: float | None = None,
    interval: float = 75,
    bitrate: int | None = None,
    html5_video: bool = True,
    screen: bool = True,
    **view: Any,
) -> None:
    known = inspect.signature(surface.render).parameters
    ignore("show", {name: view.pop(name) for name in list(view) if name not in known})
    projection = _grids.projection_name(view.get("projection", "ortho"))
    frames = floats("image", surface.render(**view) if image is None else image)
    if frames.ndim not in (2, 3) or not frames.size:
        raise ValueError(f"the image has shape {frames.shape}; it must be a matrix, or one for each frame")
    frames = frames.reshape(-1, *frames.shape[-2:])[:, ::-1]  # starry's first row is at the bottom.
    theta = np.resize(surface._degrees("theta", view.get("theta", 0.0)), len(frames))

    own_axes = ax is None
    if own_axes:
        width, height = figsize or ((3, 3) if projection == "ortho" else (7, 3.5))
        ax = output.new_figure(width, height, file).subplots()
    if norm is None:
        low, high = colour_limits(frames)
        colours = {"vmin": low, "vmax": high}
    else:
        colours = {"norm": norm}
    picture = draw_image(ax, frames[0], projection, cmap=cmap, **colours)
    (lines,) = ax.plot([], [], color="black", alpha=0.25, linewidth=0.5, visible=grid)
    if colorbar:
        ax.figure.colorbar(picture, ax=ax, shrink=0.75)
    if own_axes:
        ax.figure.tight_layout()
    globe = surface._grey()

    def draw(frame: int) -> list[Any]:
        picture.set_data(frames[frame])
        lines.set_data(*graticule(globe, projection, theta[frame]))
        return [picture, lines, *ax.patches]

    _deliver(ax.figure.figure, draw, len(frames), interval, file, dpi, alone=own_axes)


def show_system(system: System, time: Array, res: int, window_pad: float, **style: Any) -> None:
    cmap, figsize, file, interval = (style.pop(name) for name in ("cmap", "figsize", "file", "interval"))
    dpi = style.pop("dpi", None)
    ignore("show", style)
    if not time.size or not np.isfinite(time).all():
        raise ValueError("t must hold at least one time, and all must be finite")
    unit = system.primary._r or 1.0
    places = _orbits.positions(system.primary, system.secondaries, system.light_delay, time)
    places = (places - places[:, :1]) / unit

    ax = output.new_figure(figsize[0], figsize[1], file).add_axes((0, 0, 1, 1), aspect="equal")
    ax.set_axis_off()
    pictures = [ax.imshow([[0.0]], cmap=cmap) for _ in system.bodies]
    outlines = [ax.add_patch(Circle((0, 0), body._r / unit, fill=False)) for body in system.bodies]
    reach = 1 + window_pad
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))

    def draw(frame: int) -> list[Any]:
        for layer, k in enumerate(np.argsort(places[2, :, frame])):
            body, (x, y, _) = system.bodies[k], places[:, k, frame]
            radius = max(body._r / unit, 1e-9)
            face = _face(body, time[frame], -places[:, k, frame] / radius, res)
            extent = (x - radius, x + radius, y - radius, y + radius)
            pictures[k].set(data=face[::-1], extent=extent, clim=colour_limits(face), zorder=layer)
            outlines[k].set(center=(x, y), zorder=layer + 0.5)
            pictures[k].set_clip_path(outlines[k])
        return [*pictures, *outlines]

    _deliver(ax.figure, draw, len(time), interval, file, dpi, alone=True)


def _face(body: Body, time: float, source: Array, res: int) -> Array:
    """A body's disk in its first band."""
    turns = (time - body._t0) / body._prot if body._prot else 0.0
    view = {"theta": body.map._shown("angle_unit", body._theta0 + 360 * turns), "res": res}
    view.update(zip(("xs", "ys", "zs"), source, strict=True))
    known = inspect.signature(body.map.render).parameters
    face = np.asarray(body.map.render(**{name: value for name, value in view.items() if name in known}))
    return np.asarray(face.reshape(-1, *face.shape[-2:])[0])


def _deliver(
    figure: Any,
    draw: Callable[[int], list[Any]],
    frames: int,
    interval: float,
    file: Any,
    dpi: Any,
    *,
    alone: bool,
) -> None:
    """Write the picture or the animation to `file`, or else show it."""
    if not interval > 0:
        raise ValueError(f"interval is {interval}; it must be above 0")
    draw(0)
    if dpi is not None:
        figure.set_dpi(dpi)
    if frames > 1:
        # An animation stops when nothing refers to it.
        figure._animation = movies.play(figure, draw, frames, 1000 / interval, file, alone)
    elif file is not None:
        figure.savefig(file, dpi=dpi)
    elif alone:
        output.present(figure, figure)
