"""Getting a picture to the user: as a file, in a notebook, or in a window.

Every figure of the package comes from `new_figure`.
"""

from __future__ import annotations

import io
import sys
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .._base.atomic import FilePath, user_path, write_files

_WITHOUT_WINDOWS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")


def _notebook() -> Any:
    """The IPython shell, if this process is a notebook's kernel."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


class Inline:
    """Appears in a notebook as soon as it is made, and not a second time as the value of that cell."""

    _cell: int | None = None

    def _bundle(self) -> dict[str, Any]:
        raise NotImplementedError

    def _ipython_display_(self) -> None:
        if _notebook() is None:
            print(repr(self))
        else:
            self.display_once()

    def display_once(self) -> None:
        """Appear in the notebook, unless this cell has shown it already."""
        cell = _notebook().execution_count
        if self._cell != cell:
            self._cell = cell
            sys.modules["IPython"].display.display({"text/plain": repr(self), **self._bundle()}, raw=True)


class Picture(Inline, Figure):
    """A figure that pyplot does not hold on to, and that a notebook shows all the same."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()

    def _bundle(self) -> dict[str, Any]:
        return {"image/png": self._repr_png_()}

    def show(self, warn: bool = True) -> None:
        """Show the figure in the notebook or in a window, as one of pyplot's would be."""
        if _notebook():
            self.display_once()
            return
        if self.canvas.manager is None:
            from matplotlib import pyplot

            # pyplot gives a window only to a figure that it believes it has made.
            pyplot.figure(FigureClass=lambda **_: self)  # type: ignore[arg-type]
        super().show(warn)


def _backend() -> str:
    from matplotlib import pyplot

    return pyplot.get_backend().lower()


def new_figure(width: float, height: float, offscreen: bool) -> Figure:
    """A figure of this size in inches.

    An `offscreen` one is only to be saved, and needs no pyplot. Any other belongs to pyplot, so that
    `plt.show()` shows it, except in a notebook that draws inline, which would then show it twice.
    """
    options: dict[str, Any] = {"figsize": (width, height), "layout": "none"}
    if offscreen or "inline" in _backend():
        figure = Picture(**options)
        FigureCanvasAgg(figure)
        return figure
    from matplotlib import pyplot

    return pyplot.figure(**options)


def figure_to_show(width: float, height: float, file: FilePath | None) -> Figure:
    """A figure that is about to be saved to `file`, or else given to `present`.

    With no window for it to open in, pyplot would only pile such figures up.
    """
    return new_figure(width, height, offscreen=file is not None or _backend() in _WITHOUT_WINDOWS)


def present(figure: Figure, shown: object) -> None:
    """Show a figure from `figure_to_show`, or an animation of it, wherever that can be done."""
    if figure.canvas.manager is not None:
        from matplotlib import pyplot

        pyplot.show()
    elif _notebook() and isinstance(shown, Inline):
        shown.display_once()


def save_picture(figure: Figure, file: FilePath) -> None:
    """Write a figure in the format that the file's suffix names."""
    path = user_path(file)
    buffer = io.BytesIO()
    figure.savefig(buffer, format=path.suffix[1:].lower() or "png", dpi=150)
    write_files({path: buffer.getvalue()})
