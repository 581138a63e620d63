"""Making maps from pictures and features, and finding their extremes."""

__all__ = ["SurfaceMethods"]


class SurfaceMethods:
    """The methods of `Map` that build and examine its surface."""

    __slots__ = ()
