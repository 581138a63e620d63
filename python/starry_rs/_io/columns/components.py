"""The two stars of a double-lined binary in one file: in a column each, or by a label in each row."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._data import Velocities
from ..names import squeezed
from ..options import ReadOptions, hint
from ..table import Column, Table, quote
from .bands import named_columns, one_band
from .choose import by_name, choose_columns, find, is_blank
from .selection import Selection, without

_COMPONENTS = {
    **dict.fromkeys(["1", "a", "aa", "p", "pri", "prim", "primary", "star1", "stara"], 1),
    **dict.fromkeys(["2", "b", "ab", "s", "sec", "secondary", "star2", "starb"], 2),
}
_SPEED = r"rv|v|vr|vrad|vel|velocity|radvel|radialvelocity|hrv"
_LABEL = re.compile(r"comp(onent)?|star|body")
# Two columns whose correlation is above this rise and fall together, as two reductions of one star do.
_SAME_STAR = 0.5


def each_star(table: Table, options: ReadOptions) -> list[Selection]:
    """The one velocity of a table, or the first star's and then the second's."""
    columns = named_columns(table, options.velocity, "velocity")
    is_guessed = not columns
    if is_guessed and table.named:
        columns = _pair(table)
    if len(columns) < 2:
        return [one_band(table, "velocity", options)]
    if len(columns) > 2:
        raise ValueError(f"{hint('velocity')} names {len(columns)} columns: give one, or one for each star")
    if is_guessed and _move_together(*columns):
        raise ValueError(
            f"{quote(columns[0].name)} and {quote(columns[1].name)} rise and fall together, and so are not "
            f"the two stars of a binary: pass one of them as {hint('velocity')}"
        )
    if options.time is not None:
        time = find(table, options.time, "time")
    else:
        time = by_name(table, "time", columns) if table.named else table.columns[0]
    errors = _errors(table, columns, options)
    for column, error in zip(columns, errors, strict=True):
        choose_columns(table, "velocity", time, column, error or "none")
    others = without(table, {time, *columns, *errors})
    return [
        Selection(replace(others, notes=others.notes.copy()), "velocity", time, column, error)
        for column, error in zip(columns, errors, strict=True)
    ]


def _component_of(key: str) -> int | None:
    """1 for a name such as rv1, RV_A or primary_rv, and 2 for rv2 and its like."""
    for mark, component in _COMPONENTS.items():
        if re.fullmatch(f"({_SPEED}){mark}|{mark}({_SPEED})" if len(mark) > 1 else f"({_SPEED}){mark}", key):
            return component
    return None


def _pair(table: Table) -> list[Column]:
    """The first star's column and the second's, if those are the table's only velocities."""
    measured = [column for column in table.columns if column.meaning.error_of is None]
    found = {column: _component_of(column.meaning.key) for column in measured}
    pair = sorted((column for column in found if found[column]), key=lambda column: found[column] or 0)
    rivals = (
        re.fullmatch(rf"({_SPEED})(\d*|c)", column.meaning.key) for column in found if not found[column]
    )
    return pair if [found[column] for column in pair] == [1, 2] and not any(rivals) else []


def _move_together(first: Column, second: Column) -> bool:
    both = np.isfinite(first.values) & np.isfinite(second.values)
    if np.count_nonzero(both) < 4:
        return False
    # Signs about the medians are proof against a placeholder such as -999.
    one, other = (np.sign(column.values[both] - np.median(column.values[both])) for column in (first, second))
    return bool(np.mean(one * other) > _SAME_STAR)


def _errors(table: Table, columns: list[Column], options: ReadOptions) -> list[Column | None]:
    """Each star's error: the one given, the one that names it, the next column, or the only one."""
    if options.estimates_errors:
        return [None, None]
    if given := named_columns(table, options.error, "error"):
        if len(given) > 2:
            raise ValueError(f"{hint('error')} names {len(given)} columns for the two stars")
        return [given[0], given[-1]]
    errors = {one: subject for one in table.columns if (subject := _error_subject(one)) is not None}
    plain = [one for one, subject in errors.items() if re.fullmatch(f"|{_SPEED}", subject)]
    found: list[Column | None] = []
    for column in columns:
        key, following = column.meaning.key, table.columns[table.columns.index(column) + 1 :][:1]
        marks = [mark for mark, component in _COMPONENTS.items() if component == _component_of(key)]
        matches = [one for one, subject in errors.items() if subject in (key, *marks)]
        matches += plain if len(plain) == 1 else [one for one in following if one in plain]
        found.append(matches[0] if matches and not is_blank(matches[0]) else None)
    if None in found and any(found):
        lacking = columns[found.index(None)].name
        raise ValueError(f"no error goes with {quote(lacking)}: name both stars' as {hint('error', 'e1,e2')}")
    return found


def _error_subject(column: Column) -> str | None:
    """What a column is the error of, also in short names such as err1, e2, erv1 and sig_b."""
    if column.meaning.error_of is not None:
        return column.meaning.error_of
    short = re.fullmatch(rf"(?:err(?:or)?|sig(?:ma)?|unc|e|s|d)((?:{_SPEED})?[12ab])", column.meaning.key)
    ending = re.fullmatch(rf"({_SPEED})(?:err(?:or)?|sig(?:ma)?|unc)([12ab])", column.meaning.key)
    return short[1] if short else ending[1] + ending[2] if ending else None


def labelled_components(selection: Selection, settled: set[str]) -> tuple[str, NDArray[np.intp]] | None:
    """The name of a column that marks each row as one of the two stars', and the component of each row."""
    for column in selection.table.columns:
        if column.name in settled or not _LABEL.fullmatch(column.meaning.key):
            continue
        kinds, marks = column.groups
        texts = [squeezed(kind) if isinstance(kind, str) else f"{kind:g}" for kind in kinds]
        components = np.array([_COMPONENTS.get(text, 0) for text in texts], dtype=np.intp)[marks]
        if set(components.tolist()) == {1, 2}:
            selection.table.notes.append(f"The two stars of a binary are told by {quote(column.name)}.")
            return column.name, components
    return None


def joined(first: Velocities, second: Velocities) -> Velocities:
    """The rows of the first star and then those of the second, which come from the same table."""
    parts = (first, second)
    rows = {
        name: np.concatenate([np.broadcast_to(getattr(part, name), len(part)) for part in parts])
        for name in ("time", "velocity", "error", "instrument", "exposure_time")
        if np.ndim(getattr(first, name))
    }
    both = {
        name: dict.fromkeys(getattr(first, name) + getattr(second, name)) for name in ("notes", "warnings")
    }
    stars = f"The second star's velocities are from {second.columns['velocity']!r}."
    return first.replace(
        **rows,
        component=np.repeat([1, 2], [len(first), len(second)]),
        extra={name: np.concatenate([part.extra[name] for part in parts]) for name in first.extra},
        notes=[*both["notes"], stars],
        warnings=both["warnings"],
        dropped=first.dropped + second.dropped,
    )
