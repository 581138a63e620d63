"""The picture of observed minus calculated times of transit."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..._io.terminal import printable
from ..numbers import rounded
from ..orbit_text import MINUTES
from ..records import Content, TransitTimes
from .style import BINNED, MODEL, figure_of, given_axes, margins, styled, styled_figure


def transit_times_figure(content: Content, offscreen: bool = False, ax: Any = None) -> Figure:
    """A panel for each planet."""
    planets = content.report.get("transit_times")
    if not planets:
        raise ValueError('this fit has no transit times: fit with free="b.ttv"')
    if ax is not None:
        with styled():
            for axes, (planet, times) in zip(given_axes(ax), planets.items(), strict=False):
                _draw(axes, planet, times)
        return figure_of(given_axes(ax)[0])
    with styled_figure(7.0, 0.3 + 2.7 * len(planets), offscreen) as figure:
        grid = {"hspace": 0.4, **margins(figure, 0.8, 0.15, 0.5, 0.3)}
        panels = figure.subplots(len(planets), squeeze=False, gridspec_kw=grid)[:, 0]
        for axes, (planet, times) in zip(panels, planets.items(), strict=True):
            _draw(axes, planet, times)
    return figure


def _draw(axes: Any, planet: str, times: TransitTimes) -> None:
    epochs, errors, line = np.array(times["epoch"]), MINUTES * np.array(times["error"]), times["ephemeris"]
    late, known = MINUTES * np.nan_to_num(times["o_minus_c"]), errors < math.inf
    size = 3.5 if len(epochs) < 100 else 2.0
    axes.errorbar(epochs[known], late[known], errors[known], fmt="o", ms=size, color=BINNED, lw=0.8)
    axes.axhline(0, color=MODEL, lw=0.9, zorder=0)
    room = 0.5 + 0.02 * np.ptp(epochs)
    across = np.linspace(epochs[0] - room, epochs[-1] + room, 200)
    title = f"{printable(planet)}: too few transits for an ephemeris"
    if line is not None:
        variance = (
            line["t0_error"] ** 2 + 2 * across * line["covariance"] + (across * line["porb_error"]) ** 2
        )
        band = MINUTES * np.sqrt(np.maximum(variance, 0))
        axes.fill_between(across, -band, band, color=MODEL, alpha=0.15, lw=0)
        t0, porb = rounded(line["t0"], line["t0_error"]), rounded(line["porb"], line["porb_error"])
        title = f"{printable(planet)}: calculated from {t0} + {porb} × epoch, with its 68% range"
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set(xlabel="Epoch", ylabel="Observed − calculated (minutes)", xlim=across[[0, -1]])
    axes.set_title(title, loc="left", size=9)
