"""Saving destroys nothing, and leaves nothing stale."""

import errno
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from release import SAMPLES
from starry_rs import LightCurve, Primary, Secondary, System, fit, fit_bands, load, read_system, write_system
from starry_rs._base.folders import Folder
from starry_rs._cli import main
from starry_rs._report import files

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
RELEASED = SAMPLES / "release-0.1.0-055b3c4/fits"
SAMPLED = {"sample": True, "steps": 20, "progress": False}
SYSTEM = "[star]\nu = [0.4, 0.2]\n[[planet]]\nr = 0.12\na = 8\ninc = 87\nporb = 3\nt0 = 0\n"


@pytest.fixture(autouse=True)
def without_pictures(monkeypatch, tmp_path):
    monkeypatch.setattr(files, "draw_pictures", lambda *_: {})
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def fitted(dark_planet, observe):
    def make(seed=1, **options):
        return fit(dark_planet(), observe(dark_planet(), -0.1, 0.1, 60, seed=seed), free="b.r", **options)

    return make


def contents(folder):
    """The bytes of each file in a folder and in those below it."""
    return {str(p.relative_to(folder)): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file()}


def test_the_same_fit_replaces_its_own_files(fitted, recwarn):
    fitted(**SAMPLED).save("out")
    before, again = contents("out"), fitted(**SAMPLED)
    Path("out/.model.ecsv.0123abcd.part").write_text("left by a process that was killed")
    recwarn.clear()
    again.save("out")
    assert contents("out") == before and not recwarn


