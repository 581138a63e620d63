"""The folder of many bands: what an interrupted run leaves for the next, and the files of the result."""

from __future__ import annotations

import functools
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._base import atomic
from .._base.folders import CHAIN_NAME, Folder, digest
from .._core import __version__
from .._fit.band_options import BandOptions
from .._fit.dataset import distinct
from .._io.system_text import system_text
from .._io.write import json_text
from .._report import files, page
from .._report.result import content_of
from .._report.spectrum import write_columns
from .._report.state import STATE_NAME
from .._report.stored import read_tree, write_tree
from .content import BandContent
from .jobs import Job, Solved
from .page import PICTURES, bands_page, draw_pictures
from .plan import Plan

#: The folder of the white curve's own result.
WHITE = "white"
_NAMES = ("spectrum.ecsv", "bands.ecsv", page.NAME, STATE_NAME, "result.json")


class Output:
    """Making it checks that saving will replace no file of the user's.

    Until the fit is whole, each job's outcome is kept in a hidden folder that is named after the fit, so that
    the same call takes up the work where it was left.
    """

    def __init__(
        self,
        out: atomic.FilePath,
        plans: Sequence[Plan],
        labels: Sequence[str],
        options: BandOptions,
        inputs: Sequence[atomic.FilePath],
        format: str,
    ) -> None:
        sources = {source for plan in plans for source in plan.stack.sources if source}
        self._inputs = [*inputs, *sources]
        self._folder = Folder(atomic.user_path(out).absolute(), self._inputs)
        self.format, names = format, [*_NAMES, *(f"{stem}.{format}" for stem in PICTURES)]
        self._folder.check(names)
        self._each_band, self._has_white = options.each_band, bool(options.white)
        taken = [*names, *([WHITE] if options.white else [])]
        safe = [re.sub(r"[^\w.+-]", "_", label)[:80].strip(".") or "band" for label in labels]
        self._names = dict(zip(labels, distinct([*taken, *safe])[len(taken) :], strict=True))
        for name in self._folders(labels):
            Folder(self._folder.path / name, self._inputs).check(files.possible_names(True, False, format))
        self._identity = digest(list(map(_described, plans)), list(options.white), options.common_mode)
        self._steps = plans[0].options.steps if plans else None
        self._unfinished = self._folder.path / f".unfinished-{self._identity[:16]}"

    def begin(self) -> None:
        """Move any other fit's result aside, so that old and new files are never mixed."""
        self._folder.claim(self._identity, self._folders(list(self._names)))
        self._unfinished.mkdir(parents=True, exist_ok=True)

    def checkpoint(self, label: str) -> tuple[Path, Path]:
        """The folder, and the file in which a band keeps its chain."""
        parent = self._folder.path if self._each_band else self._unfinished
        return self._folder.path, parent / self._names[label] / CHAIN_NAME

    def earlier(self, job: Job) -> Solved | None:
        """The outcome of a job that an interrupted run has done."""
        try:
            return Solved.from_state(read_tree(self._path_of(job)))
        except (OSError, ValueError):
            return None

    def keep(self, job: Job, solved: Solved) -> None:
        for label, pictures in solved.pictures.items():
            folder = Folder(self._folder.path / self._names[label], self._inputs)
            files.save(content_of(solved.results[label]), folder, pictures, self._identity)
        solved.pictures = {}
        atomic.write_files({self._path_of(job): functools.partial(write_tree, tree=solved.state())})

    def finish(self, content: BandContent) -> list[str]:
        """Write the files that gather the bands, clear away those of earlier runs, and return the names."""
        table, pictures = content.table, draw_pictures(content, self.format)
        if content.white is not None:
            white = content_of(content.white)
            own = files.draw_pictures(white, self.format)
            files.save(white, Folder(self._folder.path / WHITE, self._inputs), own, self._identity)
            shown = {"white_light_curve.png": own["lightcurve.png"]}
        else:
            shown = {}
        made: dict[str, atomic.Content] = {}
        if table.has_spectrum:
            made["spectrum.ecsv"] = functools.partial(write_columns, columns=table.spectrum_columns())
        made["bands.ecsv"] = functools.partial(write_columns, columns=table.parameter_columns())
        made |= {name: file for name, file in pictures.items() if name.endswith(self.format)}
        pictures = {name: file for name, file in pictures.items() if name.endswith(".png")}
        made[page.NAME] = bands_page(content, pictures | shown)
        made[STATE_NAME] = functools.partial(write_tree, tree=content.state())
        made["result.json"] = json_text(content.report()).encode()
        self._folder.write(made, self._identity, self._folders(table.labels))
        shutil.rmtree(self._unfinished, ignore_errors=True)
        return [*made, *[f"{WHITE}/"] * self._has_white, *["a folder for each band"] * self._each_band]

    def _folders(self, labels: Sequence[str]) -> list[str]:
        return [WHITE] * self._has_white + [self._names[label] for label in labels if self._each_band]

    def _path_of(self, job: Job) -> Path:
        facts = (
            type(job).__name__,
            list(job.plan.stack.labels),
            self._steps,
            self._each_band,
            self.format,
            __version__,
        )
        return self._unfinished / f"{digest(*facts)[:24]}.npz"


def _described(plan: Plan) -> dict[str, Any]:
    """All of a plan that shapes its result. More `steps` continue the same fit."""
    state, frame = plan.state(), plan.stack.frame
    state["options"].pop("steps", None)
    state["system"], state["white"] = system_text(plan.system), None
    facts = ("time", "exposure_time", "instrument", "extra", "time_offset", "time_scale", "barycentric")
    state["stack"] |= {"frame": [getattr(frame, name) for name in facts], "sources": None}
    return state
