"""The `[priors]` and `[bounds]` of a system file."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from .._base.messages import describe, nearest
from .._engine.names import split_name
from .._model.system import System
from .quantities import ValueReader, parse_measurement

_FAMILY = "distribution"


def prior_entries(priors: Mapping[str, Any]) -> dict[str, Any]:
    """Priors as a file has them. All are tables if any is, which keeps their order, and so their rounding."""
    has_family = any(hasattr(prior, "dist") for prior in priors.values())
    entries: dict[str, Any] = {}
    for name, prior in priors.items():
        if hasattr(prior, "dist"):
            keywords = dict(zip(_keywords_of(prior.dist), prior.args, strict=False)) | prior.kwds
            entries[name] = {_FAMILY: prior.dist.name, **keywords}
        else:
            pair = plain_numbers(prior)
            entries[name] = dict(zip(("mean", "sigma"), pair, strict=True)) if has_family else pair
    return entries


def plain_numbers(value: Any) -> Any:
    """Numbers in nested lists, in which one that has a unit becomes text such as "3.0 h"."""
    if isinstance(value, list | tuple) or np.ndim(value):
        return [plain_numbers(item) for item in value]
    return f"{float(value.value)!r} {value.unit}" if hasattr(value, "unit") else value


def priors_of(table: Any, system: System, radius_error: float) -> dict[str, Any]:
    """Each prior of a table by name. `radius_error` is that of the star's `r_m`, in metres."""
    priors = {}
    for name, entry in _entries(table, {"mean": None, "sigma": None}):
        if isinstance(entry, dict):
            priors[name] = _distribution(name, entry)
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


def _distribution(name: str, entry: Mapping[str, Any]) -> Any:
    from scipy import stats

    families = {key: one for key, one in vars(stats).items() if isinstance(one, stats.rv_continuous)}
    keywords = dict(entry)
    if (family := str(keywords.pop(_FAMILY))) not in families:
        raise ValueError(f"{name}: scipy.stats has no distribution {family!r}. {nearest(family, families)}")
    known = _keywords_of(families[family])
    are_numbers = all(type(value) in (int, float) for value in keywords.values())
    if not (are_numbers and set(known[:-2]) <= keywords.keys() <= set(known)):
        raise ValueError(f"{name}: {family} takes the numbers {', '.join(known)}, as in scipy.stats")
    frozen = families[family](**keywords)
    if math.isnan(frozen.support()[0]):
        raise ValueError(f"{name}: these are not valid parameters of scipy.stats.{family}")
    return frozen


def _keywords_of(family: Any) -> list[str]:
    return [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
