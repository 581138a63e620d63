"""Files of radial velocities, and `Velocities`. Conversions hold to 1e-12, relative."""

import pickle
import unicodedata

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable
from files.writers import csv, written
from numpy.testing import assert_allclose
from starry_rs import Velocities
from support import ROOT

pytestmark = pytest.mark.filterwarnings("error")

TIME = 2459000.5 + np.array([0, 1.25, 3.5, 40, 2.75, 41])
RV = np.array([55.25, -99, -31.5, 130, 0, 12.75])
ERROR = np.array([2.5, 3, 2.25, 1.5, 4, 2])
WHERE = ["HARPS", "HARPS", "HARPS", "HARPS", "HIRES", "HIRES"]


def assert_values(data):
    assert_allclose([data.time, data.velocity, data.error], [TIME, RV, ERROR], rtol=1e-12)
    assert data.dropped == 0


@pytest.mark.parametrize(
    "header",
    [
        "bjd,rv,e_rv",
        "time,mnvel,errvel",
        "rjd,vrad,svrad",
        "BJD,RV,RV_err",
        "JD,Radial Velocity,Radial_Velocity_Uncertainty",
        "t,vel,sigma",
        "BJD,RVC,E_RVC",
        "time,rv,drv",
        "time,rv,sig_rv",
        "time,y,yerr",
        "",
    ],
)
def test_usual_names(read_rv, header):
    data = read_rv(csv(header, TIME, RV, ERROR), velocity_unit="m/s")
    assert_values(data)
    assert data.instrument.tolist() == ["curve"] * 6


def test_other_velocities_and_their_errors_are_left_alone(read_rv):
    header = "bjd,berv,rv_drift,fwhm,fwhm_err,rv (m/s),rv_err,rv_model,bis,bis_err"
    assert_values(
        read_rv(csv(header, TIME, *[RV + 7] * 2, RV + 900, ERROR * 3, RV, ERROR, RV + 1, RV / 9, ERROR * 2))
    )


@pytest.mark.parametrize(
    ("header", "velocity", "error"),
    [
        ("BJD,RV (m/s),err", 1, 1),
        ("BJD,RV [km/s],err", 1e3, 1e3),
        ("BJD,rv_kms,rv_err_kms", 1e3, 1e3),
        ("BJD,rv_ms,rv_err_ms", 1, 1),
        ("BJD,RV km s^-1,e_RV m s⁻¹", 1e3, 1),
        ("BJD,RV (cm/s),err", 0.01, 0.01),
        ("BJD,RV,err (km/s)", 1e3, 1e3),
        ("BJD,RV,err\nd,km/s,m/s", 1e3, 1),
        ("# Velocities are in km/s. K = 55 m/s\nBJD,RV,err", 1e3, 1e3),
    ],
)
def test_stated_units(read_rv, header, velocity, error):
    data = read_rv(csv(header, TIME, RV / velocity, ERROR / error))
    assert_values(data)
    assert "assumed" not in " ".join(data.notes)


@pytest.mark.parametrize("form", ["ascii.ecsv", "ascii.ipac", "ascii.mrt", "fits", "votable"])
def test_declared_units(read_rv, form):
    table = QTable({"BJD": TIME, "RV": RV / 1e3 * u.km / u.s, "e_RV": ERROR * u.m / u.s, "Inst": WHERE})
    data = read_rv(written(table, form))
    assert_values(data)
    assert data.instrument.tolist() == WHERE


@pytest.mark.parametrize("scale", [0.03, 0.1, 0.4, 1, 1.9])
@pytest.mark.parametrize("header", ["bjd,rv,err", "rjd,vrad,svrad", ""])
def test_numbers_that_suit_both_units_are_refused(read_rv, header, scale):
    with pytest.raises(ValueError, match=r"may be in m/s or in km/s.*velocity_unit=.*--velocity-unit"):
        read_rv(csv(header, TIME, RV * scale, ERROR * scale))


def test_velocities_without_errors_need_their_unit(read_rv):
    with pytest.raises(ValueError, match="--velocity-unit"):
        read_rv(csv("bjd,rv", TIME, RV))


@pytest.mark.parametrize(
    ("header", "shift", "scale"), [("t,mnvel,errvel", 0, 1), ("t,rv,err", -31_000, 1), ("t,rv,err", 0, 4)]
)
def test_metres_are_assumed_where_kilometres_are_ruled_out(read_rv, header, shift, scale):
    data = read_rv(csv(header, TIME, RV * scale + shift, ERROR * scale))
    assert_allclose([data.velocity, data.error], [RV * scale + shift, ERROR * scale], rtol=1e-12)
    assert "m/s is assumed" in " ".join(data.notes)


def test_kilometres_are_assumed_where_metres_are_ruled_out(read_rv):
    text = csv("bjd,rv,err", TIME, RV / 1e3, ERROR / 1e3)
    assert_values(read_rv(text))
    assert "km/s is assumed" in " ".join(read_rv(text).notes)
    for unit in ("km/s", "kms", u.km / u.s):
        assert_values(read_rv(text, velocity_unit=unit))
    with pytest.raises(ValueError, match="m/s, km/s, cm/s"):
        read_rv(text, velocity_unit="mph")


