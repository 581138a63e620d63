"""The system file: TOML with a `[star]`, a `[[planet]]` for each secondary, and priors and bounds."""

from __future__ import annotations

import codecs
import json
import math
import os
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._base.atomic import write_files
from .._base.messages import describe, nearest
from .._base.pickling import check_version
from .._model.bodies import Primary, Secondary
from .._model.map import Map
from .._model.system import System

FORMAT_VERSION = 1
_LARGEST = 64 * 2**20  # bytes: room for many maps of the highest degree

_TOP = ("format_version", "exposure_time", "star", "planet", "priors", "bounds")
_SURFACE = ("name", "lmax", "nwav", "multi", "y", "u", "q", "law", "axis", "prot", "tref", "inc")
_STAR = (*_SURFACE, "obl", "r_m")
_PLANET = (
    *_SURFACE,
    *(
        "r",
        "L",
        "eclipse_depth",
        "a",
        "porb",
        "impact",
        "ecc",
        "w",
        "ecosw",
        "esinw",
        "Omega",
        "lambda0",
        "t0",
    ),
    *("parent", "mass_ratio", "albedo"),
)
_KINDS = {"name": str, "law": str, "parent": str, "lmax": int, "nwav": int, "multi": bool}
_KIND_NAMES = {str: "text in quotes", int: "a whole number", bool: "true or false"}
# How many axes a value has in one band. One more gives a value for each band.
BAND_AXES = {"r": 0, "L": 0, "eclipse_depth": 0, "u": 1, "q": 1, "y": 1}

_T = TypeVar("_T")


@dataclass(frozen=True)
class SystemFile:
    system: System
    priors: dict[str, Any]
    bounds: dict[str, Any]
    exposure_time: float | None  # None unless the file states it, for then it overrides the data's, even as 0


def read_system(path: str | os.PathLike[str]) -> System:
    """The system that a system file describes."""
    return read_system_file(path).system


def read_priors(path: str | os.PathLike[str]) -> dict[str, dict[str, Any]]:
    """A system file's `priors` and `bounds`, to pass on as `fit(system, data, **read_priors(path))`."""
    file = read_system_file(path)
    return {"priors": file.priors, "bounds": file.bounds}


def write_system(system: System, path: str | os.PathLike[str]) -> None:
    """Write a system file that `read_system` turns back into the same system."""
    write_files({Path(path): system_text(system).encode()})


def read_system_file(path: str | os.PathLike[str]) -> SystemFile:
    with Path(path).open("rb") as file:
        content = file.read(_LARGEST + 1)
    return _at(os.fspath(path), lambda: _interpret(_parse(content)))


def _at(place: str, action: Callable[[], _T]) -> _T:
    """Do something, and say where in the file it was if it goes wrong."""
    try:
        return action()
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError) as problem:
        raise ValueError(f"{place}: {describe(problem)}") from None


def _parse(content: bytes) -> dict[str, Any]:
    if sys.version_info >= (3, 11):
        import tomllib
    else:
        import tomli as tomllib

    if len(content) > _LARGEST:
        raise ValueError(f"a system file has at most {_LARGEST >> 20} MB")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Bytes of some other code page do no harm in a comment, but there is no telling what they spell.
    text = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    try:
        document = dict(tomllib.loads(text))
    except RecursionError:
        raise ValueError("not valid TOML: its brackets are nested too deeply") from None
    except tomllib.TOMLDecodeError as problem:
        found = re.search(r"line (\d+)", str(problem))
        line = (text.split("\n")[int(found[1]) - 1] if found else text.rstrip().rpartition("\n")[2]).strip()
        raise ValueError(f"not valid TOML: {problem}: {line[:80]}") from None
    if "\N{REPLACEMENT CHARACTER}" in repr(document):
        raise ValueError("a name or key has characters that are not UTF-8: save the file as UTF-8")
    return document


def _interpret(document: dict[str, Any]) -> SystemFile:
    check_version("the file", document.get("format_version", 1), FORMAT_VERSION)
    _check_keys(document, _TOP)
    tables = document.get("planet", [])
    tables = tables if isinstance(tables, list) else [tables]
    if "star" not in document and not tables:
        raise ValueError("there is neither a [star] nor a [[planet]]")
    star = _at("[star]", lambda: _body(Primary, document.get("star", {}), _STAR))
    places = [
        f"[[planet]] {number}" if len(tables) > 1 else "[[planet]]" for number in range(1, len(tables) + 1)
    ]
    planets = [
        _at(place, partial(_body, Secondary, table, _PLANET))
        for place, table in zip(places, tables, strict=True)
    ]
    bodies = dict(zip(System(star, *planets).names, (star, *planets), strict=True))
    for place, table, planet in zip(places, tables, planets, strict=True):
        if (parent := table.get("parent")) is not None:
            if parent not in bodies:
                raise ValueError(
                    f"{place}: parent is {parent!r}, which is no body. {nearest(parent, bodies)}"
                )
            _at(
                f"{place}: parent",
                partial(setattr, planet, "parent", None if bodies[parent] is star else bodies[parent]),
            )

    exposure_time = document.get("exposure_time")
    if exposure_time is not None and not _is_number(exposure_time):
        raise ValueError(f"exposure_time is {exposure_time!r}; it must be a number of days")
    return SystemFile(
        System(star, *planets, exposure_time=exposure_time),
        _at("[priors]", lambda: dict(_pairs(document.get("priors", {}), {"mean": None, "sigma": None}))),
        _at(
            "[bounds]", lambda: dict(_pairs(document.get("bounds", {}), {"min": -math.inf, "max": math.inf}))
        ),
        exposure_time,
    )


