"""Data sets and epochs on one clock. Times hold to 3 ms, since TDB is within 1.7 ms of TAI + 32.184 s."""

import numpy as np
import pytest
from starry_rs import LightCurve, Velocities
from starry_rs._data.clock import to_common_clock

pytestmark = pytest.mark.filterwarnings("error")

BTJD, BKJD, MJD = 2457000, 2454833, 2400000.5


def light(first, days=20, **clock):
    return LightCurve([first, first + days], [1, 1], 0.1, **clock)


def velocities(first, days=100, **clock):
    return Velocities([first, first + days], [1, 2], 0.1, **clock)


def starts(clock):
    return [one.time[0] for one in clock.data.values()]


@pytest.mark.parametrize(
    ("data", "t0", "expected", "offset"),
    [
        ([light(1545, time_offset=BTJD)], 2455726.5, [2458545], 0),
        ([light(58544.5, time_offset=MJD)], 2458545.25, [2458545], 0),
        ([light(2458545)], 1550.25, [1545], BTJD),
        ([light(2458545), velocities(8600, time_offset=2450000)], 8550, [8545, 8600], 2450000),
        ([light(1545, time_offset=BTJD), velocities(2450100)], 1545.25, [1545, -6900], BTJD),
        ([light(200, time_offset=BKJD), light(1700, time_offset=BTJD)], 1701, [-1967, 1700], BTJD),
        ([light(1545, time_offset=BTJD), light(2458600)], None, [1545, 1600], BTJD),
    ],
)
def test_stated_offsets_are_moved_to_the_epochs(data, t0, expected, offset):
    clock = to_common_clock(dict(zip("ab", data, strict=False)), {} if t0 is None else {"b.t0": t0})
    assert (starts(clock), clock.time_offset) == (expected, offset)
    assert [one.keyword for one in clock.conversions] == ["time_offset"]


@pytest.mark.parametrize(
    ("data", "t0"),
    [
        ([light(-0.2, 0.4)], 0),
        ([light(59914)], 55934.3),
        ([light(1545)], -1066),
        ([light(3500, time_offset=BTJD)], 1340),
        ([light(1517), light(2900), velocities(1590, 3000)], 1517.69),
        ([light(2459000), velocities(2447000)], 2459000.5),
        ([light(0), light(700), light(1400)], 0),
    ],
)
def test_one_clock_is_left_alone(data, t0):
    clock = to_common_clock(dict(zip("abc", data, strict=False)), {"b.t0": t0})
    assert (starts(clock), clock.conversions) == ([one.time[0] for one in data], [])


@pytest.mark.parametrize(
    ("data", "t0", "message"),
    [
        ([light(1517), velocities(8590)], 1517.69, "--velocity-time-offset"),
        ([light(1517, time_offset=BTJD), velocities(5000, 900)], 1517.69, "--velocity-time-offset"),
        ([light(300), velocities(5200)], 301, "--velocity-time-offset"),
        ([light(3500), light(1340)], 1341, r"\(--time-offset"),
        ([velocities(8590)], 1517.69, r"\(--time-offset"),
        ([light(1545)], 2458545.25, r"\(--time-offset"),
        ([light(58544)], 2458545.25, r"\(--time-offset"),
        ([light(1545, time_offset=BTJD)], 58544.75, "full Julian date"),
        ([light(1545, time_offset=BTJD)], 5726.5, "full Julian date"),
        ([light(2458545)], 700.5, "full Julian date"),
        ([light(200, time_offset=BKJD), light(1700, time_offset=BTJD)], 1400, "full Julian date"),
    ],
)
def test_a_zero_point_that_cannot_be_known_is_asked_for(data, t0, message):
    with pytest.raises(ValueError, match=f"time system.*{message}") as caught:
        to_common_clock(dict(zip("ab", data, strict=False)), {"b.t0": t0})
    assert "\n" not in str(caught.value)


def test_an_epoch_that_is_sought_needs_no_zero_point_but_the_data_must_share_one():
    assert starts(to_common_clock({"a": velocities(2458545)}, {"b.t0": 0}, ["b.t0"])) == [2458545]
    with pytest.raises(ValueError, match="7053 days apart"):
        to_common_clock({"a": light(1517), "b": velocities(8590)}, {"b.t0": 0}, ["b.t0"])


def test_each_planets_epoch_is_checked():
    with pytest.raises(ValueError, match=r"c\.t0"):
        to_common_clock({"a": light(1545, time_offset=BTJD)}, {"b.t0": 1546, "c.t0": 2458547})


@pytest.mark.parametrize(
    ("first", "offset", "scale", "seconds"),
    [
        (2457750, None, "utc", [68.184, 69.184]),  # A leap second fell on JD 2457754.5.
        (750, BTJD, "utc", [68.184, 69.184]),
        (55000, None, "utc", [66.184] * 2),
        (2459000, None, "tai", [32.184] * 2),
    ],
)
def test_stated_scales_become_tdb(first, offset, scale, seconds):
    data = light(first, time_offset=offset, time_scale=scale, barycentric=True)
    clock = to_common_clock({"a": data}, {"b.t0": first})
    np.testing.assert_allclose((clock.data["a"].time - data.time) * 86400, seconds, atol=3e-3, rtol=0)
    assert clock.name.startswith("BJD_TDB") and "to TDB" in clock.conversions[0].what
    assert to_common_clock(clock.data, {"b.t0": first}).conversions == []


def test_times_at_the_telescope_are_fitted_only_alone(read):
    night = read("JD_UTC,flux\n2459000.5,1\n2459000.6,1.5\n")
    clock = to_common_clock({"a": night, "b": light(2459000.5, 0.1)}, {"b.t0": 2459000.55})
    assert (starts(clock), clock.name) == ([2459000.5] * 2, "JD_UTC")
    tess = light(2459000, time_scale="tdb", barycentric=True)
    with pytest.raises(ValueError, match="times of a are not barycentric"):
        to_common_clock({"a": night, "b": tess}, {})
    for header in (
        "HJD_UTC,flux",
        "#TYPE=EXOPLANET\n#DATE_TYPE=HJD_UTC\n#MEASUREMENT_TYPE=Rnflux\nDATE,DIFF",
    ):
        heliocentric = read(header + "\n2459000.5,1\n2459000.6,1.5\n")
        assert to_common_clock({"a": heliocentric, "b": tess}, {}).data["a"].time_scale == "tdb"


def test_the_readers_take_the_clock(read):
    curve = read("BJD_UTC,flux\n8590,1\n8591,1.5\n", time_offset="2450000", time_scale="TDB")
    assert (curve.time[0], curve.time_offset, curve.time_scale) == (8590, 2450000, "tdb")
    with pytest.raises(ValueError, match=r"--time-offset.*number of days"):
        read("t,flux\n1,1\n", time_offset="nan")
