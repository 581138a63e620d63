"""What a reader needs to interpret a result and to make it again: the data, options, priors and system."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element

from ..._io.system_text import system_text
from ..._model.system import System
from ..numbers import digits
from ..records import Report
from .elements import bullets, element, folded, listing, table

_ONLY_FOR_SAMPLING = ("sampler", "steps", "walkers", "seed")
_MOST_UNFOLDED_FILES = 3
_LONGEST_LINE = 2000  # of the system, which may list an exposure for each of millions of samples


def data_parts(files: Sequence[Mapping[str, Any]]) -> list[Element]:
    """A row for each data set, and what its reader chose."""
    if not files:
        return []
    rows = [
        [file["label"], *(str(file.get(key, 0)) for key in ("n", "dropped")), f"{file['chi2']:.2f}"]
        for file in files
    ]
    notes = []
    for file in files:
        if file.get("source") or file.get("notes"):
            source = f", from {file['source']}" if file.get("source") else ""
            notes += [element("p", f"{file['label']}{source}:"), bullets(file.get("notes", []), "notes")]
    if notes and len(files) > _MOST_UNFOLDED_FILES:
        notes = [folded("How each was read", *notes)]
    return [element("h3", "Data"), table(rows, ["", "points", "dropped", "χ²"]), *notes]


def clock_sentence(report: Report) -> str:
    offset, scale = report.get("time_offset"), report.get("time_scale")
    if offset is None:
        sentence = "Times are in days, from a zero point that the data do not state"
    else:
        sentence = f"Times are Julian dates minus {offset:.12g}" if offset else "Times are Julian dates"
    return f"{sentence}, in {scale.upper()}." if scale else f"{sentence}."


def option_parts(report: Report) -> list[Element]:
    """The keywords of `fit`, and the priors, if the result records them."""
    if not report["options"]:
        return []
    options = dict(report["options"])
    if not options.get("sample"):
        options = {name: value for name, value in options.items() if name not in _ONLY_FOR_SAMPLING}
    unused = [name for name, value in options.items() if _is_unused(name, value)]
    rows = [[name, _value_text(value)] for name, value in options.items() if name not in unused]
    parts = [element("h3", "Options"), table(rows)]
    parts.append(element("p", f"Off, or not given: {', '.join(unused)}.", kind="faint"))
    if priors := _prior_rows(report):
        parts += [element("h3", "Priors"), table(priors)]
    return parts


def _is_unused(name: str, value: Any) -> bool:
    # These differ from their defaults when they are false, zero or empty.
    if name in ("nonnegative", "search", "maps", "lmax", "exposure_time", "seed"):
        return value is None
    return not value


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
    rows = [
        [name, f"Gaussian, {prior['mean']:.15g} ± {digits(prior['sigma'])}"]
        for name, prior in report.get("priors", {}).items()
    ]
    rows += [
        [name, f"between {ends['min']:.15g} and {ends['max']:.15g}"]
        for name, ends in report.get("bounds", {}).items()
    ]
    return rows


def system_parts(system: System, title: str) -> list[Element]:
    lines = [
        line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]} ..."
        for line in system_text(system).split("\n")[:-1]
    ]
    return [
        element("h3", title),
        element(
            "p", "As in best_system.toml. Whatever was not fitted was held at its value here.", kind="faint"
        ),
        listing(lines),
    ]
