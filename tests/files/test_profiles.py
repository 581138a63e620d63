"""`LineProfiles`, and reading them from tables and images."""

import pickle

import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.io import fits
from astropy.table import Table
from numpy.testing import assert_allclose
from starry_rs import LineProfiles, read_profiles
from support import ROOT

TIME, KMS = 2459000.5 + np.arange(4) / 64, np.arange(-30.0, 31.0, 5.0)
PROFILE = 1 - np.outer([0.1, 0.2, 0.3, 0.4], np.exp(-((KMS - 5) ** 2) / 200))
ERROR = np.full(PROFILE.shape, 0.01)


def long_table(path, header, grid, delimiter=","):
    rows = np.column_stack([one.ravel() for one in np.broadcast_arrays(TIME[:, None], grid, PROFILE, ERROR)])
    np.savetxt(
        path, np.random.default_rng(0).permutation(rows), delimiter=delimiter, header=header, comments=""
    )


def image_with_axes(path):
    axes = {"CRVAL1": 0.0, "CRPIX1": 7, "CDELT1": 5.0, "CUNIT1": "km/s", "CTYPE1": "VRAD"}
    header = fits.Header(axes | {"CRVAL2": TIME[0], "CDELT2": 1 / 64, "CTYPE2": "BJD"})
    fits.HDUList([fits.PrimaryHDU(PROFILE, header), fits.ImageHDU(ERROR, name="ERR")]).writeto(path)


def image_and_table(path):
    image = fits.PrimaryHDU(PROFILE, fits.Header({"CRVAL1": -3e4, "CDELT1": 5e3}))
    times = fits.table_to_hdu(Table({"BJD": TIME, "RV": np.ones(4), "EXPTIME": [600.0] * 4 * units.s}))
    fits.HDUList([image, times]).writeto(path)


def named_images(path):
    arrays = {"CCF": PROFILE.T, "CCF_ERR": ERROR.T, "VELOCITY": KMS, "TIME": TIME}
    fits.HDUList(
        [fits.PrimaryHDU(), *(fits.ImageHDU(one, name=name) for name, one in arrays.items())]
    ).writeto(path)


def row_for_each_exposure(path):
    Table(
        {"BJD": TIME, "VEL": np.tile(KMS, (4, 1)) * units.km / units.s, "CCF": PROFILE, "ERR": ERROR}
    ).write(path)


WRITERS = {
    "km.csv": lambda path: long_table(path, "bjd,velocity (km/s),ccf,ccf_err", KMS),
    "m.csv": lambda path: long_table(path, "time,rv,profile,error", KMS * 1e3),
    "bare.txt": lambda path: long_table(path, "", KMS, " "),
    "axes.fits": image_with_axes,
    "table.fits": image_and_table,
    "named.fits": named_images,
    "rows.fits": row_for_each_exposure,
    "arrays.npz": lambda path: np.savez(path, time=TIME, velocity=KMS, profile=PROFILE, error=0.01),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_layout_gives_the_same_profiles(name, tmp_path):
    WRITERS[name](tmp_path / name)
    data = read_profiles(tmp_path / name)
    for found, expected in ((data.time, TIME), (data.velocity, KMS * 1e3), (data.profile, PROFILE)):
        assert_allclose(found, expected, rtol=1e-14)
    if name != "table.fits":
        assert_allclose(data.error, ERROR)
    assert data.exposure_time == (pytest.approx(600 / 86400) if name == "table.fits" else None)


@pytest.mark.parametrize(
    ("header", "grid", "message"),
    [
        ("time,velocity,ccf,error", KMS * 50, "may be in m/s or in km/s"),
        ("time,velocity,ccf,error", KMS + np.arange(4)[:, None], "one grid"),
        ("time,velocity,ccf,error", np.abs(KMS), "same time and velocity"),
        ("time,velocity,ccf,flux", KMS, "could each hold"),
        ("time,velocity,thing,error", KMS, "no profiles"),
    ],
)
def test_an_ambiguous_file_is_refused(header, grid, message, tmp_path):
    long_table(tmp_path / "ccf.csv", header, grid)
    with pytest.raises(ValueError, match=rf"ccf\.csv: .*{message}"):
        read_profiles(tmp_path / "ccf.csv")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"velocity": KMS}, "multiply km/s"),
        ({"profile": PROFILE.T}, "profile has shape"),
        ({"error": np.ones(3)}, "error has shape"),
        ({"error": 0.0}, "no point has a positive error"),
        ({"frame": "sun"}, "frame"),
        ({"normalised": "perhaps"}, "normalised"),
    ],
)
def test_bad_arrays_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        LineProfiles(**{"time": TIME, "velocity": KMS * 1e3, "profile": PROFILE, "error": 0.01} | changes)


WIDE = pd.DataFrame(PROFILE, TIME, KMS)
WIDE_WRITERS = {
    "bare corner": WIDE.to_csv,
    "named corner": lambda path: WIDE.to_csv(path, index_label="bjd"),
    "hours": lambda path: WIDE.set_axis(TIME * 24).to_csv(path, index_label="time (hours)"),
    "by velocity": lambda path: WIDE.T.to_csv(path, index_label="velocity (km/s)"),
    "labelled": lambda path: WIDE.rename(columns=lambda v: f"v={1e3 * v}").to_csv(path, index_label="bjd"),
    "comment": lambda path: np.savetxt(
        path, np.column_stack([TIME, PROFILE]), header=" ".join(["time", *map(str, KMS)])
    ),
}


