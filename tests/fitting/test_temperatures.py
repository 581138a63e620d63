"""Brightness temperatures, against SciPy's quadrature of Planck's law."""

import math
import pickle

import numpy as np
import pytest
from astropy import units
from astropy.table import Table
from fitting.plain import fit
from numpy.testing import assert_allclose
from scipy import constants, integrate
from starry_rs import brightness_temperature, fit_bands

pytestmark = pytest.mark.filterwarnings("ignore:chi2 is")
TRIANGLE = ([3.0, 4.0, 6.0], [0.0, 1.0, 0.0])


def planck(microns, kelvin):
    """In W m⁻² sr⁻¹ µm⁻¹."""
    metres, h, c = 1e-6 * microns, constants.h, constants.c
    return 2e-6 * h * c**2 / metres**5 / np.expm1(h * c / (metres * constants.k * kelvin))


def contrast(kelvin, r, teff, passband):
    if np.ndim(passband) == 0:
        return r**2 * planck(passband, kelvin) / planck(passband, teff)
    places, throughput = passband if np.ndim(passband) == 2 else (passband, [1, 1])

    def photons(T):
        def integrand(x):
            return np.interp(x, places, throughput) * x * planck(x, T)

        return integrate.quad(integrand, places[0], places[-1], points=places, epsabs=0, epsrel=1e-11)[0]

    return r**2 * photons(kelvin) / photons(teff)


@pytest.mark.parametrize("passband", [7.75, 0.6, (5, 10.5), (0.6, 28), TRIANGLE], ids=str)
def test_it_inverts_plancks_law_counting_photons(passband):
    kelvin = np.array([150, 900, 2500, 20_000])
    contrasts = [contrast(T, 0.1, 5000, passband) for T in kelvin]
    assert_allclose(brightness_temperature(contrasts, 0.1, 5000, passband), kelvin, rtol=1e-7)


def test_a_passband_in_any_form(tmp_path):
    (tmp_path / "band.csv").write_text("wavelength (nm),throughput\n3000,0\n4000,1\n6000,0\n")
    table = Table({"wavelength": [3e4, 4e4, 6e4] * units.AA, "R": TRIANGLE[1]})
    light = contrast(1500, 0.1, 5000, TRIANGLE)
    for passband in (np.transpose(TRIANGLE), np.array(TRIANGLE), tmp_path / "band.csv", table):
        assert brightness_temperature(light, 0.1, 5000 * units.K, passband) == pytest.approx(1500, rel=1e-7)


def test_a_stars_spectrum_replaces_its_black_body():
    microns = np.linspace(2, 8, 3000)
    radiance, light = 0.8 * planck(microns, 5000), contrast(1500, 0.1, 5000, (3, 6)) / 0.8
    flux = (math.pi * radiance * units.W / units.m**2 / units.um).to("erg / (s cm2 AA)")
    for values in (radiance, flux):
        found = brightness_temperature(light, 0.1, 5000, (3, 6), star_spectrum=(microns, values))
        assert found == pytest.approx(1500, rel=1e-6)
    with pytest.warns(UserWarning, match="over pi"):
        brightness_temperature(light, 0.1, 5000, (3, 6), star_spectrum=(microns, math.pi * radiance))
    with pytest.raises(ValueError, match="does not cover"):
        brightness_temperature(light, 0.1, 5000, (3, 9), star_spectrum=(microns, radiance))


def test_no_light_is_cold_and_negative_light_warns():
    with pytest.warns(UserWarning, match="negative contrast"):
        assert_allclose(brightness_temperature([0.0, -1e-4], 0.1, 5000, 4.5), [0, np.nan])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((1e-3, 0, 5000, 4.5), "r must be positive"),
        ((1e-3, 0.1, 5.0, 4.5), "temperature in K"),
        ((1e-3, 0.1, 5000, 4.5e-6), "must be in µm"),
        ((1e-3, 0.1, 5000, (1, 2, 3)), "a pair"),
        ((1e-3, 0.1, 5000, ([1, 2], [0, 0])), "no throughput"),
    ],
)
def test_mistakes_are_named(arguments, words):
    with pytest.raises(ValueError, match=words):
        brightness_temperature(*arguments)


