"""The command on files as people bring them. Fitted radii hold to four of their own errors."""

import json
from pathlib import Path

import numpy as np
import pytest
from astropy.table import Table
from files.eureka import write_stage4
from files.writers import csv
from starry_rs import Primary, Secondary, System, write_system
from starry_rs._cli import main

TIME = 60100.5 + np.linspace(-0.1, 0.1, 60)
NOISE = 3e-4
FIT = ["--system", "system.toml", "--free", "b.r", "--exposure-time", "0"]


def system(r):
    return System(
        Primary(nwav=np.size(r), u=[0.4, 0.25]),
        Secondary(nwav=np.size(r), r=r, a=7.5, inc=87, porb=2.5, t0=60100.5),
    )


def observed(r, seed=0):
    return system(r).flux(TIME) + np.random.default_rng(seed).normal(0, NOISE, len(TIME))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command in a folder with a system file, and give its output and its messages."""
    monkeypatch.chdir(tmp_path)
    write_system(system(0.12), "system.toml")

    def run(*arguments, status=0):
        found = main(list(arguments))
        out, err = capsys.readouterr()
        assert found == status, err
        return json.loads(out) if "--json" in arguments else out, err

    return run


def assert_radius(estimate, r):
    assert abs(estimate["value"] - r) < 4 * estimate["error"] < 2e-3


def test_a_stage_4_file_goes_to_a_spectrum(run):
    radii = [0.13, 0.14, 0.15]
    flux = np.array([1e4 * observed(r, seed) for seed, r in enumerate(radii)])
    mask = np.zeros(flux.shape)
    flux[1, 30], mask[1, 30] = 5e4, 1
    write_stage4("S4.h5", TIME, flux, 1e4 * NOISE, [2, 3, 4], mask)
    run("fit", "S4.h5", *FIT, "--bands", "--decorrelate", "centroid_y", "--out", "out")
    spectrum = Table.read("out/bands.ecsv")
    assert list(spectrum["wavelength"]) == [2, 3, 4]
    for row, r in zip(spectrum, radii, strict=True):
        assert_radius({"value": row["b.r"], "error": row["b.r_error"]}, r)
    facts, _ = run("inspect", "S4.h5", "--split", "--json")
    assert {label: band["n"] for label, band in facts["bands"].items()} == {"2um": 60, "3um": 59, "4um": 60}


@pytest.mark.parametrize(
    ("unit", "convert", "error"),
    [
        ("ppm", lambda flux: flux * 1e6, NOISE * 1e6),
        ("mag", lambda flux: 12 - 2.5 * np.log10(flux), NOISE * 1.086),
    ],
)
def test_each_band_of_a_table_is_converted(run, tmp_path, unit, convert, error):
    write_system(system([0.12, 0.12]), "system.toml")
    columns = convert(observed(0.14)), [error] * 60, convert(observed(0.15, 1)), [error] * 60
    (tmp_path / "m.csv").write_text(csv("time,flux_1,flux_err_1,flux_2,flux_err_2", TIME, *columns))
    result, _ = run("fit", "m.csv", *FIT, "--flux-unit", unit, "--json")
    assert_radius(result["parameters"]["b.r@m-1"], 0.14)
    assert_radius(result["parameters"]["b.r@m-2"], 0.15)


def test_split_gives_each_instrument_its_own_scale(run, tmp_path):
    flux = observed(0.14) * np.tile([1, 1.01], 30)
    (tmp_path / "lc.dat").write_text(csv("", TIME, flux, [NOISE] * 60, ["A1", "B2"] * 30).replace(",", " "))
    assert "A1 (30), B2 (30)" in run("inspect", "lc.dat")[0]
    result, messages = run("fit", "lc.dat", *FIT, "--split", "col4", "--json")
    assert_radius(result["parameters"]["b.r"], 0.14)
    assert {"scale@A1", "scale@B2"} <= result["parameters"].keys() and "one light curve" not in messages


def test_inspect_knows_velocities(run, tmp_path):
    rows = csv("", TIME[:4], [5.5, -31.5, 13, 2], [2.5] * 4, "aabb")
    (tmp_path / "named.csv").write_text("bjd,rv (m/s),e_rv,tel\n" + rows)
    (tmp_path / "bare.csv").write_text(rows)
    for arguments in (["named.csv"], ["bare.csv", "--velocities", "--velocity-unit", "m/s"]):
        facts, _ = run("inspect", *arguments, "--json")
        assert (facts["velocity_median"], facts["instruments"]) == (3.75, {"a": 2, "b": 2})
    assert "a (2), b (2)" in run("inspect", "named.csv")[0]


def test_beside_a_light_curve_velocities_have_flags_of_their_own(run):
    Path("rv.csv").write_text(csv("when,rv (m/s),err", TIME[::10], [5.5, -3.5, 1, 2, 0, 4], [2.5] * 6))
    Path("light.csv").write_text(csv("when,flux,err", TIME, observed(0.12), [NOISE] * 60))
    both = ["fit", "light.csv", "--velocities", "rv.csv", *FIT, "--time-column", "when", "--plain"]
    assert "--velocity-time-column" in run(*both, status=2)[1]
    assert run(*both, "--velocity-time-column", "1", "--json")[0]["n"] == 66
    alone = ["fit", "--velocities", "rv.csv", "--system", "system.toml", "--free", "b.K", "--out", "alone"]
    assert run(*alone, "--time-column", "when", "--plain", "--json")[0]["n"] == 6


def test_simulate_checks_its_times(run):
    assert "different time system" in run("simulate", "system.toml", "--time", "2460100", "2460101", "3")[1]
    assert run("simulate", "system.toml", "--time", "60100", "60101", "3")[1] == ""
    assert "is 100000001;" in run("simulate", "system.toml", "--time", "0", "1", "100000001", status=2)[1]


def test_the_readers_warnings_and_notes_stay_with_the_result(run):
    Path("two.dat").write_text(csv("time,mine,err", TIME, 10 * observed(0.12), [10 * NOISE] * 60))
    result, messages = run("fit", "two.dat", *FIT, "--flux-column", "mine", "--json")
    (warning,) = result["warnings"]
    assert "may be magnitudes or fluxes" in warning
    assert messages.count(warning) == 1
    assert "flux from 'mine'" in " ".join(result["files"][0]["notes"])