@pytest.mark.parametrize("name", WIDE_WRITERS)
def test_a_wide_table_is_read(name, tmp_path):
    WIDE_WRITERS[name](tmp_path / "ccf.txt")
    data = read_profiles(tmp_path / "ccf.txt")
    for found, expected in ((data.time, TIME), (data.velocity, KMS * 1e3), (data.profile, PROFILE)):
        assert_allclose(found, expected, rtol=1e-14)


def test_a_last_separator_and_a_row_of_totals_change_nothing(tmp_path):
    WIDE.to_csv(tmp_path / "clean.csv", index_label="bjd")
    lines = [*(tmp_path / "clean.csv").read_text().splitlines(), ",".join(["Total", *map(str, WIDE.sum())])]
    (tmp_path / "typed.csv").write_text("".join(f"{line},\n" for line in lines))
    clean, typed = (read_profiles(tmp_path / name) for name in ("clean.csv", "typed.csv"))
    assert_allclose(typed.profile, clean.profile)
    assert_allclose(typed.error, clean.error)


def test_velocities_that_are_not_numbers_are_named(tmp_path):
    rows = [f"{t},{f'({-v})' if v < 0 else v},0.9,0.01" for t in TIME for v in np.arange(50.0, -21, -5)]
    (tmp_path / "ccf.csv").write_text("\n".join(["time,velocity,ccf,error", *rows]))
    with pytest.raises(ValueError, match="no plain number"):
        read_profiles(tmp_path / "ccf.csv")


def harps(path, time, profile, start=-30.0):
    header = {"CRVAL1": start, "CDELT1": 5.0, "CTYPE1": "km/sec", "CRVAL2": 1.0, "CDELT2": 1.0}
    header |= {"HIERARCH ESO DRS BJD": time, "MJD-OBS": time - 2400000.51, "EXPTIME": 600.0}
    fits.writeto(path, np.outer([0.25, 0.25, 0.5, 1], profile), fits.Header(header))


def espresso(path, time, profile):
    header = {"HIERARCH ESO RV START": -30.0, "HIERARCH ESO RV STEP": 5.0, "HIERARCH ESO QC BJD": time}
    first = fits.PrimaryHDU(header=fits.Header(header | {"TIMESYS": "UTC", "EXPTIME": 600.0}))
    images = {"SCIDATA": profile, "ERRDATA": ERROR[0], "QUALDATA": 0 * KMS}
    rest = [fits.ImageHDU(np.outer([0.5, 0.5, 1], one), name=name) for name, one in images.items()]
    fits.HDUList([first, *rest]).writeto(path)


def one_row(path, time, profile):
    fits.writeto(path, profile, fits.Header({"CRVAL1": -3e4, "CDELT1": 5e3, "BJD_TDB": time, "EXPTIME": 600}))


@pytest.mark.parametrize(("write", "scale"), [(harps, "utc"), (espresso, "tdb"), (one_row, "tdb")])
def test_a_file_for_each_exposure(write, scale, tmp_path):
    paths = [tmp_path / f"ccf_{name}.fits" for name in "cadb"]
    for path, time, profile in zip(paths, TIME, PROFILE, strict=True):
        write(path, time, profile)
    for data in map(read_profiles, (paths, tmp_path / "ccf_*.fits")):
        for found, expected in ((data.time, TIME), (data.velocity, KMS * 1e3), (data.profile, PROFILE)):
            assert_allclose(found, expected, rtol=1e-14)
        assert_allclose(data.exposure_time, 600 / 86400)
        assert data.time_scale == scale and (write is not espresso or (data.error == ERROR).all())


def test_exposures_on_other_grids_are_interpolated_and_twins_are_refused(tmp_path):
    harps(tmp_path / "a.fits", TIME[0], PROFILE[0])
    harps(tmp_path / "b.fits", TIME[1], 1 - 0.2 * np.exp(-((KMS + 2 - 5) ** 2) / 200), start=-28.0)
    assert_allclose(read_profiles(tmp_path / "*.fits").profile, PROFILE[:2, 1:], atol=2e-4)
    harps(tmp_path / "c.fits", TIME[1], PROFILE[1])
    with pytest.raises(ValueError, match="same time"):
        read_profiles(tmp_path / "*.fits")


def test_an_image_of_several_exposures_with_one_time_is_refused(tmp_path):
    one_row(tmp_path / "ccf.fits", TIME[0], PROFILE)
    with pytest.raises(ValueError, match="one time for 4 profiles"):
        read_profiles(tmp_path / "ccf.fits")


def test_errors_are_estimated_for_each_exposure():
    sizes, grid = np.geomspace(1e-3, 3e-3, 30), np.linspace(-5e4, 5e4, 400)
    values = np.exp(-((grid / 1e4) ** 2)) + sizes[:, None] * np.random.default_rng(0).normal(size=(30, 400))
    assert_allclose(LineProfiles(np.arange(30), grid, values).error[:, 0], sizes, rtol=0.25)


def test_pickles_open():
    data = LineProfiles(TIME, KMS * units.km / units.s, PROFILE, 0.01, frame="star", exposure_time=0.01)
    stored = (ROOT / "tests" / "samples" / "line_profiles_v1.pickle").read_bytes()
    for found in map(pickle.loads, (pickle.dumps(data), stored)):
        assert (found.frame, found.exposure_time, found.velocity[0]) == ("star", 0.01, -3e4)
        assert_allclose(found.subset([1, 2]).profile, PROFILE[1:3], rtol=1e-14)


def test_errors_that_are_all_missing_are_named():
    with pytest.raises(ValueError, match="no point has a positive error"):
        LineProfiles([0.0, 0.1], np.linspace(-5e4, 5e4, 21), np.ones((2, 21)), np.full((2, 21), np.nan))