def test_another_fit_is_moved_aside_whole(fitted):
    fitted(**SAMPLED).save("out")
    first = contents("out")
    Path("out/notes.txt").write_text("mine")
    with pytest.warns(UserWarning, match="earlier-1"):
        fitted(seed=2, sample=False).save("out")
    assert contents("out/earlier-1") == first
    assert not Path("out/chain.npz").exists() and Path("out/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(("saved", "words"), [(True, "has been edited"), (False, "is not part of")])
def test_a_file_of_the_users_is_refused(fitted, saved, words):
    Path("out").mkdir()
    if saved:
        fitted().save("out")
    Path("out/best_system.toml").write_text("# mine")
    before = contents("out")
    with pytest.raises(FileExistsError, match=f"best_system.toml {words}"):
        fitted(seed=2).save("out")
    assert contents("out") == before


def test_an_input_is_refused(fitted, dark_planet):
    fitted().save("out")
    before = contents("out")
    with pytest.raises(FileExistsError, match=r"model\.ecsv is an input"):
        fit(dark_planet(), "out/model.ecsv", free="b.t0").save("out")
    assert contents("out") == before


def test_a_checkpoint_in_the_folder_is_continued_and_any_other_chain_is_kept(fitted):
    fitted(**SAMPLED, checkpoint="out/chain.npz").save("out")
    fitted(**SAMPLED | {"steps": 30}, checkpoint="out/chain.npz").save("out")
    assert len(np.load("out/chain.npz")["chain"]) == 30 and not list(Path("out").glob("chain-old*"))

    fitted(**SAMPLED, checkpoint="alone/chain.npz")
    chain = Path("alone/chain.npz").read_bytes()
    fitted(seed=2, **SAMPLED).save("alone")
    assert chain in contents("alone").values() and Path("alone/chain.npz").read_bytes() != chain


@pytest.mark.parametrize("name", ["joint", "sampled_map", "bands"])
def test_the_folder_of_an_earlier_release_is_moved_aside_whole(fitted, name):
    shutil.copytree(RELEASED / name, "out")
    written = fitted(sample=False).save("out")
    assert contents("out/earlier-1") == contents(RELEASED / name)
    assert {path.name for path in Path("out").glob("[!.]*")} == {"earlier-1", *(p.name for p in written)}


def test_bands_that_are_gone_are_moved_aside():
    folder = Folder("out")
    folder.claim("same", ["x", "y"])
    for band in "xy":
        Folder(f"out/{band}").write({"result.json": band.encode()}, band)
    folder.write({"bands.ecsv": b"x y", "spectrum.ecsv": b"x y"}, "same", ["x", "y"])
    folder.write({"bands.ecsv": b"x"}, "same", ["x"])
    shown = {name: text for name, text in contents("out").items() if ".starry-rs" not in name}
    assert shown == {
        "bands.ecsv": b"x",
        str(Path("x/result.json")): b"x",
        str(Path("earlier-1/y/result.json")): b"y",
    }


def test_one_fit_and_bands_leave_nothing_stale_of_each_other(fitted, dark_planet, observe):
    def shown():
        return {name for name in contents("out") if not name.startswith("earlier-") and ".starry" not in name}

    good = observe(dark_planet(), -0.1, 0.1, 60, seed=1)
    options = {"free": "b.r", "plain": True, "out": "out", "progress": False, "each_band": True}
    single = {path.name for path in fitted(**SAMPLED).save("out")}
    fit_bands(dark_planet(), dict.fromkeys("xyz", good), **options)
    assert not {"best_system.toml", "model.ecsv", "chain.npz"} & shown()
    fit_bands(dark_planet(), {"x": good, "y": "absent.csv"}, **options)
    assert [band for band in "xyz" if Path("out", band, "result.json").exists()] == ["x"]
    fitted(**SAMPLED).save("out")
    assert shown() == single


def test_a_failed_save_changes_nothing_and_names_its_file(fitted, monkeypatch):
    def full_disk(file, content):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    fitted().save("out")
    before = contents("out")
    monkeypatch.setattr(files, "write_state", full_disk)
    with pytest.raises(OSError, match=r"No space.*result\.npz"):
        fitted(seed=2).save("out")
    assert contents("out") == before


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("fit --velocities velocities.ecsv --system system.toml --free b.K --out .", "velocities.ecsv"),
        ("demo --out .", "system.toml"),
        ("simulate system.toml --time 0 1 5 --out system.toml", "system.toml"),
        ("simulate system.toml --time 0 1 5 --out night.csv", "night.csv"),
    ],
)
def test_the_command_refuses_to_replace_the_users_files(line, name, capsys):
    Path("system.toml").write_text(SYSTEM)
    Path("velocities.ecsv").write_text("time rv rv_err\n" + "".join(f"{n} {n % 3} 9\n" for n in range(9)))
    Path("night.csv").write_text("time,flux,flux_err\n0.0,1.0,0.1\n0.11,0.9,0.1\n0.2,1.0,0.1\n")
    before = contents(".")
    assert main(line.split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert name in message and contents(".") == before


@pytest.mark.parametrize("noise", ["", "--noise 100"])
def test_an_earlier_simulation_is_renamed(noise):
    Path("system.toml").write_text(SYSTEM)
    for count in (20, 20, 30):
        assert main(f"simulate system.toml --time -0.1 0.1 {count} {noise} --seed 1 --out a.csv".split()) == 0
    lengths = {path.name: len(path.read_text().splitlines()) for path in Path().glob("*.csv")}
    assert lengths == {"a.csv": 31, "a-old1.csv": 21}


def test_a_saved_system_carries_no_exposure_into_other_data(dark_planet, observe):
    short, long = (observe(dark_planet(), -0.1, 0.1, 80, exposure_time=n / 1440) for n in (2, 30))
    result = fit(dark_planet(), short, free="b.r")
    result.save("out")
    pickled = pickle.loads(pickle.dumps(result))
    for saved in (read_system("out/best_system.toml"), result.system, load("out").system, pickled.system):
        flux = result.predict(short.time, systematics=False)
        np.testing.assert_allclose(saved.flux(short.time), flux, rtol=1e-12)
        second = fit(saved, long, free="b.r")
        assert second.to_dict()["files"][0]["exposure_time"] == 30 / 1440
        assert second.parameters["b.r"]["value"] == pytest.approx(0.12, abs=1e-6)


@pytest.mark.parametrize(("in_file", "used"), [(0.001, 0.02), (0.005, 0.005)])
def test_nor_does_one_of_the_last_release_unless_it_was_edited(dark_planet, in_file, used):
    Path("best_system.toml").write_text(f"format_version = 1\nexposure_time = {in_file}\n{SYSTEM}")
    Path("result.json").write_text(json.dumps({"files": [{"exposure_time": 0.001}]}))
    time = np.linspace(-0.1, 0.1, 50)
    data = LightCurve(time, dark_planet().flux(time), 1e-3, exposure_time=0.02)
    assert fit(read_system("best_system.toml"), data).to_dict()["files"][0]["exposure_time"] == used


def test_only_values_that_were_given_or_fitted_are_written(fitted):
    write_system(System(Primary(u=[]), Secondary(r=0.1, inc=90, porb=2)), "given.toml")
    fitted().save("out")
    for path, expected in [("given.toml", "u r inc porb"), ("out/best_system.toml", "u r a inc porb t0")]:
        lines = [line for line in Path(path).read_text().splitlines() if " = " in line and line[0] != "#"]
        assert {line.split()[0] for line in lines} == {"format_version", *expected.split()}
