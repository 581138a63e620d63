"""Which stored chains are resumed, and how the command ends when it is interrupted."""

import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from fitting.plain import fit
from numpy.testing import assert_array_equal
from starry_rs import Primary, Secondary, System, read_system, write_system
from starry_rs._sampling import Chain
from support import ROOT, need

SAMPLES = ROOT / "tests/samples/fit"
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the tests look at `result.warnings`


def transit(path, system=None, **changes):
    """The fit that made chain-v1-transit.npz in the first release, and chain-v2.npz."""
    truth = System(Primary(u=[0.4, 0.2]), Secondary(r=0.12, a=8.0, inc=87.0, porb=3.0, t0=2459000.0))
    times = 2459000 + np.linspace(-0.1, 0.1, 100)
    flux = truth.flux(times, exposure_time=0.002) + 3e-4 * np.sin(np.arange(100.0) ** 2)
    flux = flux.round(9)  # A fingerprint holds the data's bits, and the last ones depend on the processor.
    options = {
        "free": ["b.r", "b.a", "b.t0"],
        "priors": {"b.a": (8, 0.1), "b.r": (0.12, 0.01)},
        "bounds": {"b.r": (0.1, 0.2)},
        "baseline": 1,
        "exposure_time": 0.002,
        "rescale_errors": True,
        "steps": 15,
        "walkers": 10,
        "seed": 3,
        "progress": False,
    }
    return fit(system or truth, (times, flux, 2e-4), sample=True, checkpoint=path, **options | changes)


def stored(name, folder):
    return shutil.copy(SAMPLES / name, folder / "chain.npz")


def assert_resumed(result, path, name, steps):
    old, new = Chain.read(SAMPLES / name), Chain.read(path)
    assert result.to_dict()["sampling"]["resumed_at"] == len(old.positions)
    assert len(new.positions) == steps
    assert_array_equal(new.positions[: len(old.positions)], old.positions)
    assert not np.array_equal(new.positions[-1], old.positions[-1])
    assert [file.name for file in path.parent.iterdir()] == ["chain.npz"]


def test_a_stored_chain_resumes_with_its_priors_in_any_order(tmp_path):
    path = stored("chain-v2.npz", tmp_path)
    assert_resumed(transit(path, priors={"b.r": (0.12, 0.01), "b.a": (8, 0.1)}), path, "chain-v2.npz", 15)


def test_a_chain_whose_bounds_are_unknown_is_kept_whole_and_not_resumed(tmp_path):
    result = transit(stored("chain-v1-transit.npz", tmp_path))
    assert result.to_dict()["sampling"]["resumed_at"] == 0
    assert any("did not record its bounds" in warning for warning in result.warnings)
    with np.load(SAMPLES / "chain-v1-transit.npz") as original:
        assert_array_equal(Chain.read(tmp_path / "chain-old1.npz").positions, original["chain"])


def test_a_chain_from_a_worse_minimum_is_moved_aside(tmp_path):
    """Both fits have one posterior, and the first starts at a wrong period."""

    def system(porb):
        return System(Primary(u=[0.4, 0.2]), Secondary(r=0.1, a=9, impact=0.4, porb=porb, t0=1))

    times = np.arange(0, 12, 0.02)
    data = (times, system(3.5).flux(times) + np.random.default_rng(0).normal(0, 1e-3, times.size), 1e-3)
    options = {"free": ["b.r", "b.porb"], "sample": True, "steps": 20, "progress": False, "search": False}
    wrong = fit(system(5.3), data, checkpoint=tmp_path / "chain.npz", **options)
    assert abs(wrong.parameters["b.porb"]["median"] - 3.5) > 1
    right = fit(system(3.5), data, checkpoint=tmp_path / "chain.npz", **options)
    assert right.parameters == fit(system(3.5), data, **options).parameters
    assert any("worse minimum" in warning for warning in right.warnings)
    assert (tmp_path / "chain-old1.npz").exists()


def test_the_way_that_a_system_is_written_does_not_matter(tmp_path):
    (file := tmp_path / "system.toml").write_text(
        "[[planet]]\nporb = 3\nt0 = 2459000.0001\ninc = 87\na = 8.1\nr = 0.11\n\n"
        "[star]\nq = [0.36, 0.3333333333333333]\n"
    )
    result = transit(stored("chain-v2.npz", tmp_path), read_system(file))
    assert result.to_dict()["sampling"]["resumed_at"] == 12


