"""Reading a body's parameters by name, and turning named values into settings of its attributes."""

from __future__ import annotations

import copy
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._base.arrays import Array, as_floats
from .._engine.attributes import attributes_of
from .._engine.coefficients import as_table, edited, limb_rows, outline_rows, read_table
from .._engine.names import Parameter, kind_at, resolve
from .._engine.offsets import as_offsets
from .._engine.record import Albedo, Holder, Record, record_of
from .._engine.requests import squeeze_bands
from .._engine.spots import PARTS, as_part, read_part, spot_count, spot_row
from .bodies import Body


def read(body: Body, parameter: Parameter) -> Any:
    """The value of a parameter."""
    _, attribute, key = parameter
    record = record_of(body)
    if attribute == "albedo" and (key is not None or isinstance(record.albedo, Holder)):
        albedo: Any = record.albedo_map()
        return albedo.y if key is None else albedo[key]
    if key is None:
        return body.y[1:] if attribute == "y" else getattr(body, attribute)
    if attribute == "ttv":
        return record.read("ttv").get(key, 0.0)
    if attribute in PARTS:
        column = read_part(record.state, attribute)
        return squeeze_bands(column[spot_row(attribute, key, len(column))])
    if attribute == "q":
        return squeeze_bands(read_table(record.state, "q")[limb_rows(key, 2, 2)[0]])
    if attribute == "outline":
        table = read_table(record.state, "outline")
        return squeeze_bands(table[outline_rows(key, len(table))[0]])
    return body[key]


def settings_by_place(
    names: tuple[str, ...], records: Sequence[Record], parameters: Mapping[str, Any]
) -> dict[int, dict[str, Any]]:
    """For the place of each body that `parameters` names, the attributes to set."""
    groups = _by_place(names, tuple(parameters))
    return {place: _as_settings(records[place], named, parameters) for place, named in groups.items()}


@functools.lru_cache(maxsize=256)
def _by_place(names: tuple[str, ...], texts: tuple[str, ...]) -> dict[int, list[tuple[str, Parameter]]]:
    """The parameters to set on each body. Whole attributes come first, for single coefficients to edit."""
    named = [(text, resolve(names, text)) for text in texts]
    groups: dict[int, list[tuple[str, Parameter]]] = {}
    for text, parameter in sorted(named, key=lambda pair: pair[1].key is not None):
        if parameter.attribute not in attributes_of(kind_at(parameter.place)):
            raise AttributeError(f"{text} is read-only")
        groups.setdefault(parameter.place, []).append((text, parameter))
    return groups


def _as_settings(
    record: Record, named: Sequence[tuple[str, Parameter]], values: Mapping[str, Any]
) -> dict[str, Any]:
    """The attributes that give a body these values. An albedo map that changes is a copy."""
    state = record.state
    settings: dict[str, Any] = {}
    for text, (_, attribute, key) in named:
        value = values[text]
        if attribute == "albedo":
            settings["albedo"] = _edited_albedo(record, settings.get("albedo", record.albedo), key, value)
        elif attribute == "ttv" and key is None:
            settings["ttv"] = as_offsets(value, state)
        elif attribute == "ttv":
            if "ttv" not in settings:
                settings["ttv"] = dict(state.ttv())
            settings["ttv"][key] = value
        elif attribute in PARTS and key is not None:
            count = spot_count(state)
            column = as_part(
                attribute, settings.get(attribute, read_part(state, attribute)), state, count
            ).copy()
            column[spot_row(attribute, key, count)] = as_part(attribute, value, state, 1)[0]
            settings[attribute] = column
        elif key is None:
            settings[attribute] = _with_constant(record, value) if attribute == "y" else value
        else:
            so_far = settings.get(attribute)
            if so_far is None:
                table = read_table(state, attribute)
            else:
                table = as_table(attribute, so_far, None, state.bands)
            settings[attribute] = edited(state, attribute, table, key, value)
    return settings


def _with_constant(record: Record, value: Any) -> Array:
    """`y` in full, from a value that may leave out Y(0,0)."""
    count, bands = (record.state.degree + 1) ** 2, record.state.bands
    given = as_floats("y", value)
    if given.shape[:1] == (count,):
        return given
    return np.concatenate([np.ones((1, bands)), as_table("y", given, count - 1, bands)])


def _edited_albedo(record: Record, albedo: Albedo, key: Any, value: Any) -> Any:
    """What the albedo becomes: `value` itself, or a copy of the map with `value` among its coefficients."""
    is_coefficients = isinstance(albedo, Holder) and not isinstance(value, Holder) and np.ndim(value) > 0
    if key is None and not is_coefficients:
        return value
    copied: Any = copy.copy(albedo if isinstance(albedo, Holder) else record.albedo_map())
    copied[np.s_[:, :] if key is None else key] = value
    return copied
