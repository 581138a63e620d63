"""Making maps from pictures and features, and finding their extremes."""

from .methods import SurfaceMethods

__all__ = ["SurfaceMethods"]
