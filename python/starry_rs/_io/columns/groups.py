"""Rows that belong together: those that the user selects, and those of each star, band or instrument."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data.observations import Mask
from ..names import plain, squeezed
from ..options import AUTOMATIC, ReadOptions, hint
from ..table import Column, Table, finite_sample, listing, quote
from ..units import in_microns, is_wavelength
from .bands import wavelength_labels
from .choose import find
from .selection import Selection

_STAR = re.compile(r"star(name|id)|target|object")
# These name stars only if their values repeat: with one to a row they name frames or spectra.
_CATALOGUE = re.compile(
    r"(star|target|obj|object|host|system|simbad)?(name|id)?|sourceid|karmn"
    r"|(hd|hip|gj|gl|tic|toi|kic|koi|epic|gaia|2mass)(id|no|number)?"
)
_STAR_NAME = re.compile(
    r"(?i)(hd|hip|hr|gj|gl|bd|cd|tic|toi|kic|koi|epic|k2|kepler|wasp|hat-?p)[ _+-]*\d+.{0,6}"
)
_INDICATOR = re.compile(r"bis(span)?|fwhm|(log)?rhk|s(index|mw|value|hk)|halpha|contrast|crx|dlw")
_BAND = re.compile(r"filt(er)?(id|name|code)?|fid|(pass)?band|wave(length)?|channel")
_INSTRUMENT = re.compile(
    r"(ins(t|tr|trument)?|tel(escope)?|obs(erver|ervatory)?|site|cam(era)?|detector)(name|id|code)?"
    r"|scope|spectrograph|spec|facility|mission|survey|dataset|set|source"
)
_VISIT = re.compile(r"(night|visit|sector|quarter|campaign)(id|no|num|number)?|scan(dir|direction)")
_LEAST_ROWS = 5
_FLAG = re.compile(
    r"(in|out)(of)?(transit|eclipse)?|oot|ooe|transit|eclipse|(in|e)gress|pre|post|before|during|after"
    r"|good|bad|ok|poor|yes|no|y|n|t|f|true|false|keep|kept|reject(ed)?|outlier|clipped|clear|cloudy?"
)
_DIVIDING_UCD = re.compile(r"instr(\.filter|\.bandpass|\.tel|\.obsty|;|$)|obs\.observer")
# A column without a name is taken for the instrument's only if it has no more labels than this.
_MOST_INSTRUMENTS = 20
_NO_INSTRUMENT = re.compile("transit|eclipse|phase|flag|grade|quality")
# Levels are apart if they differ by this many median absolute deviations, which is four standard deviations.
_LEVELS_APART = 6
_BLANK = "unlabelled"


def selected_rows(table: Table, options: ReadOptions) -> Mask | None:
    """The rows that `select` asks for, or None for all."""
    keep = np.ones(table.rows, dtype=bool)
    for name, value in _conditions(options):
        column = find(table, name, "select")
        if value != "*":
            matching = keep & _equal(column, value)
            if not matching.any():
                present = listing(distinct(column.take(keep)))
                raise ValueError(
                    f"no row has {quote(f'{name}={value}')} for {hint('select')}; the values are {present}"
                )
            keep = matching
    return None if keep.all() else keep


def _conditions(options: ReadOptions) -> list[tuple[str, str]]:
    pairs = (condition.partition("=") for condition in options.select.split(",")) if options.select else ()
    return [(name.strip(), value.strip()) for name, _, value in pairs]


def settled_columns(table: Table, options: ReadOptions) -> set[str]:
    """The names of the columns that `select` speaks of. If they still vary, the user wants it so."""
    return {find(table, name, "select").name for name, _ in _conditions(options)}


def splitting_column(table: Table, options: ReadOptions) -> str | None:
    """The name of the column that the user gave as `split`."""
    if options.split is None or options.split == AUTOMATIC:
        return None
    return find(table, options.split, "split").name


def _equal(column: Column, value: str) -> Mask:
    if column.labels is not None:
        exact = column.labels == value  # Filters r and R differ.
        matching: Mask = exact if exact.any() else np.char.lower(column.labels) == plain(value)
        return matching[column.label_index]
    try:
        number = float({"true": "1", "false": "0"}.get(value.lower(), value))
    except ValueError:
        number = np.nan
    return np.isclose(column.values, number, rtol=1e-7, atol=0)


def distinct(column: Column) -> list[str]:
    """The different values of a column, as text."""
    values = column.groups[0]
    if column.labels is not None:
        return sorted(str(label) for label in values if label)
    return [f"{value:.9g}" for value in values[np.isfinite(values)][:10_000]]


def _varies_in_groups(column: Column) -> bool:
    """Whether a column has several values that each mark a group of rows, and are no measurements."""
    values = len(distinct(column))
    return values > 1 and (column.labels is not None or 2 * values <= len(column.values))


def _is_nameless(column: Column) -> bool:
    return re.fullmatch(r"col\d+", column.name) is not None


def _is_whole(column: Column) -> bool:
    return column.has_numbers and not np.any(finite_sample(column.values) % 1 > 0)


def _is_instrument(column: Column) -> bool:
    """Whether a column's name, its description, or for lack of both its few labels, say "instrument"."""
    if _is_flag(column):
        return False
    if _INSTRUMENT.fullmatch(column.meaning.key) or _DIVIDING_UCD.search(column.ucd.lower()):
        if column.labels is None:
            return _is_whole(column)
        return len(distinct(column)) <= max(len(column.values) // 2, min(len(column.values) - 1, 5), 2)
    if column.labels is None or not _is_nameless(column):
        return False
    return len(distinct(column)) <= min(_MOST_INSTRUMENTS, max(1, len(column.values) // 2))


def _names_stars(column: Column) -> bool:
    """Whether a column's name, or its labels such as "HD 10700", say which star each row is of."""
    key = column.meaning.key
    if _STAR.fullmatch(key):
        return True
    if column.labels is None:
        named = bool(key and _CATALOGUE.fullmatch(key)) and _is_whole(column)
    else:
        stars = sum(bool(_STAR_NAME.fullmatch(label)) for label in column.labels[:100])
        named = bool(key and _CATALOGUE.fullmatch(key)) or 2 * stars > len(column.labels[:100])
    return named and 2 * len(column.groups[0]) <= len(column.values)


def without_indicators(selection: Selection, settled: set[str]) -> Selection:
    """Velocities without the rows of activity indicators such as BIS, which pyaneti stacks below them."""
    for column in selection.table.columns:
        if column.labels is not None and column.name not in settled:
            is_indicator = np.array([bool(_INDICATOR.fullmatch(squeezed(text))) for text in column.labels])
            rows = is_indicator[column.label_index]
            if rows.any() and not rows.all():
                names = listing(distinct(column.take(rows)))
                selection.table.notes.append(f"Left out the rows of {names}, which are no velocities.")
                return selection.take(~rows)
    return selection


def _dividing(table: Table, settled: set[str]) -> tuple[list[Column], list[Column]]:
    """The columns that surely divide the rows into stars or bands, and those that seem to divide them."""
    sure, likely = [], []
    for column in table.columns:
        if column.name in settled:
            continue
        key = column.meaning.key
        if _names_stars(column) or _BAND.fullmatch(key):
            if _varies_in_groups(column):
                sure.append(column)
        elif (is_wavelength(column) or _is_instrument(column)) and _varies_in_groups(column):
            likely.append(column)
    return sure, likely


def _marks_levels(column: Column, measured: Column) -> bool:
    """Whether a column of a few labels, whatever its name, marks groups of rows at different levels."""
    if column.labels is None and not (_is_nameless(column) and _is_whole(column)):
        return False
    if _NO_INSTRUMENT.search(column.meaning.key) or not 1 < len(distinct(column)) <= _MOST_INSTRUMENTS:
        return False
    kinds, marks = column.groups
    groups = [finite_sample(measured.values[marks == mark]) for mark in range(len(kinds))]
    groups = [values for values in groups if len(values) >= 3]
    levels = [np.median(values) for values in groups]
    scatter = [np.median(np.abs(values - level)) for values, level in zip(groups, levels, strict=True)]
    return len(groups) > 1 and bool(np.ptp(levels) > _LEVELS_APART * max(scatter))


def row_labels(selection: Selection, settled: set[str], options: ReadOptions) -> NDArray[np.str_] | None:
    """Each row's instrument, night and scan direction in a light curve. Mixed stars or bands are refused."""
    table = selection.table
    sure, likely = _dividing(table, settled)
    for column in sure:
        _refuse_mixture(column, options, f", or split={column.name!r} to read_lightcurves (--split) for each")
    labels, index = [""], np.zeros(selection.rows, dtype=np.intp)
    used: list[str] = []
    for column in table.columns:
        if column in likely or (column.name not in settled and _is_visit(column)):
            names, group = _groups(table, column)
            prefix = column.meaning.key if column.labels is None and not is_wavelength(column) else ""
            pairs, finer = (
                Column("", index * len(names) + group).groups if used else (range(len(names)), group)
            )
            if len(pairs) > len(labels):
                parts = (divmod(pair, len(names)) for pair in pairs)
                labels = [f"{labels[old]}-{prefix}{names[new]}".removeprefix("-") for old, new in parts]
                index = finer
                used.append(column.name)
    if used:
        table.notes.append(
            f"Rows are labelled by {listing(used)}, and a fit gives each label its own scale: "
            f"{hint('select', ','.join(f'{name}=*' for name in used))} keeps them together."
        )
        return np.array(labels)[index]
    for column in table.columns:
        if column.name not in settled and _marks_levels(column, selection.value):
            table.warn(
                f"Column {quote(column.name)} has the values {listing(distinct(column), 6)}, and their rows "
                "are read as one light curve. If they are instruments or filters, take them apart with "
                f"read_lightcurves and {hint('split', column.name)}; {hint('select', column.name + '=*')} "
                "keeps them together."
            )
    return None


def _is_visit(column: Column) -> bool:
    """Whether a column marks nights, visits or scan directions, each with rows enough to set a scale."""
    if not _VISIT.fullmatch(column.meaning.key) or _is_flag(column):
        return False
    return 1 < len(distinct(column)) <= len(column.values) / _LEAST_ROWS


def _is_flag(column: Column) -> bool:
    """Whether a column's labels are words such as "good" and "bad", or "in" and "out" of transit."""
    return column.labels is not None and all(_FLAG.fullmatch(squeezed(text)) for text in distinct(column))


def _refuse_mixture(column: Column, options: ReadOptions, further_advice: str = "") -> None:
    values = distinct(column)
    example = ",".join(filter(None, (options.select, f"{column.name}={values[0]}")))
    raise ValueError(
        f"it mixes rows whose {quote(column.name)} is {listing(values, 6)}: pass "
        f"{hint('select', example)} for one, or * as the value for all{further_advice}"
    )


def split_rows(selection: Selection, by: str | None, settled: set[str]) -> list[Selection]:
    """A selection for each value of the column `by`, or else for each star, band and instrument."""
    if by is None:
        sure, likely = _dividing(selection.table, settled)
        names = [column.name for column in sorted(sure + likely, key=lambda c: not is_wavelength(c))]
    else:
        names = [by]
    parts = [selection]
    for name in names:
        finer = [piece for part in parts for piece in _split_by(part, name)]
        # A channel's number beside its wavelength divides nothing further.
        if len(finer) > len(parts) or by is not None:
            parts = finer
    return parts


def _split_by(selection: Selection, name: str) -> list[Selection]:
    labels, group = _groups(selection.table, _further_column(selection.table, name))
    order = np.argsort(group, kind="stable")
    rows = np.split(order, np.cumsum(np.bincount(group))[:-1])
    prefix = f"{selection.label}-" if selection.label else ""
    return [
        replace(selection.take(own), label=prefix + label) for label, own in zip(labels, rows, strict=True)
    ]


def _further_column(table: Table, name: str) -> Column:
    for column in table.columns:
        if column.name == name and 0 < len(distinct(column)) < max(len(column.values), _MOST_INSTRUMENTS):
            return column
    raise ValueError(
        f"column {quote(name)} does not divide the rows into groups: pass another as {hint('split')}"
    )


def _groups(table: Table, column: Column) -> tuple[list[str], NDArray[Any]]:
    """A column's labels, and each row's index among them. Numbers rise; text is in the file's order."""
    if column.labels is not None:
        texts, group = column.groups
        for sentence in column.warnings:
            table.warn(sentence)
        # Filters r and R differ, and so do HARPS and HARPS+. But "HARPS", "harps" and "HARPS." do not.
        words = (text.rstrip(".,;:") for text in texts)
        spellings = Counter(squeezed(word) for word in words if len(word) > 3 and word[-1].isalnum())
        if alike := sorted(str(text) for text in texts if spellings[squeezed(text)] > 1):
            table.warn(
                f"{listing(alike, 6)} in {quote(column.name)} are kept apart: if one, spell them alike."
            )
        return [str(text) or _BLANK for text in texts], group
    numbers, group = column.groups
    microns = in_microns(column, numbers) if is_wavelength(column) else None
    if microns is not None:
        return wavelength_labels(microns), group
    return [_BLANK if np.isnan(number) else f"{number:.12g}" for number in numbers], group


def instruments(
    selection: Selection, by: str | None, settled: set[str], options: ReadOptions
) -> NDArray[Any] | None:
    """For velocities, each row's instrument, from the column `by` or the one that seems to name them."""
    table = selection.table
    for column in _dividing(table, settled | {by or ""})[0]:
        if _names_stars(column):
            _refuse_mixture(column, options)
    if by is None:
        found = [column for column in table.columns if _is_instrument(column)]
        if not found:
            for column in table.columns:
                if column.name not in settled and _marks_levels(column, selection.value):
                    table.warn(
                        f"The velocities differ in level by {quote(column.name)}, and are read as one "
                        f"instrument's. If it names instruments, pass {hint('split', column.name)}."
                    )
            return None
        # A spectrograph says more than the telescope that feeds it.
        chosen = max(found, key=lambda c: (c.meaning.key.startswith(("ins", "spec")), len(distinct(c))))
    else:
        chosen = _further_column(table, by)
    labels, group = _groups(table, chosen)
    table.notes.append(f"Instruments are from {quote(chosen.name)}: {listing(labels, 8)}.")
    return np.asarray(np.array(labels)[group])