def test_a_fit_gives_day_night_hot_spot_and_map(hot_jupiter, observe, tmp_path):
    truth = hot_jupiter(inc=90.0, y=[1, 0, 0.35, 0.15])
    result = fit(truth, observe(truth, n=500), teff=5000, passband=(3, 6), lmax=1, eigencurves=2)
    found, planet = result.maps["b"]["temperature"], truth.secondaries[0]
    # A dipole's flux is 1 ± 2y/√3 from its ends, and π I is 1 + √3 y·n.
    day, night, peak = 1 + 0.7 / 3**0.5, 1 - 0.7 / 3**0.5, 1 + 3**0.5 * math.hypot(0.35, 0.15)
    for key, light in (("day", day), ("night", night), ("hot_spot", peak)):
        assert contrast(found[key], 0.15, 5000, (3, 6)) == pytest.approx(3e-3 * light, rel=1e-4)
    assert found["unobserved"] == [] and f"{found['day']:.1f}" in str(result)

    def light_at(lat, lon):
        return 3e-3 * (
            1
            + 3**0.5
            * np.cos(np.radians(lat))
            * np.dot(planet.y[2:], [np.cos(np.radians(lon)), np.sin(np.radians(lon))])
        )

    whole = pickle.loads(pickle.dumps(result)).temperature_map()
    profiles = [found["longitude_profile"], found["latitude_profile"]]
    for places in (*profiles, {name: values[::9, 20] for name, values in whole._asdict().items()}):
        expected = brightness_temperature(light_at(places["lat"], places["lon"]), 0.15, 5000, (3, 6))
        assert_allclose(places["kelvin"], expected, rtol=1e-6)
        assert (np.array(places["low"]) < places["kelvin"]).all()
    assert profiles[1]["lon"][0] == result.hot_spot["lon"] and set(profiles[0]["lat"]) == {0}
    assert result.temperature_map(0, result.hot_spot["lon"]).kelvin == pytest.approx(found["hot_spot"])


def test_the_errors_carry_those_of_depth_and_radius(hot_jupiter, observe):
    """To 8%, from 1000 draws. Only the prior and the eclipse's shape tell the radius."""
    uniform = hot_jupiter(lmax=0, y=[1])
    options = {"teff": 5000, "passband": 4.5, "free": "b.r", "priors": {"b.r": (0.15, 0.0005)}}
    result = fit(uniform, observe(uniform, -0.1, 0.1, n=300), **options)
    order = [list(result.parameters).index(name) for name in ("b.L", "b.r")]
    draws = np.random.default_rng(0).multivariate_normal(
        [3e-3, 0.15], result.covariance[np.ix_(order, order)], 20_000
    )
    found = result.maps["b"]["temperature"]
    assert found["day_error"] == pytest.approx(brightness_temperature(*draws.T, 5000, 4.5).std(), rel=0.08)
    assert found["day_error"] > 1.3 * brightness_temperature(draws[:, 0], 0.15, 5000, 4.5).std()
    assert found["unobserved"] == ["night"] and "not observed" in str(result)


def test_a_negative_night_has_no_temperature(hot_jupiter, observe):
    truth = hot_jupiter(y=[1, 0, 0.95, 0])
    result = fit(truth, observe(truth, n=300), nonnegative=False, teff=5000, passband=4.5)
    assert result.to_dict()["maps"]["b"]["temperature"]["night"] is None
    assert "at 95%" in str(result) and len(result.plot_temperature().axes) == 4


@pytest.fixture
def bands(hot_jupiter, observe):
    """Two bands of planets that are at 1400 K on average, with hot spots 10° and 30° to the east."""
    curves = {}
    for microns, east in ((4.0, 10), (9.0, 30)):
        y = [1, 0, 0.3 * math.cos(math.radians(east)), 0.3 * math.sin(math.radians(east))]
        truth = hot_jupiter(y=y, L=contrast(1400, 0.15, 5000, microns))
        curves[f"{microns:g}um"] = observe(truth, n=300, wavelength=microns)
    return curves


def test_a_spectrum_has_temperatures_and_hot_spots(hot_jupiter, bands):
    results = fit_bands(hot_jupiter(), bands, teff=5000, plain=True)
    spectrum = results.spectrum()
    assert_allclose(spectrum["b.hot_spot_lon"], [10, 30], rtol=0, atol=1e-3)
    for row in spectrum:
        light = contrast(row["b.temperature_day"], 0.15, 5000, row["wavelength"])
        assert light == pytest.approx(row["b.eclipse_depth"], rel=1e-6)
    assert (spectrum["b.temperature_night"] < 1400).all() and spectrum["b.temperature_day_error"].unit == "K"
    panels = {axes.get_ylabel(): axes for axes in results.plot_spectrum().axes}
    drawn = panels["Temperature of b (K)"].containers[0][0].get_data()
    assert_allclose(np.array(drawn, dtype=float), [[4, 9], spectrum["b.temperature_day"]])
    assert "Hot spot of b (° east)" in panels

    by_label = fit_bands(hot_jupiter(), bands, teff=5000, passband={"4um": 4, "9um": 9}, plain=True)
    joint = fit(hot_jupiter(), bands, teff=5000, per_file="b")
    for label, expected in zip(bands, spectrum["b.temperature_day"], strict=True):
        assert by_label[label].maps["b"]["temperature"]["day"] == expected
        assert joint.maps[f"b@{label}"]["temperature"]["day"] == pytest.approx(expected, rel=1e-6)


def test_one_map_cannot_have_two_passbands(hot_jupiter, bands):
    with pytest.raises(ValueError, match="shared by light curves in different passbands"):
        fit(hot_jupiter(), bands, teff=5000)
    with pytest.warns(UserWarning, match="outside the passband"):
        fit(hot_jupiter(), bands["4um"], teff=5000, passband=9)
