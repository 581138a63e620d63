"""The picture of a planet's temperatures: its map in kelvin, and two profiles."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._mapping.records import Profile
from ..numbers import direction
from ..records import Content
from ..temperature import temperature_map, with_temperatures
from .maps import annotate, degree_ticks
from .style import MODEL, POINTS, figure_of, given_axes, styled, styled_figure

_WIDTH, _HEIGHT, _MOST_MAPS = 7.0, 6.1, 4
# The left, bottom, width and height in inches of the map, the two profiles and the colour bar.
_PANELS = ((0.7, 3.0, 5.35, 2.7), (0.7, 0.5, 3.55, 1.7), (4.4, 0.5, 2.4, 1.7), (6.13, 3.0, 0.14, 2.7))


def temperature_figure(content: Content, offscreen: bool = False, ax: Any = None) -> Figure:
    """Each map with its profiles below it; of very many, an even selection."""
    names = with_temperatures(content)
    if ax is not None:
        panels = given_axes(ax)
        with styled():
            _draw(panels[:3], None, content, names[0])
        return figure_of(panels[0])
    names = names[:: math.ceil(len(names) / _MOST_MAPS)]
    columns = min(len(names), 2)
    rows = math.ceil(len(names) / columns)
    with styled_figure(_WIDTH * columns, _HEIGHT * rows, offscreen) as figure:
        for number, name in enumerate(names):
            row, column = divmod(number, columns)
            corner = np.array([column * _WIDTH, (rows - 1 - row) * _HEIGHT, 0, 0])
            boxes = (corner + _PANELS) / np.tile(figure.get_size_inches(), 2)
            surface, along, across, bar = (figure.add_axes(tuple(box)) for box in boxes)
            across.sharey(along)
            _draw([surface, along, across], bar, content, name)
            across.set_ylabel("")
            across.tick_params(labelleft=False)
    return figure


def _draw(panels: Sequence[Any], bar: Any, content: Content, name: str) -> None:
    _draw_map(panels[0], bar, content, name)
    found = content.report["maps"][name]["temperature"]
    meridian = direction(found["latitude_profile"]["lon"][0], "EW", degree="°")
    profiles = [
        (found["longitude_profile"], found["longitude_profile"]["lon"], "Longitude", "Along the equator"),
        (found["latitude_profile"], found["latitude_profile"]["lat"], "Latitude", f"Along {meridian}"),
    ]
    for axes, (profile, angles, label, title) in zip(panels[1:], profiles, strict=False):
        _draw_profile(axes, profile, angles)
        degree_ticks(axes.xaxis, *((180, 90) if label == "Longitude" else (60, 30)))
        axes.set(xlabel=label, ylabel="Temperature (K)", title=title, xlim=(angles[0], angles[-1]))


def _draw_map(axes: Any, bar: Any, content: Content, name: str) -> None:
    found = temperature_map(content, name)
    shown = found.kelvin[found.seen & np.isfinite(found.kelvin)]
    low, high = (float(shown.min()), float(shown.max())) if shown.size else (0.0, 0.0)
    if high - low < 1:
        low, high = 0.9 * low, 1.1 * high + 1
    levels = np.linspace(low - 1e-6, high + 1e-6, 25)
    kelvin = np.nan_to_num(found.kelvin).clip(low, high)
    bands = axes.contourf(found.lon, found.lat, kelvin, levels, cmap="inferno", antialiased=False)
    if (negative := np.isnan(found.kelvin)).any():
        axes.contourf(found.lon, found.lat, negative * 1.0, [0.5, 1.5], colors="#7a8190")
        axes.fill([], [], color="#7a8190", lw=0, label="Negative, with no temperature")
    what = (
        "Median brightness temperature (K)"
        if content.samples and "picture" not in content.surfaces[name]
        else "Brightness temperature (K)"
    )
    axes.figure.colorbar(bands, ax=axes, cax=bar, ticks=MaxNLocator(6), label=what)
    annotate(axes, content, name)


def _draw_profile(axes: Any, profile: Profile, angles: Sequence[float]) -> None:
    """What was never in view is grey, and does not set the limits."""
    kelvin, low, high = np.array([profile["kelvin"], profile["low"], profile["high"]])
    hidden = ~np.array(profile["seen"])
    axes.fill_between(angles, low, high, where=~hidden, color=MODEL, alpha=0.25, lw=0)
    axes.plot(angles, np.where(hidden, np.nan, kelvin), color=MODEL, lw=1.3)
    if hidden.any():
        axes.plot(angles, kelvin, color=POINTS, lw=1.0, ls="dashed", zorder=1, scaley=False)
        axes.set_ylim(axes.get_ylim(), auto=None)
