"""The rows that a call asks the core for, and the arrays and dicts that they come back as."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .. import _core
from .._base.arrays import Array

# A list comes first, since it is told several times as quickly as any other iterable.
_SEVERAL = (list, Iterable)


class Rows(NamedTuple):
    """Consecutive results of one kind."""

    kind: str
    #: The shape that they take in front of the samples; () for one row.
    shape: tuple[int, ...] = ()
    first: int = 0
    body: int = 0
    #: For the offsets of transits, which need not be consecutive: the epoch of each row.
    epochs: tuple[int, ...] | None = None


#: The flux, or the velocity, itself.
VALUE = Rows("flux")


def runs(wanted: Iterable[Rows]) -> list[tuple[str, int, int, int]]:
    """What the core takes for these rows."""
    found = []
    for kind, shape, first, body, epochs in wanted:
        if epochs is None:
            found.append((kind, body, first, math.prod(shape)))
        else:
            found += [(kind, body, epoch, 1) for epoch in epochs]
    return found


@functools.lru_cache(maxsize=64)
def outputs(*wanted: Rows) -> _core.Outputs:
    """What a system of the core takes for these rows."""
    return _core.Outputs(runs(wanted))


def count(wanted: Iterable[Rows]) -> int:
    """The number of rows."""
    return sum(math.prod(rows.shape) for rows in wanted)


def split(values: Array, wanted: Mapping[str, Rows], start: int = 0) -> dict[str, Array]:
    """Share out the first axis of `values`, from `start` on, among the names. The results are views."""
    results, has_samples = {}, values.ndim > 1
    for name, rows in wanted.items():
        if not (shape := rows.shape) and has_samples:
            results[name] = values[start]
            start += 1
        else:
            own = values[start : (start := start + math.prod(shape))]
            results[name] = own if len(shape) == 1 else own.reshape(shape + values.shape[1:])
    return results


def squeeze_bands(values: Array) -> Any:
    """Drop the last axis if it is one band, and make a float of what is then a scalar."""
    values = values[..., 0] if values.shape[-1] == 1 else values
    return values if values.ndim else float(values)


def requested(gradient: Any) -> list[str] | None:
    """The names in a `gradient` argument that is not False, or None if it asks for all."""
    if isinstance(gradient, str):
        return [gradient]
    return list(gradient) if isinstance(gradient, _SEVERAL) else None


def is_asked(gradient: Any) -> bool:
    """Whether a `gradient` argument asks for a dict, even an empty one."""
    return isinstance(gradient, _SEVERAL) or bool(gradient)
