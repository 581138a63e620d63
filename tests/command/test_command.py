"""The command, as a user runs it."""

import json
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from starry_rs import read_lightcurve, read_system
from starry_rs._cli import main
from support import ROOT, need

SYSTEM = """
[star]
u = [0.3, 0.1]
r_m = 5e8

[[planet]]
lmax = 1
L = 3e-3
y = [1, 0.1, 0.35, 0.15]
r = 0.15
a = 5
inc = 84
porb = 1
t0 = -0.5
"""
FIT = "fit data.csv --system system.toml --out out"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds system.toml and data.csv, and returns what it printed."""

    def command(line, status=0):
        assert main(line.split()) == status, capsys.readouterr().err
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    Path("system.toml").write_text(SYSTEM)
    command("simulate system.toml --time -6e-1 0.6 1000 --noise 100 --seed 1 --out data.csv")
    return command


def test_the_demo_recovers_its_hot_spot(run):
    printed = run("demo")
    assert "simulated" in printed.out and printed.err == ""
    true = float(re.search(r"true +([\d.]+) deg E", printed.out)[1])
    found, error = map(float, re.search(r"recovered +([\d.]+) \+/- ([\d.]+) deg E", printed.out).groups())
    assert abs(found - true) < error < 10
    again = run("fit starry-rs-demo/simulated.csv --system starry-rs-demo/system.toml --json")
    assert json.loads(again.out)["maps"]["b"]["hot_spot"]["lon"] == pytest.approx(found, abs=0.05)


def test_a_fit_of_a_map_loads_no_slow_library(run):
    script = "import sys, starry_rs._cli as c; c.main(sys.argv[1:]); print(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script, *FIT.split(), "--lmax", "2", "--plain", "--json"],
        capture_output=True,
        text=True,
    )
    assert not {"scipy", "emcee", "matplotlib.pyplot"} & set(done.stderr.split())
    result = json.loads(done.stdout)
    assert result == json.loads(Path("out/result.json").read_text())
    assert (result["format_version"], result["n"], len(result["maps"]["b"]["y"])) == (1, 1000, 9)
    assert {"result.json", "model.ecsv", "lightcurve.png", "map.png"} <= {
        path.name for path in Path("out").iterdir()
    }


def test_flags_and_the_files_priors_reach_the_fit(run):
    Path("system.toml").write_text(SYSTEM + '[priors]\n"b.r" = [0.15, 1e-6]\n')
    flags = "--free b.r,b.t0 A.u[1] --baseline 1 --exclude -0.3 -0.2 --exclude 0.2 0.3"
    flags += " --rescale-errors --exposure-time 2min"
    printed = run(f"{FIT} {flags} --lmax 2 --choose-degree --allow-negative --plain")
    result = json.loads(Path("out/result.json").read_text())
    assert {"b.r", "b.t0", "A.u[1]", "baseline[1]"} <= result["parameters"].keys()
    assert result["parameters"]["b.r"]["error"] < 1e-6
    distance = np.abs(read_lightcurve("data.csv").time)
    assert result["files"][0]["excluded"] == np.count_nonzero((distance >= 0.2) & (distance <= 0.3))
    assert result["files"][0]["exposure_time"] == pytest.approx(2 / 1440)
    assert result["chi2"] == pytest.approx(result["dof"], rel=0.02)
    assert (result["maps"]["b"]["lmax"], result["nonnegative"]) == (1, False)
    # The table of how firm the hot spot is has five of these lines.
    assert "hot spot longitude" in printed.out and len(printed.out.splitlines()) < 60


def test_a_law_an_albedo_a_moon_and_exposure_together(run):
    Path("system.toml").write_text((ROOT / "tests/samples/fit/system-v1.toml").read_text())
    # Reflected light is nearly a dipole, so only very small noise tells the albedo from the map.
    run("simulate system.toml --time -0.2 2.0 1200 --noise 1 --seed 3 --out data.csv")
    result = json.loads(run(f"{FIT} --free b.r b.a b.albedo moon.r A.u --json").out)
    assert result["files"][0]["exposure_time"] == 0.002
    truth = read_system("system.toml")
    for name in ("b.r", "b.a", "b.albedo", "moon.r", "A.u[1]", "A.u[2]", "b.eclipse_depth"):
        value, error = result["parameters"][name].values()
        assert abs(value - truth[name]) < 4 * error < truth[name], name


def test_a_warning_is_one_line(run):
    Path("system.toml").write_text(SYSTEM.replace("r_m = 5e8", ""))
    assert re.fullmatch(r"starry-rs: warning: light delay is off.*\n", run(f"{FIT} --plain").err)


@pytest.mark.parametrize("ending", ["csv", "tsv", "ecsv", "fits", "npy", "npz"])
def test_simulated_files_read_back_exactly(run, ending):
    run(f"simulate system.toml --time -0.6 0.6 1000 --noise 100 --seed 1 --out again.{ending}")
    assert_array_equal(read_lightcurve(f"again.{ending}").flux, read_lightcurve("data.csv").flux)


def test_simulated_flux_and_noise(run):
    times, flux = np.loadtxt(
        run("simulate system.toml --time -0.6 0.6 1000").out.splitlines()[1:], delimiter=","
    ).T
    assert_array_equal(flux, read_system("system.toml").flux(times))
    assert np.std(read_lightcurve("data.csv").flux - flux) == pytest.approx(1e-4, rel=0.07)  # 3σ


def test_bands_in_one_table_fit_together_or_apart(run):
    Path("two.toml").write_text(
        "[star]\nu = []\n[[planet]]\nr = [0.1, 0.12]\na = 8\ninc = 90\nporb = 1\nt0 = 0\n"
    )
    run("simulate two.toml --time -0.05 0.05 300 --noise 10 --seed 2 --out two.csv")
    together = json.loads(run("fit two.csv --system two.toml --free b.r --plain --json").out)["parameters"]
    apart = json.loads(run("fit two.csv --system two.toml --free b.r --plain --json --jobs 2").out)["bands"]
    radii = [together[f"b.r@{band}"]["value"] for band in apart]
    assert_allclose(radii, [0.1, 0.12], atol=3e-5)
    assert_allclose([band["parameters"]["b.r"]["value"] for band in apart.values()], radii, atol=1e-8)


def test_bands_on_a_dask_scheduler_survive_a_bad_file(run):
    distributed = need("distributed")
    Path("bad.csv").write_text("no numbers here")
    options = {
        "n_workers": 1,
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster:
        flags = f"--out out --each-band --scheduler {cluster.scheduler_address}"
        printed = run(f"fit bad.csv data.csv --system system.toml {flags}", 2)
    assert "1 of 2 bands failed: bad" in printed.err.splitlines()[-1]
    assert json.loads(Path("out/data/result.json").read_text())["n"] == 1000
    assert list(json.loads(Path("out/result.json").read_text())["failures"]) == ["bad"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_terminated_run_resumes(run):
    command = [sys.executable, "-m", "starry_rs", *FIT.split(), "--sample", "--quiet", "--steps", "200000"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not Path("out/chain.npz").exists():
            time.sleep(0.02)
        time.sleep(0.2)
        process.send_signal(signal.SIGTERM)
        assert "run the same fit again to resume it" in process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert [path.name for path in Path("out").iterdir()] == ["chain.npz"]
    with np.load("out/chain.npz") as stored:
        done = len(stored["chain"])
    sampling = json.loads(run(f"{FIT} --sample --steps {done + 20} --json").out)["sampling"]
    assert (sampling["resumed_at"], sampling["steps"]) == (done, done + 20)


def test_inspect(run):
    Path("few.txt").write_text("time f1 f2 err\n1 2 5 0.1\n2 2 nan 0.1\n3 2 6 0.1\n4 2 9 0.1\n")
    facts = json.loads(run("inspect few.txt --flux-column f2 --json").out)
    expected = {"n": 3, "dropped": 1, "time_min": 1, "time_max": 4, "flux_median": 6}
    assert facts.items() >= expected.items()
    assert facts["columns"] == {"time": "time", "flux": "f2", "error": "err"}
    assert "3 (1 dropped)" in run("inspect few.txt --flux-column f2").out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("", "required"),
        ("fit data.csv", "--system"),
        ("fit absent.csv --system system.toml", "absent.csv"),
        ("fit data.csv --system absent.toml", "absent.toml"),
        ("fit data.csv --system data.csv", "not valid TOML"),
        ("fit system.toml --system system.toml", "system.toml"),
        ("fit data.csv --system system.toml --out data.csv/x", "is a file"),
        (f"{FIT} --free b.radius", "radius"),
        (f"{FIT} --free z.r", "z"),
        (f"{FIT} --free r", "r"),
        (f"{FIT} --free A.u[0]", "u"),
        (f"{FIT} --lmax -1", "--lmax"),
        (f"{FIT} --lmax 300", "lmax"),
        (f"{FIT} --steps 100", "--sample"),
        (f"{FIT} --sample --walkers 6", "walkers"),
        (f"{FIT} --exposure-time soon", "--exposure-time"),
        (f"{FIT} --flux-column nope", "nope"),
        ("simulate system.toml --time 0 1 2.5", "COUNT"),
        ("simulate system.toml --time 0 nan 5", "finite"),
        ("simulate system.toml --time 0 1 5 --noise -3", "--noise"),
        ("simulate system.toml --time 0 1 5 --out .", "."),
        ("inspect .", "."),
    ],
)
def test_a_mistake_is_one_line_and_status_2(run, line, words):
    printed = run(line, 2)
    assert printed.out == "" and printed.err.count("\n") == 1
    assert words in printed.err.removeprefix("starry-rs: error: ")
    assert sorted(path.name for path in Path().iterdir()) == ["data.csv", "system.toml"]
