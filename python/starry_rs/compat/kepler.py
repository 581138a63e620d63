"""Bodies and systems, under the name that starry gives their module."""

from ._bodies import Body, Primary, Secondary
from ._orbits import G_grav
from ._system import System

__all__ = ["Body", "G_grav", "Primary", "Secondary", "System"]
