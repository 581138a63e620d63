"""Real observations, against independent least-squares fits (with exoplanet-core, for the transits).

χ² is held to 0.05 for eclipses and 0.1 for transits, and other figures to their last digit.
"""

import pytest
from starry_rs import fit, read_system
from support import shared_file

ECLIPSES = {"hd189733b": "hd189733b_spitzer_8um.csv", "wasp43b": "wasp43b_jwst_miri_white.csv"}


def eclipse(planet, **options):
    system = read_system(shared_file(f"data/eclipses/{planet}.toml"))
    return fit(system, shared_file(f"data/eclipses/{ECLIPSES[planet]}"), **options)


@pytest.mark.parametrize(
    ("planet", "lmax", "nonnegative", "chi2", "depth", "place", "angle"),
    [
        ("hd189733b", 1, False, 938.88, 3403, "lon", 22.0),
        ("hd189733b", 1, True, 938.88, 3403, "lon", 22.0),
        ("wasp43b", 1, False, 8934.25, 5610, "lon", 10.7),
        ("wasp43b", 2, False, 8468.62, 5722, "meridional_lon", 7.1),
    ],
)
def test_eclipses(planet, lmax, nonnegative, chi2, depth, place, angle):
    result = eclipse(planet, lmax=lmax, nonnegative=nonnegative)
    assert result.chi2 == pytest.approx(chi2, abs=0.05)
    assert result.maps["b"]["eclipse_depth"] == pytest.approx(depth * 1e-6, abs=1e-6)
    assert result.hot_spot[place] == pytest.approx(angle, abs=0.1)


def test_wasp43b_kept_nonnegative():
    result = eclipse("wasp43b")
    assert result.chi2 == pytest.approx(8468.69, abs=0.05)
    assert result.system.secondaries[0].minimize()[2] >= 0


def test_wasp43b_in_tess():
    system = read_system(shared_file("data/transits/wasp43b_tess.toml"))
    data = shared_file("data/transits/wasp43_tess_s09_lc.fits")
    result = fit(system, data, free=["b.t0", "b.a", "b.inc", "b.r", "A.u"], exposure_time=0)
    assert result.chi2 == pytest.approx(24674.4, abs=0.1)
    assert result.parameters["b.r"] == pytest.approx({"value": 0.1656, "error": 0.0033}, abs=1e-4)
    assert result.system["b.a"] == pytest.approx(4.786, abs=1e-3)
    assert result.system["b.inc"] == pytest.approx(81.53, abs=0.01)


def test_the_ten_bands_of_hd209458b():
    system = read_system(shared_file("data/transits/hd209458b.toml"))
    files = {f"{n:03}": shared_file(f"data/transits/UID_0108859_PLC_{n:03}.tbl") for n in range(5, 15)}
    result = fit(system, files, free=["b.t0", "b.a", "b.inc"], per_file=["b.r", "A.u"])
    assert result.chi2 == pytest.approx(5673.6, abs=0.1)
    assert result.parameters["b.a"] == pytest.approx({"value": 8.782, "error": 0.015}, abs=1e-3)
    assert result.system["b.inc"] == pytest.approx(86.598, abs=1e-3)
    radii = [result.parameters[f"b.r@{band}"]["value"] for band in ("006", "014")]
    assert radii == pytest.approx([0.12337, 0.12129], abs=1e-5)
