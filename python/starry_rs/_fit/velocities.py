"""From what a user passes as radial velocities to data sets, one for each instrument."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._data import LightCurve, Velocities
from .._data.rows import Rows
from .._io import read_velocities
from .._model.internals import stated_exposure
from .._model.system import System
from .._report.numbers import digits
from .observations import distinct, repeated_rows
from .options import SPECS, Options

# The options that mean nothing without a light curve, and those that mean nothing without velocities.
_OF_LIGHT = (
    *("lmax", "choose_degree", "per_file", "baseline", "ramp", "decorrelate", "jumps", "dilution", "gp"),
    *("eigencurves", "smoothing", "mapping_signal", "teff", "ellipsoidal", "beaming"),
)
_OF_VELOCITIES = ("rv_trend", "rv_exposure_time")
# Up to this share of repeated rows hardly changes any error, and published fits of the same table keep them.
_STRAY_COPIES = 0.05
#: Names that `free` takes for what a fit of velocities has or may have.
VELOCITY_NAMES = ("rv_offset", "rv_jitter")


def check_kinds(has_light: bool, has_velocities: bool, options: Options) -> None:
    """Refuse options that would otherwise be ignored, for want of the data that they are about."""
    if not (has_light or has_velocities):
        raise ValueError("there is nothing to fit: give a light curve, velocities, or both")
    if not has_light:
        if options.maps:
            raise ValueError("maps needs a light curve: velocities alone do not make a map")
        for name in (*_changed(options, _OF_LIGHT), *{"scale", "dilution"}.intersection(options.free)):
            advice = ": the drift of velocities is rv_trend" if name == "baseline" else ""
            raise ValueError(f"{name} is for light curves, and this fit has only velocities{advice}")
    if not has_velocities:
        named = set(VELOCITY_NAMES).intersection((*options.free, *options.per_file))
        for name in (*_changed(options, _OF_VELOCITIES), *sorted(named)):
            raise ValueError(f"{name} is for radial velocities, and this fit has none: give velocities")


def _changed(options: Options, names: tuple[str, ...]) -> Iterator[str]:
    for name in names:
        if name in SPECS and not np.array_equal(getattr(options, name), SPECS[name][0]):
            yield name


def load_instruments(velocities: Any) -> dict[str, Velocities]:
    """Each instrument's rows by its label. A dict's key names a source that has only one instrument."""
    if velocities is None:
        return {}
    if isinstance(velocities, Mapping):
        items: list[tuple[Any, Any]] = list(velocities.items())
    elif isinstance(velocities, list | tuple) and not _is_columns(velocities):
        items = [(None, item) for item in velocities]
    else:
        items = [(None, velocities)]
    if not items:
        raise ValueError("velocities is empty: give None for a fit without them")
    parts = []
    for key, item in items:
        own = _load(item).by_instrument()
        parts += [(label if key is None or len(own) > 1 else str(key), part) for label, part in own.items()]
    return dict(zip(distinct([label for label, _ in parts]), (part for _, part in parts), strict=True))


def _is_columns(item: Any) -> bool:
    whole = (Velocities, LightCurve, str, os.PathLike, tuple)
    return isinstance(item, tuple | list) and 2 <= len(item) <= 4 and not isinstance(item[0], whole)


def _load(item: Any) -> Velocities:
    if isinstance(item, str | os.PathLike):
        return read_velocities(item)
    if _is_columns(item):
        return Velocities(*item)
    if not isinstance(item, Velocities):
        raise TypeError(
            "velocities are a Velocities, a path or a tuple (time, velocity, error, instrument), "
            f"not {type(item).__name__}"
        )
    return item


def velocity_datasets(
    instruments: Mapping[str, Velocities], system: System, options: Options, alone: bool
) -> tuple[list[Rows], list[str]]:
    """The rows that are to be fitted, and any warnings about them.

    Unless the velocities are `alone`, `exposure_time` and the system's are those of the light curves.
    """
    stated = [options.rv_exposure_time, *([options.exposure_time, stated_exposure(system)] if alone else [])]
    exposure = next((one for one in stated if one is not None), None)
    if instruments and exposure is not None and np.ndim(exposure):
        raise ValueError("the exposure time must be one number: give Velocities its own for each row")
    datasets, warnings = [], []
    for label, data in instruments.items():
        if exposure is not None:
            data = data.replace(exposure_time=exposure)
        whole = Rows(
            label=label,
            source=data.source,
            time=data.time,
            flux=data.velocity,
            error=data.error,
            exposure_time=0.0 if data.exposure_time is None else data.exposure_time,
            extra={},
            time_offset=data.time_offset,
            time_scale=data.time_scale,
            errors_estimated=data.columns.get("error") is None,
            dropped=data.dropped,
            is_velocity=True,
            notes=data.notes,
        )
        wanted = whole.outside(options.exclude)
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
        if wanted.any():
            datasets.append(whole.fitted_rows(wanted, wanted & ~repeated))
        else:
            warnings.append(f"no row of {whole.title} is outside `exclude`, so it is left out")
    if instruments and not datasets:
        raise ValueError("no velocity is outside `exclude`")
    return datasets, warnings
