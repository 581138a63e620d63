"""Getting a picture to the user: as a file, in a notebook, or in a window."""

from __future__ import annotations

import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from .._base.atomic import write_files

if TYPE_CHECKING:
    from .methods import File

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
        shell = _notebook()
        if shell is None:
            print(repr(self))
        elif self._cell != shell.execution_count:
            self._cell = shell.execution_count
            sys.modules["IPython"].display.display({"text/plain": repr(self), **self._bundle()}, raw=True)


class Picture(Inline, Figure):
    """A figure that pyplot does not hold on to, and that a notebook shows all the same."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()

    def _bundle(self) -> dict[str, Any]:
        return {"image/png": self._repr_png_()}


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


def present(figure: Figure, shown: object) -> None:
    """Show a figure from `new_figure`, or an animation of it, wherever that can be done."""
    if figure.canvas.manager is not None:
        from matplotlib import pyplot

        pyplot.show()
    elif _notebook() and isinstance(shown, Inline):
        shown._ipython_display_()


def save_picture(figure: Figure, file: File) -> None:
    path = Path(os.path.expanduser(file))
    buffer = io.BytesIO()
    figure.savefig(buffer, format=path.suffix[1:].lower() or "png", dpi=150)
    write_files({path: buffer.getvalue()})
