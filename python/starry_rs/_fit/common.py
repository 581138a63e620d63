"""Types and small checks that the whole of the fit uses."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]


def as_names(names: str | Iterable[str]) -> tuple[str, ...]:
    """One name or several, without repeats."""
    found = (names,) if isinstance(names, str) else tuple(names)
    for name in found:
        if not isinstance(name, str):
            raise TypeError(f"{name!r} is not a name; names are strings such as 'b' and 'b.r'")
    return tuple(dict.fromkeys(found))


def parts(name: str) -> tuple[str, str, str]:
    """The body, attribute and index of a name like "b.y[1,0]@label". "scale" and the like have no body."""
    stem, _, index = name.partition("@")[0].partition("[")
    body, _, attribute = stem.rpartition(".")
    return body, attribute, index.rstrip("]")


def tidy(name: str) -> str:
    """A name with no spaces in its index, as results have it."""
    return re.sub(r"\[[-+\d, ]*\]", lambda index: index[0].replace(" ", ""), name)
