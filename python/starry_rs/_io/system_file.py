"""The system file: TOML with a `[star]`, each `[[planet]]`, priors, bounds and an analysis."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.atomic import FilePath, user_path, write_files
from .._base.messages import describe, nearest, warn
from .._engine.attributes import ATTRIBUTES, attributes_of
from .._engine.hints import hint, synonym_hint
from .._engine.settings import Default
from .._model.bodies import Body, Primary, Secondary
from .._model.internals import set_lmax_given
from .._model.map import Map
from .._model.system import System
from .._stored.system_file import upgraded_system_file
from .names import plain, squeezed
from .prior_tables import bounds_of, error_from_radius, priors_of
from .quantities import ValueReader, takes_one_number
from .slips import unit_slips
from .system_text import FROM_SPIN, system_text
from .typed_toml import parse_toml

__all__ = ["SystemFile", "read_priors", "read_system", "read_system_file", "write_system"]

_LARGEST = 64 * 2**20  # bytes: room for many maps of the highest degree
_SIZES = ("lmax", "nwav", "multi")
_KEYS = {
    "[star]": (*_SIZES, *attributes_of("primary")),
    "[[planet]]": (*_SIZES, *attributes_of("secondary")),
    "no table, at the top of the file": ("format_version", "exposure_time"),
}
_TOP = (
    "format_version",
    "exposure_time",
    "fitted_exposure_time",
    "star",
    "planet",
    "priors",
    "bounds",
    "data",
    "fit",
)
_KINDS = {"name": str, "law": str, "parent": str, "lmax": int, "nwav": int, "multi": bool}
_KIND_NAMES = {str: "text in quotes", int: "a whole number", bool: "true or false"}
# How many axes a value has in one band. One more gives a value for each band.
BAND_AXES = {name: attribute.axes for name, attribute in ATTRIBUTES.items() if attribute.banded}


@dataclass(frozen=True)
class SystemFile:
    """All that a system file says, in the package's units."""

    system: System
    priors: dict[str, Any]
    bounds: dict[str, Any]
    #: What was warned of on reading it.
    warnings: tuple[str, ...]
    #: The tables `[[data]]` and `[fit]`, as they were written.
    data: list[Any]
    fit: Any


def read_system(path: FilePath) -> System:
    """Read a system file.

    It warns of likely slips of unit.

    Parameters
    ----------
    path
        A TOML file with a `[star]` and a `[[planet]]` for each secondary, whose keys are the attributes of
        `Primary` and `Secondary`. A number in quotes may have a unit and an error.

    Returns
    -------
    System

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("system.toml").write_text('[[planet]]\\nr = "0.16 +/- 0.01"\\na = 4.9\\nporb = "18 h"\\n')
    >>> read_system("system.toml")["b.porb"]
    0.75
    >>> read_priors("system.toml")
    {'priors': {'b.r': (0.16, 0.01)}, 'bounds': {}}
    """
    return read_system_file(path).system


def read_priors(path: FilePath) -> dict[str, dict[str, Any]]:
    """Read a system file's priors and bounds, for `fit(system, data, **read_priors(path))`.

    Returns
    -------
    dict
        "priors", with (mean, sigma) or a distribution by name, from `[priors]` and from values with errors;
        and "bounds", with (min, max) by name.
    """
    file = _read(path)
    return {"priors": file.priors, "bounds": file.bounds}


def write_system(system: System, path: FilePath) -> None:
    """Write a system file that `read_system` turns back into the same system."""
    write_files({user_path(path): system_text(system, with_assumed=True).encode()})


def read_system_file(path: FilePath) -> SystemFile:
    """Read all of a system file, and give its warnings."""
    file = _read(path)
    for sentence in file.warnings:
        warn(sentence)
    return file


def _read(path: FilePath) -> SystemFile:
    with user_path(path).open("rb") as file:
        content = file.read(_LARGEST + 1)
    with located(os.fsdecode(path)):
        if len(content) > _LARGEST:
            raise ValueError(f"a system file has at most {_LARGEST >> 20} MB")
        return _interpret(upgraded_system_file(parse_toml(content), user_path(path)))


