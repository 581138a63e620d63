"""The README that goes into a wheel has no link that needs the repository beside it."""

import re
import shutil
import subprocess
import sys

from support import ROOT

try:
    import tomllib
except ImportError:
    import tomli as tomllib

REPOSITORY = "https://example.org/owner/starry-rs"


def test_every_link_is_absolute_and_names_a_file_of_the_repository(tmp_path):
    for name in ("README.md", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    script = ROOT / ".github" / "package_page.py"
    subprocess.run([sys.executable, script, REPOSITORY, "abc123"], cwd=tmp_path, check=True)

    page = (tmp_path / "README.md").read_text(encoding="utf-8")
    assert re.findall(r"\]\((?!https://)[^)]*\)", page) == []
    links = re.findall(rf"\]\({REPOSITORY}/(raw|blob)/abc123/([^)#]+)", page)
    assert ("raw", "docs/images/eclipse.png") in links and ("blob", "docs/how-to/migration.md") in links
    assert [file for _, file in links if not (ROOT / file).exists()] == []
    restored = re.sub(rf"{REPOSITORY}/(raw|blob)/abc123/(README\.md(?=#))?", "", page)
    assert restored == (ROOT / "README.md").read_text(encoding="utf-8")

    project = tomllib.loads((tmp_path / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["urls"]["Repository"] == REPOSITORY
