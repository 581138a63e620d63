"""starry's radial velocities, against sums over an image and the derivative of `position`."""

import pickle

import astropy.units as units
import numpy as np
import starry_rs.compat as starry
from compat.starry_cases import pattern
from numpy.testing import assert_allclose


def spinning(ydeg=2, **keywords):
    surface = starry.Map(ydeg, 2, rv=True, **{"inc": 60, "obl": 30, "veq": 5e3, "alpha": 0.3} | keywords)
    surface[1:] = 0.4, 0.2
    if ydeg and not surface.nw:
        surface[1:, :] = 0.3 * pattern(surface.Ny - 1)
    return surface


def test_a_map_gives_the_mean_of_its_published_velocity_field_to_1e_4_of_veq():
    surface, res, (inc, obl) = spinning(), 1000, np.radians([60, 30])
    x, y = np.meshgrid(*[2 * np.arange(res) / (res - 0.01) - 1] * 2)
    z = np.sqrt(np.maximum(1 - x**2 - y**2, 0))
    a, b, c = np.sin(inc) * np.cos(obl), np.sin(inc) * np.sin(obl), np.cos(inc)
    field = 5e3 * (a * x + b * y) * (1 - 0.3 * (-b * x + a * y + c * z) ** 2)
    image = surface.render(res=res, theta=70, rv=False)
    assert_allclose(surface.render(res=res, theta=70), image * field, rtol=0, atol=1e-6)
    visible = np.nan_to_num(image) * (np.hypot(x - 0.4, y + 0.2) > 0.3)
    found = surface.rv(theta=70, xo=0.4, yo=-0.2, ro=0.3)
    assert abs(found[0]) > 50
    assert_allclose(found, [(visible * field).sum() / visible.sum()], rtol=0, atol=0.5)


def test_the_limb_at_positive_x_recedes_and_a_hidden_map_gives_zero():
    surface = starry.Map(rv=True, veq=1.0, velocity_unit=units.km / units.s)
    assert (surface.veq, surface.fdeg, surface.deg) == (1.0, 3, 3)
    found = pickle.loads(pickle.dumps(surface)).rv(xo=[0.5, 0.5, 0.0], zo=[1, -1, 1], ro=[0.1, 0.1, 2.0])
    assert_allclose(found, [-1000 * 0.5 * 0.01 / 0.99, 0, 0], rtol=0, atol=1e-11)


def test_a_system_adds_the_anomalies_and_the_velocity_of_the_primary_to_1e_5_m_s():
    star = starry.Primary(spinning(), r=1.1, m=0.9, prot=3.0, t0=0.2, theta0=20.0)
    orbit = {"r": 0.15, "m": 0.002, "porb": 2.0, "t0": 0.1, "inc": 87.0, "ecc": 0.3, "w": 40.0, "Omega": 10.0}
    system, time = starry.System(star, starry.Secondary(starry.Map(rv=True), **orbit)), np.linspace(0, 2, 81)
    x, y, z = (np.diff(axis, axis=0)[0] / 1.1 for axis in system.position(time))
    anomaly = star.map.rv(theta=20 + 120 * (time - 0.2), xo=x, yo=y, zo=z, ro=0.15 / 1.1)
    before, after = (system.position(time + step)[2][0] for step in (-1e-6, 1e-6))
    away = (before - after) / 2e-6 * 6.957e8 / 86400
    assert_allclose(system.rv(time, keplerian=False), anomaly, rtol=0, atol=1e-9)
    assert_allclose(system.rv(time, total=False), [anomaly, away], rtol=0, atol=1e-5)
    assert_allclose(system.rv(time), anomaly + away, rtol=0, atol=1e-5)


def test_an_exposure_is_weighted_by_the_light_in_each_band_to_1e_9_m_s():
    def system(nw, **keywords):
        planet = starry.Secondary(starry.Map(rv=True, nw=nw, amp=0.0), r=0.5, m=0.0, porb=2.0)
        return starry.System(starry.Primary(spinning(0, nw=nw)), planet, **keywords)

    instants = 0.04 + np.array([-0.01, 0, 0.01])
    expected = np.average(system(None).rv(instants), weights=system(None).flux(instants))
    assert_allclose(system(2, texp=0.03, oversample=3).rv([0.04]), [[expected] * 2], rtol=0, atol=1e-9)
