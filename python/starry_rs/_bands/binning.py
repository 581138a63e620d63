"""Wider bands, each the weighted mean of those whose centres lie between two wavelengths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._base.arrays import Array
from .._base.messages import listed
from .._fit.dataset import distinct
from .stacks import Stack


def binned(
    stacks: Sequence[Stack], resolution: float | None, edges: Array | None, despike: bool
) -> tuple[list[Stack], list[str]]:
    """The stacks with new bands, labels and places, and any warnings. An empty bin is left out."""
    keyword = "resolution" if edges is None else "edges"
    if unknown := [
        one.labels[row] for one in stacks for row in np.flatnonzero(np.isnan(one.microns[:, 0])).tolist()
    ]:
        raise ValueError(
            f"{keyword} needs the wavelength of every band, and there is none for {listed(unknown)}"
        )
    dark = [stack.labels[0] for stack in stacks if stack.levels[0] <= 0]
    stacks = [stack for stack in stacks if stack.levels[0] > 0]
    if len(stacks) > 1 and all(len(stack) == 1 for stack in stacks):
        raise ValueError(
            f"{keyword} averages bands that have the same times and the same columns to decorrelate, and no "
            "two of these do"
        )
    if edges is None:
        shortest = min((float(stack.ends().min()) for stack in stacks), default=1.0)
        bins = [np.floor((resolution or 0) * np.log(stack.microns[:, 0] / shortest)) for stack in stacks]
    else:
        bins = [_between(stack.microns[:, 0], edges) for stack in stacks]
    found = [
        _binned(stack, own, despike) for stack, own in zip(stacks, bins, strict=True) if (own >= 0).any()
    ]
    if not found:
        raise ValueError(f"no band is left by {keyword}: wavelengths are in µm")

    labels, first = distinct([label for stack in found for label in stack.labels]), 0
    for number, stack in enumerate(found):
        places = np.arange(first, first := first + len(stack))
        found[number] = replace(stack, labels=labels[places[0] : first], places=places)
    return found, [f"{listed(dark)}: the mean flux is not positive, so no bin has it"] if dark else []


def _between(centres: Array, edges: Array) -> Array:
    """The number of the bin of each centre, or −1. The last bin includes its upper end."""
    bins = np.minimum(np.searchsorted(edges, centres, side="right"), len(edges) - 1) - 1
    return np.where(centres <= edges[-1], bins, -1.0)


def _binned(stack: Stack, bins: Array, despike: bool) -> Stack:
    """Each bin has the weighted mean of its bands' centres, and reaches as far as they do."""
    groups, ends = [np.flatnonzero(bins == one) for one in np.unique(bins[bins >= 0])], stack.ends()
    flux, weights = np.moveaxis(np.array([stack.mean(rows, despike) for rows in groups]), 1, 0)
    centres = [np.average(stack.microns[rows, 0], weights=stack.shares[rows]) for rows in groups]
    microns = np.column_stack([centres, [(ends[rows].min(), ends[rows].max()) for rows in groups]])
    microns[microns[:, 1] == microns[:, 2], 1:] = np.nan
    sources = [stack.sources[rows[0]] for rows in groups]
    labels = [f"{centre:.5g}um" for centre in centres]
    # A time may have been observed only in bands that are outside all bins.
    kept = weights.any(axis=0)
    flux, weights = (np.ascontiguousarray(part[:, kept]) for part in (flux, weights))
    frame = stack.frame if kept.all() else stack.frame.subset(kept)
    return Stack(labels, np.arange(len(groups)), frame, flux, weights, microns, sources, stack.keywords)
