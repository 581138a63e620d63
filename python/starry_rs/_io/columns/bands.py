"""Bands that lie side by side: in columns such as flux_1 and flux_2, or along an array's second axis."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ..names import squeezed
from ..options import ColumnName, ReadOptions, hint
from ..table import Column, Table, listing
from ..units import in_microns, is_wavelength, stated_wavelength
from .choose import best_named, by_name, candidates, choose_columns, find, is_blank, is_generic_error
from .selection import Selection, without

_WAVELENGTH_KEYWORDS = ("TIME_SERIES_DATA_FILTER", "WAVELENGTH", "FILTER")


def one_band(table: Table, quantity: str, options: ReadOptions) -> Selection:
    """The one measurement of a table."""
    value = options.flux if quantity == "flux" else options.velocity
    if quantity == "velocity" and isinstance(value, list):
        value = value[0]
    if quantity == "velocity" and isinstance(options.error, list):
        raise ValueError(f"{hint('error')} is a list, and there is one column of velocities")
    if isinstance(value, list) or isinstance(options.error, list):
        raise ValueError("several columns give several light curves: read them with read_lightcurves")
    return _selection(table, quantity, options.time, value, options.error)


def all_bands(table: Table, options: ReadOptions) -> list[Selection]:
    """Each flux of a table: those that the user names, or those whose names are equally good."""
    fluxes = named_columns(table, options.flux, "flux") or (_likely_fluxes(table) if table.named else [])
    if len(fluxes) > 1:
        return _column_bands(table, fluxes, options)
    errors = [] if options.estimates_errors else named_columns(table, options.error, "error")
    if len(errors) > 1:
        raise ValueError(f"{hint('error')} names {len(errors)} columns, and there is one of fluxes")
    error = errors[0] if errors else options.error
    assert not isinstance(error, list)
    selection = _selection(table, "flux", options.time, fluxes[0] if fluxes else None, error)
    return [selection] if selection.value.matrix is None else _matrix_bands(selection)


def _selection(
    table: Table,
    quantity: str,
    time: ColumnName | None,
    value: ColumnName | Column | None,
    error: ColumnName | Column | None,
) -> Selection:
    chosen = choose_columns(table, quantity, time, value, error)
    return Selection(without(table, chosen), quantity, *chosen)


def named_columns(table: Table, wanted: ColumnName | list[ColumnName] | None, keyword: str) -> list[Column]:
    """The columns in a list, or in text with commas between, unless that is one column's name."""
    if wanted is None:
        return []
    if isinstance(wanted, str) and all(squeezed(column.name) != squeezed(wanted) for column in table.columns):
        wanted = [name.strip() for name in wanted.split(",")]
    return [find(table, name, keyword) for name in (wanted if isinstance(wanted, list) else [wanted])]


def _likely_fluxes(table: Table) -> list[Column]:
    """The columns of bands, or none if there is just one flux. A lone flux beside bands is their sum."""
    ranks = candidates(table, "flux")
    if matrices := {column: rank for column, rank in ranks.items() if column.matrix is not None}:
        return best_named(matrices, "flux")[:1]
    numbered = [column for column in ranks if re.fullmatch(r"flux\d+([nuμ]m|microns?)?", column.meaning.key)]
    best = numbered if len(numbered) > 1 else best_named(ranks, "flux")
    return best if len(best) > 1 else []


def _matrix_bands(whole: Selection) -> list[Selection]:
    assert whole.value.matrix is not None
    table, bands = whole.table, whole.value.matrix.shape[1]
    centres, ranges = table.wavelengths, table.wavelength_ranges
    if centres is not None and len(centres) != bands:
        centres = ranges = None
    labels = [str(band + 1) for band in range(bands)] if centres is None else wavelength_labels(centres)
    return [
        replace(
            whole,
            table=replace(
                table,
                columns=[column.band(band, bands) for column in table.columns],
                notes=table.notes.copy(),
            ),
            value=whole.value.band(band, bands),
            error=None if whole.error is None else whole.error.band(band, bands),
            label=label,
            wavelength=None if centres is None else float(centres[band]),
            wavelength_range=None if ranges is None else ranges[band],
        )
        for band, label in enumerate(labels)
    ]


def wavelength_labels(microns: np.typing.NDArray[np.float64]) -> list[str]:
    """Labels such as "2.875um", with digits enough to differ. Bands at one wavelength are numbered too."""
    for digits in (6, 9):
        labels = [f"{wavelength:.{digits}g}um" for wavelength in microns]
        if len(set(labels)) == len(labels):
            return labels
    return [f"{label}-{number}" for number, label in enumerate(labels, 1)]


