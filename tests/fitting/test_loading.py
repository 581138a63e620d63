"""`load`, for today's folders and for those of both earlier releases."""

import gzip
import json
import pickle
import shutil

import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal
from release import RELEASES, SAMPLES, differences, fits
from starry_rs import BandResults, Dataset, Velocities, fit, load, read_analysis, write_system
from starry_rs._report import files

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FOLDERS = [path for release in RELEASES for path in sorted(release.glob("fits/*")) if path.is_dir()]
SAMPLED = {"sample": True, "steps": 12, "progress": False}


@pytest.fixture
def without_pictures(monkeypatch):
    monkeypatch.setattr(files, "draw_pictures", lambda *_: {})


@pytest.fixture(params=["joint", "map"])
def result(request, dark_planet, hot_jupiter, observe):
    if request.param == "map":
        data = observe(hot_jupiter(), n=300, seed=1, wavelength=4.5)
        return fit(hot_jupiter(), data, teff=4500, plain=True, **SAMPLED)
    system, time = dark_planet(K=50, ttv={0: 1e-3}), np.linspace(0, 9, 20)
    night = observe(system, -0.1, 0.1, 80, seed=1, extra={"airmass": np.cos(np.arange(80) / 30)})
    data = {
        'a "night"': Dataset(night, decorrelate="airmass", gp="sho"),
        "b/2": observe(system, -0.1, 0.1, 50),
    }
    velocities = Velocities(time, system.velocity(time) + np.sin(5 * time), 1.0, ["x", "y"] * 10)
    return fit(system, data, velocities=velocities, free=["b.r", "b.K"], exposure_time=1e-3, **SAMPLED)


def test_a_loaded_result_is_the_saved_one(result, tmp_path, without_pictures):
    written = result.save(tmp_path / "first")
    again = load(tmp_path / "first")
    assert (again.to_dict(), str(again)) == (result.to_dict(), str(result))
    found = fits.numbers(again)
    for name, expected in fits.numbers(result).items():
        assert_array_equal(found[name], expected, err_msg=name)
    again.save(tmp_path / "second")
    for path in written:
        if path.name != "result.npz":
            assert (tmp_path / "second" / path.name).read_bytes() == path.read_bytes(), path.name
    assert again.plot_lightcurve().axes[0].has_data()


def test_what_is_no_result_is_refused(dark_planet, observe, tmp_path, without_pictures):
    with pytest.raises(FileNotFoundError, match=r"no result\.json"):
        load(tmp_path)
    fit(dark_planet(), observe(dark_planet(), n=30), plain=True).save(tmp_path)
    np.savez(tmp_path / "result.npz", starry_rs_tree=np.array([{"a pickle": 1}]))
    with pytest.raises(ValueError, match=r"result\.npz is damaged"):
        load(tmp_path)


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda path: f"{path.parts[-3]}-{path.name}")
def test_the_folder_of_a_release_gives_what_its_pickle_does(folder, tmp_path, without_pictures):
    loaded = load(folder)
    stored = pickle.loads(gzip.decompress(folder.with_suffix(".pickle.gz").read_bytes()))
    assert list(differences(json.loads((folder / "result.json").read_bytes()), loaded.to_dict())) == []
    assert str(loaded) == str(stored)
    pairs = [(loaded, stored)]
    if isinstance(stored, BandResults):
        assert loaded.wavelength_ranges == stored.wavelength_ranges
        pairs = [(loaded[band], stored[band]) for band in stored]
    for found, expected in pairs:
        assert_allclose(found.residuals, expected.residuals, atol=1e-12 * np.abs(expected.model).max())
        assert found.samples.keys() == expected.samples.keys()
        for name, draws in expected.samples.items():
            assert_allclose(found.samples[name], draws, rtol=1e-9, err_msg=name)
        record = expected.to_dict()
        for label in (file["label"] for file in record["files"]):
            own = expected.time[:30]
            assert_allclose(found.predict(own, label), expected.predict(own, label), rtol=1e-9)
        for label in set(expected.velocities.get("instrument", ())):
            assert_allclose(
                found.predict_velocity([0.01, 7], label), expected.predict_velocity([0.01, 7], label)
            )
        found.save(tmp_path)
        assert load(tmp_path).to_dict() == found.to_dict()


@pytest.mark.long
@pytest.mark.parametrize("name", ["sampled_map", "mapped", "process", "joint"])
def test_the_folder_of_a_release_is_drawn(name, tmp_path):
    written = load(SAMPLES / "release-0.1.0-055b3c4/fits" / name).save(tmp_path)
    assert {"lightcurve.png", "raw.png", "scatter.png"} <= {path.name for path in written}


def test_the_folder_of_the_first_release(tmp_path):
    stored = pickle.loads((SAMPLES / "fit/bands-v1.pickle").read_bytes())["1"]
    for name in ("result-v1.json", "model-v1.ecsv", "chain-v1.npz"):
        shutil.copy(SAMPLES / "fit" / name, tmp_path / name.replace("-v1", ""))
    write_system(stored.system, tmp_path / "best_system.toml")
    found = load(tmp_path)
    assert str(found) == str(stored) and found.log_likelihood == pytest.approx(stored.log_likelihood)
    assert_allclose(found.predict([0.0, 0.3]), stored.predict([0.0, 0.3]), rtol=1e-12)
    assert_allclose(np.sort(found.samples["b.y[1,0]"]), np.sort(stored.samples["b.y[1,0]"]))


def test_the_sample_of_todays_formats_opens_runs_again_and_is_known_as_ours(tmp_path, without_pictures):
    """It has version 1 of the manifest and of the archives, and version 3 of the system file."""
    folder = shutil.copytree(SAMPLES / "analysis-v3", tmp_path / "out")
    stored, table = json.loads((folder / "result.json").read_bytes()), Table.read(folder / "model.ecsv")
    found, again = load(folder), fit(**read_analysis(folder / "analysis.toml"))
    assert found.parameters == stored["parameters"]
    assert_allclose(found.predict(table["time"]), table["model"], rtol=1e-9)
    assert again.parameters["b.r"] == pytest.approx(stored["parameters"]["b.r"], rel=1e-4)
    found.save(folder)
    assert not (folder / "earlier-1").exists()
