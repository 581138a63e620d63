"""A chain as it is stored, so that an interrupted run can go on."""

from __future__ import annotations

import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._base.pickling import check_version
from .common import Floats

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Chain:
    """Every step of every walker. `fingerprint` identifies the data, model and seed that it belongs to."""

    names: tuple[str, ...]
    positions: Floats  # (steps, walkers, names)
    log_probability: Floats  # (steps, walkers)
    random_state: tuple[Any, ...]  # of NumPy's RandomState, after the last step
    fingerprint: str

    def write(self, file: IO[bytes]) -> None:
        _, keys, *rest = self.random_state
        np.savez(
            file,
            format_version=FORMAT_VERSION,
            names=np.array(self.names),
            chain=self.positions,
            log_probability=self.log_probability,
            random_keys=keys,
            random_position=np.array(rest, dtype=np.float64),
            fingerprint=self.fingerprint,
        )

    @classmethod
    def read(cls, path: Path) -> Chain:
        try:
            with path.open("rb") as file, np.load(file) as archive:
                stored = {name: archive[name] for name in archive.files}
            version = stored["format_version"].item()
            if version == FORMAT_VERSION:
                position, has_gauss, gauss = stored["random_position"]
                return cls(
                    tuple(stored["names"].tolist()),
                    stored["chain"],
                    stored["log_probability"],
                    ("MT19937", stored["random_keys"], int(position), int(has_gauss), float(gauss)),
                    str(stored["fingerprint"]),
                )
        except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise ValueError(
                f"{path} is not a chain of starry-rs: move it away, or choose another place"
            ) from None
        check_version(str(path), version, FORMAT_VERSION)
        raise AssertionError("every known version is read above")
