"""Formats with a layout of their own, as astropy and NumPy write them. Values must come back exactly."""

import datetime
import gzip
import io
import os
import sys
import threading

import h5py
import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from files.writers import csv, fits_file, fits_table, saved, written
from numpy.testing import assert_allclose
from starry_rs._io import read_lightcurve, table
from support import need

TIME = 1500.5 + np.arange(6) / 64
FLUX = np.array([1.0, 1.25, 0.75, 1.125, 1.0, 0.875])
ERROR = np.full(6, 0.0625)


def assert_rows(curve, rows=slice(None)):
    np.testing.assert_array_equal(
        [curve.time, curve.flux, curve.error], [TIME[rows], FLUX[rows], ERROR[rows]]
    )
    assert curve.dropped == 6 - len(TIME[rows])


@pytest.mark.parametrize(
    ("form", "options"),
    [
        ("ascii.ecsv", {}),
        ("ascii.ecsv", {"delimiter": ","}),
        ("ascii.ecsv", {"serialize_method": "data_mask"}),
        ("ascii.ipac", {}),
        ("ascii.mrt", {}),
        ("ascii.basic", {}),
        ("ascii.commented_header", {}),
        ("ascii.fixed_width", {}),
        ("ascii.rdb", {}),
        ("fits", {}),
        ("votable", {}),
        ("votable", {"tabledata_format": "binary2"}),
    ],
)
def test_astropy_tables_with_text_and_a_masked_value(read, form, options):
    flux = MaskedColumn(FLUX, mask=np.arange(6) == 2)
    data = Table({"frame": ["a 1"] * 6, "flux_err": ERROR, "time": TIME, "flux": flux})
    assert_rows(read(written(data, form, **options)), [0, 1, 3, 4, 5])


@pytest.mark.parametrize("form", ["ascii.ecsv", "ascii.ipac", "ascii.mrt", "fits", "votable"])
def test_declared_units(read, form):
    curve = read(written(QTable({"time": TIME * u.h, "flux": [10, 12.5, 7.5] * 2 * u.mag}), form))
    assert_allclose([curve.time * 24, curve.flux], [TIME, [1, 0.1, 10] * 2], rtol=1e-14)


@pytest.mark.parametrize(
    ("form", "clock", "options"),
    [
        *(
            ("ascii.ecsv", clock, {})
            for clock in ("jd", "mjd", "isot", "iso", "unix", "jyear", "yday", "ymdhms")
        ),
        ("ascii.ecsv", "jd", {"serialize_method": "jd1_jd2"}),
        ("fits", "jd", {}),
    ],
)
def test_astropy_times_give_julian_dates_within_a_millisecond(read, form, clock, options):
    time = Time(TIME + 2457000, format="jd")
    time.format = clock
    curve = read(written(QTable({"time": time, "flux": FLUX}), form, **options))
    assert_allclose(curve.time + curve.time_offset, TIME + 2457000, rtol=0, atol=1e-8)


def test_ecsv_with_coordinates_objects_and_a_masked_time(read):
    time = Time(np.ma.masked_array(TIME + 2457000, np.arange(6) == 2), format="jd")
    data = QTable(
        {"time": time, "flux": FLUX, "place": SkyCoord(FLUX, FLUX, unit="deg"), "tags": [{"a": 1}] * 6}
    )
    assert read(written(data, "ascii.ecsv")).flux.tolist() == FLUX[[0, 1, 3, 4, 5]].tolist()


def test_ecsv_keywords_and_damage(read):
    data = Table({"time": TIME, "flux": FLUX}, meta={"time_offset": 2457000, "exposure_time": 0.01})
    text = written(data, "ascii.ecsv")
    curve = read(text.replace("\n", "\r\n").encode("utf-16"))
    assert (curve.time_offset, curve.exposure_time) == (2457000, 0.01)
    with pytest.raises(ValueError, match="ECSV, but is damaged"):
        read(text.replace("# datatype:", "# datatype: ["))
    with pytest.raises(ValueError, match=r"ECSV header .* do not match"):
        read(text.replace("time flux", "time mag"))


def test_ipac_blanks_nulls_and_rejected_rows(read):
    curve = read(
        '\\STAR_ID = "X"\n'
        "|   HJD |  note | Relative_Flux | Accepted |\n"
        "| double|  char |        double |      int |\n"
        "|  days |       |               |          |\n"
        "|  null |  null |            -1 |     null |\n"
        "    1.5     a b            1.25          1\n"
        "    2.5                    1.50          1\n"
        "    3.5     a b                          1\n"
        "    4.5       a              -1          1\n"
        "    5.5       a            1.75          0\n"
    )
    assert (curve.time.tolist(), curve.flux.tolist()) == ([1.5, 2.5], [1.25, 1.5])
    assert curve.dropped == 3


