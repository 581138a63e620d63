"""The derivatives that a system's `gradient` argument names, as rows to ask the core for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .._engine import coefficients, requests
from .._engine.attributes import UNITS, check_forms
from .._engine.requests import Rows
from .bodies import Body
from .map import Map
from .overrides import WITHOUT_GRADIENT, Parameter, albedo_map, parse


def derivative_rows(bodies: Sequence[Body], names: tuple[str, ...], gradient: Any) -> dict[str, Rows]:
    """The rows of each name that `gradient` asks for."""
    asked = requests.requested(gradient)
    if asked is None:
        asked = [
            "time",
            *(f"{name}.{part}" for name, body in zip(names, bodies, strict=True) for part in _free(body)),
        ]
    kinds = tuple(map(type, bodies))
    parsed = {name: parse(names, kinds, name) for name in asked if name != "time"}
    for place in range(len(bodies)):
        check_forms(tuple(parameter.attribute for parameter in parsed.values() if parameter.body == place))
    return {name: _slope(bodies, name, parsed[name]) if name in parsed else Rows("time") for name in asked}


def _free(body: Body) -> list[str]:
    """The attributes that `gradient=True` stands for."""
    numbers = [name for name in body._held() if name not in WITHOUT_GRADIENT]
    return ["y", "q" if body._state.holds_q else "u", *numbers, *["albedo"] * (body._albedo is not None)]


def _slope(bodies: Sequence[Body], name: str, parameter: Parameter) -> Rows:
    place, attribute, key = parameter
    body = bodies[place]
    if attribute in WITHOUT_GRADIENT or attribute not in body._settable():
        raise KeyError(f"{name!r} has no gradient")
    if attribute in UNITS:
        return Rows(attribute, body=place)
    if attribute == "albedo" and key is None and not isinstance(body._albedo, Map):
        if body._albedo is None:
            raise KeyError(f"{name!r} has no gradient while the albedo is None: set it to 0")
        return Rows(attribute, body=place)
    owner = albedo_map(body) if attribute == "albedo" else body
    spans = {"y": (1, owner.N - 1), "albedo": (0, owner.N), "u": (0, body.udeg), "q": (0, 2)}
    first, count = spans[attribute]
    if key is None:
        return Rows(attribute, (count,), first, place)
    rows = (
        coefficients.harmonic_rows(key, owner.lmax)
        if isinstance(key, tuple)
        else coefficients.limb_rows(key, count, count)
    )
    if rows[0] < first:
        raise KeyError(f"{name!r} has no gradient: a body's Y(0,0) stays 1, and L sets its brightness")
    return Rows(attribute, (), rows[0], place)
