"""Every code block of the manual runs, its links lead somewhere, and every example draws its picture."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from manual import FENCE, is_printed, not_printed, run, run_script, script_of
from PIL import Image
from support import ROOT, need, shared_file

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
#: The real observations that a page needs beside it.
REAL_DATA = re.compile(r"^<!-- data: (.*) -->$", re.MULTILINE)
PUBLISHED = {
    "mass-and-radius": {"b.radius": (1.51, 0.05), "b.mass": (5.08, 0.41)},  # Malavolta et al. 2018
}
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
    for name in " ".join(REAL_DATA.findall(text)).split():
        shutil.copy(shared_file(f"data/{name}"), tmp_path)
    output = run_script(script, tmp_path)
    assert not_printed(text, output) == [], output

    # A sampled fit's last digits depend on the machine, so its values are compared by their errors.
    shown = measurements(
        "".join(code for _, title, code in FENCE.findall(text) if title == "output of the fit")
    )
    found = measurements(output)
    for name, (value, error) in shown.items():
        assert found[name] == (pytest.approx(value, abs=0.5 * error), pytest.approx(error, rel=0.35)), name
    for name, (value, error) in PUBLISHED.get(page.stem, {}).items():
        assert abs(found[name][0] - value) < 2 * np.hypot(error, found[name][1]), name
    if shown and shutil.which("pdflatex"):
        (table,) = tmp_path.rglob("table.tex")
        subprocess.run(["pdflatex", "-halt-on-error", table], cwd=tmp_path, check=True, capture_output=True)


def measurements(text):
    """The value and error of each quantity of a body that a fit printed."""
    rows = re.findall(r"^ +(\w+\.\S+) +(\S+) \+/- (\S+)", text, re.MULTILINE)
    return {name: (float(value), float(error)) for name, value, error in rows}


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
