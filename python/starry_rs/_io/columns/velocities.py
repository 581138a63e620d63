"""Bringing radial velocities and their errors to m/s."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array
from ..names import SPEEDS, speed_unit
from ..options import ReadOptions, hint
from ..table import Column, Table, listing, quote
from ..units import ratio
from .placeholders import blanked, is_nines, isolated_suspects

# No spectrograph reaches errors of 0.1 m/s, and few that are used for planets have errors of 0.1 km/s. The
# best reach 0.5 m/s, though, and fast rotators can be worse than 0.1 km/s: between the two there is doubt.
_LARGEST_IN_KM, _SMALLEST_IN_M = 0.1, 0.5
_FASTEST_STAR = 1000.0  # km/s
_UNIT_IN_WORDS = re.compile(r"(?<![a-z])[kc]?m(?:/s|[ .]?s\^?\{?-1)(?![a-z])", re.I)


def velocities(
    table: Table, velocity: Column, error: Column | None, options: ReadOptions
) -> tuple[Array, Array | None]:
    """The velocities and errors in m/s. An error is in its velocity's unit unless it states another."""
    values = blanked(table, velocity.values, isolated_suspects(velocity.values, least_gap=0))
    errors = None
    if error is not None:
        placeholders = is_nines(error.values) & isolated_suspects(error.values, least_gap=0, relative_gap=10)
        errors = blanked(table, error.values, placeholders)
    stated, error_states = _stated_unit(table, velocity), _stated_unit(table, error)
    if options.velocity_unit is not None:
        unit = options.velocity_unit, SPEEDS[options.velocity_unit]
    else:
        unit = stated or _remarked_unit(table) or error_states or _assumed_unit(table, velocity, errors)
    if unit[1] != 1:
        table.notes.append(f"Velocities are converted from {unit[0]} to m/s.")
    if errors is None:
        if not options.estimates_errors:
            table.warn(
                "The velocities have no errors. The estimate from their scatter includes the orbit, unless "
                "they are closely spaced: add a column of errors."
            )
        return values * unit[1], None
    error_unit = unit if error_states is None or error_states == stated else error_states
    if error_unit[1] != unit[1]:
        table.notes.append(f"Errors are in {error_unit[0]}.")
    values, errors = values * unit[1], errors * error_unit[1]
    _check_scales(table, values, errors)
    return values, errors


def _stated_unit(table: Table, column: Column | None) -> tuple[str, float] | None:
    """A unit's name, and the m/s in it."""
    if column is None:
        return None
    if table.declares_units and (factor := ratio(column.unit, "m/s")) is not None:
        return column.unit, factor
    name = column.meaning.velocity_unit
    return None if name is None else (name, SPEEDS[name])


def _remarked_unit(table: Table) -> tuple[str, float] | None:
    """The unit in remarks such as "Velocities are in km/s". One after a number belongs to that number."""
    text = re.sub(r"\d\s*[kc]?m\b", "", "\n".join(table.preamble))
    names = {speed_unit(words) for words in _UNIT_IN_WORDS.findall(text)}
    if len(names) != 1 or (name := names.pop()) is None:
        return None
    table.notes.append(f"The header speaks of {name}, which is taken as the unit of the velocities.")
    return name, SPEEDS[name]


def _assumed_unit(table: Table, velocity: Column, errors: Array | None) -> tuple[str, float]:
    """m/s or km/s, by the size of the errors, or without them by that of the scatter."""
    known = velocity.values[np.isfinite(velocity.values)]
    positive = np.empty(0) if errors is None else errors[errors > 0]
    if positive.size:
        size = float(np.median(positive))
        reason = f"errors of about {size:.2g}"
    else:
        size = float(np.std(known)) / 5 if known.size else 1.0
        reason = f"a scatter of about {5 * size:.2g}"
    too_fast = abs(velocity.median) > _FASTEST_STAR
    name, other = ("km/s", "m/s") if size < _LARGEST_IN_KM and not too_fast else ("m/s", "km/s")
    sentence = (
        f"The file gives no unit for {quote(velocity.name)}: {name} is assumed, from {reason}. "
        f"If that is wrong, pass {hint('velocity_unit', other)}."
    )
    if too_fast or (size >= _SMALLEST_IN_M and positive.size):
        table.notes.append(sentence)
    else:
        table.warn(sentence)
    return name, SPEEDS[name]


def assumed_unit(notes: Iterable[str]) -> str | None:
    """The unit that a reader's notes say was assumed, if one was."""
    found = re.search(r"gives no unit for .*: (\S+) is assumed", "\n".join(notes))
    return found[1] if found else None


def _check_scales(table: Table, values: Array, errors: Array) -> None:
    """Papers often give velocities in km/s, and their errors in m/s."""
    usable = np.isfinite(values) & (errors > 0)
    if np.count_nonzero(usable) >= 5 and np.median(errors[usable]) > 10 * np.std(values[usable]) > 0:
        table.warn(
            "The errors are far larger than the scatter of the velocities. If the two have different units, "
            "say so in the columns' names, as in 'rv (km/s)' and 'rv_err (m/s)'."
        )


def check_instruments(table: Table, errors: Array | None, instruments: NDArray[Any] | None) -> None:
    """Files that are joined from several sources can have a unit for each."""
    if errors is None or instruments is None:
        return
    usable = errors > 0
    typical = {
        str(one): np.median(errors[usable & (instruments == one)]) for one in np.unique(instruments[usable])
    }
    if typical and max(typical.values()) > 200 * min(typical.values()):
        names = listing([min(typical, key=typical.__getitem__), max(typical, key=typical.__getitem__)])
        table.warn(f"The errors of {names} differ over 200-fold: check that all rows have the same unit.")
