"""The flat vector of a prepared light curve: from the names in `free` to its entries."""

from __future__ import annotations

import dataclasses
import functools
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .. import _core
from .._engine.attributes import ATTRIBUTES, check_forms
from .._engine.coefficients import flattened, harmonic_rows, read_table
from .._engine.names import Name, resolve, split_name
from .._engine.record import Holder, Record
from .._engine.requests import Rows
from .._engine.spots import PARTS
from .derivatives import derivative_rows

#: The products of a body's luminosity and its coefficients, in which the flux is linear.
PRODUCTS = "L*y"
#: The parameters that belong to the data, with their ranges.
_NOISE = {"scale": (-math.inf, math.inf), "jitter": (0.0, math.inf)}
#: An optimiser steps onto its bounds, so an end that is itself out of range is moved just inside.
_CLOSED_RANGES = {
    "a": (sys.float_info.min, math.inf),
    "porb": (sys.float_info.min, math.inf),
    "density": (sys.float_info.min, math.inf),
    "line_width": (sys.float_info.min, math.inf),
    "mass": (sys.float_info.min, math.inf),
    "teff": (sys.float_info.min, math.inf),
    "ecc": (0.0, math.nextafter(1.0, 0.0)),
    "asymmetry": (math.nextafter(-1.0, 0.0), math.nextafter(1.0, 0.0)),
    "oblateness": (0.0, math.nextafter(1.0, 0.0)),
    "r_m": (1000.0, math.inf),
}


#: What the core takes: the kind, the body's place, the epoch or the coefficient's index, and the band.
Target = tuple[str, int, int, int | None]


class Entry(NamedTuple):
    """One number of the vector."""

    name: str
    bounds: tuple[float, float]
    target: Target


def entries_of(
    free: Iterable[str],
    records: Sequence[Record],
    bodies: tuple[str, ...],
    bands: int,
    covered: Callable[[int], Sequence[int]],
) -> tuple[list[Entry], set[int]]:
    """The entries for the names in `free`, and the places of the bodies that have products among them.

    `covered` gives the epochs that the `ttv` of the body at a place stands for.
    """
    entries: list[Entry] = []
    attributes: dict[int, list[str]] = {}
    for text in free:
        if not isinstance(text, str):
            raise TypeError(f"free must hold names such as 'b.r', not {type(text).__name__}")
        if text in _NOISE:
            entries += _in_bands(Name("", text), _NOISE[text], (text, 0, 0), bands)
            continue
        if PRODUCTS not in text and (found := resolve(bodies, text)).attribute == "ttv":
            epochs = [found.key] if isinstance(found.key, int) else covered(found.place)
            entries += _offsets(bodies[found.place], found.place, records[found.place], epochs)
            continue
        attribute, rows = _rows(text, records, bodies)
        attributes.setdefault(rows.body, []).append(attribute)
        entries += _elements(bodies[rows.body], attribute, rows, records[rows.body])

    for place, named in attributes.items():
        check_forms(tuple(name for name in named if name != PRODUCTS))
        if PRODUCTS in named and (others := {"L", "eclipse_depth", "y"}.intersection(named)):
            body = bodies[place]
            raise ValueError(f"{body}.{PRODUCTS} and {body}.{min(others)} cannot both be free")
    seen = set()
    for entry in entries:
        if entry.name in seen:
            raise ValueError(f"{entry.name} is free twice")
        seen.add(entry.name)
    return entries, {place for place, named in attributes.items() if PRODUCTS in named}


def _rows(text: str, records: Sequence[Record], bodies: tuple[str, ...]) -> tuple[str, Rows]:
    """The attribute that a name means, and its elements."""
    if PRODUCTS in text and (name := split_name(text, bodies)).attribute == PRODUCTS:
        place, _, key = resolve(bodies, str(dataclasses.replace(name, attribute="y")))
        degree = records[place].state.degree
        if isinstance(key, tuple):
            return PRODUCTS, Rows("y", (), harmonic_rows(key, degree)[0], place)
        return PRODUCTS, Rows("y", ((degree + 1) ** 2,), 0, place)
    place, attribute, _ = resolve(bodies, text)
    if attribute == "r_m" and records[place].state.get("r_m") == [0]:
        raise ValueError(f"{text} cannot be free while it is 0, which turns light delay off")
    rows = derivative_rows(records, bodies, [text])[text]
    if 0 in rows.shape and ATTRIBUTES[attribute].form == "spots":
        raise ValueError(f"{text} has nothing to vary: give the body spots")
    if rows.shape == (0,):
        raise ValueError(f"{text} has no coefficients to vary: give the body some, or a higher lmax")
    return attribute, rows


