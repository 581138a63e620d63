"""Choosing columns and rows, and converting units. Conversions are checked to 1e-12, relative."""

import numpy as np
import pytest
from files.writers import csv
from numpy.testing import assert_allclose

TIME = np.array([0.51, 0.52, 0.53, 0.54, 0.55, 0.56])
FLUX = np.array([1.002, 0.9985, 1.001, 0.99, 1.0005, 1.003])
ERROR = np.full(6, 0.002)
MAG = 12 - 2.5 * np.log10(FLUX)


def named(header):
    """A table whose columns hold plausible values, for tests of the names alone."""
    return csv(header, *[TIME + j for j in range(header.count(",") + 1)])


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("t,f,e", "t f e"),
        ("x,y,yerr", "x y yerr"),
        ("t,y,dy", "t y dy"),
        ("Time,Flux,FluxErr", "Time Flux FluxErr"),
        ("BJD,Flux,e_Flux", "BJD Flux e_Flux"),
        ("mjd,counts,sigma", "mjd counts sigma"),
        ("hjd,mag,dmag", "hjd mag dmag"),
        ("hjd,dmag,merr", "hjd dmag merr"),
        ("JD,Vmag,e_Vmag", "JD Vmag e_Vmag"),
        ("JD,Magnitude,Uncertainty,HQuncertainty", "JD Magnitude Uncertainty"),
        ("time,flux,sigma(flux)", "time flux sigma(flux)"),
        ("exptime,timecorr,time,time_err,flux,err", "time flux err"),
        ("JD_UTC,HJD_UTC,BJD_UTC,BJD_TDB,flux", "BJD_TDB flux None"),
        ("time,sap_flux,sap_flux_err,pdcsap_flux,pdcsap_flux_err", "time pdcsap_flux pdcsap_flux_err"),
        ("time,model_flux,bkg_flux,obs_flux,bkg_flux_err,obs_flux_unc", "time obs_flux obs_flux_unc"),
        ("time,mag,mag_err,flux,flux_err", "time flux flux_err"),
        ("time,mag,mag_err,flux", "time flux None"),
        ("time,flux,airmass", "time flux None"),
        ("time,flux,x,x_err", "time flux None"),
        ("time,raw_flux,corrected_flux,flux_err", "time corrected_flux flux_err"),
    ],
)
def test_usual_names_in_any_case(read, header, expected):
    for case in (str, str.upper, str.lower):
        columns = read(named(case(header))).columns
        assert " ".join(map(str, columns.values())).lower() == expected.lower()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (named("a,b,c"), "time.*'a', 'b', 'c'.*--time-column"),
        (named("phase,flux"), "--time-column"),
        (named("time,airmass"), "--flux-column"),
        (named("time,flux_g,flux_r"), "flux_g.*flux_r.*--flux-column"),
        (named("time,g_flux,r_flux"), "--flux-column"),
        (named("time,flux_j,flux_h"), "--flux-column"),
        (named("time,Jmag,Kmag"), "--flux-column"),
        (named("time,Helligkeit,x,y"), "--flux-column"),
        (named("Zeit,flux,x,y"), "--time-column"),
        (csv("date,time,flux", ["2024-03-01"] * 6, ["21:30:00"] * 6, FLUX), "--time-column"),
        (named("time,flux,FLUX"), "--flux-column"),
        (named("time,flux,flux_err_lo,flux_err_hi"), "flux_err_lo.*--error-column"),
        (csv("", FLUX, TIME), "column 1 is not in order"),
        (csv("", range(6), TIME, FLUX, ERROR), "may number the rows"),
        (csv("", TIME, TIME + 2459000, FLUX), "second time"),
        (csv("", TIME, FLUX, FLUX + 0.3), "does not look like errors"),
        (csv("", TIME, MAG, ERROR), "magnitudes or fluxes.*--flux-unit mag"),
        (csv("time,brightness", TIME, MAG), "--flux-unit"),
        (csv("", TIME, FLUX - 1, ERROR), "--flux-unit"),
        (csv("time,flux", TIME * 1e3 + 1.7e9, FLUX), "--time-unit"),
        (csv("time,flux", ["2.46E+06"] * 6, FLUX), "more digits"),
        (csv("time,mag,filter", TIME, MAG, "VVVBBB"), "'B', 'V'.*--select 'filter=B'"),
        (csv("time,flux,wavelength", TIME, FLUX, [3.6, 4.5] * 3), "--select"),
        (csv("time,flux,quality", TIME, FLUX, [1] * 6), "--quality-mask 0"),
    ],
)
def test_ambiguity_names_the_flag(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"flux": "flx"}, "is it 'flux'"),
        ({"time": 0}, "numbered from 1 to 3"),
        ({"time": "4"}, "numbered from 1 to 3"),
        ({"time": 1.5}, "whole number"),
        ({"time": 2, "flux": "flux"}, "named twice"),
        ({"flux_unit": "Jy"}, "mmag"),
        ({"time_unit": "fortnight"}, "d, h, min or s"),
        ({"decimal": ";"}, "--decimal"),
        ({"delimiter": "ab"}, "one character"),
        ({"encoding": "hex"}, "--encoding"),
        ({"skip_lines": -1}, "--skip-lines"),
        ({"select": "V"}, "COLUMN=VALUE"),
        ({"select": "err=7"}, "no row has"),
    ],
)
def test_bad_option(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(csv("time,flux,err", TIME, FLUX, ERROR), **options)


@pytest.mark.parametrize("names", [("C", "a", "b"), (3, 1, 2), ("3", "1", "2"), (np.int64(3), "A", 2)])
def test_columns_by_name_or_number(read, names):
    curve = read(
        csv("a,b,c,d", FLUX, ERROR, TIME, TIME * 2),
        **dict(zip(("time", "flux", "error"), names, strict=True)),
    )
    assert curve.columns == {"time": "c", "flux": "a", "error": "b"}
    assert (curve.time.tolist(), curve.flux.tolist()) == (TIME.tolist(), FLUX.tolist())
    assert list(curve.extra) == ["d"]


def test_a_chosen_flux_brings_its_own_error_and_no_other(read):
    text = csv(
        "time,flux,flux_err,sap_flux,sap_flux_err,raw", TIME, FLUX, ERROR, FLUX * 90, ERROR * 90, FLUX * 70
    )
    assert read(text, flux="sap_flux").columns["error"] == "sap_flux_err"
    assert read(text, flux="raw").columns["error"] is None
    assert read(text, error="none").columns["error"] is None


@pytest.mark.parametrize("blank", ["", "nan", 0])
def test_a_blank_error_column_is_estimated(read, blank):
    curve = read(csv("time,flux,err", TIME, FLUX, [blank] * 6))
    assert (len(curve), curve.columns["error"]) == (6, None)
    np.testing.assert_array_equal(curve.error, read(csv("time,flux", TIME, FLUX)).error)


@pytest.mark.parametrize(
    ("header", "scale", "options"),
    [
        ("time,mag,err", 1, {}),
        ("time,dmag (mmag),err", 1000, {}),
        ("time,flux,flux_err\nd,mag,mag", 1, {}),
        ("", 1, {"flux_unit": "mag"}),
    ],
)
def test_magnitudes(read, header, scale, options):
    sigma = 2.5 / np.log(10) * ERROR / FLUX
    curve = read(csv(header, TIME, MAG * scale, sigma * scale), **options)
    level = np.sqrt(1.0005 * 1.001)  # The flux at the median magnitude.
    assert_allclose(curve.flux, FLUX / level, rtol=1e-12)
    assert_allclose(curve.error, ERROR / level, rtol=1e-12)
    assert "Magnitudes" in " ".join(curve.notes)


def test_placeholder_magnitudes_and_limits_are_dropped(read):
    assert read(csv("time,mag", TIME, [12.1, 99.99, 12.2, "<14.5", -99, 12.0])).dropped == 3


@pytest.mark.parametrize(
    ("header", "flux", "error"),
    [
        ("time,flux_ppm,err", (FLUX - 1) * 1e6, ERROR * 1e6),
        ("time,flux [ppt],flux_err [ppt]", (FLUX - 1) * 1e3, ERROR * 1e3),
        ("time,flux (%),error (%)", FLUX * 100, ERROR * 100),
        ("time,flux,flux_err\nd,Jy,mJy", FLUX, ERROR * 1e3),
        ("time,flux,flux_err_ppm", FLUX, ERROR * 1e6 / np.median(FLUX)),
    ],
)
def test_flux_units(read, header, flux, error):
    curve = read(csv(header, TIME, flux, error))
    assert_allclose([curve.flux, curve.error], [FLUX, ERROR], rtol=1e-12)


def test_doubtful_flux_warns(read):
    with pytest.warns(UserWarning, match="about zero"):
        read(csv("time,flux", TIME, FLUX - 1))
    with pytest.warns(UserWarning, match="may be magnitudes"):
        read(csv("time,V", TIME, MAG), flux="V")


@pytest.mark.parametrize(
    ("name", "per_day"),
    [("Time (hours)", 24), ("time_s", 86400), ("t [min]", 1440), ("hours_from_transit", 24), ("HJD_H", 1)],
)
def test_time_units(read, name, per_day):
    assert_allclose(read(csv(f"{name},flux", TIME * per_day, FLUX)).time, TIME, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "offset"),
    [
        ("time", None),
        ("BJD", None),
        ("BJD(TDB)-2450000", 2450000),
        ("BJD − 2457000", 2457000),
        ("J.D.-2400000", 2400000),
        ("bjd_2450000", 2450000),
        ("Time [BTJD]", 2457000),
        ("time_bkjd", 2454833),
        ("MJD", 2400000.5),
        ("MJD-55000", 2455000.5),
        ("Time (days since MJD 55000)", 2455000.5),
        ("# Times are BJD_TDB - 2454900.5\ntime", 2454900.5),
    ],
)
def test_offset_is_reported_and_not_added(read, name, offset):
    curve = read(csv(f"{name},flux", TIME, FLUX))
    assert (curve.time_offset, curve.time.tolist()) == (offset, TIME.tolist())


