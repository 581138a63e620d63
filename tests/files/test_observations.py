"""Real files read with no options, and give exactly what NumPy or astropy reads when told where to look."""

import h5py
import numpy as np
import pytest
from astropy.table import Table
from starry_rs import read_lightcurve, read_lightcurves, read_velocities
from support import shared_file

TEXT = [
    # The file, its usable rows, the columns and their names, and np.loadtxt's delimiter and lines to skip.
    ("eclipses/hd189733b_spitzer_8um.csv", 880, (0, 1, 2), "time_from_eclipse_days flux flux_err", ",", 1),
    ("eclipses/wasp43b_jwst_miri_white.csv", 8424, (0, 1, 2), "time_bmjd flux flux_err", ",", 1),
    ("eclipses/wasp18b_jwst_niriss_white.csv", 2690, (0, 1, 2), "BJD flux error", ",", 1),
    ("eclipses/wasp18_tess_folded.csv", 1000, (0, 1, 2), "bintime binflux binflux_err", ",", 0),
    ("timing/toi216_tess_s1.dat", 15383, (0, 1, 2), "time-2457000 flux flux_err", None, 0),
    ("formats/aavso_hatp23b_tess.txt", 264, (0, 1, 2), "DATE DIFF ERR", ",", 0),
    (
        "formats/aij_wasp135b_measurements.xls",
        171,
        (8, 19, 31),
        "BJD_TDB rel_flux_T1 rel_flux_err_T1",
        "\t",
        1,
    ),
    ("formats/toi2000_table_04_zs.tsv", 128, (0, 1, 2), "BJD_TDB rel_flux_T1_n rel_flux_err_T1_n", "\t", 0),
    ("formats/toi2000_table_05_Ic.txt", 140, (0, 1, 2), "BJD_TDB flux flux_err", None, 0),
    ("formats/wasp80_fukui2014_isle_J.dat", 324, (0, 1, 2), "BJD(TDB)-2450000 flux err", None, 0),
]


def assert_same(curve, expected, rows, names):
    expected = np.asarray(expected, dtype=float)
    usable = np.isfinite(expected).all(axis=0)
    np.testing.assert_array_equal([curve.time, curve.flux, curve.error], expected[:, usable])
    assert (len(curve), curve.dropped) == (rows, len(usable) - rows)
    assert list(curve.columns.values()) == names


@pytest.mark.parametrize(("name", "rows", "columns", "names", "delimiter", "skip"), TEXT)
def test_text(name, rows, columns, names, delimiter, skip):
    path = shared_file(f"data/{name}")
    expected = np.loadtxt(path, usecols=columns, delimiter=delimiter, skiprows=skip, unpack=True)
    assert_same(read_lightcurve(path), expected, rows, names.split())


@pytest.mark.parametrize("band", range(5, 15))
def test_hubble(band):
    path = shared_file(f"data/transits/UID_0108859_PLC_{band:03}.tbl")
    expected = np.loadtxt(path, comments=["\\", "|"], usecols=(0, 1, 2), unpack=True)
    names = ["HJD", "Relative_Flux", "Relative_Flux_Uncertainty"]
    assert_same(read_lightcurve(path), expected, 504 if 6 <= band <= 10 else 548, names)


def test_tess():
    path = shared_file("data/transits/wasp43_tess_s09_lc.fits")
    data = Table.read(path, hdu=1, unit_parse_strict="silent", mask_invalid=False)
    names = ["TIME", "PDCSAP_FLUX", "PDCSAP_FLUX_ERR"]
    curve = read_lightcurve(path)
    assert_same(curve, [np.where(data["QUALITY"] == 0, data[name], np.nan) for name in names], 15274, names)
    assert (curve.time_offset, curve.time_scale, curve.barycentric) == (2457000, "tdb", True)
    assert curve.exposure_time * 86400 == pytest.approx(120, rel=1e-12)


def test_eureka_stage_4():
    path = shared_file("data/formats/eureka_S4_nirspec_LCData.h5")
    with h5py.File(path) as file:
        arrays = {name: array[()] for name, array in file.items()}
    names = ["time", "flux_white", "err_white"]
    assert_same(read_lightcurve(path), [arrays[name] for name in names], 24, names)
    bands = read_lightcurves(path)
    assert [(band.wavelength, band.wavelength_range) for band in bands.values()] == [(2, (1, 3)), (4, (3, 5))]
    for band, flux, error in zip(bands.values(), arrays["data"], arrays["err"], strict=True):
        assert_same(band, [arrays["time"], flux, error], 24, ["time", "data", "err"])
        np.testing.assert_array_equal(band.extra["centroid_y"], arrays["centroid_y"])


def test_eureka_stage_5():
    path = shared_file("data/transits/wasp107b_jwst_miri_eureka_s5.txt")
    data, names = Table.read(path, format="ascii.ecsv").filled(np.nan), ["time", "lcdata", "lcerr"]
    curve = read_lightcurve(path)
    assert_same(curve, [data[name] for name in names], 4095, names)
    assert (curve.wavelength, curve.wavelength_range) == (7.75, (5, 10.5))


@pytest.mark.parametrize(
    ("name", "delimiter", "instruments"),
    [("xo3_winn2009.csv", ",", {"xo3_winn2009": 39}), ("hd164922.txt", None, {"k": 52, "j": 276, "a": 73})],
)
def test_velocities(name, delimiter, instruments):
    path = shared_file(f"data/velocities/{name}")
    data = read_velocities(path)
    expected = np.loadtxt(path, usecols=(0, 1, 2), delimiter=delimiter, skiprows=1, unpack=True)
    np.testing.assert_array_equal([data.time, data.velocity, data.error], expected)
    assert {label: len(part) for label, part in data.by_instrument().items()} == instruments
