"""Which rows belong to the light curve: one band's, and none that is flagged."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from .._data.observations import count
from .choose import find
from .names import plain
from .options import Options, hint
from .table import Column, Table, listing, quote

Mask = NDArray[np.bool_]

_QUALITY = re.compile(r"(sap|data)?quality(flags?)?|qflag|dq|catflags")
_OTHER_FLAGS = re.compile(r".*(flags?|mask(ed)?)|good|bad|outlier|valid")
_BAND = re.compile(
    r"filt(er)?(id|name|code)?|fid|(pass)?band|wave(length)?|channel|star(name|id)|target|object"
)


def selected_rows(table: Table, options: Options) -> Mask:
    """The rows that `select` asks for. Without it, a file that mixes bands or stars is ambiguous."""
    keep = np.ones(len(table.columns[0].values), dtype=bool)
    settled = []
    for condition in options.select.split(",") if options.select else ():
        name, _, value = (part.strip() for part in condition.partition("="))
        column = find(table, name, "select")
        settled.append(column)
        if value != "*":
            matching = keep & _equal(column, value)
            if not matching.any():
                present = listing(_distinct(column, keep))
                raise ValueError(
                    f"no row has {quote(condition)} for {hint('select')}; the values are {present}"
                )
            keep = matching
    if not keep.all():
        table.notes.append(f"Selected {count(int(keep.sum()), 'row')} of {len(keep)} by {options.select!r}.")

    for column in table.columns:
        stars = column.meaning.key == "name" and "AAVSO" in table.format
        if column not in settled and (stars or _BAND.fullmatch(column.meaning.key)):
            values = _distinct(column, keep)
            if len(values) > 1 and (column.labels is not None or 2 * len(values) <= keep.sum()):
                example = ",".join(filter(None, (options.select, f"{column.name}={values[0]}")))
                raise ValueError(
                    f"it mixes rows whose {quote(column.name)} is {listing(values, 6)}: pass "
                    f"{hint('select', example)} for one, or * as the value for all"
                )
    return keep


def _equal(column: Column, value: str) -> Mask:
    if column.labels is not None:
        exact: Mask = column.labels == value  # Filters r and R differ.
        return exact if exact.any() else np.char.lower(column.labels) == plain(value)
    try:
        number = float({"true": "1", "false": "0"}.get(value.lower(), value))
    except ValueError:
        number = np.nan
    return np.isclose(column.values, number, rtol=1e-7, atol=0)


def _distinct(column: Column, rows: Mask) -> list[str]:
    if column.labels is not None:
        return [str(label) for label in np.unique(column.labels[rows]) if label]
    values = column.values[rows]
    return [f"{value:.9g}" for value in np.unique(values[np.isfinite(values)])[:10_000]]


def unflagged_rows(table: Table, rows: Mask, options: Options) -> Mask:
    """Those of `rows` in which no quality column has a bit of `quality_mask` set."""
    mask = -1 if options.quality_mask is None else options.quality_mask
    keep = rows.copy()
    for column in table.columns:
        key = column.meaning.key
        if not mask or not (_QUALITY.fullmatch(key) or _OTHER_FLAGS.fullmatch(key) or key == "accepted"):
            continue
        flags = np.nan_to_num(column.values, posinf=0, neginf=0)
        if key == "accepted" and column.has_numbers:  # The Exoplanet Archive's: 1 for a good row.
            flagged = column.values == 0
        elif _QUALITY.fullmatch(key) and column.has_numbers and np.all(flags == np.round(flags)):
            flagged = (flags.astype(np.int64) & mask) != 0
        else:
            if len(_distinct(column, rows)) > 1:
                table.notes.append(
                    f"Column {quote(column.name)} drops no rows; to apply it, pass {hint('select')}."
                )
            continue
        if lost := int(np.count_nonzero(keep & flagged)):
            keep &= ~flagged
            name, remedy = quote(column.name), hint("quality_mask", 0)
            if not keep.any():
                raise ValueError(f"column {name} flags every row as bad: pass {remedy} to keep them")
            table.notes.append(f"Dropped {count(lost, 'row')} flagged in {name}; {remedy} keeps them.")
    return keep
