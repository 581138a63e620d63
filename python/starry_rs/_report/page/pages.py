"""The page of one fit, and that of many bands. Both give the warnings before any number."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

from ..numbers import listed
from ..records import Content
from ..spectrum import WAVELENGTHS, Columns
from . import settings, tables
from .citations import citation_list, version_of
from .elements import bullets, document, element
from .pictures import figures

NAME = "report.html"


def fit_page(content: Content, pictures: Mapping[str, bytes]) -> bytes:
    """The page of one result, with these PNG files."""
    report, system = content.report, content.system
    whose = "" if len(content.systems) < 2 else " (the first light curve's, where they differ)"
    sections = {
        "Warnings": _warnings(report["warnings"]),
        "Results": tables.result_tables(report, system.names),
        "Pictures": figures(pictures),
        "Settings": [
            *settings.data_parts(report["files"]),
            *settings.option_parts(report),
            *settings.system_parts(system, f"The best system{whose}"),
        ],
        "What to cite": citation_list(report, system),
    }
    labels = [file["label"] for file in report["files"] if file["source"] or len(report["files"]) > 1]
    title = f"Fit of {listed(labels)}" if labels else "Fit of a light curve"
    return document(title, f"Made by {version_of(report)}. {settings.clock_sentence(report)}", sections)


def bands_page(
    bands: Mapping[str, Content],
    warnings: Sequence[str],
    printed: Sequence[str],
    spectrum: Columns,
    pictures: Mapping[str, bytes],
) -> bytes:
    """The page of bands that were fitted one by one, with the lines of their `printed` table."""
    sections = {"Warnings": _warnings(warnings)}
    if not bands:
        return document("Fit of bands", "No band could be fitted.", sections)
    label, first = next(iter(bands.items()))
    sections["Results"] = tables.printed_section(["Each band, fitted on its own", *printed], {})
    if spectrum:
        units = dict.fromkeys(WAVELENGTHS, "µm")
        sections["Results"] += [element("h3", "The spectrum"), tables.column_table(spectrum, units)]
    sections["Pictures"] = figures(pictures)
    files = [{**band.report["files"][0], "label": name} for name, band in bands.items()]
    sections["Settings"] = [
        *settings.data_parts(files),
        *settings.option_parts(first.report),
        *settings.system_parts(first.system, f"The best system of the first band, {label}"),
    ]
    sections["What to cite"] = citation_list(first.report, first.system)
    subtitle = f"Made by {version_of(first.report)}. Each band's folder has a page of its own, with pictures."
    return document(f"Fit of {len(bands)} band{'s' if len(bands) > 1 else ''}", subtitle, sections)


def _warnings(warnings: Sequence[str]) -> list[Element]:
    return [bullets(warnings, "warnings") if warnings else element("p", "The fit gave no warning.")]
