"""Files as journals, archives and pipelines write them. Values come back to 1e-12, relative."""

import io

import h5py
import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table
from files.writers import csv, fits_file, fits_table, written
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("error")

TIME = 59000.5 + np.array([0, 1.25, 3.5, 4, 5.75, 9])
RV = np.array([55.25, -99, -31.5, 130, 0, 12.75])
ERROR = np.array([2.5, 3, 2.25, 1.5, 4, 2])
FLUX = np.array([1.0, 1.25, 0.75, 1.125, 1.0, 0.875])
ROWS = list(zip(TIME, RV, ERROR, strict=True))


def assert_velocities(data):
    assert_allclose([data.time, data.velocity, data.error], [TIME, RV, ERROR], rtol=1e-12)
    assert data.dropped == 0


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("BJD,RVC,E_RVC,AVC,E_AVC,RV,E_RV", (RV + 3, ERROR / 2, RV, ERROR, RV + 9, ERROR / 3)),
        ("BJD,RV,E_RV,RVC,E_RVC", (RV + 9, ERROR / 3, RV, ERROR)),
        ("BJD,RVC,E_RVC,AVC,E_AVC", (RV, ERROR, RV * np.nan, RV * np.nan)),
        ("BJD,RVC,RV,e_RV", (RV, RV + 90, ERROR)),
        ("BJD,RV_corrected,RV,e_RV", (RV, RV + 90, ERROR)),
        ("BJD,RV,e_RV,RV_corr,e_RV_corr", (RV + 9, ERROR / 3, RV, ERROR)),
        ("BJD,RV,e_RV,RV_corr", (RV, ERROR, ERROR / 9)),
    ],
)
def test_a_corrected_velocity_beats_a_raw_one(read_rv, header, columns):
    assert_velocities(read_rv(csv(header, TIME, *columns), velocity_unit="m/s"))


def test_a_corrected_flux_beats_a_raw_one(read):
    curve = read(csv("time,flux,flux_err,corrected_flux", TIME, FLUX[::-1], ERROR / 100, FLUX))
    assert (curve.flux.tolist(), curve.columns["error"]) == (FLUX.tolist(), "flux_err")


@pytest.mark.parametrize(
    ("name", "stars"),
    [
        ("Name", ["tau Cet", "51 Peg"]),
        ("star", ["Vega", "Deneb"]),
        ("HD", [10700, 217014]),
        ("TIC_ID", [7, 8]),
        ("what", ["HD10700", "GJ 876"]),
    ],
)
def test_a_catalogue_of_many_stars_is_not_one_star(read, read_rv, name, stars):
    text = csv(f"{name},JD,RV (m/s),e_RV", np.repeat(stars, 6), [*TIME] * 2, [*RV, *RV[::-1]], [*ERROR] * 2)
    with pytest.raises(ValueError, match=f"mixes rows whose '{name}'.*--select"):
        read_rv(text)
    assert_velocities(read_rv(text, select=f"{name}={stars[0]}"))
    with pytest.raises(ValueError, match=f"mixes rows whose '{name}'"):
        read(csv(f"{name},JD,flux", np.repeat(stars, 6), [*TIME] * 2, [*FLUX] * 2))


def test_thousands_of_stars_are_a_catalogue_and_names_of_frames_are_none(read_rv):
    rows = np.arange(6000)
    with pytest.raises(ValueError, match="mixes rows whose 'Name'"):
        read_rv(csv("Name,JD,RV (m/s),e_RV", [f"s{i // 4}" for i in rows], rows, rows % 7, rows * 0 + 1))
    assert_velocities(read_rv(csv("Name,JD,RV (m/s),e_RV", [f"HD1_{i}" for i in range(6)], TIME, RV, ERROR)))


def test_rows_of_activity_indicators_are_no_instruments(read_rv):
    labels = np.repeat(["HARPS", "FWHM", "BIS", "logRHK"], 6)
    text = csv("", [*TIME] * 4, [*RV / 1e3, *RV + 7e3, *RV, *-ERROR], [*ERROR / 1e3, *[1] * 18], labels)
    assert_velocities(data := read_rv(text))
    assert list(data.by_instrument()) == ["HARPS"]


def test_any_name_with_julian_dates_for_its_unit_is_a_time(read_rv):
    assert_velocities(read_rv(csv("# Epoch[JD],RV[m/s],RV_err[m/s]", TIME, RV, ERROR).replace(",", "  ")))


