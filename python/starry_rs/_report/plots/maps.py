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
from ..._mapping.hot_spots import place_of
from ..._mapping.models import about_as_good
from ..._mapping.records import ModelRecord, Surface
from ..._mapping.temperature import shown
from ..._parameters.maps import surface
from ..._parameters.maps.regions import facing
from ..map_text import form_of
from ..numbers import bearing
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
    if not content.surfaces:
        raise ValueError("this fit has no map: give a body an lmax, or name it in `maps`")
    # A uniform map is drawn only if it is asked for, and there is no other.
    names = [name for name, record in content.report["maps"].items() if record["lmax"]] or list(
        content.surfaces
    )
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
    entry, arrays = content.report["maps"][name], content.surfaces[name]
    sampled, picture = bool(content.samples) and "picture" not in arrays, shown(arrays)
    best, draws = picture["best"], picture["draws"]
    lon, lat = np.meshgrid(np.linspace(-180, 180, 145), np.linspace(-90, 90, 73))
    # In these units a uniform map shows its L, or its albedo, everywhere.
    rows = surface.intensity_rows(surface.degree(best), lat, lon) / surface.lattice(0, 1)[2][0, 0]
    if uncertainty:
        spread = np.linalg.qr(draws - draws.mean(axis=0), mode="r") / len(draws) ** 0.5
        values = np.linalg.norm(rows @ spread.T, axis=1)
    else:
        values = rows @ (draws.mean(axis=0) if sampled else best)
    planet = "eclipse_depth" in entry
    what = "Brightness" if "L" in entry else "Albedo"
    if sampled:
        what = f"Mean {what.lower()}"
    unit = " (ppm of the star's flux)" if planet else " (relative to the mean)" if "L" in entry else ""
    values = values.reshape(lat.shape) * (1e6 if planet else 1)

    # What was never in view may be wild, and must not take up the colours.
    in_view = values[seen_places(arrays, lat, lon) >= 0]
    low, high = float(in_view.min()), float(in_view.max())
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
    lmax = surface.degree(shown(content.surfaces[name])["best"])
    averaged = lmax > surface.degree(content.surfaces[name]["best"])
    form = "average of smooth maps" if averaged else form_of(entry)
    if not averaged and lmax > entry["lmax"]:
        form = f"fitted to degree {lmax}"
    title = f"{printable(name)[-40:]}, {form}"
    spot: Mapping[str, Any] = entry["hot_spot"]
    if spot["lon"] is not None:
        what = "hot spot" if planet else "brightest spot"
        if spot["lat"] is not None:
            _mark_other_models(axes, content.report.get("models", []), name)
        _mark(axes, spot, what.capitalize())
        places = (
            bearing(place_of(spot, key), ways, spot[f"{key}_error"])
            for key, ways in (("lon", "EW"), ("lat", "NS"))
            if spot[key] is not None
        )
        title += f": {what} at {', '.join(places)}"
    elif "eclipse_depth_upper_limit" in entry:
        title += ": its light is not detected"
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


def _mark(axes: Any, spot: Mapping[str, Any], what: str) -> None:
    """Mark a place with bars over its 68% intervals, or as a meridian if it has no latitude."""
    style = {"color": "#0b6fc2", "path_effects": [withStroke(linewidth=2.2, foreground="white")], "lw": 1.1}
    lon = place_of(spot, "lon")
    ends = lon + spot["lon_error"] * np.array([-1, 1])
    if spot["lat"] is None:
        axes.plot([lon, lon], [-90, 90], label=f"{what}'s longitude, with its 68% interval", **style)
        for end in surface.wrap(ends):
            axes.plot([end, end], [-90, 90], ls="dotted", **style)
        return
    lat = place_of(spot, "lat")
    for turn in (-360, 0, 360):
        axes.plot(ends + turn, [lat, lat], **style)
    axes.plot([lon, lon], lat + spot["lat_error"] * np.array([-1, 1]), **style)
    axes.plot(lon, lat, "o", ms=4, label=f"{what}, with 68% intervals", **style)


def _mark_other_models(axes: Any, models: Sequence[ModelRecord], name: str) -> None:
    places = [place for model in about_as_good(models)[1:] if (place := model["hot_spots"][name])]
    if places:
        lon, lat = [place["lon"] for place in places], [place["lat"] for place in places]
        style = {"ms": 3.5, "mfc": "white", "mec": "#0b6fc2", "mew": 0.8}
        axes.plot(lon, lat, "D", label="In models that fit about as well", **style)
