"""Run the code in a release's manual against the installed package. Do so before each new release.

    cd tests; python -m release.released_manual 055b3c4 [PAGE ...]

It fails if a page's code does. Printed lines that have changed are listed: the changelog must explain them.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from manual import not_printed, run_script, script_of
from support import ROOT


def git(*arguments):
    return subprocess.run(
        ["git", *arguments], cwd=ROOT, capture_output=True, encoding="utf-8", check=True
    ).stdout


def runs(name, page):
    """Whether the code of a page runs. Prints its error, or the lines that it no longer prints."""
    with tempfile.TemporaryDirectory() as folder:
        try:
            changed = not_printed(page, run_script(script_of(page), Path(folder)))
        except AssertionError as error:
            print(f"{name}: FAILS", *str(error).splitlines()[-8:], sep="\n    ", flush=True)
            return False
    print(f"{name}: runs{', but no longer prints' if changed else ''}", *changed, sep="\n    ", flush=True)
    return True


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("commit", help="the release's commit or tag")
    parser.add_argument("pages", nargs="*", help="names such as fitting; by default, all")
    given = parser.parse_args()
    files = git("ls-tree", "-r", "--name-only", given.commit, "README.md", "docs").splitlines()
    pages = {Path(file).stem: file for file in files if file.endswith(".md")}
    if unknown := set(given.pages) - pages.keys():
        parser.error(f"that manual has no page {min(unknown)}; it has {', '.join(pages)}")
    results = [runs(name, git("show", f"{given.commit}:{pages[name]}")) for name in given.pages or pages]
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