def _elements(body: str, attribute: str, rows: Rows, record: Record) -> tuple[Entry, ...]:
    """The entries of one name: each coefficient in turn, with its bands side by side."""
    if rows.kind == "spots":
        parts = [Rows(part, (), index, rows.body) for index in range(rows.shape[0]) for part in PARTS]
        return tuple(entry for one in parts for entry in _elements(body, one.kind, one, record))
    facts = ATTRIBUTES[rows.kind]
    bands, indices = record.state.bands if facts.banded else 1, facts.indices
    if rows.kind == "albedo" and (albedo := record.albedo_state()) is not None:
        bands = albedo.bands
        indices = indices if isinstance(record.albedo, Holder) else 0
    return _listed(body, attribute, rows, indices, bands)


@functools.lru_cache(maxsize=64)
def _listed(body: str, attribute: str, rows: Rows, indices: int, bands: int) -> tuple[Entry, ...]:
    """Remembered, since writing the names takes as long as several calls of a short light curve."""
    bounds = _CLOSED_RANGES.get(rows.kind, ATTRIBUTES[rows.kind].range)
    entries = []
    for n in range(rows.first, rows.first + math.prod(rows.shape)):
        degree = math.isqrt(n)
        index = [(), (n + 1,), (degree, n - degree * (degree + 1))][indices]
        entries += _in_bands(Name(body, attribute, index), bounds, (rows.kind, rows.body, n), bands)
    return tuple(entries)


def _offsets(body: str, place: int, record: Record, epochs: Sequence[int]) -> list[Entry]:
    """The entries for the offsets of some transits."""
    if not epochs:
        raise ValueError(f"{body}.ttv frees no transit, since the times cover none: check {body}.t0")
    most = math.nextafter(record.read("porb") / 4, 0.0)
    return [Entry(str(Name(body, "ttv", (n,))), (-most, most), ("ttv", place, n, None)) for n in epochs]


def _in_bands(
    name: Name, bounds: tuple[float, float], target: tuple[str, int, int], bands: int
) -> list[Entry]:
    if bands == 1:
        return [Entry(str(name), bounds, (*target, None))]
    return [Entry(f"{name}@{band}", bounds, (*target, band)) for band in range(bands)]


def target_of(text: str, bodies: tuple[str, ...]) -> Target:
    """What the core takes to read one number, such as "b.impact", "A.u[1]" or "b.r@2"."""
    stem, at, band = text.rpartition("@")
    if not (at and band.isdecimal()):
        stem, band = text, ""
    in_band = int(band) if band else None
    if stem in _NOISE:
        return stem, 0, 0, in_band
    place, attribute, key = resolve(bodies, stem)
    if ATTRIBUTES[attribute].form == "number":
        return attribute, place, 0, in_band
    if attribute == "ttv" and isinstance(key, int):
        return attribute, place, key, None
    if isinstance(key, tuple):
        return attribute, place, harmonic_rows(key, _core.MAX_DEGREE)[0], in_band
    if isinstance(key, int) or attribute == "albedo":
        return attribute, place, (key or 1) - 1, in_band
    raise KeyError(f"{text!r} is not one number: name one of its elements, as in 'A.u[1]'")


def with_products(state: _core.Body, luminosity: Sequence[float], is_primary: bool) -> _core.Body:
    """The same light with a luminosity of 1, so that the map's coefficients are the products L·y."""
    if is_primary:
        return state
    return state.with_y(flattened(read_table(state, "y") * np.array(luminosity))).with_value("L", 1.0)
