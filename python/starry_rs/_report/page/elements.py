"""The parts of a page. Text enters only as an element's text or attribute, so it can never become markup."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from importlib import resources
from xml.etree.ElementTree import Element, tostring

from ..._io.terminal import printable

# The browser loads nothing but the pictures and the style that are in the page, and runs no script.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# A longer table scrolls in a box of its own, so that the pictures stay within reach.
_MOST_ROWS = 30


def element(tag: str, *content: Element | str, kind: str = "", **attributes: str) -> Element:
    """An element with these children and runs of text, in order. `kind` is its class in the style sheet."""
    made = Element(tag, {name: printable(value) for name, value in attributes.items()})
    if kind:
        made.set("class", kind)
    for part in content:
        if not isinstance(part, str):
            made.append(part)
        elif len(made):
            made[-1].tail = (made[-1].tail or "") + printable(part)
        else:
            made.text = (made.text or "") + printable(part)
    return made


def table(rows: Sequence[Sequence[Element | str]], header: Sequence[str] = ()) -> Element:
    """A table whose first column names its rows. It scrolls where the page is too narrow for it."""
    parts = []
    if header:
        parts.append(element("thead", element("tr", *(element("th", name, scope="col") for name in header))))
    lines = [
        element("tr", element("th", name, scope="row"), *(element("td", cell) for cell in cells))
        for name, *cells in rows
    ]
    parts.append(element("tbody", *lines))
    return element("div", element("table", *parts), kind="table long" if len(rows) > _MOST_ROWS else "table")


def bullets(items: Sequence[str], kind: str = "") -> Element:
    return element("ul", *(element("li", item) for item in items), kind=kind)


def listing(lines: Sequence[str]) -> Element:
    """Lines of a file, as they are."""
    made = Element("pre")
    made.text = "\n".join(map(printable, lines))
    return made


def folded(title: str, *content: Element) -> Element:
    """Content that shows when its title is clicked."""
    return element("details", element("summary", title), *content)


def document(title: str, subtitle: str, sections: Mapping[str, Sequence[Element]]) -> bytes:
    """The whole page, with those of `sections` that hold anything, each under its heading."""
    style = Element("style")
    style.text = resources.files(__package__).joinpath("style.css").read_text(encoding="utf-8")
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        Element("meta", {"http-equiv": "Content-Security-Policy", "content": _POLICY}),
        element("title", title),
        style,
    )
    parts = [element("header", element("h1", title), element("p", subtitle))]
    for heading, content in sections.items():
        if content:
            anchor = heading.lower().replace(" ", "-")
            parts.append(element("section", element("h2", heading), *content, id=anchor))
    page = element("html", head, element("body", element("main", *parts)), lang="en")
    for block in page.iter():
        if block.tag in ("head", "header", "section", "h2", "h3", "p", "li", "tr", "div", "figure", "pre"):
            block.tail = block.tail or "\n"
    return f"<!DOCTYPE html>\n{tostring(page, encoding='unicode', method='html')}\n".encode()
