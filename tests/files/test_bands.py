"""Several bands or instruments in one file, and a file for each quantity. Conversions hold to 1e-12."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from files.eureka import write_stage4
from files.writers import csv, fits_file, fits_table, saved, written
from numpy.testing import assert_allclose, assert_array_equal
from starry_rs import read_lightcurve, read_lightcurves

pytestmark = pytest.mark.filterwarnings("error")

TIME = 60000.5 + np.arange(6) / 64
FLUX = np.array([[1.0, 1.25, 0.75, 1.125, 1.0, 0.875], [2.0, 2.5, 1.75, 2.125, 2.0, 1.875]])
ERROR = np.array([[0.0625] * 6, [0.125] * 6])
LONG = np.repeat(TIME, 2), FLUX.T.ravel(), ERROR.T.ravel()


def assert_bands(curves, labels, wavelengths=(None, None)):
    assert list(curves) == labels
    assert tuple(curve.wavelength for curve in curves.values()) == wavelengths
    for curve, flux, error in zip(curves.values(), FLUX, ERROR, strict=True):
        assert_array_equal([curve.time, curve.flux, curve.error], [TIME, flux, error])


@pytest.mark.parametrize(
    ("header", "labels", "wavelengths"),
    [
        ("flux_1,flux_err_1,flux_2,flux_err_2", ["1", "2"], (None, None)),
        ("flux_g,flux_g_err,flux_r,flux_r_err", ["g", "r"], (None, None)),
        ("g_flux,err_g,r_flux,err_r", ["g", "r"], (None, None)),
        ("rel_flux_B,err,rel_flux_V,err", ["B", "V"], (None, None)),
        ("flux_3.6um,e_flux_3.6um,flux_4500nm,e_flux_4500nm", ["3.6um", "4500nm"], (3.6, 4.5)),
    ],
)
def test_bands_side_by_side(read_all, header, labels, wavelengths):
    curves = read_all(csv(f"time,{header},airmass", TIME, FLUX[0], ERROR[0], FLUX[1], ERROR[1], TIME))
    assert_bands(curves, labels, wavelengths)
    assert [list(curve.extra) for curve in curves.values()] == [["airmass"]] * 2


def test_bands_that_the_user_lists(read_all):
    text = csv("time,B,V,sB,sV", TIME, *FLUX, *ERROR)
    assert_bands(read_all(text, flux=["B", "V"], error=[4, 5]), ["B", "V"])
    assert_bands(read_all(text, flux="b, v", error="sb,sv"), ["B", "V"])
    with pytest.raises(ValueError, match="3 columns for 2"):
        read_all(text, flux="B,V", error=[4, 5, 4])
    with pytest.raises(TypeError, match=r"no keyword 'delimeter'.*'delimiter'"):
        read_all(text, delimeter=",")


@pytest.mark.parametrize(
    ("unit", "values", "error"),
    [
        ("ppm", FLUX[0] * 1e6, ERROR[0] * 1e6),
        ("mag", 12 - 2.5 * np.log10(FLUX[0]), ERROR[0] / FLUX[0] * 2.5 / np.log(10)),
    ],
)
def test_every_band_is_converted_alike(read_all, unit, values, error):
    second = np.where(np.arange(6) == 4, -999, values)
    curves = read_all(
        csv("time,flux_1,flux_err_1,flux_2,flux_err_2", TIME, values, error, second, error), flux_unit=unit
    )
    assert_allclose([curves["1"].flux, curves["1"].error], [FLUX[0], ERROR[0]], rtol=1e-12)
    assert_allclose(
        [curves["2"].flux, curves["2"].error], np.delete([FLUX[0], ERROR[0]], 4, axis=1), rtol=1e-12
    )


@pytest.mark.parametrize(
    ("name", "values", "labels", "wavelengths"),
    [
        ("filter", ["r", "R"], ["r", "R"], (None, None)),
        ("Instrument", ["TESS", "CHEOPS"], ["TESS", "CHEOPS"], (None, None)),
        ("tel", [1, 2], ["1", "2"], (None, None)),
        ("wavelength", [3.6, 4.5], ["3.6um", "4.5um"], (3.6, 4.5)),
        ("wavelength (nm)", [450, 800], ["0.45um", "0.8um"], (0.45, 0.8)),
        ("wave_angstrom", [4500, 8000], ["0.45um", "0.8um"], (0.45, 0.8)),
        ("wavelength", [4500, 8000], ["4500", "8000"], (None, None)),
    ],
)
def test_bands_in_rows(read_all, name, values, labels, wavelengths):
    assert_bands(read_all(csv(f"time,flux,err,{name}", *LONG, values * 6)), labels, wavelengths)


def test_a_column_that_the_user_names_divides_the_rows(read_all):
    text = csv("time,flux,err,night", *LONG, [7, 8] * 6)
    for split in ("NIGHT", 4, "4"):
        assert_bands(read_all(text, split=split), ["7", "8"])
    with pytest.raises(ValueError, match="'flux' does not divide"):
        read_all(text, split="flux")
    assert list(read_all(csv("time,flux", TIME, FLUX[0]))) == ["curve"]


def test_filters_and_instruments_together(read_all):
    text = csv("time,flux,err,filter,camera,channel", *LONG, "VB" * 6, "a" * 6 + "b" * 6, [1, 2] * 6)
    assert {label: len(curve) for label, curve in read_all(text).items()} == dict.fromkeys(
        ["V-a", "V-b", "B-a", "B-b"], 3
    )
    assert list(read_all(text, select="camera=*")) == ["V", "B"]


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (csv("", *LONG, ["SCOPEA", "SCOPEB"] * 6).replace(",", " "), "col4"),
        (csv("time,flux,err,observer", *LONG, ["SCOPEA", "SCOPEB"] * 6), "observer"),
        (
            fits_file(
                fits_table(
                    dict(zip(("BJD", "Flux", "e_Flux", "n"), (*LONG, ["SCOPEA", "SCOPEB"] * 6), strict=True)),
                    UCD__4="meta.code;instr.filter",
                )
            ),
            "n",
        ),
    ],
    ids=["no header", "name", "UCD"],
)
def test_mixed_instruments_are_read_whole_with_their_labels(read, read_all, content, name):
    assert read(content).instrument.tolist() == ["SCOPEA", "SCOPEB"] * 6
    assert read(content, select=f"{name}=*").instrument is None
    assert_bands(read_all(content), ["SCOPEA", "SCOPEB"])


@pytest.mark.parametrize(("header", "labels"), [("time,flux,err,mine", "xy"), ("", [1, 2])])
def test_groups_at_different_levels_warn_whatever_their_name(read, header, labels):
    flux = np.tile([1, 1.01], 6) + np.arange(12) * 1e-5
    with pytest.warns(UserWarning, match="read as one light curve"):
        read(csv(header, LONG[0] + np.arange(12) / 1e3, flux, [1e-3] * 12, labels * 6))
    assert (
        len(
            read(
                csv(header, LONG[0] + np.arange(12) / 1e3, 1 + np.arange(12) * 1e-5, [1e-3] * 12, labels * 6)
            )
        )
        == 12
    )


def test_grades_and_frame_names_are_no_instruments(read):
    assert len(read(csv("time,flux,err,grade,obs", *LONG, "AB" * 6, [f"f{i}" for i in range(12)]))) == 12
    assert len(read(csv("", *LONG, [f"f{i}" for i in range(12)]))) == 12


@pytest.mark.parametrize(
    "content",
    [
        saved(np.savez, time=TIME, flux=FLUX, flux_err=ERROR, wavelength=[2.0, 4.0]),
        saved(np.savez, time=TIME, flux=FLUX.T, err=ERROR.T, wave_nm=[2000, 4000], white_flux=FLUX[0]),
        written(
            Table({"TIME": TIME, "FLUX": FLUX.T, "FLUX_ERROR": ERROR.T, "WAVELENGTH": [[2.0, 4.0]] * 6}),
            "fits",
        ),
        fits_file(
            *map(
                fits.ImageHDU,
                ([2.0, 4.0], FLUX.T, ERROR.T, TIME),
                [None] * 4,
                ("Wave", "Flux", "Flux Err", "Time"),
            )
        ),
    ],
    ids=["bands first", "times first", "FITS", "FITS images"],
)
def test_arrays_with_an_axis_of_bands(read_all, content):
    assert_bands(read_all(content), ["2um", "4um"], (2, 4))


def test_a_square_array_is_refused(read_all):
    with pytest.raises(ValueError, match="times cannot be told from its bands"):
        read_all(saved(np.savez, time=TIME, flux=np.ones((6, 6))))


def test_eureka_stage_4(tmp_path):
    write_stage4(path := tmp_path / "S4.h5", TIME, FLUX, ERROR, [2, 4])
    curves = read_lightcurves(path)
    assert_bands(curves, ["2um", "4um"], (2, 4))
    band = curves["4um"]
    assert (band.wavelength_range, band.time_offset) == ((3, 5), 2400000.5)
    assert (band.time_scale, band.barycentric) == ("tdb", True)
    assert_array_equal(band.extra["centroid_y"], 13.7 + 0.01 * np.sin(np.arange(6)))
    assert_array_equal(band.extra["skylev"], 4 * np.sin(np.arange(6)))
    white = read_lightcurve(path)
    assert_array_equal([white.flux, white.error], [FLUX.mean(axis=0), np.hypot(*ERROR) / 2])
    assert white.wavelength is None


def test_eureka_masks_and_dead_bands(tmp_path):
    """As many bands as times, so that only the format says which axis is which."""
    flux, mask = 1 + np.arange(36).reshape(6, 6) / 64, np.zeros((6, 6))
    mask[1, 2] = mask[4] = 1
    write_stage4(path := tmp_path / "S4.h5", TIME, flux, 0.01, np.arange(1, 7), mask, white=False)
    with pytest.warns(UserWarning, match=r"left out '5um'.*no usable rows"):
        curves = read_lightcurves(path)
    assert [len(curve) for curve in curves.values()] == [6, 5, 6, 6, 6]
    assert_array_equal(curves["2um"].flux, np.delete(flux[1], 2))
    assert [len(curve) for curve in read_lightcurves(path, quality_mask="none").values()] == [6] * 6
    with pytest.raises(ValueError, match=r"6 bands.*read_lightcurves"):
        read_lightcurve(path)


def test_eureka_with_one_band(tmp_path):
    write_stage4(path := tmp_path / "S4.h5", TIME, FLUX[:1], ERROR[:1], [15.0], white=False)
    for curve in (read_lightcurve(path), *read_lightcurves(path).values()):
        assert (curve.flux.tolist(), curve.wavelength) == (FLUX[0].tolist(), 15)


def test_eureka_stage_5(read_all):
    columns = {
        "time": LONG[0],
        "wavelength": [2.0, 4.0] * 6,
        "bin_width": [0.5] * 12,
        "lcdata": LONG[1],
        "lcerr": LONG[2],
    }
    curves = read_all(written(Table(columns | {"model": LONG[1] + 1}), "ascii.ecsv"))
    assert_bands(curves, ["2um", "4um"], (2, 4))
    assert curves["2um"].wavelength_range == (1.5, 2.5)


@pytest.fixture
def parts(tmp_path):
    """Write the times, fluxes and errors to a file each, and give the keywords that read them."""

    def write(flux, error, time=TIME, save=np.savetxt):
        paths = {"path": flux, "time_file": time, "error_file": error}
        for name, values in paths.items():
            with open(tmp_path / name, "wb") as file:
                save(file, np.empty(0) if values is None else values)
        return {name: tmp_path / name for name, values in paths.items() if values is not None}

    return write


@pytest.mark.parametrize("save", [np.savetxt, np.save])
def test_a_file_for_each_quantity(parts, save):
    for files in (
        (FLUX[0], ERROR[0]),
        (np.c_[FLUX[0], ERROR[0]], None),
        (np.c_[TIME, FLUX[0]], ERROR[0], None),
        (FLUX[:1], ERROR[:1], TIME[None]),
    ):
        curve = read_lightcurve(**parts(*files, save=save))
        assert_array_equal([curve.time, curve.flux, curve.error], [TIME, FLUX[0], ERROR[0]])
    assert_bands(read_lightcurves(**parts(FLUX.T, ERROR.T, save=save)), ["1", "2"])
    assert_bands(read_lightcurves(**parts(FLUX, ERROR, save=save)), ["1", "2"])


def test_separate_files_keep_their_names_units_and_missing_values(read, tmp_path):
    (times := tmp_path / "t.txt").write_text("# night 1\nBJD_TDB-2457000\n" + csv("", TIME))
    (errors := tmp_path / "e.txt").write_text(csv("error (ppm)", ERROR[0] * 1e6))
    curve = read(csv("flux", ["nan", *FLUX[0][1:]]), time_file=times, error_file=errors)
    assert_allclose([curve.time, curve.flux, curve.error], [TIME[1:], FLUX[0][1:], ERROR[0][1:]], rtol=1e-12)
    assert (curve.time_offset, curve.time_scale, curve.dropped) == (2457000, "tdb", 1)


def test_separate_files_that_do_not_match(parts, read):
    with pytest.raises(ValueError, match=r"5 rows.*--time-file.* has 6"):
        read_lightcurve(**parts(FLUX[0][:5], None))
    with pytest.raises(ValueError, match=r"6 rows.*--error-file.* has 5"):
        read_lightcurve(**parts(FLUX[0], ERROR[0][:5]))
    with pytest.raises(ValueError, match="magnitudes or fluxes"):
        read_lightcurve(**parts(FLUX[0] + 11, ERROR[0]))
    times = parts(FLUX[0], None)["time_file"]
    with pytest.raises(ValueError, match="one column with decimal commas"):
        read(csv("", FLUX[0]).replace(".", ","), time_file=times)
    with pytest.raises(ValueError, match=r"one column.*--time-file.*--error-file"):
        read_lightcurve(times)
