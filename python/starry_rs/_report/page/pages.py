"""The page of a result, from one template. It gives the warnings before any number."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..._base.messages import listed
from ..._io.system_text import system_text
from ..._io.terminal import printable
from .. import text
from ..records import Content, data_records
from ..sections import Section
from .citations import references, version_of
from .pictures import captioned
from .settings import clock_sentence, data_sections, option_sections

NAME = "report.html"


def render(
    title: str,
    subtitle: str,
    warnings: Sequence[str],
    results: Sequence[Section] = (),
    pictures: Mapping[str, bytes] | None = None,
    settings: Sequence[Section] = (),
    references: Iterable[tuple[str, str]] = (),
    system: str = "",
) -> bytes:
    """A whole page. `pictures` are PNG files by name, and `system` is the text of a system file."""
    page: str = _template().render(
        title=title,
        subtitle=subtitle,
        warnings=warnings,
        results=results,
        pictures=[captioned(name, png) for name, png in (pictures or {}).items()],
        settings=settings,
        references=list(references),
        system=system,
    )
    return page.encode()


def fit_page(content: Content, pictures: Mapping[str, bytes]) -> bytes:
    """The page of one result, with these PNG files."""
    report, system = content.report, content.system
    files = data_records(report)
    labels = [file["label"] for file in files if file["source"] or len(files) > 1]
    kind = (
        "a light curve" if report["files"] else "radial velocities" if content.velocities else "line profiles"
    )
    return render(
        f"Fit of {listed(labels) or kind}",
        f"Made by {version_of(report)}. {clock_sentence(report)}",
        report["warnings"],
        text.sections_of(report, system.names),
        pictures,
        [*data_sections(files), *option_sections(report)],
        references(report, system),
        system_text(system, fitted=True),
    )


@functools.cache
def _template() -> Any:
    """Users' text is escaped, and loses its control characters, so that it can never become markup."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template("page.html")
