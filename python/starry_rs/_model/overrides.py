"""Parameters by name, such as "b.r", "A.u[1]" and "b.y[1,-1]": parsing, reading and setting."""

from __future__ import annotations

import copy
import functools
import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.arrays import as_floats
from .._base.messages import nearest
from .._engine import coefficients
from .._engine.requests import squeeze_bands
from .bodies import Body, Secondary
from .map import Map

#: The limits of the attributes that have any. Some ends are themselves out of range.
RANGES = {
    **dict.fromkeys(["r", "a", "porb", "mass_ratio"], (0.0, math.inf)),
    **dict.fromkeys(["ecc", "q"], (0.0, 1.0)),
    **dict.fromkeys(["ecosw", "esinw"], (-1.0, 1.0)),
}

#: The number of indices that names one coefficient.
_INDICES = {"y": 2, "albedo": 2, "u": 1, "q": 1}
WITHOUT_GRADIENT = ("axis", "law", "r_m", "t_eclipse")
#: Names that belong to no body, with the place where each is taken.
_ELSEWHERE = {
    **dict.fromkeys(["scale", "jitter"], "Only log_likelihood takes it."),
    "time": "Only gradient takes it.",
    "exposure_time": "It is a keyword of its own, and has no gradient.",
}
_PATTERN = re.compile(r"(.+)\.(\w+)(?:\[\s*([+-]?\d{1,9})\s*(?:,\s*([+-]?\d{1,9})\s*)?\])?", re.DOTALL)


class Parameter(NamedTuple):
    """A parsed name."""

    body: int
    attribute: str
    #: (l, m), n, or None for the whole attribute.
    key: Any


@functools.lru_cache(maxsize=256)
def filled_names(*given: str | None) -> tuple[str, ...]:
    """The bodies' names. Those without one go by their place: "A", then "b", "c", ..., "z", "z1", ..."""
    usual = ["A", *"bcdefghijklmnopqrstuvwxyz", *(f"z{count}" for count in range(1, len(given)))]
    names = tuple(name or default for name, default in zip(given, usual, strict=False))
    if len(set(names)) < len(names):
        raise ValueError(f"each body needs a name of its own, and these are {', '.join(names)}")
    return names


@functools.lru_cache(maxsize=4096)
def parse(names: tuple[str, ...], kinds: tuple[Any, ...], name: str) -> Parameter:
    """What `name` means among bodies with these names and classes."""

    def attributes(kind: type[Body]) -> set[str]:
        readable = {"t_eclipse"} if issubclass(kind, Secondary) else {"r", "L"}
        return set(kind._settable()) - {"name", "parent"} | readable

    found = _PATTERN.fullmatch(name) if isinstance(name, str) else None
    if not found or found[1] not in names or found[2] not in attributes(kinds[names.index(found[1])]):
        known = [
            f"{body}.{part}" for body, kind in zip(names, kinds, strict=True) for part in attributes(kind)
        ]
        advice = _ELSEWHERE.get(name) or nearest(name, sorted([*known, *_ELSEWHERE]))
        if found and found[1] in names and found[2] == "obl":
            advice = f"A secondary's map is turned by '{found[1]}.Omega'."
        raise KeyError(f"there is no parameter {name!r}. {advice}")
    index = tuple(int(part) for part in found.groups()[2:] if part is not None)
    if index and len(index) != _INDICES.get(found[2]):
        raise KeyError(f"there is no parameter {name!r}. Coefficients are named like b.y[1,-1] and A.u[1].")
    return Parameter(names.index(found[1]), found[2], index[0] if len(index) == 1 else index or None)


def read(body: Body, attribute: str, key: Any) -> Any:
    """The value of a parameter."""
    value = getattr(body, attribute)
    if attribute == "albedo" and (key is not None or isinstance(value, Map)):
        return albedo_map(body).y if key is None else albedo_map(body)[key]
    if key is None:
        return value[1:] if attribute == "y" else value
    if attribute == "q":
        return squeeze_bands(body._table("q")[coefficients.limb_rows(key, 2, 2)[0]])
    return body[key]


def albedo_map(body: Body) -> Map:
    """The albedo whose coefficients a name indexes."""
    if not isinstance(body._albedo, Map):
        raise IndexError("only an albedo that is a Map has coefficients")
    return body._albedo


def _as_settings(
    body: Body, named: Sequence[tuple[str, Parameter]], values: Mapping[str, Any]
) -> dict[str, Any]:
    """The attributes that give `body` these values. An albedo map that changes is a copy."""
    settings: dict[str, Any] = {}
    for name, (_, attribute, key) in named:
        value = values[name]
        if attribute == "albedo":
            settings["albedo"] = _repainted(body, settings.get("albedo", body._albedo), key, value)
        elif key is None:
            settings[attribute] = _with_constant(body, value) if attribute == "y" else value
        else:
            given = settings.get(attribute)
            table = (
                body._table(attribute)
                if given is None
                else coefficients.as_table(attribute, given, None, body.nwav)
            )
            settings[attribute] = body._edited(attribute, table, key, value)
    return settings


def _with_constant(body: Body, value: Any) -> Any:
    """`y` in full, from a value that may leave out Y(0,0)."""
    given = as_floats("y", value)
    if given.shape[:1] == (body.N,):
        return given
    return np.concatenate([np.ones((1, body.nwav)), coefficients.as_table("y", given, body.N - 1, body.nwav)])


def _repainted(body: Body, albedo: Any, key: Any, value: Any) -> Any:
    if key is None and (
        not isinstance(albedo, Map) or value is None or isinstance(value, Map) or not np.ndim(value)
    ):
        return value
    albedo = copy.copy(albedo if isinstance(albedo, Map) else albedo_map(body))
    albedo[np.s_[:, :] if key is None else key] = value
    return albedo


@functools.lru_cache(maxsize=256)
def _by_body(
    names: tuple[str, ...], kinds: tuple[Any, ...], keys: tuple[str, ...]
) -> dict[int, list[tuple[str, Parameter]]]:
    """The parameters to set on each body. Whole attributes come first, for single coefficients to edit."""
    parsed = {key: parse(names, kinds, key) for key in keys}
    groups: dict[int, list[tuple[str, Parameter]]] = {}
    for key, parameter in sorted(parsed.items(), key=lambda pair: pair[1].key is not None):
        if parameter.attribute not in kinds[parameter.body]._settable():
            raise AttributeError(f"{key} is read-only")
        groups.setdefault(parameter.body, []).append((key, parameter))
    return groups


def grouped(
    names: tuple[str, ...], bodies: Sequence[Body], parameters: Mapping[str, Any]
) -> dict[int, dict[str, Any]]:
    """For the place of each body that `parameters` names, the attributes to set."""
    groups = _by_body(names, tuple(map(type, bodies)), tuple(parameters))
    return {place: _as_settings(bodies[place], named, parameters) for place, named in groups.items()}
