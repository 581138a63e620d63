"""The animation of a system: its orbits on the sky, a close-up of each body, and the light curve."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.patches import Circle

from .._engine.views import longest_radius
from . import movies
from .figure import figure_to_show
from .maps import INK, colour_limits, draw_image, fit_outline
from .silhouettes import Patches, Silhouette

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

    from .. import _core
    from .._base.arrays import Array
    from .._base.atomic import FilePath
    from .movies import Draw

_COLOURS = ("#f2a71b", "#0072b2", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
# In radii of the body behind. A larger circle has as straight an edge, and can take minutes to draw.
_LARGEST_SHADOW = 200


class Scene(NamedTuple):
    """Everything that the animation shows."""

    time: Array
    flux: Array
    samples: list[int]  # The sample that each frame shows.
    names: list[str]
    radii: list[float]
    positions: Array  # (3, bodies, frames)
    tracks: list[Array]  # (2, points) for each body
    faces: list[Array]  # (frames, res, res) for each close-up
    silhouettes: dict[int, Silhouette]  # By place, for the bodies that are no discs.
    ellipsoids: dict[int, tuple[_core.Body, Array]]  # By place, with the angle of spin in each frame.


def animate(scene: Scene, cmap: str | Colormap, fps: float, file: FilePath | None) -> movies.Movie:
    figure = figure_to_show(9.6, 4.4, file)
    parts = [
        _orbits(figure.add_axes((0.075, 0.43, 0.385, 0.5)), scene),
        _light_curve(figure.add_axes((0.575, 0.125, 0.405, 0.805)), scene),
    ]
    width = min(0.44 / len(scene.faces), 0.125)
    for k in range(len(scene.faces)):
        left = 0.2675 + (k - len(scene.faces) / 2 + 0.06) * width
        parts.append(_close_up(figure.add_axes((left, 0.065, 0.88 * width, 0.23)), scene, k, cmap))

    def draw(frame: int) -> list[Artist]:
        return [artist for part in parts for artist in part(frame)]

    draw(0)
    return movies.play(figure, draw, len(scene.samples), fps, file)


def _colour(k: int) -> str:
    """The primary keeps the first colour, and the other bodies take turns with the rest."""
    return _COLOURS[0] if k == 0 else _COLOURS[1 + (k - 1) % (len(_COLOURS) - 1)]


def _orbits(ax: Axes, scene: Scene) -> Draw:
    """The sky, to scale. A dot keeps a body in sight that would be smaller than a pixel."""
    discs, dots = [], []
    for k, (track, radius) in enumerate(zip(scene.tracks, scene.radii, strict=True)):
        ax.plot(*track, color=_colour(k), linewidth=0.6, alpha=0.5, zorder=1)
        discs.append(Circle((0, 0), radius, color=_colour(k), linewidth=0))
        ax.add_patch(discs[-1])
        dots += ax.plot([], [], "o", color=_colour(k), markersize=3)
    points = np.hstack([*scene.tracks, scene.positions[:2].reshape(2, -1)])
    shapes = {k: Patches(ax, one, color=_colour(k)) for k, one in scene.silhouettes.items()}
    margin = 1.2 * max(scene.radii + [scene.radii[k] * one.reach for k, one in scene.silhouettes.items()])
    ax.update_datalim([points.min(axis=1) - margin, points.max(axis=1) + margin])
    ax.set_aspect("equal", adjustable="datalim")
    ax.autoscale_view()
    ax.set(xlabel="X (radii of the primary)", ylabel="Y")

    def draw(frame: int) -> list[Artist]:
        x, y, z = scene.positions[:, :, frame]
        for layer, k in enumerate(np.argsort(z)):
            discs[k].set(center=(x[k], y[k]), zorder=1.5 + layer / len(z), visible=k not in shapes)
            dots[k].set(data=([x[k]], [y[k]]), zorder=1.5 + layer / len(z))
            if k in shapes:
                shapes[k].place(frame, (x[k], y[k]), scene.radii[k], zorder=1.5 + layer / len(z))
        return [*ax.patches, *dots]

    return draw


def _close_up(ax: Axes, scene: Scene, k: int, cmap: str | Colormap) -> Draw:
    """One body at its own scale, with whatever passes in front of it."""
    faces, radius = scene.faces[k], scene.radii[k] or 1e-12
    if ellipsoid := scene.ellipsoids.get(k):
        radius *= longest_radius(ellipsoid[0])
    low, high = colour_limits(faces)
    image = draw_image(ax, faces[0], "ortho", cmap=cmap, vmin=min(low, 0.0), vmax=high)
    outlines = list(ax.patches)
    text: dict[str, Any] = {"ha": "center", "va": "top", "parse_math": False, "usetex": False}
    ax.text(0, -1.12, scene.names[k][:16], color=_colour(k), weight="bold", **text)
    sizes = [other / radius for other in scene.radii]
    shadows = [Circle((0, 0), min(size, _LARGEST_SHADOW), color=INK, zorder=2) for size in sizes]
    for shadow in shadows:
        ax.add_artist(shadow)
    shapes = {j: Patches(ax, one, color=INK, zorder=2) for j, one in scene.silhouettes.items()}
    clipped = [image, *shadows, *(patch for shape in shapes.values() for patch in shape.artists)]

    def draw(frame: int) -> list[Artist]:
        image.set_data(faces[frame])
        if ellipsoid:
            fit_outline(outlines, ellipsoid[0], ellipsoid[1][frame])
        for artist in clipped:
            artist.set_clip_path(outlines[0])
        offsets = (scene.positions[:, :, frame].T - scene.positions[:, k, frame]) / radius
        for shadow, size, (x, y, z) in zip(shadows, sizes, offsets, strict=True):
            edge, angle = np.hypot(x, y) - size, np.arctan2(y, x)
            distance = max(edge + shadow.radius, 0)
            shadow.set(
                center=(distance * np.cos(angle), distance * np.sin(angle)), visible=z > 0 and edge < 1
            )
        for j, shape in shapes.items():
            x, y, z = offsets[j]
            shape.place(frame, (x, y), sizes[j], visible=z > 0 and sizes[j] <= _LARGEST_SHADOW)
            shadows[j].set_visible(z > 0 and sizes[j] > _LARGEST_SHADOW and np.hypot(x, y) < sizes[j] + 1)
        return [image, *ax.patches]

    return draw


def _light_curve(ax: Axes, scene: Scene) -> Draw:
    ax.plot(scene.time, scene.flux, color=INK, linewidth=1)
    (now,) = ax.plot([], [], "o", color="#d55e00", markersize=6)
    ax.set(xlabel="Time (days)", ylabel="Flux")

    def draw(frame: int) -> list[Artist]:
        sample = scene.samples[frame]
        now.set_data([scene.time[sample]], [scene.flux[sample]])
        return [now]

    return draw
