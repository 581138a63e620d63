"""The formats of pickled maps, bodies, systems and prepared curves."""

from __future__ import annotations

from .format import Format, State


def _model_1_to_2(state: State) -> State:
    """A system of the first release stored a zero for no exposure, and nothing to tell the two apart.

    No map or body stored which of its values the user gave, so all that it has count as given.
    """
    if "settings" in state:
        state.setdefault("inverted", False)
        settings = state["settings"].items()
        state["given"] = [name for name, value in settings if value is not None or name == "a"]
    if "exposure_time" in state:
        state.setdefault("exposure_stated", state["exposure_time"] != 0)
    return state


def _prepared_1_to_2(state: State) -> State:
    """The names of the bodies were stored only within those of the entries. The others go by their place.

    Every curve was of fluxes.
    """
    names = ["A", *"bcdefghijklmnopqrstuvwxyz", *(f"z{count}" for count in range(1, len(state["bodies"])))]
    for name, _, (kind, place, *_) in state["entries"]:
        if kind not in ("scale", "jitter"):
            names[place] = name.rpartition(".")[0]
    return state | {"names": tuple(names[: len(state["bodies"])]), "observable": "flux", "star": 0}


#: A `Map`, `Primary`, `Secondary` or `System`.
MODEL = Format(_model_1_to_2)
PREPARED_CURVE = Format(_prepared_1_to_2)
#: A map, body or system of `compat`.
COMPAT_MODEL = Format()
