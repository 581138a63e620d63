"""Bringing radial velocities and their errors to m/s."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.arrays import Array
from ..names import SPEEDS, speed_unit
from ..options import ReadOptions, hint
from ..table import Column, Table, listing, quote
from ..units import ratio
from .placeholders import blanked, is_nines, isolated_suspects

# No spectrograph reaches errors of 0.05 m/s, and orbits are seldom fitted with errors over 5 km/s. Between
# the two, a planet in m/s and a binary star in km/s give the same numbers.
_LARGEST_IN_KM, _SMALLEST_IN_M = 0.05, 5.0
_FASTEST_STAR = 1000.0  # km/s
# The columns that the California Planet Search and SERVAL write in m/s.
_ALWAYS_METRES = ("mnvel", "rvc", "avc", "rvmlcnzp")
# These spectrographs never have errors as large as 0.5 km/s.
_PRECISE = re.compile(r"(?i)harps|hires|espresso|carmenes|expres|neid|maroon|kpf|pfs|apf|nirps|spirou|hpf")
_SMALLEST_IF_PRECISE = 0.5
_UNIT_IN_WORDS = re.compile(r"(?<![a-z])[kc]?m(?:/s|[ .]?s\^?\{?-1)(?![a-z])", re.I)


def velocities(
    table: Table,
    velocity: Column,
    error: Column | None,
    instruments: NDArray[Any] | None,
    options: ReadOptions,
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
        known = stated or _remarked_unit(table) or error_states
        unit = known or _only_possible_unit(table, replace(velocity, values=values), errors, instruments)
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


def _only_possible_unit(
    table: Table, velocity: Column, errors: Array | None, instruments: NDArray[Any] | None
) -> tuple[str, float]:
    """m/s or km/s, where the numbers, the column's name or the spectrograph rule out the other."""
    known = velocity.values[np.isfinite(velocity.values)]
    positive = np.empty(0) if errors is None else errors[errors > 0]
    if positive.size:
        size = float(np.median(positive))
        reason = f"errors of about {size:.2g}"
    else:
        # Without errors, the scatter may be all orbit, and so only a small one tells the unit.
        size = min(float(np.std(known)) / 5, _SMALLEST_IF_PRECISE / 2) if known.size else math.inf
        reason = f"a scatter of about {np.std(known) if known.size else 0:.2g}"
    precise = instruments is not None and any(map(_PRECISE.match, np.unique(instruments)))
    if known.size and np.percentile(np.abs(known), 90) > _FASTEST_STAR:
        name, reason = "m/s", "velocities that no star has in km/s"
    elif size < _LARGEST_IN_KM:
        name = "km/s"
    elif velocity.meaning.key in _ALWAYS_METRES:
        name, reason = "m/s", "its name"
    elif size >= (_SMALLEST_IF_PRECISE if precise else _SMALLEST_IN_M):
        name = "m/s"
    else:
        raise ValueError(
            f"{quote(velocity.name)} has no unit, and with {reason} may be in m/s or in km/s: pass "
            f"{hint('velocity_unit', 'm/s')} or 'km/s' to read_velocities, or name the column 'rv (m/s)'"
        )
    table.notes.append(
        f"The file gives no unit for {quote(velocity.name)}: {name} is assumed, from {reason}. "
        f"If that is wrong, pass {hint('velocity_unit', 'km/s' if name == 'm/s' else 'm/s')}."
    )
    return name, SPEEDS[name]


def assumed_unit(notes: Iterable[str]) -> str | None:
    """The unit that a reader's notes say was assumed, if one was."""
    found = re.search(r"gives no unit for .*: (\S+) is assumed", "\n".join(notes))
    return found[1] if found else None


def _check_scales(table: Table, values: Array, errors: Array) -> None:
    """Warn of errors that seem to be in m/s beside velocities in km/s, as papers often give them."""
    usable = np.isfinite(values) & (errors > 0)
    if np.count_nonzero(usable) >= 5 and np.median(errors[usable]) > 10 * np.std(values[usable]) > 0:
        table.warn(
            "The errors are far larger than the scatter of the velocities. If the two have different units, "
            "say so in the columns' names, as in 'rv (km/s)' and 'rv_err (m/s)'."
        )


def check_instruments(table: Table, errors: Array | None, instruments: NDArray[Any] | None) -> None:
    """Warn where instruments seem to have different units, as in a file joined from several sources."""
    if errors is None or instruments is None:
        return
    usable = errors > 0
    typical = {
        str(one): np.median(errors[usable & (instruments == one)]) for one in np.unique(instruments[usable])
    }
    if typical and max(typical.values()) > 200 * min(typical.values()):
        names = listing([min(typical, key=typical.__getitem__), max(typical, key=typical.__getitem__)])
        table.warn(f"The errors of {names} differ over 200-fold: check that all rows have the same unit.")
