"""Observations in memory."""

from .lightcurve import LightCurve
from .velocities import Velocities

__all__ = ["LightCurve", "Velocities"]
