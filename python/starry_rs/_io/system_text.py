"""A system as the text of its file."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._model.bodies import Body
from .._model.internals import lmax_was_given, settings_of, stated_exposure
from .._model.system import System

FORMAT_VERSION = 2
# Without these keys or a list of exposure times, a file is marked as version 1, which every release reads.
_SINCE_VERSION_2 = ("density", "K", "vsini", "shear", "line_width", "ttv")
_USUAL: dict[str, Any] = {
    **dict.fromkeys(["mass_ratio", "K", "vsini", "shear"], 0),
    "nwav": 1,
    "multi": False,
    "law": "polynomial",
    "axis": (0, 1, 0),
}


def system_text(system: System) -> str:
    """The text that `read_system` turns back into the same system."""
    names = {id(body): name for name, body in zip(system.names, system.bodies, strict=True)}
    tables = [_entries(body, names) for body in system.bodies]
    exposure = stated_exposure(system)
    is_newer = np.ndim(exposure) > 0 or any(key in table for table in tables for key in _SINCE_VERSION_2)
    lines = [f"format_version = {FORMAT_VERSION if is_newer else 1}"]
    if exposure is not None:
        lines.append(f"exposure_time = {_toml(exposure)}")
    for number, table in enumerate(tables):
        lines += ["", "[[planet]]" if number else "[star]"]
        lines += [f"{key} = {_toml(value)}" for key, value in table.items()]
    return "\n".join(lines) + "\n"


def _entries(body: Body, names: Mapping[int, str]) -> dict[str, Any]:
    """The keys of a body's table, without those that say nothing."""
    settings = settings_of(body)
    settings["parent"] = names.get(id(settings.get("parent")))
    if (albedo := settings.get("albedo")) is not None:
        # In the file a list runs over coefficients first, so one albedo for each band is a single row.
        settings["albedo"] = [albedo] if isinstance(albedo, list) else getattr(albedo, "y", albedo)
    settings["lmax"] = body.lmax if lmax_was_given(body) else None
    settings["y"] = body.y if np.any(body.y[1:]) else None
    return {key: value for key, value in settings.items() if not _says_nothing(key, value)}


def _says_nothing(key: str, value: Any) -> bool:
    if isinstance(value, Mapping):
        return not value
    return value is None or not np.size(value) or (key in _USUAL and np.array_equal(value, _USUAL[key]))


def _toml(value: Any) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return repr(np.asarray(value).tolist())
