"""What the pictures of a fit have in common."""

from __future__ import annotations

import contextlib
import io
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._draw.figure import new_figure

POINTS, BINNED, MODEL, PROCESS = "#c3c9d1", "#1d2a3a", "#d9541e", "#1f7fc4"
SYSTEMATICS = "#1e8e5a"

# Matplotlib's settings are global, and bands may be drawn from several threads.
_DRAWING = threading.RLock()
_SETTINGS: Any = {
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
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
def styled() -> Iterator[None]:
    with _DRAWING, matplotlib.rc_context(_SETTINGS):
        yield


@contextlib.contextmanager
def styled_figure(width: float, height: float, offscreen: bool) -> Iterator[Figure]:
    """A new figure of this size in inches, to be drawn on within the block."""
    # pyplot chooses its backend at its first figure, and leaving `styled` must not undo that.
    with _DRAWING:
        figure = new_figure(width, height, offscreen)
    with styled():
        yield figure


def given_axes(ax: Any) -> list[Axes]:
    """The user's `ax`: one Axes or several."""
    found = list(np.ravel(np.array(ax, dtype=object)))
    if not found or not all(isinstance(axes, Axes) for axes in found):
        raise TypeError(f"ax must be Matplotlib axes, or a list of them, not {type(ax).__name__}")
    return found


def figure_of(axes: Axes) -> Figure:
    """The whole figure, of which the axes' own may be a part."""
    return axes.figure.figure


def margins(figure: Figure, left: float, right: float, bottom: float, top: float) -> dict[str, Any]:
    """Margins in inches as fractions for a grid. Automatic layout would draw every picture twice."""
    width, height = figure.get_size_inches()
    return {
        "left": left / width,
        "right": 1 - right / width,
        "bottom": bottom / height,
        "top": 1 - top / height,
    }


def pictures(plot: Callable[..., Figure], content: object, formats: Iterable[str]) -> dict[str, bytes]:
    """What `plot` draws of a result or a spectrum, as a file of each format, with no date in it."""
    options: dict[str, Any] = {
        "png": {"pil_kwargs": {"compress_level": 2}},
        "pdf": {"metadata": {"CreationDate": None}},
    }
    files = {}
    with styled():
        figure = plot(content, offscreen=True)
        for format in sorted(formats):
            buffer = io.BytesIO()
            figure.savefig(buffer, format=format, dpi=200, **options[format])
            files[format] = buffer.getvalue()
    return files
