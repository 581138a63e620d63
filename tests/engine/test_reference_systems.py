"""`System` against an independent model of orbits, moons, light delay and exposure."""

import numpy as np
import pytest
from reference import load
from reference.orbits import Model
from reference.systems import DIFFERENTIATED, EXPOSURES, OUTER, SYSTEMS, TIMED

from engine import EPS, build, close, needs_long_double

FLUXES, MEANS, GRADIENTS = load("systems"), load("exposures"), load("system_gradients")


def flux_tolerance(bodies):
    """1e-13, or a law's 1e-11, plus what the last bits of the largest orbit are worth."""
    size = max(body.get("a", 0) * min(1, body.get("r", 1)) for body in bodies)
    return (1e-11 if "law" in bodies[0] else 1e-13) + 8 * EPS * size


@pytest.mark.parametrize("name", SYSTEMS)
def test_light_curve_of_each_body(name):
    system, _ = build(SYSTEMS[name])
    time, expected = FLUXES[name]["time"], FLUXES[name]["flux"]
    close(system.flux(time, total=False), expected, flux_tolerance(SYSTEMS[name]))
    close(system.flux(time), np.sum(expected, axis=0), flux_tolerance(SYSTEMS[name]))


@needs_long_double
def test_the_stored_values_are_what_the_model_gives():
    for name, bodies in SYSTEMS.items():
        close(Model(bodies).fluxes(FLUXES[name]["time"][3]), np.array(FLUXES[name]["flux"])[:, 3], 1e-15)


@pytest.mark.parametrize("name", SYSTEMS)
def test_positions(name):
    system, bodies = build(SYSTEMS[name])
    close(system.position(FLUXES[name]["time"][::5]), FLUXES[name]["position"], 1e-13 * bodies[1].a)


@pytest.mark.parametrize("name", EXPOSURES)
def test_mean_over_an_exposure(name):
    system, _ = build(SYSTEMS[name])
    time, exposure, expected = (
        [sample[key] for sample in MEANS[name]] for key in ("time", "exposure", "flux")
    )
    close(system.flux(time, total=False, exposure_time=exposure), np.transpose(expected), 1e-9)


@pytest.mark.parametrize(
    "bodies",
    [
        [{}, TIMED | {"r": 1.0, "L": 1.0, "inc": 90.0}],
        [{}, TIMED | {"r": 1.0, "L": 1.0, "inc": 89.99999}],
        [{}, TIMED | {"r": 0.5, "inc": 85.2198}],
        [{}, TIMED, OUTER],
    ],
    ids=["a cusp", "nearly a cusp", "nearly an inner contact", "three outlines cross"],
)
def test_an_exposure_is_the_mean_of_its_parts(bodies):
    """The window slides in small steps, so that each corner of the light curve comes near its ends."""
    system, _ = build(bodies)
    step, count = 1e-4, 200
    parts = 0.3 + step * (np.arange(-700, 700) + 0.3)
    time, expected = (
        np.convolve(values, np.full(count, 1 / count), "valid")
        for values in (parts, system.flux(parts, exposure_time=step))
    )
    close(system.flux(time, exposure_time=count * step), expected, 1e-9)


@pytest.mark.parametrize("name", DIFFERENTIATED)
def test_gradient_of_each_body(name):
    system, bodies = build(SYSTEMS[name])
    system.compute(GRADIENTS[name]["time"], gradient=True)
    for key, expected in GRADIENTS[name]["gradient"].items():
        tolerance = 1e-10 * max(1, np.abs(expected).max())
        expected = (
            np.squeeze(expected, 0) if np.ndim(system.gradient[key]) + 1 < np.ndim(expected) else expected
        )
        close(np.stack([body.gradient[key] for body in bodies], axis=-2), expected, tolerance)
        close(system.gradient[key], np.sum(expected, axis=-2), tolerance)


@pytest.mark.parametrize("ecc", [0, 1e-12, 0.1, 0.6, 0.9, 0.99, 0.9999, 1 - 1e-9])
def test_keplers_equation_backwards(ecc):
    """Choose the eccentric anomaly, so that the answer needs no solver; 0 and π are among them."""
    anomaly = np.concatenate([np.linspace(-np.pi, np.pi, 201), np.geomspace(1e-9, 0.1, 30)])
    system, _ = build([{}, {"a": 2e10, "porb": 1.0, "ecc": ecc, "w": 0.0, "lambda0": 0.0}])
    x, _, z = system.position((anomaly - ecc * np.sin(anomaly)) / (2 * np.pi))[:, 1] / 2e10
    # The time is rounded to a few ulps of E, which dE/dM then magnifies.
    tolerance = 8 * EPS * (1 + np.abs(anomaly) / (1 - ecc * np.cos(anomaly)))
    close(x, ecc - np.cos(anomaly), tolerance)
    close(z, np.sqrt((1 - ecc) * (1 + ecc)) * np.sin(anomaly), tolerance)


@pytest.mark.parametrize("name", ["circular", "eccentricity 0.95", "huge and inclined", "grazing", "twins"])
def test_the_star_dims_exactly_while_it_is_covered(name):
    """No false transit half an orbit away, and no ingress or egress cut short."""
    system, (_, planet) = build([{}, SYSTEMS[name][1]])
    time = np.linspace(-1, 1, 200_001) * planet.porb
    x, y, z = system.position(time)[:, 1] - system.position(time)[:, 0]
    overlap = np.where(z > 0, 1 + planet.r - np.hypot(x, y), -1)
    star = system.flux(time, total=False)[0]
    assert (overlap > 1e-8).sum() > 50
    assert (star[overlap > 1e-8] < 1 - 1e-14).all()
    close(star[overlap < 0], np.ones((overlap < 0).sum()), EPS)


def test_light_delay_leaves_the_transit_and_makes_the_eclipse_late():
    bodies = [{"r_m": 7e8}, {"a": 9.0, "porb": 3.0, "inc": 88.0, "t0": 0.25}]
    system, _ = build(bodies)
    late = 2 * 9.0 * np.sin(np.radians(88)) * 7e8 / 299_792_458 / 86_400
    close(system.position([0.25, 1.75 + late])[0, 1], [0, 0], 1e-13)
