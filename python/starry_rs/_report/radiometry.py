"""Names from `_mapping.radiometry`."""

from .._mapping.radiometry import Band, brightness_temperature

__all__ = ["Band", "brightness_temperature"]
