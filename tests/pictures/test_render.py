"""`render`."""

import numpy as np
import pytest
from starry_rs import Map, Secondary


@pytest.fixture
def surface():
    surface = Map(4, inc=65, obl=20, u=[0.4, 0.2])
    surface[1:, :] = np.random.default_rng(0).normal(size=24) / 20
    return surface


def test_ortho_is_the_sky_at_pixel_centres(surface):
    centres = (np.arange(21) + 0.5) / 10.5 - 1
    expected = surface(30, centres, centres[::-1, None])
    assert np.isnan(expected[0, 0])
    np.testing.assert_allclose(surface.render(21, "ortho", 30), expected, rtol=0, atol=1e-14)


def test_ortho_adds_up_to_the_flux(surface):
    # The pixels along the limb leave an error of about res^−1.5.
    assert np.nansum(surface.render(400, theta=50)) / 200**2 == pytest.approx(surface.flux(50), abs=5e-4)


def test_rect_loads_back(surface):
    image, copy = surface.render(12, "rect"), Map(4)
    assert image.shape == (12, 24)
    copy.load_image(image, normalize=False)
    np.testing.assert_allclose(copy.y, surface.y, rtol=0, atol=1e-14)


def test_moll_keeps_areas(surface):
    image = surface.render(300, "moll")
    assert np.isfinite(image).mean() == pytest.approx(np.pi / 4, abs=1e-3)
    assert np.nanmean((np.pi * image) ** 2) == pytest.approx(surface.y @ surface.y, abs=5e-4)


@pytest.mark.parametrize("projection", ["ortho", "rect", "moll"])
def test_north_east_is_at_the_top_right(projection):
    surface = Map(10)
    surface.add_gaussian(15, 1, lat=40, lon=50)
    image = surface.render(40, projection)
    row, column = np.divide(np.unravel_index(np.nanargmax(image), image.shape), image.shape)
    assert row < 0.35
    assert column > 0.55


def test_the_night_side_is_dark():
    disk = Map(0).render(20, xs=10, ys=0, zs=0)
    assert np.nanmax(disk[:, :10]) == 0
    assert disk[10, 10:] == pytest.approx((np.arange(10) + 0.5) / 10 / (100 * np.pi), abs=1e-17)
    # A quarter turn brings longitude 0 under a source on the right.
    lit = Map(0).render(10, "rect", theta=90, xs=10, ys=0, zs=0) > 0
    assert np.array_equal(lit, np.tile(np.abs(np.arange(20) - 9.5) < 5, (10, 1)))


@pytest.mark.parametrize("projection", ["ortho", "moll"])
def test_views_stack_in_front_and_bands_behind(projection):
    planet = Secondary(lmax=1, nwav=2, L=[1e-3, 3e-3], inc=70, Omega=25, u=[[0.2, 0.6]])
    planet[1, 1] = [0.2, -0.4]
    images = planet.render(8, projection, theta=[0, 40, 80])
    assert images.shape == (3, 8, 8 if projection == "ortho" else 16, 2)
    np.testing.assert_allclose(planet.render(8, projection, 40, band=1), images[1, ..., 1], rtol=1e-14)


def test_a_bodys_image_includes_its_luminosity():
    np.testing.assert_allclose(Secondary(L=2e-3).render(4, "rect"), 2e-3 / np.pi, rtol=1e-15)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"res": 0}, ValueError, "res"),
        ({"res": 2.5}, TypeError, "res"),
        ({"res": 10**6}, MemoryError, "res"),
        ({"projection": "mercator"}, ValueError, "moll"),
        ({"band": 1}, IndexError, "band"),
        ({"theta": [1, 2], "xs": [1, 2, 3], "ys": 0, "zs": 9}, ValueError, "broadcast"),
    ],
)
def test_bad_options_are_refused(options, error, message):
    with pytest.raises(error, match=message):
        Map().render(**options)