def _column_bands(table: Table, fluxes: list[Column], options: ReadOptions) -> list[Selection]:
    if options.time is not None:
        time = find(table, options.time, "time")
    else:
        time = by_name(table, "time", fluxes) if table.named else table.columns[0]
    labels = _labels(fluxes)
    errors = _band_errors(table, fluxes, labels, options)
    if len({time, *fluxes}) <= len(fluxes) or not {time, *fluxes}.isdisjoint(errors):
        raise ValueError("one column is named twice: the time, the fluxes and the errors must all differ")
    # Kept as further columns of every band, the other bands would take memory as their number squared.
    measured = [c for c in table.columns if c.meaning.flux_rank is not None or c.meaning.error_of is not None]
    others = without(table, {time, *fluxes, *errors, *measured})
    return [
        Selection(replace(others, notes=others.notes.copy()), "flux", time, flux, error, label)
        for flux, error, label in zip(fluxes, errors, labels, strict=True)
    ]


def _labels(fluxes: list[Column]) -> list[str]:
    """What tells the columns apart: "g" for flux_g beside flux_r, and "J" for Jmag beside Kmag."""
    names = [re.sub("(?i)(flux|mag(nitude)?)", r" \1 ", column.name) for column in fluxes]
    words = [re.findall(r"[^\s_()\[\]]+", name) for name in names]
    shared = set(words[0]).intersection(*words)
    labels = ["-".join(word for word in own if word not in shared) for own in words]
    if all(labels) and len(set(labels)) == len(labels):
        return labels
    repeated = [
        name for name, times in Counter(column.name.lower() for column in fluxes).items() if times > 1
    ]
    if repeated:
        return [str(number) for number in range(1, len(fluxes) + 1)]
    return [column.name for column in fluxes]


def _band_errors(
    table: Table, fluxes: list[Column], labels: list[str], options: ReadOptions
) -> list[Column | None]:
    """For each flux the error with its name or label, or else that in the next column, or the only one."""
    if options.estimates_errors:
        return [None] * len(fluxes)
    if given := named_columns(table, options.error, "error"):
        if len(given) not in (1, len(fluxes)):
            raise ValueError(f"{hint('error')} names {len(given)} columns for {len(fluxes)} of fluxes")
        return [given[band % len(given)] for band in range(len(fluxes))]

    errors = [column for column in table.columns if column.meaning.error_of is not None]
    subjects = Counter(column.meaning.error_of for column in errors)
    by_subject = {
        column.meaning.error_of: column for column in errors if subjects[column.meaning.error_of] == 1
    }
    following = dict(zip(table.columns, table.columns[1:], strict=False))
    only = errors[0] if len(errors) == 1 and is_generic_error(errors[0]) else None
    found: list[Column | None] = []
    for flux, label in zip(fluxes, labels, strict=True):
        error = by_subject.get(flux.meaning.key) or by_subject.get(squeezed(label))
        if error is None and flux in following and following[flux].meaning.error_of is not None:
            error = following[flux]
        error = error or only
        found.append(None if error is None or is_blank(error) else error)
    used = set(found)
    if None in used and (unused := [c.name for c in errors if c not in used and not is_blank(c)]):
        table.warn(f"Some bands have no error by name; to use {listing(unused, 4)}, pass {hint('error')}.")
    return found


def with_wavelength(selection: Selection) -> Selection:
    """The selection with the wavelength that a column, the flux's name or a keyword gives."""
    if selection.wavelength is not None:
        return selection
    table = selection.table
    if table.wavelengths is not None and len(table.wavelengths) == 1:
        ends = None if table.wavelength_ranges is None else table.wavelength_ranges[0]
        return replace(selection, wavelength=float(table.wavelengths[0]), wavelength_range=ends)
    constant = [column for column in table.columns if _is_constant(column)]
    for column in filter(is_wavelength, constant):
        if (centre := in_microns(column, column.values[:1])) is not None:
            half = [other.values[0] for other in constant if other.alias == "half_width"]
            ends = centre + np.array([-half[0], half[0]]) if half and half[0] < centre[0] else None
            return replace(selection, wavelength=float(centre[0]), wavelength_range=ends)
    texts = [
        selection.value.name,
        selection.label,
        *(table.keywords.get(key, "") for key in _WAVELENGTH_KEYWORDS),
    ]
    return replace(selection, wavelength=next(filter(None, map(stated_wavelength, texts)), None))


def _is_constant(column: Column) -> bool:
    return column.has_numbers and bool(np.all(column.values == column.values[0]))