def _check_keys(table: Any, known: tuple[str, ...]) -> None:
    if not isinstance(table, dict):
        raise ValueError("this must be one table of keys and values")
    for key in table:
        if key not in known:
            homes = [home for home, keys in (("[star]", _STAR), ("[[planet]]", _PLANET)) if key in keys]
            homes += ["no table, at the top of the file"] * (key in _TOP[:2])
            hint = f"It belongs in {' or '.join(homes)}." if homes else nearest(key, known)
            raise ValueError(f"unknown key {key!r}. {hint}")


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _numbers(key: str, value: Any) -> Any:
    """A number, or a rectangular list of them."""
    cells = np.array(value, dtype=object)
    if not all(map(_is_number, cells.ravel())):
        lists = ", or a list of numbers" if key in (*BAND_AXES, "axis", "albedo") else ""
        raise ValueError(f"{key} is {str(value)[:60]!r}; it must be a number{lists}, without quotes")
    return value


def _body(kind: Any, table: Any, known: tuple[str, ...]) -> Any:
    _check_keys(table, known)
    settings: dict[str, Any] = {}
    for key, value in table.items():
        if key in _KINDS and type(value) is not _KINDS[key]:
            raise ValueError(f"{key} is {value!r}; it must be {_KIND_NAMES[_KINDS[key]]}")
        settings[key] = value if key in _KINDS else _numbers(key, value)
    settings.pop("parent", None)
    for key, axes in BAND_AXES.items():
        if np.ndim(settings.get(key, 0)) > axes:
            settings.setdefault("nwav", np.shape(settings[key])[-1])
    if np.ndim(albedo := settings.get("albedo", 0)):
        nwav = math.prod(np.shape(albedo)[1:])
        settings["albedo"] = _at("albedo", lambda: Map(_degree(albedo), nwav=nwav, y=albedo))
    if np.ndim(settings.get("y", 0)):
        settings.setdefault("lmax", _degree(settings["y"]))
    body = kind(**settings)
    body._lmax_given = "lmax" in table  # `y` without `lmax` is a map that is known, and so is not fitted
    return body


def _degree(coefficients: Any) -> int:
    """The degree of a list of coefficients, with or without Y(0,0)."""
    return max(math.isqrt(len(coefficients) + 1) - 1, 0)


def _pairs(table: Any, fields: Mapping[str, float | None], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Entries `name = [first, second]` or `name = {field = ...}`. An unquoted b.r is a nested table."""
    if not isinstance(table, dict):
        raise ValueError("this must be one table of keys and values")
    first, second = fields
    for key, value in table.items():
        name = prefix + key
        if isinstance(value, dict) and not prefix and "." not in key and not value.keys() & fields.keys():
            yield from _pairs(value, fields, f"{key}.")
            continue
        if isinstance(value, dict):
            _at(name, partial(_check_keys, value, tuple(fields)))
            value = [value.get(field, default) for field, default in fields.items()]
        if not isinstance(value, list) or len(value) != 2 or None in value:
            raise ValueError(f"{name} must be {{ {first} = ..., {second} = ... }} or [{first}, {second}]")
        yield name, tuple(_numbers(name, half) for half in value)


def system_text(system: System) -> str:
    """A system as the text of its file."""
    lines = [f"format_version = {FORMAT_VERSION}"]
    if np.ndim(system.exposure_time) == 0 and system.exposure_time:
        lines.append(f"exposure_time = {_toml(system.exposure_time)}")
    names = {id(body): name for name, body in zip(system.names, system.bodies, strict=True)}
    for body in system.bodies:
        settings = body._settings()
        settings["parent"] = names.get(id(settings.get("parent")))
        if (albedo := settings.get("albedo")) is not None:
            # In the file a list runs over coefficients first, so one albedo for each band is a single row.
            settings["albedo"] = [albedo] if isinstance(albedo, list) else getattr(albedo, "y", albedo)
        settings["lmax"] = body.lmax if body._lmax_given else None
        settings["y"] = body.y if np.any(body.y[1:]) else None
        lines += ["", "[star]" if body is system.primary else "[[planet]]"]
        lines += [
            f"{key} = {_toml(value)}"
            for key, value in settings.items()
            if value is not None
            and np.size(value)
            and not (key in _USUAL and np.array_equal(value, _USUAL[key]))
        ]
    return "\n".join(lines) + "\n"


_USUAL: dict[str, Any] = {"nwav": 1, "multi": False, "law": "polynomial", "axis": (0, 1, 0), "mass_ratio": 0}


def _toml(value: Any) -> str:
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return repr(np.asarray(value).tolist())
