"""Independent bands, on every kind of executor."""

import json
import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose
from starry_rs import LightCurve, Primary, Secondary, System, fit_bands
from support import need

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
    results = fit_bands(dark_planet(), dict.fromkeys(labels, bands["red"]), out=tmp_path / "out", free="b.r")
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
