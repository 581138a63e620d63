"""Prepares a clone to be packaged: a package page has no files beside it, so its links must be absolute.

    python .github/package_page.py REPOSITORY_URL COMMIT

It rewrites README.md and adds the project's addresses to pyproject.toml, both in the current folder.
"""

import json
import re
import sys
from pathlib import Path

RELATIVE_LINK = re.compile(r"(!?)(\[[^\]]*\])\((?!\w+:)([^)\s]+)\)")
CODE_BLOCK = re.compile(r"(^```.*?^```$)", re.MULTILINE | re.DOTALL)


def with_absolute_links(readme, repository, commit):
    """Each link leads to the file as it was at `commit`, and each picture to its bytes."""

    def absolute(link):
        mark, text, target = link.groups()
        file = f"README.md{target}" if target.startswith("#") else target
        return f"{mark}{text}({repository}/{'raw' if mark else 'blob'}/{commit}/{file})"

    pieces = CODE_BLOCK.split(readme)
    pieces[::2] = [RELATIVE_LINK.sub(absolute, prose) for prose in pieces[::2]]
    return "".join(pieces)


def main(repository, commit):
    readme = Path("README.md")
    text = with_absolute_links(readme.read_text(encoding="utf-8"), repository, commit)
    readme.write_text(text, encoding="utf-8")
    addresses = {"Repository": repository, "Documentation": f"{repository}/tree/{commit}#the-manual"}
    with open("pyproject.toml", "a", encoding="utf-8") as project:
        project.write("\n[project.urls]\n")
        project.writelines(f"{name} = {json.dumps(address)}\n" for name, address in addresses.items())


if __name__ == "__main__":
    main(*sys.argv[1:])