def test_ipac_rows_that_are_out_of_line_are_not_cut(read):
    head = "|   time |   flux |\n| double | double |\n|      h |    ppt |\n"
    curve = read(head + "  24.0     250.0\n 123456789.0 -125.0\n")
    assert_allclose([curve.time * 24, curve.flux], [[24, 123456789], [1.25, 0.875]], rtol=1e-14)
    with pytest.raises(ValueError, match="does not line up"):
        read(head + "  24.0     250.0\n" * 2000 + " 123456789.0 -125.0\n")


@pytest.mark.parametrize("names", ["#DATE,DIFF,ERR,DETREND_1\n", ""])
def test_aavso_exoplanet_report(read, names):
    head = (
        "#TYPE=EXOPLANET\n#DELIM=,\n#DATE_TYPE=BJD_TDB\n#EXPOSURE_TIME=43.2\n#MEASUREMENT_TYPE={}\n" + names
    )
    body = "2459000.51,1.0,0.01,n/a\n2459000.52,3.5,0.01,n/a\n2459000.53,1.0,0.01,n/a\n"
    curve = read(head.format("Rnflux") + body)
    assert (curve.flux.tolist(), curve.columns["error"]) == ([1, 3.5, 1], "ERR")
    assert curve.exposure_time == pytest.approx(0.0005, rel=1e-14)
    assert_allclose(read(head.format("Dmag") + body).flux, [1, 0.1, 1], rtol=1e-14)


def test_aavso_extended_report(read):
    row = "SS CYG,2450702.{},{},0.003,{},NO,STD,105,10.593,110,11.090,1.561,na,X16382L,na\n"
    rows = [(1, 11, "V"), (2, 12, "B"), (3, 13.5, "V"), (4, 11, "V")]
    text = "#TYPE=EXTENDED\n#DELIM=,\n#DATE=JD\n" + "".join(row.format(*values) for values in rows)
    with pytest.raises(ValueError, match="--select 'FILT=B'"):
        read(text)
    assert_allclose(read(text, select="filt=V").flux, [1, 0.1, 1], rtol=1e-14)


@pytest.mark.parametrize("delimiter", ["!", "|", ";"])
@pytest.mark.parametrize("date", ["JD", "EXCEL"])
def test_aavso_delimiters_dates_and_limits(read, delimiter, date):
    """Midnight at the end of 2007 is JD 2454466.5. To 0.1 ms."""
    excel = [
        "12/31/2007 11:30:00 p.m.",
        "1/1/2008 12:00:00 a.m.",
        "1/1/2008 12:30:00 a.m.",
        "1/1/2008 1:00:00 AM",
    ]
    days = 2454466.5 + np.arange(-1, 3) / 48
    rest = ["0.01", "V", "NO", "STD", "105", "10.5", "110", "11.0", "1.5", "na", "X16382L", "na"]
    rows = zip(excel if date == "EXCEL" else map(str, days), ["12", "<15.0", "14.5", "<15.0"], strict=True)
    body = "\n".join(delimiter.join(["SS CYG", *row, *rest]) for row in rows)
    curve = read(f"#TYPE=Extended\n#DELIM={delimiter}\n#DATE={date}\n{body}")
    assert_allclose(curve.time, days[::2], rtol=0, atol=1e-9)
    assert (curve.dropped, curve.time_scale, curve.barycentric) == (2, "utc", False)


def test_aavso_detrending_columns_have_both_names(read):
    head = "#TYPE=EXOPLANET\n#MEASUREMENT_TYPE=Rnflux\n#DETREND_PARAMETERS=AIRMASS, total flux\n"
    curve = read(head + csv("", TIME, FLUX, ERROR, TIME / 1000, FLUX * 9))
    assert_rows(curve)
    assert curve.extra["AIRMASS"].tolist() == curve.extra["DETREND_1"].tolist() == (TIME / 1000).tolist()


@pytest.mark.parametrize(
    ("head", "row", "names"),
    [
        ("JD V-C s1\nAperture: 3, Filter: R\n", "{} {} {}", "JD V-C s1"),
        (
            "JD V-C s1 V-K s2 C-K s3\nAperture: 1, Filter: V, JD: geocentric\n",
            "{} {} {} 2 1 3 1",
            "JD V-C s1",
        ),
        ("JD,V-C,s1,V-C1,s2\n", "{},{},{},2.5,0.5", "JD V-C s1"),
        ("# JD_UT V-C err\n", "{} {} {}", "JD_UT V-C err"),
        ("#JD_UT V-C V-C_err+ V-C_err-\n", "{0} {1} {2} {2}", "JD_UT V-C V-C_err+"),
    ],
)
def test_muniwin_and_siril(read, head, row, names):
    rows = zip(
        TIME + 2457000,
        [0.75, 3.25, 0.75, 99.99999, 0.75, -1.75],
        [0.01] * 3 + [9.99999, 0.01, 0.01],
        strict=True,
    )
    curve = read(head + "\n".join(row.format(*values) for values in rows))
    assert (" ".join(curve.columns.values()), curve.dropped, curve.barycentric) == (names, 1, False)
    assert_allclose(curve.flux, [1, 0.1, 1, 1, 10], rtol=1e-14)
    assert_allclose(curve.error / curve.flux, 0.004 * np.log(10), rtol=1e-14)


