"""The system file: TOML with a `[star]`, a `[[planet]]` for each secondary, and priors and bounds."""

from __future__ import annotations

import contextlib
import math
import os
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.arrays import Array
from .._base.atomic import FilePath, user_path, write_files
from .._base.messages import describe, nearest, warn
from .._base.pickling import check_version
from .._engine.attributes import ATTRIBUTES, attributes_of
from .._engine.hints import hint, synonym_hint
from .._engine.names import split_name
from .._model.bodies import Body, Primary, Secondary
from .._model.internals import set_lmax_given, settings_of, stated_exposure
from .._model.map import Map
from .._model.system import System
from .names import plain, squeezed
from .quantities import ValueReader, parse_measurement, takes_one_number
from .slips import unit_slips
from .system_text import FORMAT_VERSION, system_text
from .typed_toml import parse_toml

__all__ = ["SystemFile", "read_priors", "read_system", "read_system_file", "system_text", "write_system"]

_LARGEST = 64 * 2**20  # bytes: room for many maps of the highest degree
_SIZES = ("lmax", "nwav", "multi")
_KEYS = {
    "[star]": (*_SIZES, *attributes_of("primary")),
    "[[planet]]": (*_SIZES, *attributes_of("secondary")),
    "no table, at the top of the file": ("format_version", "exposure_time"),
}
_TOP = ("format_version", "exposure_time", "star", "planet", "priors", "bounds")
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
    #: None unless the file states it, for then it overrides the data's, even as 0.
    exposure_time: float | Array | None
    #: What was warned of on reading it.
    warnings: tuple[str, ...]


def read_system(path: FilePath) -> System:
    """Read a system file.

    It warns where a planet's `r`, `a` or `porb` is left to its default, and of likely slips of unit.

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
        "priors", with (mean, sigma) by name from `[priors]` and from values with errors, and "bounds", with
        (min, max) by name.
    """
    file = _read(path)
    return {"priors": file.priors, "bounds": file.bounds}


def write_system(system: System, path: FilePath) -> None:
    """Write a system file that `read_system` turns back into the same system."""
    write_files({user_path(path): system_text(system).encode()})


def read_system_file(path: FilePath, has_light: bool = True) -> SystemFile:
    """Without light curves, `a` and `r` matter only for the anomaly of a star that has a `vsini`."""
    file = _read(path, has_light)
    for sentence in file.warnings:
        warn(sentence)
    return file


def _read(path: FilePath, has_light: bool = True) -> SystemFile:
    with user_path(path).open("rb") as file:
        content = file.read(_LARGEST + 1)
    with _at(os.fsdecode(path)):
        if len(content) > _LARGEST:
            raise ValueError(f"a system file has at most {_LARGEST >> 20} MB")
        return _interpret(parse_toml(content), os.fsdecode(path), has_light)


@contextlib.contextmanager
def _at(place: str) -> Iterator[None]:
    """Say where in the file it was, if something goes wrong."""
    try:
        yield
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as problem:
        raise ValueError(f"{place}: {describe(problem)}") from None
    except MemoryError as problem:
        raise MemoryError(f"{place}: {describe(problem)}") from None


