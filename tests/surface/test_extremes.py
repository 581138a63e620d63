"""`minimize`, `maximize`, and the surface's part in `is_physical`."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from starry_rs import Map, Secondary, _core

LAT, LON = np.meshgrid(90 - 7.5 * (np.arange(24) + 0.5), 7.5 * (np.arange(48) + 0.5) - 180, indexing="ij")

places = st.tuples(st.floats(-90, 90), st.floats(-180, 180))


def versine(lat, lon):
    """1 − cos of the angle from a place to each pixel: a map of degree 1 whose only zero is there."""
    a, b = np.radians(LAT), np.radians(lat)
    return 1 - np.sin(a) * np.sin(b) - np.cos(a) * np.cos(b) * np.cos(np.radians(LON - lon))


def from_pixels(lmax, pixels):
    surface = Map(lmax)
    surface.load_image(pixels, normalize=False)
    return surface


@given(st.integers(1, 12), st.integers(0, 2**32))
def test_no_pixel_is_beyond_the_extremes(lmax, seed):
    surface = Map(lmax)
    surface.y = np.random.default_rng(seed).normal(size=surface.N) / (lmax + 1)
    image = surface.render(60, "rect")
    low, high = surface.minimize(), surface.maximize()
    assert low[2] <= image.min()
    assert high[2] >= image.max()
    for lat, lon, intensity in (low, high):
        assert surface.intensity(lat, lon) == pytest.approx(intensity, abs=1e-14)


@given(places, st.floats(-20, 20), st.floats(-20, 20), st.integers(1, 12))
def test_the_deeper_of_two_close_pits_is_found(place, north, east, digits):
    pixels = versine(*place) * (versine(place[0] + north, place[1] + east) + 10.0**-digits)
    assert from_pixels(2, pixels).minimize()[2] == pytest.approx(0, abs=1e-14)


@given(places, st.integers(1, 4), st.integers(1, 12), st.integers(0, 2**32))
def test_the_lowest_point_of_a_winding_valley_is_found(place, degree, digits, seed):
    walls = Map(degree)
    walls.y = np.random.default_rng(seed).normal(size=walls.N) / (degree + 1)
    pixels = (walls.intensity(LAT, LON) - walls.intensity(*place)) ** 2 + 10.0**-digits * versine(*place)
    # The documented limit: only a floor that is level to a millionth may hide its lowest point.
    tolerance = 1e-14 if digits < 6 else 1e-10
    assert from_pixels(2 * degree, pixels).minimize()[2] == pytest.approx(0, abs=tolerance)


@pytest.mark.parametrize("lmax", [40, 100, 150, 200])
def test_a_narrow_pit_beside_a_broad_one(lmax):
    # The pits are opposite each other, and scaled so that the narrow one alone goes below zero.
    narrow, broad, surface = Map(lmax), Map(lmax), Map(lmax)
    narrow.add_gaussian(sigma=60 / lmax, lat=37, lon=101)
    broad.add_gaussian(sigma=15, lat=-37, lon=-79)
    shapes = np.transpose([narrow.y - surface.y, broad.y - surface.y])
    centres = np.pi * surface.intensity_design_matrix([37, -37], [101, -79])
    surface.y = surface.y - shapes @ np.linalg.solve(centres @ shapes, [1.001, 0.999])
    lat, lon, intensity = surface.minimize()
    # Rounding gives the slope an error of up to lmax² ε, and the curvature is lmax², so the place is
    # right to a few ε radians at any degree. 1e-12 degrees is 80 ε. Heights alone would give 1e-8.
    assert (lat, lon) == pytest.approx((37, 101), abs=1e-12)
    assert intensity == pytest.approx(-0.001 / np.pi, abs=1e-13)


def test_a_uniform_map_gives_its_centre_as_floats():
    found = Map(50).minimize()
    assert found == (0, 0, 1 / np.pi)
    assert all(type(value) is float for value in found)


@pytest.mark.parametrize("scale", [1e-300, 1, 1.7e308])
def test_a_dipole_of_any_size(scale):
    surface = Map(1)
    surface.y = scale * np.array([1, 0, 0.3, 0.3])
    lat, lon, intensity = surface.maximize()
    assert (lat, lon) == pytest.approx((0, 45), abs=1e-12)
    assert intensity / scale == pytest.approx((1 + np.sqrt(3 * 0.18)) / np.pi, abs=1e-15)
    surface[1, 1] = 0.9 * scale
    assert not surface.is_physical()


@pytest.mark.parametrize("L", [2e-3, -2e-3])
def test_a_bodys_extremes_include_its_luminosity(L):
    planet = Secondary(lmax=1, L=L)
    planet[1, 1] = 0.5
    lat, lon, intensity = planet.maximize()
    assert (lat, lon) == pytest.approx((0, 90 * np.sign(L)), abs=1e-12)
    assert intensity == pytest.approx(planet.intensity(lat, lon), rel=1e-14)
    assert planet.is_physical() is (L > 0)


def test_a_dark_body_is_judged_by_its_map():
    planet = Secondary(lmax=1)
    planet[1, 1] = 0.9
    assert planet.maximize() == pytest.approx((0, 90, 0), abs=1e-12)
    assert not planet.is_physical()


def test_each_band_has_its_own_extreme():
    surface = Map(1, nwav=2)
    surface[1, 1] = [0.5, -0.6]
    _, lon, intensity = surface.minimize()
    assert lon == pytest.approx([-90, 90], abs=1e-12)
    assert intensity == pytest.approx((1 - np.sqrt(3) * np.array([0.5, 0.6])) / np.pi, abs=1e-15)
    assert surface.is_physical() is False


@given(st.tuples(*[st.floats(-1, 1)] * 3).filter(lambda v: np.linalg.norm(v) > 1e-3))
def test_the_papers_limit_for_a_dipole(direction):
    surface = Map(1)
    for excess, physical in ((0, True), (1e-13, False)):
        surface[1, :] = np.array(direction) / np.linalg.norm(direction) * (1 + excess) / np.sqrt(3)
        assert surface.is_physical() is physical


@pytest.mark.parametrize("seed", range(12))
def test_an_extreme_within_a_region_beats_a_fine_grid(seed):
    random = np.random.default_rng(seed)
    lmax = [1, 3, 6, 12][seed % 4]
    surface = Map(lmax, y=random.normal(size=(lmax + 1) ** 2))
    lat, lon = np.meshgrid(np.linspace(-90, 90, 361), np.linspace(-180, 180, 721))

    def inside(lat, lon, slack=0.0):
        if seed % 3:
            turned = (lon - west + slack) % 360
            return (lat >= south - slack) & (lat <= north + slack) & (turned <= width + 2 * slack)
        north_angle, east = np.radians(lat), np.radians(lon)
        points = np.cos(north_angle) * np.sin(east), np.sin(north_angle), np.cos(north_angle) * np.cos(east)
        return np.tensordot(directions, points, 1).max(axis=0) >= -slack

    (south, north), west, width = (
        np.sort(random.uniform(-85, 85, 2)),
        random.uniform(-400, 400),
        random.uniform(5, 300),
    )
    directions = random.normal([0, 0, 2], 0.5, (5, 3))
    region = (
        {"between": [[south, north], [west, west + width]]} if seed % 3 else {"facing": directions.tolist()}
    )
    values = surface.intensity(lat, lon)[inside(lat, lon)]
    for sign in (1, -1):
        *place, intensity = _core.extreme(surface.y, sign < 0, **region)
        assert inside(*place, 1e-9) and abs(surface.intensity(*place) - intensity) < 1e-13
        assert sign * intensity <= (sign * values).min() + 1e-13
