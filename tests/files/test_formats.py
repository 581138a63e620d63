"""Formats with a layout of their own, as astropy and NumPy write them. Values must come back exactly."""

import gzip
import io
import os
import threading

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from numpy.testing import assert_allclose
from starry_rs._io import read_lightcurve, table

TIME = 1500.5 + np.arange(6) / 64
FLUX = np.array([1.0, 1.25, 0.75, 1.125, 1.0, 0.875])
ERROR = np.full(6, 0.0625)


def assert_rows(curve, rows=slice(None)):
    np.testing.assert_array_equal(
        [curve.time, curve.flux, curve.error], [TIME[rows], FLUX[rows], ERROR[rows]]
    )
    assert curve.dropped == 6 - len(TIME[rows])


def written(data, form, **options):
    stream = io.BytesIO() if form == "fits" else io.StringIO()
    data.write(stream, format=form, **options)
    return stream.getvalue()


def saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


def fits_file(*hdus):
    return saved(fits.HDUList([fits.PrimaryHDU(), *hdus]).writeto)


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
    ],
)
def test_astropy_tables_with_text_and_a_masked_value(read, form, options):
    flux = MaskedColumn(FLUX, mask=np.arange(6) == 2)
    data = Table({"frame": ["a 1"] * 6, "flux_err": ERROR, "time": TIME, "flux": flux})
    assert_rows(read(written(data, form, **options)), [0, 1, 3, 4, 5])


@pytest.mark.parametrize("form", ["ascii.ecsv", "ascii.ipac", "fits"])
def test_declared_units(read, form):
    curve = read(written(QTable({"time": TIME * u.h, "flux": [10, 12.5, 7.5] * 2 * u.mag}), form))
    assert_allclose([curve.time * 24, curve.flux], [TIME, [1, 0.1, 10] * 2], rtol=1e-14)


@pytest.mark.parametrize(
    ("form", "clock", "options"),
    [
        *(("ascii.ecsv", clock, {}) for clock in ("jd", "mjd", "isot", "iso", "unix", "jyear")),
        ("ascii.ecsv", "jd", {"serialize_method": "jd1_jd2"}),
        ("fits", "jd", {}),
    ],
)
def test_astropy_times_give_julian_dates_within_a_millisecond(read, form, clock, options):
    time = Time(TIME + 2457000, format="jd")
    time.format = clock
    curve = read(written(QTable({"time": time, "flux": FLUX}), form, **options))
    assert_allclose(curve.time + curve.time_offset, TIME + 2457000, rtol=0, atol=1e-8)


def test_ecsv_keywords_and_damage(read):
    data = Table({"time": TIME, "flux": FLUX}, meta={"time_offset": 2457000, "exposure_time": 0.01})
    text = written(data, "ascii.ecsv")
    curve = read(text.replace("\n", "\r\n").encode("utf-16"))
    assert (curve.time_offset, curve.exposure_time) == (2457000, 0.01)
    with pytest.raises(ValueError, match="ECSV header is damaged"):
        read(text.replace("# datatype:", "# datatype: ["))
    with pytest.raises(ValueError, match="differ from those in its ECSV header"):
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
        "123456.75 a 1.125 1\n"
    )
    assert (curve.time.tolist(), curve.flux.tolist()) == ([1.5, 2.5, 123456.75], [1.25, 1.5, 1.125])
    assert curve.dropped == 3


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
