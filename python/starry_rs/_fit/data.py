"""Observations made ready to fit: labelled, trimmed, on one clock, with the terms of their systematics."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._base.messages import nearest
from .._data import LightCurve
from .._io import read_lightcurve
from .common import Floats


@dataclass(frozen=True)
class Series:
    """One band of one file. `terms` are the columns that its baseline and decorrelation multiply."""

    label: str
    source: str | None
    time: Floats
    flux: Floats
    error: Floats
    exposure_time: float | Floats
    terms: dict[str, Floats]
    dropped: int
    excluded: int


def load(item: Any) -> LightCurve:
    """A `LightCurve` from itself, a path, or a tuple (time, flux) or (time, flux, error)."""
    if isinstance(item, LightCurve):
        return item
    if isinstance(item, str | os.PathLike):
        return read_lightcurve(item)
    if _is_columns(item):
        return LightCurve(*item)
    raise TypeError(
        f"a light curve is a LightCurve, a path or a tuple (time, flux, error), not {type(item).__name__}"
    )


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


def split_bands(label: str, curve: LightCurve) -> dict[str, LightCurve]:
    """Each band of a spectroscopic light curve on its own."""
    if curve.flux.ndim == 1:
        return {label: curve}
    kept = {
        name: getattr(curve, name) for name in ("time_offset", "exposure_time", "extra", "source", "dropped")
    }
    prefix = "" if label == "1" else f"{label}-"
    return {
        f"{prefix}{band + 1}": LightCurve(curve.time, curve.flux[:, band], curve.error[:, band], **kept)
        for band in range(curve.flux.shape[1])
    }


def load_all(lightcurves: Any) -> tuple[dict[str, LightCurve], list[str]]:
    """Single-band light curves by label, on the clock of the first, and a warning for each one moved."""
    bands = [
        band
        for label, item in labelled(lightcurves).items()
        for band in split_bands(label, load(item)).items()
    ]
    curves = dict(zip(distinct([label for label, _ in bands]), (curve for _, curve in bands), strict=True))
    zero = bands[0][1].time_offset
    moved = []
    for label, curve in curves.items():
        if zero is not None and curve.time_offset not in (None, zero):
            shift = (curve.time_offset or 0.0) - zero
            kept = {name: getattr(curve, name) for name in ("exposure_time", "extra", "source", "dropped")}
            curves[label] = LightCurve(curve.time + shift, curve.flux, curve.error, time_offset=zero, **kept)
            moved.append(
                f"{label} states another time system than the first file: {shift:+.12g} days were added"
            )
    return curves, moved


def time_ranges(exclude: Any) -> Floats:
    """Pairs (start, stop) as an array of shape (k, 2)."""
    try:
        ranges = np.array(exclude, dtype=np.float64, ndmin=2)
    except (TypeError, ValueError):
        ranges = np.full((1, 1), np.nan)
    if ranges.size == 0:
        return np.empty((0, 2))
    if ranges.shape[1:] != (2,) or not (ranges[:, 0] <= ranges[:, 1]).all():
        raise ValueError(
            f"exclude is {exclude!r}; it must be pairs of times (start, stop) with start <= stop"
        )
    return ranges


def prepare(
    label: str,
    curve: LightCurve,
    exposure_time: Any,
    exclude: Floats,
    baseline: int,
    decorrelate: Sequence[str],
) -> Series:
    """Leave out the excluded times, and build the baseline's powers and the standardised columns."""
    name = curve.source or f"light curve {label}"
    wanted = np.ones(len(curve), dtype=bool)
    for start, stop in exclude:
        wanted &= (curve.time < start) | (curve.time > stop)
    keep = wanted.copy()
    for column in decorrelate:
        if column not in curve.extra:
            raise KeyError(f"{name} has no column {column!r} to decorrelate. {nearest(column, curve.extra)}")
        keep &= np.isfinite(curve.extra[column])
    if not keep.any():
        cause = "has a finite value in the columns to decorrelate" if wanted.any() else "is outside `exclude`"
        raise ValueError(f"no row of {name} {cause}")
    time, flux = curve.time[keep], curve.flux[keep]
    if np.median(flux) <= 0:
        raise ValueError(
            f"the median flux of {name} is {np.median(flux):.3g}; it must be positive, since the model "
            "is a scale times the system's flux (add 1 to a flux that is relative to zero)"
        )

    exposure = LightCurve(curve.time, curve.flux, curve.error, exposure_time=exposure_time).exposure_time
    across = (time - time.min()) / (np.ptp(time) or 1.0) * 2 - 1
    terms = {f"baseline[{power}]": across**power for power in range(1, baseline + 1)}
    for column in decorrelate:
        values = curve.extra[column][keep]
        if np.ptp(values) == 0:
            raise ValueError(f"column {column!r} of {name} is constant, so there is nothing to decorrelate")
        terms[f"decorrelate[{column}]"] = (values - values.mean()) / values.std()
    return Series(
        label=label,
        source=curve.source,
        time=time,
        flux=flux,
        error=curve.error[keep],
        exposure_time=exposure[keep] if isinstance(exposure, np.ndarray) else exposure or 0.0,
        terms=terms,
        dropped=curve.dropped + int(np.count_nonzero(wanted & ~keep)),
        excluded=int(np.count_nonzero(~wanted)),
    )
