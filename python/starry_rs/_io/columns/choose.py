"""Which columns are the time, the measurement and its error. The measurement is a flux or a velocity."""

from __future__ import annotations

import difflib
import re

import numpy as np

from ..._base.arrays import Array
from ..._data.observations import count
from ..names import plain, squeezed
from ..options import ColumnName, hint
from ..table import Column, Table, finite_sample, listing, quote

# What an error column may say that it is the error of, and still mean "of the measurement".
_GENERIC = re.compile(
    r"(|1|one|phot(ometric|ometry|on)?|obs|meas(urement)?|data|tot(al)?|standard|bars?|rel(ative)?|norm|lc|y)"
    r"(|f|flux|m|mag(nitude)?|v|rv|vel(ocity)?|vrad)"
)
_CORRECTED = re.compile(r"corr(?:ected)?(.+)|(.+)corrected|(.+?)corr?")
IF_VELOCITIES = "Velocities are read by read_velocities (--velocities)"
_SAME_TIME = 1e-5  # Days: columns that agree so well show one clock.


class HoldsVelocities(ValueError):
    """A file that was read as a light curve has velocities, and no flux."""


def choose_columns(
    table: Table,
    quantity: str,
    time: ColumnName | Column | None,
    value: ColumnName | Column | None,
    error: ColumnName | Column | None,
) -> tuple[Column, Column, Column | None]:
    """The columns that are given, and the best named among the rest. `quantity` is "flux" or "velocity"."""
    estimate = isinstance(error, str) and error.lower() == "none"
    wanted = {"time": time, quantity: value, "error": None if estimate else error}
    chosen = {
        role: name if isinstance(name, Column) else find(table, name, role)
        for role, name in wanted.items()
        if name is not None
    }
    if len(set(chosen.values())) < len(chosen):
        raise ValueError(
            f"one column is named twice: the time, the {quantity} and the error must be different columns"
        )
    if len(table.columns) == 1:
        raise ValueError(
            f"it needs columns of time and {quantity}, but has one column: if each has a file of its own, "
            f"read that of the {quantity}, with the others as {hint('time_file')} and {hint('error_file')}"
        )
    if not table.named:
        _by_position(table, quantity, chosen, estimate)
    for role in ("time", quantity):
        if role not in chosen:
            chosen[role] = by_name(table, role, list(chosen.values()))
    if "error" not in chosen and not estimate:
        found = _error_for(table, quantity, chosen[quantity], chosen["time"])
        if found is not None:
            chosen["error"] = found
    if error is None and "error" in chosen and is_blank(chosen["error"]):
        table.notes.append(f"Column {quote(chosen.pop('error').name)} holds no errors above zero.")
    return chosen["time"], chosen[quantity], chosen.get("error")


def find(table: Table, wanted: ColumnName, keyword: str) -> Column:
    """The column with this name, in any letter case, or with this number."""
    columns = table.columns
    if isinstance(wanted, str):
        for matches in (
            [column for column in columns if column.name == wanted],
            [column for column in columns if plain(column.name) == plain(wanted.lstrip("#"))],
            [column for column in columns if squeezed(column.name) == squeezed(wanted) != ""],
            [column for column in columns if column.meaning.key == squeezed(wanted) != ""],
        ):
            if len(matches) == 1:
                return matches[0]
            if matches:
                numbers = " and ".join(str(columns.index(column) + 1) for column in matches)
                raise ValueError(
                    f"columns {numbers} are all called {quote(wanted)}: give {hint(keyword)} a number"
                )
        if not wanted.strip().isdecimal():
            names = [column.name for column in columns]
            near = difflib.get_close_matches(wanted.lower(), [name.lower() for name in names], n=1)
            guess = "".join(f" (is it {quote(name)}?)" for name in names if [name.lower()] == near)
            raise ValueError(
                f"no column {quote(wanted)}{guess} for {hint(keyword)}; there are {listing(names)}"
            )
    if not 1 <= int(wanted) <= len(columns):
        raise ValueError(
            f"{hint(keyword)} is {wanted}, but the columns are numbered from 1 to {len(columns)}"
        )
    return columns[int(wanted) - 1]


def candidates(table: Table, role: str) -> dict[Column, float]:
    """The columns whose names fit a role, each with its rank."""
    ranks: dict[Column, float] = {
        column: rank for column in table.columns if (rank := column.meaning.rank(role)) is not None
    }
    by_key = {column.meaning.key: rank for column, rank in ranks.items()}
    for column in table.columns if role != "time" else ():
        if (raw := _raw_name(column, table)) in by_key:
            ranks[column] = by_key[raw] - 0.5
    # x and y are a time and a measurement only in a table that starts with x. Elsewhere they are a centroid.
    if any(column.meaning.key == "x" for column in table.columns[1:]):
        return {column: rank for column, rank in ranks.items() if column.meaning.key not in ("x", "y")}
    return ranks


