"""Pickles of release 0.1 that hold the function `read_lightcurve` name this module."""

from .._io import read_lightcurve

__all__ = ["read_lightcurve"]
