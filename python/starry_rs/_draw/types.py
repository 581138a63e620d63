"""Matplotlib's types, for the signatures of methods whose module must not load Matplotlib.

At run time they are `Any`, so that `typing.get_type_hints` works on those methods.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure
else:
    Axes = Colormap = Figure = FuncAnimation = Any

__all__ = ["Axes", "Colormap", "Figure", "FuncAnimation"]
