"""The kinds of map, under the names that starry gives them, for `isinstance` and for subclasses."""

from ._base import MapBase
from ._harmonic import HarmonicMap as YlmBase
from ._maps import LimbDarkenedMap as LimbDarkenedBase
from ._maps import Map
from ._maps import ReflectedMap as ReflectedBase
from ._rv_map import RVMap as RVBase

__all__ = ["LimbDarkenedBase", "Map", "MapBase", "RVBase", "ReflectedBase", "YlmBase"]
