"""The `[priors]` and `[bounds]` of a system file."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

from .._base.messages import describe, nearest
from .._engine.names import split_name
from .._model.system import System
from .quantities import ValueReader, parse_measurement

_FAMILY = "distribution"
_CALL = re.compile(r"\s*[A-Za-z]\w*\s*\(")


def priors_of(table: Any, system: System, radius_error: float) -> dict[str, Any]:
    """Each prior of a table by name. `radius_error` is that of the star's `r_m`, in metres.

    A distribution stays the table or the text, such as "beta(0.867, 3.03)", that `fit` takes too.
    """
    priors: dict[str, Any] = {}
    for name, entry in _entries(table, {"mean": None, "sigma": None}):
        if isinstance(entry, dict) or (isinstance(entry, str) and _CALL.match(entry)):
            priors[name] = entry
        elif isinstance(entry, str):
            attribute = split_name(name, system.names).attribute
            part = parse_measurement(attribute, entry, system.primary.r_m)
            pair = _pair(name, [part.value, part.error], ("mean", "sigma"), system)
            spread = error_from_radius(attribute, entry, system.primary.r_m, radius_error)
            priors[name] = pair[0], math.hypot(pair[1], spread)
        else:
            priors[name] = _pair(name, entry, ("mean", "sigma"), system)
    return priors


def bounds_of(table: Any, system: System) -> dict[str, Any]:
    """The lowest and the highest value of each name in a table."""
    entries = _entries(table, {"min": -math.inf, "max": math.inf})
    return {name: _pair(name, entry, ("min", "max"), system) for name, entry in entries}


def error_from_radius(attribute: str, text: str, radius: float, radius_error: float) -> float:
    """The error that the star's radius gives a length which is divided by it, and 0 for any other value."""
    if not radius_error:
        return 0.0
    value, halved = (parse_measurement(attribute, text, one).value for one in (radius, 2 * radius))
    return 0.0 if value == halved else abs(value) * radius_error / radius


def _entries(table: Any, fields: Mapping[str, float | None], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each name and its value, with `{field = ...}` as a list. An unquoted b.r is a nested table."""
    if not isinstance(table, dict):
        raise ValueError("this must be one table of keys and values")
    for key, value in table.items():
        name = prefix + key
        if not isinstance(value, dict) or _FAMILY in value:
            yield name, value
        elif not prefix and "." not in key and not value.keys() & fields.keys():
            yield from _entries(value, fields, f"{key}.")
        else:
            if unknown := sorted(value.keys() - fields.keys()):
                raise ValueError(f"{name}: unknown key {unknown[0]!r}. {nearest(unknown[0], fields)}")
            yield name, [value.get(field, default) for field, default in fields.items()]


def _pair(name: str, entry: Any, fields: tuple[str, str], system: System) -> tuple[Any, ...]:
    first, second = fields
    if not isinstance(entry, list) or len(entry) != 2 or None in entry:
        raise ValueError(f"{name} must be {{ {first} = ..., {second} = ... }} or [{first}, {second}]")
    attribute = split_name(name, system.names).attribute
    try:
        return tuple(ValueReader(system.primary.r_m).exact(attribute, half) for half in entry)
    except ValueError as problem:
        raise ValueError(f"{name}: {describe(problem)}") from None