def test_doubts_about_units_and_errors_warn(read_rv):
    with pytest.warns(UserWarning, match="have no errors"):
        read_rv(csv("bjd,rv (m/s)", TIME, RV))
    with pytest.warns(UserWarning, match="errors are far larger than the scatter"):
        read_rv(csv("bjd,rv (m/s),err", TIME, RV / 1e3, ERROR))
    scale = np.where(np.array(WHERE) == "HIRES", 1e-3, 1)
    with pytest.warns(UserWarning, match="'HIRES', 'HARPS' differ"):
        read_rv(csv("bjd,rv,err,inst", TIME, RV * scale, ERROR * scale, WHERE))


@pytest.mark.parametrize("header", ["time,rv,err,tel", "time,rv,err,Instrument", "time,rv,err,ins_name", ""])
def test_instruments(read_rv, header):
    data = read_rv(csv(header, TIME, RV, ERROR, WHERE))
    assert_values(data)
    assert {label: part.velocity.tolist() for label, part in data.by_instrument().items()} == {
        "HARPS": RV[:4].tolist(),
        "HIRES": RV[4:].tolist(),
    }


def test_nameless_numbers_of_instruments_warn(read_rv):
    text = csv("", TIME, RV + np.repeat([0, 9000], 3), ERROR, [1, 1, 1, 2, 2, 2])
    with pytest.warns(UserWarning, match="--split col4"):
        read_rv(text)
    assert list(read_rv(text, split=4).by_instrument()) == ["1", "2"]


def test_one_instrument_however_its_name_was_saved(read_rv):
    names = ["La Silla é", "La\u00a0Silla é", "La  Silla e\u0301", "La Silla é", "HIRES", "HIRES"]
    text = csv("time,rv,err,tel", TIME, RV, ERROR, names).encode()
    assert list(read_rv(text).by_instrument()) == ["La Silla é", "HIRES"]
    legacy = unicodedata.normalize("NFC", text.decode()).encode("cp1252")
    with pytest.warns(UserWarning, match="not UTF-8"):
        assert list(read_rv(legacy).by_instrument()) == ["La Silla é", "HIRES"]
    with pytest.warns(UserWarning, match="'HIRES', 'Hires' in 'tel' are kept apart"):
        read_rv(text.replace(b"HIRES", b"Hires", 1))
    with pytest.warns(UserWarning, match=r"'HIRES', 'HIRES\.' in 'tel' are kept apart"):
        read_rv(text.replace(b"HIRES", b"HIRES.", 1))


def test_options_and_flawed_rows(read_rv):
    text = csv(
        "a;b;c;run;star_name",
        [*TIME, 9, 10],
        [*RV, "\\nodata", -99999],
        [*ERROR, 1, 1],
        [1, 1, 2, 2] * 2,
        "X" * 8,
    )
    data = read_rv(
        text.replace(",", ";").replace(".", ","),
        time="a",
        velocity="b",
        error=3,
        split="run",
        velocity_unit="m/s",
    )
    assert (data.velocity.tolist(), data.dropped) == (RV.tolist(), 2)
    assert data.instrument.tolist() == list("112211")
    with pytest.raises(ValueError, match="mixes rows whose 'target'"):
        read_rv(csv("time,rv,err,target", TIME, RV, ERROR, WHERE))
    with pytest.raises(TypeError, match="no keyword 'flux_unit'"):
        read_rv(text, flux_unit="mag")


def test_velocities_are_no_light_curve(read):
    with pytest.raises(ValueError, match="read_velocities"):
        read(csv("bjd,rv,e_rv", TIME, RV, ERROR))


def example():
    velocity = [0.25, np.nan, -0.5] * u.km / u.s
    return Velocities([1, 2, 3], velocity, 2, ["a", "a", "b"], time_offset=2457000, time_scale="tdb")


def test_the_record_and_its_copies():
    stored = pickle.loads((ROOT / "tests/samples/velocities_v1.pickle").read_bytes())
    for data in (example(), pickle.loads(pickle.dumps(example())), example().replace(), stored):
        arrays = (data.time, data.velocity, data.error, data.instrument)
        assert [array.tolist() for array in arrays] == [[1, 3], [250, -500], [2, 2], ["a", "b"]]
        assert (data.time_offset, data.time_scale, data.dropped) == (2457000, "tdb", 1)
    assert (
        repr(example())
        == "<Velocities: 2 points, time 1 to 3 (+2457000), 2 instruments, median error 2 m/s, 1 dropped>"
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"velocity": [1, 2, 3]}, "velocity has shape"),
        ({"velocity": [1, 2] * u.m}, "velocity must be"),
        ({"instrument": ["a"] * 3}, "instrument has shape"),
        ({"time_scale": "gmt"}, "time_scale"),
        ({"barycentric": "yes"}, "barycentric"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        Velocities(**({"time": [1, 2], "velocity": [1, 2]} | change))
