"""All that a result holds, as the plain values that a pickle and a result's folder store."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

from .._base.folders import CHAIN_NAME
from .._sampling import Chain
from .._stored.results import FIT_RESULT, upgraded_result
from .records import Content
from .stored import read_tree, write_tree

STATE_NAME = "result.npz"
_FIELDS = [field.name for field in dataclasses.fields(Content)]
# The arrays of a chain that a folder keeps in the chain's own file.
_IN_CHAIN_FILE = ("positions", "log_probability", "statistics")


def state_of(content: Content) -> dict[str, Any]:
    """A result's content with the version of its format."""
    state = {name: getattr(content, name) for name in _FIELDS}
    state["chain"] = None if content.chain is None else dict(vars(content.chain))
    return FIT_RESULT.stamped(state | {"velocities": list(content.velocities), "extra": {}})


def content_from(stored: Mapping[str, Any]) -> tuple[Content, dict[str, Any]]:
    """The inverse of `state_of`, for any release's state, with the attributes that a user added."""
    state = upgraded_result(stored)
    fields = {name: state[name] for name in _FIELDS}
    fields["chain"] = None if state["chain"] is None else Chain(**state["chain"])
    return Content(**fields), state["extra"]


def write_state(file: IO[bytes], content: Content) -> None:
    """Write `result.npz`, which has all but the steps of the chain."""
    state = state_of(content)
    if (chain := state["chain"]) is not None:
        state["chain"] = {name: value for name, value in chain.items() if name not in _IN_CHAIN_FILE}
        state["chain"]["steps"] = len(chain["positions"])
    write_tree(file, state)


def read_state(folder: Path) -> Content:
    """The content of the result in a folder. It has no chain if the chain's file is gone or another fit's."""
    state = read_tree(folder / STATE_NAME)
    if (chain := state["chain"]) is not None:
        steps, path = chain.pop("steps"), folder / CHAIN_NAME
        found = Chain.read(path) if path.exists() else None
        if found is None or found.fingerprint != chain["fingerprint"] or len(found.positions) < steps:
            state["chain"] = None
        else:
            chain |= {"positions": found.positions[:steps], "log_probability": found.log_probability[:steps]}
            chain["statistics"] = found.statistics
    return content_from(state)[0]
