"""What a result keeps of its line profiles."""

from __future__ import annotations

from typing import IO

import numpy as np

from .._base.arrays import Array
from .._io.write import write_ecsv
from .._parameters import events
from .._posterior.model import DatasetModel
from .._posterior.signals.profiles import Profiles
from .curves import describe_file
from .records import Content, FileRecord, ProfileSeries

_COLUMNS = {
    "time": "The middle of the exposure",
    "velocity": "Positive away from the observer",
    "profile": "The data",
    "profile_err": "Their stated error",
    "model": "The best model",
    "plain": "The best model's line without any planet, spot or map",
    "series": "The number of the series of profiles",
}


def describe_profiles(model: DatasetModel, x: Array) -> FileRecord:
    return describe_file(model.dataset, model.covariance(x).whiten(model.residual(x)))


def profile_series(model: DatasetModel, x: Array) -> ProfileSeries:
    """The data and the model of one series on their grid. Points that were not fitted are NaN in the data."""
    signal, dataset, system = model.signal, model.dataset, model.system_at(x)
    assert isinstance(signal, Profiles) and dataset.line is not None
    data = np.full((2, len(dataset.line.time) * len(dataset.line.velocity)), np.nan)
    data[:, signal.places] = dataset.flux, dataset.error
    profile, error = data.reshape(2, len(dataset.line.time), -1)
    star = system.names[0]
    bare: dict[str, object] = {f"{name}.r": 0.0 for name in system.names[1:]}
    bare |= {f"{star}.y": np.zeros(len(system.primary.y) - 1)} if system.primary.lmax else {}
    bare |= {f"{star}.spot_contrast": np.zeros(count)} if (count := len(system.primary.spots)) else {}
    crossing = [
        one for one in events.planets(system) if events.in_transit(system, one, dataset.line.time).any()
    ]
    return ProfileSeries(
        label=dataset.label,
        time=dataset.line.time,
        velocity=dataset.line.velocity,
        profile=profile,
        error=error,
        model=model.instrument.record(x, signal.on_grid(x)),
        plain=model.instrument.record(x, signal.on_grid(x, bare)),
        transits=crossing,
    )


def write_profiles(file: IO[bytes], content: Content) -> None:
    """Write `profiles.ecsv`, with a row for each point of each series."""
    parts = []
    for number, one in enumerate(content.profiles, 1):
        arrays = (
            one["time"][:, None],
            one["velocity"],
            one["profile"],
            one["error"],
            one["model"],
            one["plain"],
        )
        parts.append([column.ravel() for column in np.broadcast_arrays(*arrays, number)])
    columns = dict(zip(_COLUMNS, map(np.concatenate, zip(*parts, strict=True)), strict=True))
    meta = {
        name: value
        for name in ("time_offset", "time_scale")
        if (value := content.report.get(name)) is not None
    }
    write_ecsv(file, columns, meta=meta, descriptions=_COLUMNS, units={"time": "d", "velocity": "m / s"})
