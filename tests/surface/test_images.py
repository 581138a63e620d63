"""`load_image` and `load_healpix`."""

import io

import numpy as np
import pytest
from PIL import Image
from starry_rs import Map, Primary, Secondary
from support import need, shared_file


def random_map(lmax, nwav=1):
    """Y(0,0) is 1, and the rest have a norm of about 1."""
    surface = Map(lmax, nwav=nwav)
    y = np.random.default_rng(lmax).normal(size=surface.y.shape) / (lmax + 1)
    y[0] = 1
    surface.y = y
    return surface


def image_of(surface, rows, columns):
    lat = 90 - 180 * (np.arange(rows) + 0.5) / rows
    lon = 360 * (np.arange(columns) + 0.5) / columns - 180
    return surface.intensity(lat[:, None], lon)


def loaded(source, lmax=3, **options):
    surface = Map(lmax)
    surface.load_image(source, **options)
    return surface


def assert_close(found, expected, tolerance):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize(
    ("lmax", "rows", "columns"),
    [(0, 1, 1), (1, 2, 3), (5, 6, 11), (5, 37, 50), (50, 360, 720), (80, 81, 161)],
)
def test_a_band_limited_image_comes_back(lmax, rows, columns):
    truth = random_map(lmax)
    assert_close(loaded(image_of(truth, rows, columns), lmax, normalize=False).y, truth.y, 1e-14)


def test_an_image_comes_back_at_degree_200():
    # By the addition theorem, the harmonics at one place are the coefficients of Σ (2l + 1) Pₗ(cos γ)/π².
    weights = np.random.default_rng(0).normal(size=201) / 100
    expected = Map(200).intensity_design_matrix(0, 40)[0] * weights.repeat(2 * np.arange(201) + 1)
    lat = np.pi * (0.5 - (np.arange(201) + 0.5) / 201)
    lon = 2 * np.pi * ((np.arange(401) + 0.5) / 401 - 0.5)
    cosine = np.outer(np.cos(lat), np.cos(lon - np.radians(40)))
    image = np.polynomial.legendre.legval(cosine, weights * (2 * np.arange(201) + 1) / np.pi**2)
    assert_close(loaded(image, 200, normalize=False).y, expected, 1e-14)


def test_higher_degrees_of_the_image_do_not_leak_into_lower():
    truth = random_map(15)
    assert_close(loaded(image_of(truth, 16, 32), 4).y, truth.y[:25], 1e-14)


def test_a_coarse_image_makes_a_fine_map():
    truth = random_map(2)
    assert_close(loaded(image_of(truth, 4, 8), 30).y, np.pad(truth.y, (0, 31**2 - 9)), 1e-14)


def test_north_is_up_and_east_is_right():
    image = np.ones((90, 180))
    image[28:32, 138:142] = 50
    assert_close(loaded(image, 12).maximize()[:2], (30, 100), 0.1)


def test_normalize_scales_each_band_and_can_be_turned_off():
    truth, surface = random_map(3, nwav=3), Map(3, nwav=3)
    image = image_of(truth, 8, 16) * [1, 2, 5]
    surface.load_image(image)
    assert_close(surface.y, truth.y, 1e-14)
    surface.load_image(image, normalize=False)
    assert_close(surface.y, truth.y * [1, 2, 5], 1e-14)
    surface.load_image(image[..., 1])
    assert_close(surface.y, truth.y[:, [1, 1, 1]], 1e-14)


@pytest.mark.parametrize("normalize", [True, False])
def test_a_body_keeps_its_mean_and_its_luminosity(normalize):
    truth, planet = random_map(3), Secondary(lmax=3, L=2e-3)
    planet.load_image(7 * image_of(truth, 8, 16), normalize=normalize)
    assert_close(planet.y, truth.y, 1e-14)
    assert planet.L == 2e-3


def test_smoothing_damps_each_degree():
    truth = random_map(6)
    l = np.sqrt(np.arange(truth.N)).astype(int)
    expected = truth.y * np.exp(-0.5 * l * (l + 1) * np.radians(12) ** 2)
    assert_close(loaded(image_of(truth, 8, 16), 6, smoothing=12).y, expected, 1e-14)


def test_nonnegative_lowers_the_contrast_just_enough():
    image = np.zeros((40, 80))
    image[5:20, 10:40] = 1
    ringing, lifted = loaded(image, 10), loaded(image, 10, nonnegative=True)
    assert not ringing.is_physical()
    assert lifted.y[0] == 1
    assert 0 <= lifted.minimize()[2] < 1e-13
    assert_close(lifted.y[1:], ringing.y[1:] * lifted.y[1] / ringing.y[1], 1e-14)
    assert np.array_equal(loaded(image + 1, 10, nonnegative=True).y, loaded(image + 1, 10).y)


GREY = np.random.default_rng(0).integers(0, 256, (12, 24), dtype=np.uint8)


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "P", "I;16"])
def test_every_kind_of_png_gives_the_same_map(mode, tmp_path):
    picture = (
        Image.fromarray(GREY * np.uint16(257)) if mode == "I;16" else Image.fromarray(GREY).convert(mode)
    )
    picture.save(tmp_path / "map.png")
    expected = loaded(GREY / 255, normalize=False).y
    stream = io.BytesIO((tmp_path / "map.png").read_bytes())
    for source in (tmp_path / "map.png", str(tmp_path / "map.png"), stream, picture):
        assert_close(loaded(source, normalize=False).y, expected, 1e-14)


@pytest.mark.parametrize("mode", ["L", "RGB", "CMYK"])
def test_jpeg(mode, tmp_path):
    Image.fromarray(GREY).convert(mode).save(tmp_path / "map.jpg", quality=100)
    # JPEG moves a pixel by about one part in 255.
    assert_close(loaded(tmp_path / "map.jpg").y, loaded(GREY).y, 2e-3)


