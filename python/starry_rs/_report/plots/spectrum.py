"""The picture of a spectrum: the depths of transits and eclipses against wavelength."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._io.terminal import printable
from ..spectrum import Columns
from .style import BINNED, figure_of, given_axes, margins, styled, styled_figure

_TITLES = {"transit_depth": "Transit depth", "eclipse_depth": "Eclipse depth", "L": "Luminosity"}
_CROWDED = 60  # bands, beyond which the marks are finer


def spectrum_figure(columns: Columns, offscreen: bool = False, ax: Any = None) -> Figure:
    """A panel for each depth, or as many as `ax` has."""
    names = [name for name in columns if name.rpartition(".")[2] in _TITLES]
    if ax is not None:
        panels = given_axes(ax)
        with styled():
            _draw(panels, columns, names)
        return figure_of(panels[0])
    with styled_figure(7.5, 0.7 + 2.8 * len(names), offscreen) as figure:
        grid = figure.add_gridspec(len(names), hspace=0.06, **margins(figure, 0.9, 0.2, 0.55, 0.15))
        _draw(list(grid.subplots(sharex=True, squeeze=False)[:, 0]), columns, names)
    return figure


def _draw(panels: list[Axes], columns: Columns, names: list[str]) -> None:
    wavelength = np.array(columns["wavelength"])
    widths = None
    if "wavelength_low" in columns:
        widths = np.abs(np.array([columns["wavelength_low"], columns["wavelength_high"]]) - wavelength)
    size, line = (2, 0.5) if len(wavelength) > _CROWDED else (3.5, 0.8)
    for axes, name in zip(panels, names, strict=False):
        depth, error = 1e6 * np.array([columns[name], columns[f"{name}_error"]])
        # A band that the data do not constrain has no place to be drawn.
        depth[np.isinf(error)] = error[np.isinf(error)] = np.nan
        axes.errorbar(wavelength, depth, error, widths, "o", color=BINNED, ecolor="#7f8b9b", ms=size, lw=line)
        body, _, attribute = name.rpartition(".")
        axes.set_ylabel(f"{_TITLES[attribute]} of {printable(body)} (ppm)")
    panels[: len(names)][-1].set_xlabel("Wavelength (µm)")
