"""A secondary's `ttv`: the days by which each transit is late, by its epoch."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any, NoReturn

from .. import _core
from .._base.arrays import as_floats

#: The highest epoch that a name such as "b.ttv[3]" can hold.
MOST_EPOCH = 10**9 - 1


class Offsets(dict[int, float]):
    """What reading `ttv` gives. It refuses changes, which would not reach the body."""

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise TypeError('ttv cannot be changed in place: assign a whole dict, or set system["b.ttv[3]"]')

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def as_offsets(value: Any, state: _core.Body) -> dict[int, float]:
    """The offsets in a dict or None, or in a list of one for each epoch that `state` has already."""
    if value is None:
        return {}
    if isinstance(value, Mapping):
        return {_epoch(epoch): _days(epoch, days) for epoch, days in value.items()}
    epochs, days = [epoch for epoch, _ in state.ttv()], as_floats("ttv", value, "day")
    if days.shape != (len(epochs),):
        raise TypeError(
            "ttv must be a dict of days by epoch, such as {0: 0.001, 3: -0.002}. A list can only replace the "
            f"offsets that the body has, of which there are {len(epochs)}"
        )
    return dict(zip(epochs, days.tolist(), strict=True))


def _epoch(epoch: Any) -> int:
    is_number = isinstance(epoch, numbers.Real) and not isinstance(epoch, bool)
    if not (is_number and -MOST_EPOCH <= epoch <= MOST_EPOCH and epoch == int(epoch)):
        raise ValueError(
            f"ttv has the epoch {epoch!r}: each must be a whole number of orbits from t0, of up to 9 digits"
        )
    return int(epoch)


def _days(epoch: Any, value: Any) -> float:
    if isinstance(value, float):
        return value
    days = as_floats(f"ttv[{epoch}]", value, "day")
    if days.size != 1:
        raise ValueError(f"ttv[{epoch}] has shape {days.shape}, but must be one number")
    return days.item()
