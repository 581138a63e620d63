"""Maps in FITS files, and pictures that EXIF says are turned. Coefficients come back to 1e-13."""

import gzip

import numpy as np
import pytest
from astropy.io import fits
from PIL import Image
from starry_rs import Map
from support import need

pytestmark = pytest.mark.filterwarnings("error")

TRUTH = Map(3, y=[1, *np.random.default_rng(0).normal(0, 0.1, 15)])
NSIDE = 4


def assert_loads(method, source, expected=TRUTH.y, tolerance=1e-13, nwav=1, **options):
    surface = Map(3, nwav=nwav)
    getattr(surface, method)(source, **options)
    np.testing.assert_allclose(surface.y, expected, rtol=0, atol=tolerance)


def bottom_up(lon=None):
    """The truth on 18 rows from the south, at 36 longitudes."""
    lon = np.arange(-175, 180, 10) if lon is None else lon
    return TRUTH.intensity(np.arange(-85, 90, 10)[:, None], lon)


def written(tmp_path, *parts):
    fits.HDUList(list(parts)).writeto(tmp_path / "map.fits", overwrite=True)
    return tmp_path / "map.fits"


def plate_carree(lon_at_centre, lon_step, lat_step=10.0, kinds=("GLON-CAR", "GLAT-CAR")):
    first = {"CTYPE1": kinds[0], "CRPIX1": 18.5, "CRVAL1": lon_at_centre, "CDELT1": lon_step}
    return fits.Header(first | {"CTYPE2": kinds[1], "CRPIX2": 9.5, "CRVAL2": 0.0, "CDELT2": lat_step})


@pytest.mark.parametrize(("kind", "tolerance"), [("f8", 1e-13), ("f4", 1e-7), ("scaled", 1e-4)])
def test_a_fits_image_has_its_first_row_at_the_south(tmp_path, kind, tolerance):
    image = fits.PrimaryHDU(bottom_up().astype("f8" if kind == "scaled" else kind))
    if kind == "scaled":
        image.scale("int16", "minmax")
    assert_loads("load_image", written(tmp_path, image), tolerance=tolerance, normalize=False)


def test_an_image_may_be_in_an_extension_gzipped_or_open(tmp_path):
    path = written(tmp_path, fits.PrimaryHDU(), fits.ImageHDU(bottom_up()))
    (tmp_path / "map.fits.gz").write_bytes(gzip.compress(path.read_bytes()))
    assert_loads("load_image", str(tmp_path / "map.fits.gz"))
    with path.open("rb") as file:
        assert_loads("load_image", file)


@pytest.mark.parametrize("kinds", [("GLON-CAR", "GLAT-CAR"), ("LON", "LAT")])
@pytest.mark.parametrize(("centre", "step"), [(0.0, 10.0), (0.0, -10.0), (180.0, 10.0), (180.0, -10.0)])
def test_stated_coordinates_are_followed(tmp_path, centre, step, kinds):
    image = bottom_up(centre + step * (np.arange(36) - 17.5))
    assert_loads(
        "load_image", written(tmp_path, fits.PrimaryHDU(image, plate_carree(centre, step, 10, kinds)))
    )
    header = plate_carree(centre, step, -10.0, kinds)
    assert_loads("load_image", written(tmp_path, fits.PrimaryHDU(image[::-1], header)))


@pytest.mark.parametrize(
    "header",
    [
        plate_carree(0.0, 1.0),
        plate_carree(5.0, 10.0),
        plate_carree(0.0, 10.0, 10.0, ("GLON-AIT", "GLAT-AIT")),
    ],
    ids=["part of the sphere", "edges at the centres", "another projection"],
)
def test_any_other_grid_is_refused(tmp_path, header):
    with pytest.raises(ValueError, match="resample"):
        Map().load_image(written(tmp_path, fits.PrimaryHDU(bottom_up(), header)))


def test_a_cube_has_a_plane_for_each_band(tmp_path):
    path = written(tmp_path, fits.PrimaryHDU(np.array([bottom_up(), np.ones((18, 36))])))
    assert_loads("load_image", path, np.column_stack([TRUTH.y, Map(3).y]), nwav=2)
    with pytest.raises(ValueError, match="two axes"):
        Map().load_image(path)


