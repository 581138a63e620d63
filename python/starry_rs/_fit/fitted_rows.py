"""Which rows of each data set are fitted: all but the excluded, the unusable and the repeated."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._base.arrays import Array
from .._base.messages import nearest
from .._data import LightCurve, Velocities
from .._data.observations import Observations
from .._data.rows import INSTRUMENT, Rows, Source, joined_instruments
from .._report.numbers import digits
from .._systematics.decorrelate import factors_of
from .observations import Loaded
from .options import Options

# Up to this share of repeated velocities hardly changes any error, and published fits of a table keep them.
_STRAY_COPIES = 0.05


def light_rows(label: str, curve: LightCurve, options: Options, warnings: list[str]) -> Rows:
    """The rows of a light curve that are to be fitted. It adds any `warnings` about them."""
    whole = _all_rows(label, curve, curve.flux, options)
    wanted = whole.outside(options.exclude)
    repeated = wanted & repeated_rows(whole)
    if repeated.any():
        warnings.append(
            f"{whole.title} has {np.count_nonzero(repeated)} repeated rows, as when files that overlap are "
            "joined: each is fitted once, since duplicates would make the errors too small"
        )
    keep = _usable(whole, wanted) & ~repeated
    dataset = _keeping(whole, wanted, keep)
    if np.median(dataset.flux) <= 0:
        raise ValueError(
            f"the median flux of {whole.title} is {np.median(dataset.flux):.3g}; it must be positive, since "
            "the model is a scale times the system's flux (add 1 to a flux that is relative to zero)"
        )
    if curve.instrument is None:
        return dataset
    labels, numbers = np.unique(curve.instrument[keep], return_inverse=True)
    extra = dataset.extra | {INSTRUMENT: numbers.astype(np.float64)}
    return replace(dataset, instruments=tuple(labels.tolist()), extra=extra)


def velocity_rows(
    instruments: Mapping[str, Loaded[Velocities]], named: bool, warnings: list[str]
) -> list[tuple[Rows, Loaded[Velocities]]]:
    """The rows of each group of instruments, with one of its members. It adds any `warnings` about them.

    A group of several is labelled "rv", unless the user `named` its data set.
    """
    groups: dict[tuple[str | None, str | None], list[Rows]] = {}
    for label, loaded in instruments.items():
        if (rows := _instrument_rows(label, loaded, warnings)) is not None:
            groups.setdefault((loaded.group, loaded.body), []).append(rows)
    if instruments and not groups:
        raise ValueError("no velocity is outside `exclude`")
    found = []
    for (key, body), parts in groups.items():
        whole = (key if named and key else "rv") + (f"-{body}" if body else "")
        label = parts[0].label if len(parts) == 1 else whole
        found.append((joined_instruments(label, parts), instruments[parts[0].label]))
    return found


def _instrument_rows(label: str, loaded: Loaded[Velocities], warnings: list[str]) -> Rows | None:
    whole = _all_rows(label, loaded.data, loaded.data.velocity, loaded.options)
    whole = replace(whole, body=loaded.body, sources=(whole.sources[0]._replace(partner=loaded.partner),))
    wanted = whole.outside(loaded.options.exclude)
    repeated = wanted & repeated_rows(whole)
    if (count := np.count_nonzero(repeated)) > _STRAY_COPIES * np.count_nonzero(wanted):
        warnings.append(
            f"{whole.title} has {count} repeated rows: each is fitted once, since duplicates would make "
            "the errors too small"
        )
    elif count:
        warnings.append(
            f"{whole.title} has repeated rows, first at {digits(whole.time[repeated][0])}: they are only "
            f"{count} of {len(whole)}, and are fitted as given. Remove any that are copies"
        )
        repeated[:] = False
    if not wanted.any():
        warnings.append(f"no row of {whole.title} is outside `exclude`, so it is left out")
        return None
    return _keeping(whole, wanted, _usable(whole, wanted) & ~repeated)


def _all_rows(label: str, data: Observations, values: Array, options: Options) -> Rows:
    columns = [column for text in options.decorrelate for column, _ in factors_of(text, data.extra)]
    whole = Rows(
        label=label,
        time=data.time,
        flux=values,
        error=data.error,
        stated_error=data.error,
        exposure_time=0.0 if data.exposure_time is None else data.exposure_time,
        extra={column: data.extra[column] for column in columns if column in data.extra},
        sources=(Source(label, data.source, data.notes, data.dropped, 0, len(data)),),
        time_offset=data.time_offset,
        time_scale=data.time_scale,
        exposure_is_known=data.exposure_time is not None,
        errors_estimated=data.columns.get("error") is None,
        is_velocity=isinstance(data, Velocities),
        wavelength=getattr(data, "wavelength", None),
        wavelength_range=getattr(data, "wavelength_range", None),
    )
    for column in columns:
        if column not in data.extra:
            raise KeyError(
                f"{whole.title} has no column {column!r} to decorrelate. {nearest(column, data.extra)} To "
                "decorrelate only some data sets, give those as Dataset(data, decorrelate=...)"
            )
    return whole


def _usable(whole: Rows, wanted: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The `wanted` rows that have a finite value in every column to decorrelate."""
    usable = wanted.copy()
    for values in whole.extra.values():
        usable &= np.isfinite(values)
    if not usable.any():
        cause = "has a finite value in the columns to decorrelate" if wanted.any() else "is outside `exclude`"
        raise ValueError(f"no row of {whole.title} {cause}")
    return usable


def _keeping(whole: Rows, wanted: NDArray[np.bool_], keep: NDArray[np.bool_]) -> Rows:
    """The rows to `keep`. Others that were `wanted` count as dropped, and the rest as excluded."""
    if keep.all():
        return whole
    (source,), kept, count = whole.sources, int(keep.sum()), int(wanted.sum())
    source = source._replace(dropped=source.dropped + count - kept, excluded=len(whole) - count, kept=kept)
    return replace(whole.subset(keep), sources=(source,))


def repeated_rows(dataset: Rows) -> NDArray[np.bool_]:
    """The rows that have the time and the flux of earlier ones.

    Where both times and fluxes are coarsely rounded, rows agree by chance, and none counts as a copy. That
    shows in times that come with other fluxes, and in fluxes that come at other times.
    """
    if np.diff(dataset.time[dataset.order]).all():
        return np.zeros(len(dataset), dtype=bool)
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
