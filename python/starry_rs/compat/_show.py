"""starry's pictures of maps and systems, with its keywords."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.patches import Ellipse

from .._base.arrays import Array
from .._draw import movies
from .._draw.figure import figure_to_show, present
from .._draw.maps import colour_limits, draw_image, fit_outline
from .._draw.projections import HALF_SIZES, graticule
from .._model.internals import state_of
from . import _grids
from ._arguments import floats, ignore
from ._base import surface_of
from ._bodies import Body
from ._stored import with_numbers
from ._units import held, to_held_unit, to_shown_unit

# Scripts draw on starry's Mollweide maps in the projection's own coordinates.
_HALF_SIZES = HALF_SIZES | {"moll": (2 * np.sqrt(2), np.sqrt(2))}


class Output(NamedTuple):
    """Where a picture goes, and the milliseconds between frames."""

    file: Any
    dpi: float | None
    interval: float


def show_map(
    map: Any,
    *,
    image: object = None,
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
    point: Mapping[str, Any] | None = None,
    model: object = None,
    **view: Any,
) -> None:
    """Draw any kind of map. `view` holds the keywords of its `render`."""
    known = inspect.signature(map.render).parameters
    ignore("show", {name: view.pop(name) for name in list(view) if name not in known})
    # An image that is given needs only the map's tilt, for the grid.
    if image is None:
        map, view = with_numbers((map, view), point, model)
        image = map.render(**view)
    surface = surface_of(map)
    image, inc, obl, view = with_numbers((image, surface.inc, surface.obl, view), point, model)
    projection, frames = _grids.projection_name(view.get("projection", "ortho")), floats("image", image)
    if frames.ndim not in (2, 3) or not frames.size:
        raise ValueError(f"the image has shape {frames.shape}; it must be a matrix, or one for each frame")
    frames = frames.reshape(-1, *frames.shape[-2:])[:, ::-1]  # starry's first row is at the bottom.
    theta = np.resize(to_held_unit(map, "angle_unit", "theta", view.get("theta", 0.0)), len(frames))

    own_axes = ax is None
    if own_axes:
        width, height = figsize or ((3, 3) if projection == "ortho" else (7, 3.5))
        ax = figure_to_show(width, height, file).subplots()
    if norm is None:
        low, high = colour_limits(frames)
        colours = {"vmin": low, "vmax": high}
    else:
        colours = {"norm": norm}
    picture = draw_image(ax, frames[0], projection, half_size=_HALF_SIZES[projection], cmap=cmap, **colours)
    (lines,) = ax.plot([], [], color="black", alpha=0.25, linewidth=0.5, visible=grid)
    if colorbar:
        ax.figure.colorbar(picture, ax=ax, shrink=0.75)
    if own_axes:
        ax.figure.tight_layout()
    globe = state_of(surface._replace(inc=inc, obl=obl).globe())
    globe = _flattened(globe, map)
    scale = _HALF_SIZES[projection][0] / HALF_SIZES[projection][0]
    if globe.is_ellipsoid and projection == "ortho":
        fit_outline(ax.patches[-2:], globe, 0.0)
        picture.set_clip_path(ax.patches[-2])

    def draw(frame: int) -> list[Artist]:
        picture.set_data(frames[frame])
        lines.set_data(scale * np.array(graticule(globe, projection, theta[frame])))
        return [picture, lines, *ax.patches]

    _deliver(ax.figure.figure, draw, len(frames), Output(file, dpi, interval), alone=own_axes)


def show_bodies(
    bodies: Sequence[Body],
    time: Array,
    positions: Array,
    *,
    res: int,
    window_pad: float,
    cmap: Any,
    figsize: tuple[float, float],
    output: Output,
) -> None:
    """Animate the bodies of a system, from their `positions` in solar radii."""
    unit = held(bodies[0], "r") or 1.0
    places, radii = (positions - positions[:, :1]) / unit, [held(body, "r") / unit for body in bodies]

    ax = figure_to_show(figsize[0], figsize[1], output.file).add_axes((0, 0, 1, 1), aspect="equal")
    ax.set_axis_off()
    pictures = [ax.imshow([[0.0]], cmap=cmap) for _ in bodies]
    outlines = [ax.add_patch(Ellipse((0, 0), 2 * radius, 2 * radius, fill=False)) for radius in radii]
    if hasattr(type(star := bodies[0].map), "fproj"):
        fit_outline(outlines[:1], _flattened(state_of(surface_of(star).globe()), star), 0.0)
    reach = 1 + window_pad
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))

    def draw(frame: int) -> list[Artist]:
        for layer, k in enumerate(np.argsort(places[2, :, frame])):
            radius, (x, y, _) = max(radii[k], 1e-9), places[:, k, frame]
            face = _face(bodies[k], time[frame], -places[:, k, frame] / radius, res)
            extent = (x - radius, x + radius, y - radius, y + radius)
            pictures[k].set(data=face[::-1], extent=extent, clim=colour_limits(face), zorder=layer)
            outlines[k].set(center=(x, y), zorder=layer + 0.5)
            pictures[k].set_clip_path(outlines[k])
        return [*pictures, *outlines]

    _deliver(ax.figure, draw, len(time), output, alone=True)


def _flattened(globe: Any, map: Any) -> Any:
    """The core's state of a `globe`, with the oblateness of a `map` that has one."""
    return globe.with_value("oblateness", map.f) if hasattr(type(map), "fproj") else globe


def _face(body: Body, time: float, source: Array, res: int) -> Array:
    """A body's disk in its first band."""
    prot = held(body, "prot")
    turns = (time - held(body, "t0")) / prot if prot else 0.0
    view = {"theta": to_shown_unit(body.map, "angle_unit", held(body, "theta0") + 360 * turns), "res": res}
    view.update(zip(("xs", "ys", "zs"), source, strict=True))
    known = inspect.signature(body.map.render).parameters
    face = np.asarray(body.map.render(**{name: value for name, value in view.items() if name in known}))
    return np.asarray(face.reshape(-1, *face.shape[-2:])[0])


def _deliver(
    figure: Any, draw: Callable[[int], list[Artist]], frames: int, output: Output, alone: bool
) -> None:
    """Write the picture or the animation to its file, or else show it."""
    if not output.interval > 0:
        raise ValueError(f"interval is {output.interval}; it must be above 0")
    draw(0)
    if output.dpi is not None:
        figure.set_dpi(output.dpi)
    if frames > 1:
        # An animation stops when nothing refers to it.
        figure.starry_animation = movies.play(
            figure, draw, frames, 1000 / output.interval, output.file, alone
        )
    elif output.file is not None:
        figure.savefig(output.file, dpi=output.dpi)
    elif alone:
        present(figure, figure)
