"""Observers' files, and the system file.

`tables` opens a file of any format as a `Table` of named columns. `columns` chooses among those and among
the rows, and converts units. `read` joins the two, and builds light curves and velocities.
"""

from .profiles import read_profiles
from .read import read_lightcurve, read_lightcurves, read_velocities

__all__ = ["read_lightcurve", "read_lightcurves", "read_profiles", "read_velocities"]
