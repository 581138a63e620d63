"""Spectra: a fit for each of many bands."""

from .api import fit_bands
from .results import BandResults

__all__ = ["BandResults", "fit_bands"]
