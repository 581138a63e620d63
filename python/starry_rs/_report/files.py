"""The files of a result."""

from __future__ import annotations

import functools
import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np

from .._base import atomic
from .._base.folders import CHAIN_NAME, Folder
from .._io.system_text import system_text
from .._io.write import json_text
from .._sampling import Chain
from . import analysis, page
from .profiles import write_profiles
from .records import Content, Report, data_records
from .state import STATE_NAME, write_state
from .table_files import write_latex, write_model, write_parameters, write_transit_times, write_velocities
from .temperature import write_temperatures

#: The formats in which pictures are saved.
FORMATS = ("png", "pdf")


def _has_maps(content: Content) -> bool:
    return any(one["lmax"] for one in content.report["maps"].values())


def _maps_have(content: Content, key: str) -> bool:
    return any(key in surface for surface in content.surfaces.values())


def _has_close_ups(content: Content) -> bool:
    from .plots.lightcurve import has_close_ups

    return bool(content.curves) and has_close_ups(content)


#: Each picture that may be saved, by the stem of its file, and whether a result has it.
_PICTURES: dict[str, Callable[[Content], object]] = {
    "lightcurve": lambda content: content.curves,
    "events": _has_close_ups,
    "raw": lambda content: content.curves,
    "scatter": lambda content: content.curves,
    "velocities": lambda content: content.velocities,
    "anomaly": lambda content: (
        content.velocities and any(map(content.report["velocities"].get, ("anomalies", "own_anomalies")))
    ),
    "profiles": lambda content: content.profiles,
    "transit_times": lambda content: "transit_times" in content.report,
    "spots": lambda content: content.curves and len(content.system.primary.spots),
    "map": _has_maps,
    "mapping_signal": lambda content: (
        _maps_have(content, "differences")
        and any(one.get("mapping_signal", {}).get("samples") for one in content.report["maps"].values())
    ),
    "temperature": lambda content: _has_maps(content) and _maps_have(content, "thermal"),
    "corner": lambda content: content.samples,
    "map_uncertainty": lambda content: (
        _has_maps(content) and all(len(one["draws"]) > 1 for one in content.surfaces.values())
    ),
}
#: Each table that may be saved, whether a result has it, and what writes it.
_TABLES: dict[str, tuple[Callable[[Content], object], Callable[..., None]]] = {
    "table.tex": (lambda _: True, write_latex),
    "table.ecsv": (lambda _: True, write_parameters),
    "model.ecsv": (_PICTURES["lightcurve"], write_model),
    "velocities.ecsv": (_PICTURES["velocities"], write_velocities),
    "profiles.ecsv": (_PICTURES["profiles"], write_profiles),
    "transit_times.ecsv": (_PICTURES["transit_times"], write_transit_times),
    "temperature.ecsv": (lambda content: _maps_have(content, "thermal"), write_temperatures),
}


def possible_names(
    has_light: bool, has_velocities: bool, format: str = "png", has_profiles: bool = False
) -> list[str]:
    """Every file that a fit of such data may save, to be checked before the work."""
    names = [*(f"{stem}.{format}" for stem in _PICTURES), *_TABLES]
    names += ["best_system.toml", analysis.NAME, CHAIN_NAME, STATE_NAME, page.NAME, "result.json"]
    unused: tuple[str, ...] = () if has_velocities else ("velocities.", "anomaly.")
    unused += () if has_light else ("model.", "lightcurve.", "events.", "raw.", "scatter.", "temperature.")
    unused += () if has_profiles else ("profiles.",) if has_light else ("profiles.", "map")
    return [name for name in names if not name.startswith(unused)]


def draw_pictures(content: Content, format: str = "png", bins: int | None = None) -> dict[str, bytes]:
    """The files of the pictures, by name. The page needs each as PNG too, whatever the `format`."""
    if format not in FORMATS:
        raise ValueError(f"format is {format!r}; it must be {' or '.join(map(repr, FORMATS))}")
    from .plots import FIGURES, style

    binned = {stem: functools.partial(FIGURES[stem], bins=bins) for stem in ("lightcurve", "events")}
    return {
        f"{stem}.{ending}": picture
        for stem, is_wanted in _PICTURES.items()
        if is_wanted(content)
        for ending, picture in style.pictures(
            binned.get(stem, FIGURES[stem]), content, {"png", format}
        ).items()
    }


def save(
    content: Content,
    directory: atomic.FilePath | Folder,
    pictures: Mapping[str, bytes],
    identity: str | None = None,
    extra: Mapping[str, atomic.Content] | None = None,
) -> list[Path]:
    """Write everything or nothing, with `result.json` last, and any `extra` files.

    Without an `identity`, a result is the same fit as an earlier one if their `result.json` is the same.
    """
    report = content.report
    folder = directory if isinstance(directory, Folder) else Folder(directory, _inputs(content))
    pngs = {name: picture for name, picture in pictures.items() if name.endswith(".png")}
    files: dict[str, atomic.Content] = {
        name: functools.partial(write, content=content)
        for name, (is_wanted, write) in _TABLES.items()
        if is_wanted(content)
    }
    files |= extra or {}
    files["best_system.toml"] = (_clock_comment(report) + system_text(content.system, fitted=True)).encode()
    if content.analysis is not None and not folder.is_input(analysis.NAME):
        files |= analysis.analysis_files(content.analysis, folder.path)
    files |= {name: picture for name, picture in pictures.items() if name not in pngs} or pngs
    files[page.NAME] = page.fit_page(content, pngs)
    steps = _steps_in_common(content.chain, folder.path / CHAIN_NAME)
    if content.chain is not None:
        # A run that was asked for fewer steps than its checkpoint has must not shorten that.
        is_longer = steps > len(content.chain.positions)
        files[CHAIN_NAME] = (folder.path / CHAIN_NAME).read_bytes() if is_longer else content.chain.write
    files[STATE_NAME] = functools.partial(write_state, content=content)
    files["result.json"] = text = json_text(report).encode()
    return folder.write(files, identity or hashlib.sha256(text).hexdigest(), continues_chain=steps > 0)


def _inputs(content: Content) -> list[str]:
    if content.analysis is not None:
        return analysis.input_files(content.analysis)
    return [one["source"] for one in data_records(content.report) if one["source"]]


def _steps_in_common(chain: Chain | None, path: Path) -> int:
    """The steps of the chain at `path`, if either chain is the start of the other, and otherwise 0."""
    if chain is None or not path.is_file():
        return 0
    try:
        stored = Chain.read(path).positions
    except ValueError:
        return 0
    common = min(len(stored), len(chain.positions))
    return len(stored) if np.array_equal(stored[:common], chain.positions[:common]) else 0


def _clock_comment(report: Report) -> str:
    offset = report.get("time_offset")
    return "" if offset is None else f"# Add {offset:.12g} to the times here for Julian dates.\n"
