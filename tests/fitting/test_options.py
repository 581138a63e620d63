"""The options of `fit`: their units, their checks, their flags, and their record in a result."""

import inspect
import json
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
import scipy.stats
import starry_rs
from fitting.plain import fit
from starry_rs import read_lightcurve, read_priors, read_system
from starry_rs._cli import main

PLANET = "[[planet]]\nr = 0.12\na = 8\ninc = 87\nporb = 3\nt0 = 0\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys, dark_planet, observe):
    """Runs `starry-rs fit` beside system.toml and data.csv, and returns its result or else its error."""

    def run(*words, status=0):
        assert main(["fit", *words, "--system", "system.toml", "--json", "--plain"]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("starry_rs._report.files.draw_pictures", lambda *content: {})
    Path("system.toml").write_text(f"[star]\nu = [0.4, 0.2]\n{PLANET}")
    data = observe(dark_planet(), -0.15, 0.15, 200, seed=1)
    columns = np.column_stack([data.time, data.flux, data.error, np.full(200, 57.0)])
    np.savetxt("data.csv", columns, delimiter=",", header="time,flux,flux_err,exptime")
    return run


def test_each_keyword_is_a_flag_and_is_in_the_docstring(capsys):
    with pytest.raises(SystemExit):
        main(["fit", "--help"])
    usage = capsys.readouterr().out
    for name in list(inspect.signature(starry_rs.fit).parameters)[2:-1]:
        assert f"--{name.replace('_', '-')}" in usage and f"\n{name}" in starry_rs.fit.__doc__


@pytest.mark.filterwarnings("ignore")
def test_flags_and_keywords_give_the_same_fit(command):
    flags = "--free b.r dilution --jitter --ramp double --jumps -0.1 0.1 --dilution 0.1 --clip 4 --no-search"
    flags += " --priors dilution 0.1 0.01 --bounds b.r 0.1 0.2"
    keywords = {
        "jitter": True,
        "ramp": "double",
        "jumps": [-0.1, 0.1],
        "dilution": 0.1,
        "clip": 4,
        "search": False,
    }
    keywords |= {"priors": {"dilution": (0.1, 0.01)}, "bounds": {"b.r": (0.1, 0.2)}}
    expected = fit(read_system("system.toml"), "data.csv", free=["b.r", "dilution"], **keywords).to_dict()
    assert command("data.csv", *flags.split()) == expected
    assert expected["options"]["jumps"] == [-0.1, 0.1] and expected["version"] == starry_rs.__version__
    assert expected["priors"] == {"dilution": {"mean": 0.1, "sigma": 0.01}}


def test_a_file_may_follow_the_ramp_flag(command):
    assert command("--ramp", "data.csv")["options"]["ramp"] is True
    assert "nor one of double, hst" in command("data.csv", "--ramp", "triple", status=2)
    assert "DATA" in command("--ramp", status=2)


@pytest.mark.filterwarnings("ignore")
def test_one_system_file_gives_one_fit(command):
    Path("system.toml").write_text(f"exposure_time = 0\n[star]\nlmax = 1\nprot = 2\nu = [0.4, 0.2]\n{PLANET}")
    result = command("data.csv")
    assert result == fit(read_system("system.toml"), "data.csv", **read_priors("system.toml")).to_dict()
    assert (list(result["maps"]), result["files"][0]["exposure_time"]) == (["A"], 0)


@pytest.mark.parametrize("unit", ["ppm", "mag"])
def test_every_band_of_a_file_is_converted_alike(command, unit):
    data = read_lightcurve("data.csv")
    values, error = (data.flux * 1e6, 100) if unit == "ppm" else (12 - 2.5 * np.log10(data.flux), 1.086e-4)
    columns = np.column_stack([data.time, *[values, np.full(200, error)] * 2])
    np.savetxt("two.csv", columns, delimiter=",", header="time,flux_1,flux_err_1,flux_2,flux_err_2")
    Path("system.toml").write_text("[star]\nu = [0.4, 0.2]\n" + PLANET.replace("0.12", "[0.1, 0.1]"))
    found = command("two.csv", "--free", "b.r", "--flux-unit", unit)["parameters"]
    assert found["b.r@two-1"] == pytest.approx(found["b.r@two-2"], rel=1e-6)
    assert abs(found["b.r@two-1"]["value"] - 0.12) < 3 * found["b.r@two-1"]["error"] < 3e-4


def test_a_file_of_two_instruments_is_split(command):
    data = read_lightcurve("data.csv")
    rows = [
        f"{t} {f * (1 + n % 2)} 1e-4 {'TESS' if n % 2 else 'LCO'}"
        for n, (t, f) in enumerate(zip(data.time, data.flux, strict=True))
    ]
    Path("both.dat").write_text("\n".join(["time flux flux_err instrument", *rows]))
    found = command("both.dat", "--split", "instrument")["parameters"]
    assert [found[f"scale@{name}"]["value"] for name in ("LCO", "TESS")] == pytest.approx([1, 2], abs=1e-4)


def test_a_value_with_its_error_in_a_list_is_explained(command):
    Path("system.toml").write_text(PLANET.replace("0.12", "[0.14, 0.002]"))
    assert "2 bands" in (error := command("data.csv", status=2)) and "[priors]" in error


@pytest.mark.parametrize("name", ["b [TESS]", "b@x", "HD 1.b"])
def test_a_body_may_have_any_name(command, name):
    Path("system.toml").write_text(f'[star]\nu = [0.4, 0.2]\n{PLANET}lmax = 0\nname = "{name}"\n')
    result = fit(read_system("system.toml"), "data.csv", free=f"{name}.r", priors={f"{name}.r": (0.12, 0.1)})
    assert f"Map of {name}" in str(result)
    value, error = command("data.csv", "--free", f"{name}.r")["parameters"][f"{name}.r"].values()
    assert abs(value - 0.12) < 3 * error < 0.01


@pytest.mark.filterwarnings("ignore")
def test_quantities_are_converted(dark_planet, observe):
    def run(**options):
        return fit(dark_planet(), observe(dark_planet(), -0.1, 0.1, 300), **options).to_dict()

    minute = 1 / 1440
    prior = run(free="b.t0", priors={"b.t0": (0 * u.min, 1e-3 * u.min)})["parameters"]["b.t0"]
    assert prior["error"] == pytest.approx(1e-3 * minute, rel=1e-3)
    assert run(free="b.t0", bounds={"b.t0": [1, 2] * u.min})["parameters"]["b.t0"]["value"] == pytest.approx(
        minute
    )
    assert run(free="b.inc", priors={"b.inc": (1.5 * u.rad, 1 * u.deg)})["priors"]["b.inc"][
        "mean"
    ] == pytest.approx(85.9437)
    assert run(ramp=True, bounds={"ramp_time": (6 * u.h, 12 * u.h)})["bounds"]["ramp_time"] == {
        "min": 0.25,
        "max": 0.5,
    }
    assert run(exclude=[[0, 1]] * u.h)["files"][0]["excluded"] == 62
    assert run(exclude=[(0 * u.h, 60 * u.min)])["files"][0]["excluded"] == 62
    options = run(jumps=[1.2] * u.h, dilution=5 * u.percent, exposure_time=2 * u.min)["options"]
    assert [*options["jumps"], options["dilution"], options["exposure_time"]] == pytest.approx(
        [0.05, 0.05, 2 * minute]
    )
    with pytest.raises(ValueError, match="must be convertible to day"):
        run(free="b.t0", priors={"b.t0": (0 * u.m, 1 * u.m)})


@pytest.mark.parametrize(
    ("options", "kind", "words"),
    [
        ({"baseline": 10**9}, ValueError, "50 points for 1000000000 or more unknowns"),
        ({"jiter": True}, TypeError, "nearest is 'jitter'"),
        ({"gp": "rbf"}, ValueError, "'matern32', 'sho'"),
        ({"gp": True}, ValueError, "'matern32', 'sho'"),
        ({"ramp": "triple"}, ValueError, "True, 'double', 'hst'"),
        ({"dilution": 1}, ValueError, "below 1"),
        ({"clip": 0.5}, ValueError, "at least 1"),
        ({"clip": True}, ValueError, "clip"),
        ({"jumps": [0, 0]}, ValueError, "each given once"),
        ({"jumps": np.nan}, ValueError, "finite"),
        ({"priors": [("b.r", 1, 1)]}, TypeError, "dict"),
        ({"jitter": True, "bounds": {"jitter": (-2, -1)}}, ValueError, "range"),
    ],
)
def test_mistakes_are_named(dark_planet, observe, options, kind, words):
    with pytest.raises(kind, match=words):
        fit(dark_planet(), observe(dark_planet(), n=50), **options)


def test_a_fit_that_memory_cannot_hold_is_refused_at_once(hot_jupiter, observe, monkeypatch):
    monkeypatch.setattr("starry_rs._fit.assemble.machine_memory", lambda: 10**9)
    with pytest.raises(MemoryError, match="lower lmax"):
        fit(hot_jupiter(), observe(hot_jupiter(), n=20_000), lmax=100)


@pytest.mark.filterwarnings("ignore")
def test_the_flag_of_priors_takes_a_family(command):
    priors = {"b.r": scipy.stats.loguniform(0.01, 0.3)}
    expected = fit(read_system("system.toml"), "data.csv", free="b.r", priors=priors)
    found = command("data.csv", "--free", "b.r", "--priors", "b.r", "loguniform", "0.01,0.3")
    assert found["parameters"] == expected.to_dict()["parameters"]
    assert found["priors"] == expected.to_dict()["priors"] and "distribution" in found["priors"]["b.r"]
