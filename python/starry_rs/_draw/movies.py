"""Animations, and their files."""

from __future__ import annotations

import base64
import io
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.animation import FuncAnimation, writers
from PIL import Image

from .._base.arrays import number
from .._base.atomic import FilePath, user_path, write_files
from .figure import Inline, present

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

    #: Sets up a frame, and returns whatever changes between frames or lies on top of that.
    Draw = Callable[[int], list[Artist]]

_VIDEOS = (".mp4", ".m4v", ".mov", ".webm", ".mkv", ".avi")


class Movie(Inline, FuncAnimation):
    """An animation that plays in a notebook with no settings and no ffmpeg."""

    def __init__(self, figure: Figure, draw: Draw, frames: int, fps: float, alone: bool) -> None:
        """`alone` says that nobody else has drawn in the figure."""
        self._figure, self._set_up, self._count, self._alone = figure, draw, frames, alone
        self._milliseconds = 1000 / fps
        super().__init__(figure, draw, frames=frames, interval=self._milliseconds)

    def __del__(self) -> None:
        """Without a display it is no mistake to drop an animation unseen, so do not warn."""

    def _repr_html_(self) -> str:
        data = base64.b64encode(self.encoded(".gif")).decode()
        return f'<img alt="Animation" src="data:image/gif;base64,{data}">'

    def _bundle(self) -> dict[str, Any]:
        return {"text/html": self._repr_html_()}

    def encoded(self, suffix: str) -> bytes:
        """The contents of a file with this suffix."""
        if suffix == ".gif" and self._alone and hasattr(self._figure.canvas, "buffer_rgba"):
            return _gif(list(self._stills()), self._milliseconds)
        if suffix == ".html":
            return self.to_jshtml().encode()
        if suffix != ".gif" and suffix not in _VIDEOS:
            raise ValueError(f"file must end in .gif, .html or a video's suffix such as .mp4, not {suffix!r}")
        if suffix != ".gif" and not writers.is_available("ffmpeg"):
            raise ValueError(
                f"a {suffix} file needs ffmpeg, which was not found: install it, or write a .gif"
            )
        with tempfile.TemporaryDirectory() as directory:
            draft = Path(directory, "movie" + suffix)
            self.save(draft, writer="pillow" if suffix == ".gif" else "ffmpeg")
            return draft.read_bytes()

    def _stills(self) -> Iterator[Image.Image]:
        """Each frame, over a background that is drawn once. `save` draws every label twice a frame."""
        canvas: Any = self._figure.canvas
        moving = self._set_up(0)
        try:
            for artist in moving:
                artist.set_animated(True)
            canvas.draw()
            background = canvas.copy_from_bbox(self._figure.bbox)
            for frame in range(self._count):
                canvas.restore_region(background)
                for artist in sorted(self._set_up(frame), key=lambda artist: artist.get_zorder()):
                    self._figure.draw_artist(artist)
                yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        finally:
            for artist in moving:
                artist.set_animated(False)


def _gif(stills: list[Image.Image], milliseconds: float) -> bytes:
    """A looping GIF. All frames share a palette, so that what stands still does not flicker."""
    sample = np.vstack([np.asarray(still)[::2, ::2] for still in stills[:: 1 + len(stills) // 6]])
    palette = Image.fromarray(sample).quantize(255, Image.Quantize.MAXCOVERAGE)
    first, *rest = (still.quantize(palette=palette, dither=Image.Dither.NONE) for still in stills)
    buffer = io.BytesIO()
    # The format counts hundredths of a second in 16 bits, and browsers ignore fewer than two.
    duration = min(max(round(milliseconds, -1), 20), 655_350)
    first.save(buffer, "GIF", save_all=True, append_images=rest, duration=duration, loop=0, optimize=False)
    return buffer.getvalue()


def play(
    figure: Figure, draw: Draw, frames: int, fps: float, file: FilePath | None, alone: bool = True
) -> Movie:
    """An animation, written to `file`, or else shown if it is `alone` in its figure."""
    if (fps := number("fps", fps)) <= 0:
        raise ValueError(f"fps = {fps} is not allowed: it must be above 0")
    movie = Movie(figure, draw, frames, fps, alone)
    if file is not None:
        path = user_path(file)
        write_files({path: movie.encoded(path.suffix.lower())})
    elif alone:
        present(figure, movie)
    return movie
