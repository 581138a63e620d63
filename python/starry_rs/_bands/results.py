"""`BandResults`."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from .._base.atomic import write_files
from .._base.pickling import PublicClass
from .._draw.types import Axes, Figure
from .._io.terminal import printable, table
from .._io.write import json_text
from .._report import page, spectrum
from .._report.numbers import measurement
from .._report.result import FitResult, content_of
from .._stored.results import BAND_RESULTS, BANDS_REPORT

#: The files that stand beside the bands' folders.
SUMMARY_FILES = ("result.json", page.NAME, "bands.ecsv", "spectrum.ecsv", "spectrum.png")
# Parameters that the printed table leaves out, and the most that it shows.
_MINOR = re.compile(r"\.y\[|^(scale|baseline|ramp|decorrelate|jump)|_(lat|meridional_lon|hot_spot)$")
_MOST_SHOWN = 4


class BandResults(Mapping[str, FitResult], metaclass=PublicClass):
    """The `FitResult` of each band that `fit_bands` fitted, by label. Print it for a table.

    Attributes
    ----------
    failures : dict of str
        Why each of the other bands was not fitted.
    wavelengths, wavelength_ranges : dict
        The centre, and the ends (low, high), of each band for which they are known, in µm.
    """

    def __init__(
        self,
        results: Mapping[str, FitResult],
        failures: Mapping[str, str],
        wavelengths: Mapping[str, float] | None = None,
        wavelength_ranges: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        self._results = dict(results)
        self.failures = dict(failures)
        self.wavelengths = dict(wavelengths or {})
        self.wavelength_ranges = dict(wavelength_ranges or {})

    def __getitem__(self, label: str) -> FitResult:
        if label in self.failures:
            raise KeyError(f"band {label} failed: {self.failures[label]}")
        return self._results[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def to_dict(self) -> dict[str, Any]:
        """The content of the `result.json` that stands above the bands' folders."""
        return {
            "format_version": BANDS_REPORT.version,
            "n": sum(result.n for result in self.values()),
            "chi2": sum(result.chi2 for result in self.values()),
            "bands": {label: result.to_dict() for label, result in self.items()},
            "wavelengths": dict(self.wavelengths),
            "failures": dict(self.failures),
        }

    def spectrum(self) -> Any:
        """The fitted radii, depths, temperatures and hot spots against wavelength.

        Returns
        -------
        astropy.table.Table
            A row for each band of known wavelength, in its order. Beside `band` and the wavelengths in µm, it
            has whichever were fitted of "b.r", its square "b.transit_depth", "b.eclipse_depth",
            "b.temperature_day", "b.hot_spot_lon" and their like, with an `_error` for each. After sampling
            the values are medians.
        """
        return spectrum.as_table(spectrum.checked_columns(_bands(self)))

    def plot_spectrum(
        self, names: str | Sequence[str] | None = None, *, ax: Axes | Sequence[Axes] | None = None
    ) -> Figure:
        """Depths, temperatures and hot spots against wavelength, or the columns of `spectrum` in `names`.

        Each `ax` gets one panel.
        """
        from .._report.plots.spectrum import spectrum_figure

        return spectrum_figure(spectrum.checked_columns(_bands(self)), names=names, ax=ax)

    def __str__(self) -> str:
        failed = [printable(f"{label} failed: {reason}") for label, reason in self.failures.items()]
        return "\n".join([*_table(self), *failed])

    def __repr__(self) -> str:
        return f"<BandResults: {len(self)} fitted, {len(self.failures)} failed>"

    def __getstate__(self) -> dict[str, Any]:
        return {
            "format_version": BAND_RESULTS.version,
            "results": self._results,
            "failures": self.failures,
            "wavelengths": self.wavelengths,
            "wavelength_ranges": self.wavelength_ranges,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        BandResults.__init__(self, **BAND_RESULTS.upgraded(state, "this BandResults"))


def _bands(results: BandResults) -> dict[str, spectrum.Band]:
    return {
        label: spectrum.Band(
            spectrum.estimates_of(content_of(result).report),
            results.wavelengths.get(label),
            results.wavelength_ranges.get(label),
        )
        for label, result in results.items()
    }


def _table(results: BandResults) -> list[str]:
    parameters = spectrum.by_parameter(_bands(results))
    shown = [name for name in parameters if not _MINOR.search(name)][:_MOST_SHOWN]
    rows = [["band", "n", "chi2", *shown]]
    for place, (label, result) in enumerate(results.items()):
        estimates = [parameters[name][place] for name in shown]
        cells = [
            "" if one is spectrum.MISSING else measurement(spectrum.typical(one), one["error"])
            for one in estimates
        ]
        rows.append([label, str(result.n), f"{result.chi2:.2f}", *cells])
    return table(rows, indent="", header=True)


def summary_names(results: BandResults) -> tuple[str, ...]:
    """The files that `save_summary` writes."""
    return SUMMARY_FILES if spectrum.spectrum_columns(_bands(results)) else SUMMARY_FILES[:3]


def save_summary(results: BandResults, folder: Path, warnings: Sequence[str]) -> None:
    """Write the files that gather the bands, and remove an earlier fit's spectrum if this has none."""
    bands = _bands(results)
    goodness: spectrum.Columns = {
        "n": [result.n for result in results.values()],
        "chi2": [result.chi2 for result in results.values()],
    }
    files = {"bands.ecsv": spectrum.ecsv(spectrum.parameter_columns(bands, goodness))}
    if columns := spectrum.spectrum_columns(bands):
        from .._report.plots.spectrum import spectrum_figure
        from .._report.plots.style import png

        files["spectrum.ecsv"] = spectrum.ecsv(columns)
        files["spectrum.png"] = png(spectrum_figure, columns)
    contents = {label: content_of(result) for label, result in results.items()}
    pictures = {name: file for name, file in files.items() if name.endswith(".png")}
    failures = [f"{label} failed: {reason}" for label, reason in results.failures.items()]
    files[page.NAME] = page.bands_page(contents, [*failures, *warnings], _table(results), columns, pictures)
    files["result.json"] = json_text(results.to_dict()).encode()
    outdated = _earlier_spectrum(folder) - files.keys()
    write_files({folder / name: content for name, content in files.items()})
    for name in outdated:
        (folder / name).unlink(missing_ok=True)


def _earlier_spectrum(folder: Path) -> set[str]:
    """The spectrum that an earlier fit wrote here. Files of those names that no fit wrote are left alone."""
    try:
        wavelengths = json.loads((folder / "result.json").read_bytes())["wavelengths"]
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    return {"spectrum.ecsv", "spectrum.png"} if wavelengths else set()
