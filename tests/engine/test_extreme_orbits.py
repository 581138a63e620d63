"""Backward spins, huge angles and quick passages through periapsis."""

import math

import numpy as np
import pytest
from starry_rs import Map, Primary, Secondary, System, _core

from engine import close


@pytest.mark.parametrize("line_width", [None, 3000])
@pytest.mark.parametrize("lmax", [0, 6])
def test_a_star_that_turns_backwards_is_one_that_is_upside_down(lmax, line_width):
    def velocity(**spin):
        star = Primary(lmax, vsini=5000, shear=0.2, u=[0.4], line_width=line_width, **spin)
        if lmax:
            star.spot(contrast=0.5, radius=25, lat=0, lon=0)
        return System(star, Secondary(a=9, impact=0.3, t0=0)).velocity(np.linspace(-0.3, 0.3, 201))

    expected = velocity(prot=3, obl=200)
    assert np.abs(expected).max() > 10
    close(velocity(prot=-3, obl=20), expected, 1e-9)


@pytest.mark.parametrize("level", _core.vector_levels())
@pytest.mark.parametrize("angle", [3e15, 1e18, -1e20, 1e300])
def test_a_huge_angle_is_reduced_exactly(angle, level):
    def results(angle):
        planet = Secondary(1, y=[1, 0, 0.3, 0], L=1e-3, a=1e3, ecc=0.99, w=angle, Omega=angle, t0=0)
        system, time = System(Primary(), planet), np.linspace(-0.5, 0.5, 5)
        spun = Map(1, y=[1, 0, 0.3, 0]).flux(theta=angle + 0 * time)
        return np.vstack([system.position(time)[:, 1] / 1e3, system.flux(time, exposure_time=1e-3), spun])

    _core.set_vector_level(level)
    try:
        close(results(angle), results(math.fmod(angle, 360)), 1e-12)
    finally:
        _core.set_vector_level(None)


@pytest.mark.parametrize(("ecc", "r"), [(0.9, 0.1), (0.99, 0.003), (0.9999, 0.3)])
@pytest.mark.parametrize("time", [0.013, 0.045, 7.03])
def test_an_exposure_sees_the_passage_through_periapsis(ecc, r, time):
    orbit = {"a": 2 / (1 - ecc), "ecc": ecc, "w": 0, "inc": 30, "porb": 1, "tref": 0, "lambda0": 0}
    # A second planet rules out a table, so that the exposure goes by quadrature.
    system = System(Primary(), Secondary(r=r, albedo=0.9, **orbit), Secondary(a=1e7, porb=1e5, inc=0))
    (nodes, weights), shares = np.polynomial.legendre.leggauss(12), np.r_[0, np.geomspace(1e-8, 1, 60)]
    edges = np.r_[(time % 1 - 0.05) * shares[:0:-1], (time % 1 + 0.05) * shares]
    middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    expected = (system.flux(middles[:, None] + halves[:, None] * nodes) - 1) @ weights @ halves / 0.1
    close(system.flux(time, exposure_time=0.1) - 1, expected, 1e-10)