@pytest.mark.parametrize("order", [slice(None), [3, 0, 5, 1, 4, 2]])
def test_velocities_without_names_lead_to_their_reader(read, order):
    with pytest.raises(ValueError, match="--velocities"):
        read(csv("", TIME[order], RV, ERROR))


def latex(form):
    return "".join(form.format(*row) + "\n" for row in ROWS)


@pytest.mark.parametrize(
    "text",
    [
        "\\begin{tabular}{l l l}\n\\hline\n{jd} & {rv (m/s)} & {e_rv} \\\\\n"
        + latex("{} & {} & {}\\\\")
        + "\\end{tabular}\n",
        "\\begin{table}\\caption{50\\% of it}\n\\begin{tabular}{ccc}\n\\toprule\n"
        "BJD & RV & $\\sigma_{\\rm RV}$ \\\\ % names\n (d) & (m\\,s$^{-1}$) & (m\\,s$^{-1}$) \\\\ \\midrule\n"
        "\\multicolumn{2}{c}{HARPS} & \\\\\n"
        + latex("{} & ${}$ & {} \\\\[2pt]")
        + "\\end{tabular}\\end{table}",
        "\\begin{deluxetable}{rrr}\n\\tablehead{\n\\colhead{BJD} & \\colhead{RV} &\n\\colhead{Error} \\\\\n"
        "\\colhead{} & \\colhead{(m s$^{-1}$)} & \\colhead{(m s$^{-1}$)}}\n\\startdata\n"
        + latex("{} & {} & {} \\\\")[:-3]
        + "\n\\enddata\n\\end{deluxetable}",
        "BJD & RV (m/s) & S \\\\\n" + latex("{} & ${} \\pm {}$ & 0.15 \\\\"),
        written(Table({"BJD": TIME, "RV (m/s)": RV, "e_RV": ERROR}), "ascii.latex"),
        written(Table({"BJD": TIME, "RV (m/s)": RV, "e_RV": ERROR}), "ascii.aastex"),
    ],
    ids=["plain", "booktabs", "deluxetable", "bare rows", "astropy's", "astropy's AASTeX"],
)
def test_latex(read_rv, text):
    assert_velocities(data := read_rv(text))
    assert len(data.by_instrument()) == 1


def test_vizier_text_with_names_over_several_lines(read_rv):
    rule = "------------ -------- ------- -----\n"
    rows = [f"{t:12.6f} {v / 1e3:8.5f} {e / 1e3:7.5f} {'NS'[i % 2]}\n" for i, (t, v, e) in enumerate(ROWS)]
    head = (
        "#Title: Velocities\n#---Details of Columns:\n"
        "    BJD (d)     (F12.6) Time (BJD-2400000) [ucd=time.epoch]\n"
        "    RV (km/s)   (F8.5)  Velocity of the star, in a description\n                that runs on\n"
        "    e_RV (km/s) (F7.5)  Its error [ucd=stat.error]\n"
        "    Inst        (A5)    Spectrograph [ucd=meta.id;instr]\n"
        f"{rule}             RV       e_RV    In\nBJD (d)      (km/s)   (km/s)  st\n{rule}"
    )
    assert_velocities(data := read_rv(head + "".join(rows) + rule))
    assert (data.time_offset, data.barycentric, list(data.by_instrument())) == (2400000, True, ["N", "S"])
    with pytest.raises(ValueError, match="does not line up"):
        read_rv(head + " " + "".join(rows))


def test_vizier_tab_separated(read_rv):
    head = "#Column\tBJD\t(F12.6)\tTime (BJD-2400000)\t[ucd=time.epoch]\n\nBJD\tRV\te_RV\nd\tm/s\tm/s\n"
    assert_velocities(data := read_rv(head + "-----\t---\t---\n" + latex("{}\t{}\t{}")))
    assert data.time_offset == 2400000


def test_superwasp(read):
    columns = {"TMID": np.arange(6) * 43200, "FLUX2": FLUX[::-1], "FLUX2_ERR": ERROR}
    columns |= {"TAMFLUX2": FLUX, "TAMFLUX2_ERR": ERROR / 100}
    archive = Table(columns | {"HJD": 2453005.5 + np.arange(6) / 2, "MAG2": FLUX + 9, "TAMMAG2": FLUX + 9})
    for content in (fits_file(fits_table(columns, JD_REF=2453005.5)), written(archive, "ascii.ipac")):
        curve = read(content)
        found = [curve.time + curve.time_offset, curve.flux, curve.error]
        assert_allclose(found, [archive["HJD"], FLUX, ERROR / 100], rtol=1e-12)