def _interpret(document: dict[str, Any], source: str, has_light: bool) -> SystemFile:
    check_version("the file", document.get("format_version", 1), FORMAT_VERSION)
    _check_keys(document, _TOP)
    tables = document.get("planet", [])
    tables = tables if isinstance(tables, list) else [tables]
    if "star" not in document and not tables:
        raise ValueError("there is neither a [star] nor a [[planet]]")
    places = [f"[[planet]] {n}" if len(tables) > 1 else "[[planet]]" for n in range(1, len(tables) + 1)]

    values = [ValueReader(0.0)]
    with _at("[star]"):
        _check_keys(document.get("star", {}), _KEYS["[star]"])
        star = _body(Primary, document.get("star", {}), values[0], {})
    planets = []
    for place, table in zip(places, tables, strict=True):
        values.append(ValueReader(star.r_m))
        with _at(place):
            _check_keys(table, _KEYS["[[planet]]"])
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
            with _at(f"{place}: parent"):
                planet.parent = None if bodies[parent] is star else bodies[parent]

    exposure = document.get("exposure_time")
    system = System(
        star, *planets, exposure_time=None if exposure is None else values[0].exact("exposure_time", exposure)
    )
    with _at("[priors]"):
        priors = _priors(document.get("priors", {}), system, values)
    with _at("[bounds]"):
        entries = _entries(document.get("bounds", {}), {"min": -math.inf, "max": math.inf})
        bounds = {name: _pair(name, entry, ("min", "max"), system) for name, entry in entries}
    warnings = [
        f"{name}.{key} has different errors above and below, and its Gaussian prior has their mean"
        for name, found in zip(system.names, values, strict=True)
        for key in found.asymmetric
    ]
    for name, table, planet in zip(system.names[1:], tables, planets, strict=True):
        warnings += _omissions(name, table, planet, source, has_light or star.vsini > 0)
    return SystemFile(system, priors, bounds, stated_exposure(system), (*warnings, *unit_slips(system)))


def _check_keys(table: Any, known: Collection[str]) -> None:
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
        else:
            settings[key] = value if key in _KINDS else values.read(key, value)
    settings.pop("parent", None)
    if "law" in settings:
        settings["law"] = squeezed(settings["law"])  # batman and others write "power-2" and "square_root".
    for key, axes in BAND_AXES.items():
        if np.ndim(settings.get(key, 0)) > axes:
            settings.setdefault("nwav", np.shape(settings[key])[-1])
    if np.ndim(albedo := settings.get("albedo", 0)):
        with _at("albedo"):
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


def _omissions(
    name: str, table: Mapping[str, Any], planet: Secondary, source: str, sized: bool
) -> Iterator[str]:
    """A warning's text for each default that the user is unlikely to have chosen."""
    settings = settings_of(planet)
    for key in ("porb", "a", "r") if sized else ("porb",):
        if key not in table and settings[key] is not None:
            default = np.ravel(settings[key])[0]
            sentence = (
                f"{source} does not give {name}.{key}, {ATTRIBUTES[key].description}, so {default:g} is used"
            )
            if key == "porb" and "prot" in table:
                sentence += "; prot is the period of the planet's spin"
            elif key != "porb" and "K" in table:
                sentence += "; that matters only for light curves and transits"
            yield sentence
    if "ecc" in table and settings.get("ecc") and "w" not in table:
        yield (
            f"{source} gives {name}.ecc but not {name}.w, the argument of periapsis, so {settings['w']:g} "
            "degrees is used, which puts periapsis at transit"
        )


def _priors(table: Any, system: System, values: list[ValueReader]) -> dict[str, Any]:
    """Those that values' errors give, and those of the table."""
    priors = {
        f"{body}.{key}": prior
        for body, found in zip(system.names, values, strict=True)
        for key, prior in found.measured.items()
    }
    from_values = set(priors)
    for name, entry in _entries(table, {"mean": None, "sigma": None}):
        if name in from_values:
            raise ValueError(f"{name} already has a prior, from the error on its value: keep one of the two")
        if isinstance(entry, str):
            part = parse_measurement(split_name(name, system.names).attribute, entry, system.primary.r_m)
            entry = [part.value, part.error]
        priors[name] = _pair(name, entry, ("mean", "sigma"), system)
    return priors


def _entries(table: Any, fields: Mapping[str, float | None], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each name and its value, with `{field = ...}` as a list. An unquoted b.r is a nested table."""
    if not isinstance(table, dict):
        raise ValueError("this must be one table of keys and values")
    for key, value in table.items():
        name = prefix + key
        if not isinstance(value, dict):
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
    with _at(name):
        return tuple(ValueReader(system.primary.r_m).exact(attribute, half) for half in entry)