def _raw_name(column: Column, table: Table) -> str | None:
    """The key of what a column is the corrected form of, such as "rv" for RV_corrected, or None.

    A name such as rv_corr may be the correction itself, and counts only if it has an error of its own.
    """
    match = _CORRECTED.fullmatch(column.meaning.key)
    if match is None or column.meaning.error_of is not None:
        return None
    has_error = match[3] and any(other.meaning.error_of == column.meaning.key for other in table.columns)
    return match[1] or match[2] or (match[3] if has_error else None)


def best_named(ranks: dict[Column, float], role: str) -> list[Column]:
    """The columns that share the best rank.

    An empty column gives way to the next best. So do one of several bands, and a time in words. An
    unreadable measurement never does, since the next best would be something else.
    """
    usable = [
        column
        for column in ranks
        if (column.has_numbers and not column.time_of_day)
        or (role != "time" and column.flaw and column.matrix is None)
    ] or list(ranks)
    least = min((ranks[column] for column in usable), default=0)
    return [column for column in usable if ranks[column] == least]


def by_name(table: Table, role: str, taken: list[Column]) -> Column:
    """The one column, apart from those `taken`, that is best named for a role."""
    ranks = {column: rank for column, rank in candidates(table, role).items() if column not in taken}
    if not ranks:
        raise _no_usual_name(table, role)
    best = best_named(ranks, role)
    if role == "time" and len(best) > 1 and _one_clock(best):
        best = [max(best, key=lambda column: (column.meaning.clock.scale is not None, column.median))]
    if len(best) > 1:
        names = listing(f"{table.columns.index(column) + 1}: {column.name}" for column in best)
        advice = ", or read each as a band with read_lightcurves (--split)" if role == "flux" else ""
        raise ValueError(
            f"the {role} could be any of the columns {names}: pass a name or number as {hint(role)}{advice}"
        )
    others = [column for column in ranks if column is not best[0]]
    if names := listing((column.name for column in others if column.matrix is None), 4):
        table.notes.append(f"For another {role}, pass {hint(role)}: there is also {names}.")
    if bands := [column.matrix.shape[1] for column in others if column.matrix is not None]:
        table.notes.append(f"The file also has {bands[0]} bands, which read_lightcurves (--split) reads.")
    return best[0]


def _no_usual_name(table: Table, role: str) -> ValueError:
    names = listing(column.name for column in table.columns)
    message = f"no column has a usual name for the {role}: pass one of {names} as {hint(role)}"
    if role == "time" and "text" in table.format:
        message += f", or {hint('skip_lines')} if that line is a title"
    if role == "flux" and any(column.meaning.velocity_rank is not None for column in table.columns):
        return HoldsVelocities(f"{message}. {IF_VELOCITIES}")
    return ValueError(message)


def _one_clock(columns: list[Column]) -> bool:
    """Whether columns of times differ only in the zero points that their names state."""
    first, *others = (column.values + (column.meaning.clock.offset or 0) for column in columns)
    return all(column.has_numbers for column in columns) and all(
        np.allclose(first, other, rtol=0, atol=_SAME_TIME, equal_nan=True) for other in others
    )


def is_generic_error(column: Column) -> bool:
    """Whether a column is called an error, of nothing in particular."""
    return column.meaning.error_of is not None and _GENERIC.fullmatch(column.meaning.error_of) is not None


def _error_for(table: Table, quantity: str, value: Column, time: Column) -> Column | None:
    """The column named as the error of `value`, or else as an error of nothing in particular."""
    key = value.meaning.key
    others = [column for column in table.columns if column not in (value, time)]
    errors = [column for column in others if column.meaning.error_of is not None]
    keys = {column.meaning.key for column in table.columns}
    generic = list(filter(is_generic_error, errors))
    for matches in (
        [column for column in errors if column.meaning.error_of == key],
        [column for column in others if column.meaning.key in (f"d{key}", f"s{key}", f"e{key}", f"{key}e")],
        [column for column in generic if _belongs_to(value, column, table, quantity)],
    ):
        if len(matches) == 1:
            return matches[0]
        if matches:
            unclear = matches
            break
    else:
        unclear = [
            column
            for column in errors
            if column not in generic
            and column.has_numbers
            and not column.meaning.auxiliary
            and column.meaning.error_of not in keys | {"time", "t"}
        ]
    if unclear:
        raise ValueError(
            f"the error of {quote(value.name)} may be in {listing(column.name for column in unclear)}: pass "
            f"{hint('error')}, or {hint('error', 'none')} to estimate it"
        )
    if errors:
        names = listing((column.name for column in errors), 4)
        table.notes.append(
            f"No error goes with {quote(value.name)} by name; to use {names}, pass {hint('error')}."
        )
    return None


def _belongs_to(value: Column, error: Column, table: Table, quantity: str) -> bool:
    """Whether a generic `error` is that of `value`, and not of a nearer measurement on another scale."""
    subject = error.meaning.error_of or ""
    magnitudes = value.meaning.flux_unit in ("mag", "mmag")
    if subject.endswith("flux" if magnitudes else ("mag", "magnitude")):
        return False
    if subject == (_raw_name(value, table) or {"rvc": "rv", "avc": "rv"}.get(value.meaning.key)):
        return True
    before = table.columns[: table.columns.index(error)]
    rivals = [column for column in before if column is value or column.meaning.rank(quantity) is not None]
    rivals += [column for column in table.columns if column.meaning.key == subject != ""]
    rivals = [column for column in rivals if column.meaning.key not in ("y", "f") or column is value]
    return (
        not rivals or rivals[-1] is value or abs(rivals[-1].median - value.median) < 0.2 * abs(value.median)
    )


