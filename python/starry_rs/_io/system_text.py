"""A system, and any other tables, as the text of a system file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._model.bodies import Body, Primary, Secondary
from .._model.internals import lmax_was_given, settings_of, stated_exposure, was_given
from .._model.system import System
from .._stored.system_file import SYSTEM_FILE

# tomli_w gives each item of a list a line of its own. Text never holds a raw line break.
_LIST_BREAK = re.compile(r"(?<=\[)\n *|,\n *(?=\])|(?<=,)\n {3}(?: {4})*")
#: The `oblateness` that follows the spin, since TOML has no None.
FROM_SPIN = "spin"
#: What the file's reader finds from the other keys.
_SIZES = {"nwav": 1, "multi": False}


def system_text(system: System, *, fitted: bool = False, with_assumed: bool = False) -> str:
    """The text of a system's file, which has only the values that were given or fitted.

    The exposure of a `fitted` system is that of its data, and is written so that no later fit takes it up.
    A value that a fit assumed is a comment, unless it is wanted `with_assumed`.
    """
    top: dict[str, Any] = {"format_version": SYSTEM_FILE.version}
    if not fitted and (exposure := stated_exposure(system)) is not None:
        top["exposure_time"] = exposure
    elif np.ndim(system.exposure_time) == 0 and system.exposure_time > 0:
        top["fitted_exposure_time"] = float(system.exposure_time)
    parts = [_toml(top)]
    for body in system.bodies:
        given, assumed = _entries(body, system)
        if with_assumed:
            # Left out, `a` would follow from the star's density.
            if isinstance(body, Secondary) and system.primary.density is not None:
                assumed |= {"a": a} if (a := settings_of(body)["a"]) is not None else {}
            given, assumed = given | assumed, {}
        text = table_text("star", given) if body is system.primary else table_text("planet", given, True)
        parts.append(text + "".join(f"# Assumed: {line}\n" for line in _toml(assumed).splitlines() if line))
    return "\n".join(parts)


def table_text(name: str, table: Mapping[str, Any], repeats: bool = False) -> str:
    """One table under its header, which is `[[name]]` for a table that `repeats`."""
    header = f"[[{name}]]\n" if repeats else f"[{name}]\n"
    return header + _toml({name: table}).removeprefix(f"[{name}]\n")


def _entries(body: Body, system: System) -> tuple[dict[str, Any], dict[str, Any]]:
    """The keys of a body's table that were given, and the others that differ from their defaults."""
    settings = settings_of(body)
    names = {id(one): name for name, one in zip(system.names, system.bodies, strict=True)}
    settings["parent"] = names.get(id(settings.get("parent")))
    if (albedo := settings.get("albedo")) is not None:
        # In the file a list runs over coefficients first, so one albedo for each band is a single row.
        settings["albedo"] = [albedo] if isinstance(albedo, list) else getattr(albedo, "y", albedo)
    if settings.get("oblateness", 0.0) is None:
        settings["oblateness"] = FROM_SPIN
    settings["lmax"] = body.lmax if lmax_was_given(body) else None
    settings["y"] = body.y if np.any(body.y[1:]) else None
    kind = Primary if body is system.primary else Secondary
    defaults = settings_of(kind(nwav=body.nwav)) | _SIZES
    given, assumed = {}, {}
    for key, value in settings.items():
        if value is None or (key == "ttv" and not value):
            continue
        is_default = key in defaults and np.array_equal(value, defaults[key])
        if (
            key in ("name", "lmax", "y", "parent")
            or (key in (*_SIZES, "law") and not is_default)
            or (key not in (*_SIZES, "law") and was_given(body, key))
        ):
            given[key] = value
        elif not is_default:
            assumed[key] = value
    return given, assumed


def _toml(document: Mapping[str, Any]) -> str:
    import tomli_w

    return _LIST_BREAK.sub("", tomli_w.dumps(_plain(document)))


def _plain(value: Any) -> Any:
    """A value in TOML's types. TOML has no null, so None is the text "none"."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return "none" if value is None else value
