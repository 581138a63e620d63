"""Nested plain values, systems and data sets in one NumPy archive, which opens with no pickle.

One entry is JSON. Each array is an entry of its own, named after its place in the tree.
"""

from __future__ import annotations

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from .._base.pickling import unpack_arrays
from .._data import LightCurve, LineProfiles, Velocities
from .._model.bodies import Primary, Secondary
from .._model.map import Map
from .._model.system import System
from .._stored.results import TREE

_ENTRY = "starry_rs_tree"
#: The only classes that an archive can make. A subclass comes before its base.
_CLASSES: dict[str, Any] = {
    kind.__name__: kind for kind in (System, Primary, Secondary, Map, LightCurve, LineProfiles, Velocities)
}


def write_tree(file: IO[bytes], tree: Any) -> None:
    """Write dicts, lists, tuples, arrays, numbers, text, systems and data sets, nested in any way."""
    arrays: dict[str, Any] = {}
    # Bodies and arrays that occur twice are stored once. Holding them keeps their ids from being reused.
    seen: dict[int, tuple[str, Any]] = {}

    def encoded(value: Any, place: str) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if value is None or isinstance(value, str | int | float):
            return value
        if isinstance(value, list | tuple):
            items = [encoded(item, f"{place}.{n}") for n, item in enumerate(value)]
            return items if isinstance(value, list) else {"tuple": items}
        if isinstance(value, Mapping):
            places = (key if str(key).isidentifier() else n for n, key in enumerate(value))
            pairs = zip(value.items(), places, strict=True)
            return {"dict": [[encoded(key, ""), encoded(item, f"{place}.{at}")] for (key, item), at in pairs]}
        if id(value) in seen:
            return {"same": seen[id(value)][0]}
        seen[id(value)] = place, value
        if isinstance(value, np.ndarray):
            arrays[name := place.lstrip(".")] = value.astype(str) if value.dtype == object else value
            return {"array": name, "place": place}
        kind = next((name for name, kind in _CLASSES.items() if isinstance(value, kind)), None)
        if kind is None:
            raise TypeError(f"a {type(value).__name__} cannot be saved, at {place.lstrip('.')}")
        state = unpack_arrays(value.__getstate__())
        if not isinstance(value, LightCurve | LineProfiles | Velocities):
            state["extra"] = {}  # the attributes of a user's subclass
        return {"object": kind, "place": place, "state": encoded(state, place)}

    text = json.dumps(TREE.stamped({"tree": encoded(tree, "")}))
    arrays[_ENTRY] = np.frombuffer(text.encode(), np.uint8)
    np.savez(file, **arrays)


def is_tree(path: Path) -> bool:
    """Whether `write_tree` wrote this file."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return f"{_ENTRY}.npy" in archive.namelist()


def read_tree(path: Path) -> Any:
    """The inverse of `write_tree`."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        stored = json.loads(arrays[_ENTRY].tobytes())
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise ValueError(f"{path} is damaged, or was not written by starry-rs") from None
    seen: dict[str, Any] = {}

    def decoded(node: Any) -> Any:
        match node:
            case list():
                return [decoded(item) for item in node]
            case {"tuple": items}:
                return tuple(decoded(items))
            case {"dict": pairs}:
                return {decoded(key): decoded(item) for key, item in pairs}
            case {"same": place}:
                return seen[place]
            case {"array": name, "place": place}:
                return seen.setdefault(place, arrays[name])
            case {"object": kind, "place": place, "state": state}:
                made = seen[place] = _CLASSES[kind].__new__(_CLASSES[kind])
                made.__setstate__(decoded(state))
                return made
        return node

    return decoded(TREE.upgraded(stored, str(path))["tree"])
