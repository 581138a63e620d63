"""Which columns are the time, the flux and the error."""

from __future__ import annotations

import difflib
import re

import numpy as np

from .._base.arrays import Array
from .._data.observations import count
from .names import plain, squeezed
from .options import Options, hint
from .table import Column, Table, listing, quote

_ROLES = ("time", "flux", "error")
# What an error column may say that it is the error of, and still mean "of the measurement".
_GENERIC = re.compile(
    r"(|1|one|phot(ometric|ometry|on)?|obs|meas(urement)?|data|tot(al)?|standard|bars?|rel(ative)?|norm|lc|y)"
    r"(|f|flux|m|mag(nitude)?)"
)


def choose_columns(table: Table, options: Options) -> tuple[Column, Column, Column | None]:
    """The time, flux and error columns: those that the user names, and the best named among the rest."""
    estimate = isinstance(options.error, str) and options.error.lower() == "none"
    wanted = {"time": options.time, "flux": options.flux, "error": None if estimate else options.error}
    chosen = {role: find(table, name, role) for role, name in wanted.items() if name is not None}
    if len(set(chosen.values())) < len(chosen):
        raise ValueError(
            "one column is named twice: the time, the flux and the error must be different columns"
        )
    if not table.named:
        _by_position(table, chosen, estimate)
    for role in ("time", "flux"):
        if role not in chosen:
            chosen[role] = _by_name(table, role, list(chosen.values()))
    if (
        "error" not in chosen
        and not estimate
        and (error := _error_for(table, chosen["flux"], chosen["time"]))
    ):
        chosen["error"] = error
    if options.error is None and "error" in chosen and _is_blank(chosen["error"]):
        table.notes.append(f"Column {quote(chosen.pop('error').name)} holds no errors above zero.")
    for role, column in chosen.items():
        _check_readable(table, column, role)
    return chosen["time"], chosen["flux"], chosen.get("error")


def find(table: Table, wanted: str | int, keyword: str) -> Column:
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


def _by_name(table: Table, role: str, taken: list[Column]) -> Column:
    ranks = {
        column: rank
        for column in table.columns
        if column not in taken and (rank := getattr(column.meaning, f"{role}_rank")) is not None
    }
    # x and y are a time and a flux only in a table that starts with x. Elsewhere they are a centroid.
    keys = [column.meaning.key for column in table.columns]
    if "x" in keys[1:]:
        ranks = {column: rank for column, rank in ranks.items() if column.meaning.key not in ("x", "y")}
    if not ranks:
        names = listing(column.name for column in table.columns)
        title = f", or {hint('skip_lines')} if that line is a title" * (
            role == "time" and "text" in table.format
        )
        raise ValueError(
            f"no column has a usual name for the {role}: pass one of {names} as {hint(role)}{title}"
        )
    # An empty column gives way to the next best. So does a time of day in text, but never an unreadable flux.
    usable = [column for column in ranks if column.has_numbers or (role == "flux" and column.flaw)] or list(
        ranks
    )
    best = [column for column in usable if ranks[column] == min(ranks[other] for other in usable)]
    if len(best) > 1:
        names = listing(f"{table.columns.index(column) + 1}: {column.name}" for column in best)
        raise ValueError(
            f"the {role} could be any of the columns {names}: pass a name or number as {hint(role)}"
        )
    if others := [column.name for column in ranks if column is not best[0]]:
        table.notes.append(f"For another {role}, pass {hint(role)}: there is also {listing(others, 4)}.")
    return best[0]


def _error_for(table: Table, flux: Column, time: Column) -> Column | None:
    """The column named as the error of `flux`, or else as an error of nothing in particular."""
    key = flux.meaning.key
    others = [column for column in table.columns if column not in (flux, time)]
    errors = [column for column in others if column.meaning.error_of is not None]
    keys = {column.meaning.key for column in table.columns}
    generic = [column for column in errors if _GENERIC.fullmatch(column.meaning.error_of or "")]
    for matches in (
        [column for column in errors if column.meaning.error_of == key],
        [column for column in others if column.meaning.key in (f"d{key}", f"s{key}", f"e{key}", f"{key}e")],
        [column for column in generic if _belongs_to(flux, column, table)],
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
            f"the error of {quote(flux.name)} may be in {listing(column.name for column in unclear)}: pass "
            f"{hint('error')}, or {hint('error', 'none')} to estimate it"
        )
    if errors:
        names = listing((column.name for column in errors), 4)
        table.notes.append(
            f"No error goes with {quote(flux.name)} by name; to use {names}, pass {hint('error')}."
        )
    return None


