"""Zero points, time scales, exposures and declared units. Times hold to 1e-9 days, and the rest to 1e-12."""

import numpy as np
import pytest
from astropy import units as u
from astropy.table import QTable, Table
from astropy.time import Time, TimeDelta
from files.writers import csv, fits_file, fits_table, written
from numpy.testing import assert_allclose
from starry_rs import LightCurve
from starry_rs._data.clock import clock_warnings

pytestmark = pytest.mark.filterwarnings("error")

STEPS = np.arange(6.0)
FLUX = np.array([1.002, 0.9985, 1.001, 0.99, 1.0005, 1.003])
ERROR = np.full(6, 0.002)


def fits(time, unit="d", **header):
    units = {"TUNIT1": unit} if unit else {}
    return fits_file(fits_table({"TIME": time, "FLUX": FLUX, "FLUX_ERR": ERROR}, **units, **header))


@pytest.mark.parametrize(
    ("time", "unit", "header", "first_date", "exposure"),
    [
        (STEPS / 48, "d", {"BJDREFI": 2457000, "TIMEDEL": 1 / 48, "TIMEPIXR": 0.0}, 2457000 + 1 / 96, 1800),
        (STEPS * 60, "s", {"MJDREF": 59000.0, "TIMEDEL": 60.0, "TIMEPIXR": 1.0}, 2459000.5 - 30 / 86400, 60),
        (STEPS, "d", {"MJDREF": 55000.0, "TIMEOFFS": 0.25, "TIMEUNIT": "d"}, 2455000.75, None),
        (
            STEPS * 60,
            "s",
            {"MJDREF": 59000.0, "TIMEDEL": 60.0, "TIMEZERO": 100.0},
            2459000.5 + 100 / 86400,
            60,
        ),
        (STEPS, "d", {"MJDREF": 55000.0, "TIMEZERI": 2, "TIMEZERF": 0.5}, 2455003, None),
        (STEPS / 1440, "d", {"MJDREF": 59000.0, "TIMEDEL": 60.0}, 2459000.5, 60),
        (STEPS / 1440, "d", {"MJDREF": 59000.0, "TIMEDEL": 1.0, "TIMEUNIT": "min"}, 2459000.5, 60),
        (STEPS + 59000, "d", {"MJDREF": 0.0}, 2459000.5, None),
        (STEPS, "d", {"MJDREF": 55000.0, "JDREF": 2450000.0}, 2455000.5, None),
        (STEPS, "d", {"MJDREFI": 55000, "MJDREFF": 0.25, "MJDREF": 1.0}, 2455000.75, None),
        (STEPS, "d", {"MJDREF": 0.0, "JDREF": 2450000.0}, 2450000, None),
        (STEPS, "d", {"DATEREF": "2000-01-01T12:00:00"}, 2451545, None),
        (STEPS + 1e-6, "Ms", {"JDREF": 2450000.0}, 2450000 + 1 / 86400, None),
        (STEPS + 1, "a", {"JDREF": 2450000.0}, 2450365.25, None),
        (STEPS + 24, None, {"JDREF": 2450000.0, "TIMEUNIT": "h"}, 2450001, None),
        (STEPS / 1440, "d", {"JDREF": 2450000.0, "NEXP": 12, "EXPTIME": 5.0, "TEXPTIME": 60.0}, 2450000, 60),
        (STEPS / 1440, "d", {"JDREF": 2450000.0, "NEXP": 12, "EXPTIME": 5.0}, 2450000, 60),
        (STEPS / 1440, "d", {"JDREF": 2450000.0, "NEXP": 600, "EXPTIME": 50.0, "TEXPTIME": 3e4}, 2450000, 50),
    ],
)
def test_fits_time_keywords(read, time, unit, header, first_date, exposure):
    curve = read(fits(time, unit, **header))
    assert curve.time[0] + curve.time_offset == pytest.approx(first_date, abs=1e-9, rel=0)
    assert curve.exposure_time == (exposure and pytest.approx(exposure / 86400, rel=1e-12))


def test_fits_times_without_a_unit(read):
    with pytest.warns(UserWarning, match=r"taken in seconds.*--time-unit d"):
        assert_allclose(read(fits(STEPS * 60, None, MJDREF=59000.0)).time, STEPS / 1440, rtol=1e-12)
    assert read(fits(STEPS * 60, None, MJDREF=59000.0), time_unit="d").time[1] == 60
    assert read(fits(STEPS / 64, None, MJDREF=59000.0)).time[1] == 1 / 64
    with pytest.warns(UserWarning, match="'m', is no unit of time"):
        read(fits(STEPS, "m"))


def test_keywords_of_time_leave_a_column_of_dates_alone(read):
    columns = {"TIME": STEPS, "BJD": STEPS + 2459000, "FLUX": FLUX}
    curve = read(fits_file(fits_table(columns, TIMEZERO=100.0, TIMEDEL=1.0, TIMEPIXR=0.0, TIMEUNIT="d")))
    assert (curve.time[0], curve.time_offset) == (2459000, 0)


