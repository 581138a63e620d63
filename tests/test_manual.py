"""Every code block of the manual runs, and every example draws its picture."""

import os
import re
import subprocess
import sys
import sysconfig

import pytest
from support import ROOT, need, shared_file

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
OPTIONAL = ("batman", "dask", "jax", "numpyro", "pymc")
# These blocks build the project or time it. `.ci/run` runs the make commands that lead to this test.
IN_A_CLONE = "in a clone"


def run(arguments, folder):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr


def as_python(language, title, code):
    if title == IN_A_CLONE or language == "text":
        return ""
    if title:
        return f"__import__('pathlib').Path({title!r}).write_text({code!r}, encoding='utf-8')"
    if language == "sh":
        return f"__import__('subprocess').run(['sh', '-ec', {code!r}], check=True)"
    assert language == "python", f"a block of {language} would go unchecked"
    return code


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_run(page, tmp_path):
    script = "\n".join(as_python(*block) for block in FENCE.findall(page.read_text(encoding="utf-8")))
    for module in OPTIONAL:
        if re.search(rf"^(import|from) (starry_rs\.)?{module}\b", script, re.MULTILINE):
            need(module)
    (tmp_path / "page.py").write_text(script, encoding="utf-8")
    run(["-c", "exec(open('page.py', encoding='utf-8').read())"], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#\s]+)[^)]*\)", FENCE.sub("", page.read_text(encoding="utf-8")))
    assert [link for link in links if not (page.parent / link).exists()] == []


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_example_draws(example, tmp_path):
    data = [shared_file("data/transits")] if example.stem == "hd209458b_bands" else []
    run([example, *data], tmp_path)
    assert list(tmp_path.rglob("*.png"))
