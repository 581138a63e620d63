"""Observations in memory."""

from .clock import clock_warnings, other_time_system, warn_if_other_time_system
from .lightcurve import LightCurve
from .velocities import Velocities

__all__ = ["LightCurve", "Velocities", "clock_warnings", "other_time_system", "warn_if_other_time_system"]
