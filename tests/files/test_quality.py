"""Quality flags and placeholders: exactly which rows are dropped."""

import numpy as np
import pytest
from astropy.io import fits
from files.writers import csv, fits_file, fits_table

pytestmark = pytest.mark.filterwarnings("error")

TIME = 1500 + np.arange(8.0)
FLUX = np.array([1.002, 0.9985, 1.001, 0.99, 1.0005, 1.003, 0.999, 1.0])


def kept(curve):
    return (curve.time - 1500).astype(int).tolist()


# Bits on which the missions' masks differ, such as a zero crossing (16) and a cosmic ray (128) for Kepler.
FLAGS = [0, 1, 16, 64, 128, 1024, 2048, 2**17]


@pytest.mark.parametrize(
    ("telescope", "mask", "rows"),
    [
        ("Kepler", None, [0, 2, 3, 4, 5, 6, 7]),
        ("Kepler", "hard", [0, 2, 3, 6, 7]),
        ("Kepler", "HARDEST", [0]),
        ("TESS", None, [0, 3, 5, 6, 7]),
        ("TESS", "default", [0, 3, 5, 6, 7]),
        ("TESS", "hard", [0, 7]),
        ("TESS", "none", list(range(8))),
        ("TESS", 64, [0, 1, 2, 4, 5, 6, 7]),
        ("Other", None, [0]),
        ("Other", "hardest", [0]),
    ],
)
def test_masks(read, telescope, mask, rows):
    content = fits_file(fits_table({"TIME": TIME, "FLUX": FLUX, "QUALITY": FLAGS}, TELESCOP=telescope))
    curve = read(content, quality_mask=mask)
    assert (kept(curve), curve.dropped) == (rows, 8 - len(rows))


def test_a_mask_by_name_where_the_mission_is_not_named(read):
    assert kept(read(csv("BTJD,flux,quality", TIME, FLUX, FLAGS), quality_mask="default")) == [0, 3, 5, 6, 7]
    with pytest.warns(UserWarning, match="--quality-mask 17087"):
        assert kept(read(csv("time,flux,quality", TIME, FLUX, FLAGS), quality_mask="default")) == [0]
    with pytest.raises(ValueError, match="none, default, hard, hardest"):
        read(csv("time,flux", TIME, FLUX), quality_mask="soft")


def test_everest_keeps_its_transits(read):
    flags = [0, 2**26, 2**26 | 2**24, 2**25, 2**22, 2**23, 2**20, 0]
    content = fits_file(fits_table({"TIME": TIME, "FLUX": FLUX, "FRAW": FLUX, "QUALITY": flags}, "ARRAYS"))
    assert kept(read(content)) == [0, 1, 2, 3, 7]
    assert kept(read(content, quality_mask="hardest")) == [0, 1, 3, 7]


def test_flags_in_binary_digits(read):
    text = csv(
        "time,flux,quality",
        TIME,
        FLUX,
        [f"{flag:b}" for flag in (0, 2**13, 0, 2**20, 0, 2**20 + 2**15, 0, 0)],
    )
    assert kept(read(text)) == [0, 2, 4, 6, 7]
    assert kept(read(text, quality_mask=2**15)) == [0, 1, 2, 3, 4, 6, 7]


def test_flags_as_fits_bits(read):
    bits = np.zeros((8, 16), dtype=bool)
    bits[2, 15] = bits[5, 0] = True
    columns = [
        fits.Column(*spec[:2], array=spec[2])
        for spec in (("TIME", "D", TIME), ("FLUX", "D", FLUX), ("QUALITY", "16X", bits))
    ]
    content = fits_file(fits.BinTableHDU.from_columns(columns))
    assert kept(read(content)) == [0, 1, 3, 4, 6, 7]
    assert kept(read(content, quality_mask=1)) == [0, 1, 3, 4, 5, 6, 7]


@pytest.mark.parametrize(
    ("name", "values", "placeholder"),
    [
        *(("mag", 8.4 + FLUX, placeholder) for placeholder in (29.999, 99.999, 30, 0, -1, -9.99, -99, 9999)),
        ("dmag", FLUX - 0.2, 9.999),
        *(("flux", FLUX, placeholder) for placeholder in (0, -1, -999, 99.99, 99999, 1e20, 9.96921e36)),
        ("flux_ppm", (FLUX - 1) * 1e4, -99999),
    ],
)
def test_placeholders(read, name, values, placeholder):
    curve = read(csv(f"time,{name}", TIME, np.where(np.arange(8) % 4 == 1, placeholder, values)))
    assert (kept(curve), curve.dropped) == ([0, 2, 3, 4, 6, 7], 2)


def test_a_placeholder_for_a_time(read):
    assert read(csv("time,flux", [-999, *TIME[1:] + 2457000], FLUX)).dropped == 1


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("mag", [9.999, 10.001, 9.99, 10.02, 10, 9.98, 9.999, 10.01]),
        ("flux", [99, 100, 99.9, 101, 98, 102, 99, 100]),
        ("flux", [1, 1, 0.6, 0, 0, 0.1, 1, 1]),
        ("flux_ppm", [5700, 5701, 0, 0, 0, 5702, 5703, 5700]),
        ("flux_ppm", [-99, 30, 250, -400, 0, 120, -1, 99]),
    ],
)
def test_values_that_only_look_like_placeholders_stay(read, name, values):
    assert read(csv(f"time,{name}", TIME, values)).dropped == 0


def test_magnitudes_far_from_the_rest_warn(read):
    with pytest.warns(UserWarning, match="1 value over 5 mag"):
        read(csv("time,mag", TIME, [27.5, *FLUX[1:] + 8]))


def test_nameless_values_that_may_be_differences_of_magnitudes(read):
    assert "--flux-unit mag" in " ".join(read(csv("", TIME, FLUX - 0.15, FLUX / 1000)).notes)
    assert "--flux-unit" not in " ".join(read(csv("", TIME, FLUX, FLUX / 1000)).notes)
