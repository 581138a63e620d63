"""What the pictures of a fit have in common."""

from __future__ import annotations

import contextlib
import io
import threading
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .._draw.figure import Picture

POINTS, BINNED, MODEL = "#c3c9d1", "#1d2a3a", "#d9541e"

# Matplotlib's settings are global, and bands may be drawn from several threads.
_DRAWING = threading.RLock()
_SETTINGS: Any = {
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.linewidth": 0.7,
    "axes.formatter.useoffset": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "legend.frameon": False,
    # Labels hold file and body names, which must stay text.
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
}


@contextlib.contextmanager
def new_figure(width: float, height: float) -> Iterator[Figure]:
    with _DRAWING, matplotlib.rc_context(_SETTINGS):
        figure = Picture(figsize=(width, height))
        FigureCanvasAgg(figure)
        yield figure


def margins(figure: Figure, left: float, right: float, bottom: float, top: float) -> dict[str, Any]:
    """Margins in inches as fractions for a grid. Automatic layout would draw every picture twice."""
    width, height = figure.get_size_inches()
    return {
        "left": left / width,
        "right": 1 - right / width,
        "bottom": bottom / height,
        "top": 1 - top / height,
    }


def png(plot: Callable[[], Figure]) -> bytes:
    with _DRAWING, matplotlib.rc_context(_SETTINGS):
        buffer = io.BytesIO()
        plot().savefig(buffer, format="png", dpi=200, pil_kwargs={"compress_level": 2})
    return buffer.getvalue()
