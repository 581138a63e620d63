"""One file for a whole analysis, and the file that a result saves to run itself again."""

import json
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from scipy import stats
from starry_rs import Dataset, LightCurve, Primary, Secondary, System, fit, load, read_analysis, read_priors
from starry_rs._cli import main
from starry_rs._report import files

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TRUTH = System(Primary(u=[0.4, 0.2]), Secondary(r=0.1, a=9, impact=0.3, porb=3.5, t0=0, K=40))
SYSTEM = "[star]\nu = [0.4, 0.2]\n[[planet]]\nr = 0.11\na = 9\nimpact = 0.3\nporb = 3.5\nt0 = 0\nK = 30\n"
DATA = """
[[data]]
file = "data/space.csv"
exposure_time = "2 min"

[[data]]
file = "data/night.csv"
label = "ground"
flux = "second"
decorrelate = ["airmass"]
gp = "none"

[[data]]
file = "data/rv.csv"
"""
FIT = '[fit]\nfree = ["b.r", "b.K"]\nplain = true\nbaseline = 1\n'
TIME = np.linspace(-0.12, 0.12, 90)
FLUX = TRUTH.flux(TIME) + np.random.default_rng(0).normal(0, 3e-4, (2, 90))


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    """An analysis in the folder `project`, which is not the working folder."""
    monkeypatch.setattr(files, "draw_pictures", lambda *_: {})
    monkeypatch.chdir(tmp_path)
    Path("project/data").mkdir(parents=True)
    nights, error = np.linspace(0, 9, 15), np.full(90, 3e-4)
    tables = {
        "space": ("time,flux,flux_err", TIME, FLUX[0], error),
        "night": ("time,flux,second,err,airmass", TIME, FLUX[0], FLUX[1], error, np.cos(9 * TIME)),
        "rv": ("time,rv (m/s),rv_err", nights, TRUTH.velocity(nights) + np.sin(7 * nights), np.ones(15)),
    }
    for name, (header, *columns) in tables.items():
        np.savetxt(
            f"project/data/{name}.csv", np.transpose(columns), delimiter=",", header=header, comments=""
        )
    Path("project/analysis.toml").write_text(SYSTEM + DATA + FIT)


def run(line, capsys):
    assert main([*line.split(), "--json"]) == 0, capsys.readouterr().err
    return json.loads(capsys.readouterr().out)


def test_the_file_is_the_fit_that_python_spells_out(capsys):
    system = System(Primary(u=[0.4, 0.2]), Secondary(r=0.11, a=9, impact=0.3, porb=3.5, t0=0, K=30))
    data = {
        "space": Dataset("project/data/space.csv", exposure_time=2 / 1440),
        "ground": Dataset("project/data/night.csv", flux="second", decorrelate="airmass"),
    }
    expected = fit(
        system, data, velocities="project/data/rv.csv", free=["b.r", "b.K"], plain=True, baseline=1
    )
    assert "decorrelate[airmass]@ground" in expected.parameters
    assert fit(**read_analysis("project/analysis.toml")).parameters == expected.parameters
    for line in ("fit project/analysis.toml", "fit --system project/analysis.toml"):
        assert run(line, capsys)["parameters"] == expected.parameters
    assert not Path("starry-rs-fit/earlier-1").exists()


def test_flags_override_the_file(capsys):
    result = run("fit project/analysis.toml --baseline 0 --free b.t0", capsys)
    assert "b.t0" in result["parameters"] and not {"b.r", "baseline[1]@space"} & result["parameters"].keys()
    result = run("fit project/analysis.toml project/data/space.csv --free b.r", capsys)
    assert (result["n"], "baseline[1]" in result["parameters"]) == (90, True)


