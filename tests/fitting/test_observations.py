"""Real observations, against independent least-squares fits (with exoplanet-core, for the transits).

χ² is held to 0.05 for eclipses and 0.1 for transits, and other figures to their last digit.
"""

import pytest
from fitting.plain import fit
from starry_rs import Primary, Secondary, System, read_system
from support import shared_file

ECLIPSES = {
    "hd189733b": "hd189733b_spitzer_8um.csv",
    "wasp43b": "wasp43b_jwst_miri_white.csv",
    "wasp18b": "wasp18b_jwst_niriss_white.csv",
}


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


@pytest.mark.parametrize(
    ("planet", "asked", "count", "chi2"),
    [
        ("wasp43b", 1, 1, 36793.93),
        ("wasp43b", 2, 2, 8782.98),
        ("wasp43b", 4, 4, 8490.91),
        ("wasp43b", 6, 6, 8469.14),
        ("wasp18b", 2, 2, 2739.09),
        ("wasp18b", "auto", 3, 2666.66),
    ],
)
def test_eigencurves(planet, asked, count, chi2):
    result = eclipse(planet, eigencurves=asked, nonnegative=False)
    found = result.maps["b"]["eigencurves"]
    assert result.chi2 == pytest.approx(chi2, abs=0.05) and found["count"] == count
    if planet == "wasp43b":
        assert found["singular_values"][0] == pytest.approx(73.63, abs=0.01)
        assert found["singular_values"][-1] == pytest.approx(0.598, abs=1e-3)


@pytest.mark.parametrize(
    ("planet", "score", "error"), [("wasp43b", 26, 9), ("hd189733b", -2, 3), ("wasp18b", -6, 4)]
)
def test_only_wasp43b_has_a_mapping_signal(planet, score, error):
    signal = eclipse(planet, lmax=2, nonnegative=False, mapping_signal=True).maps["b"]["mapping_signal"]
    assert (round(signal["score"]), round(signal["error"])) == (score, error)
    assert signal["detected"] == (planet == "wasp43b")


@pytest.mark.parametrize(("passband", "day", "night"), [(7.75, 1585, 880), ((5, 10.5), 1660, 946)])
def test_temperatures_of_wasp43b(passband, day, night):
    found = eclipse("wasp43b", teff=4520, passband=passband).maps["b"]["temperature"]
    assert (round(found["day"]), round(found["night"])) == (day, night)


def test_the_hot_spot_of_wasp43b_rests_on_the_model():
    result = eclipse("wasp43b", lmax=4, eigencurves="auto", choose_degree=True)
    models = {(one["lmax"], one["eigencurves"]): one for one in result.to_dict()["models"]}
    assert round(models[2, 6]["bic"] - result.bic) == 2 and models[4, 8]["bic"] == result.bic
    assert [round(models[size]["hot_spots"]["b"]["meridional_lon"]) for size in ((2, 6), (4, 8))] == [7, 23]
    low, high = result.hot_spot["meridional_lon_range"]
    assert low < 7.5 and high > 22.5
    assert result.hot_spot["meridional_lon_error"] >= result.hot_spot["meridional_lon_spread"]


def test_the_tides_of_wasp18():
    planet = Secondary(lmax=1, r=0.097, a=3.5, impact=0.35, porb=0.9414518, t0=0, L=1e-4, y=[1, 0, 0.3, 0])
    free = ["b.r", "b.a", "b.impact", "A.u", "b.t0", "b.L", "b.y[1,0]"]
    data = shared_file("data/eclipses/wasp18_tess_folded.csv")
    result = fit(System(Primary(u=[0.3, 0.2]), planet), data, [], free, ellipsoidal=True, beaming=True)
    assert result.chi2 == pytest.approx(1042.8, abs=0.1)
    assert result.parameters["b.ellipsoidal"] == pytest.approx({"value": 191e-6, "error": 5e-6}, abs=1e-6)
    assert result.parameters["b.beaming"] == pytest.approx({"value": 21e-6, "error": 4e-6}, abs=1e-6)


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
