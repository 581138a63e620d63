"""What a reader needs to interpret a result and to make it again: the data, the options and the priors."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from ..records import Report
from ..sections import Section, Table
from ..table import prior_text

_MOST_UNFOLDED_FILES = 3


def data_sections(files: Sequence[Mapping[str, Any]]) -> list[Section]:
    """A row for each data set, and what its reader chose."""
    rows = [[file["label"], str(file["n"]), str(file["dropped"]), f"{file['chi2']:.2f}"] for file in files]
    notes = []
    for file in files:
        read = [f"From {file['source']}."] if file["source"] else []
        if steps := [*read, *file.get("notes", [])]:
            notes.append([file["label"], " ".join(steps)])
    return [
        Section("Data", [Table(rows, ["", "points", "dropped", "χ²"])] if rows else []),
        Section("How each was read", [Table(notes)] if notes else [], len(notes) > _MOST_UNFOLDED_FILES),
    ]


def clock_sentence(report: Report) -> str:
    """A sentence that gives the zero point and the scale of a result's times."""
    offset, scale = report.get("time_offset"), report.get("time_scale")
    if offset is None:
        sentence = "Times are in days, from a zero point that the data do not state"
    else:
        sentence = f"Times are Julian dates minus {offset:.12g}" if offset else "Times are Julian dates"
    return f"{sentence}, in {scale.upper()}." if scale else f"{sentence}."


def option_sections(report: Report) -> list[Section]:
    """The keywords that `fit` was given, and the priors. A result of the first release recorded neither."""
    options = report["options"]
    # An option that was not given was the fit's to choose, whatever value is recorded for it.
    names = options.get("given", [name for name, value in options.items() if value])
    rows = [[name, _value_text(options[name])] for name in names]
    priors = _prior_rows(report)
    return [
        Section("Options", [Table(rows)] if rows else []),
        Section("Priors", [Table(priors)] if priors else []),
    ]


def _value_text(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, Mapping):
        return ", ".join(f"{name}: {_item_text(item)}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(_item_text, value)) or "none"
    return str(value)


def _item_text(item: Any) -> str:
    return f"({_value_text(item)})" if isinstance(item, list | tuple) else _value_text(item)


def _prior_rows(report: Report) -> list[list[str]]:
    names = [*report.get("priors", {}), *report.get("bounds", {}), *report.get("noise_ranges", {})]
    return [[name, prior_text(report, name)] for name in dict.fromkeys(names)]
