"""Independent bands, on every kind of executor."""

import functools
import json
import multiprocessing
import os
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import starry_rs
from astropy.table import Table
from numpy.testing import assert_allclose
from starry_rs import LightCurve, Primary, Secondary, System, write_system
from starry_rs._cli import main
from support import need

fit_bands = functools.partial(starry_rs.fit_bands, plain=True)
RADII = {"blue": 0.11, "green": 0.12, "red": 0.13}


@pytest.fixture
def bands(dark_planet, observe):
    good = {label: observe(dark_planet(r=r), -0.1, 0.1, 200) for label, r in RADII.items()}
    return {"upside down": (np.arange(9.0), -np.ones(9), 1.0), **good, "lost": "no-such-file.csv"}


def check(system, bands, executor):
    with pytest.warns(UserWarning, match="2 of 5 bands failed"):
        results = fit_bands(system, bands, executor, free="b.r")
    assert list(results) == list(RADII)
    assert_allclose([result.system["b.r"] for result in results.values()], list(RADII.values()), rtol=1e-7)
    assert "must be positive" in results.failures["upside down"]
    assert "no-such-file.csv" in results.failures["lost"]


def test_in_turn_and_in_threads(dark_planet, bands):
    check(dark_planet(), bands, None)
    with ThreadPoolExecutor(2) as pool:
        check(dark_planet(), bands, pool)


def test_in_fresh_processes(dark_planet, bands):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        check(dark_planet(), bands, pool)


def test_on_a_dask_cluster(dark_planet, bands):
    distributed = need("distributed")
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        check(dark_planet(), bands, client)