def healpix_table(ordering="RING", row=1, **columns):
    healpix = need("astropy_healpix").HEALPix(NSIDE, "nested" if ordering == "NESTED" else "ring")
    lon, lat = healpix.healpix_to_lonlat(np.arange(healpix.npix))
    columns = {"T": TRUTH.intensity(lat, lon)} | columns
    table = fits.BinTableHDU.from_columns(
        [fits.Column(name, f"{row}D", array=values.reshape(-1, row)) for name, values in columns.items()]
    )
    table.header.update(PIXTYPE="HEALPIX", ORDERING=ordering, NSIDE=NSIDE)
    return table


@pytest.mark.parametrize("row", [1, 64])
@pytest.mark.parametrize("ordering", ["RING", "NESTED"])
def test_a_healpix_file_states_its_own_order(tmp_path, ordering, row):
    assert_loads("load_healpix", written(tmp_path, fits.PrimaryHDU(), healpix_table(ordering, row)))


def test_an_explicit_index_is_followed_and_must_be_whole(tmp_path):
    order = np.random.default_rng(1).permutation(12 * NSIDE**2)
    values = healpix_table().data["T"]

    def indexed(pixels):
        table = fits.BinTableHDU.from_columns(
            [fits.Column("PIXEL", "J", array=pixels), fits.Column("T", "D", array=values[pixels])]
        )
        table.header.update(PIXTYPE="HEALPIX", ORDERING="RING", NSIDE=NSIDE, INDXSCHM="EXPLICIT")
        return written(tmp_path, fits.PrimaryHDU(), table)

    assert_loads("load_healpix", indexed(order))
    with pytest.raises(ValueError, match="must be whole"):
        Map().load_healpix(indexed(order[:48]))


def test_a_guess_about_a_healpix_file_is_told(tmp_path):
    table = healpix_table(Q=np.ones(12 * NSIDE**2))
    path = written(tmp_path, fits.PrimaryHDU(), table)
    with pytest.warns(UserWarning, match="column="):
        assert_loads("load_healpix", path)
    assert_loads("load_healpix", path, Map(3).y, column="Q")
    assert_loads("load_healpix", path, np.column_stack([TRUTH.y, Map(3).y]), nwav=2)
    with pytest.raises(ValueError, match="ring order"):
        Map().load_healpix(path, nested=True, column="T")
    del table.header["ORDERING"]
    with pytest.warns(UserWarning, match="ORDERING"):
        assert_loads("load_healpix", written(tmp_path, fits.PrimaryHDU(), table), column="T")


def test_each_loader_points_to_the_other(tmp_path):
    with pytest.raises(ValueError, match="load_healpix"):
        Map().load_image(written(tmp_path, fits.PrimaryHDU(), healpix_table()))
    path = written(tmp_path, fits.PrimaryHDU(bottom_up().astype("f4")))
    with pytest.raises(ValueError, match="load_image"):
        Map().load_healpix(path)
    with Image.open(path) as picture, pytest.raises(ValueError, match="path"):
        Map().load_image(picture)


@pytest.mark.parametrize("length", [20, 2880, 4000])
def test_a_file_that_is_cut_short_is_refused(tmp_path, length):
    path = written(tmp_path, fits.PrimaryHDU(bottom_up()))
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(ValueError, match="damaged"):
        Map().load_image(path)


@pytest.mark.parametrize(
    ("orientation", "turn"), [(3, Image.Transpose.ROTATE_180), (6, Image.Transpose.ROTATE_90)]
)
def test_exif_orientation_counts_by_path_and_in_an_open_picture(tmp_path, orientation, turn):
    pixels = (bottom_up()[::-1] * 400).astype(np.uint8)
    upright, exif = Map(3), Image.Exif()
    upright.load_image(pixels)
    exif[0x0112] = orientation
    Image.fromarray(pixels).transpose(turn).save(tmp_path / "turned.png", exif=exif)
    assert_loads("load_image", tmp_path / "turned.png", upright.y)
    with Image.open(tmp_path / "turned.png") as picture:
        assert_loads("load_image", picture, upright.y)


@pytest.mark.parametrize(("good", "bad"), [(b"'RING ", b" RING "), (b"XTENSION", b"XTE SION")])
def test_a_damaged_header_is_refused_by_the_files_name(tmp_path, good, bad):
    path = written(tmp_path, fits.PrimaryHDU(), healpix_table())
    path.write_bytes(path.read_bytes().replace(good, bad))
    with pytest.raises(ValueError, match=r"map\.fits"):
        Map().load_healpix(path)
