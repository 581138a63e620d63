"""Observations in memory."""

from .clock import warn_if_other_time_system
from .lightcurve import LightCurve

__all__ = ["LightCurve", "warn_if_other_time_system"]
