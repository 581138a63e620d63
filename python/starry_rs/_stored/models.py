"""The formats of pickled maps, bodies, systems and prepared curves."""

from __future__ import annotations

from .format import Format, State


def _model_1_to_2(state: State) -> State:
    """A system of the first release stored a zero for no exposure, and nothing to tell the two apart."""
    if "exposure_time" in state:
        state.setdefault("exposure_stated", state["exposure_time"] != 0)
    return state


#: A `Map`, `Primary`, `Secondary` or `System`.
MODEL = Format(_model_1_to_2)
PREPARED_CURVE = Format()
#: A map, body or system of `compat`.
COMPAT_MODEL = Format()
