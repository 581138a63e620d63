"""Light curves from observers' files.

A reader for each format gives a `Table` of named columns; `read` chooses among those and builds the `LightCurve`.
"""

from .epochs import warn_if_other_time_system
from .lightcurve import LightCurve
from .read import read_lightcurve

__all__ = ["LightCurve", "read_lightcurve", "warn_if_other_time_system"]
