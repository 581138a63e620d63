"""What is shown of many bands: the printed table, the pictures and the page."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

import numpy as np

from .._core import __version__
from .._report import page, text
from .._report.numbers import plus_minus
from .._report.result import content_of
from .._report.sections import Section, Table
from .._report.spectrum import ERROR, BandTable, is_of_body, typical
from .content import BandContent

#: The stems of the pictures that may be saved.
PICTURES = ("spectrum", "images", "band_scatter")
# Parameters that the table leaves out, and the most that it shows.
_MINOR = re.compile(r"\.y\[|\.transit_depth$|\.phase_curve_|_(lat|meridional_lon|hot_spot)$")
_MOST_SHOWN = 4
# A terminal shows only the ends of a table of more rows than this. A page folds one of more than the last.
_MOST_PRINTED, _ENDS, _MOST_UNFOLDED = 200, 10, 30
_MOST_IMAGES, _FEWEST_IN_IMAGE = 4, 3


def printed_sections(content: BandContent, spell: Callable[[str], str] = str) -> list[Section]:
    """The sections for a terminal. `spell` turns the keyword of a choice into what the user would type."""
    table = content.table
    rows = np.arange(len(table))
    if len(table) > _MOST_PRINTED:
        shown = _table(table.of(np.append(rows[:_ENDS], rows[-_ENDS:])))
        gap = [f"({len(table) - 2 * _ENDS} more)", *[""] * (len(shown.header) - 1)]
        shown = Table([*shown.rows[:_ENDS], gap, *shown.rows[_ENDS:]], shown.header)
    else:
        shown = _table(table)
    bands = Section("", [*([shown] if len(table) else []), *_shared(table), *_failures(content)])
    return [*_white_section(content), bands, text.choice_section(content.choices, spell)]


def draw_pictures(content: BandContent, format: str) -> dict[str, bytes]:
    """The files by name. The page needs each as PNG too, whatever the `format`."""
    from .._report.plots import bands, spectrum, style

    table, drawn, formats = content.table, {}, {"png", format}
    if table.has_spectrum:
        drawn["spectrum"] = style.pictures(spectrum.spectrum_figure, table.spectrum_columns(), formats)
    if cubes := cubes_of(content):
        drawn["images"] = style.pictures(bands.images_figure, cubes, formats)
    if len(table) > 1:
        drawn["band_scatter"] = style.pictures(bands.scatter_figure, (table, stated_errors(content)), formats)
    return {f"{stem}.{ending}": file for stem, files in drawn.items() for ending, file in files.items()}


def cubes_of(content: BandContent) -> list[tuple[np.ndarray, ...]]:
    """The times, wavelengths, relative fluxes and residuals of the largest stacks."""
    found: list[tuple[np.ndarray, ...]] = []
    for number, plan in sorted(enumerate(content.plans), key=lambda pair: -len(pair[1].stack))[:_MOST_IMAGES]:
        stack, parts = plan.stack, [part for own, part in content.parts if own == number]
        places = {label: row for row, label in enumerate(stack.labels)}
        rows = [places[label] for part in parts for label in part.table.labels]
        if len(rows) >= _FEWEST_IN_IMAGE and all("scale" in part.table.estimates for part in parts):
            scales = np.concatenate([typical(part.table.estimates["scale"]) for part in parts])
            flux = (stack.flux[rows] / scales[:, None]).astype(np.float32)
            centres = stack.microns[rows, 0]
            axis = stack.places[rows] + 1 if np.isnan(centres).any() else centres
            found.append((stack.frame.time, axis, flux, np.vstack([part.residuals for part in parts])))
    return found


def stated_errors(content: BandContent) -> np.ndarray:
    """The typical stated error of each band, over its flux."""
    found: dict[str, float] = {}
    for plan in content.plans:
        found |= dict(zip(plan.stack.labels, (plan.stack.shares + 1e-300) ** -0.5, strict=True))
    return np.array([found.get(label, np.nan) for label in content.table.labels])


def bands_page(content: BandContent, pictures: Mapping[str, bytes]) -> bytes:
    table, warnings = content.table, [*_failures(content), *content.warnings]
    if not len(table):
        return page.render("Fit of bands", "No band could be fitted.", warnings)
    first = content_of(content.result(table.labels[0]))
    results = [
        *_white_section(content),
        text.choice_section(content.choices),
        Section("Each band", [_table(table), *_shared(table)], folded=len(table) > _MOST_UNFOLDED),
    ]
    sources = dict.fromkeys(source for plan in content.plans for source in plan.stack.sources if source)
    notes = [
        [str(plan.stack.sources[0] or plan.stack.labels[0]), "; ".join(plan.stack.frame.notes)]
        for plan in content.plans
    ]
    notes = [row for row in notes if row[1]]
    settings = [
        Section("How the data were read", [Table(notes)] if notes else [], folded=len(notes) > 3),
        page.settings.option_sections(first.report | {"options": content.options})[0],
    ]
    origin = (
        f" of {next(iter(sources)).replace(chr(92), '/').rpartition('/')[2]}" if len(sources) == 1 else ""
    )
    return page.render(
        f"Fit of {len(table)} band{'s' if len(table) > 1 else ''}{origin}",
        f"Made by starry-rs {__version__}. {page.settings.clock_sentence(first.report)}",
        warnings,
        results,
        pictures,
        settings,
        page.citations.references(first.report, first.system),
    )


def _white_section(content: BandContent) -> list[Section]:
    if content.white is None:
        return []
    rows = [
        [name, plus_minus(one.get("median", one["value"]), one["error"])]
        for name, one in content.white.parameters.items()
        if is_of_body(name) and not _MINOR.search(name)
    ]
    return [Section("The white light curve", [Table(rows)])]


def _shared(table: BandTable) -> list[str]:
    """A sentence on the first parameter's errors, if much of them is common to all bands."""
    for name in filter(is_of_body, table.independent):
        whole, own = np.nanmedian(table.estimates[name][:, ERROR]), np.nanmedian(table.independent[name])
        if own < 0.9 * whole:
            return [f"Of the typical error of {name}, {whole:.2g}, all but {own:.2g} is shared by the bands."]
        break
    return []


def _failures(content: BandContent) -> list[str]:
    return [f"{label} failed: {reason}" for label, reason in content.failures.items()]


def _table(table: BandTable) -> Table:
    names = [name for name in table.estimates if is_of_body(name) and not _MINOR.search(name)]
    names = [name for name in names if name.removesuffix(".L") + ".eclipse_depth" not in names][:_MOST_SHOWN]
    columns = [table.labels]
    for name, form in (("n", "{:.0f}"), ("chi2", "{:.2f}")):
        columns.append(list(map(form.format, table.figures.get(name, ()))))
    for one in (table.estimates[name] for name in names):
        pairs = zip(typical(one).tolist(), one[:, ERROR].tolist(), strict=True)
        columns.append([plus_minus(value, error) if value == value else "" for value, error in pairs])
    columns.append([f"{1e6 * rms:.0f}" for rms in table.figures.get("rms", ())])
    return Table(list(zip(*columns, strict=True)), ["band", "n", "χ²", *names, "rms (ppm)"])
