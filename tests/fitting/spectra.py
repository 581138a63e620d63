"""Simulated spectroscopic light curves."""

import numpy as np
from starry_rs import LightCurve, Primary, Secondary, System

ORBIT = {"a": 11.0, "impact": 0.4, "porb": 4.0, "t0": 0.0}


def planet(u=(0.3, 0.2), **changes):
    return System(Primary(u=u), Secondary(**{"r": 0.12} | ORBIT | changes), exposure_time=0)


def slow_noise(rng, time, sigma, rho, count):
    """Draws of a Matérn-3/2 process, (times, count)."""
    lag = 3**0.5 * np.abs(time[:, None] - time) / rho
    root = np.linalg.cholesky((1 + lag) * np.exp(-lag) + 1e-9 * np.eye(len(time)))
    return sigma * root @ rng.standard_normal((len(time), count))


def transits(count, n=300, error=5e-4, seed=0, *, white=None, slow=0.0, shared=0.0, u=None):
    """A light curve of many bands from 1 to 5 µm, and the radius in each.

    The bands have `white` noise, by default their `error`, and `slow` noise. They have `shared` noise of both
    kinds in common, and a slope and a level each.
    """
    rng, time = np.random.default_rng(seed), np.linspace(-0.14, 0.14, n)
    wavelength = np.geomspace(1, 5, count)
    radii = 0.12 + 0.002 * np.sin(3 * wavelength)
    u = np.tile([0.3, 0.2], (count, 1)) if u is None else u(wavelength)
    flux = planet().prepare(time, ["b.r", "A.u"])(np.column_stack([radii, u])).T
    flux = flux + rng.normal(0, error if white is None else white, flux.shape)
    if slow:
        flux += slow_noise(rng, time, slow, 0.02, count)
    if shared:
        flux += rng.normal(0, shared, (n, 1)) + slow_noise(rng, time, shared / 2, 0.02, 1)
    levels = rng.uniform(1e3, 2e3, count)
    flux *= levels * (1 + np.outer(time, rng.normal(0, 1e-3, count)))
    return LightCurve(time, flux, error * levels, wavelength=wavelength), radii