def test_full_julian_dates_have_no_offset_whatever_the_name(read):
    assert read(csv("MJD,flux", TIME + 2459000, FLUX)).time_offset == 0


def test_calendar_dates(read):
    curve = read(
        "date,flux\n2000-01-01T12:00:00,1.5\n2000-01-02 00:00Z,1.25\n2000/01/03,1.5\n2000-13-01,1.5\n"
    )
    assert (curve.time.tolist(), curve.dropped) == ([2451545.0, 2451545.5, 2451546.5], 1)


@pytest.mark.parametrize(
    ("name", "value"), [("EXPTIME", 432), ("exposure_time", 0.005), ("exposure (min)", 7.2), ("t_exp_s", 432)]
)
def test_exposure_column(read, name, value):
    curve = read(csv(f"time,flux,{name}", TIME, FLUX, [value] * 6))
    assert curve.exposure_time == pytest.approx(0.005, rel=1e-12)


def test_numbered_exposures_are_no_exposure_time(read):
    assert read(csv("exposure,time,flux", range(1, 7), TIME, FLUX)).exposure_time is None


def test_other_columns_follow_the_rows_that_are_kept(read):
    flux = [1.5, "nan", 1.25, 1.5, 1.75, 1.5]
    text = csv(
        "time,flux,quality,exptime,note", TIME, flux, [0, 0, 8, 128, 0, 0], range(10, 70, 10), "abcdef"
    )
    curve = read(text)
    assert (curve.dropped, list(curve.extra)) == (3, ["quality", "exptime"])
    assert curve.extra["exptime"].tolist() == [10, 50, 60]
    assert_allclose(curve.exposure_time * 86400, [10, 50, 60], rtol=1e-12)
    assert read(text, quality_mask="0x80").extra["exptime"].tolist() == [10, 30, 50, 60]
    assert read(text, quality_mask=0).dropped == 1


def test_select(read):
    text = csv("time,flux,filter,flag", TIME, FLUX, "rRrRrr", [0, 0, 1, 0, 0, 0])
    assert read(text, select="filter=R").time.tolist() == [0.52, 0.54]
    curve = read(text, select="FILTER=r, flag=0")
    assert (curve.time.tolist(), curve.dropped) == ([0.51, 0.55, 0.56], 0)
    everything = read(text, select="filter=*")
    assert len(everything) == 6 and "'flag' drops no rows" in " ".join(everything.notes)
