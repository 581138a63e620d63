"""`LightCurve` built from arrays, and the warning about time systems."""

import copy
import pickle

import numpy as np
import pytest
from astropy import units as u
from astropy.table import MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked
from starry_rs import LightCurve
from starry_rs._data.zero_points import other_time_system
from support import ROOT, need


def example():
    return LightCurve(
        [1, 2, 3],
        [1.5, np.nan, 1.25],
        0.125,
        time_offset=2457000,
        exposure_time=[1, 2, 4],
        extra={"x": [7, 8, 9]},
    )


def test_example_and_its_copies():
    stored = pickle.loads((ROOT / "tests/samples/lightcurve_v1.pickle").read_bytes())
    for curve in (example(), pickle.loads(pickle.dumps(example())), copy.deepcopy(example()), stored):
        arrays = (curve.time, curve.flux, curve.error, curve.exposure_time, curve.extra["x"])
        assert [array.tolist() for array in arrays] == [[1, 3], [1.5, 1.25], [0.125] * 2, [1, 4], [7, 9]]
        assert curve.notes == ("Dropped 1 row with no finite flux.",)
        assert (
            repr(curve)
            == "<LightCurve: 2 points, time 1 to 3 (+2457000), median flux 1.375 ± 0.12, 1 dropped>"
        )


def test_what_version_1_did_not_record_is_unknown():
    stored = pickle.loads((ROOT / "tests/samples/lightcurve_v1.pickle").read_bytes())
    assert (stored.time_scale, stored.barycentric, stored.wavelength, stored.wavelength_range) == (None,) * 4


def test_bands_of_a_stored_light_curve_keep_its_record():
    first, second = pickle.loads((ROOT / "tests/samples/lightcurve_v2.pickle").read_bytes()).bands()
    assert (first.flux.tolist(), first.wavelength, first.wavelength_range) == ([1.5, 1.25], 2, (1, 3))
    assert (second.flux.tolist(), second.time_scale, second.barycentric) == ([2.5, 2.25], "tdb", True)


def test_replace_and_subset_keep_the_rest():
    curve = example().replace(wavelength=4500 * u.nm).subset([False, True])
    assert (curve.time.tolist(), curve.exposure_time.tolist(), curve.extra["x"].tolist()) == ([3], [4], [9])
    assert (curve.time_offset, curve.notes) == (2457000, example().notes)
    assert curve.wavelength == pytest.approx(4.5, rel=1e-14)
    with pytest.raises(ValueError, match="flux has shape"):
        example().replace(flux=[1, 2, 3])


def test_repeated_rows_do_not_shrink_the_estimated_error():
    flux = np.random.default_rng(0).normal(1, 1e-3, 50)
    assert (
        LightCurve(np.tile(range(50), 2), np.tile(flux, 2)).error[0] == LightCurve(range(50), flux).error[0]
    )


def test_a_time_delta_and_numbers_as_text():
    curve = LightCurve(TimeDelta([0, 43200], format="sec"), ["1.5", "1.25"], 1)
    assert (curve.time.tolist(), curve.flux.tolist()) == ([0, 0.5], [1.5, 1.25])


def test_a_later_pickle_is_refused():
    with pytest.raises(ValueError, match="upgrade"):
        example().__setstate__({"format_version": 4})


def test_array_forms():
    pandas = need("pandas")
    values, mask = [4, 5, 6], [False, True, False]
    for flux in (
        np.ma.array(values, mask=mask),
        MaskedColumn(values, mask=mask),
        Masked(values * u.Jy, mask=mask),
        pandas.Series([4, None, 6], dtype="Float64"),
        np.array([4, 0, np.inf, 0, 6], dtype=">f4")[::2],
    ):
        curve = LightCurve([24, 48, 72] * u.h, flux, 1)
        assert type(curve.flux) is np.ndarray and curve.flux.dtype == np.float64
        assert (curve.time.tolist(), curve.flux.tolist(), curve.dropped) == ([1, 3], [4, 6], 1)


def test_units_of_error_and_exposure():
    curve = LightCurve([1, 2], [1, 2] * u.Jy, 500 * u.mJy, exposure_time=6 * u.h)
    assert (curve.error.tolist(), curve.exposure_time) == ([0.5, 0.5], 0.25)


def test_inputs_are_copied():
    time = np.arange(3.0)
    LightCurve(time, time, 1).flux[:] = 9
    assert time.tolist() == [0, 1, 2]


def test_estimated_errors_ignore_a_transit_outliers_and_order():
    """To 3%, which is three standard errors of this estimate from 20,000 points."""
    rng = np.random.default_rng(0)
    time = rng.permutation(20_000) / 20_000
    flux = (1 - 0.02 * (abs(time - 0.5) < 0.1))[:, None] + rng.normal(size=(20_000, 2)) * [1e-4, 1e-3]
    flux[::1000] += 0.5
    np.testing.assert_allclose(LightCurve(time, flux).error, np.tile([1e-4, 1e-3], (20_000, 1)), rtol=0.03)


@pytest.mark.parametrize("flux", [[2.0], [2.0] * 5, [2.0, 2.0, 2.0, 2.0, 2.1, 2.0], [0.0] * 4])
def test_estimated_errors_are_positive_without_scatter(flux):
    assert np.all(LightCurve(range(len(flux)), flux).error > 0)


def test_bands_share_rows_and_an_error_for_each_row():
    curve = LightCurve([1, 2, 3], [[1, 2], [1, np.nan], [3, 4]], [5, 6, 7])
    assert (curve.flux.tolist(), curve.error.tolist()) == ([[1, 2], [3, 4]], [[5, 5], [7, 7]])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": [[1, 2]]}, "time has shape"),
        ({"time": [1, 2] * u.m}, "time must be"),
        ({"time": np.array(["2020-01-01", "2020-01-02"], "M8[D]")}, "time must be"),
        ({"flux": [1, 2, 3]}, "flux has shape"),
        ({"flux": ["a", "b"]}, "flux must be"),
        ({"flux": [1j, 2]}, "flux must be"),
        ({"flux": [1, 2] * u.mag}, "magnitudes"),
        ({"flux": [[1, np.nan], [1, np.nan]]}, "band at index 1"),
        ({"error": [1, 2, 3]}, "error has shape"),
        ({"error": 0}, "no positive error"),
        ({"exposure_time": -1}, "exposure_time is -1"),
        ({"time_offset": np.nan}, "time_offset"),
        ({"extra": {"x": [1]}}, "x has shape"),
        ({"time": [], "flux": []}, "empty"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        LightCurve(**({"time": [1, 2], "flux": [1, 2]} | change))


def test_astropy_time_says_what_to_pass():
    with pytest.raises(TypeError, match=r"time\.tdb\.jd"):
        LightCurve(Time([2459000, 2459001], format="jd"), [1, 1])


@pytest.mark.parametrize(
    ("start", "t0", "message"),
    [
        (1545, 2458545.25, "a Julian date, that is 1545.25"),
        (1545, 58544.75, "an MJD, that is 1545.25"),
        (1545, 0, "different time system"),
        (-0.5, 1545, "different time system"),
        (2459000, 59000, "different time system"),
    ],
)
def test_other_time_system_warns(start, t0, message):
    assert message in other_time_system(LightCurve([start, start + 1], [1, 1], time_offset=2457000), t0)


@pytest.mark.parametrize(
    ("start", "t0"), [(59914, 55934.3), (-0.6, -1.1), (2459000, 2452826.6), (1545, -1066)]
)
def test_an_old_ephemeris_does_not_warn(start, t0):
    assert other_time_system(LightCurve([start, start + 1], [1, 1]), t0) is None
