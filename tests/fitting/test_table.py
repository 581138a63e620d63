"""The table for a paper, in LaTeX and as ECSV."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from astropy import units
from astropy.table import Table
from scipy import stats
from starry_rs import LightCurve, Primary, Secondary, System, fit
from starry_rs._report.latex import latex
from support import need

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")

NAMES = [r"#1 a_b & 50% $x^2$ {y} ~z \input{none}", '[g′] <é|"ü"> --λ 星\n*']


@pytest.fixture(scope="module")
def result():
    """A sampled fit in which every name that a user gives would mean something to LaTeX."""
    planet = Secondary(r=0.1, a=11, impact=0.4, porb=3.5, t0=2459000.3, K=1.0, name=NAMES[0])
    system, rng = (
        System(Primary(u=[0.4, 0.2], r_m=5.6e8, mass=0.85, teff=5200), planet),
        np.random.default_rng(0),
    )
    time, nights = 2459000.3 + np.linspace(-0.1, 0.1, 100), 2459000 + rng.uniform(0, 50, 30)
    extra = {"Sky/Pixel_T1": rng.normal(size=100)}
    data = {
        label: LightCurve(time, system.flux(time) + rng.normal(0, 3e-4, 100), 3e-4, extra=extra)
        for label in (NAMES[1], "s9.fits")
    }
    priors = {"A.r_m": (5.6e8, 1e7), "A.mass": (0.85, 0.02), "A.teff": (5200, 80), "A.density": (1.9, 0.2)}
    return fit(
        system,
        data,
        velocities=(nights, system.velocity(nights) + rng.normal(0, 3, 30), 3.0),
        free=[f"{NAMES[0]}.{name}" for name in ("r", "a", "impact", "t0", "K")],
        priors=priors | {f"{NAMES[0]}.r": stats.loguniform(0.01, 0.3)},
        decorrelate="Sky/Pixel_T1",
        plain=True,
        sample=True,
        steps=150,
        seed=0,
        progress=False,
    )


def compiled(folder, name):
    """The log of a run that must succeed."""
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", name]
    run = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=60, check=False
    )
    assert run.returncode == 0, run.stdout[-2000:]
    return run.stdout


@pytest.mark.long
@needs_latex
def test_the_latex_compiles_alone_and_within_a_paper(result, tmp_path):
    (tmp_path / "table.tex").write_text(result.to_latex(), encoding="ascii")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\begin{document}\input{table}\typeout{reached the end}\end{document}"
    )
    for name in ("table.tex", "paper.tex"):
        log = compiled(tmp_path, name)
        assert "Output written" in log
        assert "Float too large" not in log
    assert "reached the end" in log


@pytest.mark.long
def test_the_saved_tables_hold_every_quantity(result, tmp_path):
    result.save(tmp_path)
    assert (tmp_path / "table.tex").read_text() == result.to_latex()
    table, records = Table.read(tmp_path / "table.ecsv"), result.derived | result.parameters
    rows = {row["name"].replace("\\n", "\n"): row for row in table}
    assert set(rows) == {*records, "A.teff"}
    for name, record in records.items():
        row = rows[name]
        assert [row[key] for key in ("value", "error", "median")] == [
            record[key] for key in ("value", "error", "median")
        ]
        assert [row["low"], row["high"]] == record["interval"]
        assert units.Unit(row["unit"]) == units.Unit(record.get("unit", row["unit"]))
    assert rows[f"{NAMES[0]}.K"]["upper_limit"] == records[f"{NAMES[0]}.K"]["upper_limit"]
    assert rows[f"{NAMES[0]}.r"]["prior"] == "loguniform(a=0.01, b=0.3)"
    assert units.Unit(rows[f"{NAMES[0]}.t0"]["unit"]) == units.day


def table_of(parameters, **more):
    return latex({"parameters": parameters, **more}, ["A", "b"])


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        ({"value": 0.123456, "error": 0.00123}, r"$0.1235 \pm 0.0012$"),
        ({"value": 0.123456, "error": 0.00996}, r"$0.123 \pm 0.010$"),
        ({"value": 2459000.3001234, "error": 2.1e-5}, r"$2459000.300123 \pm 0.000021$"),
        ({"value": 1563.2, "error": 123.0}, r"$1560 \pm 120$"),
        ({"value": -0.0001, "error": 0.5}, r"$0.00 \pm 0.50$"),
        ({"value": 3.21e-9, "error": 4e-10}, r"$(3.21 \pm 0.40) \times 10^{-9}$"),
        ({"value": 1.0, "error": 0.2, "median": 1.1, "interval": [1.05, 1.45]}, "$1.100^{+0.350}_{-0.050}$"),
        ({"value": -0.5, "error": 1.0, "upper_limit": 1.62}, r"$-0.5 \pm 1.0$ (${<}\,1.7$)"),
        ({"value": 3.0, "error": np.inf}, "unconstrained"),
    ],
)
def test_a_value_is_rounded_to_its_error(estimate, text):
    assert f"& $K$ & {text} & m" in table_of({"b.K": estimate})


def test_a_long_table_is_continued():
    text = table_of({f"b.ttv[{n}]": {"value": 0.0, "error": 1e-3} for n in range(120)})
    assert text.count(r"\begin{table}") == 4
    assert re.findall(r"T_\{(\d+)\}", text) == [str(n) for n in range(120)]


@pytest.mark.long
def test_arviz_takes_a_name_with_a_slash(result):
    need("arviz")
    names = list(result.to_arviz().posterior.data_vars)
    assert [name.replace("\N{DIVISION SLASH}", "/") for name in names] == list(result.parameters)
    assert not any("/" in name for name in names)
