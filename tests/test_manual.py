"""Every code block of the manual runs, its links lead somewhere, and every example draws its picture.

A block of `text` with the title "output" must be among what the page prints. See `is_printed`.
"""

import os
import re
import subprocess
import sys
import sysconfig
from decimal import Decimal

import numpy as np
import pytest
from PIL import Image
from support import ROOT, need, shared_file

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
FENCE = re.compile(r'^```(\w+)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
OPTIONAL = ("batman", "celerite2", "dask", "dynesty", "jax", "numpyro", "pymc")
# These blocks build the project or time it. `.ci/run` runs the make commands that lead to this test.
IN_A_CLONE = "in a clone"
NUMBER = re.compile(r"(-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)")


def run(arguments, folder):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        env=os.environ | {"PATH": path, "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def as_python(language, title, code):
    if title == IN_A_CLONE or language == "text":
        return ""
    if title:
        return f"__import__('pathlib').Path({title!r}).write_text({code!r}, encoding='utf-8')"
    if language == "sh":
        return f"__import__('subprocess').run(['sh', '-ec', {code!r}], check=True)"
    assert language == "python", f"a block of {language} would go unchecked"
    return code


def need_what_it_imports(script):
    for module in OPTIONAL:
        if re.search(rf"^(import|from) (starry_rs\.)?{module}\b", script, re.MULTILINE):
            need(module)


def is_printed(line, output):
    """Whether `output` has this line, apart from spacing and one unit in the last digit of each number."""
    words, numbers = split_numbers(line)
    for printed in output.splitlines():
        other_words, others = split_numbers(printed)
        if words == other_words and all(map(is_near, numbers, others)):
            return True
    return False


def split_numbers(line):
    pieces = NUMBER.split(line)
    return [piece.split() for piece in pieces[::2]], pieces[1::2]


def is_near(shown, printed):
    last_digit = Decimal(1).scaleb(Decimal(shown).as_tuple().exponent) if "." in shown else 0
    return abs(Decimal(shown) - Decimal(printed)) <= last_digit


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_run(page, tmp_path):
    blocks = FENCE.findall(page.read_text(encoding="utf-8"))
    script = "\n".join(as_python(*block) for block in blocks)
    need_what_it_imports(script)
    (tmp_path / "page.py").write_text(script, encoding="utf-8")
    output = run(["-c", "exec(open('page.py', encoding='utf-8').read())"], tmp_path)
    shown = "".join(text for language, title, text in blocks if (language, title) == ("text", "output"))
    lines = [line for line in shown.splitlines() if line.strip() not in ("", "...")]
    assert [line for line in lines if not is_printed(line, output)] == [], output


def test_printed_output_is_compared_to_its_last_digit():
    assert is_printed("b.r 0.1234 +/- 1.5e-05", "first\nb.r   0.1235 +/- 1.4e-05")
    assert not any(
        is_printed(line, "b.r 0.1234 n 50") for line in ("b.r 0.1236 n 50", "b.r 0.1234 n 51", "b.r")
    )


def anchors(page):
    """What GitHub makes of the page's headings."""
    headings = re.findall(r"^#+ (.+)$", FENCE.sub("", page.read_text(encoding="utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = FENCE.sub("", page.read_text(encoding="utf-8"))
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{file}#{anchor}")
    assert broken == []


# `compat/test_sampling.py` runs the hot Jupiter, and checks its posterior too.
@pytest.mark.parametrize(
    "example", [path for path in EXAMPLES if path.stem != "starry_hot_jupiter"], ids=lambda path: path.stem
)
def test_example_draws(example, tmp_path):
    """The script leaves the picture that it names, and that has more in it than empty axes would."""
    source = example.read_text(encoding="utf-8")
    need_what_it_imports(source)
    data = [shared_file("data/transits")] if example.stem == "hd209458b_bands" else []
    run([example, *data], tmp_path)
    pictures = list(tmp_path.rglob("*.png"))
    assert pictures
    assert set(re.findall(r'"([\w-]+\.png)"', source)) <= {picture.name for picture in pictures}
    for picture in pictures:
        with Image.open(picture) as image:
            colours = np.asarray(image.convert("RGB"), dtype=int)
        assert (np.ptp(colours, axis=2) > 30).sum() > 500, f"{picture.name} has nothing drawn in colour"


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_example_is_listed_in_the_manual(example):
    assert any(example.name in page.read_text(encoding="utf-8") for page in PAGES)
