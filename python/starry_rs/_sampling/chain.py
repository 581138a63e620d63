"""A chain as it is stored, so that an interrupted run can go on."""

from __future__ import annotations

import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._base.arrays import Array
from .._stored.results import CHAIN

_STATISTIC = "statistic_"


@dataclass(frozen=True)
class Chain:
    """Every step of every walker. `fingerprint` identifies its data and settings, or is empty."""

    names: tuple[str, ...]
    positions: Array  # (steps, walkers, names)
    log_probability: Array  # (steps, walkers)
    random_state: tuple[Any, ...] | None  # emcee's RandomState after the last step
    fingerprint: str
    sampler: str = "emcee"
    statistics: Mapping[str, Any] = field(default_factory=dict)  # the sampler's own arrays
    reported: Mapping[str, Any] = field(default_factory=dict)  # for `to_arviz`, and not in the file

    def write(self, file: IO[bytes]) -> None:
        arrays: dict[str, Any] = {
            "format_version": CHAIN.version,
            "sampler": self.sampler,
            "names": np.array(self.names),
            "chain": self.positions,
            "log_probability": self.log_probability,
            "fingerprint": self.fingerprint,
        }
        if self.random_state is not None:
            _, keys, *position = self.random_state
            arrays |= {"random_keys": keys, "random_position": np.array(position, dtype=np.float64)}
        np.savez(file, **arrays, **{_STATISTIC + name: values for name, values in self.statistics.items()})

    @classmethod
    def read(cls, path: Path) -> Chain:
        foreign = ValueError(f"{path} is not a chain of starry-rs: move it away, or choose another place")
        try:
            with path.open("rb") as file, np.load(file) as archive:
                stored = {name: archive[name] for name in archive.files}
            stored["format_version"] = stored["format_version"].item()
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise foreign from None
        try:
            stored = CHAIN.upgraded(stored, str(path))
        except (KeyError, TypeError):
            raise foreign from None
        try:
            return cls._from_arrays(stored)
        except (ValueError, KeyError, TypeError):
            raise foreign from None

    @classmethod
    def _from_arrays(cls, stored: Mapping[str, Any]) -> Chain:
        names, positions, values = tuple(stored["names"].tolist()), stored["chain"], stored["log_probability"]
        if values.ndim != 2 or not values.size or positions.shape != (*values.shape, len(names)):
            raise ValueError("the arrays do not match")
        sampler, random_state = str(stored["sampler"]), None
        if sampler == "emcee":
            position, has_gauss, gauss = stored["random_position"]
            random_state = ("MT19937", stored["random_keys"], int(position), int(has_gauss), float(gauss))
        statistics = {
            name.removeprefix(_STATISTIC): array
            for name, array in stored.items()
            if name.startswith(_STATISTIC)
        }
        return cls(names, positions, values, random_state, str(stored["fingerprint"]), sampler, statistics)
