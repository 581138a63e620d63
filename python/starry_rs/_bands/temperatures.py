"""The brightness temperature of a uniform planet in each band of a batch."""

from __future__ import annotations

import numpy as np

from .._fit.analysis import Analysis
from .._io.spectra import as_passband
from .._mapping.radiometry import make_band, temperature
from .._report.spectrum import ERROR, MEDIAN, VALUE, BandTable, intervals

# Temperature rises so steeply from zero flux that a depth of under this many errors has only its interval.
_DETECTED = 2.0


def follow_from_depths(analysis: Analysis) -> bool:
    """Whether any temperatures depend on nothing uncertain but the depth, in each band's own passband."""
    free = analysis.posterior.models[0].signal.parameters
    return all(
        analysis.setup.options.passband is None and not band["teff_error"] and f"{name}.r" not in free
        for name, band in analysis.passbands.items()
    )


def add_temperatures(table: BandTable, analysis: Analysis) -> None:
    """Give each row that has none the temperature of its day side. `analysis` is that of the white curve."""
    options = analysis.setup.options
    for name, white in analysis.passbands.items():
        depths = table.estimates[f"{name}.eclipse_depth"]
        found = table.estimates.setdefault(f"{name}.temperature_day", np.full(depths.shape, np.nan))
        ends = np.maximum(intervals("", depths), 0)
        brightness = (
            np.column_stack([depths[:, [VALUE, MEDIAN]], *ends]) / analysis.setup.system[f"{name}.r"] ** 2
        )
        for row in np.flatnonzero(np.isnan(found).all(axis=1)):
            centre, *edges = table.microns[row].tolist()
            band, _ = make_band(
                as_passband(edges if edges[0] > 0 else centre), white["teff"], options.star_spectrum
            )
            value, median, low, high = temperature(band, brightness[row])
            found[row] = value, (high - low) / 2, median, low, high
            if not options.plain and depths[row, VALUE] < _DETECTED * depths[row, ERROR]:
                found[row, [VALUE, ERROR, MEDIAN]] = np.nan
