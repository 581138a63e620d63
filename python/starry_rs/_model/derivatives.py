"""The derivatives that a system's `gradient` argument names, as rows to ask the core for."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

from .._engine import requests
from .._engine.attributes import ATTRIBUTES, attributes_of, check_forms
from .._engine.coefficients import harmonic_rows, limb_rows, outline_rows
from .._engine.names import Parameter, resolve
from .._engine.record import Holder, Record, record_of
from .._engine.requests import Rows
from .._engine.spots import spot_count, spot_row


def derivative_rows(
    records: Sequence[Record], names: tuple[str, ...], gradient: Any, star: int | None = None
) -> dict[str, Rows]:
    """The rows of each name that `gradient` asks for, of the flux or else of the velocity of `star`."""
    asked = requests.requested(gradient)
    if asked is None:
        asked = ["time"]
        for place, (name, record) in enumerate(zip(names, records, strict=True)):
            asked += [f"{name}.{attribute}" for attribute in _free_attributes(record, place, star)]
    rows, varying = _resolved(names, tuple(asked))
    rows = rows.copy()
    for text, parameter in varying:
        rows[text] = _rows(records, text, parameter)
    return rows


@functools.lru_cache(maxsize=256)
def _resolved(
    names: tuple[str, ...], asked: tuple[str, ...]
) -> tuple[dict[str, Rows], list[tuple[str, Parameter]]]:
    """The rows of each name if it were a plain number, and the names whose rows depend on the bodies."""
    found = {text: resolve(names, text) for text in asked if text != "time"}
    for place in range(len(names)):
        check_forms(tuple(parameter.attribute for parameter in found.values() if parameter.place == place))
    rows = {
        text: Rows(found[text].attribute, body=found[text].place) if text in found else Rows("time")
        for text in asked
    }
    return rows, [(text, parameter) for text, parameter in found.items() if not _is_plain(parameter)]


def _is_plain(parameter: Parameter) -> bool:
    """Whether it is one number, and has a derivative whatever the values."""
    attribute = attributes_of("secondary" if parameter.place else "primary").get(parameter.attribute)
    return bool(attribute and attribute.gradient and attribute.form == "number" and not attribute.optional)


def _free_attributes(record: Record, place: int, star: int | None) -> list[str]:
    """The attributes that `gradient=True` stands for."""
    attributes = ["y", "q" if record.state.holds_q else "u"]
    held = record.held()
    attributes += [name for name in held if not (ATTRIBUTES[name].unlisted or ATTRIBUTES[name].spectral)]
    if star is not None:
        # Every orbit moves the star, but only its own spin and lines count.
        own = [one for one in attributes_of(record.kind).values() if place == star or one.name == "K"]
        attributes += [one.name for one in own if one.spectral and (one.name in held or not one.optional)]
    if record.state.follows_spin and "vsini" not in attributes:
        attributes.append("vsini")
    if record.state.outline().size:
        attributes.append("outline")
    if spot_count(record.state):
        attributes.append("spots")
    if record.state.ttv():
        attributes.append("ttv")
    if record.albedo is not None:
        attributes.append("albedo")
    return attributes


def _rows(records: Sequence[Record], text: str, parameter: Parameter) -> Rows:
    place, attribute, key = parameter
    record = records[place]
    if not ATTRIBUTES[attribute].gradient or attribute not in attributes_of(record.kind):
        raise KeyError(f"{text!r} has no gradient")
    if attribute in ("line_width", "mass", "teff") and attribute not in record.held():
        raise KeyError(f"{text!r} has no gradient while it is None: give it a value")
    if ATTRIBUTES[attribute].form == "number":
        return Rows(attribute, body=place)
    if ATTRIBUTES[attribute].form == "spots":
        count = spot_count(record.state)
        if key is not None:
            return Rows(attribute, (), spot_row(attribute, key, count), place)
        return Rows(attribute, (count, 4) if attribute == "spots" else (count,), 0, place)
    if attribute == "ttv":
        epochs = (key,) if isinstance(key, int) else tuple(epoch for epoch, _ in record.state.ttv())
        return Rows(attribute, (len(epochs),) if key is None else (), body=place, epochs=epochs)
    if attribute == "outline":
        count = record.state.outline().size // record.state.bands
        if key is None:
            return Rows(attribute, (count,), body=place)
        return Rows(attribute, (), outline_rows(key, count)[0], place)
    if attribute == "albedo" and key is None and not isinstance(record.albedo, Holder):
        if record.albedo is None:
            raise KeyError(f"{text!r} has no gradient while the albedo is None: set it to 0")
        return Rows(attribute, body=place)

    state = record_of(record.albedo_map()).state if attribute == "albedo" else record.state
    if attribute in ("u", "q"):
        count = 2 if attribute == "q" else len(state.u()) // state.bands
    else:
        count = (state.degree + 1) ** 2
    # A body's Y(0,0) is no parameter.
    first = 1 if attribute == "y" else 0
    if key is None:
        return Rows(attribute, (count - first,), first, place)
    (row,) = harmonic_rows(key, state.degree) if isinstance(key, tuple) else limb_rows(key, count, count)
    if row < first:
        raise KeyError(f"{text!r} has no gradient: a body's Y(0,0) stays 1, and L sets its brightness")
    return Rows(attribute, (), row, place)
