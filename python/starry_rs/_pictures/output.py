"""Getting a picture to the user: as a file, in a notebook, or in a window."""

from __future__ import annotations

import io
import os
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.animation import FuncAnimation, writers
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .._inputs import number
from .._storage import write_files

if TYPE_CHECKING:
    from collections.abc import Callable

    from .methods import File

_WITHOUT_WINDOWS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")
_VIDEOS = (".mp4", ".m4v", ".mov", ".webm", ".mkv", ".avi")


def _notebook() -> Any:
    """The IPython shell, if this process is a notebook's kernel."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


class _Inline:
    """Appears in a notebook as soon as it is made, and not a second time as the value of that cell."""

    _cell: int | None = None

    def _bundle(self) -> dict[str, Any]:
        raise NotImplementedError

    def _ipython_display_(self) -> None:
        shell = _notebook()
        if shell is None:
            print(repr(self))
        elif self._cell != shell.execution_count:
            self._cell = shell.execution_count
            sys.modules["IPython"].display.display({"text/plain": repr(self), **self._bundle()}, raw=True)


class Picture(_Inline, Figure):
    """A figure that pyplot does not hold on to, and that a notebook shows all the same."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()

    def _bundle(self) -> dict[str, Any]:
        return {"image/png": self._repr_png_()}


class Movie(_Inline, FuncAnimation):
    """An animation that plays in a notebook with no settings and no ffmpeg."""

    def _repr_html_(self) -> str:
        return self.to_jshtml()

    def _bundle(self) -> dict[str, Any]:
        return {"text/html": self._repr_html_()}

    def __del__(self) -> None:
        """Without a display it is no mistake to drop an animation unseen, so do not warn."""


def new_figure(width: float, height: float, file: File | None) -> Figure:
    """A figure of this size in inches. It has a window only if it has no file and there can be one."""
    options: dict[str, Any] = {"figsize": (width, height), "layout": "none"}
    if file is None:
        from matplotlib import pyplot

        backend = pyplot.get_backend().lower()
        if backend not in _WITHOUT_WINDOWS and "inline" not in backend:
            return pyplot.figure(**options)
    figure = Picture(**options)
    FigureCanvasAgg(figure)
    return figure


def present(figure: Figure, shown: Figure | Movie) -> None:
    """Show a figure from `new_figure`, or an animation of it, wherever that can be done."""
    if figure.canvas.manager is not None:
        from matplotlib import pyplot

        pyplot.show()
    elif _notebook() and isinstance(shown, _Inline):
        shown._ipython_display_()


def save_picture(figure: Figure, file: File) -> None:
    path = Path(os.path.expanduser(file))
    buffer = io.BytesIO()
    figure.savefig(buffer, format=path.suffix[1:].lower() or "png", dpi=150)
    write_files({path: buffer.getvalue()})


def play(figure: Figure, draw: Callable[[int], Any], frames: int, fps: float, file: File | None) -> Movie:
    """The animation in which `draw(k)` sets up frame k. It is written to `file`, if there is one."""
    fps = number("fps", fps)
    if fps <= 0:
        raise ValueError(f"fps = {fps} is not allowed: it must be above 0")
    movie = Movie(figure, draw, frames=frames, interval=1000 / fps)
    if file is not None:
        path = Path(os.path.expanduser(file))
        write_files({path: _encode(movie, path.suffix.lower())})
    return movie


def _encode(movie: Movie, suffix: str) -> bytes:
    if suffix == ".html":
        return movie.to_jshtml().encode()
    if suffix != ".gif" and suffix not in _VIDEOS:
        raise ValueError(f"file must end in .gif, .html or a video's suffix such as .mp4, not {suffix!r}")
    if suffix != ".gif" and not writers.is_available("ffmpeg"):
        raise ValueError(f"a {suffix} file needs ffmpeg, which was not found: install it, or write a .gif")
    with tempfile.TemporaryDirectory() as directory:
        draft = Path(directory, "movie" + suffix)
        movie.save(draft, writer="pillow" if suffix == ".gif" else "ffmpeg")
        return draft.read_bytes()
