"""Rows that a file labels by instrument, night or scan direction keep their labels, and their levels."""

import pickle

import h5py
import numpy as np
import pytest
from files.eureka import write_stage4
from files.writers import csv
from starry_rs import LightCurve, read_lightcurve, read_lightcurves

pytestmark = pytest.mark.filterwarnings("error")

TIME = np.arange(20) / 64
FLUX = np.repeat([1, 1.25], 10) + np.arange(20) % 3 / 1024
ERROR = np.full(20, 0.001)


def halves(first, second):
    return [first] * 10 + [second] * 10


@pytest.mark.parametrize(
    ("name", "cells", "labels"),
    [
        ("instrument", ("LCO", "MuSCAT"), ("LCO", "MuSCAT")),
        ("Telescope", (1, 2), ("telescope1", "telescope2")),
        ("observer", ("Ann", "Bo"), ("Ann", "Bo")),
        ("night", (20240301, 20240305), ("night20240301", "night20240305")),
        ("Visit", ("a", "b"), ("a", "b")),
        ("scan_dir", (0, 1), ("scandir0", "scandir1")),
    ],
)
def test_labels_reach_the_light_curve(read, name, cells, labels):
    curve = read(csv(f"time,flux,err,{name}", TIME, FLUX, ERROR, halves(*cells)))
    assert (curve.instrument.tolist(), curve.flux.tolist()) == (halves(*labels), FLUX.tolist())


def test_two_columns_of_labels_are_joined_unless_one_adds_nothing(read):
    columns = halves("A", "B"), halves("Ann", "Bo"), [0, 1] * 10
    curve = read(csv("time,flux,err,tel,observer,scandir", TIME, FLUX, ERROR, *columns))
    assert list(curve.by_instrument()) == ["A-scandir0", "A-scandir1", "B-scandir0", "B-scandir1"]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time,flux,err,instrument", ["LCO"] * 20),
        ("time,flux,err,night", range(20)),
        ("time,flux,err,night", np.arange(20) // 2),
        ("time,flux,err,obs", [f"frame{min(i, 18)}" for i in range(20)]),
        ("time,flux,err,flag", [0, 1] * 10),
        ("time,flux,err,set", ["in", "out"] * 10),
        ("", ["good", "bad"] * 10),
    ],
)
def test_other_columns_label_nothing(read, header, cells):
    assert read(csv(header, TIME, FLUX, ERROR, cells)).instrument is None


def test_scan_directions_of_eureka(tmp_path):
    write_stage4(path := tmp_path / "S4.h5", TIME + 57000, np.array([FLUX, FLUX]), 0.001, [1.2, 1.5])
    with h5py.File(path, "a") as file:
        file["scandir"] = np.arange(20) % 2
    curves = [read_lightcurve(path), *read_lightcurves(path).values()]
    assert [curve.instrument.tolist() for curve in curves] == [["scandir0", "scandir1"] * 10] * 3


def test_labels_follow_their_rows():
    flux = np.column_stack([[1, np.nan, 3, 4]] * 2)
    curve = LightCurve([0, 1, 2, 3], flux, 0.1, instrument=["a", "a", "b", "a"])
    for copy in (curve, curve.replace(), curve.bands()[1], pickle.loads(pickle.dumps(curve))):
        assert copy.instrument.tolist() == ["a", "b", "a"]
    assert curve.subset([1, 2]).instrument.tolist() == ["b", "a"]
    assert {label: part.time.tolist() for label, part in curve.by_instrument().items()} == {
        "a": [0, 3],
        "b": [2],
    }
    with pytest.raises(ValueError, match="instrument has shape"):
        curve.replace(instrument=["a", "b"])
