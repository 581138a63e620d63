"""Line profiles by time and velocity, where a planet's shadow and a star's spots show as trails."""

from __future__ import annotations

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from ..._base.arrays import Array
from ..records import Content, ProfileSeries
from .style import margins, styled_figure

# A step in time of over this many of the usual ones is a gap, which is closed up.
_GAP = 4.0
_MOST_SERIES = 6


def profiles_figure(content: Content, offscreen: bool = False) -> Figure:
    """For each series: its mean line, and the trails of the data, of the model and of the residuals."""
    if not (series := content.profiles[:_MOST_SERIES]):
        raise ValueError("this fit has no line profiles")
    with styled_figure(9.0, 3.3 * len(series), offscreen) as figure:
        layout = margins(figure, 0.75, 0.75, 0.5, 0.3) | {"wspace": 0.06, "hspace": 0.35}
        grid = figure.add_gridspec(len(series), 6, width_ratios=[1, 0.3, 1, 1, 1, 0.06], **layout)
        for row, one in enumerate(series):
            _draw_mean(
                figure.add_subplot(grid[row, 0]), one, one["label"] if len(series) > 1 else "Mean line"
            )
            panels = [figure.add_subplot(grid[row, column]) for column in (2, 3, 4)]
            scale = figure.colorbar(_draw_trails(panels, one), cax=figure.add_subplot(grid[row, 5]))
            scale.set_label("% of the line's depth")
    return figure


def _draw_mean(axes: Axes, series: ProfileSeries, title: str) -> None:
    weights, velocity = np.nan_to_num(series["error"] ** -2.0), series["velocity"] / 1e3
    total = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    axes.plot(
        velocity, np.nansum(series["profile"] * weights, axis=0) / total, ".", color="0.3", markersize=3
    )
    axes.plot(velocity, np.sum(series["model"] * weights, axis=0) / total, color="C3", linewidth=1)
    axes.set(title=title, xlabel="Velocity (km/s)", ylabel="Profile")


def _draw_trails(panels: list[Axes], series: ProfileSeries) -> QuadMesh:
    order = np.argsort(series["time"], kind="stable")
    time, plain, model = series["time"][order], series["plain"][order], series["model"][order]
    data, per_cent = series["profile"][order], 100 / (np.ptp(plain) or 1.0)
    images = {
        "Data less a plain star": data - plain,
        "Model less a plain star": model - plain,
        "Residuals": data - model,
    }
    reach = max(float(np.nanpercentile(np.abs(data - plain), 99)), float(np.abs(model - plain).max())) or 1.0
    steps = np.diff(time)
    is_even = len(time) > 1 and 0 < steps.min() <= steps.max() <= _GAP * np.median(steps)
    rows = 24 * (time - time[0]) if is_even else np.arange(1.0, len(time) + 1)
    colours = colormaps["RdBu_r"].with_extremes(bad="0.6")
    for axes, (title, image) in zip(panels, images.items(), strict=True):
        edges, limit = (_edges(series["velocity"] / 1e3), _edges(rows)), reach * per_cent
        mesh = axes.pcolormesh(
            *edges, image * per_cent, cmap=colours, vmin=-limit, vmax=limit, rasterized=True
        )
        axes.set(title=title, xlabel="Velocity (km/s)")
        axes.tick_params(labelleft=axes is panels[0])
    panels[0].set_ylabel(f"Hours from {round(float(time[0]), 4):.12g}" if is_even else "Exposure")
    return mesh


def _edges(centres: Array) -> Array:
    if len(centres) == 1:
        return np.asarray(centres + np.array([-0.5, 0.5]))
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]])
