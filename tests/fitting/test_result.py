"""Saving, drawing and pickling a result, and reading what earlier releases stored."""

import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from astropy.table import Table
from fitting.plain import fit
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from starry_rs import Map, read_lightcurve, read_system


@pytest.mark.filterwarnings("ignore:the chain is too short")
def test_the_saved_files(hot_jupiter, observe, tmp_path):
    data = observe(hot_jupiter(), seed=1)
    result = fit(hot_jupiter(), data, sample=True, steps=100, progress=False)
    result.save(tmp_path)
    pictures = {
        "lightcurve.png",
        "events.png",
        "raw.png",
        "scatter.png",
        "map.png",
        "corner.png",
        "map_uncertainty.png",
    }
    others = {"result.json", "report.html", "model.ecsv", "best_system.toml", "chain.npz", "result.npz"}
    others |= {"analysis.toml", "data-1.npz", "table.tex", "table.ecsv"}
    assert {path.name for path in tmp_path.glob("[!.]*")} == pictures | others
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


def test_an_attribute_of_the_users_survives_pickling(dark_planet, observe):
    result = fit(dark_planet(), observe(dark_planet(), n=50))
    result.note, result.report = "visit 1", "mine"
    again = pickle.loads(pickle.dumps(result, protocol=5))
    assert (again.note, again.report, again.n) == ("visit 1", "mine", 50)


def test_saved_files_say_what_their_times_are(dark_planet, observe, tmp_path, monkeypatch):
    record = {"time_offset": 2457000, "time_scale": "tdb", "exposure_time": 1e-3}
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    fit(dark_planet(t0=1500), observe(dark_planet(t0=1500), 1499.9, 1500.1, 50, **record)).save("~/out")
    again = read_lightcurve(tmp_path / "out/model.ecsv")
    assert {name: getattr(again, name) for name in record} == record
    assert json.loads((tmp_path / "out/result.json").read_text())["time_offset"] == 2457000
    assert "2457000" in (tmp_path / "out/best_system.toml").read_text()


def test_figures_belong_to_pyplot_or_go_on_given_axes(hot_jupiter, observe):
    result = fit(hot_jupiter(), observe(hot_jupiter(), n=300, seed=1))
    plt.close("all")
    assert [result.plot_lightcurve().number] == plt.get_fignums()
    figure, (flux, residuals, scatter, surface) = plt.subplots(4)
    drawn = [
        result.plot_lightcurve([flux, residuals]),
        result.plot_scatter(scatter),
        result.plot_map(ax=surface),
    ]
    assert drawn == [figure] * 3 and len(plt.get_fignums()) == 2
    labels = [axes.get_ylabel() for axes in (flux, residuals, surface)]
    assert labels == ["Relative flux", "Residual (ppm)", "Latitude"]
    # The first point is the scatter of single residuals, and the line of white noise falls as a square root.
    assert scatter.lines[0].get_ydata()[0] == pytest.approx(1e6 * result.residuals.std(), rel=1e-3)
    sizes, white = scatter.lines[1].get_data()
    assert_allclose(white * np.sqrt(sizes), white[0])
    plt.close("all")
    with pytest.raises(TypeError, match="ax must be"):
        result.plot_map(ax=figure)


@pytest.mark.filterwarnings("ignore:the chain is too short")
def test_after_sampling_medians_are_printed_and_the_mean_map_is_drawn(hot_jupiter, observe):
    data = observe(hot_jupiter(), n=200, error=5e-4, seed=1)
    result = fit(hot_jupiter(), data, lmax=2, sample=True, steps=100, progress=False)
    estimate = result.parameters["b.y[2,0]"]
    assert estimate["value"] == fit(hot_jupiter(), data, lmax=2).parameters["b.y[2,0]"]["value"]
    (row,) = (line.split() for line in str(result).splitlines() if "b.y[2,0]" in line)
    assert float(row[1]) == pytest.approx(estimate["median"], abs=0.05 * estimate["error"])

    light = result.samples["b.L"]
    mean = [light.mean(), *((light * y).mean() for name, y in result.samples.items() if ".y[" in name)]
    peak = 1e6 * np.pi * Map(2, y=mean).maximize()[2]
    assert result.plot_map().axes[1].get_ylim()[1] == pytest.approx(peak, rel=2e-3)
