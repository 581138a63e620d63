"""The picture of a spectrum: depths, radii, temperatures and hot spots against wavelength."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._base.messages import nearest
from ..._io.terminal import printable
from ..binning import binned
from ..spectrum import Columns, is_of_body
from .style import BINNED, MODEL, POINTS, PROCESS, figure_of, given_axes, margins, styled, styled_figure

# More bands than this are drawn faintly, under their means in about this many bins.
_CROWDED, _BINS = 60, 40


class _Quantity(NamedTuple):
    """How a column is drawn. Those of one body with the same `axis` share a panel."""

    axis: str
    factor: float = 1.0
    legend: str = ""
    colour: str = BINNED
    usual: bool = True  # whether it is drawn without being named


_TEMPERATURE, _LONGITUDE = "Temperature of {} (K)", "Hot spot of {} (° east)"
_LIMB = "Limb depths of {} (ppm)"
_QUANTITIES = {
    "r": _Quantity("Radius of {} (stellar radii)", usual=False),
    "transit_depth": _Quantity("Transit depth of {} (ppm)", 1e6),
    "depth_morning": _Quantity(_LIMB, 1e6, "Morning", PROCESS),
    "depth_evening": _Quantity(_LIMB, 1e6, "Evening", MODEL),
    "eclipse_depth": _Quantity("Eclipse depth of {} (ppm)", 1e6),
    "L": _Quantity("Luminosity of {} (ppm)", 1e6),
    "temperature_day": _Quantity(_TEMPERATURE, legend="Day", colour=MODEL),
    "temperature_night": _Quantity(_TEMPERATURE, legend="Night", colour=PROCESS),
    "temperature_hot_spot": _Quantity(_TEMPERATURE, legend="Hot spot", usual=False),
    "hot_spot_lon": _Quantity(_LONGITUDE, legend="Brightest place"),
    "hot_spot_meridional_lon": _Quantity(_LONGITUDE, legend="Brightest meridian", colour=MODEL),
    "hot_spot_lat": _Quantity("Hot spot of {} (° north)"),
}


def spectrum_figure(
    columns: Columns, offscreen: bool = False, names: Sequence[str] | None = None, ax: Any = None
) -> Figure:
    """A panel for each kind of quantity, or as many as `ax` has."""
    contents = _panel_contents(columns, names)
    if ax is not None:
        panels = given_axes(ax)
        with styled():
            _draw(panels, columns, contents)
        return figure_of(panels[0])
    height = 2.8 if len(contents) < 3 else 2.1
    with styled_figure(7.5, 0.7 + height * len(contents), offscreen) as figure:
        grid = figure.add_gridspec(len(contents), hspace=0.06, **margins(figure, 0.9, 0.8, 0.55, 0.15))
        _draw(list(grid.subplots(sharex=True, squeeze=False)[:, 0]), columns, contents)
        figure.align_ylabels()
    return figure


def _panel_contents(columns: Columns, names: Sequence[str] | None) -> dict[str, dict[str, _Quantity]]:
    """The columns of each panel, by the label of its axis."""
    known = {
        name: quantity
        for key, quantity in _QUANTITIES.items()
        for name in columns
        if name.rpartition(".")[2] == key
    }
    others = [name for name in columns if f"{name}_error" in columns and name not in known]
    if names is None:
        names = [name for name, quantity in known.items() if quantity.usual and not _is_repeat(name, columns)]
        names = names or [name for name in others if is_of_body(name)][:3]
    known |= {name: _Quantity(printable(name).replace("{", "{{").replace("}", "}}")) for name in others}
    contents: dict[str, dict[str, _Quantity]] = {}
    for name in [names] if isinstance(names, str) else names:
        if name not in known:
            raise KeyError(f"the spectrum has no {name!r}. {nearest(name, known)}")
        label = known[name].axis.format(printable(name.rpartition(".")[0]))
        contents.setdefault(label, {})[name] = known[name]
    if not contents:
        raise ValueError(f"names is empty; the spectrum has {', '.join(known)}")
    return contents


def _is_repeat(name: str, columns: Columns) -> bool:
    """A dipole is brightest on its brightest meridian, and a uniform planet's night is as warm as its day."""
    if name.endswith(".L"):
        return f"{name[:-2]}.eclipse_depth" in columns
    twin = name.replace("hot_spot_meridional_lon", "hot_spot_lon").replace(
        "temperature_night", "temperature_day"
    )
    return twin != name and twin in columns and np.allclose(columns[name], columns[twin], atol=0.01)


