"""The calls that fit, which lead through the folders before this one.

`options` checks what was asked, `observations` loads the data, `assemble` makes a `Problem` of both,
`attempt` solves it, clipping and rescaling if asked, `selection` compares degrees, and `api` joins them.
"""

from .._report.band_results import BandResults
from .._report.result import FitResult
from .api import fit
from .bands import fit_bands

__all__ = ["BandResults", "FitResult", "fit", "fit_bands"]
