"""The bodies and their system, under the name that Luger et al. (2019) import them from."""

from ._model.bodies import Primary, Secondary
from ._model.system import System

__all__ = ["Primary", "Secondary", "System"]
