"""What each kind of option may be, and the one plain form that it is left in."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, cast

import numpy as np

from .._base.arrays import as_floats, number, whole_number

Kind = Literal[
    "switch",
    "ramps",
    "names",
    "whole",
    "number",
    "choice",
    "pairs",
    "times",
    "ranges",
    "duration",
    "path",
    "spectrum",
]


@dataclass(frozen=True)
class Spec:
    """What an option means, and what values it takes.

    A "whole" or "number" lies within `limits`. They and a "switch" may also be one of `choices`. An option
    that is `chosen` is the fit's to choose when it is not given; `plain` is its value with `plain=True`.
    """

    plain: Any
    group: str
    kind: Kind
    meaning: str
    metavar: str | tuple[str, ...] | None = None
    limits: tuple[float, float] = (0, math.inf)
    choices: tuple[str, ...] = ()
    chosen: bool = False
    #: What a Quantity is converted to.
    unit: str = ""


def checked(name: str, value: Any, spec: Spec) -> Any:
    """The option in its plain form. It raises `TypeError` or `ValueError` if the value is not allowed."""
    if _turns_off(value, spec):
        return False if spec.kind in ("switch", "ramps") else spec.plain
    if isinstance(value, Mapping) and spec.kind not in ("pairs", "spectrum"):
        raise TypeError(
            f"{name} is a dict, and takes one value for all data: give each data set its own, as in "
            f"{{'label': Dataset(data, {name}=...)}}"
        )
    match spec.kind:
        case "ramps":
            return _ramps(name, value, spec)
        case "switch" if not (spec.choices and isinstance(value, str)):
            if not (isinstance(value, int | np.bool_) and value in (0, 1)):
                raise TypeError(f"{name} is {value!r}; it must be True or False")
            return bool(value)
        case "switch" | "choice":
            return _choice(name, value, spec)
        case "whole" | "number" if spec.choices and isinstance(value, str | bool):
            if value not in spec.choices:
                raise ValueError(f"{name} is {value!r}; it must be a number or {spec.choices[0]!r}")
            return value
        case "spectrum":
            return value
        case "names":
            return _names(name, value)
        case "whole":
            if isinstance(value, bool):
                raise TypeError(f"{name} is {value}; it must be a whole number")
            return whole_number(name, value, int(spec.limits[0]))
        case "number":
            return _within(name, value, spec)
        case "pairs":
            if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
                raise TypeError(f"{name} must be a dict by name, such as {{'b.r': (0.1, 0.2)}}")
            return dict(value)
        case "times":
            return _times(name, value)
        case "ranges":
            return _ranges(name, value)
        case "duration":
            days = as_floats(name, value, "day")
            return days if days.ndim else float(days)
        case "path":
            return os.fspath(value)


def _turns_off(value: Any, spec: Spec) -> bool:
    """None and False turn off what can be absent. So do 0 and the command's "none", if they are no value."""
    if value is None:
        return spec.plain is None or not spec.plain or spec.kind == "switch"
    if spec.kind == "ramps" or (spec.chosen and spec.plain is None):
        if isinstance(value, str):
            return value == "none"
        return value is False or (isinstance(value, int | float) and value == 0 and spec.kind != "whole")
    return value is False and spec.kind in ("whole", "names") and not spec.plain


def _choice(name: str, value: Any, spec: Spec) -> str:
    if not isinstance(value, str) or value not in spec.choices:
        known = [*(["True"] if spec.kind != "choice" else []), *map(repr, spec.choices)]
        raise ValueError(f"{name} is {value!r}; it must be one of {', '.join(known)}")
    return value


def _ramps(name: str, value: Any, spec: Spec) -> bool | str | list[str]:
    if not isinstance(value, list | tuple):
        return True if isinstance(value, int | np.bool_) and value == 1 else _choice(name, value, spec)
    kinds = {"visit" if one is True else one for one in value if isinstance(one, str | bool)}
    if len(value) == 1:
        return _ramps(name, value[0], spec)
    if len(value) != 2 or kinds != {"hst", "visit"}:
        raise ValueError(
            f"{name} is {value!r}; the only ramps that go together are ['hst', 'visit']. For a ramp in some "
            f"light curves alone, give those as Dataset(data, {name}=True)"
        )
    return ["hst", "visit"]


def _names(name: str, names: str | Iterable[str]) -> list[str]:
    """One name or several, without repeats."""
    if not isinstance(names, Iterable):
        raise TypeError(f"{name} is {names!r}; it must be a name or a list of names")
    found = [names] if isinstance(names, str) else list(names)
    for one in found:
        if not isinstance(one, str):
            raise TypeError(f"{one!r} is not a name; names are strings such as 'b' and 'b.r'")
    return list(dict.fromkeys(found))


def _within(name: str, value: Any, spec: Spec) -> float:
    found, (least, below) = number(name, value, spec.unit), spec.limits
    if isinstance(value, bool) or not least <= found < below:
        limit = f" and below {below:g}" if below < math.inf else ""
        raise ValueError(f"{name} is {value}; it must be a number of at least {least:g}{limit}")
    return found


def _times(name: str, value: Any) -> list[float]:
    times = np.atleast_1d(as_floats(name, value, "day"))
    if times.ndim > 1 or not np.isfinite(times).all() or len(np.unique(times)) < len(times):
        raise ValueError(f"{name} is {value!r}; it must be a list of finite times, each given once")
    return cast(list[float], times.tolist())


def _ranges(name: str, value: Any) -> list[list[float]]:
    mistake = f"{name} is {value!r}; it must be pairs of times (start, stop) with start <= stop"
    try:
        ranges = np.atleast_2d(as_floats(name, list(value), "day"))
    except (TypeError, ValueError) as problem:
        raise ValueError(f"{mistake}: {problem}") from None
    if ranges.size == 0:
        return []
    if ranges.shape[1:] != (2,) or not (ranges[:, 0] <= ranges[:, 1]).all():
        raise ValueError(mistake)
    return cast(list[list[float]], ranges.tolist())