def mission(more=(), **header):
    return fits_file(
        fits_table({"TIME": np.arange(6) / 720, "FLUX": FLUX, **dict(more)}, TUNIT1="d", **header)
    )


@pytest.mark.parametrize(("name", "scale"), [("TDT", "tt"), ("ET", "tt"), ("IAT", "tai"), ("GMT", "utc")])
def test_the_older_names_of_time_scales(read, name, scale):
    assert read(mission(TIMESYS=name)).time_scale == scale


@pytest.mark.parametrize("header", [{"EXPTIME": 120.0}, {"EXPTIME": 10.0, "NEXP": 12}, {"TEXPTIME": 120.0}])
def test_times_at_the_start_of_an_exposure_move_to_its_middle(read, header):
    assert read(mission(TIMEPIXR=0.0, **header)).time[0] * 86400 == pytest.approx(60, rel=1e-12)


def test_flags_of_qlp_and_cheops(read):
    qlp = mission({"QUALITY": [0, 2**30, 2**29, 0, 0, 0]}, TELESCOP="TESS", ORIGIN="MIT/QLP")
    assert [len(read(qlp, quality_mask=mask)) for mask in (None, "hard", "hardest")] == [6, 4, 4]
    cheops = mission({"EVENT": [0, 1, 10, 100, 1100, 10000]}, TELESCOP="CHEOPS")
    assert read(cheops).flux.tolist() == FLUX[[0, 3]].tolist()
    assert [len(read(cheops, quality_mask=mask)) for mask in ("none", "hard")] == [6, 1]


def aavso(change):
    rows = [f"X,{t + 2400000},12.{i},0.002,V,NO,STD,C,11.0,K,11.5,1.2,na,X1,na\n" for i, t in enumerate(TIME)]
    return "#TYPE=EXTENDED\n#OBSCODE=AAA\n#DELIM=,\n#DATE=HJD\n" + "".join([*rows[:2], change, *rows[2:]])


def test_aavso_keywords_among_the_rows(read, read_all):
    with pytest.warns(UserWarning, match="observers 'AAA', 'BBB'"):
        assert read(aavso("# cloud\n#OBSCODE=BBB\n")).instrument.tolist() == ["AAA"] * 2 + ["BBB"] * 4
    assert read(aavso("#OBSCODE=AAA\n#DATE=HJD\n")).instrument is None
    with pytest.raises(ValueError, match="#DATE changes to 'JD' after row 2"):
        read(aavso("#DATE=JD\n"))


CUBE = np.array([FLUX, FLUX[::-1], FLUX + 0.5])


def assert_cube(bands):
    assert [band.wavelength for band in bands.values()] == [1, 1.5, 2]
    for band, flux, rows in zip(
        bands.values(), CUBE, [slice(1, None), slice(None), slice(None)], strict=True
    ):
        assert_allclose([band.time, band.flux, band.error], [TIME[rows], flux[rows], flux[rows] / 100])


def exoiris(name):
    good = np.arange(18).reshape(3, 6) > 0
    arrays = {
        "TIME": TIME,
        "WAVE": [1, 1.5, 2],
        "DATA": [CUBE, CUBE / 100],
        "OOTM": [1] * 6,
        "MASK": good * 1,
    }
    return [fits.ImageHDU(np.array(array), name=f"{part}_{name}") for part, array in arrays.items()]


def test_exoiris(read_all):
    assert_cube(read_all(fits_file(*exoiris("O1"))))
    two = fits_file(*exoiris("O1"), *exoiris("O2"))
    with pytest.raises(ValueError, match=r"'3 O1', '8 O2'.*--hdu"):
        read_all(two)
    assert_cube(read_all(two, hdu="o2"))


@pytest.mark.parametrize("shape", [(4,), (2, 2)], ids=["one order", "two orders"])
def test_eureka_stage_3(read_all, shape):
    spectra = np.vstack([CUBE[::-1], np.zeros(6)]).T.reshape(6, *shape)
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file.update(
            time=TIME, x=np.arange(shape[0]), y=np.arange(6), centroid_y=FLUX, medflux=np.ones((6, 4))
        )
        file.update(wave_1d=np.reshape([2, 1.5, 1, np.nan], shape), stdspec=spectra * 2, optspec=spectra)
        file.update(opterr=spectra / 100, optmask=(np.arange(24) == 2).reshape(6, *shape))
        file["time"].attrs["time_units"] = "BMJD_TDB"
    assert_cube(bands := read_all(stream.getvalue()))
    assert {(band.time_offset, *band.extra) for band in bands.values()} == {(2400000.5, "centroid_y")}
