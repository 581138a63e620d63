"""Simulated observations for the tests of `fit`."""

import numpy as np
import pytest
from starry_rs import LightCurve, Primary, Secondary, System


@pytest.fixture
def hot_jupiter():
    """Makes a system with an eclipse at time 0, a transit at ±0.5, and a hot spot to the north-east."""

    def make(**changes):
        orbit = {"r": 0.15, "a": 5.0, "inc": 84.0, "porb": 1.0, "t0": -0.5}
        planet = Secondary(**{"lmax": 1, "L": 3e-3, "y": [1, 0.1, 0.35, 0.15]} | orbit | changes)
        return System(Primary(u=[0.3, 0.1], r_m=5e8), planet)

    return make


@pytest.fixture
def dark_planet():
    """Makes a system with a transit at time 0 and nothing else."""

    def make(star=None, **changes):
        planet = Secondary(**{"r": 0.12, "a": 8.0, "inc": 87.0, "porb": 3.0, "t0": 0.0} | changes)
        return System(Primary(**star or {"u": [0.4, 0.2]}), planet)

    return make


@pytest.fixture
def observe():
    """Makes a light curve of a system. With `seed` None it has errors but no noise."""

    def make(system, start=-0.6, stop=0.6, n=1500, error=1e-4, seed=None, factor=1.0, **record):
        time = np.linspace(start, stop, n)
        flux = system.flux(time, exposure_time=record.get("exposure_time", system.exposure_time))
        if seed is not None:
            flux = flux + error * np.random.default_rng(seed).standard_normal(flux.shape)
        return LightCurve(time, flux * factor, error * np.mean(factor), **record)

    return make
