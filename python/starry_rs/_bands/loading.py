"""`load`, which opens the folder of one fit or of many bands."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._base.atomic import FilePath, user_path
from .._report.loading import load_fit, read_report
from .._report.result import FitResult
from .._report.state import STATE_NAME
from .._report.stored import read_tree
from .._stored.results import BANDS_REPORT
from .content import BandContent
from .results import BandResults, results_of


def load(folder: FilePath) -> FitResult | BandResults:
    """Open a result that `FitResult.save`, `fit_bands` or the command wrote. No pickle is involved.

    Parameters
    ----------
    folder
        The folder of the result. That of starry-rs 0.1.0 opens as whole as its files allow.

    Returns
    -------
    FitResult or BandResults
        The result as it was saved, with its samples, predictions and pictures.

    Examples
    --------
    >>> system = System(Primary(u=[]), Secondary(r=0.1, a=9, inc=90, porb=3, t0=0))
    >>> time = np.linspace(-0.1, 0.1, 50)
    >>> _ = fit(system, (time, system.flux(time), 1e-3), free="b.r", plain=True).save("transit")
    >>> round(load("transit").parameters["b.r"]["value"], 6)
    0.1
    """
    path = user_path(folder)
    report = read_report(path)
    return load_bands(path, report) if "bands" in report else load_fit(path)


def load_bands(folder: Path, report: Mapping[str, Any]) -> BandResults:
    """Those of starry-rs 0.1.0 each have a folder of their own, which is known by its `result.json`."""
    is_whole = "version" in report
    report = BANDS_REPORT.upgraded(report, str(folder / "result.json"))
    if is_whole:
        return results_of(BandContent.from_state(read_tree(folder / STATE_NAME)))
    folders = {json.dumps(read_report(path.parent)): path.parent for path in folder.glob("*/result.json")}
    results = {}
    for label, band in report["bands"].items():
        if (own := folders.get(json.dumps(band))) is None:
            raise FileNotFoundError(f"{folder} has lost the folder of band {label}")
        results[label] = load_fit(own)
    ranges = {}
    if (folder / "spectrum.ecsv").exists():
        from astropy.table import Table

        table = Table.read(folder / "spectrum.ecsv")
        if "wavelength_low" in table.colnames:
            rows = table.iterrows("band", "wavelength_low", "wavelength_high")
            ranges = {str(band): (float(low), float(high)) for band, low, high in rows if low < high}
    return BandResults(results, report["failures"], report.get("wavelengths"), ranges)
