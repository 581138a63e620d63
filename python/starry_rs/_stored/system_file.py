"""The format of the system file, and what earlier releases made up when they saved a fit's best system."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path

from .format import Format, State


def _only_new_keys(document: State) -> State:
    """Version 2 added velocities, density and transit times. Version 3 added `[[data]]` and `[fit]`."""
    return document


SYSTEM_FILE = Format(_only_new_keys, _only_new_keys)


def upgraded_system_file(document: State, path: Path) -> State:
    """The tables of a system file in today's form. A file that people typed need not state its version."""
    upgraded = SYSTEM_FILE.upgraded({"format_version": 1} | document, "the file")
    if document.get("format_version") not in (1, 2) or not path.name.startswith("best_system"):
        return upgraded
    # Those releases saved the data's exposure as if the user had stated it, and an unknown radius as 0.
    if "exposure_time" in upgraded and _was_fitted_with(upgraded["exposure_time"], path):
        upgraded["fitted_exposure_time"] = upgraded.pop("exposure_time")
    if isinstance(star := upgraded.get("star"), dict) and star.get("r_m") == 0:
        upgraded["star"] = {key: value for key, value in star.items() if key != "r_m"}
    return upgraded


def _was_fitted_with(exposure: object, path: Path) -> bool:
    """Whether the exposure is as it was saved. The result beside the file shows if a user has changed it."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        files = json.loads(path.with_name("result.json").read_bytes())["files"]
        return any(file["exposure_time"] == exposure for file in files)
    return isinstance(exposure, float)