def _by_position(table: Table, quantity: str, chosen: dict[str, Column], estimate: bool) -> None:
    """Without names, take the first columns of numbers as time, measurement and error, if they look so."""
    free = [column for column in table.columns if column.labels is None and column not in chosen.values()]
    free = [
        column for column in free if (column.has_numbers or column.flaw) and not column.time_of_day
    ] or free
    roles = ("time", quantity, "error")
    guessed = [role for role in roles[: 2 if estimate else 3] if role not in chosen]
    # Any column could be the error of a measurement that the user picked, unless just one is left.
    if quantity in chosen and "error" in guessed and len(free) > len(guessed):
        guessed.remove("error")
        table.notes.append(f"If a column holds the errors, pass its number as {hint('error')}.")
    chosen.update(zip(guessed, free, strict=False))
    if "time" not in chosen or quantity not in chosen:
        raise ValueError(f"it has fewer than two columns of numbers, and needs a time and a {quantity}")

    for role in guessed:
        if role in chosen and (reason := _objection(role, quantity, chosen, spare=len(free) > len(guessed))):
            flags = ", ".join(map(hint, roles))
            raise ValueError(
                f"it has no usual column names, and column {table.columns.index(chosen[role]) + 1} {reason}: "
                f"pass the numbers of the columns, from 1, as {flags}; 'none' as the error estimates it"
                + (f". {IF_VELOCITIES}" if quantity == "flux" else "")
            )
    if guessed:
        table.notes.append("The file has no usual column names, so columns are taken in order.")


def _objection(role: str, quantity: str, chosen: dict[str, Column], spare: bool) -> str | None:
    """Why the column taken for `role` may be something else. `spare` says that other columns are left."""
    column = chosen[role]
    if column.flaw:
        return None
    if any(column.meaning.rank(other) is not None for other in ("time", quantity) if other != role):
        return f"is called {quote(column.name)}"
    values = column.values[np.isfinite(column.values)]
    steps = np.diff(values)
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    ordered = min(rising, falling) <= _strays(len(values)) < max(rising, falling)
    if role == "time":
        # Velocities are often listed by instrument, but then their times are large.
        if len(steps) and not ordered and (quantity == "flux" or values.min() < 1000):
            return "is not in order, as times would be"
        if len(steps) and np.all(steps == 1) and values[0] in (0, 1) and spare:
            return "may number the rows"
    elif role == quantity:
        clock = ordered and (2.4e6 < column.median < 2.5e6 or (len(steps) >= 8 and _even(steps)))
        if clock and not np.all(np.abs(values - 1) < 0.2):
            return "looks like a second time"
    elif not looks_like_errors(column, chosen[quantity], quantity):
        return "does not look like errors"
    return None


def looks_like_errors(column: Column, value: Column, quantity: str) -> bool:
    """Whether a column is positive, and small beside a flux or not much larger than a velocity."""
    errors = finite_sample(column.values)
    size = np.abs(finite_sample(value.values))
    if np.count_nonzero(errors < 0) > _strays(len(errors)):
        return False
    return not (len(size) and column.median > (0.5 if quantity == "flux" else 3) * np.percentile(size, 90))


def _strays(rows: int) -> int:
    """How many rows may break a rule: nights out of order, or a bad row."""
    return max(rows // 10, int(rows > 5))


def _even(steps: Array) -> bool:
    """Whether most `steps` are nearly equal, as those of a clock are."""
    typical = np.median(steps)
    return bool(typical != 0 and np.mean(np.abs(steps - typical) < 0.05 * abs(typical)) > 0.7)


def is_blank(column: Column) -> bool:
    return column.flaw is None and not column.unreadable and not np.any(column.values > 0)


def check_readable(table: Table, column: Column, role: str) -> None:
    """Refuse a column in which many cells are no numbers. A few such cells only cost their rows."""
    name = f"the {role} column {quote(column.name)}"
    if column.time_of_day:
        raise ValueError(
            f"{name} holds times of day, and no column has dates like 2024-03-01 to go with them: "
            f"write the dates so, or pass another column as {hint(role)}"
        )
    if column.flaw:
        advice = "" if " pass " in column.flaw else f"; for another column, pass {hint(role)}"
        raise ValueError(f"{name} {column.flaw}{advice}")
    if column.unreadable:
        found = f"has {count(column.unreadable, 'cell')} with no plain number, such as {column.example}"
        if column.unreadable > max(1, len(column.values) // 5):
            raise ValueError(f"{name} {found}: correct them, or pass {hint('decimal')} or {hint(role)}")
        table.notes.append(f"Column {quote(column.name)} {found}.")
