"""The patches of a body that is no disc."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from matplotlib.patches import PathPatch
from matplotlib.path import Path

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from .._base.arrays import Array


class Silhouette(NamedTuple):
    """What a body hides, in its own radii."""

    #: For each frame: the polygon of the body, and then the inner and the outer of any rings.
    edges: list[list[Array]]
    ring_opacity: float

    @property
    def reach(self) -> float:
        """The farthest that any edge is from the centre."""
        return max(float(np.hypot(*edge.T).max()) for edges in self.edges for edge in edges)


class Patches:
    """A silhouette on some axes: its `artists` are the rings and the body."""

    def __init__(self, ax: Axes, silhouette: Silhouette, **style: Any) -> None:
        self._edges = silhouette.edges
        self.artists = [
            PathPatch(Path([(0, 0)]), linewidth=0, alpha=alpha, **style)
            for alpha in (silhouette.ring_opacity, 1.0)
        ]
        for patch in self.artists:
            ax.add_artist(patch)

    def place(self, frame: int, centre: tuple[float, float], radius: float, **style: Any) -> None:
        """Show the silhouette of one frame."""
        body, *rings = (centre + radius * edge for edge in self._edges[frame])
        # An edge that runs backwards makes a hole.
        parts = ([rings[0][::-1], rings[1]] if rings else [body[:1]], [body])
        for patch, polygons in zip(self.artists, parts, strict=True):
            patch.set_path(Path.make_compound_path(*map(Path, polygons)))
            patch.set(**style)
