"""`add_gaussian`, `spot` and `pixel_transforms`."""

import numpy as np
import pytest
from starry_rs import Map, Primary, Secondary
from support import need


def test_a_gaussian_has_its_peak_and_width():
    surface = Map(60)
    surface.add_gaussian(sigma=10, amp=-0.6, lat=30, lon=-50)
    offsets = np.linspace(0, 120, 25)
    expected = (1 - 0.6 * np.exp(-0.5 * (offsets / 10) ** 2)) / np.pi
    np.testing.assert_allclose(surface.intensity(30 - offsets, -50), expected, rtol=0, atol=1e-14)


def test_a_narrow_gaussian_is_right_at_degree_200():
    surface = Map(200)
    surface.add_gaussian(sigma=2.5, amp=1, lat=0, lon=70)
    offsets = np.linspace(0, 30, 31)
    expected = (1 + np.exp(-0.5 * (offsets / 2.5) ** 2)) / np.pi
    np.testing.assert_allclose(surface.intensity(0, 70 + offsets), expected, rtol=0, atol=1e-13)


def test_a_sigma_that_looks_like_radians_warns():
    with pytest.warns(UserWarning, match="degrees"):
        Map(10).add_gaussian(sigma=0.1)


@pytest.mark.parametrize("smoothing", [None, 0, 10])
def test_a_spot_takes_away_its_share_of_the_sphere(smoothing):
    surface = Map(12)
    surface.spot(0.4, 25, lat=-10, lon=200, smoothing=smoothing)
    assert surface.y[0] == pytest.approx(1 - 0.4 * (1 - np.cos(np.radians(25))) / 2, abs=1e-15)


def test_a_spot_that_faces_us_hides_the_flux_of_its_disc():
    surface = Map(200)
    surface.spot(1, 30, smoothing=0)
    # Both the disc and the visible side are cut off at degree 200.
    assert surface.flux() == pytest.approx(1 - np.sin(np.radians(30)) ** 2, abs=1e-6)


def test_a_spot_has_its_contrast_and_rings_little():
    surface = Map(30)
    surface.spot(contrast=0.8, radius=20, lat=40, lon=60)
    profile = np.pi * surface.intensity([40, 20, 0, -60], 60)
    np.testing.assert_allclose(profile, [0.2, 0.6, 1, 1], rtol=0, atol=0.04)


@pytest.mark.parametrize("method", ["spot", "add_gaussian"])
def test_a_body_is_rescaled_and_bands_differ(method):
    name = "contrast" if method == "spot" else "amp"
    star = Primary(lmax=6, nwav=2)
    getattr(star, method)(**{name: [0.3, -0.7]}, lat=20, lon=30)
    for band, strength in enumerate([0.3, -0.7]):
        plain = Map(6)
        getattr(plain, method)(**{name: strength}, lat=20, lon=30)
        np.testing.assert_allclose(star.y[:, band], plain.y / plain.y[0], rtol=0, atol=1e-15)


def test_angles_may_carry_units():
    radians = need("astropy.units").rad
    plain, with_units = Map(5), Map(5)
    plain.spot(0.5, 30, 45, 90)
    with_units.spot(0.5, np.pi / 6 * radians, np.pi / 4 * radians, np.pi / 2 * radians)
    np.testing.assert_allclose(with_units.y, plain.y, rtol=0, atol=1e-15)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("add_gaussian", {"sigma": 0}, "sigma"),
        ("add_gaussian", {"amp": np.nan}, "amp"),
        ("add_gaussian", {"lat": 91}, "lat"),
        ("spot", {"radius": -1}, "radius"),
        ("spot", {"lon": np.inf}, "lon"),
        ("spot", {"contrast": [1, 2]}, "contrast"),
        ("spot", {"contrast": 3, "radius": 120}, r"Y\(0,0\)"),
    ],
)
def test_a_bad_feature_changes_nothing(method, options, message):
    planet = Secondary(lmax=3)
    with pytest.raises(ValueError, match=message):
        getattr(planet, method)(**options)
    assert np.array_equal(planet.y, Map(3).y)


@pytest.mark.parametrize("lmax", [0, 1, 4, 15])
@pytest.mark.parametrize("oversample", [1, 2, 3.5])
def test_pixels_and_harmonics_are_inverse(lmax, oversample):
    surface = Map(lmax)
    surface.y = np.random.default_rng(lmax).normal(size=surface.N)
    lat, lon, to_pixels, to_harmonics = surface.pixel_transforms(oversample)
    assert len(lat) == np.ceil(oversample * surface.N)
    np.testing.assert_allclose(to_pixels @ surface.y, surface.intensity(lat, lon), rtol=0, atol=1e-13)
    np.testing.assert_allclose(to_harmonics @ to_pixels, np.eye(surface.N), rtol=0, atol=1e-11)


def test_the_grid_is_even():
    grid = Map(10).pixel_transforms()
    lat, lon = np.radians(grid.lat), np.radians(grid.lon)
    points = np.stack([np.cos(lat) * np.sin(lon), np.sin(lat), np.cos(lat) * np.cos(lon)], axis=1)
    nearest = np.arccos(np.sort(points @ points.T)[:, -2]) / np.sqrt(4 * np.pi / len(points))
    assert 0.8 < nearest.min() <= nearest.max() < 1.1
    assert np.linalg.cond(grid.to_pixels) < 1.5


def test_a_grid_too_small_or_too_large_is_refused():
    with pytest.raises(ValueError, match="oversample"):
        Map().pixel_transforms(0.5)
    with pytest.raises(MemoryError):
        Map(200).pixel_transforms()
