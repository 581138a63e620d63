"""From what a user passes as data to light curves of one band, and to each instrument's velocities."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from .._data import LightCurve, Velocities
from .._data.observations import Observations
from .._io import read_lightcurve, read_lightcurves, read_velocities
from .._model.internals import stated_exposure
from .._parameters.systems import count_bands
from .binaries import by_body, same_instrument
from .dataset import Dataset, Request, as_dataset, distinct, is_columns, labelled
from .options import Options

__all__ = ["distinct", "gather", "label_bands", "labelled", "load"]

Data = TypeVar("Data", bound=Observations)
# What `fit`'s keywords of these names say is for the light curves, in a fit that has any.
_OF_LIGHT = {"baseline": 0, "ramp": False, "jumps": (), "dilution": 0.0, "decorrelate": ()}


@dataclass(frozen=True)
class Loaded(Generic[Data]):
    """One band or one instrument, with the options that apply to it and the parameters that it owns.

    Velocities with the same `group` and `body` are fitted as one data set. A companion's have the offset of
    their `partner`, if they have one.
    """

    data: Data
    options: Options
    own: Sequence[str]
    group: str | None = None
    body: str | None = None
    partner: str | None = None


def load(item: Any, several: bool = False, exposure_time: Any = None) -> dict[str, LightCurve]:
    """The bands of one data set. A file gives one, unless `several`.

    An `exposure_time` for each sample of a tuple of columns loses the same rows as they do.
    """
    dataset = as_dataset(item)
    data = dataset.data
    if dataset.body is not None:
        raise ValueError("body is for velocities: a light curve is of all bodies together")
    if isinstance(data, str | os.PathLike):
        if several or "split" in dataset.reading:
            return read_lightcurves(data, **dataset.reading)
        data = read_lightcurve(data, **dataset.reading)
    elif is_columns(data) and len(data) <= 3:
        data = LightCurve(*data, exposure_time=exposure_time)
    if not isinstance(data, LightCurve):
        raise TypeError(
            f"a light curve is a LightCurve, a path or a tuple (time, flux, error), not {type(data).__name__}"
        )
    return {str(number): band for number, band in enumerate(data.bands(), 1)}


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


def load_lightcurves(request: Request) -> dict[str, Loaded[LightCurve]]:
    """Light curves of one band each. For a system of several bands, a single file holds them all."""
    alone, found = len(request.lightcurves) == 1, []
    for label, dataset in request.lightcurves.items():
        options = request.options.with_(**dataset.options) if dataset.options else request.options
        exposure = stated_exposure(request.system) if options.exposure_time is None else options.exposure_time
        bands = load(dataset, alone and count_bands(request.system) > 1, exposure)
        for name, curve in label_bands(label, bands, alone).items():
            stated = curve if is_columns(dataset.data) else _with_exposure(curve, exposure)
            found.append((name, Loaded(stated, options, dataset.own)))
    return _by_distinct_labels(found)


def load_velocities(request: Request) -> dict[str, Loaded[Velocities]]:
    """Each instrument's velocities. A dict's key names a data set that has only one instrument.

    The instruments of data sets that have no options of their own form one group, and so share a process.
    A companion's velocities are a group apart, and are labelled as in "harps-b" unless a key names them.
    """
    found = []
    for key, dataset in request.velocities.items():
        data = _velocities_of(dataset)
        options = _velocity_options(request, dataset, data)
        is_apart = bool(dataset.own or options.decorrelate or dataset.options.keys() - {"exposure_time"})
        stars = dict(by_body(_with_exposure(data, options.exposure_time), dataset.body, request.system))
        is_keyed = request.velocities_named and len(set(data.instrument.tolist())) == 1
        for body, rows in stars.items():
            suffix = "" if body is None or (is_keyed and len(stars) == 1) else f"-{body}"
            for label, part in rows.by_instrument().items():
                loaded = Loaded(part, options, dataset.own, key if is_apart else None, body)
                found.append((f"{key if is_keyed else label}{suffix}", loaded))
    # The primary's come first, so that its labels and its offsets are those of a fit without the companion.
    return _with_partners(_by_distinct_labels(sorted(found, key=lambda pair: pair[1].body is not None)))


def _with_partners(loaded: dict[str, Loaded[Velocities]]) -> dict[str, Loaded[Velocities]]:
    """Give each companion's velocities the offset of the primary's from the same instrument."""
    first = {label: one.data for label, one in loaded.items() if one.body is None}
    for label, one in loaded.items():
        if one.body is not None and "rv_offset" not in one.own:
            place = same_instrument(one.data, list(first.values()))
            loaded[label] = one if place is None else replace(one, partner=list(first)[place])
    return loaded


def _velocities_of(dataset: Dataset) -> Velocities:
    data = dataset.data
    if isinstance(data, str | os.PathLike):
        return read_velocities(data, **dataset.reading)
    if is_columns(data):
        return Velocities(*data)
    if not isinstance(data, Velocities):
        raise TypeError(
            "velocities are a Velocities, a path or a tuple (time, velocity, error, instrument), "
            f"not {type(data).__name__}"
        )
    return data


def _velocity_options(request: Request, dataset: Dataset, data: Velocities) -> Options:
    """Beside light curves, the exposure and the systematics that `fit` and the system state are theirs."""
    for name in sorted(dataset.options.keys() & {"baseline", "ramp", "orbit_period", "dilution"}):
        if dataset.options[name]:
            advice = ": the drift of velocities is rv_trend" if name == "baseline" else ""
            raise ValueError(f"{name} is for light curves, and was given to velocities{advice}")
    options, alone = request.options, not request.lightcurves
    stated = [
        options.rv_exposure_time,
        *([options.exposure_time, stated_exposure(request.system)] if alone else []),
    ]
    exposure = next((one for one in stated if one is not None), None)
    if exposure is not None and np.ndim(exposure):
        raise ValueError("the exposure time must be one number: give Velocities its own for each row")
    defaults = ({} if alone else _OF_LIGHT) | {"exposure_time": exposure}
    return options.with_(**(defaults | dataset.options))


def _with_exposure(data: Data, exposure: Any) -> Data:
    if exposure is None:
        return data
    if data.dropped and np.shape(exposure) == (len(data) + data.dropped,):
        raise ValueError(
            f"exposure_time has a value for each of {len(exposure)} rows, but {data.dropped} of them were "
            f"dropped as unusable: give it to the {type(data).__name__}, which drops the same ones"
        )
    return data.replace(exposure_time=exposure)


def _by_distinct_labels(found: Sequence[tuple[str, Loaded[Data]]]) -> dict[str, Loaded[Data]]:
    return dict(zip(distinct([label for label, _ in found]), (one for _, one in found), strict=True))