def test_an_offset_in_a_columns_description(read):
    hdu = fits_table({"BJD": STEPS, "Flux": FLUX})
    hdu.header.comments["TTYPE1"] = "Mid-exposure date (BJD-2450000)"
    assert read(fits_file(hdu)).time_offset == 2450000
    data = Table({"Time": STEPS, "Flux": FLUX})
    data["Time"].description = "Time in BJD_TDB-2457000"
    curve = read(written(data, "ascii.mrt"))
    assert (curve.time_offset, curve.time_scale, curve.barycentric) == (2457000, "tdb", True)


@pytest.mark.parametrize("form", ["sec", "jd"])
@pytest.mark.parametrize("method", ["formatted_value", "jd1_jd2"])
def test_a_time_delta(read, form, method):
    time = TimeDelta(STEPS * 120, format="sec")
    time.format = form
    curve = read(written(QTable({"time": time, "flux": FLUX}), "ascii.ecsv", serialize_method=method))
    assert_allclose(curve.time * 86400, STEPS * 120, rtol=1e-12)
    assert (curve.time_offset, curve.time_scale) == (None, None)


@pytest.mark.parametrize("offset", [2457000 * u.d, Time(2457000, format="jd"), Time(56999.5, format="mjd")])
def test_quantities_in_ecsv_metadata(read, offset):
    meta = {"time_offset": offset, "exposure_time": 0.12 * u.ks, "time_scale": "tdb", "barycentric": True}
    curve = read(written(Table({"time": STEPS, "flux": FLUX}, meta=meta), "ascii.ecsv"))
    assert (curve.time_offset, curve.time_scale, curve.barycentric) == (2457000, "tdb", True)
    assert curve.exposure_time * 86400 == pytest.approx(120, rel=1e-12)


@pytest.mark.parametrize("form", ["ascii.ecsv", "ascii.mrt", "ascii.ipac", "fits"])
@pytest.mark.parametrize(
    ("flux", "error", "scale"),
    [
        (FLUX * u.one, ERROR * 1e3 * u.Unit("1e-3"), 1),
        ((FLUX - 1) * 1e3 * u.Unit("1e-3"), ERROR * 1e3 * u.Unit("1e-3"), 1),
        (FLUX * 20 * u.mJy, ERROR * 20e3 * u.uJy, 20),
    ],
)
def test_scaled_units(read, form, flux, error, scale):
    curve = read(written(QTable({"time": STEPS, "flux": flux, "flux_err": error}), form))
    assert_allclose([curve.flux, curve.error], [FLUX * scale, ERROR * scale], rtol=1e-12)


@pytest.mark.parametrize("unit", ["nanomaggy", "nanomaggies", "[nanomaggies]"])
def test_maggies_are_no_magnitudes(read, unit):
    declared = fits_file(fits_table({"TIME": STEPS, "FLUX": FLUX * 500}, TUNIT2=unit))
    for content in (declared, csv(f"time,flux ({unit.strip('[]')})", STEPS, FLUX * 500)):
        assert read(content).flux.tolist() == (FLUX * 500).tolist()


@pytest.mark.parametrize(("unit", "scale"), [(u.ABmag, 1), (u.mmag, 1000)])
def test_declared_magnitudes(read, unit, scale):
    data = QTable({"time": STEPS, "flux": np.array([10, 12.5, 7.5] * 2) * scale * unit})
    assert_allclose(read(written(data, "ascii.ecsv")).flux, [1, 0.1, 10] * 2, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "scale", "barycentric"),
    [
        ("time", None, None),
        ("JD", None, None),
        ("MJD", None, None),
        ("BJD", None, True),
        ("BJD_TDB", "tdb", True),
        ("bjdtdb", "tdb", True),
        ("BJD (UTC)", "utc", True),
        ("BTJD", "tdb", True),
        ("time_bmjd", None, True),
        ("JD_UTC", "utc", False),
        ("HJD", None, False),
        ("HJD_TT", "tt", False),
        ("# Times are BJD_TDB - 2454900\ntime", "tdb", True),
        ("# T0 is 2459000.1 BJD_TDB\nJD", None, None),
    ],
)
def test_the_clock_in_a_name(read, name, scale, barycentric):
    curve = read(csv(f"{name},flux", STEPS, FLUX))
    assert (curve.time_scale, curve.barycentric) == (scale, barycentric)


@pytest.mark.parametrize(
    ("header", "scale", "barycentric"),
    [
        ({"TIMESYS": "TDB", "TIMEREF": "SOLARSYSTEM"}, "tdb", True),
        ({"TIMESYS": "TT", "TIMEREF": "LOCAL"}, "tt", False),
        ({"TIMESYS": "UTC", "TREFPOS": "BARYCENTER"}, "utc", True),
        ({"TIMESYS": "UTC", "TREFPOS": "TOPOCENTER"}, "utc", False),
    ],
)
def test_the_clock_in_a_header(read, header, scale, barycentric):
    curve = read(fits(STEPS, **header))
    assert (curve.time_scale, curve.barycentric) == (scale, barycentric)