class Fatal(LightCurve):
    """Kills the worker that unpickles it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_worker_that_dies_loses_no_other_band(dark_planet, bands):
    data = {"fatal": Fatal([0, 1, 2], [1, 1, 1], 0.1), "red": bands["red"], "blue": bands["blue"]}
    with ProcessPoolExecutor(1) as pool, pytest.warns(UserWarning, match="1 of 3 bands failed"):
        results = fit_bands(dark_planet(), data, pool, free="b.r")
    assert (list(results), list(results.failures)) == (["red", "blue"], ["fatal"])


def test_each_band_is_saved_inside_the_folder(dark_planet, bands, tmp_path):
    labels = ['../up "$x^$"', "result.json"]
    results = fit_bands(
        dark_planet(), dict.fromkeys(labels, bands["red"]), out=tmp_path / "out", free="b.r", each_band=True
    )
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert len(list(tmp_path.glob("out/*/lightcurve.png"))) == 2
    assert json.loads((tmp_path / "out/result.json").read_text()) == results.to_dict()
    table = Table.read(tmp_path / "out/bands.ecsv")
    assert list(table["band"]) == labels
    assert_allclose(table["b.r"], 0.13, rtol=1e-7)


def test_a_spectroscopic_light_curve_is_split(dark_planet, observe):
    truth = System(Primary(u=[0.4, 0.2]), Secondary(nwav=2, r=[0.1, 0.14], a=8, inc=87, porb=3, t0=0))
    for start in (truth, dark_planet()):
        results = fit_bands(start, observe(truth, -0.1, 0.1, 200), free="b.r")
        assert_allclose([results[band].system["b.r"] for band in "12"], [0.1, 0.14], rtol=1e-7)


def test_a_mistake_common_to_all_bands_is_raised_at_once(dark_planet, bands):
    with pytest.raises(KeyError, match="rr"):
        fit_bands(dark_planet(), bands, free="b.rr")
    with pytest.raises(TypeError, match="nearest is 'free'"):
        fit_bands(dark_planet(), bands, fre="b.r")
    with pytest.raises(ValueError, match="--steps"):
        fit_bands(dark_planet(), bands, free="b.r", sample=True, steps=10**12)


@pytest.mark.parametrize("executor", [2, ["b"], ThreadPoolExecutor])
def test_a_wrong_executor_is_one_type_error(executor, dark_planet, bands):
    with pytest.raises(TypeError, match="executor must be"):
        fit_bands(dark_planet(), bands, executor)


def test_many_warnings_of_one_kind_are_one_and_a_failure_hides_none(dark_planet, observe):
    curves = [observe(dark_planet(), -0.1, 0.1, 200, seed=seed) for seed in range(8)]
    data = [curve.replace(error=curve.error / 10) for curve in curves]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit_bands(dark_planet(), [*data, "no-such-file.csv"], free="b.r")
    first, second = (str(warning.message) for warning in caught)
    assert first.startswith("1, 2, 3, 4, 5, and 3 more: chi2")
    assert second.startswith("1 of 9 bands failed")


def test_the_command_shows_the_warnings_of_other_bands_before_a_failure(
    dark_planet, observe, tmp_path, capsys
):
    curve = observe(dark_planet(), -0.1, 0.1, 200, seed=0)
    np.savetxt(tmp_path / "poor.csv", np.c_[curve.time, curve.flux, curve.error / 10], delimiter=",")
    write_system(dark_planet(), tmp_path / "system.toml")
    data = [str(tmp_path / name) for name in ("poor.csv", "lost.csv")]
    assert (
        main(
            ["fit", *data, f"--system={tmp_path}/system.toml", f"--out={tmp_path}/out", "--bands", "--plain"]
        )
        == 2
    )
    *_, warning, error = capsys.readouterr().err.splitlines()
    assert warning.startswith("starry-rs: warning: poor: chi2")
    assert error.startswith("starry-rs: error: 1 of 2 bands failed: lost")


def test_a_file_of_eureka_goes_to_a_spectrum_in_one_command(dark_planet, tmp_path):
    need("h5py")
    from files.eureka import write_stage4

    system, radii = dark_planet(t0=60000.0), [0.11, 0.13]
    time = 60000 + np.linspace(-0.1, 0.1, 200)
    flux = 3e4 * np.array([system.flux(time, {"b.r": r}) for r in radii])
    write_stage4(tmp_path / "S4.h5", time, flux, 3.0, [2.0, 3.0])
    write_system(system, tmp_path / "system.toml")
    out = tmp_path / "out"
    line = ["fit", str(tmp_path / "S4.h5"), f"--system={tmp_path}/system.toml", f"--out={out}", "--bands"]
    assert main([*line, "--free", "b.r", "--plain"]) == 0
    for name in ("spectrum.ecsv", "bands.ecsv"):
        table = Table.read(out / name)
        assert list(table["wavelength"].quantity.to_value("nm").round()) == [2000, 3000]
        assert list(table["wavelength_high"]) == [2.5, 3.5]
        assert_allclose(table["b.r"], radii, rtol=1e-7)
    assert (out / "spectrum.png").exists()
    assert json.loads((out / "result.json").read_text())["wavelengths"] == {"2um": 2.0, "3um": 3.0}


def test_the_spectrum_is_in_order_of_wavelength_and_pickles(dark_planet, bands):
    data = {
        label: bands[label].replace(wavelength=microns) for label, microns in (("red", 0.7), ("blue", 0.4))
    }
    results = pickle.loads(
        pickle.dumps(fit_bands(dark_planet(), data | {"green": bands["green"]}, free="b.r"))
    )
    table = results.spectrum()
    assert list(table["band"]) == ["blue", "red"]
    assert_allclose(table["b.transit_depth"], [0.11**2, 0.13**2], rtol=1e-6)
    assert_allclose(table["b.transit_depth_error"], 2 * table["b.r"] * table["b.r_error"], rtol=1e-9)
    (axes,) = results.plot_spectrum().axes
    assert_allclose(axes.lines[0].get_xydata(), [[0.4, 12100], [0.7, 16900]], rtol=1e-6)
    assert axes.get_ylabel() == "Transit depth of b (ppm)"
    with pytest.raises(ValueError, match="no spectrum"):
        fit_bands(dark_planet(), {"green": bands["green"].replace(wavelength=0.5)}).spectrum()


@pytest.mark.filterwarnings("ignore:.*the chain is too short")
def test_a_sampled_eclipse_spectrum_holds_medians(hot_jupiter, observe):
    data = [observe(hot_jupiter(), n=200, seed=1, wavelength=4.5)]
    results = fit_bands(hot_jupiter(), data, sample=True, steps=20)
    assert results.spectrum()["b.eclipse_depth"][0] == results["1"].parameters["b.eclipse_depth"]["median"]
