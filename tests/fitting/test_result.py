"""Saving, drawing and pickling a result, and reading what earlier releases stored."""

import json
import pickle

import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from starry_rs import fit, read_lightcurve, read_system
from starry_rs._report import files
from starry_rs._solve.sampling import Chain
from support import ROOT

SAMPLES = ROOT / "tests" / "samples" / "fit"


@pytest.mark.filterwarnings("ignore:the chain is too short")
def test_the_saved_files(hot_jupiter, observe, tmp_path):
    data = observe(hot_jupiter(), seed=1)
    result = fit(hot_jupiter(), data, sample=True, steps=100, progress=False)
    result.save(tmp_path)
    pictures = {"lightcurve.png", "scatter.png", "map.png", "corner.png", "map_uncertainty.png"}
    others = {"result.json", "model.ecsv", "best_system.toml", "chain.npz"}
    assert {path.name for path in tmp_path.iterdir()} == pictures | others
    for name in pictures:
        with Image.open(tmp_path / name) as picture:
            assert picture.width > 1000 and np.asarray(picture.convert("L")).std() > 10
    assert json.loads((tmp_path / "result.json").read_text()) == result.to_dict()
    table = Table.read(tmp_path / "model.ecsv")
    assert_array_equal(table["model"], result.model)
    assert np.sum((table["residual"] / table["flux_err"]) ** 2) == pytest.approx(result.chi2, rel=1e-10)
    assert_array_equal(read_lightcurve(tmp_path / "model.ecsv").flux, data.flux)
    best = read_system(tmp_path / "best_system.toml")
    assert_allclose(best.flux(data.time) * table["systematics"], result.model, rtol=1e-13)

    fit(hot_jupiter(), data, maps=[]).save(tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"lightcurve.png", "scatter.png"} | others


def test_a_failed_save_changes_nothing(hot_jupiter, observe, tmp_path, monkeypatch):
    def full_disk(file, content):
        file.write(b"half")
        raise OSError("no space left")

    (tmp_path / "model.ecsv").write_text("earlier")
    monkeypatch.setattr(files, "write_model", full_disk)
    with pytest.raises(OSError, match="no space"):
        fit(hot_jupiter(), observe(hot_jupiter(), n=50), maps=[]).save(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"model.ecsv": "earlier"}


def test_labels_stay_text(hot_jupiter, observe, tmp_path):
    labels = [r"$\nonsense{$", 'a"b\n# meta: {c']
    result = fit(hot_jupiter(), dict.fromkeys(labels, observe(hot_jupiter(), n=300)), per_file="b")
    result.save(tmp_path)
    assert Table.read(tmp_path / "model.ecsv").meta["files"] == labels
    assert "\n# meta" not in str(result)


def test_the_map_is_drawn_with_east_to_the_right_and_north_up(hot_jupiter, observe):
    axes = fit(hot_jupiter(), observe(hot_jupiter())).plot_map().axes[0]
    brightest = axes.collections[0].get_paths()[-1].vertices
    assert_allclose((brightest.min(axis=0) + brightest.max(axis=0)) / 2, [23.2, 14.7], atol=1)
    assert "23.2" in axes.get_title() and "° E" in axes.get_title()


def test_pickling(hot_jupiter, observe):
    result = fit(hot_jupiter(), observe(hot_jupiter(), seed=2))
    again = pickle.loads(pickle.dumps(result))
    assert again.to_dict() == result.to_dict()
    assert_array_equal(again.residuals, result.residuals)
    with pytest.raises(ValueError, match="upgrade"):
        again.__setstate__(result.__getstate__() | {"format_version": 99})


def test_stored_samples_still_load():
    bands = pickle.loads((SAMPLES / "bands-v1.pickle").read_bytes())
    stored = json.loads((SAMPLES / "result-v1.json").read_text())
    result = bands["1"]
    assert result.to_dict() == stored
    assert "hot spot" in str(result)
    assert_allclose(
        result.system.flux(result.time) * stored["parameters"]["scale"]["value"], result.model, rtol=1e-12
    )
    assert_array_equal(Table.read(SAMPLES / "model-v1.ecsv")["model"], result.model)
    assert Chain.read(SAMPLES / "chain-v1.npz").positions.shape == (10, 10, 5)

    # Every key of the stored result is still written.
    with pytest.warns(UserWarning, match="too short"):
        new = fit(result.system, SAMPLES / "model-v1.ecsv", sample=True, steps=10, progress=False).to_dict()
    assert new.keys() >= stored.keys()
    assert new["maps"]["b"].keys() >= stored["maps"]["b"].keys()
    assert new["chi2"] == pytest.approx(stored["chi2"], abs=1e-3)