@pytest.mark.parametrize(
    "change",
    [
        {"priors": {"b.a": (8, 0.01)}},
        {"exposure_time": 0.003},
        {"rescale_errors": False},
        {"bounds": {"b.r": (0.12, 0.2)}},
        {"walkers": 12},
    ],
    ids=lambda change: next(iter(change)),
)
def test_the_chain_of_another_posterior_is_moved_aside(change, tmp_path):
    result = transit(stored("chain-v2.npz", tmp_path), **change)
    assert result.to_dict()["sampling"]["resumed_at"] == 0
    assert (tmp_path / "chain-old1.npz").read_bytes() == (SAMPLES / "chain-v2.npz").read_bytes()


def test_wider_bounds_start_a_new_chain(tmp_path):
    result = transit(stored("chain-v2.npz", tmp_path), bounds={"b.r": (0.1, 0.3)})
    assert result.to_dict()["sampling"]["resumed_at"] == 0


def test_a_refused_run_leaves_the_chain_where_it_is(tmp_path):
    need("dynesty")
    with pytest.raises(ValueError, match="proper prior"):
        transit(stored("chain-v2.npz", tmp_path), sampler="nested", walkers=50)
    assert [file.name for file in tmp_path.iterdir()] == ["chain.npz"]


@pytest.mark.skipif(os.name != "posix", reason="it signals a process group")
@pytest.mark.parametrize(
    ("flags", "number", "line"),
    [
        ("--steps 1000000", signal.SIGTERM, "the chain so far is kept in"),
        ("--steps 1000000 --sampler nuts", signal.SIGINT, "the chain so far is kept in"),
        ("--walkers 5000 --sampler nested", signal.SIGINT, "the command did not finish"),
        (
            "--steps 1000000 --jobs 2 data.csv data.csv",
            signal.SIGINT,
            "the same command resumes from the bands so far",
        ),
    ],
    ids=["emcee", "nuts", "nested", "jobs"],
)
def test_an_interruption_is_one_line_and_status_130(flags, number, line, tmp_path):
    for word, library in (("nuts", "nutpie"), ("nested", "dynesty")):
        if word in flags:
            need(library)
    write_system(System(Primary()), tmp_path / "system.toml")
    flux = 1 + 1e-3 * np.random.default_rng(0).normal(size=50)
    np.savetxt(tmp_path / "data.csv", np.c_[np.arange(50), flux, np.full(50, 1e-3)], delimiter=",")
    words = (
        f"fit --system system.toml --out out --plain --bounds scale 0.9 1.1 --sample {flags} data.csv".split()
    )
    with (tmp_path / "printed").open("w") as printed:
        process = subprocess.Popen(
            [sys.executable, "-m", "starry_rs", *words],
            cwd=tmp_path,
            stdout=printed,
            stderr=printed,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
        )

    def sampling():
        if "nested" in flags:
            return "ln Z" in (tmp_path / "printed").read_text(errors="replace")
        return any(tmp_path.glob("out/**/chain.npz"))

    try:
        deadline = time.monotonic() + 120
        while not sampling() and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.05)
        # As `timeout` does: the process, and then its group.
        process.send_signal(number)
        os.killpg(process.pid, number)
        assert process.wait(60) == 130
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
    lines = (tmp_path / "printed").read_text().splitlines()
    (last,) = (text for text in lines if text.strip() and not text.startswith("Sampling"))
    assert last.startswith(f"starry-rs: interrupted: {line}")
    for path in tmp_path.glob("out/**/chain.npz"):
        assert Chain.read(path).names == ("scale",)


LATE_SIGNAL = """
import signal, sys, time
from starry_rs._cli import demo, main

class Teardown:
    def __del__(self, send=signal.raise_signal, number=signal.{name}):
        send(number)

signal.signal(signal.SIGINT, signal.default_int_handler)
time.monotonic = lambda: 0.0  # The signals follow closely, however busy the machine is.
demo.run = lambda arguments: signal.raise_signal(signal.{name})
sys.argv[1:] = ["demo"]
status = main()
signal.raise_signal(signal.{name})
last = Teardown()
sys.exit(status)
"""


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_second_signal_is_ignored_while_the_process_ends(name, tmp_path):
    words = [sys.executable, "-c", LATE_SIGNAL.format(name=name)]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=120, check=False)
    assert (done.returncode, done.stderr) == (130, "starry-rs: interrupted: the command did not finish\n")
