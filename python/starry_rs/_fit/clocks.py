"""Putting a fit's data on the clock of its system."""

from __future__ import annotations

from collections.abc import Mapping

from .._base.choices import Choice
from .._data.clock import to_common_clock
from .._data.observations import Observations
from .._model.internals import was_given
from .._model.system import System
from .options import Options


def on_one_clock(
    data: Mapping[str, Observations], system: System, options: Options, warnings: list[str]
) -> tuple[dict[str, Observations], list[Choice]]:
    """The data with their times converted. A plain fit only gives them one zero point, with `warnings`."""
    if options.plain:
        return _from_first_zero_point(data, warnings), []
    bodies = zip(system.names[1:], system.secondaries, strict=True)
    epochs = {f"{name}.t0": system[f"{name}.t0"] for name, body in bodies if was_given(body, "t0")}
    sought = {*options.free, *options.per_file}.difference(options.priors or (), options.bounds or ())
    clock = to_common_clock(data, epochs, sought if options.search else ())
    return clock.data, [
        Choice(what=what, why=why, keyword=keyword) for what, why, keyword in clock.conversions
    ]


def _from_first_zero_point(data: Mapping[str, Observations], warnings: list[str]) -> dict[str, Observations]:
    moved, zero = dict(data), next(iter(data.values())).time_offset
    for label, one in data.items():
        if zero is not None and one.time_offset is not None and one.time_offset != zero:
            shift = one.time_offset - zero
            moved[label] = one.replace(time=one.time + shift, time_offset=zero)
            warnings.append(
                f"{label} states another time system than the first file: {shift:+.12g} days were added"
            )
    return moved
