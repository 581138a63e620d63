"""Every code block of the manual runs, its links lead somewhere, and every example draws its picture."""

import re

import numpy as np
import pytest
from manual import FENCE, is_printed, not_printed, run, run_script, script_of
from PIL import Image
from support import ROOT, need, shared_file

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
OPTIONAL = ("batman", "dask", "dynesty", "jax", "numpyro", "pymc")


def need_what_it_imports(script):
    for module in OPTIONAL:
        if re.search(rf"^(import|from) (starry_rs\.)?{module}\b", script, re.MULTILINE):
            need(module)


@pytest.mark.long
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_blocks_run(page, tmp_path):
    text = page.read_text(encoding="utf-8")
    script = script_of(text)
    need_what_it_imports(script)
    output = run_script(script, tmp_path)
    assert not_printed(text, output) == [], output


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
@pytest.mark.long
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
