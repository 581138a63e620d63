"""MkDocs hooks that add the site's other pages, and put every page in the navigation.

The other pages are the README, the changelog, one for each public name, and one for each file of the
repository to which the manual links. The manual's links are written for the repository, and mended here.
"""

import posixpath
import re
from pathlib import Path

import starry_rs
from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parents[2]
SECTIONS = {
    "tutorials": "Tutorials",
    "how-to": "How to",
    "reference": "Reference",
    "explanation": "Explanation",
}
MODULES = ("compat", "greens", "jax", "kepler", "linalg", "pymc")
#: The pages that are made from files outside `docs`, by those files.
OUTSIDE = {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "crates/starry-core/README.md": "crate.md",
}
CODE_OR_LINK = re.compile(r"^```.*?^```$|`[^`\n]*`|\]\((?!\w+:)([^)#\s]+)", re.MULTILINE | re.DOTALL)


def place_of(path):
    """Where a file of the repository is in the site."""
    if path.startswith("docs/"):
        return path.removeprefix("docs/")
    # MkDocs passes over names that start with a dot.
    return OUTSIDE.get(path, f"files/{path.lstrip('.').removesuffix('.md')}.md")


def markdown_of(path):
    """A file or folder of the repository as Markdown."""
    source = ROOT / path
    if source.is_dir():
        names = sorted(file.name for file in source.glob("*.*"))
        return f"# {path}\n\n" + "".join(f"- [{name}]({source.name}/{name})\n" for name in names)
    text = source.read_text(encoding="utf-8")
    if source.suffix == ".md":
        return text
    language = {".py": "python", ".rs": "rust", ".cff": "yaml", ".toml": "toml"}.get(source.suffix, "text")
    return f"---\nsearch:\n  exclude: true\n---\n# {path}\n\n```{language}\n{text}```\n"


def with_site_links(path, linked):
    """The Markdown of a file, with its links mended. Files that must become pages join `linked`."""

    def mended(match):
        if match[1] is None:
            # Only GitHub needs the bars escaped in the code of a table's cell.
            return match[0] if match[0].startswith("```") else match[0].replace("\\|", "|")
        target = posixpath.normpath(posixpath.join(posixpath.dirname(path), match[1]))
        if not target.startswith("docs/") and target not in linked:
            linked.append(target)
        return "](" + posixpath.relpath(place_of(target), posixpath.dirname(place_of(path)) or ".")

    return CODE_OR_LINK.sub(mended, markdown_of(path))


def reference_pages():
    """The Markdown of a page for each public name, by the name and its place."""
    names = [name for name in starry_rs.__all__ if not name.startswith("_")]
    for name in [*names, *MODULES]:
        # Some file systems would not tell a class from a function of the same name.
        kind = "class" if name[0].isupper() else "module" if name in MODULES else "function"
        # The classes that `kepler` repeats have pages of their own.
        options = "    options: {members: [solve]}\n" if name == "kepler" else ""
        yield kind, name, f"api/{kind}/{name}.md", f"::: starry_rs.{name}\n{options}"


def on_files(files, config):
    sections = {title: pages for entry in config.nav for title, pages in entry.items()}
    for file in files.documentation_pages():
        section = sections[SECTIONS.get(file.src_uri.partition("/")[0], "Project")]
        if file.src_uri not in section:
            section.append(file.src_uri)

    pages = [*OUTSIDE, *(f"docs/{file.src_uri}" for file in files.documentation_pages())]
    for path in pages:  # The list grows as links are found.
        content = with_site_links(path, pages)
        if file := files.get_file_from_path(place_of(path)):
            file.content_string = content
        else:
            files.append(File.generated(config, place_of(path), content=content))

    by_kind = {"class": [], "function": [], "module": []}
    for kind, name, place, content in reference_pages():
        files.append(File.generated(config, place, content=content))
        by_kind[kind].append({name: place})
    titles = ("Classes", "Functions", "Modules")
    sections["Reference"] += [
        {title: entries} for title, entries in zip(titles, by_kind.values(), strict=True)
    ]
    return files
