"""Fitting light curves.

`api.fit` leads through the steps: `data` prepares the observations, `parameters` lays out what is free,
`model` evaluates and linearises, `optimize` finds the best fit, `sampling` draws the posterior, and `report`
gathers the numbers for a `FitResult`.
"""

from .api import fit
from .bands import BandResults, fit_bands
from .result import FitResult

__all__ = ["BandResults", "FitResult", "fit", "fit_bands"]
