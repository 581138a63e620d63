"""Pictures of many bands at once: their light curves as images, and the scatter of each."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..._base.arrays import Array
from ..spectrum import BandTable
from .style import BINNED, MODEL, margins, styled_figure

# An image is averaged down to at most this many cells of time, and of wavelength.
_MOST_CELLS = (400, 300)
# A step between cells that is this many times the usual one is a gap, and is left blank.
_GAP = 4.0
# Scatters that differ by more than this factor are drawn on a logarithmic axis.
_WIDE = 12.0


def images_figure(cubes: Sequence[Sequence[Array]], offscreen: bool = False) -> Figure:
    """A row for each cube of times, wavelengths or numbers of bands, relative fluxes and residuals."""
    with styled_figure(9.0, 0.3 + 3.7 * len(cubes), offscreen) as figure:
        grid = figure.add_gridspec(
            len(cubes), 3, wspace=0.05, hspace=0.5, **margins(figure, 0.7, 0.2, 0.55, 0.85)
        )
        for row, (time, axis, flux, residuals) in zip(
            grid.subplots(sharey="row", squeeze=False), cubes, strict=True
        ):
            hours = 24 * (time - time.min())
            images = np.array([flux + 0 * residuals, flux - residuals, residuals])[:, np.argsort(axis)][
                ..., np.argsort(time)
            ]
            x, images = _cells(np.sort(hours), images, _MOST_CELLS[0])
            y, images = _cells(np.sort(axis), images.swapaxes(1, 2), _MOST_CELLS[1])
            data, model, left = images.swapaxes(1, 2)
            low, high = np.nanpercentile(model, [0.5, 99.5])
            reach, margin = 1e6 * np.nanpercentile(np.abs(left), 98) or 1.0, np.nanmedian(np.abs(left))
            light = {"cmap": "magma", "vmin": low - margin, "vmax": high + margin}
            panels: list[tuple[str, Array, dict[str, Any]]] = [
                ("Data (relative flux)", data, light),
                ("Model (relative flux)", model, light),
                ("Residuals (ppm)", 1e6 * left, {"cmap": "RdBu_r", "vmin": -reach, "vmax": reach}),
            ]
            for axes, (title, image, colours) in zip(row, panels, strict=True):
                axes.set_facecolor("#e4e4e4")
                mesh = axes.pcolorfast(x, y, image, **colours)
                bar = figure.colorbar(mesh, cax=axes.inset_axes((0.06, 1.03, 0.88, 0.04)), location="top")
                bar.set_label(title)
                bar.ax.locator_params(nbins=4)
                axes.set_xlabel("Hours from the first sample")
            row[0].set_ylabel("Band" if np.issubdtype(axis.dtype, np.integer) else "Wavelength (µm)")
    return figure


def _cells(places: Array, images: Array, most: int) -> tuple[Array, Array]:
    """The edges of cells along the last axis, and the means in them. A gap is one cell of NaN."""
    steps = np.diff(places)
    usual = float(np.median(steps[steps > 0])) if steps.any() else 1.0
    near = np.minimum(np.append(steps[1:], np.inf), np.append(np.inf, steps[:-1]))
    after_gaps = 1 + np.flatnonzero(steps > _GAP * np.maximum(near, usual))
    starts = np.union1d(np.arange(0, len(places), -(-len(places) // most)), after_gaps)
    is_there = images == images
    counts = np.add.reduceat(is_there, starts, axis=-1, dtype=np.float32)
    means = np.add.reduceat(np.where(is_there, images, 0), starts, axis=-1) / np.where(counts, counts, np.nan)
    between = np.concatenate([[places[0] - usual / 2], places[:-1] + steps / 2, [places[-1] + usual / 2]])
    between[after_gaps] = places[after_gaps] - usual / 2
    gaps = np.searchsorted(starts, after_gaps)
    edges = np.insert(between[[*starts, -1]], gaps, places[after_gaps - 1] + usual / 2)
    return edges, np.insert(means, gaps, np.nan, axis=-1)


def scatter_figure(content: tuple[BandTable, Array], offscreen: bool = False) -> Figure:
    """Each band's scatter beside the stated error that comes with the table, and its factor of red noise."""
    table, stated = content
    is_known = not np.isnan(table.microns[:, 0]).any()
    x = table.microns[:, 0] if is_known else np.arange(1, len(table) + 1)
    size = 2 if len(table) > 100 else 3.5
    with styled_figure(7.5, 4.4, offscreen) as figure:
        grid = figure.add_gridspec(
            2, hspace=0.06, height_ratios=[3, 2], **margins(figure, 0.9, 0.8, 0.55, 0.15)
        )
        top, bottom = grid.subplots(sharex=True, squeeze=False)[:, 0]
        top.plot(x, 1e6 * stated, "_", color=MODEL, ms=2 * size, label="Stated error")
        top.plot(x, 1e6 * table.figures["rms"], "o", color=BINNED, ms=size, label="Residuals")
        sizes = np.append(stated, table.figures["rms"])
        if np.nanmax(sizes) > _WIDE * np.nanmin(sizes) > 0:
            top.set_yscale("log")
            top.yaxis.set_major_formatter("{x:g}")
            top.set_ylim(top=2 * top.get_ylim()[1])
        else:
            top.set_ylim(0, 1.2 * top.get_ylim()[1])
        top.set_ylabel("Scatter (ppm)")
        top.legend(ncols=2, loc="upper left")
        bottom.axhline(1, color=MODEL, lw=0.8)
        bottom.plot(x, table.figures["red_noise"], "o", color=BINNED, ms=size)
        bottom.set(ylabel="Factor of red noise", xlabel="Wavelength (µm)" if is_known else "Band")
        figure.align_ylabels()
    return figure