def _belongs_to(flux: Column, error: Column, table: Table) -> bool:
    """Whether a generic `error` is that of `flux`, and not of a nearer brightness on another scale."""
    magnitudes = flux.meaning.flux_unit in ("mag", "mmag")
    if (error.meaning.error_of or "").endswith("flux" if magnitudes else ("mag", "magnitude")):
        return False
    before = table.columns[: table.columns.index(error)]
    rivals = [column for column in before if column is flux or column.meaning.flux_rank is not None]
    rivals += [column for column in table.columns if column.meaning.key == error.meaning.error_of != ""]
    rivals = [column for column in rivals if column.meaning.key not in ("y", "f") or column is flux]
    return not rivals or rivals[-1] is flux or abs(rivals[-1].median - flux.median) < 0.2 * abs(flux.median)


def _by_position(table: Table, chosen: dict[str, Column], estimate: bool) -> None:
    """Without names, take the first columns of numbers as time, flux and error, if their values agree."""
    free = [column for column in table.columns if column.labels is None and column not in chosen.values()]
    free = [column for column in free if column.has_numbers or column.flaw] or free
    guessed = [role for role in _ROLES[: 2 if estimate else 3] if role not in chosen]
    # Any column could be the error of a flux that the user picked, unless just one is left.
    if "flux" in chosen and "error" in guessed and len(free) > len(guessed):
        guessed.remove("error")
        table.notes.append(f"If a column holds the errors, pass its number as {hint('error')}.")
    chosen.update(zip(guessed, free, strict=False))
    if "time" not in chosen or "flux" not in chosen:
        raise ValueError("it has fewer than two columns of numbers; a light curve needs a time and a flux")

    for role in guessed:
        if role in chosen and (doubt := _doubt(role, chosen, spare=len(free) > len(guessed))):
            flags = ", ".join(map(hint, _ROLES))
            raise ValueError(
                f"it has no usual column names, and column {table.columns.index(chosen[role]) + 1} {doubt}: "
                f"pass the numbers of the columns, from 1, as {flags}; 'none' as the error estimates it"
            )
    if guessed:
        table.notes.append("The file has no usual column names, so columns are taken in order.")


def _doubt(role: str, chosen: dict[str, Column], spare: bool) -> str | None:
    """Why the column taken for `role` may be something else. `spare` says that other columns are left."""
    column = chosen[role]
    meaning = column.meaning
    if column.flaw:
        return None
    if (meaning.time_rank is not None and role != "time") or (
        meaning.flux_rank is not None and role != "flux"
    ):
        return f"is called {quote(column.name)}"
    values = column.values[np.isfinite(column.values)]
    steps = np.diff(values)
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    strays = max(len(values) // 10, int(len(values) > 5))  # Nights out of order, or a bad row.
    ordered = min(rising, falling) <= strays < max(rising, falling)
    if role == "time":
        if len(steps) and not ordered:
            return "is not in order, as times would be"
        if len(steps) and np.all(steps == 1) and values[0] in (0, 1) and spare:
            return "may number the rows"
    elif role == "flux":
        clock = ordered and (2.4e6 < column.median < 2.5e6 or (len(steps) >= 8 and _even(steps)))
        if clock and not np.all(np.abs(values - 1) < 0.2):
            return "looks like a second time"
    else:
        flux = chosen["flux"]
        size = np.abs(flux.values[np.isfinite(flux.values)])
        if np.count_nonzero(values < 0) > strays or (
            len(size) and column.median > 0.5 * np.percentile(size, 90)
        ):
            return "does not look like errors"
    return None


def _even(steps: Array) -> bool:
    """Whether most `steps` are nearly equal, as those of a clock are."""
    typical = np.median(steps)
    return bool(typical != 0 and np.mean(np.abs(steps - typical) < 0.05 * abs(typical)) > 0.7)


def _is_blank(column: Column) -> bool:
    return column.flaw is None and not column.unreadable and not np.any(column.values > 0)


def _check_readable(table: Table, column: Column, role: str) -> None:
    """A few cells that are no numbers cost their rows. Many mean that the column is misunderstood."""
    name = f"the {role} column {quote(column.name)}"
    if column.flaw:
        advice = "" if " pass " in column.flaw else f"; for another column, pass {hint(role)}"
        raise ValueError(f"{name} {column.flaw}{advice}")
    if column.unreadable:
        found = f"has {count(column.unreadable, 'cell')} with no plain number, such as {column.example}"
        if column.unreadable > max(1, len(column.values) // 5):
            raise ValueError(f"{name} {found}: correct them, or pass {hint('decimal')} or {hint(role)}")
        table.notes.append(f"Column {quote(column.name)} {found}.")