def test_a_byte_order_mark_inside_an_ecsv_name(read):
    data = Table({"time": TIME, "flux": FLUX, "flux_err": ERROR, "\ufeffstamp (JD)": ERROR})
    assert_rows(read(written(data, "ascii.ecsv")))


def workbook(*sheets):
    book = need("openpyxl").Workbook()
    book.remove(book.active)
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def test_excel(read):
    rows = [["WASP-43, night 2"], [], ["Time", "Flux", "Flux error", "Note"]]
    rows += [[*map(float, row), 'a "thin"\tcloud'] for row in zip(TIME, FLUX, ERROR, strict=True)]
    assert_rows(read(workbook(("About", [["Observer", "Ann"]]), ("Data", rows))))
    two = workbook(("One", rows[:6]), ("Two", rows))
    with pytest.raises(ValueError, match=r"sheets.*'1 One', '2 Two'.*--hdu"):
        read(two)
    assert [len(read(two, hdu=sheet)) for sheet in ("one", 2)] == [3, 6]


def test_excel_dates_and_times_of_day(read):
    rows = [[datetime.date(2000, 1, 1), datetime.time(hour), 1.5] for hour in (12, 15, 18)]
    assert read(workbook(("Log", [["Date", "UT", "Flux"], *rows]))).time.tolist() == [
        2451545,
        2451545.125,
        2451545.25,
    ]


def test_excel_names_its_extra(read, monkeypatch):
    content = workbook(("Data", [[1.5, 2.5]]))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r"pip install 'starry-rs\[excel\]'"):
        read(content)


def hdf5(arrays, **units):
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        for name, array in arrays.items():
            file[name] = array
        for name, unit in units.items():
            file[name].attrs["units"] = unit
    return stream.getvalue()


def test_hdf5(read):
    arrays = {"time": TIME, "flux": FLUX, "flux_err": ERROR}
    assert_rows(read(hdf5(arrays | {"about/u": [0.4, 0.2], "star": "X"})))
    assert_rows(read(hdf5({"table": np.rec.fromarrays([TIME, FLUX, ERROR], names="time,flux,err")})))
    assert_rows(read(hdf5(arrays | {"time": TIME * 24}, time="h")))
    two = hdf5({f"{visit}/{name}": array for visit in "ab" for name, array in arrays.items()})
    with pytest.raises(ValueError, match=r"groups.*'1 a', '2 b'.*--hdu"):
        read(two)
    assert_rows(read(two, hdu="/b"))
    with pytest.raises(ValueError, match="cut short"):
        read(two[:2000])


VOTABLE = """<?xml version="1.0"?><VOTABLE version="1.4"><RESOURCE>
<TIMESYS ID="clock" timeorigin="2455197.5" timescale="TCB" refposition="BARYCENTER"/><TABLE>
<FIELD name="obs_time" datatype="double" unit="d" ref="clock"/><FIELD name="flux" datatype="double"/>
<DATA>{}</DATA></TABLE></RESOURCE></VOTABLE>"""


def test_votable_clock_and_damage(read):
    text = VOTABLE.format(
        "<TABLEDATA><TR><TD>1.5</TD><TD>2</TD></TR><TR><TD>2.5</TD><TD>3</TD></TR></TABLEDATA>"
    )
    curve = read(text)
    assert (curve.time.tolist(), curve.time_offset) == ([1.5, 2.5], 2455197.5)
    assert (curve.time_scale, curve.barycentric) == ("tcb", True)
    with pytest.raises(ValueError, match="cut short"):
        read(text[:-60])
    with pytest.raises(ValueError, match="another address"):
        read(VOTABLE.format('<BINARY><STREAM href="rows.bin"/></BINARY>'))


def test_k2sff_has_a_best_aperture(read):
    columns = {"T": TIME, "FRAW": FLUX * 2, "FCOR": FLUX}
    content = fits_file(
        fits_table(columns | {"FCOR": FLUX * 3}, "CIRC_APER0"), fits_table(columns, "BESTAPER")
    )
    assert read(content).flux.tolist() == FLUX.tolist()


