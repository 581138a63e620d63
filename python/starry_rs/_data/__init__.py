"""Observations in memory."""

from .lightcurve import LightCurve
from .profiles import LineProfiles
from .velocities import Velocities

__all__ = ["LightCurve", "LineProfiles", "Velocities"]