@pytest.mark.parametrize("form", ["ascii.ecsv", "fits"])
@pytest.mark.parametrize("scale", ["tdb", "utc", "tai"])
def test_the_scale_of_an_astropy_time(read, form, scale):
    curve = read(
        written(QTable({"time": Time(STEPS + 2459000, format="jd", scale=scale), "flux": FLUX}), form)
    )
    assert (curve.time_scale, curve.time[1]) == (scale, 2459001)
    assert scale != "tdb" or curve.barycentric is None


def test_one_clock_under_two_names(read):
    dates = 2460100.4 + STEPS / 200
    assert read(csv("J.D.-2400000,JD_UTC,flux", dates - 2400000, dates, FLUX)).columns["time"] == "JD_UTC"
    with pytest.raises(ValueError, match="could be any"):
        read(csv("JD_TDB,JD_UTC,flux", dates + 69 / 86400, dates, FLUX))


HOURS = ["22:30:00", "23:15:00", "00:00:00", "00:45:00", "01:30:00", "02:15:00"]
DAYS = ["1999-12-31"] * 2 + ["2000-01-01"] * 4
NIGHT = 2451544.5 + (STEPS - 2) / 32


@pytest.mark.parametrize(
    "text",
    [
        csv("Date,UT,Flux", DAYS, HOURS, FLUX),
        csv("time,RA,flux,date", HOURS, ["10:19:38.0"] * 6, FLUX, DAYS),
        csv("DATE-OBS,TIME-OBS,flux", DAYS, HOURS, FLUX),
        csv("Date,UT,Flux", ["31.12.1999"] * 2 + ["1.1.2000"] * 4, HOURS, FLUX),
        csv("Date,UT,Flux", ["31 Dec 1999", "1999-Dec-31", *['"January 1, 2000"'] * 4], HOURS, FLUX),
        csv("", DAYS, HOURS, FLUX).replace(",", " "),
        csv("Date,UT,Flux", DAYS, [22.5, 23.25, 0, 0.75, 1.5, 2.25], FLUX),
        csv(
            "Date,Time,Flux",
            DAYS,
            ["10:30 PM", "11:15 PM", "12:00 AM", "12:45 AM", "1:30 AM", "2:15 AM"],
            FLUX,
        ),
        csv(
            "year,month,day,hour,minute,flux",
            *zip(*(map(int, day.split("-")) for day in DAYS), strict=True),
            [22, 23, 0, 0, 1, 2],
            [30, 15, 0, 45, 30, 15],
            FLUX,
        ),
    ],
)
def test_dates_in_several_columns(read, text):
    curve = read(text)
    assert_allclose(curve.time, NIGHT, rtol=0, atol=1e-9)
    assert (curve.flux.tolist(), curve.barycentric) == (FLUX.tolist(), False)


def test_a_log_that_keeps_the_evenings_date(read):
    with pytest.warns(UserWarning, match="passes midnight"):
        curve = read(csv("Date,UT,Flux", DAYS[:1] * 6, HOURS, FLUX))
    assert_allclose(curve.time, NIGHT, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "text", [csv("time,flux", HOURS, FLUX), csv("date,time,flux", ["01/02/2024"] * 6, HOURS, FLUX)]
)
def test_times_of_day_need_dates_that_are_sure(read, text):
    with pytest.raises(ValueError, match=r"times of day.*2024-03-01"):
        read(text)


def test_a_spreadsheets_serial_dates_are_refused(read):
    with pytest.raises(ValueError, match=r"whole numbers.*'UT'"):
        read(csv("Date,UT,Flux", [36525] * 2 + [36526] * 4, HOURS, FLUX))
    text = csv("Date,Flux", 45352.875 + STEPS, FLUX)
    with pytest.raises(ValueError, match=r"serial numbers.*--time-offset"):
        read(text)
    assert read(text, time_offset=2400000.5).time[0] == 45352.875


def test_a_row_of_totals_changes_nothing(read):
    text = csv("time,mag", STEPS, FLUX + 11)
    assert read(text + "Total,72.0\n").flux.tolist() == read(text).flux.tolist()


def test_what_a_fit_says_of_clocks():
    def data(scale, barycentric):
        return LightCurve([1, 2], [1, 1], 1, time_scale=scale, barycentric=barycentric)

    assert clock_warnings({"a": data("tdb", True), "b": data(None, None), "c": data("tt", True)}) == []
    (mixed,) = clock_warnings({"a": data("tdb", True), "b": data("utc", True)})
    assert "TDB in a; UTC in b" in mixed
    (local,) = clock_warnings({"a": data("utc", True), "b": data("utc", False)})
    assert "times of b are not barycentric" in local