def mission_product(quality, reference):
    flux = {"SAP_FLUX": FLUX * 2, "SAP_FLUX_ERR": ERROR * 2, "PDCSAP_FLUX": FLUX, "PDCSAP_FLUX_ERR": ERROR}
    data = Table({"TIME": TIME, "TIMECORR": ERROR, **flux, quality: [0, 128, 0, 0, 1, 0]})
    hdu = fits.BinTableHDU(data, name="LIGHTCURVE")
    hdu.header.update(BJDREFI=reference, BJDREFF=0.0, TIMEDEL=1 / 64, EXPOSURE=20.0, TIMEUNIT="d")
    return fits_file(hdu, fits.ImageHDU(np.ones((3, 3)), name="APERTURE"))


@pytest.mark.parametrize(("quality", "reference"), [("QUALITY", 2457000), ("SAP_QUALITY", 2454833)])
def test_tess_and_kepler(read, quality, reference):
    product = mission_product(quality, reference)
    curve = read(product)
    assert_rows(curve, [0, 2, 3, 5])
    assert (curve.time_offset, curve.exposure_time) == (reference, 1 / 64)
    assert_rows(read(gzip.compress(product), quality_mask=1), [0, 1, 2, 3, 5])
    np.testing.assert_array_equal(read(product, flux="sap_flux", quality_mask=0).error, ERROR * 2)


def test_fits_tables_of_other_kinds(read):
    data = Table({"time": TIME, "flux": FLUX, "error": ERROR})
    assert_rows(read(fits_file(fits.TableHDU.from_columns(data.as_array()))))
    assert_rows(read(written(Table({name: [data[name]] for name in data.colnames}), "fits")))
    counts = MaskedColumn([5, 6, 7, 5, 6, 5], mask=np.arange(6) == 1)
    assert read(written(Table({"time": TIME, "counts": counts}), "fits")).flux.tolist() == [5, 7, 5, 6, 5]

    two = fits_file(fits.BinTableHDU(data[:3], name="ONE"), fits.BinTableHDU(data, name="TWO"))
    with pytest.raises(ValueError, match=r"'1 ONE', '2 TWO'.*--hdu"):
        read(two)
    assert [len(read(two, hdu=hdu)) for hdu in (1, "2", "two")] == [3, 6, 6]


@pytest.mark.parametrize(
    "content",
    [
        saved(np.save, np.column_stack([TIME, FLUX, ERROR])),
        saved(np.save, np.array([TIME, FLUX, ERROR], dtype=">f4")),
        saved(np.save, np.rec.fromarrays([ERROR, TIME, FLUX], names="err,time,flux")),
        saved(np.savez, TIME, FLUX, ERROR),
        saved(np.savez, data=np.column_stack([TIME, FLUX, ERROR])),
        saved(
            np.savez_compressed, flux_err=ERROR, flux=FLUX, time=TIME, u=[0.4, 0.2], info={"a": 1}, star="X"
        ),
        saved(np.savez, time=TIME, flux=FLUX, error=0.0625),
    ],
    ids=["columns", "rows", "structured", "unnamed", "one array", "named", "one error"],
)
def test_numpy(read, content):
    assert_rows(read(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (fits_file(), "no table"),
        (mission_product("QUALITY", 2457000)[:5800], "cut short"),
        (mission_product("QUALITY", 2457000)[:100], "cut short"),
        (written(Table({"TIME": TIME, "FLUX": np.ones((6, 3, 3))}), "fits"), "photometry"),
        (saved(np.save, FLUX), "one column.*--time-file"),
        (saved(np.save, np.array([{}])), "pickled"),
        (saved(np.save, np.ones((900, 3)))[:999], "cut short"),
        (saved(np.savez, time=TIME, flux=FLUX[:4]), "4 values for 6 times"),
        (saved(np.savez, time=TIME, flux=FLUX * 1j), "not real"),
        (saved(np.savez, time=TIME, flux=FLUX)[:-30], "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_paths(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_lightcurve(tmp_path / "absent.csv")
    with pytest.raises(OSError, match=tmp_path.name):
        read_lightcurve(tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=["time,flux\n1,1.5\n2,1.25\n"], daemon=True).start()
    assert read_lightcurve(pipe).flux.tolist() == [1.5, 1.25]


@pytest.mark.skipif(os.name == "nt", reason="needs sparse files")
@pytest.mark.parametrize("size", [4 * 2**30 + 1, 2**30])
def test_too_many_bytes_or_rows_are_refused_from_the_start_of_the_file(tmp_path, size):
    with open(path := tmp_path / "large.csv", "w") as file:
        file.write("time,flux\n" + "1,1.5\n" * 200_000)
        file.truncate(size)
    with pytest.raises(ValueError, match="4 GiB and 50,000,000 rows"):
        read_lightcurve(path)


def test_limits_hold_after_decompression(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_BYTES", 10_000)
    for content in (gzip.compress(b"1,1\n" * 9000), saved(np.savez_compressed, np.ones((9000, 2)))):
        assert len(content) < 10_000
        with pytest.raises(ValueError, match="too large"):
            read(content)