def test_the_commands_result_runs_again_from_anywhere(capsys):
    first = run("fit project/analysis.toml --no-plain --seed 3 --priors b.a 9 0.1 --out out", capsys)
    saved = Path("out/analysis.toml").read_bytes()
    assert run("fit out/analysis.toml --out out", capsys)["parameters"] == first["parameters"]
    assert Path("out/analysis.toml").read_bytes() == saved and not Path("out/earlier-1").exists()
    Path("out").rename("project/moved")
    assert run("fit project/moved/analysis.toml", capsys)["parameters"] == first["parameters"]
    assert main(["fit", "project/moved/analysis.toml", "--out", "project/moved", "--baseline", "2"]) == 2


def test_a_fit_of_arrays_runs_again_with_only_what_was_given(capsys):
    night = LightCurve(TIME, FLUX[1], 3e-4, extra={"x": TIME**2}, exposure_time=1e-3, wavelength=0.8)
    data = {"one": (TIME, FLUX[0], 3e-4), 'tw"o': Dataset(night, decorrelate="x", gp=None, own="b.r")}
    priors = {"b.r": stats.loguniform(0.01, 0.3), "b.a": (9, 0.2), "b.t0": (0, 3 * u.min)}
    system = System(Primary(u=[0.4, 0.2]), Secondary(r=0.11, a=9, impact=0.3, porb=3.5, t0=0))
    result = fit(
        system, data, free="b.r", priors=priors, bounds={"b.a": (2, np.inf)}, clip=None, sample=False
    )
    system["b.porb"] = 4
    result.save("out")
    load("out").save("copy")
    again = read_analysis("copy/analysis.toml")
    assert again.keys() == {
        "system",
        "lightcurve",
        "velocities",
        "free",
        "priors",
        "bounds",
        "clip",
        "sample",
    }
    assert fit(**again).to_dict() == result.to_dict()
    assert run("fit out/analysis.toml --out out", capsys)["parameters"] == result.parameters
    assert run("fit out/analysis.toml", capsys)["parameters"] == result.parameters


def test_the_error_of_the_stars_radius_reaches_lengths():
    Path("star.toml").write_text(
        '[star]\nr_m = "0.50 ± 0.02 Rsun"\nmass = "0.5 ± 0.01 Msun"\nteff = "4000 ± 50 K"\n'
        '[[planet]]\nr = "0.100 ± 0.003 Rsun"\na = "5 Rsun"\nimpact = "0.3 ± 0.1"\n'
    )
    priors = read_priors("star.toml")["priors"]
    expected = {"b.r": (0.2, 0.2 * 0.05), "b.a": (10, 0.4), "b.impact": (0.3, 0.1)}
    for name, pair in (expected | {"A.mass": (0.5, 0.01), "A.teff": (4000, 50)}).items():
        assert priors[name] == pytest.approx(pair), name


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[data]]\nlabel = "x"', "needs its path"),
        ('[[data]]\nfile = "space.csv"', "no file"),
        ('[[data]]\nfile = "data/space.csv"\nbasline = 1', "nearest is 'baseline'"),
        ('[[data]]\nfile = "data/space.csv"\nfree = "b.r"', "belongs in [fit]"),
        ('[[data]]\nfile = "data/space.csv"\nkind = "rv"', "'velocities'"),
        ('[[data]]\nfile = "data/space.csv"\njitter = "yes"', "jitter"),
        ('[[data]]\nfile = "data/space.csv"\nlabel = "x"\n' * 2, "label 'x'"),
        (f"{DATA}[fit]\nsampel = true", "nearest is 'sample'"),
        (f"{DATA}[fit]\nbaseline = 1.5", "[fit]: baseline"),
        (f'{DATA}[priors]\n"b.r" = {{ distribution = "loguniform", low = 1 }}', "takes (a, b"),
        (f'{DATA}[priors]\n"b.r" = {{ distribution = "gaussian" }}', "not in scipy.stats"),
        (f'{DATA}[priors]\n"b.r" = "beta(2)"', "takes (a, b"),
        ("", "no [[data]]"),
    ],
)
def test_a_mistake_is_one_line_that_names_the_file(text, words, capsys):
    Path("project/analysis.toml").write_text(SYSTEM + text)
    assert main(["fit", "project/analysis.toml"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "analysis.toml" in line and words in line
