"""Against batman and exoplanet-core, each to its own accuracy."""

import numpy as np
import pytest
from reference.cases import LAWS, QUADRATIC
from starry_rs import Map, Primary, Secondary, System
from support import need

from engine import close

ORBITS = [
    {"t0": 0.2, "porb": 3.1, "r": 0.1, "a": 9.0, "inc": 87.5, "ecc": 0.0, "w": 90.0},
    {"t0": 2459000.2, "porb": 3.1, "r": 0.15, "a": 9.0, "inc": 86.0, "ecc": 0.4, "w": 200.0},
]


def batman_model(orbit, law, u, time, **options):
    batman = need("batman")
    parameters = batman.TransitParams()
    for ours, value in orbit.items():
        setattr(parameters, {"porb": "per", "r": "rp"}.get(ours, ours), value)
    parameters.limb_dark, parameters.u = law, list(u)
    return batman.TransitModel(parameters, time, **options).light_curve(parameters)


@pytest.mark.parametrize("orbit", ORBITS, ids=["circular", "eccentric"])
@pytest.mark.parametrize(
    ("law", "u"), [("uniform", ()), ("linear", (0.6,)), ("quadratic", QUADRATIC), *LAWS.items()]
)
def test_batman_transit(orbit, law, u):
    """batman integrates the last four laws, and at this setting is 1.1e-7 from our direct integration."""
    time = orbit["t0"] + np.linspace(-0.1, 0.1, 301)
    star = Primary(law=law if law in LAWS else "polynomial", u=u)
    flux = System(star, Secondary(**orbit)).flux(time)
    assert flux.min() < 0.995
    close(flux, batman_model(orbit, law, u, time, max_err=0.01), 2e-7 if law in LAWS else 1e-7)


def test_batman_exposure():
    time = 0.2 + np.linspace(-0.1, 0.1, 41)
    # batman's points include both ends, so shrink its window to make them the midpoints of ours.
    expected = batman_model(
        ORBITS[0], "quadratic", QUADRATIC, time, supersample_factor=1000, exp_time=0.02 * 0.999
    )
    close(System(Primary(u=QUADRATIC), Secondary(**ORBITS[0]), exposure_time=0.02).flux(time), expected, 2e-8)


@pytest.mark.parametrize("r", [0.01, 0.1, 0.5, 1.0, 1.3, 10.0])
def test_exoplanet_core_quadratic_law(r):
    b = np.linspace(max(0, r - 1.1), r + 1.1, 1000)
    (u1, u2), solution = (
        QUADRATIC,
        need("exoplanet_core.numpy.ops").quad_solution_vector(b, np.full_like(b, r)),
    )
    greens = np.array([1 - u1 - 1.5 * u2, u1 + 2 * u2, -u2 / 4])
    expected = solution @ greens / (np.pi * (greens[0] + greens[1] / 1.5))
    close(Map(u=QUADRATIC).flux(xo=b, ro=r), expected, 1e-12)


@pytest.mark.parametrize("ecc", [0.0, 0.3, 0.9])
def test_exoplanet_core_kepler(ecc):
    mean = np.linspace(0.01, 6.2, 200)
    sin_f, cos_f = need("exoplanet_core").kepler(mean, np.full_like(mean, ecc))
    x, _, z = System(Primary(), Secondary(ecc=ecc, w=0, lambda0=0)).position(mean / (2 * np.pi))[:, 1]
    close(np.array([z, -x]) / np.hypot(x, z), [sin_f, cos_f], 1e-12)