@contextlib.contextmanager
def located(place: str) -> Iterator[None]:
    """Say where in the file it was, if something goes wrong."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as problem:
        raise ValueError(f"{place}: {describe(problem)}") from None
    except MemoryError as problem:
        raise MemoryError(f"{place}: {describe(problem)}") from None


def _interpret(document: dict[str, Any]) -> SystemFile:
    check_keys(document, _TOP)
    tables = document.get("planet", [])
    tables = tables if isinstance(tables, list) else [tables]
    if "star" not in document and not tables:
        raise ValueError("there is neither a [star] nor a [[planet]]")
    places = [f"[[planet]] {n}" if len(tables) > 1 else "[[planet]]" for n in range(1, len(tables) + 1)]

    values = [ValueReader(0.0)]
    with located("[star]"):
        check_keys(document.get("star", {}), _KEYS["[star]"])
        star = _body(Primary, document.get("star", {}), values[0], {})
    planets = []
    for place, table in zip(places, tables, strict=True):
        values.append(ValueReader(star.r_m))
        with located(place):
            check_keys(table, _KEYS["[[planet]]"])
            # A moon does not follow the star's density.
            from_density = star.density is not None and table.get("parent") in (None, star.name or "A")
            planets.append(_body(Secondary, table, values[-1], {"a": None} if from_density else {}))
    bodies: dict[str, Body] = dict(zip(System(star, *planets).names, (star, *planets), strict=True))
    for place, table, planet in zip(places, tables, planets, strict=True):
        if (parent := table.get("parent")) is not None:
            if parent not in bodies:
                raise ValueError(
                    f"{place}: parent is {parent!r}, which is no body. {nearest(parent, bodies)}"
                )
            with located(f"{place}: parent"):
                planet.parent = None if bodies[parent] is star else bodies[parent]

    system = System(star, *planets, exposure_time=_exposure(document))
    radius_error = values[0].measured.get("r_m", (0.0, 0.0))[1]
    for table, planet, found in zip(tables, planets, values[1:], strict=True):
        for key in ("r", "a", "impact"):
            text = table.get(key)
            if isinstance(text, str) and (spread := error_from_radius(key, text, star.r_m, radius_error)):
                value, error = found.measured.get(key, (getattr(planet, key), 0.0))
                found.measured[key] = value, math.hypot(error, spread)
    priors = {
        f"{body}.{key}": prior
        for body, found in zip(system.names, values, strict=True)
        for key, prior in found.measured.items()
    }
    # As keywords of `fit`, priors and bounds may stand in [fit] too.
    options = document.get("fit", {})
    in_fit = {
        name: options.pop(name)
        for name in ("priors", "bounds")
        if isinstance(options, dict) and name in options
    }
    if twice := sorted(in_fit.keys() & document.keys()):
        raise ValueError(f"there are {twice[0]} both in [fit] and in [{twice[0]}]: keep them in one place")
    document = document | in_fit
    with located("[priors]"):
        for name, prior in priors_of(document.get("priors", {}), system, radius_error).items():
            if priors.setdefault(name, prior) is not prior:
                raise ValueError(
                    f"{name} already has a prior, from the error on its value: keep one of the two"
                )
    with located("[bounds]"):
        bounds = bounds_of(document.get("bounds", {}), system)
    warnings = [
        f"{name}.{key} has different errors above and below, and its Gaussian prior has their mean"
        for name, found in zip(system.names, values, strict=True)
        for key in found.asymmetric
    ]
    data = document.get("data", [])
    data = data if isinstance(data, list) else [data]
    warnings += unit_slips(system)
    return SystemFile(system, priors, bounds, tuple(warnings), data, options)


def _exposure(document: Mapping[str, Any]) -> Any:
    """The exposure that a fit saved averages the system's flux, but does not override that of other data."""
    if "exposure_time" in document:
        return ValueReader(0.0).exact("exposure_time", document["exposure_time"])
    fitted = document.get("fitted_exposure_time")
    return None if fitted is None else Default(ValueReader(0.0).exact("exposure_time", fitted))


def check_keys(table: Any, known: Collection[str]) -> None:
    if not isinstance(table, dict):
        raise ValueError("this must be one table of keys and values")
    for key in table:
        if key not in known:
            raise ValueError(f"unknown key {key!r}. {_key_advice(key, known)}")


def _key_advice(key: str, known: Collection[str]) -> str:
    if homes := [home for home, keys in _KEYS.items() if key in keys]:
        radius = " The star's radius is r_m." if key == "r" and "r_m" in known else ""
        return f"It belongs in {' or '.join(homes)}.{radius}"
    if "r_m" in known and plain(key) in ("r", "radius"):
        return synonym_hint("rstar", known)
    return synonym_hint(key, [*known, "exposure_time"]) or hint(key, known)


def _body(kind: Any, table: dict[str, Any], values: ValueReader, defaults: Mapping[str, Any]) -> Any:
    settings = dict(defaults)
    for key, value in table.items():
        if key in _KINDS and type(value) is not _KINDS[key]:
            raise ValueError(f"{key} is {value!r}; it must be {_KIND_NAMES[_KINDS[key]]}")
        if isinstance(value, list) and len(value) == 2 and takes_one_number(key):
            raise ValueError(
                f'{key} must be one number. An error goes in [priors], or as "{value[0]} ± {value[1]}"'
            )
        if key == "ttv":
            settings[key] = values.by_epoch(value)
        elif key == "spots":
            settings[key] = values.spots(value)
        elif key == "oblateness" and kind is Primary and str(value).strip().lower() in (FROM_SPIN, "none"):
            settings[key] = None
        else:
            settings[key] = value if key in _KINDS else values.read(key, value)
    settings.pop("parent", None)
    if "law" in settings:
        settings["law"] = squeezed(settings["law"])  # batman and others write "power-2" and "square_root".
    for key, axes in BAND_AXES.items():
        if np.ndim(settings.get(key, 0)) > axes:
            settings.setdefault("nwav", np.shape(settings[key])[-1])
    if np.ndim(albedo := settings.get("albedo", 0)):
        with located("albedo"):
            settings["albedo"] = Map(_degree(albedo), nwav=math.prod(np.shape(albedo)[1:]), y=albedo)
    if np.ndim(settings.get("y", 0)):
        settings.setdefault("lmax", _degree(settings["y"]))
    try:
        body = kind(**settings)
    except MemoryError as problem:
        sizes = " and ".join(f"{key} = {settings[key]}" for key in ("nwav", "lmax") if key in settings)
        raise MemoryError(f"with {sizes}, {problem}") from None
    set_lmax_given(body, "lmax" in table)  # `y` without `lmax` is a map that is known, and so is not fitted.
    return body


def _degree(coefficients: Any) -> int:
    """The degree of a list of coefficients, with or without Y(0,0)."""
    return max(math.isqrt(len(coefficients) + 1) - 1, 0)
