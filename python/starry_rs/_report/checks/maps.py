"""Reasons not to believe a map. They rest on its errors, and so are judged from its finished record."""

from __future__ import annotations

import math
from collections.abc import Iterator

from ..._mapping.records import MapRecord
from ..numbers import measurement

# Errors by which two measurements of one flux may differ. About one pair in a thousand differs by more.
_MOST_APART = 3.3


def too_simple(name: str, record: MapRecord) -> Iterator[str]:
    """A map that cannot follow the phase curve gets the eclipse's depth wrong."""
    if "phase_curve" not in record:
        return
    day, error = record["phase_curve"]["day"], record["phase_curve"]["day_error"]
    depth, depth_error = record["eclipse_depth"], record["eclipse_depth_error"]
    if (
        day is not None
        and error is not None
        and abs(day - depth) > _MOST_APART * math.hypot(error, depth_error)
    ):
        yield (
            f"the map of {name} is too simple for its phase curve. It gives an eclipse depth of "
            f"{measurement(1e6 * depth, 1e6 * depth_error)} ppm, where the day side has "
            f"{measurement(1e6 * day, 1e6 * error)}: quote the day side, or raise lmax"
        )
