"""Opening the folder of one fit."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np

from .._base.folders import CHAIN_NAME
from .._io.system_file import read_system
from .._noise.kernels import KERNELS
from .._noise.process import Semiseparable
from .._parameters.systems import count_bands, one_band
from .._sampling import Chain
from .._stored.released_fits import released_state
from .curves import residuals_of
from .records import Content
from .result import FitResult, result_of
from .state import STATE_NAME, content_from, read_state


def read_report(folder: Path) -> dict[str, Any]:
    """The `result.json` of a folder."""
    try:
        report = json.loads((folder / "result.json").read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise FileNotFoundError(f"{folder} is not the folder of a result: it has no result.json") from None
    except ValueError:
        report = None
    if not (isinstance(report, dict) and {"format_version", "chi2"} <= report.keys()):
        raise ValueError(f"{folder / 'result.json'} is damaged, or was not written by starry-rs")
    return report


def load_fit(folder: Path) -> FitResult:
    """The result of one fit, which any release saved to a folder."""
    return result_of(read_state(folder) if (folder / STATE_NAME).exists() else _from_tables(folder))


def _from_tables(folder: Path) -> Content:
    report = read_report(folder)
    if "choices" in report:
        raise FileNotFoundError(f"{folder} has lost its {STATE_NAME}, without which it cannot be opened")
    system = read_system(folder / "best_system.toml")
    bands = [one_band(system, place % count_bands(system)) for place in range(len(report["files"]))]
    chain = None
    if "sampling" in report and (folder / CHAIN_NAME).exists():
        chain = dict(vars(Chain.read(folder / CHAIN_NAME)))
        # Those releases could leave another fit's chain in a folder.
        if len(chain["positions"]) < report["sampling"]["steps"] and chain["sampler"] == "emcee":
            chain = None
    content = content_from(released_state(folder, report, [system, *bands], chain))[0]
    for curve in content.curves:
        if noise := curve.get("correlated"):
            term = KERNELS[noise["process"]["kernel"]].term(*noise["process"]["values"])
            order = np.argsort(curve["time"], kind="stable")
            covariance = Semiseparable(term, curve["time"][order] - curve["time"][0], order, curve["white"])
            noise["whitened"] = covariance.whiten(residuals_of(curve))
    return content
