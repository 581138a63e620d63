"""The pictures of a fitted map and of its uncertainty."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ..._base.arrays import Array
from ..._io.terminal import printable
from ..._mapping.description import place_of
from ..._mapping.models import about_as_good
from ..._mapping.records import ModelRecord, Surface
from ..._parameters.maps import surface
from ..._parameters.maps.regions import facing
from ..map_text import form_of
from ..numbers import direction
from ..records import Content
from .style import figure_of, given_axes, styled, styled_figure

_WIDTH, _HEIGHT, _MOST_MAPS = 7.0, 3.6, 12
_FADED = 0.75


def map_figure(content: Content, offscreen: bool = False, ax: Any = None) -> Figure:
    return _figure(content, offscreen, ax, uncertainty=False)


def uncertainty_figure(content: Content, offscreen: bool = False, ax: Any = None) -> Figure:
    return _figure(content, offscreen, ax, uncertainty=True)


def _figure(content: Content, offscreen: bool, ax: Any, uncertainty: bool) -> Figure:
    """One panel for each map; of very many, an even selection."""
    names = list(content.surfaces)
    if not names:
        raise ValueError("this fit has no map: give a body an lmax, or name it in `maps`")
    if ax is not None:
        panels = given_axes(ax)
        with styled():
            for axes, name in zip(panels, names, strict=False):
                _draw(axes, None, content, name, uncertainty)
        return figure_of(panels[0])

    names = names[:: math.ceil(len(names) / _MOST_MAPS)]
    columns = 1 if len(names) <= 3 else 2
    rows = math.ceil(len(names) / columns)
    with styled_figure(_WIDTH * columns, _HEIGHT * rows, offscreen) as figure:

        def panel(number: int, left: float, width: float) -> Any:
            row, column = divmod(number, columns)
            corner = ((column + left / _WIDTH) / columns, (rows - 1 - row + 0.5 / _HEIGHT) / rows)
            return figure.add_axes((*corner, width / _WIDTH / columns, 2.7 / _HEIGHT / rows))

        for number, name in enumerate(names):
            _draw(panel(number, 0.65, 5.4), panel(number, 6.13, 0.14), content, name, uncertainty)
    return figure


def _draw(axes: Any, bar: Any, content: Content, name: str, uncertainty: bool) -> None:
    """The colour bar goes in `bar`, or else takes its room from `axes`."""
    entry, arrays, sampled = content.report["maps"][name], content.surfaces[name], bool(content.samples)
    lon, lat = np.meshgrid(np.linspace(-180, 180, 145), np.linspace(-90, 90, 73))
    # In these units a uniform map shows its L, or its albedo, everywhere.
    rows = surface.intensity_rows(entry["lmax"], lat, lon) / surface.lattice(0, 1)[2][0, 0]
    if uncertainty:
        spread = (
            np.linalg.qr(arrays["draws"] - arrays["draws"].mean(axis=0), mode="r")
            / len(arrays["draws"]) ** 0.5
        )
        values = np.linalg.norm(rows @ spread.T, axis=1)
    else:
        values = rows @ (arrays["draws"].mean(axis=0) if sampled else arrays["best"])
    planet = "eclipse_depth" in entry
    what = "Brightness" if "L" in entry else "Albedo"
    if sampled:
        what = f"Mean {what.lower()}"
    unit = " (ppm of the star's flux)" if planet else " (relative to the mean)" if "L" in entry else ""
    values = values.reshape(lat.shape) * (1e6 if planet else 1)

    # What was never in view may be wild, and must not take up the colours.
    shown = values[seen_places(arrays, lat, lon) >= 0]
    low, high = float(shown.min()), float(shown.max())
    if high - low <= 1e-9 * abs(high):
        low, high = sorted((0.0, 2 * high or 1.0))
    bands = axes.contourf(
        lon,
        lat,
        values.clip(low, high),
        np.linspace(low, high, 25) + np.linspace(-1, 1, 25) * 1e-9 * (high - low),
        cmap="viridis" if uncertainty else "inferno",
        antialiased=False,
    )
    if low < -1e-6 * high and high > 0:
        axes.contour(lon, lat, values, [0.0], colors="white", linewidths=0.8, linestyles="dashed")
        axes.plot([], [], color="white", lw=0.8, ls="dashed", label="Zero")
    axes.figure.colorbar(
        bands, ax=axes, cax=bar, ticks=MaxNLocator(6), label=("Error" if uncertainty else what) + unit
    )

    annotate(axes, content, name)


def degree_ticks(axis: Any, reach: int, step: int) -> None:
    ticks = range(-reach, reach + 1, step)
    axis.set_ticks(ticks, [f"{tick}°".replace("-", "−") for tick in ticks])


def seen_places(arrays: Surface, lat: Array, lon: Array) -> Array:
    """Positive where a place was in view."""
    return facing(arrays["directions"], lat, lon)


def annotate(axes: Any, content: Content, name: str) -> None:
    """Give a map its axes, title, hot spot and legend, and fade what was never in view."""
    entry, planet = content.report["maps"][name], "eclipse_depth" in content.report["maps"][name]
    lon, lat = np.meshgrid(np.linspace(-180, 180, 181), np.linspace(-90, 90, 91))
    if (seen := seen_places(content.surfaces[name], lat, lon)).min() < -1e-3:
        axes.contourf(lon, lat, seen, [-2.0, -1e-9], colors="white", alpha=_FADED)
        axes.fill([], [], color="white", alpha=_FADED, lw=0, label="Never in view")
    axes.set(xlabel="Longitude (east is positive)", ylabel="Latitude")
    degree_ticks(axes.xaxis, 180, 60)
    degree_ticks(axes.yaxis, 90, 30)
    axes.grid(color="white", alpha=0.25, lw=0.4)
    axes.tick_params(direction="out", top=False, right=False, length=2.5)
    title = f"{printable(name)[-40:]}, {form_of(entry)}"
    spot: Mapping[str, Any] = entry["hot_spot"]
    if spot["lon"] is not None:
        _mark_other_models(axes, content.report.get("models", []), name)
        _mark(axes, spot)
        places = (
            direction(place_of(spot, key), ways, spot[f"{key}_error"], "°", "±")
            for key, ways in (("lon", "EW"), ("lat", "NS"))
        )
        title += f": {'hot' if planet else 'brightest'} spot at {', '.join(places)}"
    axes.set_title(title, y=1.0)
    axes.set(xlim=(-180, 180), ylim=(-90, 90))
    if axes.get_legend_handles_labels()[0]:
        style = {
            "frameon": True,
            "facecolor": "#20202a",
            "edgecolor": "none",
            "framealpha": 0.6,
            "labelcolor": "white",
        }
        axes.legend(loc="lower left", fontsize=8, **style)


def _mark(axes: Any, spot: Mapping[str, Any]) -> None:
    """The hot spot, with bars over its 68% intervals."""
    style = {"color": "#0b6fc2", "path_effects": [withStroke(linewidth=2.2, foreground="white")], "lw": 1.1}
    lon, lat = place_of(spot, "lon"), place_of(spot, "lat")
    axes.plot(spot["lon_interval"], [lat, lat], **style)
    axes.plot([lon, lon], spot["lat_interval"], **style)
    axes.plot(lon, lat, "o", ms=4, label="Hot spot, with 68% intervals", **style)


def _mark_other_models(axes: Any, models: Sequence[ModelRecord], name: str) -> None:
    places = [place for model in about_as_good(models)[1:] if (place := model["hot_spots"][name])]
    if places:
        lon, lat = [place["lon"] for place in places], [place["lat"] for place in places]
        style = {"ms": 3.5, "mfc": "white", "mec": "#0b6fc2", "mew": 0.8}
        axes.plot(lon, lat, "D", label="In models that fit about as well", **style)
