"""The picture of a star with its spots, and the paths of the planets that cross them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ..._io.terminal import printable
from ..._model.internals import transits_of
from ..._model.system import System
from ..._parameters.chords import nearest_pass, on_sky, path, spin
from ..._parameters.events import planets
from ..records import Content
from .style import BINNED, PROCESS, figure_of, given_axes, margins, styled, styled_figure

_MOST_PANELS, _PIXELS = 4, 500


def spots_figure(content: Content, offscreen: bool = False, ax: Any = None) -> Figure:
    """A panel for each spot: as a planet crosses it, or else as it faces the observer."""
    if not (content.curves and len(content.system.primary.spots)):
        raise ValueError("this fit has no light curve of a star with spots: fit with spots=1")
    views = _views(content)
    if ax is not None:
        with styled():
            for axes, view in zip(given_axes(ax), views, strict=False):
                _draw(axes, *view)
        return figure_of(given_axes(ax)[0])
    size = 3.4 if len(views) < 3 else 7.0 / len(views)
    with styled_figure(size * len(views), size + 0.4, offscreen) as figure:
        grid = {"wspace": 0.04, **margins(figure, 0.05, 0.05, 0.05, 0.45)}
        for axes, view in zip(
            figure.subplots(1, len(views), squeeze=False, gridspec_kw=grid)[0], views, strict=True
        ):
            _draw(axes, *view)
    return figure


def _views(content: Content) -> list[tuple[System, float, str]]:
    """The system, the time and the title of each panel."""
    views = []
    for spot, (lat, lon, *_) in enumerate(content.systems[0].primary.spots[:_MOST_PANELS]):
        for system, curve in zip(content.systems, content.curves, strict=True):
            if system.primary.spots[spot, 3] and (found := nearest_pass(system, spot, curve["time"])):
                views.append((system, found[1], f"{printable(found[0])} crosses spot {spot + 1}"))
                break
        else:
            system, time = content.systems[0], content.curves[0]["time"]
            facing = float(time[on_sky(system, lat, lon, time)[2].argmax()])
            views.append((system, facing, f"Spot {spot + 1} at its nearest"))
    return views


def _draw(axes: Any, system: System, time: float, title: str) -> None:
    image = system.primary.render(_PIXELS, theta=spin(system, time))
    top = 1.12 * np.nanmax(image)
    axes.imshow(image, extent=(-1, 1, -1, 1), cmap="afmhot", vmin=0, vmax=top, interpolation="bilinear")
    for planet in planets(system):
        transits, r = transits_of(system, planet), system[f"{planet}.r"]
        middle = float(transits.nearest(np.array([time]))[0])
        if abs(time - middle) > transits.duration:
            continue
        x, y, _ = path(system, planet, middle + transits.duration * np.linspace(-0.55, 0.55, 50))
        along = np.array([np.gradient(x), np.gradient(y)])
        dx, dy = r * along / np.hypot(*along)
        for side in (-1, 1):
            axes.plot(x - side * dy, y + side * dx, color=PROCESS, lw=0.8, ls="--")
        axes.annotate("", (x[-1], y[-1]), (x[-4], y[-4]), arrowprops={"arrowstyle": "->", "color": PROCESS})
        axes.add_patch(Circle(tuple(path(system, planet, np.array([time]))[:2, 0]), r, fc="none", ec=PROCESS))
    for number, (lat, lon, radius, _) in enumerate(system.primary.spots, 1):
        (x,), (y,), (z,) = on_sky(system, lat, lon, np.array([time]))
        if z > 0:
            above = y + max(math.sin(math.radians(min(radius, 90))), 0.14) + 0.03
            axes.text(x, min(above, 1.05), str(number), ha="center", va="bottom", color=BINNED)
    axes.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal")
    axes.set_title(f"{title}\nat {time:.4f}", size=9)
    axes.set_axis_off()
