"""From what a user passes as light curves to data sets: labelled, of one band each, and on one clock."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._base.messages import nearest
from .._data import LightCurve
from .._data.observations import Observations
from .._data.rows import Rows
from .._io import read_lightcurve, read_lightcurves
from .._model.internals import stated_exposure
from .._model.system import System
from .options import Options

Data = TypeVar("Data", bound=Observations)


def _is_columns(item: Any) -> bool:
    whole = (LightCurve, str, os.PathLike, tuple)
    return isinstance(item, tuple | list) and len(item) in (2, 3) and not isinstance(item[0], whole)


def labelled(lightcurves: Any) -> dict[str, Any]:
    """Light curves, not yet loaded, by label: a mapping's key, a file's stem, or a number from 1."""
    if isinstance(lightcurves, Mapping):
        labels, items = [str(key) for key in lightcurves], list(lightcurves.values())
    else:
        many = isinstance(lightcurves, list | tuple) and not _is_columns(lightcurves)
        items = list(lightcurves) if many else [lightcurves]
        sources = [item.source if isinstance(item, LightCurve) else item for item in items]
        labels = [
            Path(source).stem if isinstance(source, str | os.PathLike) else str(number)
            for number, source in enumerate(sources, 1)
        ]
    if not items:
        raise ValueError("there is no light curve to fit")
    return dict(zip(distinct(labels), items, strict=True))


def distinct(labels: Sequence[str]) -> list[str]:
    """Number the labels that repeat, in any letter case, since they name folders too."""
    taken: dict[str, str] = {}
    for label in labels:
        candidate, number = label, 1
        while candidate.casefold() in taken:
            number += 1
            candidate = f"{label}-{number}"
        taken[candidate.casefold()] = candidate
    return list(taken.values())


def load(item: Any, several: bool = False) -> dict[str, LightCurve]:
    """The bands of a `LightCurve`, a path or a tuple of columns. A file gives one, unless `several`."""
    if isinstance(item, str | os.PathLike):
        if several:
            return read_lightcurves(item)
        item = read_lightcurve(item)
    elif _is_columns(item):
        item = LightCurve(*item)
    elif not isinstance(item, LightCurve):
        raise TypeError(
            f"a light curve is a LightCurve, a path or a tuple (time, flux, error), not {type(item).__name__}"
        )
    return {str(number): band for number, band in enumerate(item.bands(), 1)}


def label_bands(label: str, bands: Mapping[str, LightCurve], alone: bool) -> dict[str, LightCurve]:
    """The bands of the source `label`, by their labels in a fit. It is `alone` if there is no other."""
    if len(bands) == 1:
        return {label: next(iter(bands.values()))}
    labels = []
    for band in bands:
        # An unnamed source is "1", which would say nothing in front of a band's number.
        bare = label == "1" if band.isdigit() else alone
        labels.append(band if bare else f"{label}-{band}")
    return dict(zip(labels, bands.values(), strict=True))


def gather(sources: Mapping[str, Mapping[str, LightCurve]]) -> dict[str, LightCurve]:
    """The bands of all sources, by distinct labels."""
    bands = [
        band for label, own in sources.items() for band in label_bands(label, own, len(sources) == 1).items()
    ]
    return dict(zip(distinct([label for label, _ in bands]), (curve for _, curve in bands), strict=True))


def load_all(lightcurves: Any, bands: int) -> dict[str, LightCurve]:
    """Light curves of one band each. For a system of several `bands`, a single file holds them all."""
    if lightcurves is None:
        return {}
    items = labelled(lightcurves)
    return gather({label: load(item, bands > 1 and len(items) == 1) for label, item in items.items()})


def on_one_clock(curves: Mapping[str, Data], first: Observations) -> tuple[dict[str, Data], list[str]]:
    """The data with the time offset of the `first`, and a warning for each set that was moved."""
    moved, warnings, zero = dict(curves), [], first.time_offset
    for label, curve in curves.items():
        if zero is not None and curve.time_offset is not None and curve.time_offset != zero:
            shift = curve.time_offset - zero
            moved[label] = curve.replace(time=curve.time + shift, time_offset=zero)
            warnings.append(
                f"{label} states another time system than the first file: {shift:+.12g} days were added"
            )
    return moved, warnings


def as_dataset(label: str, curve: LightCurve, system: System, options: Options) -> tuple[Rows, list[str]]:
    """The rows of a light curve that are to be fitted, and any warning about them."""
    exposure = options.exposure_time if options.exposure_time is not None else stated_exposure(system)
    if exposure is not None:
        curve = curve.replace(exposure_time=exposure)
    whole = Rows(
        label=label,
        source=curve.source,
        time=curve.time,
        flux=curve.flux,
        error=curve.error,
        exposure_time=0.0 if curve.exposure_time is None else curve.exposure_time,
        extra={column: curve.extra[column] for column in options.decorrelate if column in curve.extra},
        time_offset=curve.time_offset,
        time_scale=curve.time_scale,
        errors_estimated=curve.columns.get("error") is None,
        notes=curve.notes,
        dropped=curve.dropped,
    )
    for column in options.decorrelate:
        if column not in curve.extra:
            raise KeyError(
                f"{whole.title} has no column {column!r} to decorrelate. {nearest(column, curve.extra)}"
            )

    wanted = whole.outside(options.exclude)
    repeated = wanted & repeated_rows(whole)
    finite = np.ones(len(curve), dtype=bool)
    for values in whole.extra.values():
        finite &= np.isfinite(values)
    keep = wanted & finite & ~repeated
    if not keep.any():
        cause = "has a finite value in the columns to decorrelate" if wanted.any() else "is outside `exclude`"
        raise ValueError(f"no row of {whole.title} {cause}")
    dataset = whole.fitted_rows(wanted, keep)
    if np.median(dataset.flux) <= 0:
        raise ValueError(
            f"the median flux of {whole.title} is {np.median(dataset.flux):.3g}; it must be positive, since "
            "the model is a scale times the system's flux (add 1 to a flux that is relative to zero)"
        )
    warning = (
        f"{whole.title} has {np.count_nonzero(repeated)} repeated rows, as when files that overlap are "
        "joined: each is fitted once, since duplicates would make the errors too small"
    )
    return dataset, [warning] if repeated.any() else []


def repeated_rows(dataset: Rows) -> NDArray[np.bool_]:
    """The rows that have the time and the flux of earlier ones.

    Where both times and fluxes are coarsely rounded, rows agree by chance, and none counts as a copy. That
    shows in times that come with other fluxes, and in fluxes that come at other times.
    """
    order = np.lexsort((dataset.flux, dataset.time))
    same = [np.diff(column[order]) == 0 for column in (dataset.time, dataset.flux)]
    repeated = np.zeros(len(dataset), dtype=bool)
    repeated[order[1:]] = np.logical_and.reduce(same)
    copies, rest = np.count_nonzero(repeated), ~repeated
    by_chance = copies and all(
        np.count_nonzero(rest) - len(np.unique(column[rest])) > copies / 10
        for column in (dataset.time, dataset.flux)
    )
    return np.zeros_like(repeated) if by_chance else repeated