def _draw(panels: list[Axes], columns: Columns, contents: dict[str, dict[str, _Quantity]]) -> None:
    for axes, (label, quantities) in zip(panels, contents.items(), strict=False):
        for name, quantity in quantities.items():
            _draw_points(axes, columns, name, quantity)
            if name.endswith(".transit_depth"):
                _add_radius_axis(axes)
            if name.endswith(".hot_spot_lat"):
                axes.set_ylim(*np.clip(axes.get_ylim(), -90, 90))
        axes.set_ylabel(label)
        if len(quantities) > 1:
            low, high = axes.get_ylim()
            axes.set_ylim(top=high + 0.15 * (high - low))  # room for the legend
            axes.legend(ncols=len(quantities), loc="upper right")
    panels[: len(contents)][-1].set_xlabel("Wavelength (µm)")


def _draw_points(axes: Axes, columns: Columns, name: str, quantity: _Quantity) -> None:
    wavelength, widths = np.array(columns["wavelength"]), None
    if "wavelength_low" in columns:
        widths = np.abs(np.array([columns["wavelength_low"], columns["wavelength_high"]]) - wavelength)
    value, error = quantity.factor * np.array([columns[name], columns[f"{name}_error"]])
    # A band that the data do not constrain has no place to be drawn.
    value[np.isinf(error)] = error[np.isinf(error)] = np.nan
    ends = np.abs(quantity.factor * np.array([columns[f"{name}_low"], columns[f"{name}_high"]]) - value)
    style: dict[str, Any] = {"color": quantity.colour, "ms": 3.5, "lw": 0.8, "label": quantity.legend}
    # What the bands have in common moves them all together, and does not shrink in a mean.
    own = quantity.factor * np.array(columns.get(f"{name}_error_independent", error / quantity.factor))
    if len(wavelength) <= _CROWDED:
        if (own < 0.9 * error).any():
            axes.vlines(wavelength, value - ends[0], value + ends[1], POINTS, lw=2.5, alpha=0.6, zorder=1)
            ends = ends * own / np.where(error > 0, error, 1)
        for bars in axes.errorbar(wavelength, value, ends, widths, "o", **style).lines[2]:
            bars.set_alpha(0.6)
        return
    axes.errorbar(wavelength, value, ends, fmt="o", color=POINTS, ms=1.5, lw=0.4)
    known = np.isfinite(value + own) & (own > 0)
    if known.any():
        count = min(_BINS, len(wavelength) // 4)
        logarithm, mean, spread = binned(np.log(wavelength[known]), value[known], own[known], count)
        axes.errorbar(np.exp(logarithm), mean, spread, fmt="o", zorder=3, **style)
        low, high = np.percentile(value[known], [1, 99])
        # A narrow line stays in view if it stands out by two errors.
        low = min(low, (mean - spread).min(), value[known][(value + 2 * own)[known].argmin()])
        high = max(high, (mean + spread).max(), value[known][(value - 2 * own)[known].argmax()])
        axes.update_datalim([(wavelength[0], low), (wavelength[0], high)])
        if len(axes.containers) == 2 and high > low:  # a few poor bands must not hide the rest
            axes.set_ylim(low - 0.25 * (high - low), high + 0.25 * (high - low))


def _add_radius_axis(axes: Axes) -> None:
    def radius(ppm: Any) -> Any:
        return np.sign(ppm) * np.sqrt(np.abs(ppm) / 1e6)

    def depth(r: Any) -> Any:
        return 1e6 * r * np.abs(r)

    axes.tick_params(right=False)
    axes.secondary_yaxis("right", functions=(radius, depth)).set_ylabel("Radius (stellar radii)")