def test_colour_becomes_luma_and_transparency_dark(tmp_path):
    rgba = np.random.default_rng(1).integers(0, 256, (12, 24, 4), dtype=np.uint8)
    Image.fromarray(rgba).save(tmp_path / "map.png")
    expected = loaded(rgba[..., :3] @ [0.299, 0.587, 0.114] * rgba[..., 3]).y
    for source in (tmp_path / "map.png", rgba, rgba / 255):
        assert_close(loaded(source).y, expected, 1e-14)


@pytest.mark.parametrize(
    "form",
    [np.ndarray.tolist, np.asfortranarray, lambda a: a.astype(">f4"), lambda a: a.repeat(2, 1)[:, ::2]],
)
def test_any_array_of_the_same_values_will_do(form):
    assert np.array_equal(loaded(form(GREY)).y, loaded(GREY.astype(float)).y)


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.ones(8), {}, "shape"),
        (np.ones((0, 4)), {}, "shape"),
        (np.ones((4, 8, 5)), {}, "shape"),
        ([[1, np.nan]], {}, "NaN"),
        (np.ma.masked_equal([[1.0, 2.0]], 2), {}, "masked"),
        ([[1e308, 1e308]], {}, "pixel"),
        (np.zeros((4, 8)), {}, "normalize=False"),
        ([[1.0, -1.0]], {}, "mean"),
        (-np.ones((4, 8)), {"normalize": False, "nonnegative": True}, "non-negative"),
        (np.ones((4, 8)), {"smoothing": -1}, "smoothing"),
    ],
)
def test_a_bad_image_changes_nothing(image, options, message):
    surface = random_map(2)
    with pytest.raises(ValueError, match=message):
        surface.load_image(image, **options)
    assert np.array_equal(surface.y, random_map(2).y)


def test_bad_files_are_named(tmp_path):
    path = tmp_path / "map.png"
    with pytest.raises(FileNotFoundError):
        loaded(path)
    Image.fromarray(GREY).save(path)
    path.write_bytes(path.read_bytes()[:150])
    with pytest.raises(ValueError, match=r"map\.png is damaged"):
        loaded(path)
    path.write_text("no picture")
    with pytest.raises(ValueError, match=r"map\.png is not a picture"):
        loaded(path)


def test_a_body_cannot_be_scaled_from_a_dark_image():
    with pytest.raises(ValueError, match=r"Y\(0,0\)"):
        Primary().load_image(np.zeros((4, 8)), normalize=False)


def test_the_continents_are_where_they_belong():
    earth = loaded(shared_file("data/images/earth_land_720x360.png"), 20, normalize=False)
    assert earth.y[0] / np.pi == pytest.approx(0.289, abs=1e-3)
    land = {"Sahara": (22, 10), "Siberia": (60, 100), "Amazon": (-8, -58), "Australia": (-25, 133)}
    land |= {"Kansas": (39, -99), "Antarctica": (-85, 60)}
    sea = {"Pacific": (0, -150), "Atlantic": (30, -42), "Indian": (-22, 78), "Arctic": (88, 180)}
    for name, place in (land | sea).items():
        assert earth.intensity(*place) == pytest.approx(float(name in land), abs=0.25), name


@pytest.mark.parametrize(
    ("nside", "lmax", "order"),
    [
        (1, 2, "nested"),
        (3, 8, "ring"),
        (8, 23, "ring"),
        (8, 23, "nested"),
        (32, 80, "nested"),
        (64, 5, "nested"),
    ],
)
def test_a_band_limited_healpix_map_comes_back(nside, lmax, order):
    if nside == 3:
        lon, lat = ring_centres(nside)
    else:
        grid = need("astropy_healpix").HEALPix(nside, order=order)
        lon, lat = (angle.deg for angle in grid.healpix_to_lonlat(np.arange(grid.npix)))
    truth, surface = random_map(lmax), Map(lmax)
    surface.load_healpix(3 * truth.intensity(lat, lon), nested=order == "nested")
    assert_close(surface.y, truth.y, 1e-14)


def ring_centres(nside):
    """From the formulas of Górski et al. 2005. astropy-healpix knows only powers of 2."""
    places = []
    for ring in range(1, 4 * nside):
        i = min(ring, 4 * nside - ring)
        z = 1 - i**2 / (3 * nside**2) if i < nside else 4 / 3 - 2 * i / (3 * nside)
        shift = 0.5 if i < nside or (i - nside) % 2 == 0 else 0
        lat = np.degrees(np.arcsin(z)) * (1 if ring == i else -1)
        places += [(90 * (j + shift) / min(i, nside), lat) for j in range(4 * min(i, nside))]
    return np.transpose(places)


def test_healpix_gives_the_least_squares_fit_in_each_band():
    lon, lat = ring_centres(4)
    pixels = np.random.default_rng(2).random((lat.size, 2))
    surface = Map(6, nwav=2)
    surface.load_healpix(pixels, normalize=False)
    expected = np.linalg.lstsq(Map(6).intensity_design_matrix(lat, lon), pixels, rcond=None)[0]
    assert_close(surface.y, expected, 1e-14)


@pytest.mark.parametrize(
    ("pixels", "nested", "message"),
    [
        (np.ones(50), False, "12 nside"),
        ([], False, "12 nside"),
        (np.ones((3, 48)), False, "shape"),
        (np.ones(108), True, "power of 2"),
        (np.r_[np.ones(11), -1.6375e30].astype(np.float32), False, "UNSEEN"),
    ],
)
def test_a_bad_healpix_map_is_refused(pixels, nested, message):
    with pytest.raises(ValueError, match=message):
        Map().load_healpix(pixels, nested=nested)
