"""The interface of starry 1.2, with its names, defaults, units, shapes and conventions.

Change `import starry` to `import starry_rs.compat as starry`. docs/how-to/migration.md lists the differences.
"""

from typing import NoReturn

from . import kepler, linalg, maps
from ._arguments import unsupported as _unsupported
from ._config import config
from ._maps import Map
from .kepler import Primary, Secondary, System

__all__ = ["DopplerMap", "Map", "Primary", "Secondary", "System", "config", "kepler", "linalg", "maps"]

#: The version of starry whose interface this is, for scripts that check it.
__version__ = "1.2.0"


def DopplerMap(*args: object, **kwargs: object) -> NoReturn:
    """starry's Doppler imaging, whose place `starry_rs.System.line_profile` takes."""
    raise _unsupported(
        "Doppler maps", "use starry_rs.System.line_profile and line_design_matrix, or fit(profiles=...)"
    )
